//! A term of the general equation: a formula in its unknown `u`, and in place and time.

use super::Expression;
use super::quantity::variables;
use crate::base::units::Units;
use crate::base::vector::Vector;

const VARIABLES: [&str; 5] = ["x", "y", "z", "t", "u"];

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub text: String,
    value: Expression,
    derivative: Expression,
    /// Turns the value into SI.
    scale: f64,
    units: Units,
    dimension: usize,
}

impl Term {
    /// `u` is in the unit of pressure, and `scale` is the size in SI of the formula's own unit.
    pub fn parse(text: &str, scale: f64, units: &Units, dimension: usize) -> Result<Self, String> {
        let value = Expression::parse_in(text, &VARIABLES)?.differentiable()?;
        if dimension == 1 && (value.uses("x") || value.uses("y")) {
            return Err(format!("`{text}` uses x or y, but the only coordinate of a 1D mesh is z"));
        }
        Ok(Self { text: text.into(), derivative: value.derivative(4), value, scale, units: units.clone(), dimension })
    }

    pub fn uses_time(&self) -> bool {
        self.value.uses("t")
    }

    /// The value and its derivative by `u`, which counts as zero where it is infinite.
    pub fn at(&self, point: Vector, time: f64, u: f64) -> [f64; 2] {
        let ([x, y, z, t], unit) = (variables(&self.units, point, self.dimension, time), self.units.pressure.size);
        let [value, derivative] =
            [&self.value, &self.derivative].map(|formula| formula.evaluate(&[x, y, z, t, u / unit]));
        [self.scale * value, if derivative.is_finite() { self.scale * derivative / unit } else { 0.0 }]
    }
}
