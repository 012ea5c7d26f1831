//! The active set: the nodes of a subdomain that a linear solve works on. It only saves work, and stands for no constraint.
//!
//! A front occupies few cells, and elsewhere the residual is far below what the solve aims at. So only the *seeds*, which are the
//! nodes with a notable residual, and some layers around them are active. The others get no correction. If the solution causes
//! more of a residual outside than the solve allows, the set is widened.

use crate::linear::{NONE, neighbours, row_product};
use crate::solver::LocalSystem;

/// A set that would have this share of the nodes has them all, and so stays the same from solve to solve.
const NEARLY_ALL: f64 = 0.6;

pub(super) struct ActiveSet {
    /// The active nodes in ascending order, and for every node its place among them or [`NONE`].
    pub nodes: Vec<u32>,
    pub places: Vec<u32>,
    /// The inactive nodes next to active ones.
    rim: Vec<u32>,
    /// The seeds, and while the set grows the layers around them, one after the other.
    queue: Vec<u32>,
}

impl ActiveSet {
    pub fn new(nodes: usize) -> Self {
        Self { nodes: Vec::new(), places: vec![NONE; nodes], rim: Vec::new(), queue: Vec::new() }
    }

    pub fn is_whole(&self) -> bool {
        self.nodes.len() == self.places.len()
    }

    pub fn has_seeds_or_nodes(&self) -> bool {
        !self.queue.is_empty() || !self.nodes.is_empty()
    }

    pub fn clear(&mut self) {
        for node in self.nodes.drain(..) {
            self.places[node as usize] = NONE;
        }
        self.rim.clear();
    }

    /// Takes as seeds the inactive nodes whose residual per volume is above a threshold.
    pub fn add_seeds(&mut self, system: &LocalSystem, threshold: f64) {
        self.queue.clear();
        let notable_nodes = (0..).zip(&system.node_residuals).filter(|(_, residual)| **residual > threshold);
        self.queue.extend(notable_nodes.map(|(node, _)| node));
        let acting_terms = system.low_rank_terms.iter().filter(|term| term.column != [0.0; 2]);
        self.queue.extend(acting_terms.map(|term| term.node as u32));
        let notable_ports = port_residuals(system).filter(|(_, residual)| *residual > threshold);
        self.queue.extend(notable_ports.map(|(node, _)| node as u32));
        self.queue.retain(|&node| self.places[node as usize] == NONE);
    }

    /// The largest residual per volume at an inactive node or port.
    pub fn largest_residual_outside(&self, system: &LocalSystem) -> f64 {
        if self.is_whole() {
            return 0.0;
        }
        let residuals = system.node_residuals.iter().copied().enumerate().chain(port_residuals(system));
        residuals.filter(|&(node, _)| self.places[node] == NONE).fold(0.0, |largest, (_, size)| largest.max(size))
    }

    /// Takes these nodes as the seeds, and leaves the set as it is.
    pub fn set_seeds(&mut self, nodes: impl Iterator<Item = usize>) {
        self.queue.clear();
        self.queue.extend(nodes.filter(|&node| self.places[node] == NONE).map(|node| node as u32));
    }

    /// The sum of the squared residuals per volume that a solution causes in inactive nodes and ports, given the traces and fluxes
    /// that the ports have `received`. The nodes where it is above a threshold become the seeds.
    pub fn outside_residual(
        &mut self,
        system: &LocalSystem,
        solution: &[f64],
        received: &[[f64; 2]],
        threshold: f64,
    ) -> f64 {
        self.queue.clear();
        let mut squares = 0.0;
        let mut add = |node: u32, residual: f64| {
            squares += residual * residual;
            if residual.abs() > threshold {
                self.queue.push(node);
            }
        };
        for &node in &self.rim {
            for row in system.rows_of(node as usize) {
                add(node, row_product(&system.matrix, row, solution) / system.volumes[row]);
            }
        }
        for (port, &trace_and_flux) in system.ports.iter().zip(received) {
            let node = system.node_of(port);
            if self.places[node] == NONE {
                add(node as u32, port.partner_term(trace_and_flux) / system.volumes[port.row]);
            }
        }
        squares
    }

    /// Activates the seeds and this many layers around them.
    pub fn grow(&mut self, system: &LocalSystem, layers: usize) {
        if self.queue.is_empty() || self.is_whole() {
            return;
        }
        let most = (NEARLY_ALL * self.places.len() as f64) as usize;
        let mut count = self.nodes.len();
        let mut layer = 0..self.queue.len();
        // Any place but NONE marks a node as active, until the nodes are numbered.
        for &node in &self.queue {
            self.places[node as usize] = 0;
        }
        for _ in 0..layers {
            count += layer.len();
            if count > most {
                return self.activate_all();
            }
            for index in layer.clone() {
                for other in neighbours(&system.matrix, system.block, self.queue[index] as usize) {
                    if self.places[other] == NONE {
                        self.places[other] = 0;
                        self.queue.push(other as u32);
                    }
                }
            }
            layer = layer.end..self.queue.len();
        }

        self.rim.retain(|&node| self.places[node as usize] == NONE);
        for &node in &self.queue[layer] {
            let inactive =
                neighbours(&system.matrix, system.block, node as usize).filter(|&other| self.places[other] == NONE);
            self.rim.extend(inactive.map(|other| other as u32));
        }
        self.rim.sort_unstable();
        self.rim.dedup();
        self.number_nodes();
    }

    pub fn activate_all(&mut self) {
        if !self.is_whole() {
            self.places.fill(0);
            self.rim.clear();
            self.number_nodes();
        }
    }

    fn number_nodes(&mut self) {
        self.nodes.clear();
        for (node, place) in (0..).zip(&mut self.places).filter(|(_, place)| **place != NONE) {
            *place = self.nodes.len() as u32;
            self.nodes.push(node);
        }
    }
}

/// For each port its node, and the residual per volume of its Robin condition or, if that is larger, of a copy's own balance.
fn port_residuals(system: &LocalSystem) -> impl Iterator<Item = (usize, f64)> {
    let residual = |row: usize| system.right_side[row].abs() / system.volumes[row];
    (system.unknowns()..).zip(&system.ports).map(move |(row, port)| {
        let of_copy = if system.has_copies { residual(port.row) } else { 0.0 };
        (system.node_of(port), residual(row).max(of_copy))
    })
}
