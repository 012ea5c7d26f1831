//! A cell with a node on each of its sides, and then one that stands for all of its inside.

use super::part::Basis;
use super::simplex::Simplex;
use super::{Cell, Source};
use crate::base::vector::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Hybrid {
    pub(super) nodes: Box<[u32]>,
    pub(super) volume: f64,
    /// By side: its true area, and its normal over the flat volume.
    sides: Box<[(f64, Vector)]>,
}

impl Hybrid {
    /// `node` names the node in the middle of some corners.
    pub fn of_cell(mesh: &impl Source, cell: &Cell, node: impl FnMut(Vec<u32>) -> u32) -> Self {
        let (geometry, sides) = (mesh.cell_geometry(cell), 0..cell.sides().len());
        let faces = sides.clone().map(|side| mesh.face_geometry(cell, side));
        let flat = faces.clone().map(|face| face.normal.dot(face.centre - geometry.centre)).sum::<f64>()
            / mesh.dimension() as f64;
        Self {
            nodes: sides.map(|side| cell.side_nodes(side).collect()).chain([cell.nodes().into()]).map(node).collect(),
            volume: geometry.volume,
            sides: faces.map(|face| (face.area() * mesh.thickness(face.centre), face.normal / flat)).collect(),
        }
    }

    pub(super) fn side(&self, side: usize) -> (Simplex, Vector) {
        let (area, normal) = self.sides[side];
        (Simplex::point(self.nodes[side], area), normal / normal.length())
    }

    /// The value of the inside, with the mean gradient that the sides give.
    pub(super) fn basis(&self, point: Vector) -> Basis {
        let mut basis = Basis { point, weight: self.volume, ..Basis::default() };
        basis.gradients.iter_mut().zip(&self.sides).for_each(|(gradient, side)| *gradient = side.1);
        basis.values[self.sides.len()] = 1.0;
        basis
    }
}
