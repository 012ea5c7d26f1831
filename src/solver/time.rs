//! The time loop, and the choice of its steps.
//!
//! Adaptive steps follow an estimate of the time error and never the iteration count, which depends on the subdomains.
//! Their sizes come from a fixed ladder, so that solutions which differ within the tolerance take the same steps.

use super::nonlinear::{Failure, Iteration, NonlinearSolver, Prediction};
use super::strategy::Method;
use super::{Domain, Settings};
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub start: f64,
    pub end: f64,
    /// The step if it is fixed, and otherwise the largest.
    pub step: f64,
    /// For adaptive steps, the largest error of water content that one step may make.
    pub tolerance: Option<f64>,
    /// Ascending; steps land on them.
    pub output_times: Vec<f64>,
}

/// One try at a time step.
pub(crate) struct Attempt<'a> {
    /// The time at its end.
    pub time: f64,
    pub step: f64,
    pub iterations: &'a [Iteration],
    /// The volume of each phase at its end, if it was accepted.
    pub stored: Option<[f64; 2]>,
    /// The largest residual that is left, as a water content.
    pub residual: f64,
    pub is_output_time: bool,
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
}

const RUNGS_PER_DOUBLING: f64 = 4.0;
/// As fractions of the largest step.
const FIRST_STEP: f64 = 1.0 / 1024.0;
const SMALLEST_STEP: f64 = 1e-9;
/// A run is stuck when this many failures have not brought it this fraction of the largest step further.
const MOST_FAILURES: (usize, f64) = (100, 0.01);
/// Times closer than this fraction of a step are the same.
const COINCIDENT: f64 = 1e-6;
/// A prediction reaches at most this many times the last step ahead.
const MOST_EXTRAPOLATION: f64 = 2.0;

/// Advances the domain from the start to the end, and shows every attempt to `observe`.
pub(crate) fn integrate(
    domain: &mut Domain,
    settings: &Settings,
    schedule: &Schedule,
    mut observe: impl FnMut(&Domain, &Attempt) -> Result<()>,
) -> Result<Ending> {
    let mut solver = NonlinearSolver::new(domain, settings);
    let mut control = StepControl::new(schedule, settings.method == Method::Auto);
    let (mut old_state, mut older_state) = (Vec::new(), Vec::new());
    while control.time < schedule.end {
        let (time, is_output_time) = control.next_time();
        let step = control.step_to(time);
        domain.save(&mut old_state);
        // Data that jump at the end of the step, give or take rounding, count with their value before the jump.
        domain.begin_step(time - (1e-13 * time).min(0.5 * step), step)?;
        let predicts = settings.shortcuts && control.time > schedule.start && !control.just_failed;
        let ratio = (step / control.last_step).min(MOST_EXTRAPOLATION);
        let prediction = predicts.then_some(Prediction { earlier: &older_state, ratio });
        let outcome = solver.solve(domain, &old_state, prediction, step, step / (schedule.end - schedule.start))?;
        let accepted = outcome.ok().filter(|_| control.accepts(domain, time, step));
        let (stored, residual) =
            (accepted.map(|measure| measure.stored), accepted.map_or(0.0, |measure| measure.largest));
        observe(domain, &Attempt { time, step, iterations: &solver.iterations, stored, residual, is_output_time })?;
        match accepted {
            Some(_) => std::mem::swap(&mut old_state, &mut older_state),
            None => domain.restore(&old_state),
        }
        if let Err(failure) = outcome
            && !control.retries(step, predicts)
        {
            return Ok(Ending::Stuck { time: control.time, step, failure });
        }
    }
    Ok(Ending::Completed)
}

struct StepControl<'a> {
    schedule: &'a Schedule,
    /// Fixed steps are cut only for the automatic method: whoever names a scheme wants to see how that one fares.
    may_cut: bool,
    time: f64,
    /// The longest step to try next.
    limit: f64,
    /// Steps do not grow right after a failure.
    just_failed: bool,
    /// The number of failures since the time given with it.
    failures: (usize, f64),
    /// The last accepted step, and the water content that each point gained in it.
    last_step: f64,
    last_gains: Vec<f64>,
    gains: Vec<f64>,
}

