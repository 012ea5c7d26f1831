//! Isoparametric tensor-product Lagrange elements of degree 1 or 2 (Q1, Q2) on lines, quadrilaterals and hexahedra.
//!
//! Reference coordinates run from 0 to 1 along each axis of an element. Throughout, `positions` are the physical
//! coordinates of the element's nodes.

use super::quadrature::gauss_legendre;
use super::{Basis, QuadratureRule};
use crate::base::slices::add_multiple;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::mesh::box_mesh::unravel;
use crate::mesh::{Cell, MeshSource, Shape, geometry};

/// Gmsh's number for each corner, where the corners are listed with the first axis running fastest.
const GMSH_CORNERS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// The number of Newton iterations that find the reference coordinates of a point.
const INVERSE_MAP_ITERATIONS: usize = 8;

/// A tensor-product Lagrange element, or a facet of one.
#[derive(Clone, Debug)]
pub(crate) struct LagrangeElement {
    /// Listed with the first axis running fastest.
    pub(super) nodes: Box<[u32]>,
    /// `∫ φ_i` for each node.
    pub(super) basis_integrals: Box<[f64]>,
    degree: usize,
    dimension: usize,
    is_axisymmetric: bool,
}

/// The index along each axis of an item in a lattice with `per_axis` items along every axis.
fn multi_index(index: usize, per_axis: usize) -> [usize; 3] {
    unravel(index, [per_axis; 3])
}

/// The value and the derivative at `x` of the Lagrange polynomial of one node on the unit interval.
fn lagrange_polynomial(degree: usize, node: usize, x: f64) -> (f64, f64) {
    match (degree, node) {
        (1, 0) => (1.0 - x, -1.0),
        (1, _) => (x, 1.0),
        (_, 0) => ((1.0 - x) * (1.0 - 2.0 * x), 4.0 * x - 3.0),
        (_, 1) => (4.0 * x * (1.0 - x), 4.0 - 8.0 * x),
        _ => (x * (2.0 * x - 1.0), 4.0 * x - 1.0),
    }
}

/// The corners of the vertex, edge, face or cell in whose middle the node with this local index lies.
fn corners_around_node(cell: &Cell, dimension: usize, degree: usize, index: usize) -> Vec<u32> {
    let node = multi_index(index, degree + 1);
    // A corner is ruled out if the node lies at the opposite end of some axis.
    let is_adjacent =
        |&corner: &usize| multi_index(corner, 2).into_iter().zip(node).all(|(end, along)| along != (1 - end) * degree);
    (0..1 << dimension).filter(is_adjacent).map(|corner| cell.nodes()[GMSH_CORNERS[corner]]).collect()
}

impl LagrangeElement {
    /// The element on a line, quadrilateral or hexahedron, and `None` on any other shape. `node_between` gives the
    /// number of the node in the middle of some corners of the cell.
    pub fn of_cell(
        mesh: &impl MeshSource,
        cell: &Cell,
        degree: usize,
        node_between: impl FnMut(Vec<u32>) -> u32,
    ) -> Option<Self> {
        if !matches!(cell.shape, Shape::Line | Shape::Quadrilateral | Shape::Hexahedron) {
            return None;
        }
        let dimension = cell.shape.dimension();
        let node_count = (degree + 1).pow(dimension as u32);
        let corners_by_node: Vec<Vec<u32>> =
            (0..node_count).map(|index| corners_around_node(cell, dimension, degree, index)).collect();
        let midpoint = |corners: &Vec<u32>| Vector::mean(corners.iter().map(|&corner| mesh.point(corner)));
        let positions: Vec<Vector> = corners_by_node.iter().map(midpoint).collect();
        let element = Self {
            nodes: corners_by_node.into_iter().map(node_between).collect(),
            basis_integrals: Box::default(),
            degree,
            dimension,
            is_axisymmetric: mesh.is_axisymmetric(),
        };
        Some(element.with_basis_integrals(&positions))
    }

    /// The trace of the element on one side of its cell.
    pub(super) fn facet(&self, side: usize, positions: &[Vector]) -> Self {
        let axis = side / 2;
        let end = side % 2;
        let on_side: Vec<usize> = (0..self.nodes.len())
            .filter(|&index| multi_index(index, self.degree + 1)[axis] == end * self.degree)
            .collect();
        let facet = Self {
            nodes: on_side.iter().map(|&index| self.nodes[index]).collect(),
            basis_integrals: Box::default(),
            dimension: self.dimension - 1,
            ..*self
        };
        let facet_positions: Vec<Vector> = on_side.iter().map(|&index| positions[index]).collect();
        facet.with_basis_integrals(&facet_positions)
    }

    fn with_basis_integrals(self, positions: &[Vector]) -> Self {
        let mut integrals = vec![0.0; positions.len()];
        for (reference, weight) in self.gauss_points(self.degree + 1) {
            let basis = self.basis(positions, reference);
            add_multiple(&mut integrals, weight * basis.weight, &basis.values);
        }
        Self { basis_integrals: integrals.into(), ..self }
    }

