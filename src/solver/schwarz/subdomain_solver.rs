//! The local problem of one subdomain: the equations of its [`ActiveSet`], and their factors.

use std::ops::Range;

use super::active_set::ActiveSet;
use crate::base::error::Result;
use crate::linear::{BlockCsr, DirectSolver, MatrixDrift, NONE};
use crate::solver::{LocalSystem, LowRankTerm, Port};

pub(super) struct SubdomainSolver {
    pub active: ActiveSet,
    /// The rows and columns of the active nodes, and their incomplete factors.
    pub matrix: BlockCsr,
    /// The active ports, by ascending node and with the rows of the active set. Each comes with its number on the rank.
    pub ports: Vec<(usize, Port)>,
    /// The active low-rank terms, each with the entries of its node in the compact vectors.
    pub low_rank_terms: Vec<(Range<usize>, LowRankTerm)>,
    /// Where the subdomain lies in the compact vectors: its corrections, followed by its Robin data.
    pub entries: Range<usize>,
    /// Where it lies in the full vectors of its rank, and in the rank's list of ports.
    pub all_entries: Range<usize>,
    pub all_ports: Range<usize>,
    /// Whether it is small enough for exact factors.
    pub is_affordable: bool,
    /// Whether it has exact factors now. Its active set is then empty or whole.
    is_exact: bool,
    direct: Option<DirectSolver>,
    drift: MatrixDrift,
}

/// What a linear solve asks of a factorisation.
#[derive(Clone, Copy)]
pub(super) struct FactorizationNeeds {
    /// Exact factors, if they are affordable.
    pub exact: bool,
    /// Products with the matrix.
    pub products: bool,
    /// Whether the exact factors that it has will do.
    pub keeps_exact_factors: bool,
}

impl SubdomainSolver {
    /// The subdomain comes after `previous` on its rank.
    pub fn new(system: &LocalSystem, is_affordable: bool, previous: Option<&Self>) -> Self {
        let first_entry = previous.map_or(0, |solver| solver.all_entries.end);
        let first_port = previous.map_or(0, |solver| solver.all_ports.end);
        Self {
            active: ActiveSet::new(system.nodes()),
            matrix: BlockCsr::new(system.block),
            ports: Vec::new(),
            low_rank_terms: Vec::new(),
            entries: 0..0,
            all_entries: first_entry..first_entry + system.right_side.len(),
            all_ports: first_port..first_port + system.ports.len(),
            is_affordable,
            is_exact: false,
            direct: None,
            drift: MatrixDrift::default(),
        }
    }

    /// The number of active unknowns.
    fn unknowns(&self) -> usize {
        self.entries.len() - self.ports.len()
    }

    /// Takes the ports and low-rank terms of the active set, which is to lie at `first_entry` of the compact vectors.
    pub fn place(&mut self, system: &LocalSystem, first_entry: usize) {
        self.ports.clear();
        for (number, port) in self.all_ports.clone().zip(&system.ports) {
            let place = self.active.places[system.node_of(port)];
            if place != NONE {
                let first_unknown = system.block * place as usize;
                let row = first_unknown + port.row - port.first_unknown;
                self.ports.push((number, Port { row, first_unknown, ..*port }));
            }
        }
        self.ports.sort_unstable_by_key(|(number, port)| (port.first_unknown, *number));
        self.low_rank_terms.clear();
        for term in system.low_rank_terms.iter().filter(|term| self.active.places[term.node] != NONE) {
            let entry = first_entry + system.block * self.active.places[term.node] as usize;
            self.low_rank_terms.push((entry..entry + system.block, *term));
        }
        self.entries = first_entry..first_entry + system.block * self.active.nodes.len() + self.ports.len();
    }

