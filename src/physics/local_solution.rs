//! A numerical or an exact solution at one point, in the form in which the two are compared.

use super::Dual;
use crate::base::vector::Vector;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LocalSolution {
    /// The wetness and the nonwetting pressure [Pa]. In a model with one phase, the second is zero.
    pub unknowns: [f64; 2],
    /// The gradient of each unknown [Pa/m].
    pub gradients: [Vector; 2],
    /// The water content, as a [`Phase`](super::Phase) counts it, and its gradient. Absent if they follow from the
    /// unknowns.
    pub content: Option<(f64, Vector)>,
    /// The concentration of the solute and its gradient.
    pub concentration: (f64, Vector),
}

impl LocalSolution {
    /// The gradient of a `function` of the unknowns, by the chain rule.
    pub fn gradient<const N: usize>(&self, function: Dual<N>) -> Vector {
        let terms = self.gradients.iter().zip(function.derivatives);
        terms.fold(Vector::ZERO, |sum, (&gradient, derivative)| sum + gradient * derivative)
    }
}
