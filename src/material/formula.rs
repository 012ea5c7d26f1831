//! Soil laws that a case gives as formulas. Values outside 0 to 1 count as the nearer of the two.

use super::Sloped;
use super::retention::DRIEST;
use crate::expression::Curve;
use crate::text::number;

/// How much a law may go the wrong way through rounding.
const ROUNDING: f64 = 1e-9;

/// The effective saturation as a formula in the capillary pressure, and the features of the curve.
#[derive(Debug)]
pub(crate) struct RetentionFormula {
    pub curve: Curve,
    pub(super) wettest: f64,
    pub(super) steepest_wetness: f64,
    pub(super) pressure_scale: f64,
}

/// The relative permeabilities of both phases as formulas in the effective saturation.
#[derive(Debug)]
pub(crate) struct PermeabilityFormulas(pub [Curve; 2]);

fn fraction(curve: &Curve, argument: f64) -> Sloped {
    let (value, slope) = (curve.value(argument), curve.slope(argument));
    let inside = (0.0..=1.0).contains(&value) && slope.is_finite();
    Sloped { value: value.clamp(0.0, 1.0), slope: if inside { slope } else { 0.0 } }
}

/// Checks that a law is defined at all `arguments` and does not rise along them. `show` names an argument.
fn check_falling(
    curve: &Curve,
    arguments: impl Iterator<Item = f64>,
    show: impl Fn(f64) -> String,
) -> Result<(), String> {
    let mut last = 1.0;
    for argument in arguments {
        match fraction(curve, argument).value {
            value if value.is_nan() => return Err(format!("`{}` is NaN at {}", curve.text, show(argument))),
            value if value > last + ROUNDING => {
                return Err(format!("`{}` is not monotone in the right direction at {}", curve.text, show(argument)));
            }
            value => last = value,
        }
    }
    Ok(())
}

impl RetentionFormula {
    /// The curve takes pascals.
    pub fn new(curve: Curve) -> Result<Self, String> {
        let pressures = || (0..=640).rev().map(|step| -DRIEST * 10f64.powf(-f64::from(step) / 32.0));
        check_falling(&curve, [0.0].into_iter().chain(pressures()), |pressure| {
            format!("pc = {} Pa", number(pressure))
        })?;
        if curve.value(0.0) < 1.0 - ROUNDING || curve.value(-DRIEST) > 0.9 {
            return Err(format!("`{}` must be 1 at pc = 0, and fall as pc rises", curve.text));
        }
        let mut formula = Self { curve, wettest: 0.0, steepest_wetness: 0.0, pressure_scale: 0.0 };
        formula.wettest = formula.wetness(1.0);
        let slope = |wetness: &f64| formula.effective_saturation(*wetness).slope;
        let candidates = pressures().map(|pressure| formula.wettest - pressure);
        let steepest = candidates.max_by(|a, b| slope(a).total_cmp(&slope(b))).unwrap_or_default();
        if slope(&steepest) <= 0.0 {
            return Err(format!("`{}` must be continuous", formula.curve.text));
        }
        formula.pressure_scale = slope(&steepest).recip().max(-formula.wetness(0.9));
        formula.steepest_wetness = steepest;
        Ok(formula)
    }

    pub(super) fn effective_saturation(&self, wetness: f64) -> Sloped {
        let Sloped { value, slope } = fraction(&self.curve, wetness.abs());
        Sloped { value, slope: -slope }
    }

    /// The lowest wetness with at least this saturation. Positive numbers are ordered as their bits are.
    pub(super) fn wetness(&self, effective_saturation: f64) -> f64 {
        let (mut wet, mut dry) = (0u64, (-DRIEST).to_bits());
        while dry - wet > 1 {
            let middle = wet.midpoint(dry);
            let is_wet = self.curve.value(f64::from_bits(middle)) >= effective_saturation.max(f64::MIN_POSITIVE);
            *(if is_wet { &mut wet } else { &mut dry }) = middle;
        }
        -f64::from_bits(wet)
    }
}

impl PermeabilityFormulas {
    pub fn new(curves: [Curve; 2]) -> Result<Self, String> {
        let saturations = || (0..=1000).map(|step| f64::from(step) / 1000.0);
        let show = |saturation| format!("s = {saturation}");
        check_falling(&curves[0], saturations().rev(), show)?;
        check_falling(&curves[1], saturations(), show)?;
        // A phase that can flow where there is none of it would be drawn below zero.
        if curves[1].value(1.0) > ROUNDING {
            return Err(format!("`{}` must be 0 at s = 1, where the nonwetting phase is absent", curves[1].text));
        }
        Ok(Self(curves))
    }

    pub(super) fn at(&self, effective_saturation: f64) -> [Sloped; 2] {
        self.0.each_ref().map(|curve| fraction(curve, effective_saturation))
    }
}
