//! A rank's block of the mesh, in the arrays of a VTK unstructured grid.

use crate::base::vector::Vector;
use crate::mesh::{Cell, MeshSource, Shape};
use crate::parallel::World;

// VTK's numbers for the types of cells.
const VTK_VERTEX: u8 = 1;
const VTK_LINE: u8 = 3;
const VTK_TRIANGLE: u8 = 5;
const VTK_POLYGON: u8 = 7;
const VTK_QUAD: u8 = 9;
const VTK_TETRA: u8 = 10;
const VTK_HEXAHEDRON: u8 = 12;
const VTK_WEDGE: u8 = 13;
const VTK_PYRAMID: u8 = 14;
const VTK_POLYHEDRON: u8 = 42;

/// One rank's consecutive share of the points and the cells.
#[derive(Default)]
pub(crate) struct MeshBlock {
    /// Three coordinates for each point, in the length unit of the case.
    pub(super) points: Vec<f64>,
    /// The corners of the cells, one cell after the other, as indices of points in the whole mesh.
    pub(super) connectivity: Vec<u32>,
    /// Where each cell's corners end in `connectivity`.
    pub(super) ends: Vec<i64>,
    /// The VTK type of each cell.
    pub(super) types: Vec<u8>,
    pub(super) faces: PolyhedronFaces,
}

/// The faces of the polyhedra. Each polyhedron has faces of its own. Only a mesh that one rank holds can have any.
#[derive(Default)]
pub(super) struct PolyhedronFaces {
    /// The corners of the faces, one face after the other.
    pub connectivity: Vec<i64>,
    /// Where each face's corners end in `connectivity`.
    pub ends: Vec<i64>,
    /// For every cell, the number of faces up to its last. Empty without polyhedra.
    pub cell_ends: Vec<i64>,
}

/// The size of a mesh, or of some of its blocks.
#[derive(Clone, Copy)]
pub(crate) struct MeshCounts {
    pub cells: usize,
    pub points: usize,
    /// The number of entries of the connectivity.
    pub corners: usize,
}

impl MeshBlock {
    /// This rank's block of a mesh. `length_unit` is the unit of the coordinates that are stored [m].
    pub fn of(mesh: &impl MeshSource, world: &World, length_unit: f64) -> Self {
        let mut block = Self::default();
        for point in world.block(mesh.point_count()) {
            block.points.extend(Self::vtk_components(mesh.point(point as u32) / length_unit, mesh.dimension()));
        }
        for index in world.block(mesh.cell_count()) {
            let cell = mesh.cell(index);
            if cell.shape == Shape::Polyhedron {
                block.faces.add_polyhedron(block.types.len(), &cell);
            }
            block.connectivity.extend(cell.nodes());
            block.ends.push(block.connectivity.len() as i64);
            block.types.push(vtk_cell_type(cell.shape));
        }
        // The cells after the last polyhedron add no faces.
        if let Some(&face_count) = block.faces.cell_ends.last() {
            block.faces.cell_ends.resize(block.types.len(), face_count);
        }
        block
    }

    /// The numbers of cells, points and corners: on the ranks before this one, and on all ranks.
    pub fn offsets_and_totals(&self, world: &World) -> (MeshCounts, MeshCounts) {
        let (before, total) = world.offsets([self.cell_count(), self.point_count(), self.connectivity.len()]);
        let named = |[cells, points, corners]: [usize; 3]| MeshCounts { cells, points, corners };
        (named(before), named(total))
    }

    /// Whether the arrays of a whole mesh fit together, and its cells name only points that it has.
    pub(super) fn is_consistent(&self) -> bool {
        let ends_fit = self.ends.is_sorted()
            && self.ends.first() > Some(&0)
            && self.ends.last() == Some(&(self.connectivity.len() as i64));
        ends_fit
            && self.ends.len() == self.cell_count()
            && self.connectivity.iter().all(|&point| (point as usize) < self.point_count())
    }

    pub fn dimension(&self) -> usize {
        match self.types.first() {
            Some(&VTK_LINE) => 1,
            Some(VTK_TRIANGLE..=VTK_QUAD) => 2,
            _ => 3,
        }
    }

    pub fn cell_count(&self) -> usize {
        self.types.len()
    }

    pub(super) fn point_count(&self) -> usize {
        self.points.len() / 3
    }

    /// The corners of a cell of a whole mesh, in VTK's axes.
    pub fn corners(&self, cell: usize) -> impl Iterator<Item = [f64; 3]> + Clone {
        let start = if cell == 0 { 0 } else { self.ends[cell - 1] as usize };
        let end = self.ends[cell] as usize;
        let (points, _) = self.points.as_chunks();
        self.connectivity[start..end].iter().map(|&point| points[point as usize])
    }

    /// The components of a vector in VTK's axes. A 2D mesh and its vectors lie in VTK's x-y plane, as in Gmsh.
    pub fn vtk_components(vector: Vector, dimension: usize) -> [f64; 3] {
        if dimension == 2 { [vector[0], vector[2], 0.0] } else { vector.0 }
    }
}

impl PolyhedronFaces {
    /// Appends the faces of the polyhedron with this index in its block.
    fn add_polyhedron(&mut self, index: usize, cell: &Cell) {
        // The cells since the previous polyhedron add no faces.
        self.cell_ends.resize(index, self.ends.len() as i64);
        for side in 0..cell.sides().len() {
            self.connectivity.extend(cell.side_nodes(side).map(i64::from));
            self.ends.push(self.connectivity.len() as i64);
        }
        self.cell_ends.push(self.ends.len() as i64);
    }
}

fn vtk_cell_type(shape: Shape) -> u8 {
    match shape {
        Shape::Point => VTK_VERTEX,
        Shape::Line => VTK_LINE,
        Shape::Triangle => VTK_TRIANGLE,
        Shape::Quadrilateral => VTK_QUAD,
        Shape::Tetrahedron => VTK_TETRA,
        Shape::Hexahedron => VTK_HEXAHEDRON,
        Shape::Prism => VTK_WEDGE,
        Shape::Pyramid => VTK_PYRAMID,
        Shape::Polygon => VTK_POLYGON,
        Shape::Polyhedron => VTK_POLYHEDRON,
    }
}
