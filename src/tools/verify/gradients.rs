//! The measures of the discrete gradients of a two-phase solution by the O-method, as in `distorted16.gradients.wetting`.
//!
//! All are in SI. They sum over all time steps, so each step must end at an output time.

use super::measures::{SATURATIONS, pressures_by_phase};
use crate::base::error::Result;
use crate::case::Case;
use crate::discretization::{CornerGradient, corner_gradients};
use crate::parallel::World;
use crate::physics::{NONWETTING, PHASE_NAMES, Site, WETTING};
use crate::simulation::{MeshedCase, Output, Simulation};

/// The errors of the pressure gradients, and the discrete energy estimate.
pub(super) struct GradientNorms {
    /// By phase, `∫∫ |K ∇e|² dx dt` for the error e of its pressure.
    squared_errors: [f64; 2],
    /// By phase, `∫∫ λ |K ∇e|² dx dt` with its mobility λ.
    weighted_squared_errors: [f64; 2],
    /// The energy D that flow and dynamic capillarity have dissipated.
    dissipated_energy: f64,
    /// The capillary energy E that has been released.
    released_energy: f64,
    /// The largest `(D − E) / E` after any step.
    energy_excess: f64,
}

/// The solution in all cells at one time, in the mesh's order of cells.
struct GatheredState {
    time: f64,
    /// By phase, and then by cell.
    pressures: [Vec<f64>; 2],
    saturations: Vec<f64>,
}

impl GatheredState {
    fn new(output: &Output, world: &World) -> Self {
        let gather = |own: &[f64]| world.all_gather(own.to_vec()).concat();
        Self {
            time: output.time,
            pressures: pressures_by_phase(&output.state).map(gather),
            saturations: gather(&output.state[SATURATIONS]),
        }
    }
}

impl GradientNorms {
    /// Every rank gathers the whole solution, and does all the rest alone.
    pub fn new(case: &Case, outputs: &[Output], world: &World) -> Result<Self> {
        let states: Vec<_> = outputs.iter().map(|output| GatheredState::new(output, world)).collect();
        Simulation::inspect(case, &World::alone(), |meshed, _| {
            let submesh = &meshed.submeshes[0];
            let sites =
                (0..submesh.owned).map(|cell| meshed.problem.site(submesh, cell)).collect::<Result<Vec<_>>>()?;
            let mut norms = Self {
                squared_errors: [0.0; 2],
                weighted_squared_errors: [0.0; 2],
                dissipated_energy: 0.0,
                released_energy: 0.0,
                energy_excess: f64::MIN,
            };
            for (old, new) in states.iter().zip(&states[1..]) {
                for phase in [WETTING, NONWETTING] {
                    norms.add_flow(meshed, &sites, phase, old, new)?;
                }
                norms.add_capillarity(meshed, &sites, old, new);
                let excess = (norms.dissipated_energy - norms.released_energy) / norms.released_energy;
                norms.energy_excess = norms.energy_excess.max(excess);
            }
            Ok(norms)
        })
    }

    /// Adds one step's errors of a phase's gradient, and the energy `Δt ∫ λ ∇p · K ∇p dx` that its flow dissipates.
    fn add_flow(
        &mut self,
        meshed: MeshedCase,
        sites: &[Site],
        phase: usize,
        old: &GatheredState,
        new: &GatheredState,
    ) -> Result<()> {
        let MeshedCase { problem, plan, submeshes, .. } = meshed;
        let submesh = &submeshes[0];
        let step = new.time - old.time;

        let mut mobilities_and_pressures = Vec::new();
        for (site, &cell) in sites.iter().zip(&submesh.global_cells) {
            let medium = problem.medium(site);
            let pressure_difference = medium.difference_at(new.saturations[cell]);
            let mobility = medium.phases([pressure_difference, 0.0])[phase].mobility.value;
            mobilities_and_pressures.push([mobility, new.pressures[phase][cell]]);
        }
        let exact_pressure = |site: &Site| {
            let [difference, nonwetting, _] = problem.exact_unknowns::<2>(site, new.time)?;
            Ok(nonwetting + if phase == WETTING { difference } else { 0.0 })
        };
        corner_gradients(problem, plan, submesh, &mobilities_and_pressures, exact_pressure, |corner| {
            let CornerGradient { cell, volume, permeability, numerical, exact } = corner;
            let [mobility, _] = mobilities_and_pressures[cell];
            let error = permeability.times(numerical - exact);
            let squared_error = step * volume * error.dot(error);
            self.squared_errors[phase] += squared_error;
            self.weighted_squared_errors[phase] += squared_error * mobility;
            self.dissipated_energy += step * volume * mobility * numerical.dot(permeability.times(numerical));
        })
    }

    /// Adds the energy `∫ φ τ (ΔS)² / Δt dx` that dynamic capillarity dissipates in one step, and the capillary energy
    /// `∫ φ ∫ p_c dS dx` that the step releases.
    fn add_capillarity(&mut self, meshed: MeshedCase, sites: &[Site], old: &GatheredState, new: &GatheredState) {
        let submesh = &meshed.submeshes[0];
        let step = new.time - old.time;
        for ((site, &cell), geometry) in sites.iter().zip(&submesh.global_cells).zip(&submesh.geometry) {
            let medium = meshed.problem.medium(site);
            let pore_volume = geometry.volume * site.pores.porosity;
            let old_saturation = old.saturations[cell];
            let new_saturation = new.saturations[cell];
            let change = new_saturation - old_saturation;
            let tau = medium.capillarity.dynamic.as_ref().map_or(0.0, |tau| tau.value(new_saturation));
            self.dissipated_energy += pore_volume * tau * change.powi(2) / step;

            // Simpson's rule for the pressure difference, which is −p_c.
            let simpson_sum = medium.difference_at(old_saturation)
                + 4.0 * medium.difference_at(old_saturation.midpoint(new_saturation))
                + medium.difference_at(new_saturation);
            self.released_energy -= pore_volume * change * simpson_sum / 6.0;
        }
    }

    pub fn measure(&self, name: &[&str]) -> Option<f64> {
        let phase_index = |phase: &str| PHASE_NAMES.iter().position(|known| *known == phase);
        match *name {
            ["energy_excess"] => Some(self.energy_excess),
            [phase] => Some(self.squared_errors[phase_index(phase)?].sqrt()),
            [phase, "weighted"] => Some(self.weighted_squared_errors[phase_index(phase)?].sqrt()),
            _ => None,
        }
    }
}
