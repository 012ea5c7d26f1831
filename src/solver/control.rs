//! The choice of time steps.
//!
//! Adaptive steps follow an estimate of the time error and never the iteration count, which depends on the subdomains.
//! Their sizes come from a fixed ladder, so that solutions which differ within the tolerance take the same steps.

use serde::{Deserialize, Serialize};

use super::estimate::Estimate;
use super::stopping::StoppingTest;
use super::strategy::Method;
use super::time::{Accepted, Ending};
use super::{Domain, Schedule, Settings, Steadiness};
use crate::base::error::Result;
use crate::base::time_step::{Purpose, TimeStep};
use crate::partition::{CheckpointArchive, GlobalDofId};

const RUNGS_PER_DOUBLING: f64 = 4.0;
/// As a fraction of the largest step.
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// As a fraction of the usual step, and of the time.
const SMALLEST_STEP: [f64; 2] = [1e-9, 1e-14];
/// In a long run, the usual step is still at most a day [s].
const LONGEST_USUAL_STEP: f64 = 86_400.0;
/// A run is stuck when this many failures have not brought it this fraction of the usual step further.
const MOST_FAILURES: (usize, f64) = (100, 0.01);
/// After so many of those failures, a step leaps over the trouble instead of creeping up to it.
const FAILURES_PER_LEAP: usize = 8;
/// The share of the step that the estimate allows which is tried, and the most that steps grow and shrink at once.
const SAFETY: f64 = 0.85;
const MOST_CHANGE: [f64; 2] = [2.5, 0.05];
/// Times closer than this fraction of a step are the same.
const COINCIDENT: f64 = 1e-6;
/// A prediction reaches at most this many times the last step ahead.
const MOST_EXTRAPOLATION: f64 = 2.0;
/// In the search for a steady state: the first step, the shortest in which no change counts as steady, and the longest [s].
const SEARCH_STEPS: [f64; 3] = [100.0, 1e11, 1e18];
const SEARCH_GROWTH: f64 = 8.0;

pub(super) struct StepControl {
    pub schedule: Schedule,
    pub settings: Settings,
    pace: Pace,
    estimate: Estimate,
}

#[derive(Default, Serialize, Deserialize)]
struct Pace {
    time: f64,
    /// The longest step to try next.
    limit: f64,
    /// The attempts that have failed since the last one that converged. Steps do not grow right after them.
    setbacks: usize,
    /// The number of failures, and the time that has passed since the first of them.
    failures: (usize, f64),
    /// The step that failed first among them, and whether the next is to be accepted whatever its error.
    first_failed: f64,
    leaps: bool,
    last_step: Option<f64>,
    knows_points: bool,
    has_rates: bool,
    /// Once the search for a steady state is over, whether it has found one.
    is_steady: Option<bool>,
}

impl StepControl {
    pub fn new(schedule: Schedule, settings: Settings) -> Self {
        let limit = match (schedule.steadiness, schedule.tolerance) {
            (Steadiness::Sought, _) => SEARCH_STEPS[0],
            (Steadiness::SoughtAtOnce, _) => SEARCH_STEPS[1],
            (_, Some(_)) => FIRST_STEP * schedule.step,
            (_, None) => schedule.step,
        };
        let pace = Pace { time: schedule.start, limit, knows_points: true, ..Pace::default() };
        Self { estimate: Estimate::new(schedule.changes.len()), schedule, settings, pace }
    }

    pub fn checkpoint(&mut self, nodes: &[GlobalDofId], archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self { schedule: _, settings: _, pace, estimate } = self;
        archive.value("pace", pace)?;
        estimate.checkpoint(nodes, archive)
    }

    pub fn time(&self) -> f64 {
        self.pace.time
    }

    pub fn searches(&self) -> bool {
        matches!(self.schedule.steadiness, Steadiness::Sought | Steadiness::SoughtAtOnce)
    }

