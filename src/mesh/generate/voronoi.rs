//! The Voronoi cells of *generators* on the unit sphere, which must be [sorted by height](sort_by_height).
//!
//! A cell starts as a large square in the tangent plane at its generator, and is clipped at the bisector towards each
//! other generator that is near enough.

use crate::base::vector::Vector;
use crate::mesh::geometry::cyclic_pairs;

/// Half the diagonal of the square that a cell starts as. Projected onto the sphere, it nearly covers a hemisphere.
const INITIAL_SIZE: f64 = 1e3;

/// A corner of a Voronoi cell.
#[derive(Clone, Copy)]
struct VoronoiCorner {
    /// In the tangent plane at the generator.
    position: Vector,
    /// The generator across the edge that begins at this corner.
    neighbour: usize,
}

pub(super) fn normalized(vector: Vector) -> Vector {
    vector / vector.length()
}

/// Sorts by z, so that the generators near one can be found by bisection.
pub(super) fn sort_by_height(generators: &mut [Vector]) {
    generators.sort_by(|a, b| a[2].total_cmp(&b[2]));
}

/// The generators whose cells touch the cell of this one, in order around it.
pub(super) fn neighbours(generators: &[Vector], index: usize) -> Vec<usize> {
    cell_corners(generators, index).into_iter().map(|corner| corner.neighbour).collect()
}

/// The centroid of a cell, projected onto the sphere: where Lloyd's algorithm moves its generator.
pub(super) fn centroid(generators: &[Vector], index: usize) -> Vector {
    let generator = generators[index];
    let mut moment = Vector::ZERO;
    for edge in cyclic_pairs(&cell_corners(generators, index)) {
        let [from, to] = edge.map(|corner| normalized(corner.position));
        moment += (generator + from + to) * (from - generator).cross(to - generator).length();
    }
    normalized(moment)
}

fn cell_corners(generators: &[Vector], index: usize) -> Vec<VoronoiCorner> {
    let generator = generators[index];
    let transverse_axis = if generator[2].abs() < 0.9 { Vector::UP } else { Vector([1.0, 0.0, 0.0]) };
    let tangent = normalized(generator.cross(transverse_axis));
    let bitangent = generator.cross(tangent);
    let far_corner =
        |direction: Vector| VoronoiCorner { position: generator + direction * INITIAL_SIZE, neighbour: index };
    let mut corners = Vec::from([tangent, bitangent, -tangent, -bitangent].map(far_corner));

    // Each pass takes the generators at distances from `searched` to `radius`. The first reaches about two spacings.
    let mut searched = 0.0;
    let mut radius = 7.0 / (generators.len() as f64).sqrt();
    while searched < radius {
        let first = generators.partition_point(|other| other[2] < generator[2] - radius);
        let end = generators.partition_point(|other| other[2] < generator[2] + radius);
        for other in (first..end).filter(|&other| other != index) {
            let offset = generators[other] - generator;
            let is_in_pass = (searched * searched..radius * radius).contains(&offset.dot(offset));
            if is_in_pass && corners.iter().any(|corner| corner.position.dot(offset) > 0.0) {
                corners = clip(&corners, other, offset);
            }
        }
        // No generator beyond twice the distance of the farthest corner can cut the cell.
        let distances = corners.iter().map(|corner| (normalized(corner.position) - generator).length());
        searched = radius;
        radius = 2.0 * distances.fold(0.0, f64::max);
    }
    corners
}

/// Clips a cell at the bisector towards the generator `other`, which lies at `offset` from the cell's own. The
/// bisector is the plane through the origin that is normal to the offset.
fn clip(corners: &[VoronoiCorner], other: usize, offset: Vector) -> Vec<VoronoiCorner> {
    let mut clipped = Vec::with_capacity(corners.len() + 1);
    for [from, to] in cyclic_pairs(corners) {
        // Positive beyond the bisector.
        let from_excess = from.position.dot(offset);
        let to_excess = to.position.dot(offset);
        if from_excess <= 0.0 {
            clipped.push(from);
        }
        if (from_excess > 0.0) != (to_excess > 0.0) {
            let position = from.position + (to.position - from.position) * (from_excess / (from_excess - to_excess));
            let neighbour = if from_excess > 0.0 { from.neighbour } else { other };
            clipped.push(VoronoiCorner { position, neighbour });
        }
    }
    clipped
}