    /// The reference coordinates and the weights of the tensor-product Gauss rule with `per_axis` points per axis.
    fn gauss_points(&self, per_axis: usize) -> impl Iterator<Item = (Vector, f64)> {
        let line_rule = gauss_legendre(per_axis);
        (0..per_axis.pow(self.dimension as u32)).map(move |index| {
            let factors = multi_index(index, per_axis).map(|index| line_rule[index]);
            let reference = Vector(factors.map(|(coordinate, _)| coordinate));
            let weight = factors[..self.dimension].iter().map(|(_, weight)| weight).product();
            (reference, weight)
        })
    }

    /// Visits the basis at each point of a rule.
    pub(super) fn visit_quadrature_points<E>(
        &self,
        rule: QuadratureRule,
        positions: &[Vector],
        visit: &mut dyn FnMut(&Basis) -> Result<(), E>,
    ) -> Result<(), E> {
        let per_axis = match rule {
            QuadratureRule::Products => self.degree + 1,
            QuadratureRule::Loads | QuadratureRule::Laws => self.degree + 2,
            QuadratureRule::Errors => 4,
        };
        let mut visit_point = |reference: Vector, weight: f64| {
            let mut basis = self.basis(positions, reference);
            basis.weight *= weight;
            visit(&basis)
        };
        for (reference, weight) in self.gauss_points(per_axis) {
            visit_point(reference, weight)?;
        }
        if rule == QuadratureRule::Errors {
            for index in 0..positions.len() {
                visit_point(self.reference_node(index), 0.0)?;
            }
        }
        Ok(())
    }

    /// The reference coordinates of the node with this local index.
    fn reference_node(&self, index: usize) -> Vector {
        Vector(multi_index(index, self.degree + 1).map(|along| along as f64 / self.degree as f64))
    }

    /// The basis at reference coordinates. Its weight is the Jacobian determinant times the thickness of the mesh.
    /// On a facet its gradients are not to be used.
    fn basis(&self, positions: &[Vector], reference: Vector) -> Basis {
        self.basis_and_inverse_jacobian(positions, reference).0
    }

    /// The [`basis`](Self::basis), and the rows of the inverse Jacobian: the gradients of the reference coordinates.
    fn basis_and_inverse_jacobian(&self, positions: &[Vector], reference: Vector) -> (Basis, [Vector; 3]) {
        let mut basis = Basis::default();
        // The columns of the Jacobian: the derivatives of the position by the reference coordinates.
        let mut tangents = [Vector::ZERO; 3];
        for (index, &position) in positions.iter().enumerate() {
            let (value, reference_gradient) = self.shape_function(index, reference);
            basis.values[index] = value;
            basis.gradients[index] = reference_gradient;
            basis.point += position * value;
            for (axis, tangent) in tangents.iter_mut().enumerate() {
                *tangent += (position - positions[0]) * reference_gradient[axis];
            }
        }
        let [first, second, _] = tangents;
        let determinant = match self.dimension {
            0 => 1.0,
            1 => first.length(),
            2 => first.cross(second).length(),
            _ => Tensor(tangents).determinant().abs(),
        };
        basis.weight = determinant * geometry::thickness(self.is_axisymmetric, basis.point);
        let inverse_jacobian = match self.dimension {
            0 | 1 => [first / first.dot(first), Vector::ZERO, Vector::ZERO],
            2 => Tensor([first, second, first.cross(second)]).dual_basis(),
            _ => Tensor(tangents).dual_basis(),
        };
        // The chain rule turns the reference gradients into physical ones.
        for gradient in &mut basis.gradients[..positions.len()] {
            *gradient =
                (0..self.dimension).fold(Vector::ZERO, |sum, axis| sum + inverse_jacobian[axis] * gradient[axis]);
        }
        (basis, inverse_jacobian)
    }

    /// The value of the basis function with this local index, and its gradient in reference coordinates.
    #[inline]
    fn shape_function(&self, index: usize, reference: Vector) -> (f64, Vector) {
        let node = multi_index(index, self.degree + 1);
        let factor = |axis: usize| {
            if axis < self.dimension {
                lagrange_polynomial(self.degree, node[axis], reference[axis])
            } else {
                (1.0, 0.0)
            }
        };
        let (x, dx) = factor(0);
        let (y, dy) = factor(1);
        let (z, dz) = factor(2);
        (x * y * z, Vector([dx * y * z, x * dy * z, x * y * dz]))
    }

    /// The basis at a physical point in the element, whose reference coordinates are found by Newton's method.
    pub(super) fn basis_at(&self, positions: &[Vector], point: Vector) -> Basis {
        let mut reference = Vector([0.5; 3]);
        for _ in 0..INVERSE_MAP_ITERATIONS {
            let (basis, inverse_jacobian) = self.basis_and_inverse_jacobian(positions, reference);
            reference += Vector(inverse_jacobian.map(|row| row.dot(point - basis.point)));
        }
        self.basis(positions, reference)
    }
}
