//! Finds where the cells of a mesh do not fit together: disconnected parts, overlaps and non-conforming faces.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::{Cell, Mesh, MeshSource, Side};
use crate::base::vector::Vector;

/// How far outside a boundary face a neighbour is looked for, as a fraction of the distance from cell to face centre.
const PROBE_DISTANCE: f64 = 1e-4;

impl Mesh {
    /// The number of connected components, where cells are connected through shared faces.
    pub fn component_count(&self) -> usize {
        let mut is_reached = vec![false; self.cells.len()];
        let mut components = 0;
        for start in 0..self.cells.len() {
            if is_reached[start] {
                continue;
            }
            components += 1;
            let mut pending = vec![start];
            while let Some(cell) = pending.pop() {
                if !is_reached[cell] {
                    is_reached[cell] = true;
                    pending.extend(self.cells[cell].neighbours());
                }
            }
        }
        components
    }

    /// The first two neighbours that lie on the same side of the face that they share.
    pub(super) fn overlapping_neighbours(&self) -> Option<[usize; 2]> {
        let centres: Vec<Vector> = self.cells.iter().map(|cell| self.cell_geometry(cell).centre).collect();
        for (index, cell) in self.cells.iter().enumerate() {
            for (side, &beyond) in cell.sides().iter().enumerate() {
                if let Side::Cell(neighbour) = beyond
                    && neighbour as usize > index
                {
                    let face = self.face_geometry(cell, side);
                    if face.normal.dot(centres[neighbour as usize] - face.centre) <= 0.0 {
                        return Some([index, neighbour as usize]);
                    }
                }
            }
        }
        None
    }

    /// The centres of the faces that count as boundary although a cell lies beyond them, as at hanging or doubled nodes.
    pub fn nonconforming_faces(&self) -> Vec<Vector> {
        let is_boundary = |side: &Side| matches!(side, Side::Boundary(_));
        let boundary_cells = || self.cells.iter().filter(|cell| cell.sides().iter().any(is_boundary));

        // A probe is a point just outside a boundary face, with the index of the face.
        let mut face_centres = Vec::new();
        let mut probes = Vec::new();
        for cell in boundary_cells() {
            let cell_centre = self.cell_geometry(cell).centre;
            for side in (0..cell.sides().len()).filter(|&side| is_boundary(&cell.sides()[side])) {
                let face_centre = self.face_geometry(cell, side).centre;
                let outside = face_centre + (face_centre - cell_centre) * PROBE_DISTANCE;
                probes.push(GeomWithData::new(outside.0, face_centres.len()));
                face_centres.push(face_centre);
            }
        }

        let probes = RTree::bulk_load(probes);
        let mut is_covered = vec![false; face_centres.len()];
        for cell in boundary_cells() {
            let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| self.point(node)));
            for probe in probes.locate_in_envelope(AABB::from_corners(low.0, high.0)) {
                is_covered[probe.data] |= self.cell_contains(cell, Vector(*probe.geom()));
            }
        }
        face_centres
            .into_iter()
            .zip(is_covered)
            .filter_map(|(centre, is_covered)| is_covered.then_some(centre))
            .collect()
    }

    /// Whether a point lies on the inner side of every face of a cell.
    fn cell_contains(&self, cell: &Cell, point: Vector) -> bool {
        let mut faces = (0..cell.sides().len()).map(|side| self.face_geometry(cell, side));
        faces.all(|face| face.normal.dot(point - face.centre) <= 0.0)
    }
}
