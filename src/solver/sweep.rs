//! The Robin sweep: every subdomain solves its [`LocalSystem`], then Robin data cross every interface.
//!
//! The LDD scheme makes one sweep per linearisation. The Krylov coupling runs GMRES on the same equations, of all
//! subdomains and ports together, where a sweep is one preconditioning step followed by one product.

use std::ops::Range;

use super::Domain;
use super::coarse::CoarseLevel;
use crate::decomposition::Exchange;
use crate::discretization::{Coupling, Discretization, LocalSystem, Scheme};
use crate::error::Result;
use crate::linear::{self, Gmres, LocalSolver, Operator, Outcome, Structure};
use crate::parallel::World;

/// Above this many unknowns, a 3D factorisation costs far more than the iterations that it saves.
const MOST_UNKNOWNS_FACTORISED_IN_3D: usize = 3000;
const RESTART: usize = 60;
const MOST_SWEEPS: usize = 600;

/// Solves the linear systems of a [`Domain`].
pub(super) struct LinearSolver {
    coupling: Coupling,
    sweep: Sweep,
    gmres: Gmres,
    right_side: Vec<f64>,
    pub solution: Vec<f64>,
}

/// Where one subdomain lies in the vectors of its rank.
#[derive(Clone)]
pub(super) struct Span {
    /// Its corrections, followed by its Robin data.
    pub entries: Range<usize>,
    pub ports: Range<usize>,
}

struct Sweep {
    spans: Vec<Span>,
    solvers: Vec<LocalSolver>,
    coarse: Option<CoarseLevel>,
    reports: Reports,
    /// GMRES sees residuals as water contents: times these factors.
    weights: Vec<f64>,
}

/// What the ports of a rank have told their partners, and heard from them.
pub(super) struct Reports {
    sent: Vec<[f64; 2]>,
    pub received: Vec<[f64; 2]>,
}

impl LinearSolver {
    /// For systems that are all built with this `scheme`, or with any if its matrices are unsymmetric.
    pub fn new(domain: &Domain, scheme: &Scheme) -> Result<Self> {
        let coupling = scheme.coupling;
        let (mut spans, mut solvers, mut weights) = (Vec::<Span>::new(), Vec::new(), Vec::new());
        for (subdomain, Scheme { linearization, .. }) in domain.subdomains.iter().zip(domain.local_schemes(scheme)) {
            let system = subdomain.system();
            let (entry, port) = spans.last().map_or((0, 0), |span| (span.entries.end, span.ports.end));
            spans
                .push(Span { entries: entry..entry + system.right_side.len(), ports: port..port + system.ports.len() });
            weights.extend(system.volumes.iter().map(|volume| volume.recip()));
            let exact = coupling == Coupling::Ldd
                || domain.dimension < 3
                || system.unknowns() <= MOST_UNKNOWNS_FACTORISED_IN_3D;
            let interleaved = if linearization.decouples_phases() { system.block } else { 1 };
            let structure = match linearization.two_pressures && system.conduction_is_definite {
                true => Structure::Definite { interleaved },
                false => Structure::General,
            };
            solvers.push(match exact {
                true => LocalSolver::exact(&system.matrix, structure),
                false => Ok(LocalSolver::approximate(&system.matrix)),
            });
        }
        let solvers = domain.world.agree(solvers.into_iter().collect())?;
        let coarse = (coupling == Coupling::Krylov && domain.subdomain_count > 1)
            .then(|| CoarseLevel::new(domain, weights.len()));
        let reports = vec![[0.0; 2]; spans.last().map_or(0, |span| span.ports.end)];
        Ok(Self {
            coupling,
            gmres: Gmres::new(RESTART),
            right_side: vec![0.0; weights.len()],
            solution: vec![0.0; weights.len()],
            sweep: Sweep {
                spans,
                solvers,
                coarse: domain.world.agree(coarse.transpose())?,
                reports: Reports { sent: reports.clone(), received: reports },
                weights,
            },
        })
    }

