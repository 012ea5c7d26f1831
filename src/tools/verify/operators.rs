//! The figures of mixed and meshless operators that need no run, as in `lattice.operator.moment.middle`. All are in SI.

use crate::base::error::Result;
use crate::case::{Case, Probe};
use crate::discretization::{Cloud, DiscretizationKind, cell_matrix, kernel};
use crate::parallel::World;
use crate::simulation::{MeshedCase, Simulation};

pub(super) fn measure(case: &Case, name: &[&str]) -> Result<Option<f64>> {
    match *name {
        ["asymmetry"] => return Ok(Some(Simulation::new(case, &World::alone())?.asymmetry())),
        ["holder_l"] => return Ok(Simulation::new(case, &World::alone())?.holder_l()),
        ["kernel_mass", dimension] => return Ok(dimension.parse().ok().map(kernel_mass)),
        _ => {}
    }
    Simulation::inspect(case, &World::alone(), |setting @ MeshedCase { problem, plan, submeshes, .. }, probes| {
        match (plan.kind, name) {
            (DiscretizationKind::Mixed(method), ["entry", index]) => {
                let matrix = cell_matrix(
                    method,
                    &submeshes[0].mesh,
                    &submeshes[0].mesh.cells[0],
                    &problem.permeability(&problem.site(&submeshes[0], 0)?)?,
                );
                Ok(index.parse().ok().and_then(|index: usize| matrix.get(index).copied()))
            }
            _ => of_cloud(setting, probes, name),
        }
    })
}

/// By Simpson's rule.
fn kernel_mass(dimension: usize) -> f64 {
    const INTERVALS: u32 = 4000;
    let surface = |radius: f64| {
        [2.0, std::f64::consts::TAU * radius, 2.0 * std::f64::consts::TAU * radius * radius][dimension - 1]
    };
    let term = |index: u32| {
        let radius = 2.0 * f64::from(index) / f64::from(INTERVALS);
        surface(radius) * kernel(radius, dimension).value * f64::from(if index == 0 { 1 } else { 2 + 2 * (index % 2) })
    };
    (0..INTERVALS).map(term).sum::<f64>() * 2.0 / (3.0 * f64::from(INTERVALS))
}

fn of_cloud(
    MeshedCase { problem, plan, submeshes, .. }: MeshedCase,
    probes: &[Probe],
    name: &[&str],
) -> Result<Option<f64>> {
    let (DiscretizationKind::Meshless(operator), submesh) = (plan.kind, &submeshes[0]) else { return Ok(None) };
    let cloud = Cloud::new(problem, plan, submesh)?;
    let exact = (0..submesh.owned)
        .map(|cell| Ok(problem.exact_unknowns::<1>(&problem.site(submesh, cell)?, problem.start)?[0]))
        .collect::<Result<Vec<f64>>>()?;
    let applied = |cell: usize| {
        Ok(cloud
            .row(operator, cell)?
            .into_iter()
            .map(|(other, weight)| weight * (exact[other] - exact[cell]))
            .sum::<f64>())
    };
    let at = |probe: &str| {
        probes.iter().find(|known| known.name == probe).and_then(|probe| {
            (0..submesh.owned).find(|&cell| (submesh.geometry[cell].centre - probe.point).length() < 1e-9)
        })
    };
    Ok(match (name, name.last().and_then(|probe| at(probe))) {
        (["least"], _) => (0..submesh.owned).map(applied).collect::<Result<Vec<_>>>()?.into_iter().reduce(f64::min),
        (["most"], _) => (0..submesh.owned).map(applied).collect::<Result<Vec<_>>>()?.into_iter().reduce(f64::max),
        (["at", _], Some(cell)) => Some(applied(cell)?),
        (["moment", _], Some(cell)) => Some(cloud.particle(cell)?.moments.least_eigenvalue(2)),
        (["lean", _], Some(cell)) => Some(cloud.particle(cell)?.lean.length()),
        _ => None,
    })
}
