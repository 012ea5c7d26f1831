//! Retention curves: the effective saturation Se as a function of the wetness w, which is −p_c in a soil.

mod given;
mod inverse;
mod mualem;
mod points;

pub(crate) use given::{CustomRetention, RetentionForm};
pub(crate) use points::RetentionPoints;

use std::rc::Rc;

use super::scalar_functions::finite_or_zero;
use super::{RealGas, RelativePermeability, ValueAndDerivative};
use crate::base::expression::Curve;
use mualem::{FilledPores, normal_quantile};

/// The range of wetness from dry to saturated in a soil without capillarity [Pa]. It only scales the unknown.
const RANGE_WITHOUT_CAPILLARITY: f64 = 1e4;

/// The wetness at which a curve that never reaches Se = 0 is cut off: ten times the suction of oven-dry soil [Pa].
const DRIEST: f64 = -1e10;

/// A retention curve. Pressures among the parameters are in Pa, and α is in 1/Pa.
#[derive(Clone, Debug)]
pub(crate) enum Retention {
    /// `Se = (1 + (α p_c)ⁿ)^(1/n − 1)`, van Genuchten (1980).
    ///
    /// With an air-entry pressure, Se is divided by its value at that pressure.
    VanGenuchten { alpha: f64, n: f64, air_entry: f64 },
    /// `Se = 1 / (1 + (p_c / half)^β)`, Haverkamp and others (1977).
    Haverkamp { half: f64, beta: f64 },
    /// Log-normal pore radii, Kosugi (1996): `Se = Q(ln(p_c / median) / σ)`, with the standard normal tail Q.
    Kosugi { median: f64, sigma: f64 },
    /// `Se = (p_c / p_e)^(−λ)` above the entry pressure, Brooks and Corey (1964).
    BrooksCorey { entry_pressure: f64, lambda: f64 },
    /// `Se = exp(−α p_c)`, Gardner (1958).
    Gardner { alpha: f64 },
    /// A formula or a table from the case.
    Given(Rc<CustomRetention>),
    /// The general equation: its storage b(u) stands for Se, and u for the wetness. Neither has bounds.
    Storage(Rc<Curve>),
    /// The single-phase model: Se is 1 at any pressure. Pressures below `scale` count as small.
    Saturated { scale: f64, gas: Option<Rc<RealGas>> },
    /// No capillarity: `p_c = 0` at every saturation, and Se is linear in the wetness.
    None,
}

impl Retention {
    /// The terms of Mualem's model, or `None` if his integral has no closed form for this curve.
    pub(super) fn filled_pores(&self, wetness: f64) -> Option<FilledPores> {
        match *self {
            Self::VanGenuchten { alpha, n, air_entry } => {
                let at = |pressure| FilledPores::van_genuchten(alpha, n, pressure);
                Some(if air_entry > 0.0 { at(-wetness).with_air_entry(at(air_entry)) } else { at(-wetness) })
            }
            Self::Kosugi { median, sigma } => Some(FilledPores::kosugi(median, sigma, -wetness)),
            _ => None,
        }
    }

