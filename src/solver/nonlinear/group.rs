//! The equations that the nonlinear loop iterates together, and the steps that it takes with them.
//!
//! A run with one equation has a group of one. The first member of a group *leads* it: that one judges the iterates, and its
//! policy settles the safeguards and the acceleration.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::convergence::Iterate;
use super::forcing::linear_task;
use super::{ConvergenceTest, Failure, Iteration, Splitting, Verdict, Watchdog};
use crate::base::error::Result;
use crate::parallel::{Reduction, Work};
use crate::solver::schwarz::{LinearTask, SchwarzSolver};
use crate::solver::{CoupledEquations, Coupling, Equation, GlobalResidual, IterationPolicy};

/// The linear solver of one equation, and where its iteration stands.
pub(super) struct EquationSolver {
    pub schwarz: SchwarzSolver,
    pub iterate: Iterate,
    /// This rank's largest relative change of an unknown in the last update.
    change: f64,
    /// Whether the state comes from an update of this equation, and so has an increment.
    is_updated: bool,
}

impl EquationSolver {
    pub fn new(equation: &mut dyn Equation) -> Self {
        let policy = equation.policy();
        let schwarz = SchwarzSolver::new(&equation.subdomains(), &policy);
        Self { schwarz, iterate: Iterate::default(), change: f64::INFINITY, is_updated: false }
    }

    pub fn begin_step(&mut self) {
        self.schwarz.begin_step();
        self.iterate = Iterate::default();
        self.change = f64::INFINITY;
        self.is_updated = false;
    }
}

pub(super) struct Group<'a> {
    /// All equations of the run with their solvers, and the ones that are in the group.
    pub equations: &'a mut dyn CoupledEquations,
    pub solvers: &'a mut [EquationSolver],
    pub members: Range<usize>,
    /// The states of all equations at the old time level, and at the best iterate.
    pub old_state: &'a [f64],
    pub best: &'a mut Vec<f64>,
    pub iterations: &'a mut Vec<Iteration>,
    pub interrupt: &'a AtomicBool,
}

