//! Cuts a mesh into subdomains and deals them out to the ranks.
//!
//! Every cell has a *class*, which says its model and the part of the domain that the case has put it in. A subdomain
//! holds cells of one class only, and the classes share the subdomains by their cost. Subdomains are numbered class by
//! class, and each rank gets a consecutive block of them.

mod archive;
mod bisection;
mod exchange;
mod global_id;
mod graph_partition;
mod numbering;
mod state;
mod subdomain_mesh;

pub(crate) use archive::{CheckpointArchive, Storable};
pub(crate) use exchange::{Exchange, Link};
pub(crate) use global_id::{DofLocation, GlobalDofId};
pub(crate) use state::{State, migrate};
pub(crate) use subdomain_mesh::{Halo, SubdomainMesh};

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::mesh::{BoxMesh, Membership, Mesh, MeshSource};
use crate::parallel::World;

/// What to cut a mesh into.
pub(crate) struct PartitionRequest<'a> {
    /// The number of subdomains. It is raised to the number of classes present, and lowered to the number of cells.
    pub subdomains: usize,
    pub halo: Halo,
    /// The work for one cell of each class.
    pub costs: &'a [f64],
    /// Gives the class of a cell from its centre and its groups.
    pub classify: &'a dyn Fn(Vector, Membership) -> Result<usize>,
}

/// A mesh that has been cut, as one rank sees it.
#[derive(Default)]
pub(crate) struct Decomposition {
    /// The class of every subdomain.
    pub classes: Vec<usize>,
    /// This rank's subdomains.
    pub submeshes: Vec<SubdomainMesh>,
}

impl Decomposition {
    /// Cuts a box along planes. Each rank generates its own subdomains, and none sees the whole mesh.
    pub fn of_box(world: &World, mesh: &BoxMesh, request: &PartitionRequest) -> Result<Self> {
        let bisection = bisection::Bisection::new(world, mesh, request)?;
        let submeshes = world.block(bisection.classes.len()).map(|subdomain| {
            let cells = bisection.cells_of(subdomain)?;
            SubdomainMesh::extract(mesh, subdomain, request.halo, cells, |cell| bisection.subdomain_of(cell))
        });
        let submeshes = world.agree(submeshes.collect())?;
        Ok(Self::new(bisection.classes, submeshes))
    }

    /// Cuts with METIS a mesh that the root alone holds, and sends the subdomains to their ranks.
    pub fn of_mesh(world: &World, mesh: Option<&Mesh>, request: &PartitionRequest) -> Result<Self> {
        let on_root = mesh.map(|mesh| Self::of_whole_mesh(mesh, request)).transpose();
        let Self { classes, submeshes } = world.agree(on_root)?.unwrap_or_default();
        let classes = world.broadcast_value(classes);
        let addressed =
            submeshes.into_iter().map(|submesh| (world.block_owner(submesh.subdomain, classes.len()), submesh));
        let submeshes = world.all_to_all(addressed);
        Ok(Self::new(classes, submeshes))
    }

    /// All subdomains of a mesh, before they are dealt out.
    fn of_whole_mesh(mesh: &Mesh, request: &PartitionRequest) -> Result<Self> {
        let (classes, cells_by_subdomain) = graph_partition::partition(mesh, request)?;
        let mut subdomain_of = vec![0; mesh.cell_count()];
        for (subdomain, cells) in cells_by_subdomain.iter().enumerate() {
            for &cell in cells {
                subdomain_of[cell] = subdomain;
            }
        }
        let submeshes = cells_by_subdomain.into_iter().enumerate().map(|(subdomain, cells)| {
            SubdomainMesh::extract(mesh, subdomain, request.halo, cells, |cell| Ok(subdomain_of[cell]))
        });
        Ok(Self { classes, submeshes: submeshes.collect::<Result<_>>()? })
    }

    /// Numbers the cells of this rank, halos included, subdomain after subdomain.
    fn new(classes: Vec<usize>, mut submeshes: Vec<SubdomainMesh>) -> Self {
        let mut next_cell = 0;
        for submesh in &mut submeshes {
            submesh.first_on_rank = next_cell;
            next_cell += submesh.mesh.cells.len();
        }
        Self { classes, submeshes }
    }
}

impl PartitionRequest<'_> {
    /// How many subdomains each class gets, given the number of cells in each.
    ///
    /// Every class that has cells gets one. Each further subdomain goes to the class with the most work per subdomain.
    fn shares(&self, cells: &[usize]) -> Vec<usize> {
        let mut shares: Vec<usize> = cells.iter().map(|&count| count.min(1)).collect();
        let classes_present: usize = shares.iter().sum();
        let subdomains = self.subdomains.min(cells.iter().sum());
        for _ in classes_present..subdomains {
            let load = |class: usize| self.costs[class] * cells[class] as f64 / shares[class] as f64;
            let divisible = (0..cells.len()).filter(|&class| shares[class] < cells[class]);
            if let Some(most_loaded) = divisible.max_by(|&a, &b| load(a).total_cmp(&load(b))) {
                shares[most_loaded] += 1;
            }
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_is_in_one_subdomain_of_its_class() {
        let grid = BoxMesh::new(Vector::ZERO, Vector([1.0, 0.0, 1.0]), &[13, 9]);
        let stored = Mesh {
            dimension: 2,
            axisymmetric: false,
            points: (0..grid.point_count()).map(|point| grid.point(point as u32)).collect(),
            cells: (0..grid.cell_count()).map(|cell| grid.cell(cell)).collect(),
        };
        let class_at = |centre: Vector| usize::from((centre - Vector([0.5, 0.0, 0.5])).length() < 0.3);
        for (subdomains, expected) in [(1, 2), (3, 3), (7, 7), (40, 40), (116, 116), (500, 117)] {
            let request = PartitionRequest {
                subdomains,
                halo: Halo::Corners,
                costs: &[1.0, 3.0],
                classify: &|centre, _| Ok(class_at(centre)),
            };
            let world = World::alone();
            for cut in [
                Decomposition::of_box(&world, &grid, &request),
                Decomposition::of_mesh(&world, Some(&stored), &request),
            ] {
                let Decomposition { classes, submeshes } = cut.unwrap();
                assert_eq!(classes.len(), expected);
                let mut cells = Vec::new();
                for submesh in &submeshes {
                    let owned = &submesh.global_cells[..submesh.owned];
                    assert!(!owned.is_empty());
                    assert!(owned.iter().all(|&cell| class_at(grid.centre(cell)) == classes[submesh.subdomain]));
                    cells.extend_from_slice(owned);
                    for halo in submesh.owned..submesh.global_cells.len() {
                        let owner = &submeshes[submesh.owner(halo)];
                        assert!(owner.global_cells[..owner.owned].contains(&submesh.global_cells[halo]));
                    }
                }
                cells.sort_unstable();
                assert!(cells.into_iter().eq(0..117));
            }
        }
    }

    #[test]
    fn costly_cells_get_more_subdomains() {
        let request =
            PartitionRequest { subdomains: 8, halo: Halo::Layers(1), costs: &[1.0, 3.0], classify: &|_, _| Ok(0) };
        assert_eq!(request.shares(&[100, 100]), [2, 6]);
        assert_eq!(request.shares(&[100, 0]), [8, 0]);
    }
}
