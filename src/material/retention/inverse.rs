//! A retention curve that is given as the capillary pressure by the effective saturation.

use super::{ValueAndDerivative, root};
use crate::base::expression::Curve;

#[derive(Debug)]
pub(crate) struct Inverse {
    /// It gives pascals.
    pub curve: Curve,
    /// Saturations from 0 to 1, each with its wetness, between which a search starts.
    samples: Vec<[f64; 2]>,
}

impl Inverse {
    /// Unless the curve fails to fall.
    pub(super) fn new(curve: Curve) -> Option<Self> {
        let sample = |saturation: f64| [saturation, -curve.value(saturation)];
        let mut samples = Vec::from_iter((0..=1000).map(|step| sample(f64::from(step) / 1000.0)));
        let falls = samples.windows(2).all(|pair| pair[0][1] < pair[1][1] && pair[1][1].is_finite());
        samples.splice(1..1, (-100..0).map(|step| sample(1e-3 * 1.25f64.powi(step))));
        falls.then_some(Self { curve, samples })
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        let Some(below) =
            self.samples.partition_point(|sample| sample[1] < wetness).min(self.samples.len() - 1).checked_sub(1)
        else {
            return ValueAndDerivative::default();
        };
        let ([low, dry], [high, wet]) = (self.samples[below], self.samples[below + 1]);
        let miss = |saturation| ValueAndDerivative {
            value: -self.curve.value(saturation) - wetness,
            derivative: -self.curve.derivative(saturation),
        };
        let value =
            root(miss, high - (high - low) * (wet - wetness) / (wet - dry), [low, high], f64::EPSILON * wetness.abs());
        ValueAndDerivative {
            value,
            derivative: Some(-self.curve.derivative(value).recip())
                .filter(|derivative| derivative.is_finite())
                .unwrap_or(0.0),
        }
    }
}
