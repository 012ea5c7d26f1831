//! A retention curve that a case gives as a formula or as points, and the features of it that the solver needs.

use super::ValueAndDerivative;
use super::formula::fraction;
use super::inverse::Inverse;
use super::measured::RetentionPoints;
use super::retention::DRIEST;
use crate::base::expression::Curve;

#[derive(Debug)]
pub(crate) struct GivenRetention {
    pub form: Form,
    pub(super) wettest: f64,
    pub(super) steepest_wetness: f64,
    pub(super) pressure_scale: f64,
}

/// The effective saturation by the capillary pressure in pascals.
#[derive(Debug)]
pub(crate) enum Form {
    Formula(Curve),
    Points(RetentionPoints),
    /// The other way round. This pressure may be negative.
    Inverse(Inverse),
}

/// Ascending through twenty decades.
pub(super) fn sample_pressures() -> impl Iterator<Item = f64> {
    (0..=640).rev().map(|step| -DRIEST * 10f64.powf(-f64::from(step) / 32.0))
}

impl GivenRetention {
    /// The curve must fall from 1. Nothing is returned if it does so only in jumps.
    pub fn new(form: Form) -> Option<Self> {
        let mut curve = Self { form, wettest: 0.0, steepest_wetness: 0.0, pressure_scale: 0.0 };
        curve.wettest = match &curve.form {
            Form::Formula(_) | Form::Inverse(_) => curve.wetness(1.0),
            Form::Points(points) => -points.entry_pressure(),
        };
        let derivative = |wetness: &f64| curve.effective_saturation(*wetness).derivative;
        // An inverse may stand upright at either end.
        let [dry, wet] = if let Form::Inverse(_) = curve.form {
            [0.01, 0.99].map(|saturation| curve.wetness(saturation))
        } else {
            [f64::MIN, f64::MAX]
        };
        let candidates = sample_pressures().map(|pressure| (curve.wettest - pressure).max(dry).min(wet));
        let steepest = candidates
            .max_by(|a, b| derivative(a).total_cmp(&derivative(b)))
            .filter(|wetness| derivative(wetness) > 0.0)?;
        curve.pressure_scale = derivative(&steepest).recip().max(curve.wettest.max(0.0) - curve.wetness(0.9));
        curve.steepest_wetness = steepest;
        Some(curve)
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        match &self.form {
            Form::Formula(curve) => {
                let ValueAndDerivative { value, derivative } = fraction(curve, wetness.abs());
                ValueAndDerivative { value, derivative: -derivative }
            }
            Form::Points(points) => points.effective_saturation(wetness),
            Form::Inverse(inverse) => inverse.effective_saturation(wetness),
        }
    }

    /// The lowest wetness with at least this saturation. Positive numbers are ordered as their bits are.
    pub(super) fn wetness(&self, effective_saturation: f64) -> f64 {
        if let Form::Inverse(Inverse { curve, .. }) = &self.form {
            return -curve.value(effective_saturation.clamp(0.0, 1.0));
        }
        let saturation_at = |pressure: f64| match &self.form {
            Form::Formula(curve) => curve.value(pressure),
            _ => self.effective_saturation(-pressure).value,
        };
        let (mut wet, mut dry) = (0u64, (-DRIEST).to_bits());
        while dry - wet > 1 {
            let middle = wet.midpoint(dry);
            let is_wet = saturation_at(f64::from_bits(middle)) >= effective_saturation.max(f64::MIN_POSITIVE);
            *(if is_wet { &mut wet } else { &mut dry }) = middle;
        }
        -f64::from_bits(wet)
    }
}
