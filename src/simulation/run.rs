//! Advances a simulation: to its steady start if it has one, and then through time.

use super::options::{Progress, ProgressReporter, RunOptions};
use super::output::files::Files;
use super::output::transcript::{Record, Transcript};
use super::restart::resume::Start;
use super::supervision::{RunObserver, SearchObserver};
use super::{Simulation, evaluate_at};
use crate::base::error::{Error, Result};
use crate::base::text::number;
use crate::equations::Domain;
use crate::io::{Status, Summary};
use crate::parallel::Work;
use crate::solver::{Schedule, StepOutcome, TimeStepper};

impl Simulation {
    /// Runs to the end time or until it is stopped, and calls `progress` on every rank after each step.
    ///
    /// This is [`write_to`](Self::write_to), a loop over [`step`](Self::step), and [`finish`](Self::finish). If the run fails,
    /// every rank gets the same error, and the folder holds the results so far and a summary.
    pub fn run(self, options: &RunOptions, mut progress: impl FnMut(&Progress)) -> Result<Summary> {
        self.run_before(options, &mut progress)
    }

    pub(crate) fn run_before(mut self, options: &RunOptions, reporter: &mut dyn ProgressReporter) -> Result<Summary> {
        self.claim_folder(options, reporter)?;
        // A failure stays with the simulation, which then finishes with it.
        while let Ok(true) = self.step_reporting(reporter) {}
        self.finish()
    }

    /// Runs without writing anything, and keeps a transcript. A failure is part of the record.
    pub(crate) fn record(mut self, keeps_outflows: bool, reporter: &mut dyn ProgressReporter) -> Record {
        self.recorder.transcript = Some(Transcript { keeps_outflows, ..Transcript::default() });
        while let Ok(true) = self.step_reporting(reporter) {}
        let outcome = self.close();
        let Transcript { mut probes, outputs, first_well, .. } = self.recorder.transcript.unwrap_or_default();
        let names = self.partition.probes.probes.iter().map(|probe| probe.name.clone());
        probes.resize(names.len(), Default::default());
        Record {
            outcome,
            probes: names.zip(probes).collect(),
            state: self.partition.layout.state(&self.domain.problem, &self.domain),
            summary: self.recorder.summary,
            history: self.recorder.history,
            outputs,
            first_well,
        }
    }

    /// Makes the simulation write its results and checkpoints into a folder as it steps, or go on from a checkpoint there.
    /// Without this call it touches no file.
    ///
    /// It must come before the first step. The files are complete after [`finish`](Self::finish).
    pub fn write_to(&mut self, options: &RunOptions) -> Result<()> {
        self.claim_folder(options, &mut |_: &Progress| {})
    }

    fn claim_folder(&mut self, options: &RunOptions, reporter: &mut dyn ProgressReporter) -> Result<()> {
        if self.recorder.files.is_some() || self.recorder.has_begun() || self.recorder.summary.nonlinear_iterations > 0
        {
            let file = self.case.file();
            return Err(Error::input(format!(
                "{file}: the folder of a simulation is named once, and before its first step"
            )));
        }
        let files = Files::claim(options, &self.saving, &self.domain.world)?;
        let start = self.find_start(&files, options, reporter)?;
        self.interrupt = options.stop.clone();
        match start {
            Start::Anew => self.recorder.files = Some(files),
            Start::From(mut checkpoint) => {
                self.recorder.files = Some(files);
                // The state is half restored, and the folder must stay as it is.
                self.resume(&mut checkpoint, reporter).inspect_err(|error| {
                    self.recorder.files = None;
                    self.failure = Some(error.clone());
                })?;
            }
            Start::Finished(summary) => self.finished_before = Some(summary),
        }
        Ok(())
    }

    /// Takes one time step, whose length the case and the step control settle. Returns false, and takes none, if the end time has
    /// been reached or the [stop flag](RunOptions::stop_on) is set.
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
        let target = self.schedule.snap(time * self.domain.problem.units.time.size);
        let has_arrived = |simulation: &Self| {
            let now = simulation.stepper.control.time();
            now >= target || simulation.schedule.coincide(target, now)
        };
        let now = self.stepper.control.time();
        if target > self.schedule.end || (target < now && !self.schedule.coincide(target, now)) {
            let unit = &self.domain.problem.units.time;
            return Err(Error::input(format!(
                "{}: cannot advance to t = {} {}: the simulation is at t = {}, and time.end is {}",
                self.case.file(),
                number(time),
                unit.name,
                unit.show(now),
                unit.show(self.schedule.end)
            )));
        }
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

