//! A simulation from beginning to end: the folder that it writes into, the loop over its steps, and its summary.

use super::Simulation;
use super::options::{Progress, ProgressReporter, RunOptions};
use super::output::files::Files;
use super::output::transcript::{Record, Transcript};
use super::restart::resume::Start;
use crate::base::error::{Error, Result};
use crate::io::{Status, Summary};
use crate::parallel::Work;

impl Simulation {
    /// Runs to the end time or until it is stopped, and calls `progress` on every rank after each step.
    ///
    /// This is [`write_to`](Self::write_to), a loop over [`step`](Self::step), and [`finish`](Self::finish). If the run fails,
    /// every rank gets the same error, and the folder holds the results so far and a summary.
    pub fn run(self, options: &RunOptions, mut progress: impl FnMut(&Progress)) -> Result<Summary> {
        self.run_reporting(options, &mut progress)
    }

    pub(crate) fn run_reporting(
        mut self,
        options: &RunOptions,
        reporter: &mut dyn ProgressReporter,
    ) -> Result<Summary> {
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
        let files = Files::lock_folder(options, &self.saving, &self.domain.world)?;
        let start = self.find_start(&files, options, reporter)?;
        self.interrupt = options.stop.clone();
        match start {
            Start::Anew => self.recorder.files = Some(files),
            Start::From(mut checkpoint) => {
                self.recorder.files = Some(files);
                // After an error the state is half restored, and the folder must stay as it is.
                self.resume(&mut checkpoint, reporter).inspect_err(|error| {
                    self.recorder.files = None;
                    self.failure = Some(error.clone());
                })?;
            }
            Start::Finished(summary) => self.finished_before = Some(summary),
        }
        Ok(())
    }

    /// Opens the files, if there are any and that has not been done.
    pub(super) fn open_files(&mut self) -> Result<()> {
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
