//! What happens around each attempt at a time step: the choice of models, and the recording.

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::equations::Domain;
use crate::simulation::output::recorder::Recorder;
use crate::simulation::partition::{Partition, Repartitioner};
use crate::solver::{Attempt, StepObserver};

/// Follows the search for a steady state, of which only the work counts.
pub(super) struct SearchObserver<'a> {
    pub recorder: &'a mut Recorder,
}

/// Follows the run through time.
pub(super) struct RunObserver<'a> {
    pub recorder: &'a mut Recorder,
    pub partition: &'a mut Partition,
    pub repartitioner: Option<&'a Repartitioner>,
}

impl StepObserver<Domain> for SearchObserver<'_> {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.record_search(domain, attempt);
        Ok(())
    }
}

impl StepObserver<Domain> for RunObserver<'_> {
    fn adapt(&mut self, domain: &mut Domain, step: TimeStep) -> Result<bool> {
        let requested = self.partition.model_selector.as_mut().and_then(|selector| selector.requested_patches.take());
        let Some((repartitioner, two_phase)) = self.repartitioner.zip(requested) else { return Ok(false) };
        repartitioner.repartition(domain, self.partition, two_phase, step)?;
        self.recorder.record_model_change(domain);
        Ok(true)
    }

    fn approves(&mut self, domain: &Domain, attempt: &Attempt) -> bool {
        let Some(selector) = &mut self.partition.model_selector else { return true };
        let needs = self.repartitioner.map(|repartitioner| &repartitioner.needs);
        let approves = selector.approves(domain, needs, attempt);
        self.recorder.summary.warnings.extend(selector.warning.take());
        approves
    }

    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()> {
        self.recorder.record_attempt(domain, self.partition, attempt)
    }
}
