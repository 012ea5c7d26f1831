//! Richards' equation: the air is so mobile that it stays at atmospheric pressure, `p_n = 0`, and needs no balance.
//!
//! ```text
//! ∂θ(p_w)/∂t − ∇·(m_w K (∇p_w − ρ_w g)) = q_w
//! ```
//!
//! The one unknown is the wetness, which here is `p_w`. It goes on rising as the pressure of saturated soil.

use super::Definition;
use crate::physics::{Dual, FaceMobility, Medium, WETTING};

pub(super) const DEFINITION: Definition = Definition {
    name: "richards",
    label: 0,
    phases: 1,
    cost: 1.0,
    is_porous_medium: true,
    drains: true,
    face_mobility: FaceMobility::Upwind,
};

/// `p_n` [Pa], at every height.
pub(crate) const AIR_PRESSURE: f64 = 0.0;

/// The mobility with which a well injects a fluid. The air gives way freely, so the soil around the well is saturated.
pub(crate) fn injection_mobility<const N: usize>(medium: &Medium, fluid: usize) -> Dual<N> {
    Dual::constant(f64::from(fluid == WETTING) / medium.fluids[WETTING].viscosity)
}

/// Kirchhoff's transformation: `∫ m_w dp` between two pressures.
pub(crate) fn mobility_integral(medium: &Medium, from: f64, to: f64) -> f64 {
    medium.soil.kirchhoff_integral(from.min(to), from.max(to)).copysign(to - from) / medium.fluids[WETTING].viscosity
}
