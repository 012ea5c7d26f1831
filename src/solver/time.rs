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

/// Advances the domain from the start to the end, and shows every attempt to `observe`.
pub(crate) fn integrate(
    domain: &mut Domain,
    settings: &Settings,
    schedule: &Schedule,
    mut observe: impl FnMut(&Domain, &Attempt) -> Result<()>,
) -> Result<Ending> {
    let mut solver = NonlinearSolver::new(domain, settings);
    let mut control = StepControl::new(schedule, settings);
    let (mut old_state, mut older_state) = (Vec::new(), Vec::new());
    loop {
        let (time, span @ Span { length: step, .. }) = match control.next_step() {
            Ok(next) => next,
            Err(ending) => return Ok(ending),
        };
        domain.save(&mut old_state);
        domain.begin_step(span)?;
        let prediction = control.extrapolation(step).map(|ratio| Prediction { earlier: &older_state, ratio });
        let outcome = solver.solve(
            domain,
            &old_state,
            Trial { step, test: control.stopping_test(step), prediction, persists: control.persists() },
        )?;
        let predicted = prediction.is_some();
        let solved = outcome.ok().map(|measure| Accepted {
            stored: measure.stored,
            flows: domain.flows(),
            residual: measure.largest,
        });
        let accepted = solved.filter(|solved| control.accepts(domain, time, step, solved));
        let attempt = Attempt {
            time,
            step,
            iterations: &solver.iterations,
            accepted,
            is_output_time: schedule.output_times.binary_search_by(|output| output.total_cmp(&time)).is_ok(),
        };
        if attempt.accepted.is_some() {
            domain.subdomains.iter_mut().for_each(|subdomain| subdomain.end_step());
            std::mem::swap(&mut old_state, &mut older_state);
        } else {
            domain.restore(&old_state);
        }
        observe(domain, &attempt)?;
        if let Err(failure) = outcome
            && !control.retries(step, predicted)
        {
            return Ok(Ending::Stuck { time: control.time, step, failure });
        }
    }
}