    /// Gives the active ports their present coefficients, while the rest of the matrix stays frozen. The two sides of a port must
    /// agree, or a shift of both would seem to drive a flux between them.
    pub fn refresh_ports(&mut self, system: &LocalSystem) {
        for (number, port) in &mut self.ports {
            let present = system.ports[*number - self.all_ports.start];
            let robin_change = [0, 1].map(|unknown| present.robin[unknown] - port.robin[unknown]);
            self.matrix.add_to_diagonal_block(port.row, &robin_change);
            *port = Port { row: port.row, first_unknown: port.first_unknown, ..present };
        }
    }

    /// Visits each active entry, with its index in the compact vectors and its row in the system.
    #[inline]
    pub fn for_each_entry(&self, system: &LocalSystem, mut visit: impl FnMut(usize, usize)) {
        let mut entry = self.entries.start;
        for &node in &self.active.nodes {
            for row in system.rows_of(node as usize) {
                visit(entry, row);
                entry += 1;
            }
        }
        for (_, number, entry) in self.port_entries() {
            visit(entry, system.unknowns() + number - self.all_ports.start);
        }
    }

    /// Each active port, with its number on the rank and the index of its entry in the compact vectors.
    pub fn port_entries(&self) -> impl Iterator<Item = (&Port, usize, usize)> {
        let entries = self.entries.start + self.unknowns()..;
        self.ports.iter().zip(entries).map(|((number, port), entry)| (port, *number, entry))
    }

    pub fn forget_factors(&mut self) {
        self.drift.reset();
    }

    /// Returns true if the matrix of the active set differs much from the last one of which that was said.
    pub fn has_drifted(&mut self, system: &LocalSystem) -> bool {
        self.drift.update_if_drifted(&system.matrix, system.block, &self.active.nodes)
    }

    /// Whether it is to have exact factors, and their last computation has broken down.
    pub fn lacks_factors(&self) -> bool {
        self.is_exact && !self.direct.as_ref().is_some_and(|direct| direct.factorized)
    }

    /// Factorises the matrix of the active set. After an error, solutions are NaN.
    pub fn factorize(&mut self, system: &LocalSystem, needs: FactorizationNeeds) -> Result<()> {
        self.is_exact = needs.exact && self.is_affordable;
        if needs.products || !self.is_exact {
            self.matrix.copy_submatrix(&system.matrix, &self.active.nodes, &self.active.places);
        }
        if self.entries.is_empty() {
            return Ok(());
        }
        if !self.is_exact && system.needs_full_ilu {
            self.matrix.factorize_fully();
        } else if !self.is_exact {
            self.matrix.factorize(system.has_wide_rows);
        } else if !needs.keeps_exact_factors || self.lacks_factors() {
            let mut direct = match self.direct.take() {
                Some(direct) => direct,
                None => DirectSolver::new(&system.matrix, system.structure)?,
            };
            direct.factorize(&system.matrix)?;
            self.direct = Some(direct);
        }
        Ok(())
    }

    /// Solves the local problem in place. The right sides of the ports are the Robin data δg, which go into the balances.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let (balances, robin_data) = vector[self.entries.clone()].split_at_mut(self.unknowns());
        for ((_, port), datum) in self.ports.iter().zip(robin_data) {
            balances[port.row] -= *datum;
        }
        match &mut self.direct {
            _ if balances.is_empty() => {}
            _ if !self.is_exact => self.matrix.solve(balances),
            Some(direct) => direct.solve(balances),
            None => balances.fill(f64::NAN),
        }
    }

    /// Sets its part of `image` to the left sides of its equations at `vector`, but for the partners' terms.
    pub fn multiply(&self, vector: &[f64], image: &mut [f64]) {
        let (corrections, robin_data) = vector[self.entries.clone()].split_at(self.unknowns());
        let (balances, conditions) = image[self.entries.clone()].split_at_mut(self.unknowns());
        self.matrix.multiply(corrections, balances);
        for (((_, port), datum), condition) in self.ports.iter().zip(robin_data).zip(conditions) {
            balances[port.row] += datum;
            *condition = datum - port.apply(port.own, corrections);
        }
    }
}
