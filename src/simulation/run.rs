//! Runs a simulation: to its steady start if it has one, and then through time.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Simulation;
use super::recorder::{Record, Recorder};
use crate::discretization::Scheme;
use crate::error::Result;
use crate::expression::Span;
use crate::output::Summary;
use crate::solver::{self, Ending};
use crate::text;

/// Where and how a run writes its results.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub(super) folder: PathBuf,
    pub(super) force: bool,
}

/// How far a run has come, after an accepted step. It displays as one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The part of the simulated time that is done, from 0 to 1.
    pub fraction: f64,
    /// The last step, in the time unit of the case.
    pub step: f64,
    /// Whether the fields were written at this time.
    pub is_output_time: bool,
    /// The counts so far and the time reached. Its status and balances are only set at the end.
    pub summary: &'a Summary,
}

/// Whoever follows a series of runs.
pub(crate) trait Audience {
    fn progress(&mut self, progress: &Progress);
    fn say(&mut self, text: &str);
    fn warn(&mut self, text: &str);
}

impl RunOptions {
    /// Writes into `folder`, which is created if need be.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref().into(), force: false }
    }

    /// Whether earlier results in the folder may be replaced. By default they may not.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }
}

impl Simulation {
    /// Runs to the end time, and calls `progress` on every rank after each step.
    ///
    /// If the run fails, every rank gets the same error, and the folder holds the results so far and a summary.
    pub fn run(self, options: &RunOptions, progress: impl FnMut(&Progress)) -> Result<Summary> {
        let record = self.record(Some(options), progress)?;
        record.outcome.map(|()| record.summary)
    }

    /// Runs, and writes files only if there are `options`. A failure after the start is part of the record.
    pub(crate) fn record(
        mut self,
        options: Option<&RunOptions>,
        mut progress: impl FnMut(&Progress),
    ) -> Result<Record> {
        let mesh = std::mem::take(&mut self.mesh);
        let mut recorder = Recorder::new(&self, options)?;
        let folder = options.map(|options| &*options.folder);
        let outcome = recorder.create_files(&self, mesh).and_then(|()| {
            let ending = self.settle(&mut recorder, &mut progress)?;
            self.conclude(ending, true, &mut recorder, folder)?;
            recorder.begin(&self)?;
            let ending = self.advance(&mut recorder, &mut progress)?;
            self.conclude(ending, false, &mut recorder, folder)
        });
        Ok(recorder.finish(&self, outcome))
    }

    fn settle(&mut self, recorder: &mut Recorder, progress: &mut impl FnMut(&Progress)) -> Result<Ending> {
        let Some(search) = self.schedule.search() else { return Ok(Ending::Completed) };
        solver::integrate(&mut self.domain, &self.settings, &search, |_, attempt| {
            recorder.count_work(attempt);
            if let Some(accepted) = &attempt.accepted {
                self.initial_volumes = accepted.stored;
                let step = self.problem.units.time.express(attempt.step);
                progress(&Progress { fraction: 0.0, step, is_output_time: false, summary: &recorder.summary });
            }
            Ok(())
        })
    }

    fn advance(&mut self, recorder: &mut Recorder, progress: &mut impl FnMut(&Progress)) -> Result<Ending> {
        let Self { domain, settings, schedule, layout, probes, problem, .. } = self;
        solver::integrate(domain, settings, schedule, |domain, attempt| {
            recorder.record(domain, layout, probes, attempt)?;
            if attempt.accepted.is_some() {
                progress(&Progress {
                    fraction: (attempt.time - schedule.start) / (schedule.end - schedule.start),
                    step: problem.units.time.express(attempt.step),
                    is_output_time: attempt.is_output_time,
                    summary: &recorder.summary,
                });
            }
            Ok(())
        })
    }

    /// Turns a bad ending of the search for a steady state, or of the run, into an error.
    fn conclude(
        &mut self,
        ending: Ending,
        was_search: bool,
        recorder: &mut Recorder,
        folder: Option<&Path>,
    ) -> Result<()> {
        let (time, step, error) = match ending {
            Ending::Completed => return Ok(()),
            Ending::Stuck { time, step, failure } => {
                (time, step, self.explain(time, step, &failure, was_search, folder))
            }
            Ending::Restless => (self.schedule.start, self.schedule.step, self.explain_unrest(folder)),
        };
        // The last good state usually shows what went wrong. Should it not be written, the failure matters more.
        let _ = self.domain.begin_step(Span::frozen(time, step)).and_then(|()| {
            self.domain.linearize(&Scheme::PASSIVE, 0.0);
            recorder.output(&self.domain, &self.layout, time)
        });
        Err(error)
    }
}

impl fmt::Display for Progress<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Summary { time_reached, steps, nonlinear_iterations, sweeps, units, .. } = self.summary;
        let (time, step, unit) = (text::number(*time_reached), text::number(self.step), &units["time"]);
        write!(
            formatter,
            "t = {time} {unit}, step {steps} of size {step}, {nonlinear_iterations} linearisations, {sweeps} sweeps"
        )
    }
}
