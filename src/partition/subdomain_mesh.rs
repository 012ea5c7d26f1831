//! The part of the mesh that one subdomain holds: its own cells, and a halo of cells of other subdomains.

use std::collections::{BTreeSet, HashSet};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::numbering::{RunLengthIndex, morton_order};
use crate::base::error::Result;
use crate::mesh::{Cell, CellGeometry, Mesh, MeshSource, Side};

/// The size of the cache of recently seen nodes. A prime, so that the strides of a box do not collide.
const NODE_CACHE_SIZE: usize = 4093;

/// Which cells of other subdomains a [`SubdomainMesh`] holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Halo {
    /// The cells that are up to this many faces away from an own cell.
    Layers(usize),
    /// The cells that share a corner with an own cell.
    Corners,
}

/// A subdomain's own cells, in an order that suits the cache, followed by its [`Halo`]. The halo cells and all points
/// keep the order that they have in the whole mesh.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SubdomainMesh {
    pub subdomain: usize,
    pub mesh: Mesh,
    /// The centre and the volume of each cell.
    pub geometry: Vec<CellGeometry>,
    /// The number of own cells.
    pub owned: usize,
    /// The number of the first cell on its rank, which numbers the cells of its subdomains, halos included, one
    /// subdomain after the other.
    pub first_on_rank: usize,
    /// The number of each cell in the whole mesh.
    pub global_cells: Vec<usize>,
    /// The number of each point in the whole mesh.
    pub global_points: Vec<u32>,
    /// The subdomain that owns each halo cell.
    halo_owners: Vec<usize>,
}

/// A face on an interface: between an own cell and a halo cell.
pub(crate) struct InterfaceFace {
    /// The subdomain that owns the halo cell.
    pub neighbour: usize,
    pub cell: usize,
    /// The number of the face among the sides of the own `cell`.
    pub side: usize,
    pub halo_cell: usize,
}

/// Translates the global numbers of a subdomain's own cells into local ones.
struct OwnedNumbering {
    ascending_cells: RunLengthIndex,
    /// The local number of each of the `ascending_cells`.
    local_numbers: Vec<u32>,
}

impl OwnedNumbering {
    /// `order` has the index into `ascending_cells` for each local number.
    fn new(ascending_cells: Vec<usize>, order: Vec<u32>) -> Self {
        let mut local_numbers = vec![0; order.len()];
        for (local, index) in (0..).zip(order) {
            local_numbers[index as usize] = local;
        }
        Self {
            ascending_cells: RunLengthIndex::new(ascending_cells.into_iter().map(|cell| cell as u32)),
            local_numbers,
        }
    }

    #[inline]
    fn contains(&self, global: usize) -> bool {
        self.ascending_cells.find(global as u32).is_some()
    }

    #[inline]
    fn local(&self, global: u32) -> Option<u32> {
        self.ascending_cells.find(global).map(|index| self.local_numbers[index])
    }
}

impl SubdomainMesh {
    /// Copies the `ascending_cells` of a subdomain and their halo out of the whole mesh, and numbers them locally.
    pub(super) fn extract(
        source: &impl MeshSource,
        subdomain: usize,
        halo: Halo,
        ascending_cells: Vec<usize>,
        subdomain_of: impl Fn(usize) -> Result<usize>,
    ) -> Result<Self> {
        let owned = ascending_cells.len();
        let unsorted_geometry: Vec<_> = ascending_cells.iter().map(|&cell| source.geometry_of(cell)).collect();
        let order = morton_order(source, &ascending_cells, &unsorted_geometry);
        let mut geometry: Vec<_> = order.iter().map(|&index| unsorted_geometry[index as usize]).collect();
        let mut global_cells: Vec<_> = order.iter().map(|&index| ascending_cells[index as usize]).collect();
        let numbering = OwnedNumbering::new(ascending_cells, order);
        let mut cells: Vec<_> = global_cells.iter().map(|&cell| source.cell(cell)).collect();

        let halo_cells = find_halo(source, halo, &cells, &global_cells, &numbering);
        cells.extend(halo_cells.iter().map(|&cell| source.cell(cell)));
        geometry.extend(halo_cells.iter().map(|&cell| source.geometry_of(cell)));
        global_cells.extend(halo_cells);

        renumber_neighbours(&mut cells, &numbering, &global_cells[owned..]);
        let global_points = renumber_nodes(&mut cells);
        let points = global_points.iter().map(|&node| source.point(node)).collect();
        let halo_owners = global_cells[owned..].iter().map(|&cell| subdomain_of(cell)).collect::<Result<_>>()?;
        let mesh = Mesh { dimension: source.dimension(), axisymmetric: source.is_axisymmetric(), points, cells };
        Ok(Self { subdomain, mesh, geometry, owned, first_on_rank: 0, global_cells, global_points, halo_owners })
    }

    /// The subdomain that an own cell or a halo cell belongs to.
    pub fn owner(&self, cell: usize) -> usize {
        if cell < self.owned { self.subdomain } else { self.halo_owners[cell - self.owned] }
    }

