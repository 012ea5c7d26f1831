//! Retention curves: the effective saturation Se as a function of the wetness.

use std::rc::Rc;

use super::capillaries::{Filling, normal_quantile};
use super::{Form, GivenRetention, RealGas, RelativePermeability, ValueAndDerivative};
use crate::base::expression::Curve;

/// The wetness spanned by a soil without capillarity [Pa]. It only sets the size of the unknown.
const WETNESS_SPAN: f64 = 1e4;

/// Where a curve that never reaches Se = 0 is taken to end: ten times the suction in oven-dry soil [Pa].
pub(super) const DRIEST: f64 = -1e10;

/// Parameters are in pascals or their inverse.
#[derive(Clone, Debug)]
pub(crate) enum Retention {
    /// `Se = (1 + (α p_c)ⁿ)^(1/n − 1)`, van Genuchten (1980). With an air entry, divided by its value there.
    VanGenuchten {
        alpha: f64,
        n: f64,
        air_entry: f64,
    },
    /// `Se = 1 / (1 + (p_c / half)^β)`, Haverkamp and others (1977).
    Haverkamp {
        half: f64,
        beta: f64,
    },
    /// Pores whose radii are log-normal, Kosugi (1996).
    Kosugi {
        median: f64,
        sigma: f64,
    },
    /// `Se = (p_c / p_e)^(−λ)` above the entry pressure, Brooks and Corey (1964).
    BrooksCorey {
        entry_pressure: f64,
        lambda: f64,
    },
    /// `Se = exp(−α p_c)`, Gardner (1958).
    Gardner {
        alpha: f64,
    },
    Given(Rc<GivenRetention>),
    /// The storage b(u) of the general equation stands for Se, and u for the wetness. Neither has bounds.
    Storage(Rc<Curve>),
    /// That of the single-phase model: Se is 1 at any pressure. Pressures below the `scale` count as small.
    Saturated {
        scale: f64,
        gas: Option<Rc<RealGas>>,
    },
    /// `p_c = 0` at every saturation.
    None,
}

impl Retention {
    /// If Mualem's integral has a closed form.
    pub(super) fn filling(&self, wetness: f64) -> Option<Filling> {
        match *self {
            Self::VanGenuchten { alpha, n, air_entry } => {
                let at = |pressure| Filling::van_genuchten(alpha, n, pressure);
                Some(if air_entry > 0.0 { at(-wetness).cut_off(at(air_entry)) } else { at(-wetness) })
            }
            Self::Kosugi { median, sigma } => Some(Filling::kosugi(median, sigma, -wetness)),
            _ => None,
        }
    }
    pub(super) fn effective_saturation(&self, wetness: f64) -> ValueAndDerivative {
        match *self {
            _ if wetness > self.wettest() => ValueAndDerivative::flat(1.0),
            Self::Saturated { .. } => ValueAndDerivative::flat(1.0),
            Self::VanGenuchten { .. } | Self::Kosugi { .. } => {
                self.filling(wetness).map(Filling::effective_saturation).unwrap_or_default()
            }
            Self::Haverkamp { half, beta } => ValueAndDerivative::haverkamp(-wetness, half, beta),
            Self::BrooksCorey { entry_pressure, lambda } => {
                let value = (-wetness / entry_pressure).powf(-lambda);
                ValueAndDerivative { value, derivative: -lambda * value / wetness }
            }
            Self::Gardner { alpha } => {
                let value = (alpha * wetness).exp();
                ValueAndDerivative { value, derivative: alpha * value }
            }
            Self::Given(ref curve) => curve.effective_saturation(wetness),
            Self::Storage(ref curve) => {
                let derivative = curve.derivative(wetness);
                ValueAndDerivative {
                    value: curve.value(wetness),
                    derivative: if derivative.is_finite() { derivative } else { 0.0 },
                }
            }
            Self::None if wetness < -WETNESS_SPAN => ValueAndDerivative::flat(0.0),
            Self::None => ValueAndDerivative { value: 1.0 + wetness / WETNESS_SPAN, derivative: 1.0 / WETNESS_SPAN },
        }
    }

    /// The wetness at an effective saturation from 0 to 1.
    pub fn wetness(&self, effective_saturation: f64) -> f64 {
        let logarithm = effective_saturation.max(f64::MIN_POSITIVE).ln();
        let wetness = match *self {
            Self::VanGenuchten { alpha, n, air_entry } => {
                let at_entry = if air_entry > 0.0 { (alpha * air_entry).powf(n).ln_1p() } else { 0.0 };
                -(logarithm * n / (1.0 - n) + at_entry).exp_m1().powf(1.0 / n) / alpha
            }
            Self::Haverkamp { half, beta } => -half * (-logarithm).exp_m1().powf(1.0 / beta),
            Self::Kosugi { median, sigma } => -median * (sigma * normal_quantile(effective_saturation)).exp(),
            Self::BrooksCorey { entry_pressure, lambda } => -entry_pressure * (-logarithm / lambda).exp(),
            Self::Gardner { alpha } => logarithm / alpha,
            Self::Given(ref curve) => curve.wetness(effective_saturation),
            Self::Storage(_) => f64::NAN,
            Self::Saturated { .. } => DRIEST,
            Self::None => (effective_saturation - 1.0) * WETNESS_SPAN,
        };
        if effective_saturation >= 1.0 { self.wettest() } else { wetness.max(self.driest()) }
    }

