//! The part of the automatic L that stands in for the frozen mobilities.
//!
//! With frozen mobilities, a point lets out what it did at the last iterate, however little it now holds. Where a step flushes
//! it many times, that overshoots as an explicit scheme does above its Courant limit: under gravity next to saturation, and where
//! the air is about to vanish. So the L of a node with the volume V grows with its Courant number C:
//!
//! ```text
//! L = (1 + C) θ′,     C = (f_n κ_w Q_w / θ_w + f_w κ_n Q_n / θ_n) / V,     κ = κ₀ + 0.2 (1 − k_r) / (1 − s)
//! ```
//!
//! Q is the volume of a phase that leaves the node during the step, θ its mobile content, s its effective saturation and f its
//! share of the conductance; Richards has `f_n = 1`. With κ = 1 this is the linearisation of a sink by Patankar (1980): what leaves is proportional to what
//! is there. κ allows for permeabilities that grow faster than s, above all just below saturation. Only values of the mobilities
//! enter, and only the storage term of the matrix changes.

use super::{Linearization, Storage};
use crate::physics::{FluxCoefficients, Medium, Phase, WETTING};

/// κ of the wetting and of the nonwetting phase, without the chord. They are the powers of s that permeabilities have at least.
const LEAST_STEEPNESS: [f64; 2] = [3.0, 1.5];
/// Next to saturation, the chord overrates the steepness of van Genuchten's law by `n / (n − 1)`, which is 12 for clay.
const CHORD_WEIGHT: f64 = 0.2;

impl Medium<'_> {
    /// `V C θ′` [m³/Pa] at a node with these `phases`, whose fluxes have these `coefficients`. It is zero for any other L.
    #[inline]
    pub fn courant_storage<const N: usize>(
        &self,
        linearization: &Linearization,
        phases: &[Phase<N>; N],
        coefficients: &[FluxCoefficients; N],
    ) -> f64 {
        let Storage::Stabilized { courant_factor, .. } = linearization.storage else { return 0.0 };
        if self.soil.retention.is_single_phase() {
            return 0.0;
        }
        let mobile_content = self.site.pores.mobile_content;
        let water_content = phases[WETTING].content;
        let total_conductance: f64 = coefficients.iter().map(|phase| phase.conductance).sum();
        let mut flushed_volume = 0.0;
        for (index, (phase, coefficients)) in phases.iter().zip(coefficients).enumerate() {
            let outflow = coefficients.outflow * phase.mobility.value;
            let content = if index == WETTING { water_content.value } else { mobile_content - water_content.value };
            if outflow > 0.0 && content > 0.0 && content < mobile_content {
                let permeability = (phase.mobility.value * self.fluids[index].viscosity).min(1.0);
                let chord = (1.0 - permeability) * mobile_content / (mobile_content - content);
                let share_of_other = if N == 1 { 1.0 } else { 1.0 - coefficients.conductance / total_conductance };
                let steepness = LEAST_STEEPNESS[index] + CHORD_WEIGHT * chord;
                flushed_volume += share_of_other * steepness * outflow / content;
            }
        }
        courant_factor * flushed_volume * water_content.derivatives[0]
    }
}
