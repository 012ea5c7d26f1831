//! A structured mesh of a box. It stores nothing per cell, so every rank can generate just its own subdomains.
//!
//! Cells and points are numbered with x running fastest and z slowest. A *position* is a triple of indices along x, y, z.

use std::ops::Range;

use super::distortion::GridPoint;
use super::{Cell, CellGeometry, Distortion, GroupKind, Groups, Membership, Mesh, MeshSource, Shape, Side};
use crate::base::vector::{Vector, axes};

/// The names of the low and the high side of each axis.
pub(super) const SIDE_NAMES: [[&str; 2]; 3] = [["left", "right"], ["front", "back"], ["bottom", "top"]];

/// The bit that stands for the low (0) or the high (1) end of an axis, in the order of [`SIDE_NAMES`].
pub(super) fn side_flag(axis: usize, end: usize) -> u8 {
    1 << (2 * axis + end)
}

/// The flags of the sides that a grid line lies on, given its index along an axis and the index of the last line.
pub(super) fn side_flags(axis: usize, line: usize, last_line: usize) -> u8 {
    let low = if line == 0 { side_flag(axis, 0) } else { 0 };
    let high = if line == last_line { side_flag(axis, 1) } else { 0 };
    low | high
}

#[derive(Clone, Debug)]
pub(crate) struct BoxMesh {
    dimension: usize,
    origin: Vector,
    size: Vector,
    /// The number of cells along x, y and z; one along an axis that the mesh does not span.
    cell_counts: [usize; 3],
    /// The number of points along x, y and z; one along an axis that the mesh does not span.
    point_counts: [usize; 3],
    /// The membership of the faces on the low and the high side of each axis.
    side_memberships: [[Membership; 2]; 3],
    /// The coordinates of the grid lines along each axis. Empty for an axis that is divided evenly.
    edges: [Vec<f64>; 3],
    /// The membership of the outermost cells, if they are a layer of ghost cells around the box proper.
    ghosts: Option<Membership>,
    pub distortion: Option<Distortion>,
    /// Whether the centre of each cell is the mean of its corners, and not its centroid.
    pub has_mean_centres: bool,
    pub axisymmetric: bool,
    pub groups: Groups,
}

impl BoxMesh {
    /// An evenly divided box. `counts` has the number of cells along each axis that the mesh spans.
    pub fn new(origin: Vector, size: Vector, counts: &[usize]) -> Self {
        let mut mesh = Self {
            dimension: counts.len(),
            origin,
            size,
            cell_counts: [1; 3],
            point_counts: [1; 3],
            side_memberships: [[Membership::NONE; 2]; 3],
            edges: Default::default(),
            ghosts: None,
            distortion: None,
            has_mean_centres: false,
            axisymmetric: false,
            groups: Groups::default(),
        };
        for (&axis, &count) in axes(counts.len()).iter().zip(counts) {
            mesh.cell_counts[axis] = count;
            mesh.point_counts[axis] = count + 1;
            for (end, name) in SIDE_NAMES[axis].iter().enumerate() {
                let number = (2 * axis + end + 1) as u32;
                mesh.side_memberships[axis][end] = mesh.groups.add_named(GroupKind::Faces, number, name);
            }
        }
        mesh
    }

    /// Moves the grid lines along an axis to these ascending coordinates, one for each line.
    pub fn set_edges(&mut self, axis: usize, edges: Vec<f64>) {
        self.edges[axis] = edges;
    }

    /// This box inside one more layer of cells, which mirror the outermost ones and form the region `ghosts`.
    pub fn with_ghosts(&self) -> Self {
        let counts: Vec<usize> = axes(self.dimension).iter().map(|&axis| self.cell_counts[axis] + 2).collect();
        let mut mesh = Self::new(self.origin, self.size, &counts);
        for &axis in axes(self.dimension) {
            let edges = self.edges(axis);
            let last = edges.len() - 1;
            let before = 2.0 * edges[0] - edges[1];
            let after = 2.0 * edges[last] - edges[last - 1];
            mesh.set_edges(axis, [&[before][..], &edges, &[after]].concat());
        }
        mesh.ghosts = Some(mesh.groups.add_named(GroupKind::Cells, 1, "ghosts"));
        mesh
    }

    /// The coordinates of the grid lines along an axis, before any distortion.
    pub fn edges(&self, axis: usize) -> Vec<f64> {
        (0..self.point_counts[axis]).map(|line| self.edge(axis, line)).collect()
    }

    pub fn membership(&self, cell: usize) -> Membership {
        let is_outermost = |&axis: &usize| [0, self.cell_counts[axis] - 1].contains(&self.position(cell)[axis]);
        match self.ghosts {
            Some(ghosts) if axes(self.dimension).iter().any(is_outermost) => ghosts,
            _ => Membership::NONE,
        }
    }

    /// A stored mesh of one cell alone, so that its points need not be computed again for each face.
    pub fn single_cell_mesh(&self, index: usize) -> Mesh {
        let mut cell = self.cell(index);
        let points = cell.nodes().iter().map(|&node| self.point(node)).collect();
        for (number, node) in (0..).zip(cell.nodes_mut()) {
            *node = number;
        }
        Mesh { dimension: self.dimension, axisymmetric: self.axisymmetric, points, cells: vec![cell] }
    }

