//! The copies of a node on an interface, joined into one unknown.
//!
//! Robin conditions alone make the copies agree only as the sweeps converge, which is slow wherever λ is far from the neighbour's
//! true response. So GMRES, and the LDD scheme with its coarse level, work on the equations of the uncut mesh instead:
//!
//! - The copies have the same correction, and equal shares of the node's residual. No flux passes their ports: `δF = 0`.
//! - In a sweep, each local problem keeps its Robin term and gets the whole residual of the node. The correction is then a weighted
//!   mean over the copies.
//!
//! A node of which some copy is inactive is not joined, and its Robin conditions stay among the equations.

use super::subdomain_solver::SubdomainSolver;
use super::sweep::PortExchange;
use crate::linear::NONE;
use crate::parallel::World;
use crate::solver::{LocalSystem, Port};

#[derive(Default)]
pub(super) struct JoinedCopies {
    /// Whether the systems ask for their copies to be joined. This is the same on all ranks.
    pub is_in_use: bool,
    ports: Vec<JoinedPort>,
    /// By the number of a port on the rank, whether its node is joined.
    at_joined_node: Vec<bool>,
}

/// One unknown of a joined node, towards one other copy.
pub(super) struct JoinedPort {
    /// Its number on the rank.
    pub number: usize,
    /// Its row and its first unknown are entries of the compact vectors.
    pub port: Port,
    /// The entry of its Robin datum in the compact vectors.
    datum_entry: usize,
    /// The number of copies of the node.
    copies: f64,
    /// The weight of the partner's copy in the mean.
    partner_weight: f64,
    /// Whether this is the first copy of the node, by rank and subdomain.
    pub is_first_copy: bool,
}

/// Activates all copies of each active node, with one layer around them. Otherwise a correction at the edge of an active set could
/// be found for one copy and be overwritten by another.
pub(super) fn activate_other_copies(
    systems: &[&LocalSystem],
    solvers: &mut [SubdomainSolver],
    ports: &mut PortExchange,
) {
    if systems.iter().all(|system| system.copy_weights.is_none()) {
        return;
    }
    for (solver, system) in solvers.iter().zip(systems) {
        for (sent, port) in ports.sent[solver.all_ports.clone()].iter_mut().zip(&system.ports) {
            *sent = [f64::from(solver.active.places[system.node_of(port)] != NONE), 0.0];
        }
    }
    ports.exchange.swap(&ports.sent, &mut ports.received);
    for (solver, system) in solvers.iter_mut().zip(systems) {
        let partners = system.ports.iter().zip(&ports.received[solver.all_ports.clone()]);
        let with_active_partner = partners.filter(|(_, [is_active, _])| *is_active > 0.0);
        solver.active.set_seeds(with_active_partner.map(|(port, _)| system.node_of(port)));
        solver.active.grow(system, 1);
    }
}

impl JoinedCopies {
    /// Finds the nodes whose copies are all active. The inactive `ports` must be set to send zeros.
    pub fn find(
        &mut self,
        world: &World,
        systems: &[&LocalSystem],
        solvers: &[SubdomainSolver],
        ports: &mut PortExchange,
    ) {
        self.ports.clear();
        self.at_joined_node.clear();
        self.at_joined_node.resize(ports.sent.len(), false);
        self.is_in_use = systems.iter().any(|system| system.copy_weights.is_some());
        if !self.is_in_use {
            return;
        }
        // Each active port sends its weight, and a positive number that orders the subdomains.
        for (index, (solver, system)) in solvers.iter().zip(systems).enumerate() {
            let order = (((world.rank() as u64) << 32) + index as u64 + 1) as f64;
            let weights = system.copy_weights.as_deref().unwrap_or_default();
            for &(number, _) in &solver.ports {
                ports.sent[number] = [weights[number - solver.all_ports.start], order];
            }
        }
        ports.exchange.swap(&ports.sent, &mut ports.received);
        for solver in solvers {
            let entries: Vec<_> = solver.port_entries().collect();
            for of_node in entries.chunk_by(|(a, ..), (b, ..)| a.first_unknown == b.first_unknown) {
                self.add_node(solver.entries.start, of_node, ports);
            }
        }
    }

