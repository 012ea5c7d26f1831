//! The part of the mesh that one subdomain knows.

use std::collections::{BTreeSet, HashSet};

use serde::{Deserialize, Serialize};

use super::order::{Places, along_curve};
use crate::base::error::Result;
use crate::mesh::{CellGeometry, Mesh, Side, Source};

/// A prime, so that the strides of a box do not collide.
const RECENT_NODES: usize = 4093;

/// Which cells of other subdomains a piece holds: those up to so many faces away from its own, or those that share a corner.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Halo {
    Layers(usize),
    Corners,
}

/// A subdomain's own cells, in an order that suits the cache, followed by its [`Halo`]. Points keep their order.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SubdomainMesh {
    pub subdomain: usize,
    pub mesh: Mesh,
    pub geometry: Vec<CellGeometry>,
    pub owned: usize,
    /// A rank numbers the cells of its pieces, halos included, one piece after the other.
    pub first_on_rank: usize,
    /// The number of each cell in the whole mesh.
    pub global_cells: Vec<usize>,
    pub global_points: Vec<u32>,
    halo_owners: Vec<usize>,
}

/// A face between an own cell and a halo cell.
pub(crate) struct CutFace {
    pub neighbour: usize,
    pub cell: usize,
    pub side: usize,
    pub halo_cell: usize,
}

impl SubdomainMesh {
    pub(super) fn extract(
        source: &impl Source,
        subdomain: usize,
        reach: Halo,
        ascending_cells: Vec<usize>,
        subdomain_of: impl Fn(usize) -> Result<usize>,
    ) -> Result<Self> {
        let geometry: Vec<_> = ascending_cells.iter().map(|&cell| source.geometry_of(cell)).collect();
        let order = along_curve(source, &ascending_cells, &geometry);
        let mut geometry: Vec<_> = order.iter().map(|&index| geometry[index as usize]).collect();
        let mut global_cells: Vec<_> = order.iter().map(|&index| ascending_cells[index as usize]).collect();
        let (owned, mut numbers) = (order.len(), vec![0; order.len()]);
        (0..).zip(order).for_each(|(number, index)| numbers[index as usize] = number);
        let places = Places::new(ascending_cells.into_iter().map(|cell| cell as u32));
        let own = |global: usize| places.find(global as u32).map(|place| numbers[place]);

        let mut cells: Vec<_> = global_cells.iter().map(|&cell| source.cell(cell)).collect();
        let (mut halo, mut visited) = (BTreeSet::new(), HashSet::new());
        for (cell, &global) in cells.iter().zip(&global_cells) {
            for (side, &beyond) in cell.sides().iter().enumerate() {
                let Side::Cell(other) = beyond else { continue };
                if places.find(other).is_some() {
                    continue;
                }
                halo.insert(other as usize);
                for node in cell.side_nodes(side).filter(|_| reach == Halo::Corners) {
                    if !visited.contains(&(global, node)) {
                        let fan = source.fan(global, node);
                        visited.extend(fan.iter().map(|&cell| (cell, node)));
                        halo.extend(fan.into_iter().filter(|&cell| own(cell).is_none()));
                    }
                }
            }
        }
        let mut layer = Vec::from_iter(halo.iter().copied());
        for _ in 1..if let Halo::Layers(layers) = reach { layers } else { 0 } {
            let beyond = Vec::from_iter(layer.iter().flat_map(|&cell| Vec::from_iter(source.cell(cell).neighbours())));
            layer = beyond.into_iter().filter(|&cell| own(cell).is_none() && halo.insert(cell)).collect();
        }
        cells.extend(halo.iter().map(|&global| source.cell(global)));
        geometry.extend(halo.iter().map(|&global| source.geometry_of(global)));
        global_cells.extend(halo);
        for side in cells.iter_mut().flat_map(|cell| cell.sides_mut()) {
            if let Side::Cell(global) = *side {
                let in_halo = || global_cells[owned..].binary_search(&(global as usize)).ok();
                let local = own(global as usize).or_else(|| Some((owned + in_halo()?) as u32));
                *side = local.map_or(Side::Elsewhere, Side::Cell);
            }
        }

        // Neighbours share most of their corners, so a small memory of the last ones leaves few duplicates to sort.
        let mut recent = [u32::MAX; RECENT_NODES];
        let is_new = |&node: &u32| std::mem::replace(&mut recent[node as usize % RECENT_NODES], node) != node;
        let mut nodes: Vec<u32> = cells.iter().flat_map(|cell| cell.nodes()).copied().filter(is_new).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.shrink_to_fit();
        let places = Places::new(nodes.iter().copied());
        cells
            .iter_mut()
            .flat_map(|cell| cell.nodes_mut())
            .for_each(|node| *node = places.find(*node).unwrap_or_default() as u32);
        let points = nodes.iter().map(|&node| source.point(node)).collect();

        let halo_owners = global_cells[owned..].iter().map(|&cell| subdomain_of(cell)).collect::<Result<_>>()?;
        let mesh = Mesh { dimension: source.dimension(), axisymmetric: source.is_axisymmetric(), points, cells };
        Ok(Self { subdomain, mesh, geometry, owned, first_on_rank: 0, global_cells, global_points: nodes, halo_owners })
    }

    /// The subdomain that a cell of this piece belongs to.
    pub fn owner(&self, cell: usize) -> usize {
        cell.checked_sub(self.owned).map_or(self.subdomain, |halo| self.halo_owners[halo])
    }

    /// The other cells that are up to so many faces away from one.
    pub fn within(&self, cell: usize, layers: usize) -> Vec<usize> {
        let (mut found, mut known, mut layer) = (vec![cell], rustc_hash::FxHashSet::from_iter([cell]), 0..1);
        for _ in 0..layers {
            for index in layer.clone() {
                found.extend(self.mesh.cells[found[index]].neighbours().filter(|&other| known.insert(other)));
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

    /// The faces on the interfaces, neighbour by neighbour, in an order on which both sides agree.
    pub fn cut_faces(&self) -> Vec<CutFace> {
        let mut faces = Vec::new();
        for (cell, side, beyond) in self.sides() {
            if let Side::Cell(other) = beyond
                && other as usize >= self.owned
            {
                faces.push(CutFace { neighbour: self.owner(other as usize), cell, side, halo_cell: other as usize });
            }
        }
        // Points keep their order in every piece, so the sorted corners of faces compare alike on both sides.
        faces.sort_by_cached_key(|face| {
            let mut corners: Vec<u32> = self.mesh.cells[face.cell].side_nodes(face.side).collect();
            corners.sort_unstable();
            (face.neighbour, corners)
        });
        faces
    }
}
