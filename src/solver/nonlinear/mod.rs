//! Solves the nonlinear equations of one time step.
//!
//! The loop is in [`iteration`]. It is handed its parts as values: a [`predictor`], a [`line_search`], an accelerator
//! ([`anderson`]) and a [`convergence`] test. It works on a [`group`] of equations, and the [`Splitting`] says which equations form
//! a group.

mod anderson;
mod convergence;
mod forcing;
mod group;
mod iteration;
mod line_search;
mod monolithic;
mod predictor;
mod watchdog;

pub(crate) use convergence::{ConvergenceTest, Criterion};
pub(crate) use forcing::ForcingTerm;
pub(crate) use predictor::Predictor;
pub(crate) use watchdog::{Verdict, Watchdog};

use std::sync::atomic::AtomicBool;

use super::{CoupledEquations, GlobalResidual, LargestResidual};
use crate::base::error::Result;
use anderson::Anderson;
use group::{EquationSolver, Group};
use iteration::{Ending, iterate};
use line_search::LineSearch;

/// How several equations are iterated together, as in Illiano, Both, Pop and Radu.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    /// Each is iterated until it has converged, and then the next.
    Nested,
    /// One iteration of each, in turn.
    Alternating,
    /// One linear system for all.
    Monolithic,
}

impl Splitting {
    pub const ALL: [Self; 3] = [Self::Nested, Self::Alternating, Self::Monolithic];

    pub fn name(self) -> &'static str {
        match self {
            Self::Nested => "nested",
            Self::Alternating => "alternating",
            Self::Monolithic => "monolithic",
        }
    }
}

/// One linearisation, for the history of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Iteration {
    /// The largest residual per volume before it.
    pub residual: f64,
    pub sweeps: usize,
    pub newton: bool,
    /// The size of the increment, if the run stops on that; otherwise NaN.
    pub increment: f64,
}

pub(crate) enum NonlinearOutcome {
    /// With the last residual of each equation.
    Converged(Vec<GlobalResidual>),
    Failed(Failure),
    Interrupted,
}

/// The best that an attempt which did not converge has achieved.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Failure {
    /// The first equation of the group that failed. Those before it have converged.
    pub equation: usize,
    /// The largest residual of the leading equation at the best iterate, and its subdomain.
    pub worst: LargestResidual,
    pub subdomain: usize,
    /// The iterations that were allowed.
    pub iterations: usize,
    pub linear_solver_stalled: bool,
}

pub(crate) struct NonlinearSolver {
    solvers: Vec<EquationSolver>,
    line_search: LineSearch,
    anderson: Anderson,
    /// The iterate with the smallest residual.
    best: Vec<f64>,
    /// The iterations of the last attempt.
    pub iterations: Vec<Iteration>,
}

impl NonlinearSolver {
    pub fn new(equations: &mut dyn CoupledEquations) -> Self {
        Self {
            solvers: (0..equations.count()).map(|index| EquationSolver::new(equations.equation(index))).collect(),
            line_search: LineSearch::default(),
            anderson: Anderson::default(),
            best: Vec::new(),
            iterations: Vec::new(),
        }
    }

    /// Solves the step that the equations have begun from `old_state`, unless the `interrupt` is set on some rank.
    pub fn solve(
        &mut self,
        equations: &mut dyn CoupledEquations,
        old_state: &[f64],
        mut predictor: Option<Predictor>,
        test: &ConvergenceTest,
        interrupt: &AtomicBool,
    ) -> Result<NonlinearOutcome> {
        let Self { solvers, line_search, anderson, best, iterations } = self;
        iterations.clear();
        for solver in solvers.iter_mut() {
            solver.begin_step();
        }
        equations.save_state(best);
        let count = equations.count();
        let group_size = if equations.splitting() == Splitting::Nested { 1 } else { count };
        let mut group = Group { equations, members: 0..0, solvers, old_state, best, iterations, interrupt };

        // The groups are solved in turn, and again for as long as a later one moves what an earlier one depends on.
        loop {
            let mut has_later_group_moved = false;
            for first in (0..count).step_by(group_size) {
                let iterations_before = group.iterations.len();
                group.turn_to(first..first + group_size);
                match iterate(&mut group, predictor.take(), line_search, anderson, test)? {
                    Ending::Converged => {
                        has_later_group_moved |= first > 0 && group.iterations.len() > iterations_before
                    }
                    Ending::Failed => return Ok(NonlinearOutcome::Failed(group.failure())),
                    Ending::Interrupted => return Ok(NonlinearOutcome::Interrupted),
                }
            }
            if !(has_later_group_moved && group.equations.has_feedback()) {
                return Ok(NonlinearOutcome::Converged(group.residuals()));
            }
        }
    }
}
