//! A real gas, whose density is `ρ ∝ p_absolute / Z(p)` and whose viscosity μ may depend on the pressure.

use super::{Fluid, SoilState, ValueAndDerivative};
use crate::base::expression::Curve;

/// How a gas differs from an ideal one. Both curves take the pressure above atmospheric pressure.
#[derive(Debug)]
pub(crate) struct RealGas {
    /// The compressibility factor Z.
    pub z_factor: Curve,
    /// The viscosity μ, which is constant if there is no curve.
    pub viscosity: Option<Curve>,
}

impl RealGas {
    /// The factors by which storage and flux differ from an ideal gas that matches this one at atmospheric pressure.
    ///
    /// `Z(0) / Z(p)` takes the place of the effective saturation, and `Z(0) μ(0) / (Z(p) μ(p))` takes the place of the
    /// wetting phase's relative permeability.
    pub(super) fn state(&self, pressure: f64) -> SoilState {
        let vacuum = -Fluid::IDEAL_GAS_COMPRESSIBILITY.recip();
        let pressure = pressure.max(vacuum);
        let density = relative_reciprocal(&self.z_factor, pressure);
        let fluidity = match &self.viscosity {
            Some(viscosity) => relative_reciprocal(viscosity, pressure),
            None => ValueAndDerivative::constant(1.0),
        };
        SoilState {
            effective_saturation: density,
            relative_permeability: [density.times(fluidity), ValueAndDerivative::constant(0.0)],
        }
    }
}

/// `f(0) / f(p)` for a curve f. The value is NaN where f is not positive.
fn relative_reciprocal(curve: &Curve, pressure: f64) -> ValueAndDerivative {
    let value = curve.value(pressure);
    let atmospheric = curve.value(0.0);
    ValueAndDerivative {
        value: if value > 0.0 { atmospheric / value } else { f64::NAN },
        derivative: -atmospheric * curve.derivative(pressure) / (value * value),
    }
}
