//! The solver. It iterates on [`Subproblem`]s that are joined by Robin [`Port`]s, and knows no physics.
//!
//! It has three loops, each written once:
//!
//! | loop | one pass | where |
//! |---|---|---|
//! | time | an attempt at a time step; the caller repeats `TimeStepper::step` until the end | `time/stepper.rs` |
//! | nonlinear | linearise, solve, exchange Robin data, test | `nonlinear/iteration.rs` |
//! | Robin sweep | all subdomains solve their local problems | `schwarz/sweep.rs` |
//!
//! Two drivers decide how many sweeps a linearisation gets. **`schwarz/ldd.rs` makes exactly one, which is the LDD scheme of Seus,
//! Radu and Rohde: start there.** `schwarz/krylov.rs` makes as many as GMRES needs.
//!
//! A client implements three traits:
//!
//! - a [`Subproblem`] is one equation on one subdomain, and assembles a [`LocalSystem`];
//! - an [`Equation`] is the subproblems of one equation on a rank, and chooses their linearisation;
//! - [`CoupledEquations`] is the list of equations of a run, and hands each what it needs from the others.

mod equation;
mod local_system;
mod nonlinear;
mod residual;
mod schwarz;
mod subdomains;
mod subproblem;
mod time;

pub(crate) use equation::{CoupledEquations, Equation, IterationPolicy, StepProblem};
pub(crate) use local_system::{Jumps, LocalSystem, LowRankTerm, Port};
pub(crate) use nonlinear::{
    ConvergenceTest, Criterion, Failure, ForcingTerm, Iteration, NonlinearOutcome, NonlinearSolver, Splitting, Verdict,
    Watchdog,
};
pub(crate) use residual::{GlobalResidual, LargestResidual, ResidualNorms};
pub(crate) use schwarz::{Coupling, robin_update, smoothest_wave};
#[cfg(test)]
pub(crate) use schwarz::{LinearTask, SchwarzSolver};
pub(crate) use subdomains::{PortNetwork, Subdomains};
pub(crate) use subproblem::{INTERFACE_FLUXES, InterfaceData, Subproblem, UNKNOWNS};
pub(crate) use time::{Attempt, Budget, Schedule, Steadiness, StepObserver, StepOutcome, StepSettings, TimeStepper};
