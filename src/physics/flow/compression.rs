//! What compressible fluids and rock, and specific storage, hold beyond the contents of rigid pores.
//!
//! With the compressions b of the fluids and r of the pores, the porosity φ, and the residual contents θ_r, whose mass
//! is fixed, the mobile fluids share the volume `V = φ r − Σ θ_r / b`. A phase with the share s of it has the mobile
//! content `s V b`. Specific storage adds `s S_s (p − p_0)` of water above the pressure p_0 at which a vented soil saturates.

use std::array;

use crate::material::ValueAndDerivative;
use crate::physics::{Dual, Medium, NONWETTING, Phase, Pores, WETTING};

impl Medium<'_> {
    pub fn is_compressible<const N: usize>(&self) -> bool {
        self.site.pores.elasticity > 0.0
            || self.rock.compressibility > 0.0
            || self.fluids[..N].iter().any(|fluid| fluid.compressibility > 0.0)
    }

    /// `p − p_0`, or zero if that is negative. In the single-phase model, p itself.
    pub fn overpressure<const N: usize>(&self, water: Dual<N>) -> Dual<N> {
        let retention = &self.soil.retention;
        if retention.is_saturated() {
            return water;
        }
        let excess = water - Dual::constant(if retention.has_capillarity() { retention.wettest() } else { 0.0 });
        if excess.value >= 0.0 { excess } else { Dual::default() }
    }

    /// Unless the slopes are to be `exact`, each phase depends on its own pressure alone, which keeps a matrix symmetric.
    pub fn compressed<const N: usize>(&self, phases: &[Phase<N>; N], exact: bool) -> [Dual<N>; N] {
        let Pores { porosity, residual_water_content, capacity, elasticity } = self.site.pores;
        let residuals = [residual_water_content, porosity - residual_water_content - capacity];
        array::from_fn(|phase| {
            let pressure = |of: usize| Dual {
                value: phases[of].pressure.value,
                ..phases[if exact { of } else { phase }].pressure
            };
            // All of these are counted from their values without compression, which would swamp them.
            let gain = |of: usize| {
                let (fluid, pressure) = (&self.fluids[of], pressure(of));
                let ValueAndDerivative { value, derivative } = fluid.compression(pressure.value);
                pressure.through(ValueAndDerivative {
                    value: if value > 0.5 { fluid.compressibility * pressure.value } else { value - 1.0 },
                    derivative,
                })
            };
            let in_pores = if N == 2 { pressure(NONWETTING) } else { self.overpressure(pressure(WETTING)) };
            let mut room =
                (in_pores - Dual::constant(self.rock.reference_pressure)) * (porosity * self.rock.compressibility);
            for (gain, residual) in (0..N).map(gain).zip(residuals) {
                let compression = 1.0 + gain.value;
                room = room
                    + gain.through(ValueAndDerivative {
                        value: gain.value / compression,
                        derivative: compression.powi(-2),
                    }) * residual;
            }
            let elastic =
                if phase == WETTING { self.overpressure(pressure(WETTING)) * elasticity } else { Dual::default() };
            let content = if exact { phases[phase].content } else { Dual::constant(phases[phase].content.value) };
            let share = content * capacity.recip() + Dual::constant(f64::from(phase == NONWETTING));
            share * (room + (room + Dual::constant(capacity)) * gain(phase) + elastic)
        })
    }
}
