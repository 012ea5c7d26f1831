//! Runs a simulation: to its steady start if it has one, and then through time.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Simulation;
use super::recorder::{Record, Recorder};
use super::stage::{Remodeller, Stage};
use crate::discretization::Scheme;
use crate::error::Result;
use crate::expression::Span;
use crate::output::Summary;
use crate::solver::{self, Attempt, Domain, Ending, Schedule, Supervisor};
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
            self.stage.chooser.iter_mut().for_each(|chooser| chooser.start_from(&self.domain));
            recorder.begin(&self)?;
            let ending = self.advance(&mut recorder, &mut progress)?;
            self.conclude(ending, false, &mut recorder, folder)
        });
        Ok(recorder.finish(&self, outcome))
    }

    fn settle(&mut self, recorder: &mut Recorder, progress: &mut dyn FnMut(&Progress)) -> Result<Ending> {
        let Some(search) = self.schedule.search() else { return Ok(Ending::Completed) };
        solver::integrate(
            &mut self.domain,
            &self.settings,
            &search,
            &mut Search { recorder, progress, stored: &mut self.initial_volumes },
        )
    }

    fn advance(&mut self, recorder: &mut Recorder, progress: &mut dyn FnMut(&Progress)) -> Result<Ending> {
        let Self { domain, settings, schedule, stage, remodeller, .. } = self;
        solver::integrate(
            domain,
            settings,
            schedule,
            &mut Run { recorder, progress, schedule, stage, remodeller: remodeller.as_ref() },
        )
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
            recorder.output(&self.domain, &self.stage, time)
        });
        Err(error)
    }
}

/// Follows the search for a steady state.
struct Search<'a> {
    recorder: &'a mut Recorder,
    progress: &'a mut dyn FnMut(&Progress),
    stored: &'a mut [f64; 2],
}

impl Supervisor for Search<'_> {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.count_work(attempt);
        if let Some(accepted) = &attempt.accepted {
            *self.stored = accepted.stored;
            let step = domain.problem.units.time.express(attempt.step);
            (self.progress)(&Progress { fraction: 0.0, step, is_output_time: false, summary: &self.recorder.summary });
        }
        Ok(())
    }
}

/// Follows the run through time.
struct Run<'a> {
    recorder: &'a mut Recorder,
    progress: &'a mut dyn FnMut(&Progress),
    schedule: &'a Schedule,
    stage: &'a mut Stage,
    remodeller: Option<&'a Remodeller>,
}

impl Supervisor for Run<'_> {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.record(domain, self.stage, attempt)?;
        if attempt.accepted.is_some() {
            (self.progress)(&Progress {
                fraction: (attempt.time - self.schedule.start) / (self.schedule.end - self.schedule.start),
                step: domain.problem.units.time.express(attempt.step),
                is_output_time: attempt.is_output_time,
                summary: &self.recorder.summary,
            });
        }
        Ok(())
    }

    fn approves(&mut self, domain: &Domain, time: f64, step: f64) -> bool {
        self.stage.chooser.as_mut().is_none_or(|chooser| {
            let approves = chooser.approves(
                domain,
                self.remodeller.map(|remodeller| &remodeller.needs),
                (time, self.schedule.is_output_time(time)),
                step,
            );
            self.recorder.summary.warnings.extend(chooser.warning.take());
            approves
        })
    }

    fn remodel(&mut self, domain: &mut Domain, span: Span) -> Result<bool> {
        let wish = self.stage.chooser.as_mut().and_then(|chooser| chooser.wish.take());
        let Some((remodeller, two_phase)) = self.remodeller.zip(wish) else { return Ok(false) };
        let look =
            |domain: &mut Domain| domain.begin_step(span).map(|()| domain.linearize(&Scheme::PASSIVE, 0.0).stored);
        look(domain)?;
        let (plan, pieces);
        (*domain, plan, pieces) = remodeller.remodel(domain, self.stage, two_phase)?;
        let (stored, has_warned) =
            (look(domain)?, self.stage.chooser.as_ref().is_some_and(|chooser| chooser.has_warned));
        self.recorder.book_switch(domain, stored);
        *self.stage = Stage::new(domain, plan, pieces, self.stage.probes.probes.clone(), self.stage.layout.counts())?;
        self.stage.chooser.iter_mut().for_each(|chooser| chooser.has_warned = has_warned);
        Ok(true)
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
