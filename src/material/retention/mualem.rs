//! Retention curves for which the integral of Mualem (1976) has a closed form.
//!
//! With the effective saturation Se, the share R of `∫ dSe / p_c` that lies in the filled pores, and the connectivity l:
//!
//! ```text
//! k_w = Seˡ R²,     k_n = √(1 − Se) (1 − R)²
//! ```
//!
//! In a fine soil the permeability has already dropped by a tenth where Se still rounds to 1. So both shares are
//! computed from the capillary pressure, each with its complement.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::{SoilState, ValueAndDerivative};

/// A number from 0 to 1, its complement to full precision, and its slope by the wetness.
#[derive(Clone, Copy)]
struct Share {
    value: f64,
    rest: f64,
    derivative: f64,
}

/// Se and R.
#[derive(Clone, Copy)]
pub(super) struct Filling([Share; 2]);

impl Filling {
    const FULL: Self = Self([Share { value: 1.0, rest: 0.0, derivative: 0.0 }; 2]);

    /// With `u = (α p_c)ⁿ` and `m = 1 − 1/n`: `Se = (1 + u)⁻ᵐ` and `1 − R = (u / (1 + u))ᵐ`.
    pub fn van_genuchten(alpha: f64, n: f64, capillary_pressure: f64) -> Self {
        let (m, log_u) = (1.0 - 1.0 / n, n * (alpha * capillary_pressure).ln());
        if capillary_pressure <= 0.0 || log_u < -600.0 {
            return Self::FULL;
        }
        let small = (-log_u.abs()).exp();
        let log_sum = small.ln_1p();
        let (saturation, deficit) = exponential_and_complement(-m * (log_sum + log_u.max(0.0)));
        let (empty, conducting) = exponential_and_complement(-m * (log_sum - log_u.min(0.0)));
        let (drained, filled) = if log_u > 0.0 { (1.0, small) } else { (small, 1.0) };
        let rate = m * n / (capillary_pressure * (1.0 + small));
        Self([
            Share { value: saturation, rest: deficit, derivative: rate * drained * saturation },
            Share { value: conducting, rest: empty, derivative: rate * filled * empty },
        ])
    }

    /// With the normal tail Q and `x = ln(p_c / median) / σ`: `Se = Q(x)` and `R = Q(x + σ)`.
    pub fn kosugi(median: f64, sigma: f64, capillary_pressure: f64) -> Self {
        if capillary_pressure <= 0.0 {
            return Self::FULL;
        }
        let x = (capillary_pressure / median).ln() / sigma;
        Self([x, x + sigma].map(|x| Share {
            value: normal_tail(x),
            rest: normal_tail(-x),
            derivative: normal_density(x) / sigma / capillary_pressure,
        }))
    }

    /// For a soil that lacks the pores which are empty at `entry`, as in Ippisch, Vogel and Bastian (2006).
    pub fn cut_off(self, entry: Self) -> Self {
        Self([0, 1].map(|index| {
            let (share, full) = (self.0[index], entry.0[index]);
            Share {
                value: (share.value / full.value).min(1.0),
                rest: ((share.rest - full.rest) / full.value).clamp(0.0, 1.0),
                derivative: share.derivative / full.value,
            }
        }))
    }

    pub fn effective_saturation(self) -> ValueAndDerivative {
        ValueAndDerivative { value: self.0[0].value, derivative: self.0[0].derivative }
    }

    pub fn state(self, connectivity: f64) -> SoilState {
        let [water, conduction] = self.0;
        let (tortuosity, root) = (water.value.powf(connectivity), water.rest.sqrt());
        let wetting = tortuosity * conduction.value * conduction.value;
        let wetting = ValueAndDerivative {
            value: wetting,
            derivative: connectivity * wetting * (water.derivative / water.value)
                + 2.0 * tortuosity * conduction.value * conduction.derivative,
        };
        let nonwetting = ValueAndDerivative {
            value: root * conduction.rest * conduction.rest,
            derivative: -conduction.rest
                * (2.0 * root * conduction.derivative + 0.5 * conduction.rest * water.derivative / root),
        };
        // At the ends of the curve a phase is absent, and its law has the form 0 / 0.
        let defined =
            |law: ValueAndDerivative| if law.derivative.is_finite() { law } else { ValueAndDerivative::default() };
        SoilState {
            effective_saturation: self.effective_saturation(),
            relative_permeability: [defined(wetting), defined(nonwetting)],
        }
    }
}

fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x * FRAC_1_SQRT_2)
}

fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The x beyond which a standard normal distribution has this share.
pub(super) fn normal_quantile(tail: f64) -> f64 {
    if tail > 0.5 {
        return -normal_quantile(1.0 - tail);
    }
    if tail < 1e-300 {
        return f64::INFINITY;
    }
    // The logarithm of the tail is concave, so Newton's method comes in from the right without overshooting.
    let mut x = (-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..6 {
        x += (normal_tail(x) / tail).ln() * normal_tail(x) / normal_density(x);
    }
    x
}

/// `eˣ` and `1 − eˣ` for x ≤ 0, both to full precision.
fn exponential_and_complement(x: f64) -> (f64, f64) {
    if x < -0.1 {
        let exponential = x.exp();
        (exponential, 1.0 - exponential)
    } else {
        let complement = -x.exp_m1();
        (1.0 - complement, complement)
    }
}
