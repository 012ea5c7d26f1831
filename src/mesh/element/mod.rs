//! Finite elements on the cells of a mesh: their nodes, their basis functions, and integrals over them.
//!
//! | element | basis functions | per cell |
//! |---|---|---|
//! | [`Simplex`] | linear Lagrange (P1) | as many as the cell is split into |
//! | [`LagrangeElement`] | tensor-product Lagrange (Q1, Q2) | one |
//! | [`DgElement`] | discontinuous Galerkin, of degree 1 | one |
//! | [`HybridElement`] | a constant in the cell and one on each face, for mixed methods | one |
//!
//! A *facet* is the trace of an element on a face. It is an element too, of one dimension less. Elements store the
//! numbers of their nodes only, so methods take a function `position` that gives the coordinates of a node.

mod dg;
mod hybrid;
mod lagrange;
mod quadrature;
pub(crate) mod simplex;

pub(crate) use dg::DgElement;
pub(crate) use hybrid::HybridElement;
pub(crate) use lagrange::LagrangeElement;
pub(crate) use quadrature::QuadratureRule;

use super::{Cell, MeshSource};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use simplex::Simplex;

/// The number of nodes of a hexahedron of degree 2, the largest element.
const MAX_NODES: usize = 27;

/// A finite element, or a facet of one: a part of a cell on which the basis functions are polynomials.
#[derive(Clone, Debug)]
pub(crate) enum Element {
    Simplex(Simplex),
    LagrangeElement(LagrangeElement),
    DgElement(DgElement),
    HybridElement(HybridElement),
}

/// The basis functions of an element at one point, in the order of its nodes.
#[derive(Clone, Default)]
pub(crate) struct Basis {
    pub point: Vector,
    /// The quadrature weight of the point: a volume in m³, or on a facet an area in m².
    pub weight: f64,
    pub values: [f64; MAX_NODES],
    pub gradients: [Vector; MAX_NODES],
}

impl Element {
    /// The facets on one side of a cell that consists of these `elements`, each with its outward unit normal.
    /// `node_at_corner` gives the number of the node at a point of the mesh.
    pub fn facets(
        elements: &[Self],
        mesh: &impl MeshSource,
        cell: &Cell,
        side: usize,
        position: &dyn Fn(u32) -> Vector,
        node_at_corner: &dyn Fn(u32) -> u32,
    ) -> Vec<(Self, Vector)> {
        match elements {
            [element @ Self::LagrangeElement(brick)] => {
                let normal = mesh.face_geometry(cell, side).normal;
                let positions = element.node_positions(position);
                let facet = brick.facet(side, &positions[..brick.nodes.len()]);
                vec![(Self::LagrangeElement(facet), normal / normal.length())]
            }
            [Self::DgElement(dg)] => {
                let continuous = std::slice::from_ref(&*dg.continuous);
                let facets = Self::facets(continuous, mesh, cell, side, &|corner| mesh.point(corner), &|corner| corner);
                facets.into_iter().map(|(facet, normal)| (Self::DgElement(dg.trace(facet)), normal)).collect()
            }
            [Self::HybridElement(hybrid)] => {
                let (facet, normal) = hybrid.facet(side);
                vec![(Self::Simplex(facet), normal)]
            }
            _ => simplex::of_side(mesh, cell, side)
                .map(|(facet, normal)| (Self::Simplex(facet).renumbered(node_at_corner), normal))
                .collect(),
        }
    }

    #[inline]
    pub fn nodes(&self) -> &[u32] {
        match self {
            Self::Simplex(simplex) => simplex.nodes(),
            Self::LagrangeElement(LagrangeElement { nodes, .. })
            | Self::DgElement(DgElement { nodes, .. })
            | Self::HybridElement(HybridElement { nodes, .. }) => nodes,
        }
    }

    pub fn renumbered(mut self, new_number: impl Fn(u32) -> u32) -> Self {
        let nodes = match &mut self {
            Self::Simplex(simplex) => &mut simplex.nodes[..simplex.count],
            Self::LagrangeElement(LagrangeElement { nodes, .. })
            | Self::DgElement(DgElement { nodes, .. })
            | Self::HybridElement(HybridElement { nodes, .. }) => &mut nodes[..],
        };
        for node in nodes {
            *node = new_number(*node);
        }
        self
    }

    /// The volume of an element in m³, or the area of a facet in m².
    #[inline]
    pub fn size(&self) -> f64 {
        match self {
            Self::Simplex(simplex) => simplex.size,
            Self::LagrangeElement(LagrangeElement { basis_integrals, .. })
            | Self::DgElement(DgElement { basis_integrals, .. }) => basis_integrals.iter().sum(),
            Self::HybridElement(hybrid) => hybrid.volume,
        }
    }

    /// `∫ φ_i`, the lumped mass of the basis function with this local index.
    pub fn basis_integral(&self, index: usize) -> f64 {
        match self {
            Self::Simplex(simplex) => simplex.basis_integral(index),
            Self::LagrangeElement(LagrangeElement { basis_integrals, .. })
            | Self::DgElement(DgElement { basis_integrals, .. }) => basis_integrals[index],
            Self::HybridElement(hybrid) => hybrid.volume * f64::from(index + 1 == hybrid.nodes.len()),
        }
    }

