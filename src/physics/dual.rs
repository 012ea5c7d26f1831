//! Dual numbers: forward-mode automatic differentiation with respect to the `N` unknowns of one point.

use std::array;
use std::ops::{Add, Mul, Sub};

use crate::material::ValueAndDerivative;

/// A value and its partial derivatives with respect to the unknowns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<const N: usize> {
    pub value: f64,
    pub derivatives: [f64; N],
}

impl<const N: usize> Dual<N> {
    pub fn constant(value: f64) -> Self {
        Self { value, derivatives: [0.0; N] }
    }

    /// The unknown with this `index`, as an independent variable.
    pub fn unknown(unknowns: [f64; N], index: usize) -> Self {
        Self { value: unknowns[index], derivatives: array::from_fn(|other| f64::from(other == index)) }
    }

    /// The change of the value, to first order, for an `increment` of the unknowns.
    pub fn change(&self, increment: [f64; N]) -> f64 {
        self.derivatives.iter().zip(increment).map(|(derivative, change)| derivative * change).sum()
    }

    /// The composition `law(self)` by the chain rule. The law must have been evaluated at `self.value`.
    pub fn chain(self, law: ValueAndDerivative) -> Self {
        Self { value: law.value, derivatives: self.derivatives.map(|derivative| derivative * law.derivative) }
    }
}

impl<const N: usize> Default for Dual<N> {
    fn default() -> Self {
        Self::constant(0.0)
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            derivatives: array::from_fn(|index| self.derivatives[index] + other.derivatives[index]),
        }
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            derivatives: array::from_fn(|index| self.derivatives[index] - other.derivatives[index]),
        }
    }
}

impl<const N: usize> Mul<f64> for Dual<N> {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, derivatives: self.derivatives.map(|derivative| derivative * factor) }
    }
}

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let product_rule = self * other.value + other * self.value;
        Self { value: self.value * other.value, derivatives: product_rule.derivatives }
    }
}
