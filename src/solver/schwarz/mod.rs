//! Non-overlapping Schwarz methods with Robin conditions: one [`sweep`], and two drivers for it.
//!
//! | file | job |
//! |---|---|
//! | [`ldd`] | the driver that makes one sweep per linearisation: the LDD scheme |
//! | [`upkeep`], [`local_iteration`] | what makes that driver quick: frozen local problems, and iterations without an exchange |
//! | [`krylov`] | the driver that runs GMRES on each linear system, with sweeps as the preconditioner |
//! | [`local_problems`] | what both drivers do around a sweep: choose the active nodes, factorise, gather and scatter |
//! | [`sweep`] | all subdomains solve their local problems |
//! | [`subdomain_solver`] | the local problem of one subdomain, and its factors |
//! | [`copies`] | with finite elements, joins the copies of each node on an interface |
//! | [`coarse`], [`active_set`] | two ways to make sweeps fewer and cheaper |

mod active_set;
mod coarse;
mod copies;
mod krylov;
mod ldd;
mod local_iteration;
mod local_problems;
mod subdomain_solver;
mod sweep;
mod upkeep;

pub(crate) use ldd::robin_update;

use std::f64::consts::FRAC_PI_2;

use super::{GlobalResidual, IterationPolicy, Subdomains};
use crate::base::error::Result;
use crate::parallel::{Reduction, Work};
use krylov::Krylov;
use local_problems::LocalProblems;
use upkeep::Upkeep;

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
    pub local_iterations: usize,
    /// Whether Anderson acceleration acts on the iteration.
    pub is_accelerated: bool,
    /// The last residual that the ranks have reduced.
    pub residual: GlobalResidual,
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
    Ldd(Upkeep),
    Krylov(Box<Krylov>),
}

impl SchwarzSolver {
    pub fn new(subdomains: &Subdomains, policy: &IterationPolicy) -> Self {
        match policy.coupling {
            Coupling::Ldd => Self {
                driver: Driver::Ldd(Upkeep::default()),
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
        match &mut self.driver {
            Driver::Ldd(upkeep) => *upkeep = Upkeep::default(),
            Driver::Krylov(krylov) => krylov.begin_step(),
        }
    }

    /// Solves the systems last assembled.
    pub fn solve(&mut self, subdomains: &Subdomains, task: &LinearTask) -> Result<LinearOutcome> {
        let _timer = subdomains.network.world.time(Work::Krylov);
        match &mut self.driver {
            Driver::Ldd(upkeep) => {
                ldd::solve_locally(&mut self.problems, upkeep, &subdomains.systems(), task);
                Ok(LinearOutcome { sweeps: 1, has_stalled: false })
            }
            Driver::Krylov(krylov) => krylov.solve(&mut self.problems, &subdomains.systems(), task),
        }
    }

    /// Follows the update by the last solution. Under the LDD scheme, hard subdomains may then iterate on their own.
    pub fn iterate_locally(&mut self, subdomains: &mut Subdomains, task: &LinearTask) {
        if let Driver::Ldd(upkeep) = &mut self.driver
            && task.local_iterations > 1
        {
            local_iteration::iterate_hard_subdomains(&mut self.problems, upkeep, subdomains, task);
        }
    }

    /// Exchanges the interface data of the present state, and assembles the systems about it.
    pub fn exchange_and_linearize(&self, subdomains: &mut Subdomains) {
        match self.driver {
            Driver::Ldd(_) => ldd::exchange_and_linearize(subdomains),
            // GMRES meets the Robin conditions in each solve, so no jump is left for the next.
            Driver::Krylov(_) => subdomains.exchange_and_assemble(),
        }
    }

    /// Enters in the reduction of the residual what the ranks have to agree on before a later solve.
    pub fn enter_needs(&self, subdomains: &Subdomains, reduction: &mut Reduction) {
        if let Driver::Ldd(upkeep) = &self.driver {
            upkeep.enter_needs(&self.problems, &subdomains.systems(), reduction);
        }
    }

    /// Takes what all ranks have [entered](Self::enter_needs) beside this `residual`.
    pub fn take_needs(&mut self, reduction: &mut Reduction, residual: &GlobalResidual) {
        if let Driver::Ldd(upkeep) = &mut self.driver {
            upkeep.take_needs(reduction, residual.largest);
        }
    }

    /// Whether the ranks have found that the local problems should have been set up anew before the last solve.
    pub fn is_renewal_overdue(&self) -> bool {
        matches!(&self.driver, Driver::Ldd(upkeep) if upkeep.is_renewal_overdue)
    }

    /// Returns on all ranks an error that some rank has met in a solve, and has [entered](Self::enter_needs).
    pub fn agree_on_failure(&mut self) -> Result<()> {
        match &mut self.driver {
            Driver::Ldd(upkeep) => upkeep.agree_on_failure(&self.problems.sweep.world),
            Driver::Krylov(_) => Ok(()),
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
