//! Soil laws that a case gives point by point.

use super::ValueAndDerivative;

/// A smooth curve through points, monotone wherever they are: the cubics of Fritsch and Butland (1984).
#[derive(Clone, Debug)]
pub(crate) struct Spline {
    /// The argument, the value and the slope at each point.
    knots: Vec<[f64; 3]>,
}

/// The effective saturation by the capillary pressure. Beyond the last point it falls as a power, without a kink.
#[derive(Debug)]
pub(crate) struct RetentionPoints {
    pub spline: Spline,
}

impl Spline {
    /// There must be two points or more, with ascending arguments.
    pub fn new(points: &[[f64; 2]]) -> Self {
        let chord = |index: usize| {
            let ([x, y], [next_x, next_y]) = (points[index], points[index + 1]);
            (next_x - x, (next_y - y) / (next_x - x))
        };
        let derivative = |index: usize| {
            let (left, before) = chord(index.saturating_sub(1));
            let (right, after) = chord(index.min(points.len() - 2));
            let weight = (left + 2.0 * right) / (3.0 * (left + right));
            if before * after > 0.0 { (weight / before + (1.0 - weight) / after).recip() } else { 0.0 }
        };
        Self { knots: points.iter().enumerate().map(|(index, &[x, y])| [x, y, derivative(index)]).collect() }
    }

    pub fn points(&self) -> usize {
        self.knots.len()
    }

    /// Constant beyond the ends.
    pub(super) fn at(&self, argument: f64) -> ValueAndDerivative {
        let next = self.knots.partition_point(|knot| knot[0] <= argument).clamp(1, self.knots.len() - 1);
        let ([x, y, derivative], [next_x, next_y, next_slope]) = (self.knots[next - 1], self.knots[next]);
        if argument < x || argument > next_x {
            return ValueAndDerivative::flat(if argument < x { y } else { next_y });
        }
        let (share, chord) = ((argument - x) / (next_x - x), (next_y - y) / (next_x - x));
        let (square, cube) = (3.0 * chord - 2.0 * derivative - next_slope, derivative + next_slope - 2.0 * chord);
        ValueAndDerivative {
            value: (y + (argument - x) * (derivative + share * (square + share * cube)))
                .clamp(y.min(next_y), y.max(next_y)),
            derivative: derivative + share * (2.0 * square + 3.0 * share * cube),
        }
    }
}

impl RetentionPoints {
    /// The pressures must ascend, and the saturations fall strictly from 1.
    pub fn new(points: &[[f64; 2]]) -> Self {
        let mut spline = Spline::new(points);
        // A table that spans decades has a last chord far steeper than the curve is at its end.
        if let [.., [pressure, saturation, _], [last_pressure, last, derivative]] = &mut spline.knots[..]
            && *pressure > 0.0
            && *last > 0.0
        {
            *derivative =
                derivative.max((*last / *saturation).ln() / (*last_pressure / *pressure).ln() * *last / *last_pressure);
        }
        Self { spline }
    }

    pub(super) fn entry_pressure(&self) -> f64 {
        self.spline.knots[0][0]
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        let [last_pressure, last, derivative] = self.spline.knots[self.spline.knots.len() - 1];
        if -wetness <= last_pressure || last == 0.0 {
            let ValueAndDerivative { value, derivative } = self.spline.at(-wetness);
            return ValueAndDerivative { value, derivative: -derivative };
        }
        let exponent = derivative * last_pressure / last;
        let value = last * (-wetness / last_pressure).powf(exponent);
        ValueAndDerivative { value, derivative: exponent * value / wetness }
    }
}
