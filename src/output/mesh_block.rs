//! A mesh as VTK wants it.

use crate::mesh::{Shape, Source};
use crate::parallel::World;
use crate::vector::Vector;

/// One rank's consecutive share of the points and the cells.
#[derive(Default)]
pub(crate) struct MeshBlock {
    pub(super) points: Vec<f64>,
    pub(super) connectivity: Vec<u32>,
    pub(super) ends: Vec<i64>,
    pub(super) types: Vec<u8>,
}

impl MeshBlock {
    pub fn of(mesh: &impl Source, world: &World, length_unit: f64) -> Self {
        let mut block = Self::default();
        for point in world.block(mesh.point_count()) {
            block.points.extend(Self::components(mesh.point(point as u32) / length_unit, mesh.dimension()));
        }
        for cell in world.block(mesh.cell_count()).map(|cell| mesh.cell(cell)) {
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
            });
        }
        block
    }

    /// The number of points on all ranks.
    pub fn point_count(&self, world: &World) -> usize {
        world.gather(self.points.len() / 3).into_iter().sum()
    }

    /// A 2D mesh and its vectors lie in VTK's x-y plane, as in Gmsh.
    pub fn components(vector: Vector, dimension: usize) -> [f64; 3] {
        if dimension == 2 { [vector[0], vector[2], 0.0] } else { vector.0 }
    }
}