    /// Solves the systems last assembled: by one sweep, or until the residual has shrunk by the factor `reduction`.
    /// `level_is_free` says that they leave a shift of all pressures open.
    pub fn solve(&mut self, domain: &mut Domain, reduction: f64, level_is_free: bool) -> Result<Outcome> {
        let Domain { world, subdomains, exchange, .. } = domain;
        let sweep = &mut self.sweep;
        let factorized = sweep
            .solvers
            .iter_mut()
            .zip(&*subdomains)
            .try_for_each(|(solver, subdomain)| solver.factorize(&subdomain.system().matrix));
        world.agree(factorized)?;
        for (subdomain, span) in subdomains.iter().zip(&sweep.spans) {
            self.right_side[span.entries.clone()].copy_from_slice(&subdomain.system().right_side);
        }
        if self.coupling == Coupling::Ldd {
            // The exchange that ends this sweep is the one that begins the next linearisation.
            self.solution.copy_from_slice(&self.right_side);
            sweep.solve_locally(subdomains, &mut self.solution);
            return Ok(Outcome { iterations: 1, converged: true });
        }

        if let Some(coarse) = &mut sweep.coarse {
            coarse.assemble(world, subdomains, &sweep.spans, exchange, &mut sweep.reports, level_is_free)?;
        }
        self.right_side.iter_mut().zip(&sweep.weights).for_each(|(entry, weight)| *entry *= weight);
        let mut operator = Coupled { world, subdomains, exchange, sweep };
        Ok(self.gmres.solve(world, &mut operator, &self.right_side, &mut self.solution, reduction, MOST_SWEEPS))
    }
}

impl Sweep {
    /// Turns right sides into solutions, taking those of the ports as the Robin data.
    fn solve_locally(&mut self, subdomains: &[Box<dyn Discretization>], vector: &mut [f64]) {
        for ((subdomain, span), solver) in subdomains.iter().zip(&self.spans).zip(&mut self.solvers) {
            let system = subdomain.system();
            let (balances, data) = vector[span.entries.clone()].split_at_mut(system.unknowns());
            system.ports.iter().zip(data).for_each(|(port, datum)| balances[port.row] -= *datum);
            solver.solve(&system.matrix, balances);
        }
    }
}

impl Reports {
    /// Sets `image` to the left sides of all equations at `vector` but for the partners' parts, which it fetches.
    pub fn apply_locally(
        &mut self,
        subdomains: &[Box<dyn Discretization>],
        spans: &[Span],
        exchange: &mut Exchange,
        vector: &[f64],
        image: &mut [f64],
    ) {
        for (subdomain, span) in subdomains.iter().zip(spans) {
            let system: &LocalSystem = subdomain.system();
            let (corrections, data) = vector[span.entries.clone()].split_at(system.unknowns());
            let (balances, conditions) = image[span.entries.clone()].split_at_mut(system.unknowns());
            linear::multiply(&system.matrix, corrections, balances);
            for (index, port) in system.ports.iter().enumerate() {
                balances[port.row] += data[index];
                conditions[index] = data[index] - port.apply(port.own, corrections);
                self.sent[span.ports.start + index] = port.report(corrections, data[index]);
            }
        }
        exchange.swap(&self.sent, &mut self.received);
    }
}

/// The equations of all subdomains and ports.
struct Coupled<'a> {
    world: &'a World,
    subdomains: &'a [Box<dyn Discretization>],
    exchange: &'a mut Exchange,
    sweep: &'a mut Sweep,
}

impl Operator for Coupled<'_> {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        let Sweep { spans, reports, weights, .. } = self.sweep;
        reports.apply_locally(self.subdomains, spans, self.exchange, vector, image);
        for (subdomain, span) in self.subdomains.iter().zip(spans) {
            let system = subdomain.system();
            let conditions = &mut image[span.entries.clone()][system.unknowns()..];
            for ((condition, port), &report) in
                conditions.iter_mut().zip(&system.ports).zip(&reports.received[span.ports.clone()])
            {
                *condition += port.response(report);
            }
        }
        image.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= *weight);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        let sweep = &mut *self.sweep;
        for ((entry, residual), weight) in correction.iter_mut().zip(residual).zip(&sweep.weights) {
            *entry = residual / weight;
        }
        if let Some(coarse) = &mut sweep.coarse {
            coarse.reduce(self.world, self.subdomains, &sweep.spans, correction);
        }
        sweep.solve_locally(self.subdomains, correction);
        if let Some(coarse) = &sweep.coarse {
            coarse.correct(&sweep.spans, correction);
        }
    }
}
