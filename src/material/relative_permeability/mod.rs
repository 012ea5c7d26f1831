//! The relative permeabilities k_w and k_n of the two phases, as functions of the effective saturation Se.

mod formulas;

pub(crate) use formulas::PermeabilityFormulas;

use std::rc::Rc;

use super::retention::haverkamp;
use super::{Spline, ValueAndDerivative};
use crate::base::expression::EquationTerm;

#[derive(Clone, Debug)]
pub(crate) enum RelativePermeability {
    /// `k_w = Seˡ (1 − v)²` and `k_n = √(1 − Se) v²` with `v = (1 − Se^(1/m))ᵐ` and the connectivity l, Mualem (1976).
    Mualem { m: f64, connectivity: f64 },
    /// Mualem's model with the soil's own retention curve, which must be van Genuchten's or Kosugi's.
    MualemOfRetention { connectivity: f64 },
    /// `k_w = 1 / (1 + (p_c / half)^γ)`, Haverkamp and others (1977), with `k_n = (1 − Se)²`.
    Haverkamp { half: f64, gamma: f64 },
    /// Splines through tables of points. Without a table for the nonwetting phase, `k_n = (1 − Se)²`.
    Points { wetting: Spline, nonwetting: Option<Spline> },
    /// `k_w = Se^(3 + 2/λ)` and `k_n = (1 − Se)² (1 − Se^(1 + 2/λ))`, Burdine (1953).
    Burdine { lambda: f64 },
    /// `k_w = Se^wetting` and `k_n = (1 − Se)^nonwetting`.
    Power { wetting: f64, nonwetting: f64 },
    /// Formulas from the case.
    Formula(Rc<PermeabilityFormulas>),
    /// The diffusion D(x, u) of the general equation, which is no function of the storage; see [`Soil::at_point`].
    ///
    /// [`Soil::at_point`]: super::Soil::at_point
    Diffusion(Rc<EquationTerm>),
}

impl RelativePermeability {
    /// k_w and k_n at an effective saturation from 0 to 1 and the suction [Pa] that belongs to it.
    ///
    /// An infinite derivative at an end of the curve is returned as zero.
    pub(super) fn at(&self, saturation: ValueAndDerivative, suction: f64) -> [ValueAndDerivative; 2] {
        let quadratic_nonwetting = saturation.complement().power(2.0);
        // Turns a derivative with respect to Se into one with respect to the wetness.
        let chain_rule = |law: ValueAndDerivative| ValueAndDerivative {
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
            // Only reached in saturated soil: elsewhere `Soil` evaluates this law together with the retention curve.
            Self::MualemOfRetention { .. } => [ValueAndDerivative::constant(1.0), ValueAndDerivative::constant(0.0)],
            Self::Haverkamp { half, gamma } => [haverkamp(suction, half, gamma), quadratic_nonwetting],
            Self::Points { ref wetting, ref nonwetting } => {
                let at = |spline: &Spline| chain_rule(spline.at(saturation.value));
                [at(wetting), nonwetting.as_ref().map_or(quadratic_nonwetting, at)]
            }
            Self::Formula(ref formulas) => formulas.at(saturation.value).map(chain_rule),
            Self::Diffusion(_) => Default::default(),
            Self::Burdine { lambda } => {
                let pore_size_factor = saturation.power(1.0 + 2.0 / lambda);
                [
                    saturation.times(saturation).times(pore_size_factor),
                    quadratic_nonwetting.times(pore_size_factor.complement()),
                ]
            }
            Self::Power { wetting, nonwetting } => {
                [saturation.power(wetting), saturation.complement().power(nonwetting)]
            }
        };
        laws.map(|law| if law.derivative.is_finite() { law } else { ValueAndDerivative::constant(law.value.max(0.0)) })
    }
}
