//! A retention curve that a case gives as a formula p_c(Se), which has to be inverted numerically.

use crate::base::expression::Curve;
use crate::material::scalar_functions::finite_or_zero;
use crate::material::{ValueAndDerivative, root};

#[derive(Debug)]
pub(crate) struct InverseRetention {
    /// p_c(Se) [Pa].
    pub curve: Curve,
    /// Points of the curve from Se = 0 to 1. Two neighbours bracket each search for a root.
    samples: Vec<CurvePoint>,
}

#[derive(Clone, Copy, Debug)]
struct CurvePoint {
    saturation: f64,
    wetness: f64,
}

impl InverseRetention {
    /// Returns `None` unless the capillary pressure falls strictly as the saturation rises.
    pub(super) fn new(curve: Curve) -> Option<Self> {
        let sample = |saturation: f64| CurvePoint { saturation, wetness: -curve.value(saturation) };
        let mut samples: Vec<_> = (0..=1000).map(|step| sample(f64::from(step) / 1000.0)).collect();
        let is_monotone =
            samples.windows(2).all(|pair| pair[0].wetness < pair[1].wetness && pair[1].wetness.is_finite());
        // The pressure may grow without bound towards Se = 0, so the first interval is refined geometrically.
        samples.splice(1..1, (-100..0).map(|step| sample(1e-3 * 1.25f64.powi(step))));
        is_monotone.then_some(Self { curve, samples })
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        let next = self.samples.partition_point(|sample| sample.wetness < wetness).min(self.samples.len() - 1);
        if next == 0 {
            return ValueAndDerivative::constant(0.0);
        }
        let dry = self.samples[next - 1];
        let wet = self.samples[next];
        let residual = |saturation| ValueAndDerivative {
            value: -self.curve.value(saturation) - wetness,
            derivative: -self.curve.derivative(saturation),
        };
        let interpolated =
            wet.saturation - (wet.saturation - dry.saturation) * (wet.wetness - wetness) / (wet.wetness - dry.wetness);
        let value = root(residual, interpolated, [dry.saturation, wet.saturation], f64::EPSILON * wetness.abs());
        ValueAndDerivative { value, derivative: finite_or_zero(-self.curve.derivative(value).recip()) }
    }
}
