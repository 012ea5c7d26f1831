//! One subdomain's part in a linear solve: the equations in its [`Window`], and what solves them.

use std::ops::Range;

use super::window::Window;
use crate::base::error::Result;
use crate::discretization::{LocalSystem, Port, Tie};
use crate::linear::{BlockCsr, DirectSolver, MatrixDrift, NONE, Structure};

pub(super) struct Local {
    pub window: Window,
    pub excerpt: BlockCsr,
    /// Those that are awake, by ascending node and with the window's numbers. Each has its number on the rank.
    pub ports: Vec<(usize, Port)>,
    /// Each with the entries of its node in the short vectors.
    pub ties: Vec<(Range<usize>, Tie)>,
    /// Where it lies in the short vectors of the windows: its corrections, followed by its Robin data.
    pub entries: Range<usize>,
    /// Where the whole subdomain lies in the vectors of its rank, and in its list of ports.
    pub all_entries: Range<usize>,
    pub all_ports: Range<usize>,
    /// Whether it is factorised exactly. Its window is then empty or whole.
    pub exact: bool,
    /// The share of its diagonal that conduction must have for a node to need the coarse level.
    pub least_conduction: f64,
    structure: Structure,
    direct: Option<DirectSolver>,
    drift: MatrixDrift,
}

/// What a solve asks of a [`Local`] beyond solutions.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    pub products: bool,
    /// To hear whether its matrix has changed much.
    pub comparison: bool,
    /// Whether the exact factors of a similar matrix will do.
    pub keeps_factors: bool,
}

impl Local {
    /// The subdomain comes after `previous` on its rank.
    pub fn new(system: &LocalSystem, structure: Structure, previous: Option<&Self>) -> Self {
        let (entry, port) = previous.map_or((0, 0), |local| (local.all_entries.end, local.all_ports.end));
        Self {
            window: Window::new(system.urgency.len()),
            excerpt: BlockCsr::new(system.block),
            ports: Vec::new(),
            ties: Vec::new(),
            entries: 0..0,
            all_entries: entry..entry + system.right_side.len(),
            all_ports: port..port + system.ports.len(),
            exact: false,
            least_conduction: 0.0,
            structure,
            direct: None,
            drift: MatrixDrift::default(),
        }
    }

    /// The number of corrections in the window.
    pub fn unknowns(&self) -> usize {
        self.entries.len() - self.ports.len()
    }

    /// Takes the ports of the window, which is to lie at `first_entry` of the short vectors.
    pub fn place(&mut self, system: &LocalSystem, first_entry: usize) {
        self.ports.clear();
        for (number, port) in self.all_ports.clone().zip(&system.ports) {
            let place = self.window.places[system.node_of(port)];
            if place != NONE {
                let first_unknown = system.block * place as usize;
                self.ports.push((
                    number,
                    Port { row: first_unknown + port.row - port.first_unknown, first_unknown, ..*port },
                ));
            }
        }
        self.ports.sort_unstable_by_key(|(number, port)| (port.first_unknown, *number));
        self.ties.clear();
        for tie in system.ties.iter().filter(|tie| self.window.places[tie.node] != NONE) {
            let entry = first_entry + system.block * self.window.places[tie.node] as usize;
            self.ties.push((entry..entry + system.block, *tie));
        }
        self.entries = first_entry..first_entry + system.block * self.window.nodes.len() + self.ports.len();
    }

    /// Visits each entry of the window: its index in the short vectors, and in those of the system.
    #[inline]
    pub fn each_entry(&self, system: &LocalSystem, mut visit: impl FnMut(usize, usize)) {
        let mut entry = self.entries.start;
        let mut visit = |row| {
            visit(entry, row);
            entry += 1;
        };
        self.window.nodes.iter().for_each(|&node| system.rows_of(node as usize).for_each(&mut visit));
        self.ports.iter().for_each(|(number, _)| visit(system.unknowns() + number - self.all_ports.start));
    }

    pub fn forget(&mut self) {
        self.drift.forget();
    }

    /// Factorises the matrix in the window. Returns whether that differs much from the one that was last found to.
    pub fn prepare(&mut self, system: &LocalSystem, needs: Needs) -> Result<bool> {
        if needs.products || !self.exact {
            self.excerpt.take(&system.matrix, &self.window.nodes, &self.window.places);
        }
        if self.entries.is_empty() {
            return Ok(false);
        }
        let compares = self.window.is_whole() && (needs.comparison || needs.keeps_factors);
        let has_changed = !compares || self.drift.renews(&system.matrix, system.block);
        if !compares {
            self.forget();
        }
        let has_factors = self.direct.as_ref().is_some_and(|direct| direct.factorized);
        if !self.exact {
            self.excerpt.factorize(system.has_wide_rows);
        } else if has_changed || !needs.keeps_factors || !has_factors {
            let direct = self.direct.take().map_or_else(|| DirectSolver::new(&system.matrix, self.structure), Ok)?;
            self.direct.insert(direct).factorize(&system.matrix)?;
        }
        Ok(has_changed)
    }

    /// Turns its right sides into solutions, taking those of the ports as the Robin data.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let (balances, data) = vector[self.entries.clone()].split_at_mut(self.unknowns());
        self.ports.iter().zip(data).for_each(|((_, port), datum)| balances[port.row] -= *datum);
        match &mut self.direct {
            _ if balances.is_empty() => {}
            Some(direct) if self.exact => direct.solve(balances),
            _ => self.excerpt.solve(balances),
        }
    }

    /// Sets its part of `image` to the left sides of its equations at `vector`, but for the partners' terms.
    pub fn apply(&self, vector: &[f64], image: &mut [f64]) {
        let (corrections, data) = vector[self.entries.clone()].split_at(self.unknowns());
        let (balances, conditions) = image[self.entries.clone()].split_at_mut(self.unknowns());
        self.excerpt.multiply(corrections, balances);
        for (((_, port), datum), condition) in self.ports.iter().zip(data).zip(conditions) {
            balances[port.row] += datum;
            *condition = datum - port.apply(port.own, corrections);
        }
    }

    /// Each port that is awake, with its number on the rank and the index of its entry in the short vectors.
    pub fn port_entries(&self) -> impl Iterator<Item = (&Port, usize, usize)> {
        let entries = self.entries.start + self.unknowns()..;
        self.ports.iter().zip(entries).map(|((number, port), entry)| (port, *number, entry))
    }
}
