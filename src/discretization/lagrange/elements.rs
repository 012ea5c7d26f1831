//! The simplices of a subdomain, the points at which they evaluate the laws, and how they tie their nodes together.

use std::array;
use std::rc::Rc;

use super::nodes::{Nodes, SplitCell};
use crate::discretization::Mass;
use crate::discretization::balances::Pair;
use crate::discretization::connection::{Connection, Passage};
use crate::discretization::points::Points;
use crate::error::Result;
use crate::linear::{Block, Matrix, block_pattern};
use crate::mesh::simplex::{self, Simplex};
use crate::model::{Problem, Site};
use crate::vector::{Tensor, Vector};

/// A transmissibility below this fraction of the largest in its cell is the rounding of a right angle.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) struct Elements<const N: usize> {
    pub cells: Vec<Cell>,
    pub list: Vec<Element>,
    pub stencil: Stencil<N>,
    /// Across which the advective flux of the general equation runs from node to node: the faces of the dual cells.
    pub passages: Vec<(Pair<N>, Passage)>,
}

pub(super) struct Cell {
    pub site: Site,
    pub permeability: Tensor,
    pub elements: std::ops::Range<usize>,
}

pub(super) struct Element {
    pub simplex: Simplex,
    /// One for each corner, all of equal weight.
    pub points: [u32; 4],
}

pub(super) enum Stencil<const N: usize> {
    /// `point_nodes` has the node at which each point lies.
    Edges { edges: Vec<Edge<N>>, point_nodes: Vec<u32> },
    /// One for each element.
    Galerkin(Vec<Stiffness<N>>),
}

/// An edge within one cell.
pub(super) struct Edge<const N: usize> {
    pub pair: Pair<N>,
    pub points: [u32; 2],
    pub connection: Connection,
}

pub(super) struct Stiffness<const N: usize> {
    /// `∫ K ∇φ_i·∇φ_j`.
    pub entries: [[f64; 4]; 4],
    /// `g·(x_i − x_0)`.
    pub falls: [f64; 4],
    pub blocks: [[Block<N>; 4]; 4],
}

pub(super) fn positions<const N: usize>(nodes: &Nodes<N>, simplex: &Simplex) -> [Vector; 4] {
    array::from_fn(|corner| {
        simplex.nodes().get(corner).map_or(Vector::ZERO, |&node| nodes.list[node as usize].site.point)
    })
}

pub(super) fn combine(corners: &[Vector; 4], coordinates: &[f64; 4]) -> Vector {
    corners.iter().zip(coordinates).fold(Vector::ZERO, |sum, (&corner, &weight)| sum + corner * weight)
}

/// All `(i, j)` with `i < j < count`.
pub(super) fn corner_pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|second| (0..second).map(move |first| (first, second)))
}

impl<const N: usize> Elements<N> {
    /// Also gives the points, and a zero matrix with the pattern.
    pub fn new(
        problem: &Rc<Problem>,
        mass: Mass,
        nodes: &Nodes<N>,
        split: &[SplitCell],
    ) -> Result<(Self, Points<N>, Matrix)> {
        let (mut cells, mut list, mut placed) = (Vec::new(), Vec::new(), Placement::new(nodes));
        for cell in split {
            let elements = list.len()..list.len() + cell.simplices.len();
            cells.push(Cell { site: cell.site, permeability: problem.permeability(&cell.site)?, elements });
            list.extend(
                cell.simplices
                    .iter()
                    .map(|&simplex| Element { simplex, points: placed.place(mass, nodes, cell.site, &simplex) }),
            );
        }
        let stiffness = |cell: &Cell, simplex: &Simplex| {
            let gradients = simplex::gradients(&positions(nodes, simplex)[..simplex.count]);
            gradients.map(|row| gradients.map(|column| simplex.size * row.dot(cell.permeability.times(column))))
        };
        let of_pair = |values: [u32; 4], (i, j): (usize, usize)| [values[i], values[j]].map(|value| value as usize);
        let fall = |[a, b]: [usize; 2]| problem.gravity.dot(nodes.list[b].site.point - nodes.list[a].site.point);
        let all_pairs =
            || list.iter().flat_map(|element| corner_pairs(element.simplex.count).map(move |pair| (element, pair)));
        let advects = problem.equation.as_ref().is_some_and(|equation| !equation.flux.is_empty());

        let mut edges = Vec::new();
        for cell in cells.iter().filter(|_| mass == Mass::Lumped) {
            let mut sums: Vec<([usize; 2], f64)> = Vec::new();
            for element in &list[cell.elements.clone()] {
                let entries = stiffness(cell, &element.simplex);
                for (i, j) in corner_pairs(element.simplex.count) {
                    let [a, b] = of_pair(element.points, (i, j));
                    match sums.iter_mut().find(|(points, _)| [[a, b], [b, a]].contains(points)) {
                        Some((_, sum)) => *sum -= entries[i][j],
                        None => sums.push(([a, b], -entries[i][j])),
                    }
                }
            }
            let largest = sums.iter().fold(0.0, |largest, (_, sum)| sum.max(largest));
            edges.extend(sums.into_iter().filter(|(_, sum)| sum.abs() > NEGLIGIBLE * largest));
        }
        let nodes_of = |points: [usize; 2]| points.map(|point| placed.nodes[point] as usize);
        let mut coupled = vec![Vec::new(); nodes.list.len()];
        let mut couple = |[a, b]: [usize; 2]| {
            [[a, b], [b, a]].into_iter().for_each(|[node, other]| coupled[node].push(other as u32))
        };
        match mass == Mass::Lumped && !advects {
            true => edges.iter().for_each(|&(points, _)| couple(nodes_of(points))),
            false => all_pairs().for_each(|(element, pair)| couple(of_pair(element.simplex.nodes, pair))),
        }
        let matrix = block_pattern(nodes.list.len(), N, |node| coupled[node].iter().map(|&other| other as usize));
        drop(coupled);

        let passages = all_pairs().filter(|_| advects).map(|(Element { simplex, .. }, (i, j))| {
            let corners = positions(nodes, simplex);
            let gradients = simplex::gradients(&corners[..simplex.count]);
            let normal = (gradients[j] - gradients[i]) * (simplex.size / simplex.count as f64);
            (
                Pair::find(&matrix, of_pair(simplex.nodes, (i, j))),
                Passage { centre: (corners[i] + corners[j]) / 2.0, normal },
            )
        });
        let passages = passages.collect();
        let stencil = if mass == Mass::Lumped {
            let edge = |(points, transmissibility): ([usize; 2], f64)| Edge {
                pair: Pair::find(&matrix, nodes_of(points)),
                points: points.map(|point| point as u32),
                connection: Connection::new(transmissibility, fall(nodes_of(points))),
            };
            Stencil::Edges { edges: edges.into_iter().map(edge).collect(), point_nodes: placed.nodes }
        } else {
            let elements = cells
                .iter()
                .flat_map(|cell| list[cell.elements.clone()].iter().map(move |element| (cell, element.simplex)));
            let galerkin = elements.map(|(cell, simplex)| {
                let corners: [usize; 4] =
                    array::from_fn(|corner| simplex.nodes[corner.min(simplex.count - 1)] as usize);
                Stiffness {
                    entries: stiffness(cell, &simplex),
                    falls: corners.map(|node| fall([corners[0], node])),
                    blocks: corners.map(|row| corners.map(|column| Block::find(&matrix, row, column))),
                }
            });
            Stencil::Galerkin(galerkin.collect())
        };
        Ok((Self { cells, list, stencil, passages }, Points::new(problem, placed.sites, placed.volumes), matrix))
    }