impl Group<'_> {
    /// Makes these equations the group.
    pub fn turn_to(&mut self, members: Range<usize>) {
        self.members = members.clone();
        for index in members {
            self.equations.equation(index).restart_linearization();
        }
    }

    pub fn policy(&mut self) -> IterationPolicy {
        self.equations.equation(self.members.start).policy()
    }

    /// Exchanges the Robin data of each member, and assembles its residual and its matrix at the present state.
    pub fn evaluate(&mut self) {
        for index in self.members.clone() {
            self.evaluate_equation(index);
        }
    }

    pub fn evaluate_equation(&mut self, index: usize) -> GlobalResidual {
        let mut reduction = self.assemble(index);
        self.reduce(index, &mut reduction);
        self.solvers[index].iterate.residual
    }

    /// The part of an evaluation that needs only the neighbours. Returns the reduction that is to complete it.
    pub fn assemble(&mut self, index: usize) -> Reduction {
        let _timer = self.equations.world().time(Work::Assembly);
        self.equations.couple(index);
        let equation = self.equations.equation(index);
        equation.prepare();
        let solver = &mut self.solvers[index];
        let mut subdomains = equation.subdomains();
        solver.schwarz.exchange_and_linearize(&mut subdomains);

        let mut reduction = Reduction::default();
        let is_interrupted = self.interrupt.load(Ordering::Relaxed);
        GlobalResidual::enter(&mut reduction, subdomains.norms(), solver.change, is_interrupted);
        if solver.is_updated {
            equation.enter_increment(&mut reduction);
        }
        reduction
    }

    /// Completes the `reduction` of an [assembly](Self::assemble), and takes from it what that has entered.
    pub fn reduce(&mut self, index: usize, reduction: &mut Reduction) {
        let solver = &mut self.solvers[index];
        solver.schwarz.enter_needs(&self.equations.equation(index).subdomains(), reduction);
        reduction.complete(self.equations.world());
        solver.iterate.residual = GlobalResidual::take(reduction);
        let equation = self.equations.equation(index);
        solver.iterate.increment = if solver.is_updated { equation.take_increment(reduction) } else { None };
        solver.schwarz.take_needs(reduction, &solver.iterate.residual);
    }

    /// Returns on all ranks an error that the last reduction has found some rank to have.
    pub fn agree_on_failure(&mut self) -> Result<()> {
        self.solvers[self.members.clone()].iter_mut().try_for_each(|solver| solver.schwarz.agree_on_failure())
    }

    /// The Euclidean norm of the residuals of all members.
    pub fn norm(&self) -> f64 {
        self.solvers[self.members.clone()].iter().fold(0.0, |norm, solver| solver.iterate.residual.norm.hypot(norm))
    }

    pub fn is_interrupted(&self) -> bool {
        self.solvers[self.members.start].iterate.residual.is_interrupted
    }

    pub fn is_out_of_iterations(&mut self) -> bool {
        self.iterations.len() >= self.policy().max_iterations
    }

    pub fn has_converged(&mut self, test: &ConvergenceTest) -> bool {
        let mut has_converged = true;
        for index in self.members.clone() {
            let equation = self.equations.equation(index);
            let solver = &self.solvers[index];
            has_converged &= equation.convergence_test(test).is_met(&solver.iterate);
            if index == 0
                && let Some(increment) = solver.iterate.increment
                && let Some(last) = self.iterations.last_mut()
            {
                last.increment = increment;
            }
        }
        has_converged
    }

    /// Asks the leader about an iterate that has not converged, and saves or moves the state as its verdict says.
    pub fn judge(&mut self, watchdog: &mut Watchdog) -> Verdict {
        watchdog.observe(self.norm());
        let verdict = self.equations.equation(self.members.start).judge(watchdog);
        let leader = &mut self.solvers[self.members.start];
        leader.is_updated = false;
        match verdict {
            Verdict::KeepAsBest => self.equations.save_state(self.best),
            Verdict::ReturnToBest | Verdict::ReturnToOldLevel => {
                let state = if verdict == Verdict::ReturnToBest { &self.best[..] } else { self.old_state };
                self.equations.restore_state(state);
                leader.change = f64::INFINITY;
            }
            Verdict::Continue | Verdict::Relinearize | Verdict::GiveUp => {}
        }
        verdict
    }

    /// One iteration: solves the linear systems last assembled, and applies the corrections.
    pub fn solve_and_update(&mut self, test: &ConvergenceTest) -> Result<()> {
        let mut iteration = self.describe_iteration();
        iteration.sweeps = if self.members.len() > 1 && self.equations.splitting() == Splitting::Monolithic {
            self.iterate_monolithically(test)?
        } else {
            self.iterate_in_turn(test)?
        };
        self.iterations.push(iteration);
        Ok(())
    }

    /// The record of an iteration of one sweep from the present iterate.
    fn describe_iteration(&mut self) -> Iteration {
        let residual = self.solvers[self.members.start].iterate.residual.largest;
        Iteration { residual, sweeps: 1, newton: self.policy().is_newton, increment: f64::NAN }
    }

    /// Whether an iteration can do without the reduction of its residual, as the LDD scheme on one equation can.
    pub fn can_iterate_ahead(&mut self) -> bool {
        self.members.len() == 1 && self.policy().coupling == Coupling::Ldd
    }

    /// Solves and updates between an [assembly](Self::assemble) and its reduction, by the residual of the iterate before. Only the
    /// state changes. Returns this rank's largest relative change of an unknown.
    pub fn iterate_ahead(&mut self, test: &ConvergenceTest) -> Result<f64> {
        let task = self.linear_task(self.members.start, test);
        self.solve(self.members.start, &task)?;
        Ok(self.update(self.members.start, &task))
    }

    /// Whether the reduction has found that the iteration made ahead used local problems which are out of date.
    pub fn is_renewal_overdue(&self) -> bool {
        self.solvers[self.members.start].schwarz.is_renewal_overdue()
    }

    /// The iteration that was made ahead, with this `change`, is needed after all.
    pub fn count_iteration_ahead(&mut self, change: f64) {
        let iteration = self.describe_iteration();
        self.iterations.push(iteration);
        self.note_update(self.members.start, change);
    }

    /// Assembles the present state again, if local iterations that were made ahead have left the systems of another.
    pub fn restore_assembly(&mut self) {
        let policy = self.policy();
        if policy.local_iterations > 1 && policy.anderson_depth > 0 && self.can_iterate_ahead() {
            self.assemble(self.members.start);
        }
    }

    /// Each member is linearised about what those before it have just found. Returns the number of sweeps.
    fn iterate_in_turn(&mut self, test: &ConvergenceTest) -> Result<usize> {
        let mut sweeps = 0;
        for index in self.members.clone() {
            if index > self.members.start {
                self.evaluate_equation(index - 1);
                self.evaluate_equation(index);
            }
            let task = self.linear_task(index, test);
            sweeps += self.solve(index, &task)?;
            let change = self.update(index, &task);
            self.note_update(index, change);
        }
        Ok(sweeps)
    }

    pub fn linear_task(&mut self, index: usize, test: &ConvergenceTest) -> LinearTask {
        let equation = self.equations.equation(index);
        let unknowns = equation.subdomains().network.unknown_count;
        linear_task(
            &equation.policy(),
            test,
            &self.solvers[index].iterate.residual,
            unknowns,
            self.iterations.is_empty(),
        )
    }

    /// Runs the driver of one equation, and returns the number of sweeps.
    pub fn solve(&mut self, index: usize, task: &LinearTask) -> Result<usize> {
        let solver = &mut self.solvers[index];
        let outcome = solver.schwarz.solve(&self.equations.equation(index).subdomains(), task)?;
        solver.iterate.linear_solver_stalled = outcome.has_stalled;
        Ok(outcome.sweeps)
    }

    /// Applies the last solution of one equation, and returns this rank's largest relative change of an unknown.
    pub fn update(&mut self, index: usize, task: &LinearTask) -> f64 {
        if task.level_is_free {
            let first_entry: usize =
                (0..index).map(|earlier| self.equations.equation(earlier).subdomains().state_length()).sum();
            let subdomains = self.equations.equation(index).subdomains();
            subdomains.keep_level(&self.old_state[first_entry..], self.solvers[index].schwarz.solution());
        }
        let equation = self.equations.equation(index);
        let schwarz = &mut self.solvers[index].schwarz;
        let change = equation.update(schwarz.solution());
        schwarz.iterate_locally(&mut equation.subdomains(), task);
        change
    }

    /// The state of one equation now comes from an update with this `change`.
    pub fn note_update(&mut self, index: usize, change: f64) {
        let solver = &mut self.solvers[index];
        solver.change = change;
        solver.iterate.last_norm = solver.iterate.residual.norm;
        solver.is_updated = true;
        // The increments of later equations say nothing once their coefficients have changed.
        for later in &mut self.solvers[index + 1..] {
            later.is_updated = false;
        }
    }

    /// The last residual of each equation of the run.
    pub fn residuals(&self) -> Vec<GlobalResidual> {
        self.solvers.iter().map(|solver| solver.iterate.residual).collect()
    }

    /// Returns to the best iterate, and describes it.
    pub fn failure(&mut self) -> Failure {
        self.equations.restore_state(self.best);
        self.evaluate_equation(0);
        let (subdomain, worst) = self.equations.equation(0).subdomains().largest_residual();
        Failure {
            equation: self.members.start,
            worst,
            subdomain,
            iterations: self.policy().max_iterations,
            linear_solver_stalled: self.solvers.iter().any(|solver| solver.iterate.linear_solver_stalled),
        }
    }
}
