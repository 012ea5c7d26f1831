//! The general equation of Mitra and Pop (2019):
//!
//! ```text
//! ∂b(u)/∂t + ∇·F(x, t, u) = ∇·(D(x, u) ∇u) + f(x, t, u)
//! ```
//!
//! This equals Richards' equation without gravity, with u as the pressure, b as the water content and D as the mobility, and
//! with the two further terms that this module holds.

use super::{Definition, Model};
use crate::base::expression::EquationTerm;
use crate::base::units::STANDARD_GRAVITY;
use crate::base::vector::{Vector, axes};
use crate::material::ValueAndDerivative;
use crate::physics::{Dual, FaceMobility, Medium, Problem, WETTING};

pub(super) const DEFINITION: Definition = Definition {
    // Messages and results show it as the equation that it is solved as.
    name: "richards",
    label: 0,
    phases: 1,
    cost: 1.0,
    is_porous_medium: false,
    drains: false,
    face_mobility: FaceMobility::Upwind,
};

#[derive(Clone, Debug)]
pub(crate) struct GeneralEquation {
    /// α, if the storage is the power `u^α`.
    pub exponent: Option<f64>,
    /// F along each axis of the mesh, or nothing.
    pub flux: Vec<EquationTerm>,
    /// f, and the entry of the balance that counts it.
    pub reaction: Option<(EquationTerm, usize)>,
}

impl GeneralEquation {
    /// Makes this the model of a problem, whose one material has b as its retention curve and D as its relative permeability.
    pub fn install(self, problem: &mut Problem) {
        problem.one_phase_model = Model::General;
        problem.gravity = Vector::ZERO;
        let water = &mut problem.fluids[WETTING];
        water.viscosity = 1.0;
        // With this density the head, which is all that a probe reports, is u as well.
        water.density = problem.units.pressure.size / (problem.units.length.size * STANDARD_GRAVITY);
        problem.equation = Some(self);
    }

    /// Why the equation is not parabolic at this u, or grows faster than a step of this length can follow.
    pub fn ill_posedness(&self, medium: &Medium, u: f64, time: f64, step: f64) -> Option<&'static str> {
        let [phase] = medium.phases([u]);
        let capacity = phase.content.derivatives[0];
        let [_, growth_rate] = self.reaction(medium.site.point, time, u);
        if capacity < 0.0 {
            Some("the storage falls as u rises")
        } else if phase.mobility.value < 0.0 {
            Some("the diffusion is negative")
        } else if capacity < step * growth_rate {
            Some("the reaction grows faster than the steps can follow")
        } else {
            None
        }
    }

    /// F and its derivative by u.
    pub fn flux(&self, point: Vector, time: f64, u: f64) -> [Vector; 2] {
        let mut flux = Vector::ZERO;
        let mut derivative = Vector::ZERO;
        for (term, &axis) in self.flux.iter().zip(axes(self.flux.len())) {
            [flux[axis], derivative[axis]] = term.at(point, time, u);
        }
        [flux, derivative]
    }

    /// `F·normal`.
    pub fn flux_through<const N: usize>(&self, point: Vector, normal: Vector, time: f64, u: Dual<N>) -> Dual<N> {
        let [value, derivative] = self.flux(point, time, u.value).map(|vector| vector.dot(normal));
        u.chain(ValueAndDerivative { value, derivative })
    }

    /// f and its derivative by u.
    pub fn reaction(&self, point: Vector, time: f64, u: f64) -> [f64; 2] {
        self.reaction.as_ref().map_or([0.0; 2], |(term, _)| term.at(point, time, u))
    }
}
