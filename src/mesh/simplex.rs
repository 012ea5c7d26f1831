//! Splits cells into simplices, and integrates over them.
//!
//! Every face and every cell is split from its lowest-numbered corner, so that neighbours agree on their common face.
//! A rectangle of a box gets its rising diagonal, and a brick Kuhn's six tetrahedra.

use super::{Cell, Source, geometry};
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};

/// A line, triangle or tetrahedron, or a face of one. Only the first `count` corners exist.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simplex {
    pub nodes: [u32; 4],
    pub count: usize,
    /// The length, area or volume, times the mean thickness of the mesh.
    pub size: f64,
    /// At each corner, the thickness over its mean.
    thicknesses: [f64; 4],
}

impl Simplex {
    fn new(mesh: &impl Source, nodes: [u32; 4], count: usize, flat_size: f64) -> Self {
        let thicknesses: [f64; 4] =
            std::array::from_fn(|corner| if corner < count { mesh.thickness(mesh.point(nodes[corner])) } else { 0.0 });
        let mean = thicknesses.iter().sum::<f64>() / count as f64;
        Self {
            nodes,
            count,
            size: flat_size * mean,
            thicknesses: thicknesses.map(|thickness| if mean > 0.0 { thickness / mean } else { 1.0 }),
        }
    }

    pub(super) fn point(node: u32, size: f64) -> Self {
        Self { nodes: [node; 4], count: 1, size, thicknesses: [1.0; 4] }
    }

    /// The integral of the basis function of a corner.
    pub fn share(&self, corner: usize) -> f64 {
        let count = self.count as f64;
        self.size / count * ((self.thicknesses[corner] + count) / (count + 1.0))
    }

    /// The thickness at these barycentric coordinates, over its mean.
    pub fn thickness_at(&self, coordinates: &[f64; 4]) -> f64 {
        1.0 + (0..self.count).map(|corner| coordinates[corner] * (self.thicknesses[corner] - 1.0)).sum::<f64>()
    }
    pub fn nodes(&self) -> &[u32] {
        &self.nodes[..self.count]
    }
}

/// The parts of one side of a cell, each with its outward unit normal.
pub(crate) fn of_side(mesh: &impl Source, cell: &Cell, side: usize) -> impl Iterator<Item = (Simplex, Vector)> {
    facets(mesh, cell, side)
        .map(|(nodes, count, normal)| (Simplex::new(mesh, nodes, count, normal.length()), normal / normal.length()))
}

/// Their corners, how many these are, and their normals as long as they are large.
fn facets(mesh: &impl Source, cell: &Cell, side: usize) -> impl Iterator<Item = ([u32; 4], usize, Vector)> {
    let (mut nodes, count) = ([0; 4], cell.side_nodes(side).count());
    nodes.iter_mut().zip(cell.side_nodes(side)).for_each(|(slot, node)| *slot = node);
    let lowest = (0..count).min_by_key(|&corner| nodes[corner]).filter(|_| count == 4);
    nodes.rotate_left(lowest.unwrap_or(0));
    let parts = [nodes, [nodes[0], nodes[2], nodes[3], 0]].into_iter().take(1 + count / 4);
    parts.map(move |nodes| {
        let count = count.min(3);
        let face = geometry::of_face(nodes[..count].iter().map(|&node| mesh.point(node)), side);
        (nodes, count, face.normal)
    })
}

/// The parts of a cell, unless it is a general polyhedron, or so distorted that one would be flat or inside out.
pub(crate) fn of_cell(mesh: &impl Source, cell: &Cell) -> Option<Vec<Simplex>> {
    if cell.shape == super::Shape::Polyhedron {
        return None;
    }
    let cones = |apex: u32| {
        let far_sides = (0..cell.sides().len()).filter(|&side| cell.side_nodes(side).all(|node| node != apex));
        let cones = far_sides.flat_map(|side| facets(mesh, cell, side)).map(|([a, b, c, _], count, normal)| {
            let (way, area) = (mesh.point(a) - mesh.point(apex), normal.length());
            let height = (normal / area).dot(way);
            (height > 1e-10 * way.length())
                .then(|| Simplex::new(mesh, [apex, a, b, c], count + 1, area * height / count as f64))
        });
        cones.collect::<Option<Vec<_>>>()
    };
    let mut apexes = cell.nodes().to_vec();
    apexes.sort_unstable();
    // The neighbours of a polygon do not care how it is split.
    apexes.into_iter().take(if mesh.dimension() == 2 { 4 } else { 1 }).find_map(cones)
}

