//! The part of a subdomain that a linear solve works on.
//!
//! A front occupies few cells, and elsewhere the residual is far below what the solve aims at. So only the nodes with
//! a notable residual are *awake*, with some layers around them. The others get no correction. If the solution leaks
//! into their equations by more than the solve allows, the window is widened.

use crate::discretization::LocalSystem;
use crate::linear::{NONE, neighbours, row_product};

/// A window that would have this share of the nodes has them all, and so stays the same from solve to solve.
const NEARLY_ALL: f64 = 0.6;

pub(super) struct Window {
    /// Ascending, and for every node its place among them or [`NONE`].
    pub nodes: Vec<u32>,
    pub places: Vec<u32>,
    /// The sleeping nodes next to those that are awake.
    rim: Vec<u32>,
    /// The nodes from which the window is to grow, layer after layer.
    queue: Vec<u32>,
}

impl Window {
    pub fn new(nodes: usize) -> Self {
        Self { nodes: Vec::new(), places: vec![NONE; nodes], rim: Vec::new(), queue: Vec::new() }
    }

    pub fn is_whole(&self) -> bool {
        self.nodes.len() == self.places.len()
    }

    /// Starts anew with the nodes whose residual, as a water content, is above a threshold.
    pub fn seed(&mut self, system: &LocalSystem, threshold: f64) {
        self.nodes.drain(..).for_each(|node| self.places[node as usize] = NONE);
        self.rim.clear();
        self.queue.clear();
        self.queue
            .extend((0..).zip(&system.urgency).filter(|(_, urgency)| **urgency > threshold).map(|(node, _)| node));
        self.queue.extend(system.ties.iter().filter(|tie| tie.conductances != [0.0; 2]).map(|tie| tie.node as u32));
        let notable = |row: usize| system.right_side[row].abs() > threshold * system.volumes[row];
        for (row, port) in (system.unknowns()..).zip(&system.ports) {
            if notable(row) || (system.has_copies && notable(port.row)) {
                self.queue.push(system.node_of(port) as u32);
            }
        }
    }

    /// The sum of the squared residuals, as water contents, that a solution causes in sleeping nodes and ports. Those
    /// above a threshold become seeds.
    pub fn leak(&mut self, system: &LocalSystem, solution: &[f64], received: &[[f64; 2]], threshold: f64) -> f64 {
        let rows = self.rim.iter().flat_map(|&node| system.rows_of(node as usize).map(move |row| (node, row)));
        let in_nodes = rows.map(|(node, row)| (node, row_product(&system.matrix, row, solution) / system.volumes[row]));
        let ports = system.ports.iter().zip(received).filter(|(port, _)| self.places[system.node_of(port)] == NONE);
        let in_ports = ports
            .map(|(port, &report)| (system.node_of(port) as u32, port.response(report) / system.volumes[port.row]));
        self.queue.clear();
        let leaks = in_nodes
            .chain(in_ports)
            .inspect(|&(node, leak)| self.queue.extend((leak.abs() > threshold).then_some(node)));
        leaks.map(|(_, leak)| leak * leak).sum()
    }

    /// Wakes the seeds and this many layers around them; without a number, all nodes if there is a seed.
    pub fn grow(&mut self, system: &LocalSystem, layers: Option<usize>) {
        let most = (NEARLY_ALL * self.places.len() as f64) as usize;
        if self.queue.is_empty() {
            return;
        }
        let Some(layers) = layers else { return self.open() };
        let (mut awake, mut layer) = (self.nodes.len(), 0..self.queue.len());
        // Any place but NONE marks a node as awake, until they are numbered.
        self.queue.iter().for_each(|&node| self.places[node as usize] = 0);
        for _ in 0..layers {
            awake += layer.len();
            if awake > most {
                return self.open();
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
            let asleep =
                neighbours(&system.matrix, system.block, node as usize).filter(|&other| self.places[other] == NONE);
            self.rim.extend(asleep.map(|other| other as u32));
        }
        self.rim.sort_unstable();
        self.rim.dedup();
        self.number();
    }

    /// Wakes all nodes.
    pub fn open(&mut self) {
        if !self.is_whole() {
            self.places.fill(0);
            self.rim.clear();
            self.number();
        }
    }

    fn number(&mut self) {
        self.nodes.clear();
        for (node, place) in (0..).zip(&mut self.places).filter(|(_, place)| **place != NONE) {
            *place = self.nodes.len() as u32;
            self.nodes.push(node);
        }
    }
}
