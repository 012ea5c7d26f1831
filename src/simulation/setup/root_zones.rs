//! Finds for each root zone its area of ground, and the integral of its root density.

use crate::base::error::{Error, Result};
use crate::mesh::{MeshSource, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Entry, Problem, Roots};

/// Sums over the cells of a root zone.
#[derive(Default)]
struct RootZoneSums {
    cells: f64,
    /// The integral of the root density.
    density: f64,
    /// The area of the cells' boundary faces as seen from above [m²].
    ground_area: f64,
}

/// Fills in the total density of each root zone, and its area unless the case gives that.
pub(in crate::simulation) fn measure(world: &World, problem: &mut Problem, submeshes: &[SubdomainMesh]) -> Result<()> {
    for index in 0..problem.roots.len() {
        let own = world.agree(sum_own_cells(problem, &problem.roots[index], submeshes))?;
        let mut totals = [own.cells, own.density, own.ground_area];
        world.sum(&mut totals);
        let [cells, density, ground_area] = totals;

        let Entry { place, value: roots, .. } = &mut problem.roots[index];
        let area = *roots.area.get_or_insert(if problem.dimension == 1 { 1.0 } else { ground_area });
        roots.total_density = density;
        let refuse = |cause: &str| Err(Error::input(format!("{place}: {cause}")));
        if cells == 0.0 {
            return refuse("this entry matches no cell");
        }
        if density == 0.0 {
            return refuse("the density is zero in all its cells");
        }
        if area == 0.0 {
            return refuse("its cells have no boundary that faces upwards; give the `area` of ground that transpires");
        }
    }
    Ok(())
}

fn sum_own_cells(problem: &Problem, roots: &Entry<Roots>, submeshes: &[SubdomainMesh]) -> Result<RootZoneSums> {
    let mut sums = RootZoneSums::default();
    for submesh in submeshes {
        for (cell, geometry) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry) {
            if !problem.selects(&roots.selector, geometry.centre, cell.membership)? {
                continue;
            }
            sums.cells += 1.0;
            sums.density += geometry.volume * roots.value.density_at(problem, geometry.centre)?;
            for (side, beyond) in cell.sides().iter().enumerate() {
                if matches!(beyond, Side::Boundary(_)) {
                    let face = submesh.mesh.face_geometry(cell, side);
                    sums.ground_area += problem.elevation(face.normal).max(0.0) * submesh.mesh.thickness(face.centre);
                }
            }
        }
    }
    Ok(sums)
}
