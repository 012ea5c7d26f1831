//! Wettability alteration, play-type hysteresis and dynamic capillarity.
//!
//! They make the pressure difference depend on the history of the saturation S, and not only on its present value:
//!
//! ```text
//! p_n − p_w = (1 − ω) p_c(S) + ω p_c′(S) − γ sign(∂S/∂t) − τ(S) ∂S/∂t
//! ```
//!
//! The weight ω of the altered curve p_c′ grows with the exposure `χ = ∫ (1 − S) dt / T` (Kassa and others 2020).

use std::rc::Rc;

use super::scalar_functions::finite_or_zero;
use super::{Retention, ValueAndDerivative};
use crate::base::expression::Curve;

/// The terms that a material adds to its static retention curve. The default has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Capillarity {
    /// The coefficient τ of dynamic capillarity as a function of the saturation [Pa s].
    pub dynamic: Option<Rc<Curve>>,
    /// The half-width γ of the hysteresis loop [Pa].
    pub hysteresis_half_width: f64,
    /// Regularises `sign(∂S/∂t)`, which rises linearly to 1 at this rate [1/s]. If the rate is zero, the sign jumps.
    pub regularization_rate: f64,
    pub alteration: Option<WettabilityAlteration>,
}

/// A change of wettability, which moves the retention curve towards an altered one.
#[derive(Clone, Debug)]
pub(crate) struct WettabilityAlteration {
    /// β in `ω = β χ / (1 + β χ)`.
    pub beta: f64,
    /// Whether the alteration is uniform over the pores. If it is not, `S χ` takes the place of χ in ω.
    pub is_uniform: bool,
    /// The time scale T of the exposure [s].
    pub time: f64,
    /// The fully altered curve p_c′.
    pub altered: Retention,
}

impl Capillarity {
    /// Whether the pressure difference depends on the history of the saturation.
    pub fn has_memory(&self) -> bool {
        self.dynamic.is_some() || self.hysteresis_half_width > 0.0 || self.alteration.is_some()
    }

    /// The term `γ sign(∂S/∂t)` [Pa], where `rate` is ∂S/∂t and `direction` stands for its sign.
    pub fn hysteresis_term(&self, rate: ValueAndDerivative, direction: f64) -> ValueAndDerivative {
        if rate.value.abs() < self.regularization_rate {
            ValueAndDerivative {
                value: self.hysteresis_half_width * rate.value / self.regularization_rate,
                derivative: self.hysteresis_half_width * rate.derivative / self.regularization_rate,
            }
        } else {
            ValueAndDerivative::constant(self.hysteresis_half_width * direction)
        }
    }

    /// The term `τ(S) ∂S/∂t` [Pa], where `rate` is ∂S/∂t.
    ///
    /// The derivative is with respect to the variable to which the derivatives of `saturation` and `rate` refer.
    pub fn dynamic_term(&self, saturation: ValueAndDerivative, rate: ValueAndDerivative) -> ValueAndDerivative {
        let Some(curve) = &self.dynamic else { return ValueAndDerivative::default() };
        let tau = curve.value(saturation.value);
        let through_tau = curve.derivative(saturation.value) * saturation.derivative * rate.value;
        ValueAndDerivative { value: tau * rate.value, derivative: tau * rate.derivative + finite_or_zero(through_tau) }
    }

    /// The mean of the [dynamic term](Self::dynamic_term) over a step from an `old_saturation`, at a constant `rate`.
    ///
    /// The mean is `(T(S) − T(S°)) / Δt` with `T′ = τ`. Gauss's rule with two points gives it exactly up to a cubic τ.
    pub fn mean_dynamic_term(
        &self,
        old_saturation: f64,
        saturation: ValueAndDerivative,
        rate: ValueAndDerivative,
    ) -> ValueAndDerivative {
        let offset = 12f64.sqrt().recip();
        let [first, second] = [0.5 - offset, 0.5 + offset].map(|share| {
            let value = old_saturation + share * (saturation.value - old_saturation);
            self.dynamic_term(ValueAndDerivative { value, derivative: share * saturation.derivative }, rate)
        });
        ValueAndDerivative {
            value: first.value.midpoint(second.value),
            derivative: first.derivative.midpoint(second.derivative),
        }
    }
}

impl WettabilityAlteration {
    /// The blend `−((1 − ω) p_c + ω p_c′)` of the original and the altered curve after an exposure χ [Pa].
    ///
    /// `wetness` is the position on the original curve, and Se and S are the saturations there.
    pub fn blend(
        &self,
        wetness: f64,
        [effective_saturation, saturation]: [ValueAndDerivative; 2],
        exposure: f64,
    ) -> ValueAndDerivative {
        let altered = self.altered_difference(effective_saturation);
        let exposure_factor = if self.is_uniform { ValueAndDerivative::constant(1.0) } else { saturation };
        // 1 − ω.
        let unaltered = (1.0 + self.beta * exposure * exposure_factor.value).recip();
        let gap = wetness - altered.value;
        ValueAndDerivative {
            value: altered.value + unaltered * gap,
            derivative: altered.derivative + unaltered * (1.0 - altered.derivative)
                - unaltered * unaltered * self.beta * exposure * exposure_factor.derivative * gap,
        }
    }

    /// The derivative of the [blend](Self::blend) with respect to the exposure [Pa].
    pub fn blend_per_exposure(&self, wetness: f64, [effective_saturation, saturation]: [f64; 2], exposure: f64) -> f64 {
        let gap = wetness - self.altered_difference(ValueAndDerivative::constant(effective_saturation)).value;
        let growth = self.beta * if self.is_uniform { 1.0 } else { saturation };
        -gap * growth / (1.0 + growth * exposure).powi(2)
    }

    /// `−p_c′` at an effective saturation [Pa].
    fn altered_difference(&self, effective_saturation: ValueAndDerivative) -> ValueAndDerivative {
        match &self.altered {
            Retention::None => ValueAndDerivative::default(),
            curve => {
                let value = curve.wetness(effective_saturation.value);
                let derivative = effective_saturation.derivative / curve.effective_saturation(value).derivative;
                ValueAndDerivative { value, derivative: finite_or_zero(derivative) }
            }
        }
    }
}
