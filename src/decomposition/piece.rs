//! The part of the mesh that one subdomain knows.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::mesh::{Membership, Mesh, Side, Source};

/// A subdomain's own cells in ascending order, followed by its *halo*: the cells of others that share a face with
/// them. The sides of halo cells are not filled in.
#[derive(Serialize, Deserialize)]
pub(crate) struct Piece {
    pub subdomain: usize,
    pub mesh: Mesh,
    pub owned: usize,
    /// The number of each cell in the whole mesh.
    pub global_cells: Vec<usize>,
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
        mut global_cells: Vec<usize>,
        subdomain_of: impl Fn(usize) -> Result<usize>,
    ) -> Result<Self> {
        let owned = global_cells.len();
        let mut cells: Vec<_> = global_cells.iter().map(|&cell| source.cell(cell)).collect();
        let mut halo = HashMap::new();
        for side in cells.iter_mut().flat_map(|cell| cell.sides_mut()) {
            if let Side::Cell(neighbour) = side {
                let global = *neighbour as usize;
                *neighbour = global_cells[..owned].binary_search(&global).unwrap_or_else(|_| {
                    *halo.entry(global).or_insert_with(|| {
                        global_cells.push(global);
                        global_cells.len() - 1
                    })
                }) as u32;
            }
        }
        for &global in &global_cells[owned..] {
            let mut cell = source.cell(global);
            cell.sides_mut().fill(Side::Boundary(Membership::NONE));
            cells.push(cell);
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
        Ok(Self { subdomain, mesh, owned, global_cells, halo_owners })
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
