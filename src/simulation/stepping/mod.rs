//! Advances a simulation: to its steady start if it has one, and then through time.

mod access;
mod supervision;

pub use access::Balances;

use super::Simulation;
use super::options::{Progress, ProgressReporter};
use crate::base::error::{Error, Result};
use crate::base::text::number;
use crate::base::time_step::TimeStep;
use crate::equations::Domain;
use crate::solver::{GlobalResidual, Schedule, StepOutcome, TimeStepper};
use supervision::{RunObserver, SearchObserver};

impl Simulation {
    /// Takes one time step, whose length the case and the step control settle. Returns false, and takes none, if the end time has
    /// been reached or the [stop flag](crate::RunOptions::stop_on) is set.
    ///
    /// If the case starts from a steady state, the first call finds that first. After an error the simulation holds the last state
    /// that converged, and further steps give the same error until it is [restored](Self::restore).
    pub fn step(&mut self) -> Result<bool> {
        self.step_reporting(&mut |_: &Progress| {})
    }

    /// Steps until this time, in the unit of the case. The last step ends on it.
    ///
    /// Stopping at the case's output times changes no step, so the results are those of [`run`](Self::run), bit for bit. The start
    /// time gives the steady state, if the case starts from one.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.check_same_on_all_ranks("the time to advance to", time)?;
        let target = self.target_of(time)?;
        let has_arrived = |simulation: &Self| {
            let now = simulation.stepper.control.time();
            now >= target || simulation.schedule.coincide(target, now)
        };
        let mut goes_on = self.guarded(|simulation| simulation.begin(&mut |_: &Progress| {}))?;
        while goes_on && !has_arrived(self) {
            self.stepper.control.pause = Some(target);
            let stepped = self.step();
            self.stepper.control.pause = None;
            goes_on = stepped?;
        }
        if goes_on {
            return Ok(());
        }
        let cause = if self.finished_before.is_some() {
            "the run in its folder had already reached its end"
        } else {
            "it was asked to stop"
        };
        Err(Error::run(format!(
            "{}: the simulation did not advance to t = {}, since {cause}",
            self.case.file(),
            number(time)
        )))
    }

    /// A time to advance to, in seconds. One that only rounding tells from an output time is that output time.
    fn target_of(&self, time: f64) -> Result<f64> {
        let unit = &self.domain.problem.units.time;
        let target = self.schedule.snap(time * unit.size);
        let now = self.stepper.control.time();
        if target <= self.schedule.end && (target >= now || self.schedule.coincide(target, now)) {
            return Ok(target);
        }
        Err(Error::input(format!(
            "{}: cannot advance to t = {} {}: the simulation is at t = {}, and time.end is {}",
            self.case.file(),
            number(time),
            unit.name,
            unit.show(now),
            unit.show(self.schedule.end)
        )))
    }

    pub(super) fn step_reporting(&mut self, reporter: &mut dyn ProgressReporter) -> Result<bool> {
        self.guarded(|simulation| {
            Ok(simulation.begin(reporter)? && matches!(simulation.take_step(reporter)?, StepOutcome::Accepted))
        })
    }

    /// Does some work unless the simulation has failed, and remembers if that work fails.
    fn guarded(&mut self, work: impl FnOnce(&mut Self) -> Result<bool>) -> Result<bool> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        if self.finished_before.is_some() {
            return Ok(false);
        }
        work(self).inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Does what comes before the first time step, unless it has been done: opens the files, finds the steady start and records
    /// the initial state. Returns false if that was interrupted.
    fn begin(&mut self, reporter: &mut dyn ProgressReporter) -> Result<bool> {
        self.open_files()?;
        while self.stepper.control.seeks_steady_state() {
            match self.take_step(reporter)? {
                StepOutcome::Interrupted => return Ok(false),
                StepOutcome::Finished => {
                    self.evaluate_at(self.schedule.start, self.schedule.step)?;
                    self.stepper = new_stepper(&self.schedule, &self.domain, false);
                    self.domain.restart_reference_run();
                }
                _ => {}
            }
        }
        if !self.recorder.has_begun() {
            self.ensure_evaluated()?;
            if let Some(selector) = &mut self.partition.model_selector {
                selector.start_from(&self.domain);
            }
            self.recorder.record_start(&self.domain, &self.partition, &self.schedule)?;
        }
        Ok(true)
    }

    /// One step of the stepper, towards the steady start or through time. The outcomes that are failures become errors.
    fn take_step(&mut self, reporter: &mut dyn ProgressReporter) -> Result<StepOutcome> {
        let Self { stepper, domain, recorder, partition, repartitioner, interrupt, .. } = self;
        let is_search = stepper.control.seeks_steady_state();
        let was_evaluated = std::mem::take(&mut self.is_evaluated);
        let outcome = if is_search {
            stepper.step(domain, &mut SearchObserver { recorder }, interrupt)?
        } else {
            stepper.step(
                domain,
                &mut RunObserver { recorder, partition, repartitioner: repartitioner.as_ref() },
                interrupt,
            )?
        };
        let folder = self.recorder.files.as_ref().map(|files| &*files.folder().0);
        match outcome {
            StepOutcome::Accepted => {
                self.is_evaluated = true;
                reporter.progress(&self.progress());
                if self
                    .recorder
                    .files
                    .as_ref()
                    .is_some_and(|files| files.is_checkpoint_due(self.recorder.summary.steps))
                {
                    self.write_checkpoint()?;
                }
            }
            StepOutcome::Finished => self.is_evaluated = was_evaluated,
            StepOutcome::Interrupted => {}
            StepOutcome::Stuck { step, failure } => {
                let error = self.non_convergence_error(self.stepper.control.time(), step, &failure, is_search, folder);
                return Err(self.show_last_state(step, error));
            }
            StepOutcome::NoSteadyState => {
                let error = self.no_steady_state_error(folder);
                return Err(self.show_last_state(self.schedule.step, error));
            }
        }
        Ok(outcome)
    }

    /// Evaluates the state at a time, as ahead of a step of this length.
    pub(super) fn evaluate_at(&mut self, time: f64, step: f64) -> Result<()> {
        evaluate_at(&mut self.domain, time, step)?;
        self.is_evaluated = true;
        Ok(())
    }

    /// The last good state usually shows what went wrong. Should it not be written, the `failure` matters more.
    fn show_last_state(&mut self, step: f64, failure: Error) -> Error {
        let time = self.stepper.control.time();
        let _ = self
            .evaluate_at(time, step)
            .and_then(|()| self.recorder.record_output(&self.domain, &self.partition, time));
        failure
    }
}

/// A stepper at the start of the schedule: of the search for its steady start if there is one and that is wanted, or else of the run.
pub(super) fn new_stepper(schedule: &Schedule, domain: &Domain, wants_search: bool) -> TimeStepper {
    let search = schedule.search(domain.problem.has_constant_mobility()).filter(|_| wants_search);
    TimeStepper::new(search.unwrap_or_else(|| schedule.clone()), domain.settings.step_settings())
}

/// Evaluates the state of a domain at a time, as ahead of a step of this length. Returns the residual of the flow.
pub(super) fn evaluate_at(domain: &mut Domain, time: f64, step: f64) -> Result<GlobalResidual> {
    // A rate such as 1/sqrt(t) has no value at the start, and only the first velocities need one.
    domain
        .evaluate_state(TimeStep::frozen(time, step))
        .or_else(|_| domain.evaluate_state(TimeStep::frozen(time + step, step)))
}
