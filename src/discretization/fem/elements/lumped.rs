//! The fluxes of elements with a lumped mass, which run along edges as they do between finite volumes.
//!
//! Within a cell, the edge between the nodes i and j has the transmissibility `T_ij = −∫ K ∇φ_i·∇φ_j`, and carries
//!
//! ```text
//! F_ij = m_ij T_ij (p_i − p_j + ρ g·(x_j − x_i))
//! ```
//!
//! where m_ij is a mean of the mobilities that the soil of the cell has at both ends.

use super::{Elements, index_pairs};
use crate::discretization::common::balances::{LocalBalances, NodePair};
use crate::discretization::common::connection::{Connection, FluxContext};
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::common::points::Points;
use crate::discretization::fem::nodes::Nodes;
use crate::linear::Matrix;
use crate::physics::Problem;

/// A transmissibility below this fraction of the largest in its cell is the rounding of a right angle.
const NEGLIGIBLE_TRANSMISSIBILITY: f64 = 1e-12;

#[derive(Default)]
pub(in crate::discretization::fem) struct LumpedEdges<const N: usize>(Vec<LumpedEdge<N>>);

/// An edge within one cell.
struct LumpedEdge<const N: usize> {
    pair: NodePair<N>,
    points: [u32; 2],
    connection: Connection,
}

/// An edge before the matrix exists, whose sparsity pattern follows from the edges.
pub(super) struct EdgeTransmissibility {
    pub points: [u32; 2],
    /// T_ij [m³].
    value: f64,
}

/// The edges that conduct, cell by cell. Where elements of one cell share an edge, their transmissibilities are summed.
pub(super) fn transmissibilities<const N: usize>(
    elements: &Elements<N>,
    nodes: &Nodes<N>,
) -> Vec<EdgeTransmissibility> {
    let count = elements.nodes_per_element;
    let mut edges = Vec::new();
    let mut stiffness = Vec::new();
    for cell in &elements.cells {
        let mut of_cell: Vec<EdgeTransmissibility> = Vec::new();
        for element in cell.elements.clone() {
            elements.list[element].stiffness(&cell.permeability, |node| nodes.position(node), &mut stiffness);
            let points = elements.points_of(element);
            for (i, j) in index_pairs(count) {
                let ends = [points[i], points[j]];
                let reversed = [points[j], points[i]];
                let entry = stiffness[i * count + j];
                match of_cell.iter_mut().find(|edge| edge.points == ends || edge.points == reversed) {
                    Some(edge) => edge.value -= entry,
                    None => of_cell.push(EdgeTransmissibility { points: ends, value: -entry }),
                }
            }
        }
        let largest = of_cell.iter().fold(0.0, |largest, edge| edge.value.max(largest));
        edges.extend(of_cell.into_iter().filter(|edge| edge.value.abs() > NEGLIGIBLE_TRANSMISSIBILITY * largest));
    }
    edges
}

impl<const N: usize> LumpedEdges<N> {
    pub(super) fn new(
        problem: &Problem,
        transmissibilities: Vec<EdgeTransmissibility>,
        elements: &Elements<N>,
        nodes: &Nodes<N>,
        matrix: &Matrix,
    ) -> Self {
        let edges = transmissibilities.into_iter().map(|EdgeTransmissibility { points, value }| {
            let ends = elements.nodes_at(points);
            let [from, to] = ends.map(|node| nodes.list[node].site.point);
            let connection = Connection::new(value, problem.gravity.dot(to - from));
            LumpedEdge { pair: NodePair::find(matrix, ends), points, connection }
        });
        Self(edges.collect())
    }

    /// Whether every transmissibility is positive. It is negative opposite an obtuse angle.
    pub(super) fn are_all_positive(&self) -> bool {
        self.0.iter().all(|edge| edge.connection.transmissibility > 0.0)
    }

    pub fn assemble(&self, points: &Points<N>, step: &FluxContext, balances: &mut LocalBalances<N>) {
        for edge in &self.0 {
            for phase in 0..N {
                let ends = edge.points.map(|point| points.phases[point as usize][phase].end());
                balances.add_flux(&edge.pair, phase, &step.flux(edge.connection, phase, ends));
            }
        }
    }

    pub(super) fn add_to_increment(&self, step: &FluxContext, phase: usize, sum: &mut IncrementSum<N>) {
        for edge in &self.0 {
            sum.add_connection(step, edge.connection, phase, edge.points.map(|point| point as usize));
        }
    }
}