    /// Joins a node if all its partners are active. Each of its ports comes with its number and the entry of its datum, and its
    /// subdomain begins at `first_entry`.
    fn add_node(&mut self, first_entry: usize, of_node: &[(&Port, usize, usize)], ports: &PortExchange) {
        let first_partner = of_node.iter().map(|&(_, number, _)| ports.received[number][1]).fold(f64::MAX, f64::min);
        if first_partner == 0.0 {
            return;
        }
        for &(port, number, datum_entry) in of_node {
            self.at_joined_node[number] = true;
            let [own_weight, own_order] = ports.sent[number];
            if own_weight == 0.0 {
                continue;
            }
            let of_row = of_node.iter().filter(|(other, ..)| other.row == port.row);
            let partner_weights = of_row.map(|&(_, number, _)| ports.received[number][0]);
            self.ports.push(JoinedPort {
                number,
                port: Port { row: first_entry + port.row, first_unknown: first_entry + port.first_unknown, ..*port },
                datum_entry,
                copies: 1.0 + partner_weights.clone().count() as f64,
                partner_weight: ports.received[number][0] / (own_weight + partner_weights.sum::<f64>()),
                is_first_copy: own_order < first_partner,
            });
        }
    }

    pub fn ports(&self) -> &[JoinedPort] {
        &self.ports
    }

    /// Whether the port with this number lies at a joined node.
    pub fn joins_node_of(&self, number: usize) -> bool {
        self.at_joined_node[number]
    }

    /// Each joined port sends the entry of a vector in its row, and adds there a `term` of its own and its partner's entry.
    fn exchange(&self, ports: &mut PortExchange, vector: &mut [f64], term: impl Fn(&JoinedPort, f64, f64) -> f64) {
        if !self.is_in_use {
            return;
        }
        for joined in &self.ports {
            ports.sent[joined.number] = [vector[joined.port.row], 0.0];
        }
        ports.exchange.swap(&ports.sent, &mut ports.received);
        for joined in &self.ports {
            vector[joined.port.row] += term(joined, ports.sent[joined.number][0], ports.received[joined.number][0]);
        }
    }

    /// Gives each copy the sum of a vector over all copies.
    pub fn sum(&self, ports: &mut PortExchange, vector: &mut [f64]) {
        self.exchange(ports, vector, |_, _, theirs| theirs);
    }

    /// Gives each copy the least entry of a vector over all copies.
    pub fn minimize(&self, ports: &mut PortExchange, vector: &mut [f64]) {
        self.exchange(ports, vector, |_, _, _| 0.0);
        for joined in &self.ports {
            vector[joined.port.row] = vector[joined.port.row].min(ports.received[joined.number][0]);
        }
    }

    /// Gives the copies equal shares of their balances, which are volumes, and drops their Robin conditions.
    pub fn share_balances(&self, ports: &mut PortExchange, balances: &mut [f64]) {
        self.exchange(ports, balances, |joined, ours, theirs| (theirs - ours) / joined.copies);
        for joined in &self.ports {
            balances[joined.datum_entry] = 0.0;
        }
    }

    /// Replaces equal shares of the balances by their totals.
    pub fn total_balances(&self, ports: &mut PortExchange, balances: &mut [f64]) {
        // The shares are known to be equal, so each port can stand in for its partner.
        for joined in &self.ports {
            ports.sent[joined.number][0] = balances[joined.port.row];
        }
        for joined in &self.ports {
            balances[joined.port.row] += ports.sent[joined.number][0];
        }
    }

    /// Gives the copies the weighted mean of their corrections, and the Robin data with which no flux passes between them.
    pub fn average_corrections(&self, ports: &mut PortExchange, corrections: &mut [f64]) {
        self.exchange(ports, corrections, |joined, ours, theirs| joined.partner_weight * (theirs - ours));
        for JoinedPort { port, datum_entry, .. } in &self.ports {
            corrections[*datum_entry] = -port.apply(port.robin, corrections);
        }
    }
}