    fn step_reporting(&mut self, reporter: &mut dyn ProgressReporter) -> Result<bool> {
        self.guarded(|simulation| {
            let outcome = if simulation.begin(reporter)? { simulation.take_step(reporter)? } else { return Ok(false) };
            Ok(matches!(outcome, StepOutcome::Accepted))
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

    fn open_files(&mut self) -> Result<()> {
        if self.recorder.files.as_ref().is_none_or(Files::is_open) {
            return Ok(());
        }
        let _timer = self.domain.world.time(Work::Output);
        let now = self.stepper.control.time();
        let is_ahead = |&&time: &&f64| time > now || (time == self.schedule.end && !self.recorder.has_output_at(time));
        let outputs =
            usize::from(!self.recorder.has_begun()) + self.schedule.output_times.iter().filter(is_ahead).count();
        let Some(files) = &mut self.recorder.files else { return Ok(()) };
        let mesh = std::mem::take(&mut self.mesh);
        files.open(&self.case, &self.domain.problem, &self.partition.layout, &self.recorder.balance, mesh, outputs)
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
                let error = self.explain(self.stepper.control.time(), step, &failure, is_search, folder);
                return Err(self.show_last_state(step, error));
            }
            StepOutcome::NoSteadyState => {
                let error = self.explain_unrest(folder);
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

    /// Ends the simulation where it stands, completes its files if it has any, and returns its summary.
    ///
    /// Before the end time the status is [`Status::Stopped`], and the files get a checkpoint to resume from. If a step has failed,
    /// the files are completed all the same, and its error is returned.
    pub fn finish(mut self) -> Result<Summary> {
        match self.finished_before.take() {
            Some(summary) => Ok(*summary),
            None => self.close().map(|()| self.recorder.summary),
        }
    }

    /// Closes the files and writes the summary, whatever the outcome. The first error is the one that is kept.
    fn close(&mut self) -> Result<()> {
        let status = self.failure.take().map_or_else(|| self.write_last_state(), Err);
        let (seconds, timings) = self.recorder.clock.tables(self.partition.layout.own_cells().count());
        self.recorder.summary.status = *status.as_ref().unwrap_or(&Status::Failed);
        self.recorder.summary.wall_seconds = seconds;
        let mut outcome = status.map(drop);
        if let Some(files) = &mut self.recorder.files {
            let tables = [self.recorder.history.tables(), timings.into()].concat();
            outcome = outcome.and(files.close(&self.recorder.summary, &tables));
        }
        self.recorder.sum_up(&self.domain, &self.partition);
        self.recorder.summary.case_warnings = self.warnings.iter().cloned().chain(self.warning_of_inputs()).collect();
        let summary = &mut self.recorder.summary;
        if let Err(error) = &outcome {
            summary.status = Status::Failed;
            summary.error = Some(error.to_string());
        }
        let written = self.recorder.files.as_ref().map_or(Ok(()), |files| files.write_summary(summary));
        outcome.and(written)
    }

    /// Writes what a simulation that has not failed leaves at its end.
    fn write_last_state(&mut self) -> Result<Status> {
        self.open_files()?;
        let control = &self.stepper.control;
        if !self.recorder.has_begun() || control.ending().is_none() {
            return self.write_checkpoint().map(|()| Status::Stopped);
        }
        // The output is missing only if a resumed run is told to end where it stands.
        let time = control.time();
        if !self.recorder.has_output_at(time) {
            self.evaluate_at(time, self.schedule.step)?;
            self.recorder.record_output(&self.domain, &self.partition, time)?;
        }
        // From this checkpoint, the run can be continued to a later end.
        if self.recorder.files.as_ref().is_some_and(Files::wants_last_checkpoint) {
            self.write_checkpoint()?;
        }
        Ok(Status::Completed)
    }
}

/// A stepper at the start of the schedule: of the search for its steady start if there is one and that is wanted, or else of the run.
pub(super) fn new_stepper(schedule: &Schedule, domain: &Domain, wants_search: bool) -> TimeStepper {
    let search = schedule.search(domain.problem.has_one_mobility()).filter(|_| wants_search);
    TimeStepper::new(search.unwrap_or_else(|| schedule.clone()), domain.settings.step_settings())
}
