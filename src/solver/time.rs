//! The time loop.

use std::sync::atomic::AtomicBool;

use super::control::StepControl;
use super::nonlinear::{Failure, Iteration, NonlinearSolver, Outcome, Prediction, Trial};
use super::{Domain, Schedule, Settings};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::partition::CheckpointArchive;
use crate::physics::Flows;

/// One try at a time step.
pub(crate) struct Attempt<'a> {
    /// The time at its end.
    pub time: f64,
    pub step: f64,
    pub iterations: &'a [Iteration],
    pub accepted: Option<Accepted>,
    pub is_output_time: bool,
}

pub(crate) struct Accepted {
    /// The volume of each phase and the solute at the end of the step, and by account what has come and gone during it.
    pub stored: [f64; 3],
    pub flows: Vec<Flows>,
    /// The largest residual that is left, as a water content.
    pub residual: f64,
}

impl Attempt<'_> {
    pub fn sweeps(&self) -> usize {
        self.iterations.iter().map(|iteration| iteration.sweeps).sum()
    }
}

pub(crate) enum Ending {
    Completed,
    /// No step from `time` converged; `step` was the last one tried. The domain holds the state at `time`.
    Stuck {
        time: f64,
        step: f64,
        failure: Failure,
    },
    /// The steps that seek a steady state converge, but the state keeps changing.
    Restless,
    /// Neither ends the course, which can go on from the last accepted step.
    Paused,
    Interrupted,
}

/// All that one step leaves to the next, besides the state of the domain.
pub(crate) struct Course {
    control: StepControl,
    /// The state before the last accepted step.
    older_state: Vec<f64>,
    /// See [`Trial`].
    reference: [Vec<f64>; 2],
}

impl Course {
    pub fn new(schedule: Schedule, settings: &Settings) -> Self {
        Self {
            control: StepControl::new(schedule, settings.clone()),
            older_state: Vec::new(),
            reference: Default::default(),
        }
    }

    pub fn time(&self) -> f64 {
        self.control.time()
    }

    /// Whether it seeks a steady state.
    pub fn searches(&self) -> bool {
        self.control.searches()
    }

    /// With the state of the domain.
    pub fn checkpoint(&mut self, domain: &mut Domain, archive: &mut impl CheckpointArchive) -> Result<()> {
        let (Self { control, older_state, reference: [reference, _] }, [entries, nodes], mut state) =
            (self, domain.anchors(), Vec::new());
        domain.save(&mut state);
        archive.spread(
            "state",
            &entries,
            &mut [("now", &mut state), ("before", older_state), ("reference", reference)],
        )?;
        domain.restore(&state);
        archive.value("rates", &mut domain.rates)?;
        domain
            .solutes
            .iter_mut()
            .try_for_each(|solutes| archive.value("largest_concentration", &mut solutes.largest))?;
        control.checkpoint(&nodes, archive)
    }
}

/// Whoever follows a run, and may change its models.
pub(crate) trait Supervisor {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()>;

    /// Whether the step just solved may stand with the models that it had.
    fn approves(&mut self, _domain: &Domain, _time: f64, _step: f64) -> bool {
        true
    }

    /// Comes before each attempt. Says whether it has put another in its place.
    fn repartition(&mut self, _domain: &mut Domain, _span: TimeStep) -> Result<bool> {
        Ok(false)
    }

    /// Comes after each accepted step. All ranks must say the same.
    fn pauses(&mut self) -> bool;
}

/// Advances the domain along its course, unless the `interrupt` is set on some rank.
pub(crate) fn integrate(
    domain: &mut Domain,
    course: &mut Course,
    supervisor: &mut dyn Supervisor,
    interrupt: &AtomicBool,
) -> Result<Ending> {
    let (settings, Course { control, older_state, reference }) = (&course.control.settings.clone(), course);
    let (mut solver, mut old_state) = (NonlinearSolver::new(domain, settings), Vec::new());
    loop {
        let (time, time_step) = match control.next_step() {
            Ok(next) => next,
            Err(ending) => return Ok(ending),
        };
        let step = time_step.whole();
        if supervisor.repartition(domain, time_step)? {
            solver = NonlinearSolver::new(domain, settings);
            control.forget_points();
            older_state.clear();
        }
        domain.save(&mut old_state);
        domain.begin_step(time_step)?;
        let prediction = control.extrapolation(step).map(|ratio| Prediction { earlier: older_state, ratio });
        let predicted = prediction.is_some();
        let trial =
            Trial { test: control.stopping_test(step), prediction, persists: control.persists(), interrupt, reference };
        let (solved, failure) = match solver.solve(domain, &old_state, trial)? {
            Outcome::Solved(measure) => (
                Some(Accepted { stored: domain.stock(&measure), flows: domain.flows(), residual: measure.largest }),
                None,
            ),
            Outcome::Failed(failure) => (None, Some(failure)),
            Outcome::Interrupted => {
                domain.restore(&old_state);
                return Ok(Ending::Interrupted);
            }
        };
        let accepted = solved.filter(|solved| control.accepts(domain, step, solved));
        let is_refused = accepted.is_some() && !supervisor.approves(domain, time, step);
        if is_refused {
            control.repeat(step);
        }
        let accepted = accepted.filter(|_| !is_refused);
        if let Some(accepted) = &accepted {
            control.advance(time, step, accepted, domain.end_step());
            std::mem::swap(&mut old_state, older_state);
            reference.swap(0, 1);
        } else {
            domain.restore(&old_state);
        }
        let (is_output_time, is_accepted) = (control.schedule.is_output_time(time), accepted.is_some());
        supervisor
            .observe(domain, &Attempt { time, step, iterations: &solver.iterations, accepted, is_output_time })?;
        if let Some(failure) = failure
            && !control.retries(step, predicted)
        {
            return Ok(Ending::Stuck { time: control.time(), step, failure });
        }
        if is_accepted && supervisor.pauses() {
            return Ok(Ending::Paused);
        }
    }
}
