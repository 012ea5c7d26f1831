//! A simplex or a brick of degree 1 whose nodes are its own, and lie at its Gauss points. Their basis functions are orthogonal.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::part::{Basis, Part};
use super::{Brick, Cell, Source, simplex};
use crate::base::vector::Vector;

/// Also a side of one.
#[derive(Clone, Debug)]
pub(crate) struct Broken {
    pub(super) nodes: Box<[u32]>,
    pub(super) shares: Box<[f64]>,
    /// The continuous element, whose nodes are points of the mesh, and those with their positions.
    pub(super) shape: Box<Part>,
    corners: Box<[(u32, Vector)]>,
    /// By node, the value of its basis function at each node of the `shape`.
    values: Vec<Vec<f64>>,
}

impl Broken {
    /// Unless the cell has another shape. `node` names a new node at a position.
    pub fn of_cell(mesh: &impl Source, cell: &Cell, node: impl FnMut(Vector) -> u32) -> Option<Self> {
        let simplex = || Some(Part::Simplex(simplex::of_cell(mesh, cell).filter(|parts| parts.len() == 1)?[0]));
        let (shape, mut bases) =
            (Brick::of_cell(mesh, cell, 1, |corners| corners[0]).map(Part::Brick).or_else(simplex)?, Vec::new());
        shape.bases(|corner| mesh.point(corner), |basis| bases.push(basis.clone()));
        let inverse = Mat::from_fn(bases.len(), bases.len(), |corner, node| bases[node].values[corner])
            .partial_piv_lu()
            .inverse();
        Some(Self {
            nodes: bases.iter().map(|basis| basis.point).map(node).collect(),
            shares: bases.iter().map(|basis| basis.weight).collect(),
            corners: cell.nodes().iter().map(|&corner| (corner, mesh.point(corner))).collect(),
            values: inverse.row_iter().map(|row| row.iter().copied().collect()).collect(),
            shape: shape.into(),
        })
    }

    pub(super) fn position(&self, corner: u32) -> Vector {
        self.corners.iter().find(|known| known.0 == corner).map_or(Vector::ZERO, |known| known.1)
    }

    /// On a `facet` of its shape.
    pub(super) fn restricted(&self, facet: Part) -> Self {
        let on_facet = |values: &Vec<f64>| {
            facet
                .nodes()
                .iter()
                .filter_map(|corner| Some(values[self.shape.nodes().iter().position(|own| own == corner)?]))
                .collect()
        };
        let values: Vec<Vec<f64>> = self.values.iter().map(on_facet).collect();
        let shares = values
            .iter()
            .map(|values| values.iter().enumerate().map(|(corner, value)| value * facet.share(corner)).sum())
            .collect();
        Self { nodes: self.nodes.clone(), corners: self.corners.clone(), shares, values, shape: facet.into() }
    }

    /// Its own, where its shape has this one.
    pub(super) fn basis(&self, of_shape: &Basis) -> Basis {
        let mut basis = Basis { point: of_shape.point, weight: of_shape.weight, ..Basis::default() };
        for (node, values) in self.values.iter().enumerate() {
            basis.values[node] = crate::base::slices::dot(values, &of_shape.values[..values.len()]);
            basis.gradients[node] = values
                .iter()
                .zip(of_shape.gradients)
                .fold(Vector::ZERO, |sum, (&value, gradient)| sum + gradient * value);
        }
        basis
    }
}
