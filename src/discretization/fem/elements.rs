//! The elements of a subdomain, the points at which they evaluate the laws, and how they tie their nodes together.

use std::array;
use std::ops::Range;
use std::rc::Rc;

use super::dg;
use super::dg::Joint;
use super::mixed::MixedCells;
use super::nodes::placement::Placement;
use super::nodes::{Nodes, SplitCell};
use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::common::balances::Pair;
use crate::discretization::common::connection::{Connection, Passage};
use crate::discretization::common::points::Points;
use crate::discretization::{DiscretizationKind, Mass, Plan};
use crate::linear::{Block, Matrix, block_pattern};
use crate::mesh::{Element, simplex};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, Site};

/// A transmissibility below this fraction of the largest in its cell is the rounding of a right angle.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) struct Elements<const N: usize> {
    pub cells: Vec<Cell>,
    /// Each has a point for each of its nodes, from its start on. Except in mixed elements, those are so many.
    pub parts: Vec<Element>,
    pub width: usize,
    points: Vec<u32>,
    starts: Vec<u32>,
    /// Between discontinuous elements, and on their boundary.
    pub joints: Vec<Joint<N>>,
    /// The node at which each point lies. Empty if they lie inside simplices, where all have equal weight.
    pub point_nodes: Vec<u32>,
    pub stencil: Stencil<N>,
    /// Across which the advective flux of the general equation runs from node to node: the faces of the dual cells.
    pub passages: Vec<(Pair<N>, Passage)>,
}

pub(super) struct Cell {
    pub site: Site,
    pub permeability: Tensor,
    pub elements: Range<usize>,
}

pub(super) enum Stencil<const N: usize> {
    Edges(Vec<Edge<N>>),
    Galerkin(Integrals<N>),
    Mixed(MixedCells<N>),
}

/// An edge within one cell.
pub(super) struct Edge<const N: usize> {
    pub pair: Pair<N>,
    pub points: [u32; 2],
    pub connection: Connection,
}

/// Element after element.
#[derive(Default)]
pub(super) struct Integrals<const N: usize> {
    /// Row by row: `∫ K ∇φ_i·∇φ_j`, and its block of the matrix.
    pub stiffness: Vec<f64>,
    pub blocks: Vec<Block<N>>,
    /// By node, `g·(x_i − x_0)`.
    pub falls: Vec<f64>,
    /// For bricks, at as many Gauss points as they have nodes: the weight, and each basis function with its gradient.
    pub weights: Vec<f64>,
    pub for_each_quadrature_point: Vec<(f64, Vector)>,
}

/// All `(i, j)` with `i < j < count`.
pub(super) fn corner_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..second).map(move |first| (first, second)))
}

