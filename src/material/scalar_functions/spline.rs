//! Monotone cubic interpolation, for the laws that a case gives as a table of points.

use super::ValueAndDerivative;

/// The cubic Hermite interpolant of Fritsch and Butland (1984), which is monotone wherever its points are.
#[derive(Clone, Debug)]
pub(crate) struct Spline {
    /// In ascending order of x.
    pub(in crate::material) knots: Vec<Knot>,
}

/// A point of a spline, with the derivative dy/dx there.
#[derive(Clone, Copy, Debug)]
pub(in crate::material) struct Knot {
    pub x: f64,
    pub y: f64,
    pub derivative: f64,
}

impl Spline {
    /// Takes two or more points `[x, y]` in ascending order of x.
    pub fn new(points: &[[f64; 2]]) -> Self {
        let width_and_secant = |interval: usize| {
            let [x, y] = points[interval];
            let [next_x, next_y] = points[interval + 1];
            (next_x - x, (next_y - y) / (next_x - x))
        };
        // A weighted harmonic mean of the secants on both sides, and zero at an extremum.
        let derivative = |index: usize| {
            let (left_width, left_secant) = width_and_secant(index.saturating_sub(1));
            let (right_width, right_secant) = width_and_secant(index.min(points.len() - 2));
            let weight = (left_width + 2.0 * right_width) / (3.0 * (left_width + right_width));
            if left_secant * right_secant > 0.0 {
                (weight / left_secant + (1.0 - weight) / right_secant).recip()
            } else {
                0.0
            }
        };
        let knots = points.iter().enumerate().map(|(index, &[x, y])| Knot { x, y, derivative: derivative(index) });
        Self { knots: knots.collect() }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.knots.len()
    }

    /// The value y and the derivative dy/dx. Beyond its ends the spline is constant.
    pub(in crate::material) fn at(&self, x: f64) -> ValueAndDerivative {
        let next = self.knots.partition_point(|knot| knot.x <= x).clamp(1, self.knots.len() - 1);
        let left = self.knots[next - 1];
        let right = self.knots[next];
        if x < left.x {
            return ValueAndDerivative::constant(left.y);
        }
        if x > right.x {
            return ValueAndDerivative::constant(right.y);
        }
        let fraction = (x - left.x) / (right.x - left.x);
        let secant = (right.y - left.y) / (right.x - left.x);
        let quadratic = 3.0 * secant - 2.0 * left.derivative - right.derivative;
        let cubic = left.derivative + right.derivative - 2.0 * secant;
        let value = left.y + (x - left.x) * (left.derivative + fraction * (quadratic + fraction * cubic));
        ValueAndDerivative {
            value: value.clamp(left.y.min(right.y), left.y.max(right.y)),
            derivative: left.derivative + fraction * (2.0 * quadratic + 3.0 * fraction * cubic),
        }
    }
}
