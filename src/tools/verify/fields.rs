//! The figures that need the problem of a run: its exact solution at a probe, and the gradients of a two-phase solution by the O-method.

use crate::base::error::Result;
use crate::case::Case;
use crate::discretization::{CornerGradient, corner_gradients};
use crate::parallel::World;
use crate::physics::{NONWETTING, PHASE_NAMES, Problem, Site, WETTING};
use crate::simulation::{MeshedCase, Output, Simulation};

/// At the end time, in SI: a `pressure`, a water `content`, or the source of a phase or of the `solute`.
pub(super) fn exact(case: &Case, probe: &str, what: &str) -> Result<Option<f64>> {
    Simulation::inspect(case, &World::alone(), |MeshedCase { problem, submeshes, schedule, .. }, probes| {
        let Some(probe) = probes.iter().find(|known| known.name == probe) else { return Ok(None) };
        let site = problem.site(&submeshes[0], 0)?.moved_to(probe.point);
        let at = if problem.exact[0].value.nonwetting_pressure.is_some() { exact_at::<2> } else { exact_at::<1> };
        at(problem, (&site, submeshes[0].geometry[0].volume), schedule.end, what)
    })
}

fn exact_at<const N: usize>(
    problem: &Problem,
    (site, volume): (&Site, f64),
    time: f64,
    what: &str,
) -> Result<Option<f64>> {
    let (local, sources) =
        (problem.exact_local::<N>(site, time, false)?, problem.exact_sources::<N>(site, (volume, &[]), time)?);
    Ok(match (what, &problem.solute) {
        ("pressure", _) => Some(local.unknowns.iter().sum()),
        ("content", _) => local.content.map(|(content, _)| problem.medium(site).full_content(WETTING, content)),
        ("solute", Some(solute)) => Some(problem.exact_solute::<N>(solute, site, (volume, &[]), time)?[1]),
        _ => PHASE_NAMES.iter().zip(sources).find(|(name, _)| **name == what).map(|(_, source)| source),
    })
}

/// In SI, over all steps, each of which must be an output time.
pub(super) struct Gradients {
    /// By phase, `∫∫ |K ∇e|² dt` for the error e, and the same weighted by the mobility.
    errors: [[f64; 2]; 2],
    /// The most by which the energy that has been dissipated exceeds what capillarity has lost, over all that it has lost.
    excess: f64,
}

impl Gradients {
    pub fn new(case: &Case, outputs: &[Output], world: &World) -> Result<Self> {
        let gathered = |values: &[f64], parts: usize| {
            Vec::from_iter((0..parts).map(|part| {
                world.gather(values[part * values.len() / parts..][..values.len() / parts].to_vec()).concat()
            }))
        };
        let states: Vec<_> = outputs
            .iter()
            .map(|output| (output.time, gathered(&output.state[0], 2), gathered(&output.state[1], 1).concat()))
            .collect();
        Simulation::inspect(case, &World::alone(), |MeshedCase { problem, plan, submeshes, .. }, _| {
            let (submesh, mut errors, mut excess, mut lost, mut dissipated) =
                (&submeshes[0], [[0.0; 2]; 2], f64::MIN, 0.0, 0.0);
            let sites = (0..submesh.owned).map(|cell| problem.site(submesh, cell)).collect::<Result<Vec<_>>>()?;
            for ((before, _, old), (time, pressures, saturations)) in states.iter().zip(&states[1..]) {
                let (step, wetness) =
                    (time - before, |site: &Site, saturation| problem.medium(site).difference_at(saturation));
                for phase in [WETTING, NONWETTING] {
                    let state = |(site, &cell): (&Site, &usize)| {
                        [
                            problem.medium(site).phases([wetness(site, saturations[cell]), 0.0])[phase].mobility.value,
                            pressures[phase][cell],
                        ]
                    };
                    let cells: Vec<_> = sites.iter().zip(&submesh.global_cells).map(state).collect();
                    let field = |site: &Site| {
                        problem.exact_unknowns::<2>(site, *time).map(|[difference, nonwetting, _]| {
                            nonwetting + if phase == WETTING { difference } else { 0.0 }
                        })
                    };
                    corner_gradients(
                        (problem, plan, submesh),
                        &cells,
                        field,
                        |CornerGradient { cell, volume, permeability, found, expected }| {
                            let (miss, mobility) = (permeability.times(found - expected), cells[cell][0]);
                            crate::base::slices::add_multiple(
                                &mut errors[phase],
                                step * volume * miss.dot(miss),
                                &[1.0, mobility],
                            );
                            dissipated += step * volume * mobility * found.dot(permeability.times(found));
                        },
                    )?;
                }
                for ((site, &cell), geometry) in sites.iter().zip(&submesh.global_cells).zip(&submesh.geometry) {
                    let ([from, to], pores) = ([old[cell], saturations[cell]], geometry.volume * site.pores.porosity);
                    let tau = problem.medium(site).capillarity.dynamic.as_ref().map_or(0.0, |tau| tau.value(to));
                    dissipated += pores * tau * (to - from).powi(2) / step;
                    lost -= pores
                        * (to - from)
                        * (wetness(site, from) + 4.0 * wetness(site, from.midpoint(to)) + wetness(site, to))
                        / 6.0;
                }
                excess = excess.max((dissipated - lost) / lost);
            }
            Ok(Self { errors, excess })
        })
    }

    pub fn get(&self, name: &[&str]) -> Option<f64> {
        let of = |phase: &str| PHASE_NAMES.iter().position(|known| *known == phase).map(|phase| self.errors[phase]);
        match *name {
            ["energy_excess"] => Some(self.excess),
            [phase] => Some(of(phase)?[0].sqrt()),
            [phase, "weighted"] => Some(of(phase)?[1].sqrt()),
            _ => None,
        }
    }
}
