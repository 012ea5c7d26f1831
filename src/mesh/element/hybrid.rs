//! The element of the hybridised mixed methods: a node on each face for its Lagrange multiplier, and one for the cell.

use super::Basis;
use super::simplex::Simplex;
use crate::base::vector::Vector;
use crate::mesh::{Cell, FaceGeometry, MeshSource};

#[derive(Clone, Debug)]
pub(crate) struct HybridElement {
    /// The node of each side, and then the node of the cell.
    pub(super) nodes: Box<[u32]>,
    /// In m³.
    pub(super) volume: f64,
    faces: Box<[HybridFace]>,
}

#[derive(Clone, Copy, Debug)]
struct HybridFace {
    /// In m², with the thickness of the mesh.
    area: f64,
    /// The weight of the face's value in the mean gradient of the cell: `A n / V`, both without the thickness.
    gradient_weight: Vector,
}

impl HybridElement {
    /// `node_between` gives the number of the node in the middle of some corners of the cell.
    pub fn of_cell(mesh: &impl MeshSource, cell: &Cell, node_between: impl FnMut(Vec<u32>) -> u32) -> Self {
        let geometry = mesh.cell_geometry(cell);
        let sides = 0..cell.sides().len();
        let faces = sides.clone().map(|side| mesh.face_geometry(cell, side));
        // The volume without the thickness, by the divergence theorem.
        let moments = faces.clone().map(|face| face.normal.dot(face.centre - geometry.centre));
        let measure = moments.sum::<f64>() / mesh.dimension() as f64;
        let hybrid_face = |face: FaceGeometry| HybridFace {
            area: face.area() * mesh.thickness(face.centre),
            gradient_weight: face.normal / measure,
        };
        let corners_by_node = sides.map(|side| cell.side_nodes(side).collect()).chain([cell.nodes().into()]);
        Self {
            nodes: corners_by_node.map(node_between).collect(),
            volume: geometry.volume,
            faces: faces.map(hybrid_face).collect(),
        }
    }

    pub(super) fn face_nodes(&self) -> &[u32] {
        &self.nodes[..self.faces.len()]
    }

    /// The facet on one side, which has a single node, and its outward unit normal.
    pub(super) fn facet(&self, side: usize) -> (Simplex, Vector) {
        let HybridFace { area, gradient_weight } = self.faces[side];
        (Simplex::point(self.nodes[side], area), gradient_weight / gradient_weight.length())
    }

    /// The basis at any point of the cell: the cell's node gives the value, and the face nodes give the mean gradient.
    pub(super) fn basis(&self, point: Vector) -> Basis {
        let mut basis = Basis { point, weight: self.volume, ..Basis::default() };
        for (gradient, face) in basis.gradients.iter_mut().zip(&self.faces) {
            *gradient = face.gradient_weight;
        }
        basis.values[self.faces.len()] = 1.0;
        basis
    }
}