/// The gradients of the barycentric coordinates of a simplex that has the dimension of the mesh.
pub(crate) fn gradients(corners: &[Vector]) -> [Vector; 4] {
    let (mut edges, spanned) = (Tensor::isotropic(1.0), axes(corners.len() - 1));
    for (&axis, &corner) in spanned.iter().zip(&corners[1..]) {
        edges.0[axis] = corner - corners[0];
    }
    let mut gradients = [Vector::ZERO; 4];
    for (index, &axis) in spanned.iter().enumerate() {
        gradients[index + 1] = edges.solve(Tensor::isotropic(1.0).0[axis]);
        gradients[0] += -gradients[index + 1];
    }
    gradients
}

/// The barycentric coordinates of `count` inner points of equal weight that integrate quadratics exactly.
pub(crate) fn inner_points(count: usize) -> [[f64; 4]; 4] {
    let other = (1.0 - (count as f64 + 1.0).sqrt().recip()) / count as f64;
    let coordinate = |point, corner| match corner {
        _ if corner >= count => 0.0,
        _ if corner == point => 1.0 - other * (count - 1) as f64,
        _ => other,
    };
    std::array::from_fn(|point| std::array::from_fn(|corner| coordinate(point, corner)))
}

/// Barycentric coordinates and weights that integrate the square of a quadratic: a collapsed product of Gauss rules.
pub(crate) fn fine_points(count: usize) -> Vec<([f64; 4], f64)> {
    let half = [1.0, -1.0].map(|sign: f64| {
        (((3.0 - 2.0 * sign * 1.2f64.sqrt()) / 7.0).sqrt() / 2.0, (18.0 + sign * 30f64.sqrt()) / 72.0)
    });
    let gauss: Vec<_> = half.iter().flat_map(|&(away, weight)| [(0.5 - away, weight), (0.5 + away, weight)]).collect();
    let mut points = vec![([1.0, 0.0, 0.0, 0.0], 1.0)];
    for corner in 1..count {
        let lift = |(coordinates, weight): ([f64; 4], f64)| {
            gauss.iter().map(move |&(scale, share)| {
                let mut lifted = coordinates.map(|coordinate| coordinate * scale);
                lifted[corner] = 1.0 - scale;
                (lifted, weight * share * corner as f64 * scale.powi(corner as i32 - 1))
            })
        };
        points = points.into_iter().flat_map(lift).collect();
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::BoxMesh;

    #[test]
    fn the_parts_fill_a_cell_and_differentiate_linear_functions() {
        for (counts, parts) in [(&[3][..], 1), (&[3, 2], 2), (&[2, 3, 2], 6)] {
            let slope = Vector::from_coordinates(&[0.3, -2.0, 1.1][..counts.len()]);
            let mesh = BoxMesh::new(Vector::ZERO, Vector::from_coordinates(&vec![0.7; counts.len()]), counts);
            let simplices = of_cell(&mesh, &mesh.cell(1)).unwrap();
            assert_eq!(simplices.len(), parts);
            let volume: f64 = simplices.iter().map(|simplex| simplex.size).sum();
            assert!((volume - mesh.cell_geometry(&mesh.cell(1)).volume).abs() < 1e-15);
            for simplex in simplices {
                let corners: Vec<_> = simplex.nodes().iter().map(|&node| mesh.point(node)).collect();
                let terms =
                    corners.iter().zip(gradients(&corners)).map(|(corner, gradient)| gradient * corner.dot(slope));
                assert!((terms.fold(-slope, |sum, term| sum + term)).length() < 1e-14);
            }
        }
    }

    /// The mean of λⁿ over a simplex with c corners is n! (c − 1)! / (n + c − 1)!.
    #[test]
    fn the_rules_integrate_powers_of_barycentric_coordinates() {
        let mean = |power: i32, count: usize| {
            (1..=power).map(|k| f64::from(k) / (f64::from(k) + count as f64 - 1.0)).product::<f64>()
        };
        for count in 1..=4 {
            for corner in 0..count {
                let inner: f64 = inner_points(count)[..count].iter().map(|point| point[corner].powi(2)).sum();
                assert!((inner / count as f64 - mean(2, count)).abs() < 1e-15);
                let fine: f64 = fine_points(count).iter().map(|(point, weight)| weight * point[corner].powi(4)).sum();
                assert!((fine - mean(4, count)).abs() < 1e-15);
            }
        }
    }
}
