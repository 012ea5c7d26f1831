//! Flow of two immiscible phases that share the pores, with the capillary pressure `p_c = p_n − p_w`:
//!
//! ```text
//! ∂θ_w/∂t − ∇·(m_w K (∇p_w − ρ_w g)) = q_w
//! ∂θ_n/∂t − ∇·(m_n K (∇p_n − ρ_n g)) = q_n,     θ_w + θ_n = φ,     θ_w = φ S(p_c)
//! ```
//!
//! The unknowns are the wetness, which is `−p_c` in soil with capillarity, and `p_n`.

use super::Definition;
use crate::physics::{Dual, FaceMobility, Medium, Phase};

pub(super) const DEFINITION: Definition = Definition {
    name: "two-phase",
    label: 1,
    phases: 2,
    cost: 3.0,
    is_porous_medium: true,
    drains: true,
    face_mobility: FaceMobility::Upwind,
};

/// Stops the wetness at saturation and keeps `p_w`. The pressure of the absent phase is by convention that at which it would enter.
#[inline]
pub(crate) fn stop_at_saturation(medium: &Medium, wetness: &mut f64, nonwetting_pressure: &mut f64) {
    let saturation_wetness = medium.saturation_wetness();
    if *wetness > saturation_wetness {
        if medium.soil.retention.has_capillarity() {
            *nonwetting_pressure += *wetness - saturation_wetness;
        }
        *wetness = saturation_wetness;
    }
}

/// The mobility with which a well injects a fluid: the total mobility of the phases that it displaces.
pub(crate) fn injection_mobility<const N: usize>(medium: &Medium, fluid: usize, phases: &[Phase<N>; N]) -> Dual<N> {
    let compression = |phase: usize| medium.fluids[phase].relative_density(phases[phase].pressure.value).value;
    (0..N).fold(Dual::default(), |sum, phase| sum + phases[phase].mobility * (compression(fluid) / compression(phase)))
}