    /// Edges with mobilities of their own lose that where a transmissibility is negative.
    pub fn conduction_is_definite(&self) -> bool {
        match &self.stencil {
            Stencil::Edges { edges, .. } => edges.iter().all(|edge| edge.connection.transmissibility > 0.0),
            Stencil::Galerkin(_) => true,
        }
    }

    /// Fills in the unknowns of all points from those of the nodes, which come first.
    pub fn interpolate(&self, unknowns: &mut [[f64; N]]) {
        if let Stencil::Edges { point_nodes, .. } = &self.stencil {
            return point_nodes.iter().enumerate().for_each(|(point, &node)| unknowns[point] = unknowns[node as usize]);
        }
        let count = self.list[0].simplex.count;
        let [near, far, ..] = simplex::inner_points(count)[0];
        for Element { simplex, points } in &self.list {
            let sum: [f64; N] =
                array::from_fn(|index| simplex.nodes().iter().map(|&node| unknowns[node as usize][index]).sum());
            for (&point, &node) in points.iter().zip(simplex.nodes()) {
                unknowns[point as usize] =
                    array::from_fn(|index| far * sum[index] + (near - far) * unknowns[node as usize][index]);
            }
        }
    }
}

/// The points so far. With a lumped mass, a node has one for each distinct soil around it.
struct Placement {
    sites: Vec<Site>,
    volumes: Vec<f64>,
    nodes: Vec<u32>,
    /// The next point at the same node.
    next: Vec<Option<usize>>,
}

impl Placement {
    fn new<const N: usize>(nodes: &Nodes<N>) -> Self {
        let (sites, count) = (nodes.list.iter().map(|node| node.site).collect(), nodes.list.len());
        Self { sites, volumes: vec![0.0; count], nodes: (0..count as u32).collect(), next: vec![None; count] }
    }

    fn place<const N: usize>(&mut self, mass: Mass, nodes: &Nodes<N>, site: Site, simplex: &Simplex) -> [u32; 4] {
        let (corners, mut points) = (positions(nodes, simplex), [0; 4]);
        for (corner, &node) in simplex.nodes().iter().enumerate() {
            let point = match mass {
                Mass::Lumped => self.at_node(node, site.moved_to(corners[corner])),
                Mass::Consistent => {
                    self.add(node, site.moved_to(combine(&corners, &simplex::inner_points(simplex.count)[corner])))
                }
            };
            self.volumes[point] +=
                if mass == Mass::Lumped { simplex.share(corner) } else { simplex.size / simplex.count as f64 };
            points[corner] = point as u32;
        }
        points
    }

    fn at_node(&mut self, node: u32, site: Site) -> usize {
        let mut point = node as usize;
        while (self.sites[point].material, self.sites[point].pores) != (site.material, site.pores) {
            if self.next[point].is_none() {
                self.next[point] = Some(self.add(node, site));
            }
            point = self.next[point].unwrap_or(point);
        }
        point
    }

    fn add(&mut self, node: u32, site: Site) -> usize {
        self.sites.push(site);
        self.volumes.push(0.0);
        self.nodes.push(node);
        self.next.push(None);
        self.sites.len() - 1
    }
}
