//! The parts of a cell on which finite elements are polynomials, and the integrals over them.

use super::brick::Brick;
use super::simplex::Simplex;
use super::{Broken, Cell, Hybrid, Source, simplex};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;

/// Those of a hexahedron of degree 2.
const MOST_NODES: usize = 27;

#[derive(Clone, Debug)]
pub(crate) enum Part {
    Simplex(Simplex),
    Brick(Brick),
    Broken(Broken),
    Hybrid(Hybrid),
}

/// The basis functions of a part at one point, which stands for a volume.
#[derive(Clone, Default)]
pub(crate) struct Basis {
    pub point: Vector,
    pub weight: f64,
    pub values: [f64; MOST_NODES],
    pub gradients: [Vector; MOST_NODES],
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rule {
    /// Exact for the products of two basis functions.
    Products,
    /// For given data. There need be no gradients.
    Loads,
    /// For the square of an error. The nodes take part without a volume, for the sake of the largest.
    Errors,
}

impl Part {
    /// The parts of one side of a cell that has these `parts`, each with its outward unit normal. The nodes have these
    /// positions, and the corners of the cell are these nodes.
    pub fn facets(
        parts: &[Self],
        (mesh, cell, side): (&impl Source, &Cell, usize),
        position: &dyn Fn(u32) -> Vector,
        node: &dyn Fn(u32) -> u32,
    ) -> Vec<(Self, Vector)> {
        match parts {
            [part @ Self::Brick(brick)] => {
                let normal = mesh.face_geometry(cell, side).normal;
                vec![(
                    Self::Brick(brick.side(side, &part.places(position)[..part.nodes().len()])),
                    normal / normal.length(),
                )]
            }
            [Self::Broken(broken)] => {
                let facets = Self::facets(
                    std::slice::from_ref(&broken.shape),
                    (mesh, cell, side),
                    &|corner| mesh.point(corner),
                    &|corner| corner,
                );
                facets.into_iter().map(|(facet, normal)| (Self::Broken(broken.restricted(facet)), normal)).collect()
            }
            [Self::Hybrid(hybrid)] => {
                let (point, normal) = hybrid.side(side);
                vec![(Self::Simplex(point), normal)]
            }
            _ => simplex::of_side(mesh, cell, side)
                .map(|(facet, normal)| (Self::Simplex(facet).renumbered(node), normal))
                .collect(),
        }
    }

    #[inline]
    pub fn nodes(&self) -> &[u32] {
        match self {
            Self::Simplex(simplex) => simplex.nodes(),
            Self::Brick(Brick { nodes, .. })
            | Self::Broken(Broken { nodes, .. })
            | Self::Hybrid(Hybrid { nodes, .. }) => nodes,
        }
    }

    pub fn renumbered(mut self, number: impl Fn(u32) -> u32) -> Self {
        let nodes = match &mut self {
            Self::Simplex(simplex) => &mut simplex.nodes[..simplex.count],
            Self::Brick(Brick { nodes, .. })
            | Self::Broken(Broken { nodes, .. })
            | Self::Hybrid(Hybrid { nodes, .. }) => &mut nodes[..],
        };
        nodes.iter_mut().for_each(|node| *node = number(*node));
        self
    }

    #[inline]
    pub fn size(&self) -> f64 {
        match self {
            Self::Simplex(simplex) => simplex.size,
            Self::Brick(Brick { shares, .. }) | Self::Broken(Broken { shares, .. }) => shares.iter().sum(),
            Self::Hybrid(hybrid) => hybrid.volume,
        }
    }

    /// The integral of the basis function with this index.
    pub fn share(&self, index: usize) -> f64 {
        match self {
            Self::Simplex(simplex) => simplex.share(index),
            Self::Brick(Brick { shares, .. }) | Self::Broken(Broken { shares, .. }) => shares[index],
            Self::Hybrid(hybrid) => hybrid.volume * f64::from(index + 1 == hybrid.nodes.len()),
        }
    }

    /// That of a node, which need not be one of its own.
    pub fn share_of(&self, node: u32) -> f64 {
        self.nodes().iter().position(|&own| own == node).map_or(0.0, |index| self.share(index))
    }

    /// The same, or for a node that holds nothing, the volume that it answers for.
    pub fn extent_of(&self, node: u32) -> f64 {
        match self {
            Self::Hybrid(Hybrid { nodes, volume, .. }) if nodes[..nodes.len() - 1].contains(&node) => {
                volume / (nodes.len() - 1) as f64
            }
            _ => self.share_of(node),
        }
    }

    fn places(&self, position: impl Fn(u32) -> Vector) -> [Vector; MOST_NODES] {
        let mut places = [Vector::ZERO; MOST_NODES];
        places.iter_mut().zip(self.nodes()).for_each(|(place, &node)| *place = position(node));
        places
    }