    /// Se and dSe/dw.
    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        match *self {
            _ if wetness > self.saturation_wetness() => ValueAndDerivative::constant(1.0),
            Self::Saturated { .. } => ValueAndDerivative::constant(1.0),
            Self::VanGenuchten { .. } | Self::Kosugi { .. } => {
                self.filled_pores(wetness).map(FilledPores::effective_saturation).unwrap_or_default()
            }
            Self::Haverkamp { half, beta } => haverkamp(-wetness, half, beta),
            Self::BrooksCorey { entry_pressure, lambda } => {
                let value = (-wetness / entry_pressure).powf(-lambda);
                ValueAndDerivative { value, derivative: -lambda * value / wetness }
            }
            Self::Gardner { alpha } => {
                let value = (alpha * wetness).exp();
                ValueAndDerivative { value, derivative: alpha * value }
            }
            Self::Given(ref curve) => curve.effective_saturation(wetness),
            Self::Storage(ref curve) => ValueAndDerivative {
                value: curve.value(wetness),
                derivative: finite_or_zero(curve.derivative(wetness)),
            },
            Self::None if wetness < -RANGE_WITHOUT_CAPILLARITY => ValueAndDerivative::constant(0.0),
            Self::None => ValueAndDerivative {
                value: 1.0 + wetness / RANGE_WITHOUT_CAPILLARITY,
                derivative: 1.0 / RANGE_WITHOUT_CAPILLARITY,
            },
        }
    }

    /// The inverse of the curve: the wetness at an effective saturation from 0 to 1 [Pa].
    pub fn wetness(&self, effective_saturation: f64) -> f64 {
        let log_saturation = effective_saturation.max(f64::MIN_POSITIVE).ln();
        let wetness = match *self {
            Self::VanGenuchten { alpha, n, air_entry } => {
                let at_entry = if air_entry > 0.0 { (alpha * air_entry).powf(n).ln_1p() } else { 0.0 };
                -(log_saturation * n / (1.0 - n) + at_entry).exp_m1().powf(1.0 / n) / alpha
            }
            Self::Haverkamp { half, beta } => -half * (-log_saturation).exp_m1().powf(1.0 / beta),
            Self::Kosugi { median, sigma } => -median * (sigma * normal_quantile(effective_saturation)).exp(),
            Self::BrooksCorey { entry_pressure, lambda } => -entry_pressure * (-log_saturation / lambda).exp(),
            Self::Gardner { alpha } => log_saturation / alpha,
            Self::Given(ref curve) => curve.wetness(effective_saturation),
            Self::Storage(_) => f64::NAN,
            Self::Saturated { .. } => DRIEST,
            Self::None => (effective_saturation - 1.0) * RANGE_WITHOUT_CAPILLARITY,
        };
        if effective_saturation >= 1.0 { self.saturation_wetness() } else { wetness.max(self.dry_end_wetness()) }
    }

    /// The wetness at which the soil becomes saturated [Pa].
    pub fn saturation_wetness(&self) -> f64 {
        match *self {
            Self::BrooksCorey { entry_pressure, .. } => -entry_pressure,
            // Unlike a negation, the subtraction gives +0 without an air entry.
            Self::VanGenuchten { air_entry, .. } => 0.0 - air_entry,
            Self::Given(ref curve) => curve.wettest,
            Self::Storage(_) => f64::INFINITY,
            Self::Saturated { .. } => DRIEST,
            _ => 0.0,
        }
    }

    /// The wetness at the dry end of the curve [Pa].
    pub fn dry_end_wetness(&self) -> f64 {
        if self.has_capillarity() { DRIEST } else { -RANGE_WITHOUT_CAPILLARITY }
    }

    pub fn has_capillarity(&self) -> bool {
        !matches!(self, Self::None)
    }

    /// Whether this is the curve of the single-phase model.
    pub fn is_single_phase(&self) -> bool {
        matches!(self, Self::Saturated { .. })
    }

    /// Whether the case gives the curve as a formula p_c(Se).
    pub fn is_inverse(&self) -> bool {
        matches!(self, Self::Given(curve) if matches!(curve.form, RetentionForm::Inverse(_)))
    }

    /// Whether Se is a true saturation, and not the general equation's storage.
    pub fn is_soil(&self) -> bool {
        !matches!(self, Self::Storage(_))
    }

    /// The largest `|d²Se/dw²|` below saturation [1/Pa²], by differences of dSe/dw over nine decades of suction.
    ///
    /// Returns `None` for the general equation, and if the curvature grows without bound towards a cusp at saturation.
    pub fn largest_curvature(&self) -> Option<f64> {
        let curvature = |decades: f64| {
            let suction = self.pressure_scale() * 10f64.powf(decades);
            let derivative =
                |factor: f64| self.effective_saturation(self.saturation_wetness() - factor * suction).derivative;
            ((derivative(1.001) - derivative(0.999)) / (0.002 * suction)).abs()
        };
        let largest = (-600..=300).map(|step| curvature(0.01 * f64::from(step))).fold(0.0, f64::max);
        let is_bounded = self.is_soil() && curvature(-8.0) <= 1.01 * largest;
        is_bounded.then_some(largest)
    }

    /// The change of wetness over which the saturation changes markedly [Pa].
    pub fn pressure_scale(&self) -> f64 {
        match *self {
            Self::VanGenuchten { alpha, .. } | Self::Gardner { alpha } => 1.0 / alpha,
            Self::BrooksCorey { entry_pressure, .. } => entry_pressure,
            Self::Haverkamp { half, .. } => half,
            Self::Kosugi { median, sigma } => median * (-sigma).exp(),
            Self::Given(ref curve) => curve.pressure_scale,
            Self::Storage(ref curve) => curve.unit(),
            Self::Saturated { scale, .. } => scale,
            Self::None => RANGE_WITHOUT_CAPILLARITY,
        }
    }

    /// The wetness at which dSe/dw is largest [Pa], and that derivative [1/Pa].
    pub(super) fn steepest(&self) -> (f64, f64) {
        let wetness = match *self {
            Self::VanGenuchten { alpha, n, air_entry } => -air_entry.max((1.0 - 1.0 / n).powf(1.0 / n) / alpha),
            Self::Haverkamp { half, beta } => -half * ((beta - 1.0) / (beta + 1.0)).powf(1.0 / beta),
            Self::Kosugi { median, sigma } => -median * (-sigma * sigma).exp(),
            Self::Given(ref curve) => curve.steepest_wetness,
            // The derivative of a storage may grow without bound, so its maximum for |u| ≤ 1 serves as a scale.
            Self::Storage(ref curve) => {
                let samples =
                    (-10..=10).map(|tenths| self.effective_saturation(0.1 * f64::from(tenths) * curve.unit()));
                let largest = samples.fold(0.0, |largest, storage| storage.derivative.max(largest));
                return (f64::NEG_INFINITY, if largest > 0.0 { largest } else { curve.unit().recip() });
            }
            _ => self.saturation_wetness(),
        };
        (wetness, self.effective_saturation(wetness).derivative)
    }

    /// The relative permeabilities that customarily go with this curve.
    pub fn customary_permeability(&self) -> Option<RelativePermeability> {
        match *self {
            Self::VanGenuchten { .. } | Self::Kosugi { .. } => {
                Some(RelativePermeability::MualemOfRetention { connectivity: 0.5 })
            }
            Self::BrooksCorey { lambda, .. } => Some(RelativePermeability::Burdine { lambda }),
            Self::Gardner { .. } | Self::Saturated { .. } => {
                Some(RelativePermeability::Power { wetting: 1.0, nonwetting: 1.0 })
            }
            Self::Haverkamp { .. } | Self::Given(_) | Self::Storage(_) | Self::None => None,
        }
    }
}

/// Haverkamp's function `1 / (1 + (suction / half)^exponent)`, which serves for both Se and k_w.
pub(super) fn haverkamp(suction: f64, half: f64, exponent: f64) -> ValueAndDerivative {
    if suction <= 0.0 {
        return ValueAndDerivative::constant(1.0);
    }
    let ratio = (suction / half).powf(exponent);
    let value = (1.0 + ratio).recip();
    // 1 − value, without cancellation.
    let complement = (1.0 + ratio.recip()).recip();
    ValueAndDerivative { value, derivative: exponent * value * complement / suction }
}
