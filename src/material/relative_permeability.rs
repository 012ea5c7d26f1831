//! Relative permeabilities of both phases as functions of the effective saturation Se.

use std::rc::Rc;

use super::{PermeabilityFormulas, Sloped};
use crate::expression::{Term, power};

#[derive(Clone, Debug)]
pub(crate) enum RelativePermeability {
    /// `k_w = √Se (1 − v)²` and `k_n = √(1 − Se) v²` with `v = (1 − Se^(1/m))ᵐ`, Mualem (1976).
    Mualem {
        m: f64,
    },
    /// `k_w = Se^(3 + 2/λ)` and `k_n = (1 − Se)² (1 − Se^(1 + 2/λ))`, Burdine (1953).
    Burdine {
        lambda: f64,
    },
    /// `k_w = Se^wetting` and `k_n = (1 − Se)^nonwetting`.
    Power {
        wetting: f64,
        nonwetting: f64,
    },
    Formula(Rc<PermeabilityFormulas>),
    /// The diffusion D(x, u) of the general equation, which is no function of the storage; see [`Soil::at_point`].
    ///
    /// [`Soil::at_point`]: super::Soil::at_point
    Diffusion(Rc<Term>),
}

impl RelativePermeability {
    /// The wetting and the nonwetting value for Se from 0 to 1. An infinite slope at an end is given as zero.
    pub(super) fn at(&self, effective_saturation: f64) -> [Sloped; 2] {
        let saturation = Sloped { value: effective_saturation, slope: 1.0 };
        let laws = match *self {
            Self::Mualem { m } => {
                let v = saturation.power(1.0 / m).complement().power(m);
                [
                    saturation.power(0.5).times(v.complement().power(2.0)),
                    saturation.complement().power(0.5).times(v.power(2.0)),
                ]
            }
            Self::Formula(ref formulas) => formulas.at(effective_saturation),
            Self::Diffusion(_) => Default::default(),
            Self::Burdine { lambda } => {
                let (pores, deficit) = (saturation.power(1.0 + 2.0 / lambda), saturation.complement());
                [saturation.times(saturation).times(pores), deficit.times(deficit).times(pores.complement())]
            }
            Self::Power { wetting, nonwetting } => {
                [saturation.power(wetting), saturation.complement().power(nonwetting)]
            }
        };
        laws.map(|law| if law.slope.is_finite() { law } else { Sloped::flat(law.value) })
    }
}

impl Sloped {
    fn power(self, exponent: f64) -> Self {
        if exponent == 1.0 {
            return self;
        }
        let value = power(self.value, exponent);
        Self { value, slope: if self.value > 0.0 { exponent * value / self.value * self.slope } else { 0.0 } }
    }

    fn times(self, other: Self) -> Self {
        Self { value: self.value * other.value, slope: self.slope * other.value + self.value * other.slope }
    }

    fn complement(self) -> Self {
        Self { value: 1.0 - self.value, slope: -self.slope }
    }
}
