//! Finds for each entry of the roots its area of ground, and the integral of its density.

use crate::base::error::{Error, Result};
use crate::mesh::{MeshSource, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Entry, Problem, Roots};

pub(in crate::simulation) fn measure(world: &World, problem: &mut Problem, submeshes: &[SubdomainMesh]) -> Result<()> {
    for index in 0..problem.roots.len() {
        let mut sums = world.agree(own_sums(problem, &problem.roots[index], submeshes))?;
        world.sum(&mut sums);
        let ([cells, density, ground], Entry { place, value: roots, .. }) = (sums, &mut problem.roots[index]);
        let area = *roots.area.get_or_insert(if problem.dimension == 1 { 1.0 } else { ground });
        roots.total_density = density;
        let cause = match (cells, density, area) {
            (0.0, ..) => "this entry matches no cell",
            (_, 0.0, _) => "the density is zero in all its cells",
            (.., 0.0) => "its cells have no boundary that faces upwards; give the `area` of ground that transpires",
            _ => continue,
        };
        return Err(Error::input(format!("{place}: {cause}")));
    }
    Ok(())
}

/// The number of its cells on this rank, the integral of the density, and the boundary of those cells seen from above.
fn own_sums(problem: &Problem, roots: &Entry<Roots>, submeshes: &[SubdomainMesh]) -> Result<[f64; 3]> {
    let mut sums = [0.0; 3];
    for submesh in submeshes {
        for (cell, geometry) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry) {
            if !problem.selects(&roots.selector, geometry.centre, cell.membership)? {
                continue;
            }
            sums[0] += 1.0;
            sums[1] += geometry.volume * roots.value.density_at(problem, geometry.centre)?;
            for side in (0..cell.sides().len()).filter(|&side| matches!(cell.sides()[side], Side::Boundary(_))) {
                let face = submesh.mesh.face_geometry(cell, side);
                sums[2] += problem.elevation(face.normal).max(0.0) * submesh.mesh.thickness(face.centre);
            }
        }
    }
    Ok(sums)
}
