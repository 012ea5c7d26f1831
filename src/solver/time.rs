//! The time loop.

use super::control::StepControl;
use super::nonlinear::{Failure, Iteration, NonlinearSolver, Prediction, Trial};
use super::{Domain, Schedule, Settings};
use crate::error::Result;
use crate::expression::Span;
use crate::model::Flows;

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
    /// The volume of each phase at the end of the step, and by account what has come and gone during it.
    pub stored: [f64; 2],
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
}

/// Whoever follows a run, and may change its models.
pub(crate) trait Supervisor {
    fn observe(&mut self, domain: &Domain, attempt: &Attempt) -> Result<()>;

    /// Whether the step just solved may stand with the models that it had.
    fn approves(&mut self, _domain: &Domain, _time: f64, _step: f64) -> bool {
        true
    }

    /// Comes before each attempt. Says whether it has put another in its place.
    fn remodel(&mut self, _domain: &mut Domain, _span: Span) -> Result<bool> {
        Ok(false)
    }
}

/// Advances the domain from the start to the end.
pub(crate) fn integrate(
    domain: &mut Domain,
    settings: &Settings,
    schedule: &Schedule,
    supervisor: &mut dyn Supervisor,
) -> Result<Ending> {
    let mut solver = NonlinearSolver::new(domain, settings);
    let mut control = StepControl::new(schedule, settings);
    let (mut old_state, mut older_state) = (Vec::new(), Vec::new());
    loop {
        let (time, span @ Span { length: step, .. }) = match control.next_step() {
            Ok(next) => next,
            Err(ending) => return Ok(ending),
        };
        if supervisor.remodel(domain, span)? {
            solver = NonlinearSolver::new(domain, settings);
            control.forget_points();
        }
        domain.save(&mut old_state);
        domain.begin_step(span)?;
        let prediction = control.extrapolation(step).map(|ratio| Prediction { earlier: &older_state, ratio });
        let predicted = prediction.is_some();
        let trial = Trial { step, test: control.stopping_test(step), prediction, persists: control.persists() };
        let outcome = solver.solve(domain, &old_state, trial)?;
        let solved = outcome.ok().map(|measure| Accepted {
            stored: measure.stored,
            flows: domain.flows(),
            residual: measure.largest,
        });
        let accepted = solved.filter(|solved| control.accepts(domain, step, solved));
        let is_refused = accepted.is_some() && !supervisor.approves(domain, time, step);
        if is_refused {
            control.repeat(step);
        }
        let accepted = accepted.filter(|_| !is_refused);
        if let Some(accepted) = &accepted {
            control.advance(time, step, accepted);
            domain.subdomains.iter_mut().for_each(|subdomain| subdomain.end_step());
            std::mem::swap(&mut old_state, &mut older_state);
        } else {
            domain.restore(&old_state);
        }
        let is_output_time = schedule.is_output_time(time);
        supervisor
            .observe(domain, &Attempt { time, step, iterations: &solver.iterations, accepted, is_output_time })?;
        if let Err(failure) = outcome
            && !control.retries(step, predicted)
        {
            return Ok(Ending::Stuck { time: control.time, step, failure });
        }
    }
}