    /// `∫ φ` over this element for the basis function of a node. Zero if the node belongs to other elements only.
    pub fn basis_integral_of(&self, node: u32) -> f64 {
        self.nodes().iter().position(|&own| own == node).map_or(0.0, |index| self.basis_integral(index))
    }

    /// The volume of this element that a node represents. It is the integral of the basis function, except that the
    /// face nodes of a [`HybridElement`] element, which store nothing, divide the volume equally.
    pub fn represented_volume(&self, node: u32) -> f64 {
        match self {
            Self::HybridElement(hybrid) if hybrid.face_nodes().contains(&node) => {
                hybrid.volume / hybrid.face_nodes().len() as f64
            }
            _ => self.basis_integral_of(node),
        }
    }

    fn node_positions(&self, position: impl Fn(u32) -> Vector) -> [Vector; MAX_NODES] {
        let mut positions = [Vector::ZERO; MAX_NODES];
        for (slot, &node) in positions.iter_mut().zip(self.nodes()) {
            *slot = position(node);
        }
        positions
    }

    /// Visits the basis at each point of a quadrature rule, up to the first error.
    pub fn integrate<E>(
        &self,
        rule: QuadratureRule,
        position: impl Fn(u32) -> Vector,
        mut visit: impl FnMut(&Basis) -> Result<(), E>,
    ) -> Result<(), E> {
        self.visit_quadrature_points(rule, &position, &mut visit)
    }

    /// Takes trait objects because it calls itself, with new closures, for a discontinuous element.
    fn visit_quadrature_points<E>(
        &self,
        rule: QuadratureRule,
        position: &dyn Fn(u32) -> Vector,
        visit: &mut dyn FnMut(&Basis) -> Result<(), E>,
    ) -> Result<(), E> {
        let positions = self.node_positions(position);
        let positions = &positions[..self.nodes().len()];
        match self {
            Self::Simplex(simplex) => simplex.visit_quadrature_points(rule, positions, visit),
            Self::LagrangeElement(brick) => brick.visit_quadrature_points(rule, positions, visit),
            Self::DgElement(dg) => {
                let corner_position = |corner| dg.corner_position(corner);
                dg.continuous.visit_quadrature_points(rule, &corner_position, &mut |basis| visit(&dg.basis(basis)))
            }
            Self::HybridElement(hybrid) => {
                let centre = positions[positions.len() - 1];
                visit(&hybrid.basis(centre))
            }
        }
    }

    /// Visits the basis at each point of [`QuadratureRule::Products`].
    pub fn for_each_quadrature_point(&self, position: impl Fn(u32) -> Vector, visit: impl FnMut(&Basis)) {
        self.for_each_point_of(QuadratureRule::Products, position, visit);
    }

    /// Visits the basis at each point of a quadrature rule.
    pub fn for_each_point_of(
        &self,
        rule: QuadratureRule,
        position: impl Fn(u32) -> Vector,
        mut visit: impl FnMut(&Basis),
    ) {
        let Ok(()) = self.integrate::<std::convert::Infallible>(rule, position, |basis| {
            visit(basis);
            Ok(())
        });
    }

    /// The basis at a point in or near the element, after a score for choosing among the elements of a cell. In a
    /// simplex the score is the least barycentric coordinate, which grows towards the inside. In the others it is zero.
    pub fn basis_at(&self, point: Vector, position: &dyn Fn(u32) -> Vector) -> (f64, Basis) {
        let positions = self.node_positions(position);
        let positions = &positions[..self.nodes().len()];
        match self {
            Self::Simplex(_) => {
                let basis = simplex::basis_at(positions, point);
                let least_coordinate = basis.values[..positions.len()].iter().copied().fold(1.0, f64::min);
                (least_coordinate, basis)
            }
            Self::LagrangeElement(brick) => (0.0, brick.basis_at(positions, point)),
            Self::DgElement(dg) => {
                let (_, continuous_basis) = dg.continuous.basis_at(point, &|corner| dg.corner_position(corner));
                (0.0, dg.basis(&continuous_basis))
            }
            Self::HybridElement(hybrid) => (0.0, hybrid.basis(point)),
        }
    }

    /// Fills `entries` with the stiffness matrix `∫ K ∇φ_i·∇φ_j`, row by row.
    pub fn stiffness(&self, permeability: &Tensor, position: impl Fn(u32) -> Vector, entries: &mut Vec<f64>) {
        let count = self.nodes().len();
        entries.clear();
        entries.resize(count * count, 0.0);
        let mut add_point = |weight: f64, gradients: &[Vector]| {
            for (test_gradient, row) in gradients.iter().zip(entries.chunks_mut(count)) {
                for (entry, &trial_gradient) in row.iter_mut().zip(gradients) {
                    *entry += weight * test_gradient.dot(permeability.times(trial_gradient));
                }
            }
        };
        if let Self::Simplex(simplex) = self {
            // The gradients are constant, so one point is enough.
            let mut corners = [Vector::ZERO; 4];
            for (corner, &node) in corners.iter_mut().zip(simplex.nodes()) {
                *corner = position(node);
            }
            add_point(simplex.size, &simplex::gradients(&corners[..count]));
        } else {
            self.for_each_quadrature_point(position, |basis| add_point(basis.weight, &basis.gradients));
        }
    }
}