    /// The next step and the time at its end, or why there is none.
    pub fn next_step(&self) -> std::result::Result<(f64, TimeStep), Ending> {
        let Schedule { start, end, steadiness, .. } = self.schedule;
        match self.pace.is_steady {
            Some(false) => return Err(Ending::Restless),
            None if self.pace.time < end => {}
            _ => return Err(Ending::Completed),
        }
        if self.searches() {
            return Ok((start, TimeStep { purpose: Purpose::SteadyState, ..TimeStep::frozen(start, self.pace.limit) }));
        }
        let time = self.next_time();
        // The last step again if only rounding tells them apart, so that what has not moved needs no new assembly.
        let is_same =
            |last: &f64| (time - self.pace.time - last).abs() <= (4.0 * f64::EPSILON * time).min(1e-10 * last);
        let step = self.pace.last_step.filter(is_same).unwrap_or(time - self.pace.time);
        if steadiness == Steadiness::Throughout {
            return Ok((time, TimeStep { purpose: Purpose::SteadyState, ..TimeStep::frozen(start, step) }));
        }
        // After a jump in the data the old rates are of no use.
        let knows_rates = if self.pace.last_step.is_none() {
            self.schedule.has_first_rates
        } else {
            self.pace.has_rates && !self.follows_jump()
        };
        let length = if knows_rates { self.schedule.theta * step } else { step };
        Ok((time, TimeStep { length, lag: step - length, ..TimeStep::ending(time, step) }))
    }

    fn follows_jump(&self) -> bool {
        self.pace.last_step.is_none()
            || self.schedule.changes.binary_search_by(|change| change.total_cmp(&self.pace.time)).is_ok()
    }

    /// The way to the next landing is split evenly.
    fn next_time(&self) -> f64 {
        let Schedule { end, step, output_times, changes, .. } = &self.schedule;
        let next = |times: &Vec<f64>| *times.get(times.partition_point(|&time| time <= self.pace.time)).unwrap_or(end);
        let mut landing = next(output_times).min(next(changes));
        if let Some([on_grid, slack]) = self.schedule.next_on_grid(self.pace.time, COINCIDENT)
            && on_grid < landing - slack
        {
            landing = on_grid;
        }
        let steps = ((landing - self.pace.time) / self.pace.limit.min(*step) - 3.0 * COINCIDENT).ceil();
        if steps <= 1.0 { landing } else { self.pace.time + (landing - self.pace.time) / steps }
    }

    /// By what multiple of the last step the start of this one is to be predicted, if at all.
    pub fn extrapolation(&self, step: f64) -> Option<f64> {
        let predicts = self.settings.shortcuts && self.pace.setbacks == 0 && self.pace.knows_points && !self.searches();
        self.pace.last_step.filter(|_| predicts).map(|last| (step / last).min(MOST_EXTRAPOLATION))
    }

    /// Whether the next attempt is to persist with Newton's method. Where a layer of nearly saturated clay comes under
    /// pressure all at once, that takes many iterations with a rising residual, however short the step.
    pub fn persists(&self) -> bool {
        self.pace.setbacks % 2 == 1
    }

    pub fn stopping_test(&self, step: f64) -> StoppingTest {
        let fraction_of_run = if self.searches() { 1.0 } else { step / (self.schedule.end - self.schedule.start) };
        StoppingTest { tolerance: self.settings.tolerance, fraction_of_run, turnover: self.estimate.last_turnover() }
    }

    /// The domain has been cut anew, so that what is known of its points is of no use.
    pub fn forget_points(&mut self) {
        self.pace.knows_points = false;
        self.estimate.forget_points();
    }

