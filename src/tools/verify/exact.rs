//! The measures of a case's exact solution at a probe and at the end time, as in `four_at1.exact.spot.pressure`.
//!
//! All are in SI.

use crate::base::error::Result;
use crate::case::Case;
use crate::parallel::World;
use crate::physics::{PHASE_NAMES, Problem, Site, WETTING};
use crate::simulation::{MeshedCase, Simulation};

/// `quantity` is `pressure` or the water `content`. The name of a phase, or `solute`, stands for its manufactured source.
pub(super) fn measure(case: &Case, probe: &str, quantity: &str) -> Result<Option<f64>> {
    Simulation::inspect(case, &World::alone(), |MeshedCase { problem, submeshes, schedule, .. }, probes| {
        let Some(probe) = probes.iter().find(|known| known.name == probe) else { return Ok(None) };
        // The material and the volume are taken from the first cell.
        let site = problem.site(&submeshes[0], 0)?.moved_to(probe.point);
        let cell_volume = submeshes[0].geometry[0].volume;
        if problem.exact[0].value.nonwetting_pressure.is_some() {
            evaluate::<2>(problem, &site, cell_volume, schedule.end, quantity)
        } else {
            evaluate::<1>(problem, &site, cell_volume, schedule.end, quantity)
        }
    })
}

/// Evaluates a quantity of an exact solution with `N` phases.
fn evaluate<const N: usize>(
    problem: &Problem,
    site: &Site,
    cell_volume: f64,
    time: f64,
    quantity: &str,
) -> Result<Option<f64>> {
    let solution = problem.exact_local::<N>(site, time, false)?;
    let sources = problem.exact_sources::<N>(site, cell_volume, &[], time)?;
    Ok(match (quantity, problem.solute()) {
        ("pressure", _) => Some(solution.unknowns.iter().sum()),
        ("content", _) => solution.content.map(|(content, _)| problem.medium(site).full_content(WETTING, content)),
        ("solute", Some(solute)) => {
            let [_, source] = problem.exact_solute::<N>(solute, site, cell_volume, &[], time)?;
            Some(source)
        }
        _ => PHASE_NAMES.iter().zip(sources).find(|(name, _)| **name == quantity).map(|(_, source)| source),
    })
}
