//! A term of the general equation: a formula in the unknown `u`, the position and the time.

use super::Expression;
use super::quantity::variables;
use crate::base::units::Units;
use crate::base::vector::Vector;

const VARIABLES: [&str; 5] = ["x", "y", "z", "t", "u"];
/// The index of `u` in [`VARIABLES`].
const UNKNOWN: usize = 4;

/// A formula f(x, y, z, t, u) with its derivative ∂f/∂u.
#[derive(Clone, Debug)]
pub(crate) struct EquationTerm {
    /// The formula as the case gives it, for messages.
    pub text: String,
    value: Expression,
    derivative: Expression,
    /// The size in SI of the formula's unit.
    scale: f64,
    units: Units,
    /// The dimension of the mesh.
    dimension: usize,
}

impl EquationTerm {
    /// Parses a formula in which `u` has the case's unit of pressure. `scale` is the size in SI of the formula's unit.
    pub fn parse(text: &str, scale: f64, units: &Units, dimension: usize) -> Result<Self, String> {
        let value = Expression::parse_in(text, &VARIABLES)?.differentiable()?;
        if dimension == 1 && (value.uses("x") || value.uses("y")) {
            return Err(format!("`{text}` uses x or y, but the only coordinate of a 1D mesh is z"));
        }
        let derivative = value.derivative(UNKNOWN);
        Ok(Self { text: text.into(), value, derivative, scale, units: units.clone(), dimension })
    }

    pub fn uses_time(&self) -> bool {
        self.value.uses("t")
    }

    /// Returns `[f, ∂f/∂u]` in SI. A derivative that is not finite is returned as zero.
    pub fn at(&self, point: Vector, time: f64, u: f64) -> [f64; 2] {
        let [x, y, z, t] = variables(&self.units, point, self.dimension, time);
        let unit = self.units.pressure.size;
        let arguments = [x, y, z, t, u / unit];
        let value = self.value.evaluate(&arguments);
        let derivative = self.derivative.evaluate(&arguments);
        [self.scale * value, if derivative.is_finite() { self.scale * derivative / unit } else { 0.0 }]
    }
}
