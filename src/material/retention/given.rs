//! A retention curve that a case gives as a formula or as points, in place of naming a law.
//!
//! The features that the named laws have in closed form are found here by sampling and bisection.

use super::inverse::InverseRetention;
use super::{DRIEST, RetentionPoints};
use crate::base::expression::Curve;
use crate::base::text::number;
use crate::material::ValueAndDerivative;
use crate::material::scalar_functions::fraction_formula;
use crate::material::scalar_functions::fraction_formula::ROUNDING;

/// A given curve, with the features of it that the solver needs.
#[derive(Debug)]
pub(crate) struct CustomRetention {
    pub form: RetentionForm,
    /// The wetness at which the soil becomes saturated [Pa].
    pub(super) wettest: f64,
    /// The wetness at which dSe/dw is largest [Pa].
    pub(super) steepest_wetness: f64,
    /// The change of wetness over which the saturation changes markedly [Pa].
    pub(super) pressure_scale: f64,
}

/// The form in which the case gives the curve. Pressures are in pascals.
#[derive(Debug)]
pub(crate) enum RetentionForm {
    /// A formula Se(p_c).
    Formula(Curve),
    /// A table of Se(p_c).
    Points(RetentionPoints),
    /// A formula p_c(Se). Only in this form may the capillary pressure be negative.
    Inverse(InverseRetention),
}

/// Pressures that ascend through twenty decades up to `−DRIEST`, with 32 in each decade [Pa].
fn sample_pressures() -> impl Iterator<Item = f64> {
    (0..=640).rev().map(|step| -DRIEST * 10f64.powf(-f64::from(step) / 32.0))
}

impl CustomRetention {
    /// Takes a curve that falls from Se = 1. Returns `None` if the curve falls only in jumps.
    pub fn new(form: RetentionForm) -> Option<Self> {
        let mut curve = Self { form, wettest: 0.0, steepest_wetness: 0.0, pressure_scale: 0.0 };
        curve.wettest = match &curve.form {
            RetentionForm::Formula(_) | RetentionForm::Inverse(_) => curve.wetness(1.0),
            RetentionForm::Points(points) => -points.entry_pressure(),
        };
        curve.steepest_wetness = curve.find_steepest_wetness()?;
        let largest_derivative = curve.effective_saturation(curve.steepest_wetness).derivative;
        let suction_to_drain_a_tenth = curve.wettest.max(0.0) - curve.wetness(0.9);
        curve.pressure_scale = largest_derivative.recip().max(suction_to_drain_a_tenth);
        Some(curve)
    }

    /// Checks and takes a formula Se(p_c), with p_c in pascals.
    pub fn of_formula(curve: Curve) -> Result<Self, String> {
        let pressures = std::iter::once(0.0).chain(sample_pressures());
        fraction_formula::check_non_increasing(&curve, pressures, |pressure| format!("pc = {} Pa", number(pressure)))?;
        let text = curve.text.clone();
        if curve.value(0.0) < 1.0 - ROUNDING || curve.value(-DRIEST) > 0.9 {
            return Err(format!("`{text}` must be 1 at pc = 0, and fall as pc rises"));
        }
        Self::new(RetentionForm::Formula(curve)).ok_or(format!("`{text}` must be continuous"))
    }

    /// Checks and takes a formula p_c(Se), with p_c in pascals.
    pub fn of_inverse(curve: Curve) -> Result<Self, String> {
        let text = curve.text.clone();
        InverseRetention::new(curve)
            .and_then(|inverse| Self::new(RetentionForm::Inverse(inverse)))
            .ok_or(format!("`{text}` must fall as s rises from 0 to 1"))
    }

    /// The sampled wetness with the largest dSe/dw, or `None` if that derivative is not positive.
    fn find_steepest_wetness(&self) -> Option<f64> {
        // dSe/dw of an inverse formula may be infinite at either end, so the ends are left out.
        let [dry_limit, wet_limit] = match self.form {
            RetentionForm::Inverse(_) => [self.wetness(0.01), self.wetness(0.99)],
            RetentionForm::Formula(_) | RetentionForm::Points(_) => [f64::MIN, f64::MAX],
        };
        let candidates = sample_pressures().map(|suction| (self.wettest - suction).max(dry_limit).min(wet_limit));
        let derivative = |wetness: f64| self.effective_saturation(wetness).derivative;
        let steepest = candidates.max_by(|&a, &b| derivative(a).total_cmp(&derivative(b)))?;
        (derivative(steepest) > 0.0).then_some(steepest)
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        match &self.form {
            RetentionForm::Formula(curve) => {
                let ValueAndDerivative { value, derivative } = fraction_formula::evaluate(curve, wetness.abs());
                ValueAndDerivative { value, derivative: -derivative }
            }
            RetentionForm::Points(points) => points.effective_saturation(wetness),
            RetentionForm::Inverse(inverse) => inverse.effective_saturation(wetness),
        }
    }

    /// The lowest wetness with at least this saturation [Pa].
    pub(super) fn wetness(&self, effective_saturation: f64) -> f64 {
        if let RetentionForm::Inverse(inverse) = &self.form {
            return -inverse.curve.value(effective_saturation.clamp(0.0, 1.0));
        }
        let saturation_at = |pressure: f64| match &self.form {
            RetentionForm::Formula(curve) => curve.value(pressure),
            _ => self.effective_saturation(-pressure).value,
        };
        // Bisection on the bits of the capillary pressure, since positive numbers are ordered as their bits are.
        let mut wet_bits = 0u64;
        let mut dry_bits = (-DRIEST).to_bits();
        while dry_bits - wet_bits > 1 {
            let middle = wet_bits.midpoint(dry_bits);
            if saturation_at(f64::from_bits(middle)) >= effective_saturation.max(f64::MIN_POSITIVE) {
                wet_bits = middle;
            } else {
                dry_bits = middle;
            }
        }
        -f64::from_bits(wet_bits)
    }
}
