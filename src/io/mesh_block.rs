//! A mesh as VTK wants it.

use crate::base::vector::Vector;
use crate::mesh::{Shape, Source};
use crate::parallel::World;

/// One rank's consecutive share of the points and the cells.
#[derive(Default)]
pub(crate) struct MeshBlock {
    pub(super) points: Vec<f64>,
    pub(super) connectivity: Vec<u32>,
    pub(super) ends: Vec<i64>,
    pub(super) types: Vec<u8>,
    pub(super) faces: Faces,
}

/// Those of the polyhedra, each with faces of its own. Only a mesh that one rank holds can have any.
#[derive(Default)]
pub(super) struct Faces {
    pub connectivity: Vec<i64>,
    pub ends: Vec<i64>,
    /// For every cell, the number of faces up to its last. Empty without polyhedra.
    pub cell_ends: Vec<i64>,
}

impl MeshBlock {
    pub fn of(mesh: &impl Source, world: &World, length_unit: f64) -> Self {
        let mut block = Self::default();
        for point in world.block(mesh.point_count()) {
            block.points.extend(Self::components(mesh.point(point as u32) / length_unit, mesh.dimension()));
        }
        for cell in world.block(mesh.cell_count()).map(|cell| mesh.cell(cell)) {
            if cell.shape == Shape::Polyhedron {
                let faces = &mut block.faces;
                faces.cell_ends.resize(block.types.len(), faces.ends.len() as i64);
                for side in 0..cell.sides().len() {
                    faces.connectivity.extend(cell.side_nodes(side).map(i64::from));
                    faces.ends.push(faces.connectivity.len() as i64);
                }
                faces.cell_ends.push(faces.ends.len() as i64);
            }
            block.connectivity.extend(cell.nodes());
            block.ends.push(block.connectivity.len() as i64);
            block.types.push(match cell.shape {
                Shape::Point => 1,
                Shape::Line => 3,
                Shape::Triangle => 5,
                Shape::Quadrilateral => 9,
                Shape::Tetrahedron => 10,
                Shape::Hexahedron => 12,
                Shape::Prism => 13,
                Shape::Pyramid => 14,
                Shape::Polygon => 7,
                Shape::Polyhedron => 42,
            });
        }
        if let Some(&last) = block.faces.cell_ends.last() {
            block.faces.cell_ends.resize(block.types.len(), last);
        }
        block
    }

    /// The numbers of cells, points and corners: on the ranks before this one, and on all.
    pub fn place(&self, world: &World) -> ([usize; 3], [usize; 3]) {
        world.offsets([self.types.len(), self.points.len() / 3, self.connectivity.len()])
    }

    /// Whether a whole mesh names only corners that it has.
    pub(super) fn is_consistent(&self) -> bool {
        let ends_fit = self.ends.is_sorted()
            && self.ends.first() > Some(&0)
            && self.ends.last() == Some(&(self.connectivity.len() as i64));
        ends_fit
            && self.ends.len() == self.types.len()
            && self.connectivity.iter().all(|&point| (point as usize) < self.points.len() / 3)
    }

    pub fn dimension(&self) -> usize {
        match self.types.first() {
            Some(3) => 1,
            Some(5..=9) => 2,
            _ => 3,
        }
    }

    pub fn cell_count(&self) -> usize {
        self.types.len()
    }

    /// Those of a cell of a whole mesh, in VTK's axes.
    pub fn corners(&self, cell: usize) -> impl Iterator<Item = [f64; 3]> + Clone {
        let first = cell.checked_sub(1).map_or(0, |last| self.ends[last]);
        self.connectivity[first as usize..self.ends[cell] as usize]
            .iter()
            .map(|&point| self.points.as_chunks().0[point as usize])
    }

    /// A 2D mesh and its vectors lie in VTK's x-y plane, as in Gmsh.
    pub fn components(vector: Vector, dimension: usize) -> [f64; 3] {
        if dimension == 2 { [vector[0], vector[2], 0.0] } else { vector.0 }
    }
}