    /// The other cells that are up to `layers` faces away from a cell, the nearest first.
    pub fn cells_within(&self, cell: usize, layers: usize) -> Vec<usize> {
        let mut found = vec![cell];
        let mut seen = FxHashSet::from_iter([cell]);
        let mut layer = 0..1;
        for _ in 0..layers {
            for index in layer.clone() {
                found.extend(self.mesh.cells[found[index]].neighbours().filter(|&other| seen.insert(other)));
            }
            layer = layer.end..found.len();
        }
        found.split_off(1)
    }

    /// Every side of every own cell: the cell, the number of the side, and what lies beyond it.
    pub fn sides(&self) -> impl Iterator<Item = (usize, usize, Side)> {
        let cells = self.mesh.cells[..self.owned].iter().enumerate();
        cells
            .flat_map(|(index, cell)| cell.sides().iter().enumerate().map(move |(side, &beyond)| (index, side, beyond)))
    }

    /// The faces on the interfaces, neighbour by neighbour, in an order on which both subdomains agree.
    pub fn interface_faces(&self) -> Vec<InterfaceFace> {
        let mut faces = Vec::new();
        for (cell, side, beyond) in self.sides() {
            if let Side::Cell(other) = beyond
                && other as usize >= self.owned
            {
                faces.push(InterfaceFace {
                    neighbour: self.owner(other as usize),
                    cell,
                    side,
                    halo_cell: other as usize,
                });
            }
        }
        // Points keep their order in every subdomain, so the sorted corners of faces compare alike on both sides.
        faces.sort_by_cached_key(|face| {
            let mut corners: Vec<u32> = self.mesh.cells[face.cell].side_nodes(face.side).collect();
            corners.sort_unstable();
            (face.neighbour, corners)
        });
        faces
    }
}

/// The global numbers of the halo of the own `cells`, whose nodes and neighbours still have their global numbers.
fn find_halo(
    source: &impl MeshSource,
    halo: Halo,
    cells: &[Cell],
    global_cells: &[usize],
    owned: &OwnedNumbering,
) -> BTreeSet<usize> {
    let mut halo_cells = BTreeSet::new();
    // The pairs of a cell and one of its corners around which all cells have been found.
    let mut visited_corners = HashSet::new();
    for (cell, &global) in cells.iter().zip(global_cells) {
        for (side, &beyond) in cell.sides().iter().enumerate() {
            let Side::Cell(neighbour) = beyond else { continue };
            if owned.contains(neighbour as usize) {
                continue;
            }
            halo_cells.insert(neighbour as usize);
            if halo != Halo::Corners {
                continue;
            }
            for node in cell.side_nodes(side) {
                if !visited_corners.contains(&(global, node)) {
                    let around = source.cells_around_node(global, node);
                    visited_corners.extend(around.iter().map(|&cell| (cell, node)));
                    halo_cells.extend(around.into_iter().filter(|&cell| !owned.contains(cell)));
                }
            }
        }
    }
    if let Halo::Layers(layers) = halo {
        add_outer_layers(source, layers, owned, &mut halo_cells);
    }
    halo_cells
}

/// Grows a halo of one layer to this number of `layers`.
fn add_outer_layers(source: &impl MeshSource, layers: usize, owned: &OwnedNumbering, halo_cells: &mut BTreeSet<usize>) {
    let mut layer: Vec<usize> = halo_cells.iter().copied().collect();
    for _ in 1..layers {
        let mut next_layer = Vec::new();
        for cell in layer {
            for neighbour in source.cell(cell).neighbours() {
                if !owned.contains(neighbour) && halo_cells.insert(neighbour) {
                    next_layer.push(neighbour);
                }
            }
        }
        layer = next_layer;
    }
}

/// Replaces the global numbers of the neighbours by local ones. A neighbour beyond the halo is [`Side::Elsewhere`].
fn renumber_neighbours(cells: &mut [Cell], owned: &OwnedNumbering, ascending_halo: &[usize]) {
    let first_halo_cell = owned.local_numbers.len();
    for side in cells.iter_mut().flat_map(Cell::sides_mut) {
        let Side::Cell(global) = *side else { continue };
        *side = if let Some(local) = owned.local(global) {
            Side::Cell(local)
        } else if let Ok(index) = ascending_halo.binary_search(&(global as usize)) {
            Side::Cell((first_halo_cell + index) as u32)
        } else {
            Side::Elsewhere
        };
    }
}

/// Replaces the global numbers of the nodes by local ones in the same order. Returns the global number of each.
fn renumber_nodes(cells: &mut [Cell]) -> Vec<u32> {
    // Neighbours share most of their corners, so a small cache of the last ones leaves few duplicates to sort.
    let mut recent = [u32::MAX; NODE_CACHE_SIZE];
    let mut global_points = Vec::new();
    for cell in cells.iter() {
        for &node in cell.nodes() {
            if std::mem::replace(&mut recent[node as usize % NODE_CACHE_SIZE], node) != node {
                global_points.push(node);
            }
        }
    }
    global_points.sort_unstable();
    global_points.dedup();
    global_points.shrink_to_fit();
    let local_numbers = RunLengthIndex::new(global_points.iter().copied());
    for cell in cells {
        for node in cell.nodes_mut() {
            *node = local_numbers.find(*node).expect("every corner is listed") as u32;
        }
    }
    global_points
}
