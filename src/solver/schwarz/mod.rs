//! Non-overlapping Schwarz methods with Robin conditions: one [`sweep`], and two drivers for it.
//!
//! | file | job |
//! |---|---|
//! | [`ldd`] | the driver that makes one sweep per linearisation: the LDD scheme |
//! | [`krylov`] | the driver that runs GMRES on each linear system, with sweeps as the preconditioner |
//! | [`local_problems`] | what both drivers do around a sweep: choose the active nodes, factorise, gather and scatter |
//! | [`sweep`] | all subdomains solve their local problems |
//! | [`subdomain_solver`] | the local problem of one subdomain, and its factors |
//! | [`copies`] | with finite elements, GMRES joins the copies of each node on an interface |
//! | [`coarse`], [`active_set`] | two ways to make sweeps fewer and cheaper |

mod active_set;
mod coarse;
mod copies;
mod krylov;
mod ldd;
mod local_problems;
mod subdomain_solver;
mod sweep;

pub(crate) use ldd::robin_update;

use std::f64::consts::FRAC_PI_2;

use super::{GlobalResidual, IterationPolicy, Subdomains};
use crate::base::error::Result;
use crate::parallel::Work;
use krylov::Krylov;
use local_problems::LocalProblems;

/// The choice of the driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coupling {
    /// One sweep per linearisation; the Robin data are part of the iterate.
    Ldd,
    /// Sweeps precondition GMRES on each linear system.
    Krylov,
}

impl Coupling {
    pub const ALL: [Self; 2] = [Self::Ldd, Self::Krylov];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ldd => "ldd",
            Self::Krylov => "krylov",
        }
    }
}

/// What one linear solve is to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct LinearTask {
    /// The factor by which GMRES is to shrink the residual.
    pub reduction: f64,
    /// A node may stay out of the active set if its residual per volume is at most this.
    pub negligible: Option<f64>,
    /// Whether the systems leave the level of the solution open.
    pub level_is_free: bool,
    /// See [`IterationPolicy`].
    pub keeps_factors: bool,
    pub shared_unknowns: usize,
}

pub(crate) struct LinearOutcome {
    pub sweeps: usize,
    /// Whether GMRES has ended short of the reduction that was asked for.
    pub has_stalled: bool,
}

/// Solves the local systems of one equation.
///
/// Nothing is kept from one time step to the next but memory, so a step does not depend on how the last was solved.
pub(crate) struct SchwarzSolver {
    driver: Driver,
    problems: LocalProblems,
}

enum Driver {
    Ldd,
    Krylov(Box<Krylov>),
}

impl SchwarzSolver {
    pub fn new(subdomains: &Subdomains, policy: &IterationPolicy) -> Self {
        match policy.coupling {
            Coupling::Ldd => Self {
                driver: Driver::Ldd,
                problems: LocalProblems::for_single_sweeps(subdomains, policy.coarse_level),
            },
            Coupling::Krylov => {
                let (krylov, problems) = Krylov::new(subdomains, policy);
                Self { driver: Driver::Krylov(krylov.into()), problems }
            }
        }
    }

    pub fn begin_step(&mut self) {
        self.problems.forget_factors();
        if let Driver::Krylov(krylov) = &mut self.driver {
            krylov.begin_step();
        }
    }

    /// Solves the systems last assembled.
    pub fn solve(&mut self, subdomains: &Subdomains, task: &LinearTask) -> Result<LinearOutcome> {
        let _timer = subdomains.network.world.time(Work::Krylov);
        match &mut self.driver {
            Driver::Ldd => ldd::solve_locally(&mut self.problems, &subdomains.systems(), task),
            Driver::Krylov(krylov) => krylov.solve(&mut self.problems, &subdomains.systems(), task),
        }
    }

    /// Exchanges the interface data of the present state, assembles the systems about it, and returns their residual.
    pub fn evaluate(&self, subdomains: &mut Subdomains, change: f64, is_interrupted: bool) -> GlobalResidual {
        match self.driver {
            Driver::Ldd => ldd::exchange_and_linearize(subdomains, change, is_interrupted),
            // GMRES meets the Robin conditions in each solve, so no jump is left for the next.
            Driver::Krylov(_) => subdomains.evaluate(change, is_interrupted),
        }
    }

    /// The result of the last solve: for each subdomain, the corrections of its unknowns and then of its Robin data.
    pub fn solution(&mut self) -> &mut [f64] {
        &mut self.problems.solution
    }
}

/// The squared wave number per node, `(π h / 2H)²`, of the smoothest error in a subdomain of width H with this many nodes.
pub(crate) fn smoothest_wave(nodes: usize, dimension: usize) -> f64 {
    (FRAC_PI_2 / (nodes as f64).powf((dimension as f64).recip())).powi(2)
}
