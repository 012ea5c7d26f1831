//! The rows of the coarse matrix: which nodes have one, and its terms.

use super::CoarseSpace;
use crate::linear::{NONE, is_diagonally_dominant};
use crate::solver::schwarz::copies::JoinedCopies;
use crate::solver::schwarz::subdomain_solver::SubdomainSolver;
use crate::solver::schwarz::sweep::PortExchange;
use crate::solver::{LocalSystem, Port};

/// What the rows of the coarse matrix are made from. A node is named by its first entry in the compact vectors.
pub(super) struct CoarseRows<'a> {
    space: CoarseSpace,
    pub solvers: &'a [SubdomainSolver],
    /// The number of unknowns at a node, by subdomain.
    blocks: Vec<usize>,
    pub copies: &'a JoinedCopies,
    basis: &'a [f64],
    partner_derivatives: &'a [f64],
    /// By node, whether it has a positive coupling. Empty for finite volumes.
    has_positive_coupling: Vec<bool>,
}

/// What a node is coupled to.
#[derive(Clone, Copy)]
pub(super) enum Neighbour {
    Itself,
    /// Another node of its subdomain.
    Node(usize),
    /// The partner of the port with this number.
    Partner(usize),
}

impl<'a> CoarseRows<'a> {
    pub fn new(
        space: CoarseSpace,
        systems: &[&LocalSystem],
        solvers: &'a [SubdomainSolver],
        copies: &'a JoinedCopies,
        basis: &'a [f64],
        partner_derivatives: &'a [f64],
    ) -> Self {
        let blocks = systems.iter().map(|system| system.block).collect();
        let mut has_positive_coupling = Vec::new();
        for (solver, system) in solvers.iter().zip(systems).filter(|(_, system)| system.has_copies) {
            has_positive_coupling.resize(solver.entries.end, false);
            for node in 0..solver.active.nodes.len() {
                let is_positive = &mut has_positive_coupling[solver.entries.start + system.block * node];
                let basis = &basis[solver.entries.clone()];
                solver.matrix.couplings(node, &space.balances(), basis, |other, value| {
                    *is_positive |= other != node && value > 0.0
                });
            }
        }
        Self { space, solvers, blocks, copies, basis, partner_derivatives, has_positive_coupling }
    }

    /// Visits each active node, with its row.
    #[inline]
    pub fn for_each_node(&self, mut visit: impl FnMut(usize, NodeRow)) {
        let has_balances = |(_, block): &(&SubdomainSolver, &usize)| **block > self.space.balances().start;
        for (solver, &block) in self.solvers.iter().zip(&self.blocks).filter(has_balances) {
            let mut later_ports = &solver.ports[..];
            for place in 0..solver.active.nodes.len() {
                let count = later_ports.iter().take_while(|(_, port)| port.first_unknown == block * place).count();
                let (ports, rest) = later_ports.split_at(count);
                later_ports = rest;
                visit(solver.entries.start + block * place, NodeRow { source: self, solver, block, place, ports });
            }
        }
    }

    /// Numbers the nodes that need a shift in `rows`, and returns their count.
    pub fn choose(&self, ports: &mut PortExchange, rows: &mut Vec<u32>) -> u32 {
        let mut diagonals = vec![0.0; self.basis.len()];
        let mut off_diagonals = vec![0.0; self.basis.len()];
        self.for_each_node(|node, row| {
            let mut diagonal = 0.0;
            let mut off_diagonal = 0.0;
            row.visit(|neighbour, value| match neighbour {
                Neighbour::Itself => diagonal += value,
                _ => off_diagonal += (-value).max(0.0),
            });
            diagonals[node] = diagonal;
            off_diagonals[node] = off_diagonal;
        });
        self.copies.sum(ports, &mut diagonals);
        self.copies.sum(ports, &mut off_diagonals);
        for joined in self.copies.ports().iter().filter(|joined| !joined.is_first_copy) {
            diagonals[joined.port.first_unknown] = 0.0;
        }

        rows.clear();
        rows.resize(self.basis.len(), NONE);
        let mut count = 0;
        self.for_each_node(|node, row| {
            if !is_diagonally_dominant(diagonals[node], off_diagonals[node]) {
                rows[node..][..row.block].fill(count);
                count += 1;
            }
        });
        count
    }
}

/// One subdomain's part of the coarse row of a node.
pub(super) struct NodeRow<'a> {
    source: &'a CoarseRows<'a>,
    solver: &'a SubdomainSolver,
    block: usize,
    /// The node's place in the active set, and its ports with their numbers.
    place: usize,
    pub ports: &'a [(usize, Port)],
}

impl NodeRow<'_> {
    /// Visits the terms of the row. The flux of the coarse level takes the place of each Robin term.
    #[inline]
    pub fn visit(&self, mut visit: impl FnMut(Neighbour, f64)) {
        let CoarseRows { space, copies, partner_derivatives, .. } = self.source;
        let basis = &self.source.basis[self.solver.entries.clone()];
        self.solver.matrix.couplings(self.place, &space.balances(), basis, |other, value| {
            if other == self.place {
                return visit(Neighbour::Itself, value);
            }
            let node = self.solver.entries.start + self.block * other;
            let is_upwinded = self.source.has_positive_coupling.get(node) == Some(&true);
            let diffusion =
                if value > 0.0 || is_upwinded { self.stabilizing_diffusion(other, value, is_upwinded) } else { 0.0 };
            if diffusion > 0.0 {
                visit(Neighbour::Itself, diffusion);
            }
            visit(Neighbour::Node(node), value - diffusion);
        });
        for &(number, port) in self.ports.iter().filter(|(_, port)| space.includes(port)) {
            let robin = port.apply(port.robin, basis);
            if copies.joins_node_of(number) {
                visit(Neighbour::Itself, -robin);
            } else {
                let own = port.coarse_weights[0] * port.apply(port.conserved, basis);
                let coupling = -port.coarse_weights[1] * partner_derivatives[number];
                visit(Neighbour::Itself, own - robin + coupling.max(0.0));
                visit(Neighbour::Partner(number), coupling.min(0.0));
            }
        }
    }

    /// What moves to the diagonal from the coupling with this `value` to an `other` place of the active set.
    ///
    /// A coupling that is positive in one direction only, as with central differences, would make the smoother blow up. Taken off
    /// that direction alone, it leaves half of the advection. If it `is_upwinded`, it is taken off both, which leaves all.
    fn stabilizing_diffusion(&self, other: usize, value: f64, is_upwinded: bool) -> f64 {
        let basis = &self.source.basis[self.solver.entries.clone()];
        let reverse = self.solver.matrix.coupling([other, self.place], &self.source.space.balances(), basis);
        let largest = if is_upwinded { value.max(reverse) } else { value };
        largest.max(0.0) - value.min(reverse).max(0.0)
    }
}