impl<'a> StepControl<'a> {
    fn new(schedule: &'a Schedule, cuts_fixed_steps: bool) -> Self {
        let adaptive = schedule.tolerance.is_some();
        let limit = schedule.step * if adaptive { FIRST_STEP } else { 1.0 };
        Self {
            schedule,
            may_cut: adaptive || cuts_fixed_steps,
            time: schedule.start,
            limit,
            just_failed: false,
            failures: (0, schedule.start),
            last_step: limit,
            last_gains: Vec::new(),
            gains: Vec::new(),
        }
    }

    /// The end of the next step, and whether that is an output time. The way to the next landing is split evenly.
    fn next_time(&self) -> (f64, bool) {
        let Schedule { start, end, step, tolerance, output_times } = self.schedule;
        let output = output_times.get(output_times.partition_point(|&output| output <= self.time)).copied();
        let mut landing = output.unwrap_or(*end);
        if tolerance.is_none() {
            let on_grid = start + step * (((self.time - start) / step + COINCIDENT).floor() + 1.0);
            if on_grid < landing - COINCIDENT * step {
                landing = on_grid;
            }
        }
        let steps = ((landing - self.time) / self.limit - 3.0 * COINCIDENT).ceil();
        if steps <= 1.0 {
            (landing, Some(landing) == output)
        } else {
            (self.time + (landing - self.time) / steps, false)
        }
    }

    /// The last step again if only rounding tells them apart, so that what has not moved needs no new assembly.
    fn step_to(&self, time: f64) -> f64 {
        let step = time - self.time;
        if (step - self.last_step).abs() <= (4.0 * f64::EPSILON * time.abs()).min(1e-10 * step) {
            self.last_step
        } else {
            step
        }
    }

    /// Judges the converged step to `time`, and proposes the next.
    fn accepts(&mut self, domain: &Domain, time: f64, step: f64) -> bool {
        let excess = self.schedule.tolerance.map_or(0.0, |tolerance| self.error(domain, step) / tolerance);
        let most = self.limit * if std::mem::take(&mut self.just_failed) { 1.0 } else { 2.0 };
        self.propose((0.8 * step / excess.sqrt()).clamp(0.1 * step.min(most), most));
        // A jump in the data can make an error that no step is short enough to avoid.
        let accepted = excess <= 1.0 || step <= 1e3 * SMALLEST_STEP * self.schedule.step;
        if accepted {
            self.limit = self.limit.max(1e2 * SMALLEST_STEP * self.schedule.step);
            (self.time, self.last_step) = (time, step);
            std::mem::swap(&mut self.gains, &mut self.last_gains);
        }
        accepted
    }

    /// The local error of backward Euler, `τ² θ″ / 2`, from the rates of this step and the last.
    fn error(&mut self, domain: &Domain, step: f64) -> f64 {
        self.gains.clear();
        domain.subdomains.iter().for_each(|subdomain| subdomain.gains(&mut self.gains));
        self.last_gains.resize(self.gains.len(), 0.0);
        let surprises =
            self.gains.iter().zip(&self.last_gains).map(|(gain, last)| (gain - last * step / self.last_step).abs());
        let mut largest = [surprises.fold(0.0, f64::max)];
        domain.world.maximum(&mut largest);
        0.5 * largest[0]
    }

    /// Proposes a shorter step after one that did not converge, unless that is hopeless. One that may not be cut is
    /// tried again if it was `predicted`.
    fn retries(&mut self, step: f64, predicted: bool) -> bool {
        self.just_failed = true;
        if !self.may_cut {
            return predicted;
        }
        if self.time - self.failures.1 > MOST_FAILURES.1 * self.schedule.step {
            self.failures = (0, self.time);
        }
        self.failures.0 += 1;
        self.propose(step / 4.0);
        self.limit >= SMALLEST_STEP * self.schedule.step && self.failures.0 < MOST_FAILURES.0
    }

    fn propose(&mut self, step: f64) {
        let rung = (RUNGS_PER_DOUBLING * (step / self.schedule.step).log2() + COINCIDENT).floor().min(0.0);
        self.limit = self.schedule.step * (rung / RUNGS_PER_DOUBLING).exp2();
    }
}
