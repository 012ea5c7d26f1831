//! Linear Lagrange (P1) elements on simplices, and the splitting of cells into simplices.
//!
//! Every face and every cell is split from its lowest-numbered corner, so that neighbours agree on their common face.
//! A rectangle of a box gets its rising diagonal, and a hexahedron of a box Kuhn's six tetrahedra.

use super::quadrature::collapsed_gauss;
pub(crate) use super::quadrature::degree_two_points;
use super::{Basis, QuadratureRule};
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::mesh::{Cell, MeshSource, Shape, geometry};

/// A simplex is degenerate if its height is below this fraction of the length of an edge from its apex.
const MIN_RELATIVE_HEIGHT: f64 = 1e-10;

/// A line, triangle or tetrahedron, or a face of one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simplex {
    /// Only the first `count` entries are corners.
    pub nodes: [u32; 4],
    pub count: usize,
    /// The length, area or volume, times the mean thickness of the mesh.
    pub size: f64,
    /// The thickness of the mesh at each corner, divided by its mean over the corners.
    relative_thicknesses: [f64; 4],
}

impl Simplex {
    /// `measure` is the length, area or volume without the thickness of the mesh.
    fn new(mesh: &impl MeshSource, nodes: [u32; 4], count: usize, measure: f64) -> Self {
        let thicknesses: [f64; 4] =
            std::array::from_fn(|corner| if corner < count { mesh.thickness(mesh.point(nodes[corner])) } else { 0.0 });
        let mean = thicknesses.iter().sum::<f64>() / count as f64;
        let relative_thicknesses = thicknesses.map(|thickness| if mean > 0.0 { thickness / mean } else { 1.0 });
        Self { nodes, count, size: measure * mean, relative_thicknesses }
    }

    /// A single node that stands for a face with this area.
    pub(super) fn point(node: u32, area: f64) -> Self {
        Self { nodes: [node; 4], count: 1, size: area, relative_thicknesses: [1.0; 4] }
    }

    pub fn nodes(&self) -> &[u32] {
        &self.nodes[..self.count]
    }

    /// The integral of the basis function of a corner.
    pub(super) fn basis_integral(&self, corner: usize) -> f64 {
        let count = self.count as f64;
        self.size / count * ((self.relative_thicknesses[corner] + count) / (count + 1.0))
    }

    /// The thickness at these barycentric coordinates, divided by its mean.
    fn relative_thickness_at(&self, coordinates: &[f64; 4]) -> f64 {
        let deviations = (0..self.count).map(|corner| coordinates[corner] * (self.relative_thicknesses[corner] - 1.0));
        1.0 + deviations.sum::<f64>()
    }

    /// Visits the basis at each point of a rule, given the positions of the `corners`.
    pub(super) fn visit_quadrature_points<E>(
        &self,
        rule: QuadratureRule,
        corners: &[Vector],
        visit: &mut dyn FnMut(&Basis) -> Result<(), E>,
    ) -> Result<(), E> {
        let count = corners.len();
        let mut basis = Basis::default();
        if rule != QuadratureRule::Loads {
            basis.gradients[..4].copy_from_slice(&gradients(corners));
        }
        let mut visit_point = |coordinates: [f64; 4], weight: f64| {
            basis.values[..4].copy_from_slice(&coordinates);
            basis.point = corners
                .iter()
                .zip(coordinates)
                .fold(Vector::ZERO, |sum, (&corner, coordinate)| sum + corner * coordinate);
            basis.weight = weight * self.size * self.relative_thickness_at(&coordinates);
            visit(&basis)
        };
        if rule == QuadratureRule::Errors {
            for (coordinates, weight) in collapsed_gauss(count) {
                visit_point(coordinates, weight)?;
            }
            for corner in 0..count {
                visit_point(std::array::from_fn(|other| f64::from(other == corner)), 0.0)?;
            }
        } else {
            for &coordinates in &degree_two_points(count)[..count] {
                visit_point(coordinates, (count as f64).recip())?;
            }
        }
        Ok(())
    }
}

/// A point, line or triangle that is one side of a cell, or half of a quadrilateral side.
struct Facet {
    /// Only the first `count` entries are corners.
    nodes: [u32; 4],
    count: usize,
    /// The outward normal, whose length is the area of the facet without the thickness of the mesh.
    normal: Vector,
}

/// The simplices that make up one side of a cell, each with its outward unit normal.
pub(super) fn of_side(mesh: &impl MeshSource, cell: &Cell, side: usize) -> impl Iterator<Item = (Simplex, Vector)> {
    split_side(mesh, cell, side).map(|Facet { nodes, count, normal }| {
        let area = normal.length();
        (Simplex::new(mesh, nodes, count, area), normal / area)
    })
}