    pub fn integrate<E>(
        &self,
        rule: Rule,
        position: impl Fn(u32) -> Vector,
        mut visit: impl FnMut(&Basis) -> Result<(), E>,
    ) -> Result<(), E> {
        self.visit_points(rule, &position, &mut visit)
    }

    fn visit_points<E>(
        &self,
        rule: Rule,
        position: &dyn Fn(u32) -> Vector,
        visit: &mut dyn FnMut(&Basis) -> Result<(), E>,
    ) -> Result<(), E> {
        let (places, count) = (self.places(position), self.nodes().len());
        let corners = (0..count).filter(|_| rule == Rule::Errors);
        match self {
            Self::Hybrid(hybrid) => visit(&hybrid.basis(places[count - 1])),
            Self::Broken(broken) => broken
                .shape
                .visit_points(rule, &|corner| broken.position(corner), &mut |basis| visit(&broken.basis(basis))),
            Self::Brick(brick) => {
                let points = brick
                    .rule([brick.degree + 1, brick.degree + 2, 4][rule as usize])
                    .chain(corners.map(|index| (brick.local_node(index), 0.0)));
                points
                    .map(|(local, weight)| (brick.basis(&places[..count], local), weight))
                    .try_for_each(|(basis, weight)| visit(&Basis { weight: weight * basis.weight, ..basis }))
            }
            Self::Simplex(simplex) => {
                let mut basis = Basis::default();
                if rule != Rule::Loads {
                    basis.gradients[..4].copy_from_slice(&simplex::gradients(&places[..count]));
                }
                let inner = simplex::inner_points(count)
                    .into_iter()
                    .take(if rule == Rule::Errors { 0 } else { count })
                    .map(|point| (point, (count as f64).recip()));
                let fine = if rule == Rule::Errors { simplex::fine_points(count) } else { Vec::new() };
                inner
                    .chain(fine)
                    .chain(corners.map(|corner| (std::array::from_fn(|other| f64::from(other == corner)), 0.0)))
                    .try_for_each(|(coordinates, weight)| {
                        basis.values[..4].copy_from_slice(&coordinates);
                        basis.point = places
                            .iter()
                            .zip(coordinates)
                            .fold(Vector::ZERO, |sum, (&place, share)| sum + place * share);
                        basis.weight = weight * simplex.size * simplex.thickness_at(&coordinates);
                        visit(&basis)
                    })
            }
        }
    }

    /// The basis at each point of the rule for products.
    pub fn bases(&self, position: impl Fn(u32) -> Vector, mut visit: impl FnMut(&Basis)) {
        let Ok(()) = self.integrate::<std::convert::Infallible>(Rule::Products, position, |basis| {
            visit(basis);
            Ok(())
        });
    }

    /// At a point in or near it, with a number that is the larger the further inside that lies.
    pub fn basis_at(&self, point: Vector, position: &dyn Fn(u32) -> Vector) -> (f64, Basis) {
        let (places, count) = (self.places(position), self.nodes().len());
        match self {
            Self::Brick(brick) => (0.0, brick.basis_at(&places[..count], point)),
            Self::Broken(broken) => {
                (0.0, broken.basis(&broken.shape.basis_at(point, &|corner| broken.position(corner)).1))
            }
            Self::Hybrid(hybrid) => (0.0, hybrid.basis(point)),
            Self::Simplex(_) => {
                let mut basis = Basis { point, ..Basis::default() };
                basis.gradients[..4].copy_from_slice(&simplex::gradients(&places[..count]));
                (0..count).for_each(|corner| {
                    basis.values[corner] = f64::from(corner == 0) + basis.gradients[corner].dot(point - places[0])
                });
                (basis.values[..count].iter().copied().fold(1.0, f64::min), basis)
            }
        }
    }

    /// Fills in `∫ K ∇φ_i·∇φ_j`, row by row.
    pub fn stiffness(&self, permeability: &Tensor, position: impl Fn(u32) -> Vector, entries: &mut Vec<f64>) {
        let count = self.nodes().len();
        entries.clear();
        entries.resize(count * count, 0.0);
        let mut add = |weight: f64, gradients: &[Vector]| {
            for (row, entries) in gradients.iter().zip(entries.chunks_mut(count)) {
                entries
                    .iter_mut()
                    .zip(gradients)
                    .for_each(|(entry, &column)| *entry += weight * row.dot(permeability.times(column)));
            }
        };
        match self {
            Self::Simplex(simplex) => add(
                simplex.size,
                &simplex::gradients(
                    &simplex
                        .nodes
                        .map(|node| if simplex.nodes().contains(&node) { position(node) } else { Vector::ZERO })
                        [..count],
                ),
            ),
            _ => self.bases(position, |basis| add(basis.weight, &basis.gradients)),
        }
    }
}
