//! A box. It stores nothing per cell, so every rank can produce just its own piece.
//!
//! Cells and points are numbered with x running fastest and z slowest.

use std::ops::Range;

use super::{Cell, CellGeometry, GroupKind, Groups, Membership, Shape, Side, Source};
use crate::vector::{Vector, axes};

const SIDE_NAMES: [[&str; 2]; 3] = [["left", "right"], ["front", "back"], ["bottom", "top"]];

#[derive(Clone, Debug)]
pub(crate) struct BoxMesh {
    dimension: usize,
    origin: Vector,
    size: Vector,
    /// Cells and points along x, y and z; one along an axis that the mesh does not span.
    cells: [usize; 3],
    points: [usize; 3],
    sides: [[Membership; 2]; 3],
    /// Along each axis that is not divided evenly, the coordinates of the points.
    edges: [Vec<f64>; 3],
    pub axisymmetric: bool,
    pub groups: Groups,
}

impl BoxMesh {
    pub fn new(origin: Vector, size: Vector, counts: &[usize]) -> Self {
        let mut mesh = Self {
            dimension: counts.len(),
            origin,
            size,
            cells: [1; 3],
            points: [1; 3],
            sides: [[Membership::NONE; 2]; 3],
            edges: Default::default(),
            axisymmetric: false,
            groups: Groups::default(),
        };
        for (&axis, &count) in axes(counts.len()).iter().zip(counts) {
            (mesh.cells[axis], mesh.points[axis]) = (count, count + 1);
            for (end, name) in SIDE_NAMES[axis].iter().enumerate() {
                let number = (2 * axis + end + 1) as u32;
                mesh.groups.name(GroupKind::Faces, number, name);
                mesh.sides[axis][end] = mesh.groups.join(Membership::NONE, GroupKind::Faces, number);
            }
        }
        mesh
    }

    /// Moves the points along an axis to these ascending coordinates, one for each.
    pub fn set_edges(&mut self, axis: usize, edges: Vec<f64>) {
        self.edges[axis] = edges;
    }

    /// The positions of all cells along each axis.
    pub fn extent(&self) -> [Range<usize>; 3] {
        self.cells.map(|count| 0..count)
    }

    pub fn position(&self, cell: usize) -> [usize; 3] {
        split(cell, self.cells)
    }

    pub fn index(&self, position: [usize; 3]) -> usize {
        join(position, self.cells)
    }

    /// The same as the centre of the cell's geometry, but cheaper.
    pub fn centre(&self, cell: usize) -> Vector {
        let position = self.position(cell);
        (self.corner(position) + self.corner(position.map(|along| along + 1))) / 2.0
    }

    fn corner(&self, position: [usize; 3]) -> Vector {
        Vector([0, 1, 2].map(|axis| match self.edges[axis].get(position[axis]) {
            Some(&edge) => edge,
            None => self.origin[axis] + self.size[axis] * (position[axis] as f64 / self.cells[axis] as f64),
        }))
    }
}

fn split(index: usize, counts: [usize; 3]) -> [usize; 3] {
    [index % counts[0], index / counts[0] % counts[1], index / (counts[0] * counts[1])]
}

fn join(position: [usize; 3], counts: [usize; 3]) -> usize {
    position[0] + counts[0] * (position[1] + counts[1] * position[2])
}

impl Source for BoxMesh {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn is_axisymmetric(&self) -> bool {
        self.axisymmetric
    }

    fn cell_count(&self) -> usize {
        self.cells.iter().product()
    }

    fn point_count(&self) -> usize {
        self.points.iter().product()
    }

    fn cell(&self, index: usize) -> Cell {
        let position = self.position(index);
        let (row, layer) = (self.points[0], self.points[0] * self.points[1]);
        let (shape, offsets): (_, &[usize]) = match self.dimension {
            1 => (Shape::Line, &[0, 1]),
            2 => (Shape::Quadrilateral, &[0, 1, layer + 1, layer]),
            _ => (Shape::Hexahedron, &[0, 1, row + 1, row, layer, layer + 1, layer + row + 1, layer + row]),
        };
        let first = join(position, self.points);
        let mut cell = Cell::new(shape, offsets.iter().map(|offset| (first + offset) as u32), Membership::NONE);
        for (pair, &axis) in cell.sides_mut().chunks_mut(2).zip(axes(self.dimension)) {
            let stride: usize = self.cells[..axis].iter().product();
            let [low, high] = self.sides[axis].map(Side::Boundary);
            pair[0] = if position[axis] > 0 { Side::Cell((index - stride) as u32) } else { low };
            pair[1] = if position[axis] + 1 < self.cells[axis] { Side::Cell((index + stride) as u32) } else { high };
        }
        cell
    }

    fn geometry_of(&self, index: usize) -> CellGeometry {
        let (position, centre) = (self.position(index), self.centre(index));
        let width = |&axis: &usize| match &self.edges[axis][..] {
            [] => self.size[axis] / self.cells[axis] as f64,
            edges => edges[position[axis] + 1] - edges[position[axis]],
        };
        CellGeometry {
            centre,
            volume: self.thickness(centre) * axes(self.dimension).iter().map(width).product::<f64>(),
        }
    }

    fn point(&self, index: u32) -> Vector {
        self.corner(split(index as usize, self.points))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_fill_the_box_and_face_their_neighbours() {
        for counts in [&[5][..], &[3, 4], &[3, 2, 4]] {
            let size = Vector::from_coordinates(&vec![0.7; counts.len()]);
            let mesh = BoxMesh::new(size * -0.3, size, counts);
            let mut volume = 0.0;
            for index in 0..mesh.cell_count() {
                let cell = mesh.cell(index);
                let geometry = mesh.cell_geometry(&cell);
                volume += geometry.volume;
                assert_eq!(geometry.centre, mesh.centre(index));
                for (side, beyond) in cell.sides().iter().enumerate() {
                    if let Side::Cell(neighbour) = *beyond {
                        let middle = (geometry.centre + mesh.centre(neighbour as usize)) / 2.0;
                        assert!((mesh.face_geometry(&cell, side).centre - middle).length() < 1e-15);
                    }
                }
            }
            assert!((volume - 0.7f64.powi(counts.len() as i32)).abs() < 1e-14);
        }
    }
}
