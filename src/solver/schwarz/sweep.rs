//! The Robin sweep: every subdomain solves its local problem, with Robin data that are held fixed.
//!
//! The LDD scheme makes one sweep per linearisation. GMRES works on the same equations, of all subdomains and ports together: for
//! it a sweep is the preconditioner, and the Robin data cross the interfaces in the product with the matrix.

use super::coarse::CoarseLevel;
use super::copies::JoinedCopies;
use super::subdomain_solver::SubdomainSolver;
use crate::base::slices::{add_multiple, dot};
use crate::linear::PreconditionedOperator;
use crate::parallel::{Work, World};
use crate::partition::Exchange;
use crate::solver::Port;

/// The subdomains of a rank. Vectors here are compact: they hold the active nodes and ports of each subdomain, end to end.
pub(super) struct Sweep {
    pub world: World,
    pub solvers: Vec<SubdomainSolver>,
    pub coarse: Vec<CoarseLevel>,
    pub copies: JoinedCopies,
    pub ports: PortExchange,
    /// The control volume of each entry. Residuals come in and go out per volume.
    pub volumes: Vec<f64>,
    /// The change of each unknown that low-rank terms share.
    pub shared_changes: Vec<f64>,
    /// The sum of the coarse corrections; the last of them, and its product with the matrix.
    coarse_sum: Vec<f64>,
    coarse_correction: Vec<f64>,
    coarse_image: Vec<f64>,
}

/// The two numbers that each port of a rank has sent to its partner during a linear solve, and the two that it has received.
pub(super) struct PortExchange {
    pub exchange: Exchange,
    pub sent: Vec<[f64; 2]>,
    pub received: Vec<[f64; 2]>,
}

impl PortExchange {
    /// Each active port sends the `message` that it makes of its subdomain's part of a vector and of its own entry there.
    pub fn swap(
        &mut self,
        solvers: &[SubdomainSolver],
        vector: &[f64],
        message: impl Fn(&Port, &[f64], f64) -> [f64; 2],
        meanwhile: impl FnOnce(),
    ) {
        for solver in solvers {
            for (port, number, entry) in solver.port_entries() {
                self.sent[number] = message(port, &vector[solver.entries.clone()], vector[entry]);
            }
        }
        self.exchange.swap_during(&self.sent, &mut self.received, meanwhile);
    }
}

impl Sweep {
    pub fn new(world: &World, exchange: Exchange, solvers: Vec<SubdomainSolver>) -> Self {
        let zeros = vec![[0.0; 2]; solvers.last().map_or(0, |solver| solver.all_ports.end)];
        Self {
            world: world.clone(),
            solvers,
            coarse: Vec::new(),
            copies: JoinedCopies::default(),
            ports: PortExchange { exchange, sent: zeros.clone(), received: zeros },
            volumes: Vec::new(),
            shared_changes: Vec::new(),
            coarse_sum: Vec::new(),
            coarse_correction: Vec::new(),
            coarse_image: Vec::new(),
        }
    }

    /// One sweep: the coarse corrections if there are any, and then the local solves for what those leave of the residual.
    pub fn solve_locally(&mut self, residual: &[f64], correction: &mut [f64]) {
        for ((entry, residual), volume) in correction.iter_mut().zip(residual).zip(&self.volumes) {
            *entry = residual * volume;
        }
        self.copies.total_balances(&mut self.ports, correction);
        self.coarse_sum.clear();
        for level in self.coarse.iter_mut().filter(|level| level.is_needed) {
            let _timer = self.world.time(Work::CoarseLevel);
            self.coarse_correction.resize(residual.len(), 0.0);
            self.coarse_image.resize(residual.len(), 0.0);
            level.solve(&self.world, &self.solvers, correction, &mut self.coarse_correction);
            self.copies.sum(&mut self.ports, &mut self.coarse_correction);
            CoarseLevel::add_robin_data(
                &self.solvers,
                &mut self.ports,
                &mut self.coarse_correction,
                &mut self.coarse_image,
            );
            self.copies.sum(&mut self.ports, &mut self.coarse_image);
            add_multiple(correction, -1.0, &self.coarse_image);
            if self.coarse_sum.is_empty() {
                std::mem::swap(&mut self.coarse_sum, &mut self.coarse_correction);
            } else {
                add_multiple(&mut self.coarse_sum, 1.0, &self.coarse_correction);
            }
        }
        let _timer = self.world.time(Work::LocalSolves);
        // The local problems do not depend on each other: all ranks solve theirs at the same time, each one after the other.
        for solver in &mut self.solvers {
            solver.solve(correction);
        }
        add_multiple(correction, 1.0, &self.coarse_sum);
        self.copies.average_corrections(&mut self.ports, correction);
    }

    /// Adds the product with the low-rank terms. The local solves leave those to GMRES.
    fn apply_low_rank_terms(&mut self, vector: &[f64], image: &mut [f64]) {
        let terms = || self.solvers.iter().flat_map(|solver| &solver.low_rank_terms);
        self.shared_changes.fill(0.0);
        for (entries, term) in terms() {
            self.shared_changes[term.shared_unknown] += dot(&term.weights[..entries.len()], &vector[entries.clone()]);
        }
        self.world.sum(&mut self.shared_changes);
        for (entries, term) in terms() {
            let in_matrix = dot(&term.in_matrix[..entries.len()], &vector[entries.clone()]);
            let change = self.shared_changes[term.shared_unknown] - in_matrix;
            add_multiple(&mut image[entries.clone()], -change, &term.column);
        }
    }
}

impl PreconditionedOperator for Sweep {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        self.ports.swap(&self.solvers, vector, Port::trace_and_flux, || {
            for solver in &self.solvers {
                solver.multiply(vector, image);
            }
        });
        for (port, number, entry) in self.solvers.iter().flat_map(SubdomainSolver::port_entries) {
            image[entry] += port.partner_term(self.ports.received[number]);
        }
        if !self.shared_changes.is_empty() {
            self.apply_low_rank_terms(vector, image);
        }
        self.copies.share_balances(&mut self.ports, image);
        for (entry, volume) in image.iter_mut().zip(&self.volumes) {
            *entry /= volume;
        }
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        self.solve_locally(residual, correction);
    }
}
