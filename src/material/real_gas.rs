//! A gas that is not ideal.

use super::{Fluid, SoilState, ValueAndDerivative};
use crate::base::expression::Curve;

/// Both are functions of the pressure above the atmosphere.
#[derive(Debug)]
pub(crate) struct RealGas {
    pub z_factor: Curve,
    /// Constant if absent.
    pub viscosity: Option<Curve>,
}

impl RealGas {
    /// What the pores hold and conduct, over what they would of an ideal gas that is like it at atmospheric pressure.
    pub(super) fn state(&self, pressure: f64) -> SoilState {
        let pressure = pressure.max(-Fluid::IDEAL_GAS.recip());
        let inverse = |curve: &Curve| {
            let (value, atmospheric) = (curve.value(pressure), curve.value(0.0));
            ValueAndDerivative {
                value: if value > 0.0 { atmospheric / value } else { f64::NAN },
                derivative: -atmospheric * curve.derivative(pressure) / (value * value),
            }
        };
        let (density, fluidity) =
            (inverse(&self.z_factor), self.viscosity.as_ref().map_or(ValueAndDerivative::flat(1.0), inverse));
        let derivative = density.derivative * fluidity.value + density.value * fluidity.derivative;
        SoilState {
            effective_saturation: density,
            relative_permeability: [
                ValueAndDerivative { value: density.value * fluidity.value, derivative },
                ValueAndDerivative::flat(0.0),
            ],
        }
    }
}
