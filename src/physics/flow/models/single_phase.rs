//! Flow of one liquid or gas in pores that never drain, with the compressions b of the fluid and r of the pores:
//!
//! ```text
//! ∂(φ r b + S_s p)/∂t − ∇·(b K (∇p − ρ g) / μ) = q
//! ```
//!
//! The one unknown is the pressure. Its soil has the retention curve `Retention::Saturated`, on which nothing but compression stores.

use super::{Definition, Model};
use crate::material::Fluid;
use crate::physics::{FaceMobility, Problem, WETTING};

pub(super) const DEFINITION: Definition = Definition {
    name: "single-phase",
    label: 2,
    phases: 1,
    cost: 1.0,
    is_porous_medium: true,
    drains: false,
    // There is no front to keep monotone, so the mean of second order serves.
    face_mobility: FaceMobility::Arithmetic,
};

impl Problem {
    /// Whether the mobility is the same everywhere and at any pressure, which makes the equation linear.
    pub fn has_constant_mobility(&self) -> bool {
        self.one_phase_model == Model::SinglePhase && self.fluids[WETTING].compressibility == 0.0
    }
}

/// For a gas, `∫ (ρ / μ) dp` from the atmosphere, divided by the integrand there. The flux is proportional to its gradient.
pub(crate) fn pseudo_pressure(problem: &Problem, pressure: f64) -> Option<f64> {
    const PANELS: u32 = 200;
    let fluid = &problem.fluids[WETTING];
    if problem.one_phase_model != Model::SinglePhase || fluid.compressibility != Fluid::IDEAL_GAS_COMPRESSIBILITY {
        return None;
    }
    let soil = &problem.materials[0].value.soil;
    let integrand =
        |pressure: f64| fluid.relative_density(pressure).value * soil.at(pressure).relative_permeability[WETTING].value;
    let width = pressure / f64::from(PANELS);
    let simpson = |panel: u32| {
        [(0.0, 1.0), (0.5, 4.0), (1.0, 1.0)]
            .map(|(place, weight)| weight * integrand((f64::from(panel) + place) * width))
    };
    Some((0..PANELS).flat_map(simpson).sum::<f64>() * width / 6.0)
}