impl<const N: usize> Elements<N> {
    /// Also gives the points, and a zero matrix with the pattern.
    pub fn new(
        problem: &Rc<Problem>,
        (plan, submesh): (&Plan, &SubdomainMesh),
        nodes: &Nodes<N>,
        split: &[SplitCell],
    ) -> Result<(Self, Points<N>, Matrix)> {
        let (mass, mixed) =
            (plan.mass, if let DiscretizationKind::Mixed(mixed) = plan.kind { Some(mixed) } else { None });
        let has_edges = mass == Mass::Lumped && mixed.is_none();
        let is_inside = mass == Mass::Consistent && matches!(split[0].parts[0], Element::Simplex(_));
        let (mut cells, mut parts, mut points, mut placed) =
            (Vec::new(), Vec::new(), Vec::new(), Placement::new(nodes));
        for cell in split {
            cells.push(Cell {
                site: cell.site,
                permeability: problem.permeability(&cell.site)?,
                elements: parts.len()..parts.len() + cell.parts.len(),
            });
            cell.parts.iter().for_each(|part| placed.place(is_inside, nodes, cell.site, part, &mut points));
            parts.extend_from_slice(&cell.parts);
        }
        let point_nodes = if is_inside { Vec::new() } else { placed.nodes };
        let mut elements = Self {
            cells,
            width: parts[0].nodes().len(),
            starts: crate::base::slices::starts(parts.iter().map(|part| part.nodes().len() as u32)).collect(),
            joints: dg::joints(problem, (plan, submesh), nodes, split)?,
            parts,
            points,
            point_nodes,
            stencil: Stencil::Edges(Vec::new()),
            passages: Vec::new(),
        };
        let advects = problem.equation.as_ref().is_some_and(|equation| !equation.flux.is_empty());
        let edges = if has_edges { elements.transmissibilities(nodes) } else { Vec::new() };
        let nodes_of = |points: [u32; 2]| points.map(|point| elements.point_nodes[point as usize] as usize);
        let mut coupled = vec![Vec::new(); nodes.list.len()];
        let mut couple = |[a, b]: [usize; 2]| {
            [[a, b], [b, a]].into_iter().for_each(|[node, other]| coupled[node].push(other as u32))
        };
        match has_edges && !advects {
            true => edges.iter().for_each(|&(points, _)| couple(nodes_of(points))),
            false => elements
                .parts
                .iter()
                .map(Element::nodes)
                .chain(elements.joints.iter().map(|joint| &joint.nodes[..]))
                .for_each(|nodes| {
                    corner_pairs(nodes.len()).for_each(|(i, j)| couple([i, j].map(|index| nodes[index] as usize)))
                }),
        }
        let matrix = block_pattern(nodes.list.len(), N, |node| coupled[node].iter().map(|&other| other as usize));
        drop(coupled);
        elements.joints.iter_mut().for_each(|joint| joint.find_blocks(&matrix));
        let edge = |(points, transmissibility): ([u32; 2], f64)| {
            let [from, to] = nodes_of(points).map(|node| nodes.list[node].site.point);
            Edge {
                pair: Pair::find(&matrix, nodes_of(points)),
                points,
                connection: Connection::new(transmissibility, problem.gravity.dot(to - from)),
            }
        };
        elements.stencil = match (mixed, mass) {
            (Some(mixed), _) => Stencil::Mixed(MixedCells::new(problem, (mixed, submesh), &elements, nodes, &matrix)),
            (_, Mass::Lumped) => Stencil::Edges(edges.into_iter().map(edge).collect()),
            (_, Mass::Consistent) => Stencil::Galerkin(elements.integrals(problem, nodes, &matrix)),
        };
        elements.passages = elements
            .parts
            .iter()
            .filter(|_| advects && mixed.is_none())
            .flat_map(|part| passages(part, nodes, &matrix))
            .collect();
        Ok((elements, Points::new(problem, placed.sites, placed.volumes), matrix))
    }

    pub fn mass(&self) -> Mass {
        if let Stencil::Galerkin(_) = self.stencil { Mass::Consistent } else { Mass::Lumped }
    }

    /// That of a cell at one of its nodes, unless its points lie inside it.
    pub fn point_at(&self, cell: usize, node: u32) -> Option<usize> {
        let mut points =
            self.cells[cell].elements.clone().flat_map(|element| self.points_of(element)).map(|&point| point as usize);
        points.find(|&point| self.point_nodes.get(point) == Some(&node))
    }

    #[inline]
    pub fn points_of(&self, element: usize) -> &[u32] {
        &self.points[self.starts[element] as usize..][..self.parts[element].nodes().len()]
    }

    /// Cell by cell, between two points.
    fn transmissibilities(&self, nodes: &Nodes<N>) -> Vec<([u32; 2], f64)> {
        let (mut edges, mut entries) = (Vec::new(), Vec::new());
        for cell in &self.cells {
            let mut sums: Vec<([u32; 2], f64)> = Vec::new();
            for element in cell.elements.clone() {
                self.parts[element].stiffness(&cell.permeability, |node| nodes.position(node), &mut entries);
                for (i, j) in corner_pairs(self.width) {
                    let [a, b] = [i, j].map(|index| self.points_of(element)[index]);
                    match sums.iter_mut().find(|(points, _)| [[a, b], [b, a]].contains(points)) {
                        Some((_, sum)) => *sum -= entries[i * self.width + j],
                        None => sums.push(([a, b], -entries[i * self.width + j])),
                    }
                }
            }
            let largest = sums.iter().fold(0.0, |largest, (_, sum)| sum.max(largest));
            edges.extend(sums.into_iter().filter(|(_, sum)| sum.abs() > NEGLIGIBLE * largest));
        }
        edges
    }

