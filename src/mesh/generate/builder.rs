//! Collects the points and cells of a generated mesh, and then finds the neighbours and the boundary groups.
//!
//! Each point has *boundary flags*: a bit for each named part of the boundary that it lies on. A face without a
//! neighbour belongs to the part whose bit all its corners have, or to the highest such part.

use rustc_hash::FxHashMap;

use super::Generated;
use crate::base::vector::Vector;
use crate::mesh::geometry::cyclic_pairs;
use crate::mesh::{BoxMesh, Cell, GroupKind, Groups, Membership, Mesh, MeshSource, Shape, Side, geometry};

/// Points with their boundary flags.
#[derive(Default)]
pub(super) struct FlaggedPoints {
    pub positions: Vec<Vector>,
    pub boundary_flags: Vec<u8>,
}

impl FlaggedPoints {
    /// Returns the number of the new point.
    pub fn add(&mut self, position: Vector, boundary_flags: u8) -> u32 {
        self.positions.push(position);
        self.boundary_flags.push(boundary_flags);
        self.positions.len() as u32 - 1
    }
}

/// A mesh whose cells do not know their neighbours yet.
#[derive(Default)]
pub(super) struct MeshBuilder {
    pub points: FlaggedPoints,
    pub cells: Vec<Cell>,
    pub groups: Groups,
}

impl MeshBuilder {
    /// Starts with the points of a box, and no cells.
    pub fn with_points_of(mesh: &BoxMesh) -> Self {
        let numbers = 0..mesh.point_count() as u32;
        let points = FlaggedPoints {
            positions: numbers.clone().map(|point| mesh.point(point)).collect(),
            boundary_flags: numbers.map(|point| mesh.boundary_flags(point)).collect(),
        };
        Self { points, ..Self::default() }
    }

    pub fn is_inside_out(&self, cell: &Cell) -> bool {
        geometry::of_cell(cell, |node| self.points.positions[node as usize]).volume < 0.0
    }

    /// Connects and checks the cells. `boundary_names` has the name for each bit of the boundary flags.
    pub fn finish(mut self, dimension: usize, boundary_names: &[&str]) -> Generated {
        if self.cells.is_empty() {
            return Err("no cell is left".into());
        }
        for (cell, side) in self.link_neighbours() {
            let corners = self.cells[cell].side_nodes(side);
            let common_flags = corners.fold(u8::MAX, |flags, node| flags & self.points.boundary_flags[node as usize]);
            let bit =
                common_flags.checked_ilog2().ok_or("its cells do not fit together; try another number of them")?;
            let membership = self.groups.add_named(GroupKind::Faces, bit + 1, boundary_names[bit as usize]);
            self.cells[cell].sides_mut()[side] = Side::Boundary(membership);
        }
        let mesh = Mesh::without_unused_points(dimension, &self.points.positions, self.cells);
        let has_volume = |cell: &Cell| {
            let geometry = mesh.cell_geometry(cell);
            geometry.volume > 0.0 && geometry.centre.length().is_finite()
        };
        if !mesh.cells.iter().all(has_volume) {
            return Err("a cell has no volume".into());
        }
        Ok((mesh, self.groups))
    }

    /// Makes neighbours of every two cells with a common face. Returns the cell and the side of each face that is left
    /// over, in ascending order.
    fn link_neighbours(&mut self) -> Vec<(usize, usize)> {
        let mut unpaired = FxHashMap::<Vec<u32>, (usize, usize)>::default();
        for cell in 0..self.cells.len() {
            for side in 0..self.cells[cell].sides().len() {
                let mut corners: Vec<u32> = self.cells[cell].side_nodes(side).collect();
                corners.sort_unstable();
                if let Some((neighbour, neighbour_side)) = unpaired.remove(&corners) {
                    self.cells[cell].sides_mut()[side] = Side::Cell(neighbour as u32);
                    self.cells[neighbour].sides_mut()[neighbour_side] = Side::Cell(cell as u32);
                } else {
                    unpaired.insert(corners, (cell, side));
                }
            }
        }
        let mut boundary_sides: Vec<_> = unpaired.into_values().collect();
        boundary_sides.sort_unstable();
        boundary_sides
    }
}

/// The 2D cell with these corners, of a standard shape if there is one.
pub(super) fn polygon(corners: &[u32]) -> Cell {
    match corners.len() {
        3 => Cell::new(Shape::Triangle, corners.iter().copied(), Membership::NONE),
        4 => Cell::new(Shape::Quadrilateral, corners.iter().copied(), Membership::NONE),
        _ => Cell::from_sides(&cyclic_pairs(corners).map(Vec::from).collect::<Vec<_>>()),
    }
}

/// The 3D cell between two polygons whose corners correspond, of a standard shape if there is one.
pub(super) fn prism(lower: &[u32], upper: &[u32]) -> Cell {
    match lower.len() {
        3 => Cell::new(Shape::Prism, [lower, upper].concat(), Membership::NONE),
        4 => Cell::new(Shape::Hexahedron, [lower, upper].concat(), Membership::NONE),
        _ => {
            let base = lower.iter().rev().copied().collect();
            let mut sides = vec![base, upper.to_vec()];
            sides.extend(quadrilaterals_between(lower, upper).map(Vec::from));
            Cell::from_sides(&sides)
        }
    }
}

/// The quadrilaterals that join the corresponding edges of two closed loops of points.
pub(super) fn quadrilaterals_between(first: &[u32], second: &[u32]) -> impl Iterator<Item = [u32; 4]> {
    cyclic_pairs(first).zip(cyclic_pairs(second)).map(|([a, b], [across_a, across_b])| [a, b, across_b, across_a])
}
