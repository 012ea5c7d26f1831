//! The TP-R interface condition of Seus, Radu and Rohde, between a two-phase and a Richards subdomain.
//!
//! The wetting phase crosses such an interface as it does any other, through Robin ports. The nonwetting phase has no balance on the
//! Richards side, where its pressure is atmospheric. So on the two-phase side
//!
//! ```text
//! p_n = atmospheric     on the interface,
//! ```
//!
//! and the Richards side takes or gives whatever flux that needs. The condition has two forms, with the same solution:
//!
//! - [`BOUNDARY`] imposes it as a Dirichlet condition. This is the default, and the only form for finite volumes.
//! - [`RobinCondition`] lets the LDD iteration reach it, as published, by its equations (77) and (81). Finite elements use that form if λ is given.

use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::physics::{Boundary, BoundaryLaw, Dual, NONWETTING, Problem, Site};
use crate::solver::{Jumps, robin_update};

/// The condition as a boundary of the two-phase subdomain. What passes it is counted in the first account of every problem.
pub(crate) const BOUNDARY: &Boundary = &Boundary { account: 0, phase: NONWETTING, law: BoundaryLaw::Atmospheric };

/// The condition at one node, by the paper's update of g with `p_n = atmospheric` on the Richards side.
///
/// The Richards side solves nothing for this phase, so the two-phase side keeps the nonwetting fluxes out of both: its own, and
/// then that of the Richards side. Each stands for a Robin datum `g = F − λ p`.
#[derive(Clone, Copy, Default)]
pub(crate) struct RobinCondition {
    /// λ times the node's share of the interface.
    pub robin: f64,
    /// The flux out of the Richards side at the start: zero, or its part by gravity. These are conditions (7) and (6) of the paper.
    first_richards_flux: f64,
}

impl RobinCondition {
    /// Adds the node's share of a face, whose `normal` is as long as that share is large.
    pub fn add_face(&mut self, lambda: f64, normal: Vector) {
        self.robin += normal.length() * lambda;
    }

    /// Adds the flux that gravity drives out of the Richards cell at this `site`, through a face whose `normal` points into that cell.
    pub fn start_with_gravity(
        &mut self,
        problem: &Problem,
        site: &Site,
        water_pressure: f64,
        permeability: Tensor,
        normal: Vector,
    ) {
        let mobility = problem.medium(site).phases([water_pressure, 0.0])[NONWETTING].mobility.value;
        let flux = permeability.times(problem.gravity) * (mobility * problem.fluids[NONWETTING].density);
        self.first_richards_flux -= flux.dot(normal);
    }

    pub fn first_fluxes(&self) -> [f64; 2] {
        [0.0, self.first_richards_flux]
    }

    /// The two fluxes in the next local solve, given those of the last one. The first depends on the `pressure` of the two-phase side.
    pub fn next_fluxes<const N: usize>(
        &self,
        pressure: Dual<N>,
        air_pressure: f64,
        [own, richards]: [f64; 2],
    ) -> [Dual<N>; 2] {
        // `F^{i+1} = λ (p − p′) − F′`, which is the update of g with the side's own last flux taken out.
        let next = |trace: f64, partner_flux: f64| robin_update(Jumps { trace, flux: partner_flux }, 1.0);
        let jump = (pressure - Dual::constant(air_pressure)) * self.robin;
        [Dual { value: next(jump.value, richards), ..jump }, Dual::constant(next(-jump.value, own))]
    }
}
