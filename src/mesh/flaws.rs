//! Where the cells of a mesh do not fit together.

use super::{Mesh, Side, Source};
use crate::vector::Vector;

impl Mesh {
    /// The number of parts between which no cell has a neighbour.
    pub fn separate_parts(&self) -> usize {
        let mut reached = vec![false; self.cells.len()];
        let mut parts = 0;
        for start in 0..self.cells.len() {
            parts += usize::from(!reached[start]);
            let mut pending = vec![start];
            while let Some(cell) = pending.pop() {
                if !std::mem::replace(&mut reached[cell], true) {
                    pending.extend(self.cells[cell].neighbours());
                }
            }
        }
        parts
    }

    /// Two neighbours that lie on top of each other.
    pub(super) fn fold(&self) -> Option<[usize; 2]> {
        let centres: Vec<Vector> = self.cells.iter().map(|cell| self.cell_geometry(cell).centre).collect();
        self.cells.iter().enumerate().find_map(|(index, cell)| {
            cell.sides().iter().enumerate().find_map(|(side, beyond)| match *beyond {
                Side::Cell(other) if other as usize > index => {
                    let face = self.face_geometry(cell, side);
                    (face.normal.dot(centres[other as usize] - face.centre) <= 0.0).then_some([index, other as usize])
                }
                _ => None,
            })
        })
    }

    /// The centres of the faces that count as boundary although a cell lies beyond them, as at hanging or doubled nodes.
    pub fn walls(&self) -> Vec<Vector> {
        let is_outer = |side: &Side| matches!(side, Side::Boundary(_));
        let outer = || self.cells.iter().filter(|cell| cell.sides().iter().any(is_outer));
        // Along a slanted direction, the faces of a flat boundary do not all have the same position.
        let [low, high] = Vector::bounds(self.points.iter().copied());
        let slant = Vector([0, 1, 2].map(|axis| [0.53, 0.31, 0.79][axis] / (high[axis] - low[axis]).max(1e-100)));
        let position = |point: Vector| slant.dot(point - low);
        let mut probes = Vec::new();
        for cell in outer() {
            let centre = self.cell_geometry(cell).centre;
            let faces = (0..cell.sides().len())
                .filter(|&side| is_outer(&cell.sides()[side]))
                .map(|side| self.face_geometry(cell, side).centre);
            probes.extend(faces.map(|face| (face + (face - centre) * 1e-4, face, false)));
        }
        probes.sort_by(|a, b| position(a.0).total_cmp(&position(b.0)));
        for cell in outer() {
            let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| self.point(node)));
            let [first, last] =
                [low, high].map(|corner| probes.partition_point(|probe| position(probe.0) < position(corner)));
            for (point, _, is_wall) in &mut probes[first..last] {
                let mut faces = (0..cell.sides().len()).map(|side| self.face_geometry(cell, side));
                *is_wall |= (0..3).all(|axis| (low[axis]..=high[axis]).contains(&point[axis]))
                    && faces.all(|face| face.normal.dot(*point - face.centre) <= 0.0);
            }
        }
        probes.into_iter().filter(|probe| probe.2).map(|probe| probe.1).collect()
    }
}
