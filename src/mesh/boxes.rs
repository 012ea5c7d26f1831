//! A box. It stores nothing per cell, so every rank can produce just its own piece.
//!
//! Cells and points are numbered with x running fastest and z slowest.

use std::ops::Range;

use super::{Cell, CellGeometry, Distortion, GroupKind, Groups, Membership, Mesh, Shape, Side, Source};
use crate::base::vector::{Vector, axes};

pub(super) const SIDE_NAMES: [[&str; 2]; 3] = [["left", "right"], ["front", "back"], ["bottom", "top"]];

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
    /// That of the outermost cells, if they are a ring around the box proper.
    ghosts: Option<Membership>,
    pub distortion: Option<Distortion>,
    pub has_mean_centres: bool,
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
            ghosts: None,
            distortion: None,
            has_mean_centres: false,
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

    /// The same box within one more layer of cells, which are the region `ghosts`.
    pub fn with_ghosts(&self) -> Self {
        let counts: Vec<usize> = axes(self.dimension).iter().map(|&axis| self.cells[axis] + 2).collect();
        let mut mesh = Self::new(self.origin, self.size, &counts);
        for &axis in axes(self.dimension) {
            let edges = self.edges(axis);
            let mirrored = |end: usize, next: usize| [2.0 * edges[end] - edges[next]];
            mesh.set_edges(axis, [&mirrored(0, 1)[..], &edges, &mirrored(edges.len() - 1, edges.len() - 2)].concat());
        }
        mesh.groups.name(GroupKind::Cells, 1, "ghosts");
        mesh.ghosts = Some(mesh.groups.join(Membership::NONE, GroupKind::Cells, 1));
        mesh
    }

    /// The coordinates of the points along an axis, before any distortion.
    pub fn edges(&self, axis: usize) -> Vec<f64> {
        (0..self.points[axis]).map(|along| self.edge(axis, along)).collect()
    }

    pub fn membership(&self, cell: usize) -> Membership {
        let is_outermost = |&axis: &usize| [0, self.cells[axis] - 1].contains(&self.position(cell)[axis]);
        self.ghosts.filter(|_| axes(self.dimension).iter().any(is_outermost)).unwrap_or(Membership::NONE)
    }

    /// A mesh of one of its cells, whose points need not be computed again for each face.
    pub fn isolate(&self, index: usize) -> Mesh {
        let mut cell = self.cell(index);
        let points = cell.nodes().iter().map(|&node| self.point(node)).collect();
        (0..).zip(cell.nodes_mut()).for_each(|(number, node)| *node = number);
        Mesh { dimension: self.dimension, axisymmetric: self.axisymmetric, points, cells: vec![cell] }
    }

    /// A bit for each side of the box that a point lies on, in the order of [`SIDE_NAMES`].
    pub(super) fn sides_of(&self, point: u32) -> u8 {
        let position = split(point as usize, self.points);
        axes(self.dimension)
            .iter()
            .map(|&axis| {
                (u8::from(position[axis] == 0) | u8::from(position[axis] == self.cells[axis]) << 1) << (2 * axis)
            })
            .sum()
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
        if self.distortion.is_some() {
            return self.geometry_of(cell).centre;
        }
        let position = self.position(cell);
        (self.corner(position) + self.corner(position.map(|along| along + 1))) / 2.0
    }

    fn corner(&self, position: [usize; 3]) -> Vector {
        Vector([0, 1, 2].map(|axis| self.edge(axis, position[axis])))
    }

    #[inline]
    fn edge(&self, axis: usize, along: usize) -> f64 {
        match self.edges[axis].get(along) {
            Some(&edge) => edge,
            None => self.origin[axis] + self.size[axis] * (along as f64 / self.cells[axis] as f64),
        }
    }

    #[inline(never)]
    fn distorted(&self, index: u32, distortion: &Distortion) -> Vector {
        let (position, ring, mut room) =
            (split(index as usize, self.points), usize::from(self.ghosts.is_some()), Vector::ZERO);
        if axes(self.dimension).iter().all(|&axis| ring < position[axis] && position[axis] + ring < self.cells[axis]) {
            for &axis in axes(self.dimension) {
                let [before, here, after] = [0, 1, 2].map(|step| self.edge(axis, position[axis] + step - 1));
                room[axis] = (here - before).min(after - here);
            }
        }
        let levels = [ring, self.cells[2] - ring].map(|along| self.edge(2, along));
        distortion.apply(self.corner(position), (index, room), levels, self.dimension)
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
        let mut cell = Cell::new(shape, offsets.iter().map(|offset| (first + offset) as u32), self.membership(index));
        cell.has_mean_centre = self.has_mean_centres;
        for (pair, &axis) in cell.sides_mut().chunks_mut(2).zip(axes(self.dimension)) {
            let stride: usize = self.cells[..axis].iter().product();
            let [low, high] = self.sides[axis].map(Side::Boundary);
            pair[0] = if position[axis] > 0 { Side::Cell((index - stride) as u32) } else { low };
            pair[1] = if position[axis] + 1 < self.cells[axis] { Side::Cell((index + stride) as u32) } else { high };
        }
        cell
    }

    fn geometry_of(&self, index: usize) -> CellGeometry {
        if self.distortion.is_some() {
            return self.isolate(index).geometry_of(0);
        }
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
        match &self.distortion {
            Some(distortion) => self.distorted(index, distortion),
            None => self.corner(split(index as usize, self.points)),
        }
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
