//! Relative permeabilities of both phases as functions of the effective saturation Se.

use std::rc::Rc;

use super::{PermeabilityFormulas, Spline, ValueAndDerivative};
use crate::base::expression::{Term, power};

#[derive(Clone, Debug)]
pub(crate) enum RelativePermeability {
    /// `k_w = Seˡ (1 − v)²` and `k_n = √(1 − Se) v²` with `v = (1 − Se^(1/m))ᵐ`, Mualem (1976).
    Mualem {
        m: f64,
        connectivity: f64,
    },
    /// Mualem's model with the soil's own retention curve, which must be van Genuchten's or Kosugi's.
    OwnMualem {
        connectivity: f64,
    },
    /// `k_w = 1 / (1 + (p_c / half)^γ)`, Haverkamp and others (1977), with `k_n = (1 − Se)²`.
    Haverkamp {
        half: f64,
        gamma: f64,
    },
    /// Without points of its own, `k_n = (1 − Se)²`.
    Points {
        wetting: Spline,
        nonwetting: Option<Spline>,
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
    /// The wetting and the nonwetting value at an Se from 0 to 1, which has this suction beyond saturation. Slopes are by
    /// the wetness, and an infinite one at an end is given as zero.
    pub(super) fn at(&self, saturation: ValueAndDerivative, suction: f64) -> [ValueAndDerivative; 2] {
        let squared_deficit = saturation.complement().power(2.0);
        let chained = |law: ValueAndDerivative| ValueAndDerivative {
            value: law.value,
            derivative: law.derivative * saturation.derivative,
        };
        let laws = match *self {
            Self::Mualem { m, connectivity } => {
                let v = saturation.power(1.0 / m).complement().power(m);
                [
                    saturation.power(connectivity).times(v.complement().power(2.0)),
                    saturation.complement().power(0.5).times(v.power(2.0)),
                ]
            }
            // Below saturation this is the retention curve's business.
            Self::OwnMualem { .. } => [ValueAndDerivative::flat(1.0), ValueAndDerivative::flat(0.0)],
            Self::Haverkamp { half, gamma } => [ValueAndDerivative::haverkamp(suction, half, gamma), squared_deficit],
            Self::Points { ref wetting, ref nonwetting } => {
                let at = |spline: &Spline| chained(spline.at(saturation.value));
                [at(wetting), nonwetting.as_ref().map_or(squared_deficit, at)]
            }
            Self::Formula(ref formulas) => formulas.at(saturation.value).map(chained),
            Self::Diffusion(_) => Default::default(),
            Self::Burdine { lambda } => {
                let pores = saturation.power(1.0 + 2.0 / lambda);
                [saturation.times(saturation).times(pores), squared_deficit.times(pores.complement())]
            }
            Self::Power { wetting, nonwetting } => {
                [saturation.power(wetting), saturation.complement().power(nonwetting)]
            }
        };
        laws.map(|law| if law.derivative.is_finite() { law } else { ValueAndDerivative::flat(law.value.max(0.0)) })
    }
}

impl ValueAndDerivative {
    /// `1 / (1 + (suction / half)^exponent)`, with its slope by the wetness.
    pub(super) fn haverkamp(suction: f64, half: f64, exponent: f64) -> Self {
        if suction <= 0.0 {
            return Self::flat(1.0);
        }
        let ratio = (suction / half).powf(exponent);
        let (value, rest) = ((1.0 + ratio).recip(), (1.0 + ratio.recip()).recip());
        Self { value, derivative: exponent * value * rest / suction }
    }
    fn power(self, exponent: f64) -> Self {
        if exponent == 1.0 {
            return self;
        }
        let value = power(self.value, exponent);
        Self { value, derivative: if self.value > 0.0 { exponent * value / self.value * self.derivative } else { 0.0 } }
    }

    fn times(self, other: Self) -> Self {
        Self {
            value: self.value * other.value,
            derivative: self.derivative * other.value + self.value * other.derivative,
        }
    }

    fn complement(self) -> Self {
        Self { value: 1.0 - self.value, derivative: -self.derivative }
    }
}
