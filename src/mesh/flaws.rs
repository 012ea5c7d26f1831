//! Where the cells of a mesh do not fit together.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::{Mesh, Side, Source};
use crate::base::vector::Vector;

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
        let mut centres = Vec::new();
        let mut beyond = Vec::new();
        for cell in outer() {
            let centre = self.cell_geometry(cell).centre;
            for side in (0..cell.sides().len()).filter(|&side| is_outer(&cell.sides()[side])) {
                let face = self.face_geometry(cell, side).centre;
                beyond.push(GeomWithData::new((face + (face - centre) * 1e-4).0, centres.len()));
                centres.push((face, false));
            }
        }
        let beyond = RTree::bulk_load(beyond);
        for cell in outer() {
            let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| self.point(node)));
            for point in beyond.locate_in_envelope(AABB::from_corners(low.0, high.0)) {
                let mut faces = (0..cell.sides().len()).map(|side| self.face_geometry(cell, side));
                centres[point.data].1 |= faces.all(|face| face.normal.dot(Vector(*point.geom()) - face.centre) <= 0.0);
            }
        }
        centres.into_iter().filter_map(|(centre, is_wall)| is_wall.then_some(centre)).collect()
    }
}
