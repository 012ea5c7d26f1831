//! What happens around each step of the time loop.

use super::options::{Audience, Progress};
use super::output::recorder::Recorder;
use super::partition::{Remodeller, Stage};
use crate::base::error::Result;
use crate::base::expression::Span;
use crate::solver::{Attempt, Domain, Schedule, Supervisor};

/// Follows the search for a steady state.
pub(super) struct Search<'a> {
    pub recorder: &'a mut Recorder,
    pub audience: &'a mut dyn Audience,
    pub stored: &'a mut [f64; 3],
}

/// Follows the run through time.
pub(super) struct Run<'a> {
    pub recorder: &'a mut Recorder,
    pub audience: &'a mut dyn Audience,
    pub schedule: &'a Schedule,
    pub stage: &'a mut Stage,
    pub remodeller: Option<&'a Remodeller>,
}

impl Supervisor for Search<'_> {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.count_work(attempt);
        if let Some(accepted) = &attempt.accepted {
            *self.stored = accepted.stored;
            let step = domain.problem.units.time.express(attempt.step);
            self.audience.progress(&Progress {
                fraction: 0.0,
                step,
                is_output_time: false,
                summary: &self.recorder.summary,
            });
        }
        Ok(())
    }

    fn pauses(&mut self) -> bool {
        self.recorder.is_checkpoint_due()
    }
}

impl Supervisor for Run<'_> {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.record(domain, self.stage, attempt)?;
        if attempt.accepted.is_some() {
            self.audience.progress(&Progress {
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
            let needs = self.remodeller.map(|remodeller| &remodeller.needs);
            let approves = chooser.approves(domain, needs, (time, self.schedule.is_output_time(time)), step);
            self.recorder.summary.warnings.extend(chooser.warning.take());
            approves
        })
    }

    fn remodel(&mut self, domain: &mut Domain, span: Span) -> Result<bool> {
        let wish = self.stage.chooser.as_mut().and_then(|chooser| chooser.wish.take());
        let Some((remodeller, two_phase)) = self.remodeller.zip(wish) else { return Ok(false) };
        let stored = remodeller.remodel(domain, self.stage, two_phase, span)?;
        self.recorder.book_switch(domain, stored);
        Ok(true)
    }

    fn pauses(&mut self) -> bool {
        self.recorder.is_checkpoint_due()
    }
}
