//! The general equation of Mitra and Pop (2019):
//!
//! ```text
//! ∂b(u)/∂t + ∇·F(x, t, u) = ∇·(D(x, u) ∇u) + f(x, t, u)
//! ```
//!
//! It is Richards' equation without gravity, with u as the pressure, b as the water content and D as the mobility, and
//! with the two further terms that this module holds.

use crate::base::expression::Term;
use crate::base::vector::{Vector, axes};
use crate::material::ValueAndDerivative;
use crate::physics::Dual;

#[derive(Clone, Debug)]
pub(crate) struct GeneralEquation {
    /// That of a storage which is a power of u.
    pub exponent: Option<f64>,
    /// F along each axis of the mesh, or nothing.
    pub flux: Vec<Term>,
    /// f, and the entry of the balance that counts it.
    pub reaction: Option<(Term, usize)>,
}

impl GeneralEquation {
    /// F and its derivative by u.
    pub fn flux(&self, point: Vector, time: f64, u: f64) -> [Vector; 2] {
        let (mut flux, mut derivative) = (Vector::ZERO, Vector::ZERO);
        for (term, &axis) in self.flux.iter().zip(axes(self.flux.len())) {
            [flux[axis], derivative[axis]] = term.at(point, time, u);
        }
        [flux, derivative]
    }

    /// `F·normal`.
    pub fn flux_through<const N: usize>(&self, point: Vector, normal: Vector, time: f64, u: Dual<N>) -> Dual<N> {
        let [value, derivative] = self.flux(point, time, u.value).map(|vector| vector.dot(normal));
        u.through(ValueAndDerivative { value, derivative })
    }

    /// f and its derivative by u.
    pub fn reaction(&self, point: Vector, time: f64, u: f64) -> [f64; 2] {
        self.reaction.as_ref().map_or([0.0; 2], |(term, _)| term.at(point, time, u))
    }
}
