//! The part of the mesh that one subdomain knows.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::mesh::{Mesh, Side, Source};

/// Which cells of other subdomains a piece holds: those that share a face with its own, or even a corner.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Halo {
    Faces,
    Corners,
}

/// A subdomain's own cells in ascending order, followed by its [`Halo`]. Points keep their order.
#[derive(Serialize, Deserialize)]
pub(crate) struct Piece {
    pub subdomain: usize,
    pub mesh: Mesh,
    pub owned: usize,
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

impl Piece {
    pub(super) fn extract(
        source: &impl Source,
        subdomain: usize,
        reach: Halo,
        mut global_cells: Vec<usize>,
        subdomain_of: impl Fn(usize) -> Result<usize>,
    ) -> Result<Self> {
        let owned = global_cells.len();
        let mut cells: Vec<_> = global_cells.iter().map(|&cell| source.cell(cell)).collect();
        let own = |global: usize| global_cells.binary_search(&global).ok();
        let (mut halo, mut visited) = (BTreeSet::new(), HashSet::new());
        for (cell, &global) in cells.iter().zip(&global_cells) {
            for (side, &beyond) in cell.sides().iter().enumerate() {
                let Side::Cell(other) = beyond else { continue };
                if own(other as usize).is_some() {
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
        cells.extend(halo.iter().map(|&global| source.cell(global)));
        global_cells.extend(halo);
        for side in cells.iter_mut().flat_map(|cell| cell.sides_mut()) {
            if let Side::Cell(global) = *side {
                let find = |range: Range<usize>| {
                    global_cells[range.clone()].binary_search(&(global as usize)).map(|index| range.start + index)
                };
                let local = find(0..owned).or_else(|_| find(owned..global_cells.len()));
                *side = local.map_or(Side::Elsewhere, |local| Side::Cell(local as u32));
            }
        }

        let mut nodes: Vec<u32> = cells.iter().flat_map(|cell| cell.nodes()).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        for node in cells.iter_mut().flat_map(|cell| cell.nodes_mut()) {
            *node = nodes.partition_point(|other| other < node) as u32;
        }
        let points = nodes.iter().map(|&node| source.point(node)).collect();

        let halo_owners = global_cells[owned..].iter().map(|&cell| subdomain_of(cell)).collect::<Result<_>>()?;
        let mesh = Mesh { dimension: source.dimension(), points, cells };
        Ok(Self { subdomain, mesh, owned, global_cells, global_points: nodes, halo_owners })
    }

    /// The subdomain that a cell of this piece belongs to.
    pub fn owner(&self, cell: usize) -> usize {
        cell.checked_sub(self.owned).map_or(self.subdomain, |halo| self.halo_owners[halo])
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