    /// Judges a converged step, and proposes the next.
    pub fn accepts(&mut self, domain: &Domain, step: f64, solved: &Accepted) -> bool {
        let may_grow = std::mem::take(&mut self.pace.setbacks) == 0;
        if self.searches() {
            if step >= SEARCH_STEPS[1] && self.estimate.largest_gain(domain) <= 10.0 * self.settings.tolerance {
                self.pace.is_steady = Some(true);
            } else if step >= SEARCH_STEPS[2] {
                self.pace.is_steady = Some(false);
            }
            self.pace.limit *= if may_grow { SEARCH_GROWTH } else { 1.0 };
            return true;
        }
        let ratio = step / self.pace.last_step.unwrap_or(step);
        let follows_jump = self.follows_jump();
        let excess = self
            .schedule
            .tolerance
            .map_or(0.0, |tolerance| self.estimate.error(domain, solved, ratio, follows_jump) / tolerance);
        if !self.pace.knows_points {
            return true;
        }
        let most = self.pace.limit * if may_grow { MOST_CHANGE[0] } else { 1.0 };
        // After a jump the error falls more slowly with the step.
        let shortfall = if follows_jump && excess > 1.0 { excess.powf(1.5) } else { excess.sqrt() };
        self.propose((SAFETY * step / shortfall).clamp(MOST_CHANGE[1] * step.min(most), most));
        // A jump in the data can make an error that no step is short enough to avoid.
        std::mem::take(&mut self.pace.leaps) || excess <= 1.0 || step <= 1e3 * self.smallest_step()
    }

    /// The step last judged was short enough, and is to be taken again.
    pub fn repeat(&mut self, step: f64) {
        self.pace.limit = self.pace.limit.min(step);
    }

    /// The step last judged stands.
    pub fn advance(&mut self, time: f64, step: f64, accepted: &Accepted, has_rates: bool) {
        self.pace.has_rates = has_rates;
        if !self.searches() {
            self.pace.limit = self.pace.limit.max(1e2 * self.smallest_step());
            (self.pace.time, self.pace.last_step, self.pace.knows_points) = (time, Some(step), true);
            self.pace.failures.1 += step;
            self.estimate.advance(accepted);
        }
    }

    /// Proposes a shorter step after one that did not converge, unless that is hopeless. Fixed steps are cut only for
    /// the automatic method, since whoever names a scheme wants to see how that one fares. One that may not be cut is
    /// tried again if it was `predicted`.
    pub fn retries(&mut self, step: f64, predicted: bool) -> bool {
        self.pace.setbacks += 1;
        if self.schedule.tolerance.is_none() && self.settings.method != Method::Auto && !self.searches() {
            return predicted;
        }
        if self.pace.failures.1 > MOST_FAILURES.1 * self.usual_step() && !self.searches() {
            self.pace.failures = (0, 0.0);
        }
        if self.pace.failures.0 == 0 {
            self.pace.first_failed = step;
        }
        self.pace.failures.0 += 1;
        // In a longer step, storage damps a surge of pressure that no shorter one can resolve.
        self.pace.leaps = self.pace.failures.0.is_multiple_of(FAILURES_PER_LEAP)
            && step < self.pace.first_failed / 4.0
            && self.pace.first_failed < 0.25 * self.schedule.step;
        match (self.searches(), self.pace.leaps) {
            (true, _) => self.pace.limit = step / 4.0,
            (_, true) => {
                self.propose(self.pace.first_failed * 4f64.powi((self.pace.failures.0 / FAILURES_PER_LEAP) as i32))
            }
            _ => self.propose(step / 4.0),
        }
        self.pace.limit >= self.smallest_step() && self.pace.failures.0 < MOST_FAILURES.0
    }

    fn usual_step(&self) -> f64 {
        if self.searches() {
            SEARCH_STEPS[0]
        } else {
            self.schedule.growth.map_or(self.schedule.step, |[first, _]| first).min(LONGEST_USUAL_STEP)
        }
    }

    fn smallest_step(&self) -> f64 {
        (SMALLEST_STEP[0] * self.usual_step()).max(SMALLEST_STEP[1] * self.pace.time)
    }

    fn propose(&mut self, step: f64) {
        let rung = (RUNGS_PER_DOUBLING * (step / self.schedule.step).log2() + COINCIDENT).floor().min(0.0);
        self.pace.limit = self.schedule.step * (rung / RUNGS_PER_DOUBLING).exp2();
    }
}
