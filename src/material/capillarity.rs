//! What makes the capillary pressure depend on more than the saturation S:
//!
//! ```text
//! p_n − p_w = (1 − ω) p_c(S) + ω p_c′(S) − γ sign(∂S/∂t) − τ(S) ∂S/∂t
//! ```
//!
//! The share ω of the altered curve p_c′ grows with the exposure `χ = ∫ (1 − S) dt / T` (Kassa and others 2020).

use std::rc::Rc;

use super::{Retention, ValueAndDerivative};
use crate::base::expression::Curve;

#[derive(Clone, Debug, Default)]
pub(crate) struct Capillarity {
    /// τ by the saturation.
    pub dynamic: Option<Rc<Curve>>,
    /// γ, and the rate at which its term is whole. If that is zero, the sign jumps.
    pub play: f64,
    pub ramp: f64,
    pub alteration: Option<Alteration>,
}

#[derive(Clone, Debug)]
pub(crate) struct Alteration {
    /// `ω = β χ / (1 + β χ)`. Unless it is uniform, `S χ` takes the place of χ.
    pub beta: f64,
    pub is_uniform: bool,
    /// T.
    pub time: f64,
    pub altered: Retention,
}

impl Capillarity {
    pub fn has_memory(&self) -> bool {
        self.dynamic.is_some() || self.play > 0.0 || self.alteration.is_some()
    }

    /// The terms in the rate, negated, where the sign of the rate is `direction`. Slopes are by any one variable.
    pub fn resistance(
        &self,
        saturation: ValueAndDerivative,
        rate: ValueAndDerivative,
        direction: f64,
    ) -> ValueAndDerivative {
        let mut sum = match rate.value.abs() {
            speed if speed < self.ramp => ValueAndDerivative {
                value: self.play * rate.value / self.ramp,
                derivative: self.play * rate.derivative / self.ramp,
            },
            _ => ValueAndDerivative::flat(self.play * direction),
        };
        if let Some(curve) = &self.dynamic {
            let (tau, derivative) = (
                curve.value(saturation.value),
                curve.derivative(saturation.value) * saturation.derivative * rate.value,
            );
            sum.value += tau * rate.value;
            sum.derivative += tau * rate.derivative + if derivative.is_finite() { derivative } else { 0.0 };
        }
        sum
    }
}

impl Alteration {
    /// The negated capillary pressure at a `wetness` of the original curve, and with its saturations. Slopes are by that wetness.
    pub fn blend(
        &self,
        wetness: f64,
        [effective, saturation]: [ValueAndDerivative; 2],
        exposure: f64,
    ) -> ValueAndDerivative {
        let altered = match &self.altered {
            Retention::None => ValueAndDerivative::default(),
            curve => {
                let value = curve.wetness(effective.value);
                let derivative = effective.derivative / curve.effective_saturation(value).derivative;
                ValueAndDerivative { value, derivative: if derivative.is_finite() { derivative } else { 0.0 } }
            }
        };
        let weight = if self.is_uniform { ValueAndDerivative::flat(1.0) } else { saturation };
        let kept = (1.0 + self.beta * exposure * weight.value).recip();
        ValueAndDerivative {
            value: altered.value + kept * (wetness - altered.value),
            derivative: altered.derivative + kept * (1.0 - altered.derivative)
                - kept * kept * self.beta * exposure * weight.derivative * (wetness - altered.value),
        }
    }
}
