//! The measures of mixed and meshless operators that need no run, as in `lattice.operator.moment.middle`.
//!
//! All are in SI.

use std::f64::consts::TAU;

use crate::base::error::Result;
use crate::case::{Case, Probe};
use crate::discretization::{DiscretizationKind, Mixed, ParticleCloud, cell_matrix, kernel};
use crate::parallel::World;
use crate::simulation::{MeshedCase, Simulation};

/// A probe names the particle that lies within this distance of it [m].
const PROBE_TOLERANCE: f64 = 1e-9;

/// Returns `None` for a name that is not known, or that does not apply to the case's discretisation.
pub(super) fn measure(case: &Case, name: &[&str]) -> Result<Option<f64>> {
    let alone = World::alone();
    match *name {
        ["asymmetry"] => Ok(Some(Simulation::new(case, &alone)?.asymmetry())),
        ["holder_l"] => Ok(Simulation::new(case, &alone)?.holder_l()),
        ["kernel_mass", dimension] => Ok(dimension.parse().ok().map(kernel_mass)),
        _ => Simulation::inspect(case, &alone, |meshed, probes| match (meshed.plan.kind, name) {
            (DiscretizationKind::Mixed(method), ["entry", index]) => first_cell_matrix_entry(meshed, method, index),
            _ => measure_meshless(meshed, probes, name),
        }),
    }
}

/// An entry of the first cell's matrix in a mixed method. The `index` counts row by row.
fn first_cell_matrix_entry(meshed: MeshedCase, method: Mixed, index: &str) -> Result<Option<f64>> {
    let submesh = &meshed.submeshes[0];
    let permeability = meshed.problem.permeability(&meshed.problem.site(submesh, 0)?)?;
    let matrix = cell_matrix(method, &submesh.mesh, &submesh.mesh.cells[0], &permeability);
    Ok(index.parse().ok().and_then(|index: usize| matrix.get(index).copied()))
}

/// The integral of the meshless kernel over its support of radius 2, by Simpson's rule. The kernel vanishes at the last
/// node, which is therefore left out.
fn kernel_mass(dimension: usize) -> f64 {
    const INTERVALS: u32 = 4000;
    const SUPPORT: f64 = 2.0;
    let sphere_surface = |radius: f64| match dimension {
        1 => 2.0,
        2 => TAU * radius,
        _ => 2.0 * TAU * radius * radius,
    };
    let term = |node: u32| {
        let radius = SUPPORT * f64::from(node) / f64::from(INTERVALS);
        let simpson_weight = if node == 0 { 1 } else { 2 + 2 * (node % 2) };
        sphere_surface(radius) * kernel(radius, dimension).value * f64::from(simpson_weight)
    };
    (0..INTERVALS).map(term).sum::<f64>() * SUPPORT / (3.0 * f64::from(INTERVALS))
}

/// The meshless operator applied to the exact solution: its `least` or `most` over all particles, or its value `at` a
/// probe. Also, at a probe, the least eigenvalue of the second `moment` and the length of the first moment, the `lean`.
fn measure_meshless(meshed: MeshedCase, probes: &[Probe], name: &[&str]) -> Result<Option<f64>> {
    let MeshedCase { problem, plan, submeshes, .. } = meshed;
    let DiscretizationKind::Meshless(operator) = plan.kind else { return Ok(None) };
    let submesh = &submeshes[0];
    let cloud = ParticleCloud::new(problem, plan, submesh)?;
    let mut exact_pressures = Vec::new();
    for cell in 0..submesh.owned {
        let [pressure, ..] = problem.exact_unknowns::<1>(&problem.site(submesh, cell)?, problem.start)?;
        exact_pressures.push(pressure);
    }

    let apply_at = |cell: usize| -> Result<f64> {
        let row = cloud.row(operator, cell)?;
        Ok(row.into_iter().map(|(other, weight)| weight * (exact_pressures[other] - exact_pressures[cell])).sum())
    };
    let apply_everywhere = || (0..submesh.owned).map(apply_at).collect::<Result<Vec<f64>>>();
    let particle_at = |probe: &str| {
        let point = probes.iter().find(|known| known.name == probe)?.point;
        (0..submesh.owned).find(|&cell| (submesh.geometry[cell].centre - point).length() < PROBE_TOLERANCE)
    };
    Ok(match *name {
        ["least"] => apply_everywhere()?.into_iter().reduce(f64::min),
        ["most"] => apply_everywhere()?.into_iter().reduce(f64::max),
        [kind, probe] => {
            let Some(cell) = particle_at(probe) else { return Ok(None) };
            match kind {
                "at" => Some(apply_at(cell)?),
                "moment" => Some(cloud.particle(cell)?.second_moment.least_eigenvalue(2)),
                "lean" => Some(cloud.particle(cell)?.first_moment.length()),
                _ => None,
            }
        }
        _ => None,
    })
}
