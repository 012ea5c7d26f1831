//! What makes the capillary pressure depend on more than the saturation S:
//!
//! ```text
//! p_n − p_w = (1 − ω) p_c(S) + ω p_c′(S) − γ sign(∂S/∂t) − τ(S) ∂S/∂t
//! ```
//!
//! The share ω of the altered curve p_c′ grows with the exposure `χ = ∫ (1 − S) dt / T` (Kassa and others 2020).

use std::rc::Rc;

use super::{Retention, Sloped};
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
    pub fn resistance(&self, saturation: Sloped, rate: Sloped, direction: f64) -> Sloped {
        let mut sum = match rate.value.abs() {
            speed if speed < self.ramp => {
                Sloped { value: self.play * rate.value / self.ramp, slope: self.play * rate.slope / self.ramp }
            }
            _ => Sloped::flat(self.play * direction),
        };
        if let Some(curve) = &self.dynamic {
            let (tau, slope) =
                (curve.value(saturation.value), curve.slope(saturation.value) * saturation.slope * rate.value);
            sum.value += tau * rate.value;
            sum.slope += tau * rate.slope + if slope.is_finite() { slope } else { 0.0 };
        }
        sum
    }
}

impl Alteration {
    /// The negated capillary pressure at a `wetness` of the original curve, and with its saturations. Slopes are by that wetness.
    pub fn blend(&self, wetness: f64, [effective, saturation]: [Sloped; 2], exposure: f64) -> Sloped {
        let altered = match &self.altered {
            Retention::None => Sloped::default(),
            curve => {
                let value = curve.wetness(effective.value);
                let slope = effective.slope / curve.effective_saturation(value).slope;
                Sloped { value, slope: if slope.is_finite() { slope } else { 0.0 } }
            }
        };
        let weight = if self.is_uniform { Sloped::flat(1.0) } else { saturation };
        let kept = (1.0 + self.beta * exposure * weight.value).recip();
        Sloped {
            value: altered.value + kept * (wetness - altered.value),
            slope: altered.slope + kept * (1.0 - altered.slope)
                - kept * kept * self.beta * exposure * weight.slope * (wetness - altered.value),
        }
    }
}
