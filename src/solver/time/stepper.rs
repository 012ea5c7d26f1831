//! The time loop: attempts at a step, until one is accepted.

use std::sync::atomic::AtomicBool;

use super::Schedule;
use super::control::{StepControl, StepSettings};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::solver::nonlinear::Predictor;
use crate::solver::{CoupledEquations, Failure, Iteration, NonlinearOutcome, NonlinearSolver};

/// One try at a time step.
pub(crate) struct Attempt<'a> {
    /// The time at its end, and its length [s].
    pub time: f64,
    pub step: f64,
    pub iterations: &'a [Iteration],
    pub is_accepted: bool,
    pub is_output_time: bool,
}

impl Attempt<'_> {
    pub fn sweeps(&self) -> usize {
        self.iterations.iter().map(|iteration| iteration.sweeps).sum()
    }
}

/// Unless a step was accepted, the equations hold the state from before the call.
pub(crate) enum StepOutcome {
    Accepted,
    /// The end of the schedule had been reached, or the steady state that it seeks.
    Finished,
    /// No attempt converged; `step` is the length of the last.
    Stuck {
        step: f64,
        failure: Failure,
    },
    /// The steps that seek a steady state converge, but the state keeps changing.
    NoSteadyState,
    Interrupted,
}

/// Whoever follows the attempts, and may change the equations between them. All ranks must give the same answers.
pub(crate) trait StepObserver<Equations> {
    /// Comes before each attempt. Returns true if the equations have been partitioned anew.
    fn adapt(&mut self, _equations: &mut Equations, _step: TimeStep) -> Result<bool> {
        Ok(false)
    }

    /// Whether a step that has been solved and is accurate enough may stand. If not, it is taken again.
    fn approves(&mut self, _equations: &Equations, _attempt: &Attempt) -> bool {
        true
    }

    /// Comes after each attempt.
    fn observe(&mut self, equations: &Equations, attempt: &Attempt) -> Result<()>;
}

/// All that one step leaves to the next, besides the state of the equations.
pub(crate) struct TimeStepper {
    pub control: StepControl,
    /// The state before the last accepted step. Empty if there is none.
    pub older_state: Vec<f64>,
    /// These two are only memory: the state before the step that is being tried, and a solver that fits the subdomains.
    old_state: Vec<f64>,
    solver: Option<NonlinearSolver>,
}

impl TimeStepper {
    pub fn new(schedule: Schedule, settings: StepSettings) -> Self {
        Self {
            control: StepControl::new(schedule, settings),
            older_state: Vec::new(),
            old_state: Vec::new(),
            solver: None,
        }
    }

    /// Must be called when the equations have been partitioned anew outside a step.
    pub fn forget_solver(&mut self) {
        self.solver = None;
    }

    /// Advances the equations by one step, unless the `interrupt` is set on some rank.
    pub fn step<Equations: CoupledEquations>(
        &mut self,
        equations: &mut Equations,
        observer: &mut impl StepObserver<Equations>,
        interrupt: &AtomicBool,
    ) -> Result<StepOutcome> {
        let Self { control, older_state, old_state, solver } = self;
        loop {
            if let Some(outcome) = control.ending() {
                return Ok(outcome);
            }
            let (time, time_step) = control.next_step();
            if observer.adapt(equations, time_step)? {
                *solver = None;
                control.forget_nodes();
                older_state.clear();
            }
            let solver = solver.get_or_insert_with(|| NonlinearSolver::new(equations));

            let step = time_step.full_length();
            let problem = control.problem(time_step);
            let predictor = control.extrapolation(step).map(|ratio| Predictor { older_state, ratio });
            let was_predicted = predictor.is_some();
            equations.save_state(old_state);
            equations.begin_step(&problem)?;
            let outcome = solver.solve(equations, old_state, predictor, &problem.test, interrupt)?;

            let is_output_time = control.schedule.is_output_time(time);
            let mut attempt =
                Attempt { time, step, iterations: &solver.iterations, is_accepted: false, is_output_time };
            if let NonlinearOutcome::Converged(residuals) = &outcome {
                let budget = equations.budget(residuals);
                if control.accepts(equations, step, &budget) {
                    attempt.is_accepted = observer.approves(equations, &attempt);
                    if attempt.is_accepted {
                        control.advance(time, step, &budget, equations.end_step());
                        std::mem::swap(old_state, older_state);
                        observer.observe(equations, &attempt)?;
                        return Ok(StepOutcome::Accepted);
                    }
                    control.repeat(step);
                }
            }

            equations.restore_state(old_state);
            if let NonlinearOutcome::Interrupted = outcome {
                return Ok(StepOutcome::Interrupted);
            }
            observer.observe(equations, &attempt)?;
            if let NonlinearOutcome::Failed(failure) = outcome
                && !control.retries(step, was_predicted)
            {
                return Ok(StepOutcome::Stuck { step, failure });
            }
        }
    }
}
