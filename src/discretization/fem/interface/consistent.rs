//! The Robin term as Seus, Radu and Rohde integrate it: exactly, and between each two subdomains that share a facet. Then
//!
//! ```text
//! (Λ p)_i = τ λ ∫ φ_i p = τ λ A_i p_i + τ λ Σ_j M_ij (p_j − p_i),        M_ij = ∫ φ_i φ_j
//! ```
//!
//! over their common interface. The ports have the first part, and this file adds the sum. With P1 it leaves a third of Λ to the
//! roughest wave along the interface, so the iteration differs from that with a lumped term, but its limit does not.

use crate::discretization::Plan;
use crate::discretization::fem::FiniteElements;
use crate::discretization::fem::nodes::Nodes;
use crate::discretization::fem::ports::{CopyData, NodePort};
use crate::linear::{BlockPosition, Matrix};
use crate::solver::{INTERFACE_FLUXES, InterfaceData};

/// One term of the sum.
pub(in crate::discretization::fem) struct RobinCoupling<const N: usize> {
    /// The ports at the nodes i and j, which have the same phase and neighbour.
    ports: [usize; 2],
    /// The block of node j in the rows of node i.
    block: BlockPosition<N>,
    /// `λ M_ij` [m³/s/Pa].
    weight: f64,
}

impl<const N: usize> RobinCoupling<N> {
    /// The terms of all `ports` with a consistent Robin term. The TP-R condition stays lumped.
    pub(in crate::discretization::fem) fn find_all(
        plan: &Plan,
        subdomain: usize,
        nodes: &Nodes<N>,
        ports: &[NodePort],
        matrix: &Matrix,
    ) -> Vec<Self> {
        let mut couplings = Vec::new();
        for (index, port) in ports.iter().enumerate().filter(|(_, port)| port.pairwise_robin.is_some()) {
            let Some(lambda) = plan.robin_between([subdomain, port.neighbour], port.phase) else { continue };
            let facets = nodes.shared_node(port.node).facets_between(subdomain, port.neighbour);
            for &(other, product) in facets.flat_map(|facet| &facet.basis_products) {
                let other = other as usize;
                let dirichlet = nodes.dirichlet_condition(other, port.phase);
                if dirichlet.is_some_and(|condition| condition.is_tp_r_interface()) {
                    continue;
                }
                let key = (port.neighbour, nodes.list[other].id, port.phase);
                let other_port =
                    ports.partition_point(|port| (port.neighbour, nodes.list[port.node].id, port.phase) < key);
                let block = BlockPosition::find(matrix, port.node, other);
                couplings.push(Self { ports: [index, other_port], block, weight: lambda * product });
            }
        }
        couplings
    }
}

impl<const N: usize> FiniteElements<N> {
    /// Adds the sum to the matrix, and to the jump `Λ (p − p′)` of each port.
    pub(super) fn assemble_robin_couplings(&mut self, incoming: &[InterfaceData]) {
        for coupling in &self.robin_couplings {
            let NodePort { node, phase, .. } = self.ports.list[coupling.ports[0]];
            let weight = self.step.length * coupling.weight;
            let [own_pressure, other_pressure] =
                coupling.ports.map(|port| self.points.phases[self.ports.list[port].node][phase].pressure);
            self.balances.add(node, phase, 0.0, (own_pressure * -weight).derivatives);
            coupling.block.add(
                &mut self.balances.system.matrix,
                N * node + phase,
                (other_pressure * weight).derivatives,
            );

            let [own_jump, other_jump] =
                coupling.ports.map(|port| self.ports.sent[port].pressure_jump(&CopyData::from(incoming[port]), phase));
            self.balances.system.ports[coupling.ports[0]].jumps.trace += weight * (other_jump - own_jump);
        }
    }

    /// Adds to the outflows in the state what the sum makes of the `corrections` of the nodes.
    pub(super) fn update_coupled_fluxes(&mut self, corrections: &[[f64; N]]) {
        let outflows = self.state.block_mut(INTERFACE_FLUXES);
        for coupling in &self.robin_couplings {
            let [own_change, other_change] = coupling.ports.map(|port| {
                let NodePort { node, phase, .. } = self.ports.list[port];
                self.points.phases[node][phase].pressure.change(corrections[node])
            });
            outflows[coupling.ports[0]] += coupling.weight * (other_change - own_change);
        }
    }
}
