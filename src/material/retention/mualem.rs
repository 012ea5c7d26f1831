//! The retention curves for which the integral of Mualem (1976) has a closed form: van Genuchten's and Kosugi's.
//!
//! With the effective saturation Se, the fraction R of `∫ dSe / p_c` that lies in the filled pores, and the pore
//! connectivity l, Mualem's model is
//!
//! ```text
//! k_w = Seˡ R²,     k_n = √(1 − Se) (1 − R)²
//! ```
//!
//! In a fine soil the permeability has already dropped by a tenth where Se still rounds to 1. So both Se and R are
//! computed from the capillary pressure, each with its complement.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::material::{SoilState, ValueAndDerivative};

/// A number from 0 to 1.
#[derive(Clone, Copy)]
struct Fraction {
    value: f64,
    /// `1 − value`, to full relative precision.
    complement: f64,
    /// The derivative of the value with respect to the wetness [1/Pa].
    derivative: f64,
}

impl Fraction {
    const ONE: Self = Self { value: 1.0, complement: 0.0, derivative: 0.0 };

    /// `min(self / whole, 1)`, for a constant `whole`.
    fn relative_to(self, whole: Self) -> Self {
        Self {
            value: (self.value / whole.value).min(1.0),
            complement: ((self.complement - whole.complement) / whole.value).clamp(0.0, 1.0),
            derivative: self.derivative / whole.value,
        }
    }
}

/// The water-filled pores at one capillary pressure.
#[derive(Clone, Copy)]
pub(in crate::material) struct FilledPores {
    /// Se, their fraction of the volume.
    saturation: Fraction,
    /// R, their fraction of Mualem's integral.
    integral: Fraction,
}

impl FilledPores {
    const ALL: Self = Self { saturation: Fraction::ONE, integral: Fraction::ONE };

    /// With `u = (α p_c)ⁿ` and `m = 1 − 1/n`: `Se = (1 + u)⁻ᵐ` and `1 − R = (u / (1 + u))ᵐ`.
    pub(super) fn van_genuchten(alpha: f64, n: f64, capillary_pressure: f64) -> Self {
        let m = 1.0 - 1.0 / n;
        let log_u = n * (alpha * capillary_pressure).ln();
        if capillary_pressure <= 0.0 || log_u < -600.0 {
            return Self::ALL;
        }
        // All is written in terms of min(u, 1/u), which cannot overflow.
        let small = (-log_u.abs()).exp();
        let log_one_plus_small = small.ln_1p();
        let (saturation, saturation_complement) =
            exponential_and_complement(-m * (log_one_plus_small + log_u.max(0.0)));
        let (integral_complement, integral) = exponential_and_complement(-m * (log_one_plus_small - log_u.min(0.0)));
        // dSe/dw = m n Se u / (p_c (1 + u)) and dR/dw = m n (1 − R) / (p_c (1 + u)), with the numerators and the
        // denominators divided by max(u, 1).
        let scaled_u = if log_u > 0.0 { 1.0 } else { small };
        let scaled_one = if log_u > 0.0 { small } else { 1.0 };
        let factor = m * n / (capillary_pressure * (1.0 + small));
        Self {
            saturation: Fraction {
                value: saturation,
                complement: saturation_complement,
                derivative: factor * scaled_u * saturation,
            },
            integral: Fraction {
                value: integral,
                complement: integral_complement,
                derivative: factor * scaled_one * integral_complement,
            },
        }
    }

    /// With the normal tail Q and `x = ln(p_c / median) / σ`: `Se = Q(x)` and `R = Q(x + σ)`.
    pub(super) fn kosugi(median: f64, sigma: f64, capillary_pressure: f64) -> Self {
        if capillary_pressure <= 0.0 {
            return Self::ALL;
        }
        let tail = |x: f64| Fraction {
            value: normal_tail(x),
            complement: normal_tail(-x),
            derivative: normal_density(x) / sigma / capillary_pressure,
        };
        let x = (capillary_pressure / median).ln() / sigma;
        Self { saturation: tail(x), integral: tail(x + sigma) }
    }

    /// Rescales to a soil that lacks the pores which are empty `at_entry`, the air-entry pressure, as in Ippisch, Vogel
    /// and Bastian (2006).
    pub(super) fn with_air_entry(self, at_entry: Self) -> Self {
        Self {
            saturation: self.saturation.relative_to(at_entry.saturation),
            integral: self.integral.relative_to(at_entry.integral),
        }
    }

    pub(super) fn effective_saturation(self) -> ValueAndDerivative {
        ValueAndDerivative { value: self.saturation.value, derivative: self.saturation.derivative }
    }

    /// Se, k_w and k_n by Mualem's model with the pore connectivity l.
    pub fn state(self, connectivity: f64) -> SoilState {
        let Self { saturation, integral } = self;
        let wetting_tortuosity = saturation.value.powf(connectivity);
        let nonwetting_tortuosity = saturation.complement.sqrt();
        let k_w = wetting_tortuosity * integral.value * integral.value;
        let wetting = ValueAndDerivative {
            value: k_w,
            derivative: connectivity * k_w * (saturation.derivative / saturation.value)
                + 2.0 * wetting_tortuosity * integral.value * integral.derivative,
        };
        let nonwetting = ValueAndDerivative {
            value: nonwetting_tortuosity * integral.complement * integral.complement,
            derivative: -integral.complement
                * (2.0 * nonwetting_tortuosity * integral.derivative
                    + 0.5 * integral.complement * saturation.derivative / nonwetting_tortuosity),
        };
        // At the ends of the curve a phase is absent, and its law has the form 0 / 0.
        let zero_if_absent =
            |law: ValueAndDerivative| if law.derivative.is_finite() { law } else { ValueAndDerivative::constant(0.0) };
        SoilState {
            effective_saturation: self.effective_saturation(),
            relative_permeability: [zero_if_absent(wetting), zero_if_absent(nonwetting)],
        }
    }
}

/// Q(x), the probability that a standard normal variable exceeds x.
fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x * FRAC_1_SQRT_2)
}

fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The inverse of [`normal_tail`]: the x with `Q(x) = tail`.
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
