//! Soil laws that a case gives as formulas. Values outside 0 to 1 count as the nearer of the two.

use super::ValueAndDerivative;
use super::given::{Form, GivenRetention, sample_pressures};
use super::inverse::Inverse;
use super::retention::DRIEST;
use crate::base::expression::Curve;
use crate::base::text::number;

/// How much a law may go the wrong way through rounding.
const ROUNDING: f64 = 1e-9;

/// The relative permeabilities of both phases as formulas in the effective saturation.
#[derive(Debug)]
pub(crate) struct PermeabilityFormulas(pub [Curve; 2]);

pub(super) fn fraction(curve: &Curve, argument: f64) -> ValueAndDerivative {
    let (value, derivative) = (curve.value(argument), curve.derivative(argument));
    let inside = (0.0..=1.0).contains(&value) && derivative.is_finite();
    ValueAndDerivative { value: value.clamp(0.0, 1.0), derivative: if inside { derivative } else { 0.0 } }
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

impl GivenRetention {
    /// The curve takes pascals.
    pub fn of_formula(curve: Curve) -> Result<Self, String> {
        check_falling(&curve, [0.0].into_iter().chain(sample_pressures()), |pressure| {
            format!("pc = {} Pa", number(pressure))
        })?;
        let text = curve.text.clone();
        if curve.value(0.0) < 1.0 - ROUNDING || curve.value(-DRIEST) > 0.9 {
            return Err(format!("`{text}` must be 1 at pc = 0, and fall as pc rises"));
        }
        Self::new(Form::Formula(curve)).ok_or(format!("`{text}` must be continuous"))
    }

    /// The curve gives pascals.
    pub fn of_inverse(curve: Curve) -> Result<Self, String> {
        let text = curve.text.clone();
        Inverse::new(curve)
            .and_then(|inverse| Self::new(Form::Inverse(inverse)))
            .ok_or(format!("`{text}` must fall as s rises from 0 to 1"))
    }
}

impl PermeabilityFormulas {
    pub fn new(curves: [Curve; 2], is_monotone: bool) -> Result<Self, String> {
        let saturations = || (0..=1000).filter(|_| is_monotone).map(|step| f64::from(step) / 1000.0);
        let show = |saturation| format!("s = {saturation}");
        check_falling(&curves[0], saturations().rev(), show)?;
        check_falling(&curves[1], saturations(), show)?;
        // A phase that can flow where there is none of it would be drawn below zero.
        if curves[1].value(1.0) > ROUNDING {
            return Err(format!("`{}` must be 0 at s = 1, where the nonwetting phase is absent", curves[1].text));
        }
        Ok(Self(curves))
    }

    pub(super) fn at(&self, effective_saturation: f64) -> [ValueAndDerivative; 2] {
        self.0.each_ref().map(|curve| fraction(curve, effective_saturation))
    }
}