    /// The [`side_flag`]s of the sides of the box that a point lies on.
    pub(super) fn boundary_flags(&self, point: u32) -> u8 {
        let position = unravel(point as usize, self.point_counts);
        axes(self.dimension).iter().map(|&axis| side_flags(axis, position[axis], self.cell_counts[axis])).sum()
    }

    /// The range of the positions of the cells along each axis.
    pub fn extent(&self) -> [Range<usize>; 3] {
        self.cell_counts.map(|count| 0..count)
    }

    pub fn position(&self, cell: usize) -> [usize; 3] {
        unravel(cell, self.cell_counts)
    }

    /// The number of the cell at a position.
    pub fn index(&self, position: [usize; 3]) -> usize {
        ravel(position, self.cell_counts)
    }

    /// The centre of a cell. Cheaper than computing its whole geometry.
    pub fn centre(&self, cell: usize) -> Vector {
        if self.distortion.is_some() {
            return self.geometry_of(cell).centre;
        }
        let position = self.position(cell);
        (self.undistorted_point(position) + self.undistorted_point(position.map(|line| line + 1))) / 2.0
    }

    fn undistorted_point(&self, position: [usize; 3]) -> Vector {
        Vector([0, 1, 2].map(|axis| self.edge(axis, position[axis])))
    }

    /// The coordinate of one grid line.
    #[inline]
    fn edge(&self, axis: usize, line: usize) -> f64 {
        match self.edges[axis].get(line) {
            Some(&edge) => edge,
            None => self.origin[axis] + self.size[axis] * (line as f64 / self.cell_counts[axis] as f64),
        }
    }

    #[inline(never)]
    fn distorted_point(&self, index: u32, distortion: &Distortion) -> Vector {
        let position = unravel(index as usize, self.point_counts);
        let ghost_layers = usize::from(self.ghosts.is_some());
        let is_interior =
            |&axis: &usize| ghost_layers < position[axis] && position[axis] + ghost_layers < self.cell_counts[axis];
        let mut spacing = Vector::ZERO;
        if axes(self.dimension).iter().all(is_interior) {
            for &axis in axes(self.dimension) {
                let before = self.edge(axis, position[axis] - 1);
                let here = self.edge(axis, position[axis]);
                let after = self.edge(axis, position[axis] + 1);
                spacing[axis] = (here - before).min(after - here);
            }
        }
        let bottom = self.edge(2, ghost_layers);
        let top = self.edge(2, self.cell_counts[2] - ghost_layers);
        let grid_point = GridPoint { index, position: self.undistorted_point(position), spacing };
        distortion.apply(&grid_point, bottom, top, self.dimension)
    }
}

/// The position of an item in a lattice with these `counts` along the axes, where the first axis runs fastest.
#[inline]
pub(super) fn unravel(index: usize, counts: [usize; 3]) -> [usize; 3] {
    [index % counts[0], index / counts[0] % counts[1], index / (counts[0] * counts[1])]
}

/// The inverse of [`unravel`].
fn ravel(position: [usize; 3], counts: [usize; 3]) -> usize {
    position[0] + counts[0] * (position[1] + counts[1] * position[2])
}

impl MeshSource for BoxMesh {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn is_axisymmetric(&self) -> bool {
        self.axisymmetric
    }

    fn cell_count(&self) -> usize {
        self.cell_counts.iter().product()
    }

    fn point_count(&self) -> usize {
        self.point_counts.iter().product()
    }

    fn cell(&self, index: usize) -> Cell {
        let position = self.position(index);
        // The strides of the point numbers along y and z.
        let row = self.point_counts[0];
        let layer = self.point_counts[0] * self.point_counts[1];
        let (shape, offsets): (_, &[usize]) = match self.dimension {
            1 => (Shape::Line, &[0, 1]),
            2 => (Shape::Quadrilateral, &[0, 1, layer + 1, layer]),
            _ => (Shape::Hexahedron, &[0, 1, row + 1, row, layer, layer + 1, layer + row + 1, layer + row]),
        };
        let first = ravel(position, self.point_counts);
        let mut cell = Cell::new(shape, offsets.iter().map(|offset| (first + offset) as u32), self.membership(index));
        cell.has_mean_centre = self.has_mean_centres;
        for (pair, &axis) in cell.sides_mut().chunks_mut(2).zip(axes(self.dimension)) {
            let stride: usize = self.cell_counts[..axis].iter().product();
            let [low, high] = self.side_memberships[axis].map(Side::Boundary);
            let is_first = position[axis] == 0;
            let is_last = position[axis] + 1 >= self.cell_counts[axis];
            pair[0] = if is_first { low } else { Side::Cell((index - stride) as u32) };
            pair[1] = if is_last { high } else { Side::Cell((index + stride) as u32) };
        }
        cell
    }

    fn geometry_of(&self, index: usize) -> CellGeometry {
        if self.distortion.is_some() {
            return self.single_cell_mesh(index).geometry_of(0);
        }
        let position = self.position(index);
        let centre = self.centre(index);
        let width = |&axis: &usize| match &self.edges[axis][..] {
            [] => self.size[axis] / self.cell_counts[axis] as f64,
            edges => edges[position[axis] + 1] - edges[position[axis]],
        };
        let measure: f64 = axes(self.dimension).iter().map(width).product();
        CellGeometry { centre, volume: self.thickness(centre) * measure }
    }

    fn point(&self, index: u32) -> Vector {
        match &self.distortion {
            Some(distortion) => self.distorted_point(index, distortion),
            None => self.undistorted_point(unravel(index as usize, self.point_counts)),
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
