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
use crate::base::slices::{add_multiple, take_front};
use crate::parallel::Work;
use crate::solver::schwarz::{LinearTask, SchwarzSolver};
use crate::solver::{CoupledEquations, Equation, GlobalResidual, IterationPolicy};

/// The block Gauss-Seidel iteration on a monolithic system ends when a pass changes the solution of the later equations by less
/// than this share, or after so many passes.
const MONOLITHIC_TOLERANCE: f64 = 1e-3;
const MOST_MONOLITHIC_PASSES: usize = 10;

/// The linear solver of one equation, and where its iteration stands.
pub(super) struct EquationSolver {
    schwarz: SchwarzSolver,
    iterate: Iterate,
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
        let _timer = self.equations.world().time(Work::Assembly);
        self.equations.couple(index);
        let equation = self.equations.equation(index);
        equation.prepare();
        let solver = &mut self.solvers[index];
        let is_interrupted = self.interrupt.load(Ordering::Relaxed);
        solver.iterate.residual = solver.schwarz.evaluate(&mut equation.subdomains(), solver.change, is_interrupted);
        solver.iterate.residual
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
            let solver = &mut self.solvers[index];
            solver.iterate.increment = if solver.is_updated { equation.measure_increment() } else { None };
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
        let residual = self.solvers[self.members.start].iterate.residual.largest;
        let newton = self.policy().is_newton;
        let sweeps = if self.members.len() > 1 && self.equations.splitting() == Splitting::Monolithic {
            self.iterate_monolithically(test)?
        } else {
            self.iterate_in_turn(test)?
        };
        self.iterations.push(Iteration { residual, sweeps, newton, increment: f64::NAN });
        Ok(())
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
            self.update(index, &task);
        }
        Ok(sweeps)
    }

    /// Solves the linear system of all members by block Gauss-Seidel. Returns the number of sweeps.
    fn iterate_monolithically(&mut self, test: &ConvergenceTest) -> Result<usize> {
        // Only the Jacobian has the derivatives of an equation by the unknowns of later ones.
        let feeds_back = self.policy().is_newton && self.equations.has_feedback();
        let mut tasks: Vec<LinearTask> = self.members.clone().map(|index| self.linear_task(index, test)).collect();
        // The solution of each member, as far as the right sides of the others know it.
        let mut known = vec![Vec::new(); tasks.len()];
        let mut sweeps = 0;
        for _ in 0..MOST_MONOLITHIC_PASSES {
            let mut has_settled = true;
            for ((index, task), known) in self.members.clone().zip(&mut tasks).zip(&mut known) {
                sweeps += self.solve(index, task)?;
                // The residuals of the nodes no longer tell which of them the next pass has to move.
                task.negligible = None;
                let mut change = self.solvers[index].schwarz.solution().to_vec();
                add_multiple(&mut change, -1.0, known);
                *known = self.solvers[index].schwarz.solution().to_vec();
                self.equations.couple_solution(index, &change, feeds_back);
                if feeds_back && index > self.members.start {
                    let mut largest = [self.largest_correction(index, &change), self.largest_correction(index, known)];
                    self.equations.world().maximum(&mut largest);
                    has_settled &= largest[0] <= MONOLITHIC_TOLERANCE * largest[1];
                }
            }
            if has_settled {
                break;
            }
        }
        for (index, task) in self.members.clone().zip(&tasks) {
            self.update(index, task);
        }
        Ok(sweeps)
    }

    /// This rank's largest correction of an unknown in a solution of one equation.
    fn largest_correction(&mut self, index: usize, mut solution: &[f64]) -> f64 {
        let mut largest = 0.0;
        for system in self.equations.equation(index).subdomains().systems() {
            let corrections = &take_front(&mut solution, system.right_side.len())[..system.unknowns()];
            largest = corrections.iter().fold(largest, |largest, correction| correction.abs().max(largest));
        }
        largest
    }

    fn linear_task(&mut self, index: usize, test: &ConvergenceTest) -> LinearTask {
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
    fn solve(&mut self, index: usize, task: &LinearTask) -> Result<usize> {
        let solver = &mut self.solvers[index];
        let outcome = solver.schwarz.solve(&self.equations.equation(index).subdomains(), task)?;
        solver.iterate.linear_solver_stalled = outcome.has_stalled;
        Ok(outcome.sweeps)
    }

    /// Applies the last solution of one equation.
    fn update(&mut self, index: usize, task: &LinearTask) {
        if task.level_is_free {
            let first_entry: usize =
                (0..index).map(|earlier| self.equations.equation(earlier).subdomains().state_length()).sum();
            let subdomains = self.equations.equation(index).subdomains();
            subdomains.keep_level(&self.old_state[first_entry..], self.solvers[index].schwarz.solution());
        }
        let solver = &mut self.solvers[index];
        solver.change = self.equations.equation(index).update(solver.schwarz.solution());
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
