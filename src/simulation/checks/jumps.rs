//! Checks that the formulas of an exact solution fit together. No source can make up for a jump between two cells.

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::mesh::{MeshSource, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{NONWETTING, PHASE_NAMES, Problem, Site, narrow, widen};

/// Each side is looked at this far from the face, as a share of the way to its centre.
const OFFSET: f64 = 1e-7;
/// Relative to the largest value.
const NOTABLE_JUMP: f64 = 1e-4;

/// For the pressures and then the fluxes of both phases: the largest value, the largest jump, and where that is.
type Extremes = [(f64, f64, Vector); 4];

/// Looks at the end of the run. A formula without a value is left for the run to report.
pub(in crate::simulation) fn warning(
    world: &World,
    problem: &Problem,
    plan: &Plan,
    submeshes: &[SubdomainMesh],
    end: f64,
) -> Option<String> {
    let place = &problem.exact.first()?.place;
    let mut own = Extremes::default();
    let _ = submeshes.iter().try_for_each(|submesh| scan(problem, plan, submesh, end, &mut own));
    let all = world.gather(own);
    (0..4).find_map(|index| {
        let largest = all.iter().map(|extremes| extremes[index].0).fold(0.0, f64::max);
        let (_, jump, point) = all.iter().map(|extremes| extremes[index]).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let (what, point) =
            (["pressure", "normal flux"][index / 2], problem.units.show_point(point, problem.dimension));
        (jump > NOTABLE_JUMP * largest).then(|| {
            format!(
                "{place}: this is no solution, since its {} {what} jumps at {point}; the errors will not vanish",
                PHASE_NAMES[index % 2]
            )
        })
    })
}

fn scan(problem: &Problem, plan: &Plan, submesh: &SubdomainMesh, time: f64, extremes: &mut Extremes) -> Result<()> {
    let mesh = &submesh.mesh;
    let sites = (0..mesh.cells.len()).map(|cell| problem.site(submesh, cell)).collect::<Result<Vec<_>>>()?;
    for (cell, side, beyond) in submesh.sides() {
        let Side::Cell(other) = beyond else { continue };
        let (face, cells) = (mesh.face_geometry(&mesh.cells[cell], side), [cell, other as usize]);
        let models = cells.map(|cell| plan.roles[submesh.owner(cell)].model);
        let [here, there] = [0, 1].map(|end| {
            let site = sites[cells[end]].moved_to(face.centre + (sites[cells[end]].point - face.centre) * OFFSET);
            if models[end].phases() == 1 { state::<1>(problem, &site, time) } else { state::<2>(problem, &site, time) }
        });
        let ((pressures, fluxes), (their_pressures, their_fluxes)) = (here?, there?);
        for phase in 0..models[0].phases() {
            let crossing = (fluxes[phase] - their_fluxes[phase]).dot(face.normal) / face.area();
            // Richards takes whatever nonwetting flux comes.
            let crossing = if phase < models[1].phases() { crossing } else { 0.0 };
            let pressure_scale = problem.medium(&sites[cell]).pressure_scale();
            // In a fluid at rest the largest flux is all rounding.
            let least_flux = OFFSET * problem.permeability(&sites[cell])?.0[2][2] / problem.fluids[phase].viscosity
                * pressure_scale
                / (sites[cell].point - face.centre).length();
            let found = [
                (pressures[phase].abs().max(pressure_scale), pressures[phase] - their_pressures[phase]),
                (fluxes[phase].length().max(least_flux), crossing),
            ];
            for (kind, (size, jump)) in found.into_iter().enumerate() {
                let (largest, worst, place) = &mut extremes[2 * kind + phase];
                *largest = largest.max(size);
                if jump.abs() > *worst {
                    (*worst, *place) = (jump.abs(), face.centre);
                }
            }
        }
    }
    Ok(())
}

/// Both pressures and both fluxes.
fn state<const N: usize>(problem: &Problem, site: &Site, time: f64) -> Result<([f64; 2], [Vector; 2])> {
    let phases = problem.medium(site).phases(narrow::<N>(problem.exact_local::<N>(site, time, false)?.unknowns));
    let mut pressures = widen(phases.map(|phase| phase.pressure.value));
    if N == 1 {
        pressures[NONWETTING] = problem.resting_pressure(site.point);
    }
    Ok((pressures, widen(problem.exact_fluxes::<N>(site, time)?)))
}
