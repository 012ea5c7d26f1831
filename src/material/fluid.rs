//! The density and the viscosity of a fluid.

use super::ValueAndDerivative;

/// A fluid whose density is linear in its pressure, like an ideal gas: `ρ = ρ₀ (1 + c p)`.
///
/// Amounts of fluid are counted as volumes at atmospheric pressure, where p = 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fluid {
    /// The density ρ₀ at atmospheric pressure [kg/m³].
    pub density: f64,
    /// The dynamic viscosity [Pa s].
    pub viscosity: f64,
    /// c [1/Pa].
    pub compressibility: f64,
}

impl Fluid {
    pub const WATER: Self = Self { density: 1000.0, viscosity: 1e-3, compressibility: 0.0 };
    pub const AIR: Self = Self { density: 1.2, viscosity: 1.8e-5, compressibility: 0.0 };
    /// The compressibility of an ideal gas: the inverse of the standard atmosphere [1/Pa].
    pub const IDEAL_GAS_COMPRESSIBILITY: f64 = 1.0 / 101_325.0;

    /// The relative density ρ/ρ₀ at a pressure, and its derivative with respect to the pressure.
    ///
    /// Towards a vacuum the straight line continues smoothly as a hyperbola, so that the density stays positive.
    #[inline]
    pub fn relative_density(&self, pressure: f64) -> ValueAndDerivative {
        /// The relative density below which the hyperbola holds.
        const NEAR_VACUUM: f64 = 0.01;
        let linear = 1.0 + self.compressibility * pressure;
        if linear >= NEAR_VACUUM {
            return ValueAndDerivative { value: linear, derivative: self.compressibility };
        }
        let decay = NEAR_VACUUM / (2.0 * NEAR_VACUUM - linear);
        ValueAndDerivative { value: NEAR_VACUUM * decay, derivative: self.compressibility * decay * decay }
    }

    /// The hydrostatic pressure `(exp(c ρ₀ g d) − 1) / c` at a depth d, given `incompressible_pressure = ρ₀ g d` [Pa].
    pub fn hydrostatic_pressure(&self, incompressible_pressure: f64) -> f64 {
        if self.compressibility == 0.0 {
            incompressible_pressure
        } else {
            (self.compressibility * incompressible_pressure).exp_m1() / self.compressibility
        }
    }
}