/// Splits a quadrilateral side along the diagonal from its lowest-numbered corner. Any smaller side stays whole.
fn split_side(mesh: &impl MeshSource, cell: &Cell, side: usize) -> impl Iterator<Item = Facet> {
    let corner_count = cell.side_nodes(side).len();
    let mut nodes = [0; 4];
    for (slot, node) in nodes.iter_mut().zip(cell.side_nodes(side)) {
        *slot = node;
    }
    if corner_count == 4 {
        let lowest = (0..4).min_by_key(|&corner| nodes[corner]).unwrap_or(0);
        nodes.rotate_left(lowest);
    }
    let halves = [nodes, [nodes[0], nodes[2], nodes[3], 0]];
    let facet_count = if corner_count < 4 { 1 } else { 2 };
    let count = corner_count.min(3);
    halves.into_iter().take(facet_count).map(move |nodes| {
        let face = geometry::of_face(nodes[..count].iter().map(|&node| mesh.point(node)), side);
        Facet { nodes, count, normal: face.normal }
    })
}

/// Splits a cell into simplices. `None` for a general polyhedron, and for a cell that is so distorted that a simplex
/// would be flat or inside out.
pub(crate) fn of_cell(mesh: &impl MeshSource, cell: &Cell) -> Option<Vec<Simplex>> {
    if cell.shape == Shape::Polyhedron {
        return None;
    }
    let mut apexes = cell.nodes().to_vec();
    apexes.sort_unstable();
    // The neighbours of a polygon do not depend on how it is split, so other corners may be tried.
    let attempts = if mesh.dimension() == 2 { 4 } else { 1 };
    apexes.into_iter().take(attempts).find_map(|apex| split_from(mesh, cell, apex))
}

/// The simplices that join the corner `apex` to the sides that do not touch it, unless one of them is degenerate.
fn split_from(mesh: &impl MeshSource, cell: &Cell, apex: u32) -> Option<Vec<Simplex>> {
    let opposite_sides = (0..cell.sides().len()).filter(|&side| cell.side_nodes(side).all(|node| node != apex));
    let mut simplices = Vec::new();
    for base in opposite_sides.flat_map(|side| split_side(mesh, cell, side)) {
        let [a, b, c, _] = base.nodes;
        let edge = mesh.point(a) - mesh.point(apex);
        let area = base.normal.length();
        let height = (base.normal / area).dot(edge);
        let has_volume = height > MIN_RELATIVE_HEIGHT * edge.length();
        if !has_volume {
            return None;
        }
        simplices.push(Simplex::new(mesh, [apex, a, b, c], base.count + 1, area * height / base.count as f64));
    }
    Some(simplices)
}

/// The gradients of the barycentric coordinates of a simplex that has the dimension of the mesh.
pub(crate) fn gradients(corners: &[Vector]) -> [Vector; 4] {
    let identity = Tensor::isotropic(1.0);
    let mesh_axes = axes(corners.len() - 1);
    let mut edges = identity;
    for (&axis, &corner) in mesh_axes.iter().zip(&corners[1..]) {
        edges.0[axis] = corner - corners[0];
    }
    let mut gradients = [Vector::ZERO; 4];
    for (index, &axis) in mesh_axes.iter().enumerate() {
        gradients[index + 1] = edges.solve(identity.0[axis]);
        gradients[0] += -gradients[index + 1];
    }
    gradients
}

/// The basis at any point, for the simplex with these corners. Outside the simplex it is extrapolated.
pub(super) fn basis_at(corners: &[Vector], point: Vector) -> Basis {
    let mut basis = Basis { point, ..Basis::default() };
    basis.gradients[..4].copy_from_slice(&gradients(corners));
    for corner in 0..corners.len() {
        basis.values[corner] = f64::from(corner == 0) + basis.gradients[corner].dot(point - corners[0]);
    }
    basis
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::BoxMesh;

    #[test]
    fn the_parts_fill_a_cell_and_differentiate_linear_functions() {
        for (counts, parts) in [(&[3][..], 1), (&[3, 2], 2), (&[2, 3, 2], 6)] {
            let exact_gradient = Vector::from_coordinates(&[0.3, -2.0, 1.1][..counts.len()]);
            let mesh = BoxMesh::new(Vector::ZERO, Vector::from_coordinates(&vec![0.7; counts.len()]), counts);
            let simplices = of_cell(&mesh, &mesh.cell(1)).unwrap();
            assert_eq!(simplices.len(), parts);
            let volume: f64 = simplices.iter().map(|simplex| simplex.size).sum();
            assert!((volume - mesh.cell_geometry(&mesh.cell(1)).volume).abs() < 1e-15);
            for simplex in simplices {
                let corners: Vec<_> = simplex.nodes().iter().map(|&node| mesh.point(node)).collect();
                let terms = corners
                    .iter()
                    .zip(gradients(&corners))
                    .map(|(corner, gradient)| gradient * corner.dot(exact_gradient));
                assert!((terms.fold(-exact_gradient, |sum, term| sum + term)).length() < 1e-14);
            }
        }
    }
}
