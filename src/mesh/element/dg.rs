//! Discontinuous Galerkin elements of degree 1 on simplices, quadrilaterals and hexahedra.
//!
//! An element shares no node with its neighbours. Its nodes lie at its Gauss points, which makes its basis functions
//! orthogonal. Each of them is a linear combination of the basis functions of the continuous element on the same cell.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::{Basis, Element, LagrangeElement, simplex};
use crate::base::slices::dot;
use crate::base::vector::Vector;
use crate::mesh::{Cell, MeshSource};

/// A discontinuous Galerkin element, or a facet of one.
#[derive(Clone, Debug)]
pub(crate) struct DgElement {
    pub(super) nodes: Box<[u32]>,
    /// `∫ φ_i` for each node.
    pub(super) basis_integrals: Box<[f64]>,
    /// The continuous element on the same cell or facet. Its nodes are points of the mesh.
    pub(super) continuous: Box<Element>,
    /// The corners of the cell, each with its position.
    corners: Box<[(u32, Vector)]>,
    /// For each node, the value of its basis function at each node of the `continuous` element.
    corner_values: Vec<Vec<f64>>,
}

/// The continuous element of degree 1 that covers a whole cell, if the shape of the cell has one.
fn continuous_element(mesh: &impl MeshSource, cell: &Cell) -> Option<Element> {
    if let Some(brick) = LagrangeElement::of_cell(mesh, cell, 1, |corners| corners[0]) {
        return Some(Element::LagrangeElement(brick));
    }
    match simplex::of_cell(mesh, cell)?[..] {
        [simplex] => Some(Element::Simplex(simplex)),
        _ => None,
    }
}

impl DgElement {
    /// The element on a simplex, quadrilateral or hexahedron, and `None` on any other shape. `add_node` creates a node
    /// at a position and returns its number.
    pub fn of_cell(mesh: &impl MeshSource, cell: &Cell, add_node: impl FnMut(Vector) -> u32) -> Option<Self> {
        let continuous = continuous_element(mesh, cell)?;
        let mut gauss_points = Vec::new();
        continuous.for_each_quadrature_point(|corner| mesh.point(corner), |basis| gauss_points.push(basis.clone()));
        let count = gauss_points.len();
        let vandermonde = Mat::from_fn(count, count, |corner, node| gauss_points[node].values[corner]);
        let inverse = vandermonde.partial_piv_lu().inverse();
        Some(Self {
            nodes: gauss_points.iter().map(|basis| basis.point).map(add_node).collect(),
            basis_integrals: gauss_points.iter().map(|basis| basis.weight).collect(),
            corners: cell.nodes().iter().map(|&corner| (corner, mesh.point(corner))).collect(),
            corner_values: inverse.row_iter().map(|row| row.iter().copied().collect()).collect(),
            continuous: continuous.into(),
        })
    }

    pub(super) fn corner_position(&self, corner: u32) -> Vector {
        self.corners.iter().find(|&&(known, _)| known == corner).map_or(Vector::ZERO, |&(_, position)| position)
    }

    /// The trace of the element on a `facet` of its continuous element. The trace keeps all nodes.
    pub(super) fn trace(&self, facet: Element) -> Self {
        let index_in_cell = |corner: &u32| self.continuous.nodes().iter().position(|own| own == corner);
        let restrict =
            |values: &Vec<f64>| facet.nodes().iter().filter_map(index_in_cell).map(|index| values[index]).collect();
        let corner_values: Vec<Vec<f64>> = self.corner_values.iter().map(restrict).collect();
        let integrate = |values: &Vec<f64>| {
            values.iter().enumerate().map(|(corner, value)| value * facet.basis_integral(corner)).sum()
        };
        Self {
            nodes: self.nodes.clone(),
            corners: self.corners.clone(),
            basis_integrals: corner_values.iter().map(integrate).collect(),
            corner_values,
            continuous: facet.into(),
        }
    }

    /// The discontinuous basis at the point where the continuous element has this basis.
    pub(super) fn basis(&self, continuous: &Basis) -> Basis {
        let mut basis = Basis { point: continuous.point, weight: continuous.weight, ..Basis::default() };
        for (node, values) in self.corner_values.iter().enumerate() {
            basis.values[node] = dot(values, &continuous.values[..values.len()]);
            let terms = values.iter().zip(&continuous.gradients);
            basis.gradients[node] = terms.fold(Vector::ZERO, |sum, (&value, &gradient)| sum + gradient * value);
        }
        basis
    }
}
