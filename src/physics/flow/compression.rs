//! The storage by compressible fluids, compressible rock and specific storage, beyond the contents of rigid pores.
//!
//! Let b be the relative density of a fluid, r the relative volume of the pores, φ the porosity, and θ_r the residual
//! contents, whose mass is fixed. The mobile fluids share the volume
//!
//! ```text
//! V = φ r − Σ θ_r / b
//! ```
//!
//! and a phase with the effective saturation s has the mobile content `s V b`. Specific storage adds `s S_s (p − p_0)`
//! of water above the pressure p_0 at which a soil saturates when its air is at atmospheric pressure.

use std::array;

use crate::material::{Fluid, ValueAndDerivative};
use crate::physics::{Dual, Medium, NONWETTING, Phase, Pores, WETTING};

impl Medium<'_> {
    /// Whether the pores or any of the `N` fluids store by compression.
    pub fn is_compressible<const N: usize>(&self) -> bool {
        self.site.pores.specific_storage > 0.0
            || self.rock.compressibility > 0.0
            || self.fluids[..N].iter().any(|fluid| fluid.compressibility > 0.0)
    }

    /// `max(p − p_0, 0)` for the water pressure p, or p itself in the single-phase model [Pa].
    pub fn overpressure<const N: usize>(&self, water_pressure: Dual<N>) -> Dual<N> {
        let retention = &self.soil.retention;
        if retention.is_single_phase() {
            return water_pressure;
        }
        let saturation_pressure = if retention.has_capillarity() { retention.saturation_wetness() } else { 0.0 };
        let excess = water_pressure - Dual::constant(saturation_pressure);
        if excess.value >= 0.0 { excess } else { Dual::default() }
    }

    /// The content that compression adds to each of the `phases`.
    ///
    /// Without `exact_derivatives`, each phase is differentiated as if it depended on its own pressure alone, which
    /// keeps the matrix symmetric.
    pub fn compressive_storage<const N: usize>(&self, phases: &[Phase<N>; N], exact_derivatives: bool) -> [Dual<N>; N] {
        let Pores { porosity, residual_water_content, mobile_content, specific_storage } = self.site.pores;
        let residual_contents = [residual_water_content, porosity - residual_water_content - mobile_content];
        array::from_fn(|phase| {
            let pressure = |of: usize| Dual {
                value: phases[of].pressure.value,
                derivatives: phases[if exact_derivatives { of } else { phase }].pressure.derivatives,
            };
            // V and b are counted from their values without compression, which would swamp the changes.
            let density_gain = |of: usize| relative_density_gain(&self.fluids[of], pressure(of));
            let pore_pressure = if N == 2 { pressure(NONWETTING) } else { self.overpressure(pressure(WETTING)) };
            let mut volume_gain =
                (pore_pressure - Dual::constant(self.rock.reference_pressure)) * (porosity * self.rock.compressibility);
            for (density_gain, residual_content) in (0..N).map(density_gain).zip(residual_contents) {
                volume_gain = volume_gain + relative_shrinkage(density_gain) * residual_content;
            }
            let elastic_storage = if phase == WETTING {
                self.overpressure(pressure(WETTING)) * specific_storage
            } else {
                Dual::default()
            };
            let content =
                if exact_derivatives { phases[phase].content } else { Dual::constant(phases[phase].content.value) };
            let saturation = content * mobile_content.recip() + Dual::constant(f64::from(phase == NONWETTING));
            let mobile_volume = volume_gain + Dual::constant(mobile_content);
            saturation * (volume_gain + mobile_volume * density_gain(phase) + elastic_storage)
        })
    }
}

/// `b − 1` of a fluid. Where the density is linear in the pressure, it is formed without cancellation.
#[inline]
fn relative_density_gain<const N: usize>(fluid: &Fluid, pressure: Dual<N>) -> Dual<N> {
    let ValueAndDerivative { value: relative_density, derivative } = fluid.relative_density(pressure.value);
    let value = if relative_density > 0.5 { fluid.compressibility * pressure.value } else { relative_density - 1.0 };
    pressure.chain(ValueAndDerivative { value, derivative })
}

/// `1 − 1/b`, the fraction of its volume that a fixed mass of fluid loses, given `b − 1`.
#[inline]
fn relative_shrinkage<const N: usize>(density_gain: Dual<N>) -> Dual<N> {
    let relative_density = 1.0 + density_gain.value;
    let value = density_gain.value / relative_density;
    density_gain.chain(ValueAndDerivative { value, derivative: relative_density.powi(-2) })
}
