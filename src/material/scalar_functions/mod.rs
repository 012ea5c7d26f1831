//! Tools for functions of one variable, from which the laws are built: derivatives, splines and roots.

pub(super) mod fraction_formula;
mod root_finding;
mod spline;

pub(crate) use root_finding::{bisect_bits, root};
pub(crate) use spline::Spline;

use crate::base::expression::power;

/// The value of a function and its derivative at one argument.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ValueAndDerivative {
    pub value: f64,
    pub derivative: f64,
}

impl ValueAndDerivative {
    /// A constant, whose derivative is zero.
    pub fn constant(value: f64) -> Self {
        Self { value, derivative: 0.0 }
    }

    /// `f^exponent`. Unless the exponent is 1, the derivative is taken as zero where f is not positive.
    pub(super) fn power(self, exponent: f64) -> Self {
        if exponent == 1.0 {
            return self;
        }
        let value = power(self.value, exponent);
        Self { value, derivative: if self.value > 0.0 { exponent * value / self.value * self.derivative } else { 0.0 } }
    }

    /// The product of two functions.
    pub(super) fn times(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            derivative: self.derivative * other.value + self.value * other.derivative,
        }
    }

    /// `1 − f`.
    pub(super) fn complement(self) -> Self {
        Self { value: 1.0 - self.value, derivative: -self.derivative }
    }
}

/// Replaces an infinite or undefined derivative, as laws have at their ends, by zero.
#[inline]
pub(super) fn finite_or_zero(derivative: f64) -> f64 {
    if derivative.is_finite() { derivative } else { 0.0 }
}
