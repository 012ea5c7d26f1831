//! Centroids, volumes and normals. A 2D mesh is one metre thick, and a 1D mesh has a section of one square metre.

use serde::{Deserialize, Serialize};

use super::{Cell, Shape};
use crate::base::vector::Vector;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct CellGeometry {
    pub centre: Vector,
    /// In m³. Negative if the cell is inside out.
    pub volume: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FaceGeometry {
    pub centre: Vector,
    /// The outward normal. Its length is the area of the face, in m².
    pub normal: Vector,
}

impl FaceGeometry {
    /// The face as the cell on its other side sees it.
    pub fn reversed(self) -> Self {
        Self { normal: -self.normal, ..self }
    }

    pub fn area(&self) -> f64 {
        self.normal.length()
    }
}

/// The circumference `2π r` at a point of an axisymmetric mesh, and 1 in any other mesh.
#[inline]
pub(super) fn thickness(is_axisymmetric: bool, point: Vector) -> f64 {
    if is_axisymmetric { std::f64::consts::TAU * point[0].max(0.0) } else { 1.0 }
}

/// The geometry of the face with these corners. Its `side` number matters only in 1D, where it gives the direction.
#[inline]
pub(super) fn of_face(corners: impl ExactSizeIterator<Item = Vector>, side: usize) -> FaceGeometry {
    let count = corners.len();
    if count > 4 {
        return of_polygonal_face(&corners.collect::<Vec<_>>());
    }
    let mut points = [Vector::ZERO; 4];
    for (slot, corner) in points.iter_mut().zip(corners) {
        *slot = corner;
    }
    let [a, b, c, d] = points;
    // The offset leads from the first corner to the centroid.
    let (offset, normal) = match count {
        1 => (Vector::ZERO, if side == 0 { -Vector::UP } else { Vector::UP }),
        2 => ((b - a) / 2.0, Vector([b[2] - a[2], 0.0, a[0] - b[0]])),
        3 => ((b - a + (c - a)) / 3.0, (b - a).cross(c - a) / 2.0),
        _ if b - a == c - d && d - a == c - b => {
            // Every face of a box is a parallelogram, whose centre needs no snapping.
            return FaceGeometry { centre: (a + c) / 2.0, normal: (b - a).cross(d - a) };
        }
        _ => {
            // Both ways to split a quadrilateral are averaged, so that its two cells agree even if it is warped.
            let normal = (c - a).cross(d - b) / 2.0;
            let mut moment = Vector::ZERO;
            for [p, q, r] in [[a, b, c], [a, c, d], [a, b, d], [b, c, d]] {
                moment += (p - a + (q - a) + (r - a)) * (q - p).cross(r - p).dot(normal);
            }
            (moment / (12.0 * normal.dot(normal)), normal)
        }
    };
    FaceGeometry { centre: snap_to_midpoint(a + offset, points.into_iter().take(count)), normal }
}

/// The geometry of a face with many corners, summed over the triangles from the mean of the corners to each edge.
#[cold]
fn of_polygonal_face(corners: &[Vector]) -> FaceGeometry {
    let mean = Vector::mean(corners.iter().copied());
    let triangles = || cyclic_pairs(corners).map(|[a, b]| (a - mean, b - mean));
    let normal = triangles().fold(Vector::ZERO, |sum, (a, b)| sum + a.cross(b) / 2.0);
    let moment = triangles().fold(Vector::ZERO, |sum, (a, b)| sum + (a + b) * a.cross(b).dot(normal));
    let centroid = mean + moment / (6.0 * normal.dot(normal));
    FaceGeometry { centre: snap_to_midpoint(centroid, corners.iter().copied()), normal }
}

/// Each item with the next, and the last with the first: for the corners of a polygon, its edges.
pub(super) fn cyclic_pairs<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 2]> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

/// The centroid and the signed volume of a cell, summed over the cones from the mean of the corners to each side.
pub(super) fn of_cell(cell: &Cell, point: impl Fn(u32) -> Vector) -> CellGeometry {
    if let (Shape::Tetrahedron, &[a, b, c, d]) = (cell.shape, cell.nodes()) {
        return of_tetrahedron([point(a), point(b), point(c), point(d)]);
    }
    let corners = cell.nodes().iter().map(|&node| point(node));
    let dimension = cell.shape.dimension() as f64;
    let apex = Vector::mean(corners.clone());
    let mut volume = 0.0;
    let mut moment = Vector::ZERO;
    for side in 0..cell.sides().len() {
        let face = of_face(cell.side_nodes(side).map(&point), side);
        let cone_volume = face.normal.dot(face.centre - apex) / dimension;
        volume += cone_volume;
        moment += (face.centre - apex) * (cone_volume * dimension / (dimension + 1.0));
    }
    CellGeometry { centre: snap_to_midpoint(apex + moment / volume, corners), volume }
}

#[inline]
fn of_tetrahedron(corners: [Vector; 4]) -> CellGeometry {
    let [a, b, c, d] = corners;
    let centroid = a + (b - a + (c - a) + (d - a)) / 4.0;
    CellGeometry {
        centre: snap_to_midpoint(centroid, corners.into_iter()),
        volume: (b - a).cross(c - a).dot(d - a) / 6.0,
    }
}

/// Moves a centroid to the middle of the corners' bounding box where only rounding separates the two, so that a
/// condition such as `z >= 2` treats all cells or faces of one row alike.
fn snap_to_midpoint(mut centre: Vector, corners: impl Iterator<Item = Vector>) -> Vector {
    let [low, high] = Vector::bounds(corners);
    for axis in 0..3 {
        let middle = (low[axis] + high[axis]) / 2.0;
        if (centre[axis] - middle).abs() <= 1e-14 * (low[axis].abs() + high[axis].abs()) {
            centre[axis] = middle;
        }
    }
    centre
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Membership;

    #[test]
    fn reference_cells_have_their_known_volumes_and_centroids() {
        let base = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
        let top = base.map(|[x, y, _]| [x, y, 1.0]);
        let third = 1.0 / 3.0;
        for (shape, corners, volume, centre) in [
            (Shape::Line, vec![base[0], top[0]], 1.0, [0.0, 0.0, 0.5]),
            (Shape::Triangle, vec![base[0], base[1], top[0]], 0.5, [third, 0.0, third]),
            (Shape::Quadrilateral, vec![base[0], [2., 0., 0.], top[1], top[0]], 1.5, [7.0 / 9.0, 0.0, 4.0 / 9.0]),
            (Shape::Tetrahedron, vec![base[0], base[1], base[3], top[0]], 1.0 / 6.0, [0.25; 3]),
            (Shape::Pyramid, [&base[..], &top[..1]].concat(), third, [0.375, 0.375, 0.25]),
            (Shape::Prism, vec![base[0], base[1], base[3], top[0], top[1], top[3]], 0.5, [third, third, 0.5]),
            (Shape::Hexahedron, [base, top].concat(), 1.0, [0.5; 3]),
        ] {
            let point = |node: u32| Vector(corners[node as usize]);
            let geometry = of_cell(&Cell::new(shape, 0.., Membership::NONE), point);
            assert!((geometry.volume - volume).abs() < 1e-15, "{shape:?}");
            assert!((geometry.centre - Vector(centre)).length() < 1e-15, "{shape:?}");
            let mirrored = Cell::new(shape, shape.mirrored().iter().map(|&node| node as u32), Membership::NONE);
            assert!((of_cell(&mirrored, point).volume + volume).abs() < 1e-15, "{shape:?}");
        }
    }
}
