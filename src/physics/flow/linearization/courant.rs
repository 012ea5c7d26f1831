//! The part of the automatic L that stands in for the frozen mobilities.
//!
//! With frozen mobilities, a point lets out what it did at the last iterate, however little it now holds. Where a step flushes
//! it many times, that overshoots as an explicit scheme does above its Courant limit: under gravity next to saturation, and where
//! the air is about to vanish. So the L of a node with the volume V grows with its Courant number C:
//!
//! ```text
//! L = (1 + C) θ′ + 0.3 f_n (Q_w / V) (1 − k_w) / (w_s − w),     C = (3 f_n Q_w / θ_w + 1.7 f_w Q_n / θ_n) / V
//! ```
//!
//! Q is the volume of a phase that leaves the node during the step, θ its mobile content and f its share of the conductance;
//! Richards has `f_n = 1`. C takes what leaves to be proportional to a power of what is there. The second term is for fine soils,
//! which lose much of their relative permeability k_w before they lose any water: it is the chord from the wetness w to saturation
//! at w_s. Only values of the mobilities enter, and only the storage term of the matrix changes.

use super::{Linearization, Storage};
use crate::physics::{FluxCoefficients, Medium, Phase, WETTING};

/// The powers of their contents with which the mobilities of the wetting and the nonwetting phase are taken to grow.
const POWERS: [f64; 2] = [3.0, 1.7];
/// Next to saturation, the slope of van Genuchten's permeability is `n − 1` times its chord.
const CHORD_WEIGHT: f64 = 0.3;

impl Medium<'_> {
    /// `V (L − θ′)` [m³/Pa] at a node with this `wetness` and these `phases`, whose fluxes have these `coefficients`. It is zero
    /// for any other L.
    #[inline]
    pub fn courant_storage<const N: usize>(
        &self,
        linearization: &Linearization,
        wetness: f64,
        phases: &[Phase<N>; N],
        coefficients: &[FluxCoefficients; N],
    ) -> f64 {
        let Storage::Stabilized { courant_factor, .. } = linearization.storage else { return 0.0 };
        let suction = self.saturation_wetness() - wetness;
        if suction <= 0.0 || self.soil.retention.is_single_phase() {
            return 0.0;
        }
        let water_content = phases[WETTING].content;
        let total_conductance: f64 = coefficients.iter().map(|phase| phase.conductance).sum();
        let mut storage = 0.0;
        for (index, (phase, coefficients)) in phases.iter().zip(coefficients).enumerate() {
            let outflow = coefficients.outflow * phase.mobility.value;
            let content = phase.content.value + if index == WETTING { 0.0 } else { self.site.pores.mobile_content };
            if outflow > 0.0 && content > 0.0 {
                // The share by which the outflow is taken to change per pascal.
                let mut sensitivity = POWERS[index] * water_content.derivatives[0] / content;
                if index == WETTING {
                    let permeability = (phase.mobility.value * self.fluids[WETTING].viscosity).min(1.0);
                    sensitivity += CHORD_WEIGHT * (1.0 - permeability) / suction;
                }
                let share_of_other = if N == 1 { 1.0 } else { 1.0 - coefficients.conductance / total_conductance };
                storage += share_of_other * outflow * sensitivity;
            }
        }
        courant_factor * storage
    }
}
