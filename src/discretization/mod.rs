//! The residual and the matrix of a model on one subdomain. A discretisation knows no MPI and no iteration.
//!
//! One iteration calls [`Discretization::evaluate`], swaps the [`Signal`]s with the neighbours, calls
//! [`Discretization::assemble`], solves the [`LocalSystem`]s and calls [`Discretization::update`].

mod system;
pub(crate) mod tpfa;

pub(crate) use system::{LocalSystem, Port};

use crate::decomposition::Link;
use crate::error::Result;
use crate::model::Linearization;
use crate::vector::Vector;

/// What a port tells its partner about the current iterate. Its meaning is the discretisation's own.
pub(crate) type Signal = [f64; 4];

/// How one iteration is linearised and coupled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub linearization: Linearization,
    pub coupling: Coupling,
    /// The Robin parameter λ [m/s/Pa]; chosen face by face if absent.
    pub robin: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coupling {
    /// One sweep per linearisation; the Robin data are part of the iterate.
    Ldd,
    /// Sweeps precondition GMRES on each linear system.
    Krylov,
}

impl Coupling {
    pub const ALL: [Self; 2] = [Self::Ldd, Self::Krylov];

    pub fn name(self) -> &'static str {
        ["ldd", "krylov"][self as usize]
    }
}

/// How far an iterate is from balancing its step. Pairs are by phase, and volumes in m³.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Defect {
    /// The sum of the squared residuals, as water contents.
    pub squares: f64,
    /// The largest residual beyond its rounding error, as a water content, and where it is.
    pub largest: f64,
    pub place: Vector,
    pub phase: usize,
    pub pressure: f64,
    /// The volume that the step creates, and how much of it rounding can explain.
    pub imbalance: [f64; 2],
    pub rounding: [f64; 2],
    pub stored: [f64; 2],
    /// The volume that storage and boundaries take up when all pressures rise by one pascal, less what is negligible.
    pub grounding: f64,
}

/// The solution in one cell, in SI.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CellValues {
    pub pressure: f64,
    pub nonwetting_pressure: f64,
    pub saturation: f64,
    pub water_content: f64,
    pub material: usize,
}

pub(crate) trait Discretization {
    fn links(&self) -> &[Link];

    /// Everything that an iteration changes: the unknowns, and the Robin data that it carries to the next.
    fn state(&self) -> &[f64];
    fn state_mut(&mut self) -> &mut [f64];
    /// For each entry of the state, a factor that makes its changes comparable with those of the others.
    fn state_weights(&self, weights: &mut Vec<f64>);

    /// Makes the state the old time level of a step that ends at `time`.
    fn begin_step(&mut self, time: f64, step: f64) -> Result<()>;
    /// Evaluates the laws at the state, and fills in one signal per port.
    fn evaluate(&mut self, scheme: &Scheme, outgoing: &mut [Signal]);
    /// Builds the local system for the correction of the state.
    fn assemble(&mut self, scheme: &Scheme, incoming: &[Signal]) -> Defect;
    fn system(&self) -> &LocalSystem;
    /// Applies a solution of the system, and returns the largest relative change of pressure.
    fn update(&mut self, scheme: &Scheme, solution: &[f64]) -> f64;

    /// By account and phase, the volumes that entered during the step last assembled.
    fn inflows(&self) -> &[[f64; 2]];
    /// By point, the water content gained in the step last assembled.
    fn gains(&self, gains: &mut Vec<f64>);
    fn cell_values(&self, cell: usize) -> CellValues;
    /// The Darcy velocity of the wetting phase in each cell.
    fn velocities(&self) -> Vec<Vector>;
}
