//! Formulas from a case whose value is a fraction from 0 to 1: saturations and relative permeabilities.

use super::ValueAndDerivative;
use crate::base::expression::Curve;

/// The rounding error that the checks of a formula tolerate.
pub(crate) const ROUNDING: f64 = 1e-9;

/// The formula clamped to [0, 1]. The derivative is zero where the value is clamped or the derivative is not finite.
pub(crate) fn evaluate(curve: &Curve, argument: f64) -> ValueAndDerivative {
    let value = curve.value(argument);
    let derivative = curve.derivative(argument);
    let is_regular = (0.0..=1.0).contains(&value) && derivative.is_finite();
    ValueAndDerivative { value: value.clamp(0.0, 1.0), derivative: if is_regular { derivative } else { 0.0 } }
}

/// Checks that a formula is defined at all `arguments` and does not rise from one to the next.
///
/// `show` formats an argument for the message.
pub(crate) fn check_non_increasing(
    curve: &Curve,
    arguments: impl Iterator<Item = f64>,
    show: impl Fn(f64) -> String,
) -> Result<(), String> {
    let mut previous = 1.0;
    for argument in arguments {
        let value = evaluate(curve, argument).value;
        if value.is_nan() {
            return Err(format!("`{}` is NaN at {}", curve.text, show(argument)));
        }
        if value > previous + ROUNDING {
            return Err(format!("`{}` is not monotone in the right direction at {}", curve.text, show(argument)));
        }
        previous = value;
    }
    Ok(())
}
