//! Checks that the pressures and the normal fluxes of an exact solution are continuous across the faces of the mesh.
//!
//! No source can make up for a jump between two cells, so the errors against such formulas do not vanish under
//! refinement.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::mesh::{MeshSource, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{NONWETTING, PHASE_NAMES, Problem, Site, pad_to_two_phases, unknowns_for_model};

/// Each side of a face is evaluated this far from the face, as a share of the way to the centre of its cell.
const OFFSET: f64 = 1e-7;
/// A jump above this share of the largest value is worth a warning.
const NOTABLE_JUMP: f64 = 1e-4;

/// The largest jump of one quantity so far, and the scale to compare it with.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct LargestJump {
    largest_value: f64,
    jump: f64,
    point: Vector,
}

impl LargestJump {
    fn include(&mut self, value: f64, jump: f64, point: Vector) {
        self.largest_value = self.largest_value.max(value);
        if jump.abs() > self.jump {
            self.jump = jump.abs();
            self.point = point;
        }
    }
}

/// The largest jumps on one rank, by phase.
#[derive(Default, Serialize, Deserialize)]
struct ExactSolutionJumps {
    pressures: [LargestJump; 2],
    normal_fluxes: [LargestJump; 2],
}

/// The exact solution on one side of a face, by phase.
struct OneSidedLimit {
    pressures: [f64; 2],
    fluxes: [Vector; 2],
}

/// A warning if the exact solution jumps at the `end` of the run [s].
pub(in crate::simulation) fn warning(
    world: &World,
    problem: &Problem,
    plan: &Plan,
    submeshes: &[SubdomainMesh],
    end: f64,
) -> Option<String> {
    let place = &problem.exact.first()?.place;
    let mut own = ExactSolutionJumps::default();
    // A formula without a value is left for the run to report.
    let _ = submeshes.iter().try_for_each(|submesh| own.add_faces(problem, plan, submesh, end));
    let by_rank = world.all_gather(own);

    let pressures: Vec<_> = by_rank.iter().map(|jumps| jumps.pressures).collect();
    let normal_fluxes: Vec<_> = by_rank.iter().map(|jumps| jumps.normal_fluxes).collect();
    for (quantity, by_rank) in [("pressure", pressures), ("normal flux", normal_fluxes)] {
        for (phase, phase_name) in PHASE_NAMES.iter().enumerate() {
            let of_phase = by_rank.iter().map(|by_phase| by_phase[phase]);
            let largest_value = of_phase.clone().map(|found| found.largest_value).fold(0.0, f64::max);
            let worst = of_phase.max_by(|a, b| a.jump.total_cmp(&b.jump))?;
            if worst.jump > NOTABLE_JUMP * largest_value {
                let point = problem.units.show_point(worst.point, problem.dimension);
                return Some(format!(
                    "{place}: this is no solution, since its {phase_name} {quantity} jumps at {point}; the errors will not vanish"
                ));
            }
        }
    }
    None
}

impl ExactSolutionJumps {
    fn add_faces(&mut self, problem: &Problem, plan: &Plan, submesh: &SubdomainMesh, time: f64) -> Result<()> {
        let mesh = &submesh.mesh;
        let sites = (0..mesh.cells.len()).map(|cell| problem.site(submesh, cell)).collect::<Result<Vec<_>>>()?;
        let phases_in = |cell: usize| plan.roles[submesh.owner(cell)].model.phases();
        for (cell, side, beyond) in submesh.sides() {
            let Side::Cell(neighbour) = beyond else { continue };
            let neighbour = neighbour as usize;
            let face = mesh.face_geometry(&mesh.cells[cell], side);
            let limit_from = |cell: usize| {
                let near_face = sites[cell].moved_to(face.centre + (sites[cell].point - face.centre) * OFFSET);
                let evaluate = if phases_in(cell) == 1 { OneSidedLimit::at::<1> } else { OneSidedLimit::at::<2> };
                evaluate(problem, &near_face, time)
            };
            let inner = limit_from(cell)?;
            let outer = limit_from(neighbour)?;
            let site = &sites[cell];
            for phase in 0..phases_in(cell) {
                let pressure_scale = problem.medium(site).pressure_scale();
                // In a fluid at rest the largest flux is all rounding.
                let least_flux = OFFSET * problem.permeability(site)?.0[2][2] / problem.fluids[phase].viscosity
                    * pressure_scale
                    / (site.point - face.centre).length();
                let pressure_jump = inner.pressures[phase] - outer.pressures[phase];
                // A Richards cell takes whatever nonwetting flux comes.
                let flux_jump = if phase < phases_in(neighbour) {
                    (inner.fluxes[phase] - outer.fluxes[phase]).dot(face.normal) / face.area()
                } else {
                    0.0
                };
                self.pressures[phase].include(
                    inner.pressures[phase].abs().max(pressure_scale),
                    pressure_jump,
                    face.centre,
                );
                self.normal_fluxes[phase].include(inner.fluxes[phase].length().max(least_flux), flux_jump, face.centre);
            }
        }
        Ok(())
    }
}

impl OneSidedLimit {
    /// Evaluates the exact solution for a model with `N` phases.
    fn at<const N: usize>(problem: &Problem, site: &Site, time: f64) -> Result<Self> {
        let unknowns = problem.exact_local::<N>(site, time, false)?.unknowns;
        let phases = problem.medium(site).phases(unknowns_for_model::<N>(unknowns));
        let mut pressures = pad_to_two_phases(phases.map(|phase| phase.pressure.value));
        if N == 1 {
            pressures[NONWETTING] = problem.resting_pressure(site.point);
        }
        Ok(Self { pressures, fluxes: pad_to_two_phases(problem.exact_fluxes::<N>(site, time)?) })
    }
}
