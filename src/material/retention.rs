//! Retention curves: the effective saturation Se as a function of the wetness.

use std::rc::Rc;

use super::{RelativePermeability, RetentionFormula, Sloped};

/// The wetness spanned by a soil without capillarity [Pa]. It only sets the size of the unknown.
const WETNESS_SPAN: f64 = 1e4;

/// Where a curve that never reaches Se = 0 is taken to end: ten times the suction in oven-dry soil [Pa].
pub(super) const DRIEST: f64 = -1e10;

/// Parameters are in pascals or their inverse.
#[derive(Clone, Debug)]
pub(crate) enum Retention {
    /// `Se = (1 + (α p_c)ⁿ)^(1/n − 1)`, van Genuchten (1980).
    VanGenuchten {
        alpha: f64,
        n: f64,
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
    Formula(Rc<RetentionFormula>),
    /// `p_c = 0` at every saturation.
    None,
}

impl Retention {
    pub(super) fn effective_saturation(&self, wetness: f64) -> Sloped {
        match *self {
            _ if wetness > self.wettest() => Sloped::flat(1.0),
            Self::VanGenuchten { alpha, n } => {
                super::van_genuchten_mualem(alpha, n, 1.0 - 1.0 / n, -wetness).effective_saturation
            }
            Self::BrooksCorey { entry_pressure, lambda } => {
                let value = (-wetness / entry_pressure).powf(-lambda);
                Sloped { value, slope: -lambda * value / wetness }
            }
            Self::Gardner { alpha } => {
                let value = (alpha * wetness).exp();
                Sloped { value, slope: alpha * value }
            }
            Self::Formula(ref formula) => formula.effective_saturation(wetness),
            Self::None if wetness < -WETNESS_SPAN => Sloped::flat(0.0),
            Self::None => Sloped { value: 1.0 + wetness / WETNESS_SPAN, slope: 1.0 / WETNESS_SPAN },
        }
    }

    /// The wetness at an effective saturation from 0 to 1.
    pub fn wetness(&self, effective_saturation: f64) -> f64 {
        let logarithm = effective_saturation.max(f64::MIN_POSITIVE).ln();
        let wetness = match *self {
            Self::VanGenuchten { alpha, n } => -(logarithm * n / (1.0 - n)).exp_m1().powf(1.0 / n) / alpha,
            Self::BrooksCorey { entry_pressure, lambda } => -entry_pressure * (-logarithm / lambda).exp(),
            Self::Gardner { alpha } => logarithm / alpha,
            Self::Formula(ref formula) => formula.wetness(effective_saturation),
            Self::None => (effective_saturation - 1.0) * WETNESS_SPAN,
        };
        wetness.max(self.driest())
    }

    /// The wetness at which the soil becomes saturated.
    pub fn wettest(&self) -> f64 {
        match *self {
            Self::BrooksCorey { entry_pressure, .. } => -entry_pressure,
            Self::Formula(ref formula) => formula.wettest,
            _ => 0.0,
        }
    }

    pub fn driest(&self) -> f64 {
        if self.has_capillarity() { DRIEST } else { -WETNESS_SPAN }
    }

    pub fn has_capillarity(&self) -> bool {
        !matches!(self, Self::None)
    }

    /// The change of wetness over which the saturation changes markedly.
    pub fn pressure_scale(&self) -> f64 {
        match *self {
            Self::VanGenuchten { alpha, .. } | Self::Gardner { alpha } => 1.0 / alpha,
            Self::BrooksCorey { entry_pressure, .. } => entry_pressure,
            Self::Formula(ref formula) => formula.pressure_scale,
            Self::None => WETNESS_SPAN,
        }
    }

    pub(super) fn steepest(&self) -> (f64, f64) {
        let wetness = match *self {
            Self::VanGenuchten { alpha, n } => -(1.0 - 1.0 / n).powf(1.0 / n) / alpha,
            Self::Formula(ref formula) => formula.steepest_wetness,
            _ => self.wettest(),
        };
        (wetness, self.effective_saturation(wetness).slope)
    }

    /// The relative permeabilities that customarily go with this curve.
    pub fn customary_permeability(&self) -> Option<RelativePermeability> {
        match *self {
            Self::VanGenuchten { n, .. } => Some(RelativePermeability::Mualem { m: 1.0 - 1.0 / n }),
            Self::BrooksCorey { lambda, .. } => Some(RelativePermeability::Burdine { lambda }),
            Self::Gardner { .. } => Some(RelativePermeability::Power { wetting: 1.0, nonwetting: 1.0 }),
            Self::Formula(_) | Self::None => None,
        }
    }
}