    fn integrals(&self, problem: &Problem, nodes: &Nodes<N>, matrix: &Matrix) -> Integrals<N> {
        let (mut integrals, mut entries, position) = (Integrals::default(), Vec::new(), |node| nodes.position(node));
        for (cell, part) in
            self.cells.iter().flat_map(|cell| self.parts[cell.elements.clone()].iter().map(move |part| (cell, part)))
        {
            part.stiffness(&cell.permeability, position, &mut entries);
            integrals.stiffness.extend(&entries);
            for &row in part.nodes() {
                integrals.falls.push(problem.gravity.dot(position(row) - position(part.nodes()[0])));
                integrals
                    .blocks
                    .extend(part.nodes().iter().map(|&column| Block::find(matrix, row as usize, column as usize)));
            }
            if !matches!(part, Element::Simplex(_)) {
                part.for_each_quadrature_point(position, |basis| {
                    integrals.weights.push(basis.weight);
                    integrals
                        .for_each_quadrature_point
                        .extend(basis.values.into_iter().zip(basis.gradients).take(self.width));
                });
            }
        }
        integrals
    }

    /// Edges with mobilities of their own lose that where a transmissibility is negative, and storage that is interpolated is not symmetric.
    pub fn conduction_is_definite(&self) -> bool {
        match &self.stencil {
            Stencil::Edges(edges) => edges.iter().all(|edge| edge.connection.transmissibility > 0.0),
            Stencil::Galerkin(_) => self.point_nodes.is_empty(),
            Stencil::Mixed(_) => false,
        }
    }

    /// Fills in the values at all points from those at the nodes, which come first.
    pub fn interpolate(&self, values: &mut [[f64; N]]) {
        if !self.point_nodes.is_empty() {
            return self
                .point_nodes
                .iter()
                .enumerate()
                .for_each(|(point, &node)| values[point] = values[node as usize]);
        }
        let [near, far, ..] = simplex::degree_two_points(self.width)[0];
        for (part, points) in self.parts.iter().zip(self.points.chunks(self.width)) {
            let sum: [f64; N] =
                array::from_fn(|index| part.nodes().iter().map(|&node| values[node as usize][index]).sum());
            for (&point, &node) in points.iter().zip(part.nodes()) {
                values[point as usize] =
                    array::from_fn(|index| far * sum[index] + (near - far) * values[node as usize][index]);
            }
        }
    }
}

/// Their normals are `∫ φ_i ∇φ_j − φ_j ∇φ_i`.
fn passages<const N: usize>(part: &Element, nodes: &Nodes<N>, matrix: &Matrix) -> Vec<(Pair<N>, Passage)> {
    let pairs = || corner_pairs(part.nodes().len());
    let passage = |(i, j): (usize, usize)| {
        let ends = [i, j].map(|index| part.nodes()[index]);
        (
            Pair::find(matrix, ends.map(|node| node as usize)),
            Passage { centre: Vector::mean(ends.into_iter().map(|node| nodes.position(node))), normal: Vector::ZERO },
        )
    };
    let mut passages: Vec<_> = pairs().map(passage).collect();
    part.for_each_quadrature_point(
        |node| nodes.position(node),
        |basis| {
            for ((_, passage), (i, j)) in passages.iter_mut().zip(pairs()) {
                passage.normal +=
                    (basis.gradients[j] * basis.values[i] - basis.gradients[i] * basis.values[j]) * basis.weight;
            }
        },
    );
    passages
}
