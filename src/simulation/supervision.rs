//! What happens around each step of the time loop.

use super::options::{Progress, ProgressReporter};
use super::output::recorder::Recorder;
use super::partition::{Partition, Repartitioner};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::solver::{Attempt, Domain, Schedule, Supervisor};

/// Follows the search for a steady state.
pub(super) struct Search<'a> {
    pub recorder: &'a mut Recorder,
    pub reporter: &'a mut dyn ProgressReporter,
    pub stored: &'a mut [f64; 3],
}

/// Follows the run through time.
pub(super) struct Run<'a> {
    pub recorder: &'a mut Recorder,
    pub reporter: &'a mut dyn ProgressReporter,
    pub schedule: &'a Schedule,
    pub partition: &'a mut Partition,
    pub repartitioner: Option<&'a Repartitioner>,
}

impl Supervisor for Search<'_> {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.count_work(attempt);
        if let Some(accepted) = &attempt.accepted {
            *self.stored = accepted.stored;
            let step = domain.problem.units.time.express(attempt.step);
            self.reporter.progress(&Progress {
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
        self.recorder.record(domain, self.partition, attempt)?;
        if attempt.accepted.is_some() {
            self.reporter.progress(&Progress {
                fraction: (attempt.time - self.schedule.start) / (self.schedule.end - self.schedule.start),
                step: domain.problem.units.time.express(attempt.step),
                is_output_time: attempt.is_output_time,
                summary: &self.recorder.summary,
            });
        }
        Ok(())
    }

    fn approves(&mut self, domain: &Domain, time: f64, step: f64) -> bool {
        self.partition.model_selector.as_mut().is_none_or(|model_selector| {
            let needs = self.repartitioner.map(|repartitioner| &repartitioner.needs);
            let approves = model_selector.approves(domain, needs, (time, self.schedule.is_output_time(time)), step);
            self.recorder.summary.warnings.extend(model_selector.warning.take());
            approves
        })
    }

    fn repartition(&mut self, domain: &mut Domain, time_step: TimeStep) -> Result<bool> {
        let wish = self.partition.model_selector.as_mut().and_then(|model_selector| model_selector.wish.take());
        let Some((repartitioner, two_phase)) = self.repartitioner.zip(wish) else { return Ok(false) };
        let stored = repartitioner.repartition(domain, self.partition, two_phase, time_step)?;
        self.recorder.book_switch(domain, stored);
        Ok(true)
    }

    fn pauses(&mut self) -> bool {
        self.recorder.is_checkpoint_due()
    }
}
