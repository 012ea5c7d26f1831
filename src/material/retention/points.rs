//! A retention curve that a case gives as a table of points.

use crate::material::{Spline, ValueAndDerivative};

/// Se(p_c) as a spline. Beyond the last point Se falls as a power of p_c, which joins the spline without a kink.
#[derive(Debug)]
pub(crate) struct RetentionPoints {
    pub spline: Spline,
}

impl RetentionPoints {
    /// Takes points `[p_c, Se]`. The pressures [Pa] must ascend, and the saturations must fall strictly from 1.
    pub fn new(points: &[[f64; 2]]) -> Self {
        let mut spline = Spline::new(points);
        // In a table that spans decades, the last secant is far steeper than the curve is at its end. The power law
        // through the last two points limits the derivative there.
        if let [.., previous, last] = &mut spline.knots[..]
            && previous.x > 0.0
            && last.y > 0.0
        {
            let exponent = (last.y / previous.y).ln() / (last.x / previous.x).ln();
            last.derivative = last.derivative.max(exponent * last.y / last.x);
        }
        Self { spline }
    }

    /// The capillary pressure of the first point, up to which the soil is saturated [Pa].
    pub(super) fn entry_pressure(&self) -> f64 {
        self.spline.knots[0].x
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        let capillary_pressure = -wetness;
        let last = self.spline.knots[self.spline.knots.len() - 1];
        if capillary_pressure <= last.x || last.y == 0.0 {
            let ValueAndDerivative { value, derivative } = self.spline.at(capillary_pressure);
            return ValueAndDerivative { value, derivative: -derivative };
        }
        let exponent = last.derivative * last.x / last.y;
        let value = last.y * (capillary_pressure / last.x).powf(exponent);
        ValueAndDerivative { value, derivative: exponent * value / wetness }
    }
}
