//! Meshes in one to three dimensions: cells, their neighbours and their groups. Coordinates are in metres.
//!
//! A [`Mesh`] stores its cells and points, and a [`BoxMesh`] computes them on demand. Both are read through [`MeshSource`].
//! A 1D mesh lies along z and a 2D mesh in the x-z plane.

mod box_mesh;
mod cell;
mod conformity;
mod distortion;
mod element;
pub(crate) mod generate;
mod geometry;
pub(crate) mod gmsh;
mod groups;
mod shape;

use serde::{Deserialize, Serialize};

pub(crate) use box_mesh::BoxMesh;
pub(crate) use cell::{Cell, Side};
pub(crate) use distortion::{Distortion, Height, Raster};
pub(crate) use element::{Basis, DgElement, Element, HybridElement, LagrangeElement, QuadratureRule, simplex};
pub(crate) use geometry::{CellGeometry, FaceGeometry};
pub(crate) use groups::{GroupKind, Groups, Membership};
pub(crate) use shape::Shape;

use crate::base::vector::Vector;

/// Cells and points are numbered with 32 bits, and METIS takes the numbers as signed.
pub(crate) const MAX_POINTS: usize = i32::MAX as usize;

/// A cell is degenerate if its volume is below this fraction of a cube on the diagonal of its bounding box.
const MIN_RELATIVE_VOLUME: f64 = 1e-12;

/// A mesh that hands out any of its cells and points, whether it stores or computes them.
pub(crate) trait MeshSource {
    fn dimension(&self) -> usize;
    /// Whether a 2D mesh stands for the body that it sweeps around the z axis.
    fn is_axisymmetric(&self) -> bool;
    fn cell_count(&self) -> usize;
    fn point_count(&self) -> usize;
    fn cell(&self, index: usize) -> Cell;
    fn point(&self, index: u32) -> Vector;

    /// The cells that share the corner `node` with `cell` and can be reached from it across faces. `cell` comes first.
    fn cells_around_node(&self, cell: usize, node: u32) -> Vec<usize> {
        let mut cells = vec![cell];
        let mut next = 0;
        while let Some(&index) = cells.get(next) {
            for (_, beyond) in self.cell(index).sides_at(node) {
                if let Side::Cell(neighbour) = beyond
                    && !cells.contains(&(neighbour as usize))
                {
                    cells.push(neighbour as usize);
                }
            }
            next += 1;
        }
        cells
    }

    /// The centre and the volume of the cell with this index.
    fn geometry_of(&self, index: usize) -> CellGeometry {
        self.cell_geometry(&self.cell(index))
    }

    /// The factor that turns an area in the plane of the mesh into a volume: `2π r` if it is axisymmetric, or else 1.
    #[inline]
    fn thickness(&self, point: Vector) -> f64 {
        geometry::thickness(self.is_axisymmetric(), point)
    }

    /// The centre of a cell and its volume, with the [`thickness`](Self::thickness) included.
    fn cell_geometry(&self, cell: &Cell) -> CellGeometry {
        let CellGeometry { centre: centroid, volume } = geometry::of_cell(cell, |node| self.point(node));
        let centre = if cell.has_mean_centre {
            Vector::mean(cell.nodes().iter().map(|&node| self.point(node)))
        } else {
            centroid
        };
        CellGeometry { centre, volume: volume * self.thickness(centroid) }
    }

    /// Why a cell with this geometry is unusable, as the end of a sentence about the cell. `None` for a valid cell.
    fn fault(&self, cell: &Cell, geometry: &CellGeometry) -> Option<&'static str> {
        let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| self.point(node)));
        let diagonal = (high - low).length();
        let min_volume = MIN_RELATIVE_VOLUME * diagonal.powi(self.dimension() as i32) * self.thickness(geometry.centre);
        let has_volume = geometry.volume > min_volume;
        if !has_volume {
            return Some("has no volume");
        }
        let faces_outwards = |side| {
            let face = self.face_geometry(cell, side);
            face.normal.dot(face.centre - geometry.centre) > 0.0
        };
        if cell.shape == Shape::Tetrahedron || (0..cell.sides().len()).all(faces_outwards) {
            None
        } else {
            Some("is tangled or too far from convex: one of its sides does not face away from its centre")
        }
    }

    /// The centre and the normal of one side of a cell. The [`thickness`](Self::thickness) is left out, so that a face
    /// on the axis of symmetry still has a direction.
    fn face_geometry(&self, cell: &Cell, side: usize) -> FaceGeometry {
        geometry::of_face(cell.side_nodes(side).map(|node| self.point(node)), side)
    }
}

/// The named fields that come with a mesh: for each, one value per cell or what is wrong. A missing value is NaN.
pub(crate) type CellData = Vec<(String, Result<Vec<f64>, String>)>;

/// A mesh that stores all its points and cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mesh {
    pub dimension: usize,
    pub axisymmetric: bool,
    pub points: Vec<Vector>,
    pub cells: Vec<Cell>,
}

impl Mesh {
    /// A mesh of these cells. Points that are no corner of a cell are dropped, and the rest keep their order.
    fn without_unused_points(dimension: usize, all_points: &[Vector], mut cells: Vec<Cell>) -> Self {
        let mut is_used = vec![false; all_points.len()];
        for &node in cells.iter().flat_map(Cell::nodes) {
            is_used[node as usize] = true;
        }
        let mut points = Vec::new();
        let mut new_numbers = Vec::with_capacity(all_points.len());
        for (&point, is_used) in all_points.iter().zip(is_used) {
            new_numbers.push(points.len() as u32);
            if is_used {
                points.push(point);
            }
        }
        for node in cells.iter_mut().flat_map(Cell::nodes_mut) {
            *node = new_numbers[*node as usize];
        }
        Self { dimension, axisymmetric: false, points, cells }
    }
}

impl MeshSource for Mesh {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn is_axisymmetric(&self) -> bool {
        self.axisymmetric
    }

    fn cell_count(&self) -> usize {
        self.cells.len()
    }

    fn point_count(&self) -> usize {
        self.points.len()
    }

    fn cell(&self, index: usize) -> Cell {
        self.cells[index].clone()
    }

    fn geometry_of(&self, index: usize) -> CellGeometry {
        self.cell_geometry(&self.cells[index])
    }

    fn point(&self, index: u32) -> Vector {
        self.points[index as usize]
    }
}