    /// The wetness at which the soil becomes saturated.
    pub fn wettest(&self) -> f64 {
        match *self {
            Self::BrooksCorey { entry_pressure, .. } => -entry_pressure,
            Self::VanGenuchten { air_entry, .. } => 0.0 - air_entry,
            Self::Given(ref curve) => curve.wettest,
            Self::Storage(_) => f64::INFINITY,
            Self::Saturated { .. } => DRIEST,
            _ => 0.0,
        }
    }

    pub fn driest(&self) -> f64 {
        if self.has_capillarity() { DRIEST } else { -WETNESS_SPAN }
    }

    pub fn has_capillarity(&self) -> bool {
        !matches!(self, Self::None)
    }

    pub fn is_saturated(&self) -> bool {
        matches!(self, Self::Saturated { .. })
    }

    pub fn is_inverse(&self) -> bool {
        matches!(self, Self::Given(curve) if matches!(curve.form, Form::Inverse(_)))
    }

    pub fn is_soil(&self) -> bool {
        !matches!(self, Self::Storage(_))
    }

    /// The largest `|Se″|` below saturation, from differences of the slope. Next to a cusp it has no bound.
    pub fn largest_curvature(&self) -> Option<f64> {
        let curvature = |decades: f64| {
            let distance = self.pressure_scale() * 10f64.powf(decades);
            let derivative = |factor: f64| self.effective_saturation(self.wettest() - factor * distance).derivative;
            ((derivative(1.001) - derivative(0.999)) / (0.002 * distance)).abs()
        };
        let largest = (-600..=300).map(|step| curvature(0.01 * f64::from(step))).fold(0.0, f64::max);
        (self.is_soil() && curvature(-8.0) <= 1.01 * largest).then_some(largest)
    }

    /// The change of wetness over which the saturation changes markedly.
    pub fn pressure_scale(&self) -> f64 {
        match *self {
            Self::VanGenuchten { alpha, .. } | Self::Gardner { alpha } => 1.0 / alpha,
            Self::BrooksCorey { entry_pressure, .. } => entry_pressure,
            Self::Haverkamp { half, .. } => half,
            Self::Kosugi { median, sigma } => median * (-sigma).exp(),
            Self::Given(ref curve) => curve.pressure_scale,
            Self::Storage(ref curve) => curve.unit(),
            Self::Saturated { scale, .. } => scale,
            Self::None => WETNESS_SPAN,
        }
    }

    pub(super) fn steepest(&self) -> (f64, f64) {
        let wetness = match *self {
            Self::VanGenuchten { alpha, n, air_entry } => -air_entry.max((1.0 - 1.0 / n).powf(1.0 / n) / alpha),
            Self::Haverkamp { half, beta } => -half * ((beta - 1.0) / (beta + 1.0)).powf(1.0 / beta),
            Self::Kosugi { median, sigma } => -median * (-sigma * sigma).exp(),
            Self::Given(ref curve) => curve.steepest_wetness,
            // Only a scale: the slope may grow without bound.
            Self::Storage(ref curve) => {
                let derivatives =
                    (-10..=10).map(|tenths| self.effective_saturation(0.1 * f64::from(tenths) * curve.unit()));
                let steepest = derivatives.fold(0.0, |steepest, storage| storage.derivative.max(steepest));
                return (f64::NEG_INFINITY, if steepest > 0.0 { steepest } else { curve.unit().recip() });
            }
            _ => self.wettest(),
        };
        (wetness, self.effective_saturation(wetness).derivative)
    }

    /// The relative permeabilities that customarily go with this curve.
    pub fn customary_permeability(&self) -> Option<RelativePermeability> {
        match *self {
            Self::VanGenuchten { .. } | Self::Kosugi { .. } => {
                Some(RelativePermeability::OwnMualem { connectivity: 0.5 })
            }
            Self::BrooksCorey { lambda, .. } => Some(RelativePermeability::Burdine { lambda }),
            Self::Gardner { .. } | Self::Saturated { .. } => {
                Some(RelativePermeability::Power { wetting: 1.0, nonwetting: 1.0 })
            }
            Self::Haverkamp { .. } | Self::Given(_) | Self::Storage(_) | Self::None => None,
        }
    }
}
