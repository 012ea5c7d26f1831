//! What the solver asks of one equation on one subdomain.

use bytemuck::{Pod, Zeroable};

use super::LocalSystem;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::partition::State;

/// The first block of a [`State`]: the iterate p, in the order of the rows of the [`LocalSystem`].
pub(crate) const UNKNOWNS: &str = "unknowns";
/// The block in which the LDD scheme carries, for each port, the flux F of the last local solve. The Robin datum is `g = F − λ p`.
pub(crate) const INTERFACE_FLUXES: &str = "interface fluxes";

/// What a port tells its partner about the iterate.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct InterfaceData {
    /// p: the unknown on this side.
    pub trace: f64,
    /// F: the rate at which the last local solve let the conserved quantity out through the port.
    pub outflow: f64,
    /// What this side takes up during the step per unit of the trace. The partner chooses its λ from that, unless λ is given.
    pub admittance: f64,
    /// Whatever else the two sides need to compute their common flux.
    pub extra: [f64; 5],
}

/// One equation on one subdomain. It knows no MPI and no iteration.
///
/// An iteration calls [`evaluate`](Self::evaluate), exchanges the [`InterfaceData`] with the neighbours, calls
/// [`assemble`](Self::assemble), solves the local systems and calls [`update`](Self::update).
pub(crate) trait Subproblem {
    /// Everything that a step or an iteration changes. The solver saves, restores and combines states as plain vectors.
    fn state(&self) -> &State;

    fn state_mut(&mut self) -> &mut State;

    /// Appends for each entry of the state a factor that makes its changes comparable with those of the others.
    fn state_weights(&self, weights: &mut Vec<f64>);

    /// Makes the state the old time level of a step, and evaluates the data of that step.
    fn begin_step(&mut self, step: TimeStep) -> Result<()>;

    /// Moves the state on as it has come from an `earlier` one, for `ratio` times the time between the two.
    fn extrapolate(&mut self, _earlier: &[f64], _ratio: f64) {}

    /// Evaluates the coefficients at the state, and fills in the data of each port.
    fn evaluate(&mut self, outgoing: &mut [InterfaceData]);

    /// Does as much of the assembly as it can while the interface data travel.
    fn assemble_interior(&mut self) {}

    /// Linearises about the state: builds the residual, the matrix and the ports of the local system.
    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem;

    /// The local system as last assembled.
    fn system(&self) -> &LocalSystem;

    /// Applies a solution of the local system to the state, and returns the largest relative change of an unknown.
    fn update(&mut self, solution: &[f64]) -> f64;

    /// Appends what each node has gained per volume in the step last assembled, from which the time error is estimated.
    fn gains(&self, gains: &mut Vec<f64>);

    /// Enters in the state what the step last assembled leaves to the next besides the unknowns. Returns false if its rates are
    /// of no use to the θ-method.
    fn end_step(&mut self) -> bool;
}
