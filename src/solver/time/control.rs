//! The choice of time steps.
//!
//! Adaptive steps follow an estimate of the time error and never the iteration count, which depends on the subdomains.
//! Their sizes come from a fixed ladder, so that solutions which differ within the tolerance take the same steps.

use serde::{Deserialize, Serialize};

use super::estimate::{Budget, Comparison, ErrorEstimator};
use super::{Schedule, Steadiness, StepOutcome};
use crate::base::error::Result;
use crate::base::time_step::{Purpose, TimeStep};
use crate::partition::{CheckpointArchive, GlobalDofId};
use crate::solver::{ConvergenceTest, CoupledEquations, Criterion, StepProblem};

const RUNGS_PER_DOUBLING: f64 = 4.0;
/// The first step, as a fraction of the largest.
const FIRST_STEP: f64 = 1.0 / 1024.0;
/// The smallest step, as a fraction of the usual step and of the time.
const SMALLEST_OF_USUAL_STEP: f64 = 1e-9;
const SMALLEST_OF_TIME: f64 = 1e-14;
/// In a long run, the usual step is still at most a day [s].
const LONGEST_USUAL_STEP: f64 = 86_400.0;
/// A run is stuck when this many failures have not brought it this fraction of the usual step further.
const MOST_FAILURES: usize = 100;
const LEAST_HEADWAY: f64 = 0.01;
/// After so many of those failures, a step leaps over the trouble instead of creeping up to it.
const FAILURES_PER_LEAP: usize = 8;
/// The share of the step that the estimate allows which is tried, and the factors by which steps grow and shrink at most.
const SAFETY: f64 = 0.85;
const MOST_GROWTH: f64 = 2.5;
const MOST_SHRINKAGE: f64 = 0.05;
/// Times closer than this fraction of a step are the same.
const COINCIDENT: f64 = 1e-6;
/// A prediction reaches at most this many times the last step ahead.
const MOST_EXTRAPOLATION: f64 = 2.0;
/// In the search for a steady state [s]: the first step, the shortest in which no change counts as steady, and the longest.
const FIRST_SEARCH_STEP: f64 = 100.0;
const STEADY_STEP: f64 = 1e11;
const LONGEST_SEARCH_STEP: f64 = 1e18;
const SEARCH_GROWTH: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct StepSettings {
    /// The tolerance of the convergence test.
    pub tolerance: f64,
    /// Whether a step starts from a prediction.
    pub predicts: bool,
    /// Whether a fixed step that does not converge is cut, as an adaptive one is.
    pub cuts_fixed_steps: bool,
}

pub(crate) struct StepControl {
    pub schedule: Schedule,
    /// A further time on which a step is to land, since the caller wants to stop there.
    pub pause: Option<f64>,
    settings: StepSettings,
    pace: Pace,
    estimator: ErrorEstimator,
}

/// Checkpoints store it under the names of its fields.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Pace {
    time: f64,
    /// The longest step to try next.
    limit: f64,
    /// The attempts that have failed since the last one that converged. Steps do not grow right after them.
    setbacks: usize,
    failures: Failures,
    /// The length of the first of those failures.
    first_failed: f64,
    /// Whether the next step is a leap, which is accepted whatever its error.
    leaps: bool,
    last_step: Option<f64>,
    /// Whether the last step had the present nodes, so that it can be compared with the next.
    #[serde(rename = "knows_points")]
    knows_nodes: bool,
    /// Whether the θ-method can go on from the rates of the last step.
    has_rates: bool,
    /// Once the search for a steady state is over, whether it has found one.
    is_steady: Option<bool>,
}

/// The attempts that have failed since the run last made headway. Checkpoints store it as a pair.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "(usize, f64)", into = "(usize, f64)")]
struct Failures {
    count: usize,
    /// The time that has passed since the first of them.
    headway: f64,
}

impl From<(usize, f64)> for Failures {
    fn from((count, headway): (usize, f64)) -> Self {
        Self { count, headway }
    }
}

impl From<Failures> for (usize, f64) {
    fn from(failures: Failures) -> Self {
        (failures.count, failures.headway)
    }
}

impl StepControl {
    pub(super) fn new(schedule: Schedule, settings: StepSettings) -> Self {
        let limit = match (schedule.steadiness, schedule.tolerance) {
            (Steadiness::Sought, _) => FIRST_SEARCH_STEP,
            (Steadiness::SoughtAtOnce, _) => STEADY_STEP,
            (_, Some(_)) => FIRST_STEP * schedule.step,
            (_, None) => schedule.step,
        };
        let pace = Pace { time: schedule.start, limit, knows_nodes: true, ..Pace::default() };
        Self { schedule, pause: None, settings, pace, estimator: ErrorEstimator::default() }
    }

    /// What each equation has gained at these `nodes` is stored under these `names`.
    pub fn checkpoint(
        &mut self,
        nodes: &[GlobalDofId],
        names: &[&str],
        archive: &mut impl CheckpointArchive,
    ) -> Result<()> {
        let Self { schedule: _, pause: _, settings: _, pace, estimator } = self;
        archive.value("pace", pace)?;
        estimator.checkpoint(nodes, names, archive)
    }

    /// The time at the end of the last accepted step [s].
    pub fn time(&self) -> f64 {
        self.pace.time
    }

    pub fn seeks_steady_state(&self) -> bool {
        matches!(self.schedule.steadiness, Steadiness::Sought | Steadiness::SoughtAtOnce)
    }

    /// Why there is no further step, if there is none.
    pub fn ending(&self) -> Option<StepOutcome> {
        match self.pace.is_steady {
            Some(false) => Some(StepOutcome::NoSteadyState),
            None if self.pace.time < self.schedule.end => None,
            _ => Some(StepOutcome::Finished),
        }
    }

    /// The time at the end of the next step, and that step.
    pub(super) fn next_step(&self) -> (f64, TimeStep) {
        let start = self.schedule.start;
        let towards_steady_state =
            |length| TimeStep { purpose: Purpose::SteadyState, ..TimeStep::frozen(start, length) };
        if self.seeks_steady_state() {
            return (start, towards_steady_state(self.pace.limit));
        }
        let time = self.next_time();
        let distance = time - self.pace.time;
        // The last step again if only rounding tells them apart, so that what has not moved needs no new assembly.
        let is_same = |last: &f64| (distance - last).abs() <= (4.0 * f64::EPSILON * time).min(1e-10 * last);
        let step = self.pace.last_step.filter(is_same).unwrap_or(distance);
        if self.schedule.steadiness == Steadiness::Throughout {
            return (time, towards_steady_state(step));
        }
        // After a jump in the data the old rates are of no use.
        let knows_rates = match self.pace.last_step {
            None => self.schedule.has_first_rates,
            Some(_) => self.pace.has_rates && !self.follows_jump(),
        };
        let length = if knows_rates { self.schedule.theta * step } else { step };
        (time, TimeStep { length, explicit_length: step - length, ..TimeStep::ending(time, step) })
    }

    fn follows_jump(&self) -> bool {
        self.pace.last_step.is_none() || self.schedule.is_change(self.pace.time)
    }

    /// The way to the next landing is split evenly.
    fn next_time(&self) -> f64 {
        let now = self.pace.time;
        let mut landing = self.schedule.next_landing(now);
        if let Some(pause) = self.pause.filter(|&pause| pause > now) {
            landing = landing.min(pause);
        }
        if let Some(on_grid) = self.schedule.next_on_grid(now, COINCIDENT)
            && on_grid.time < landing - on_grid.slack
        {
            landing = on_grid.time;
        }
        let steps = ((landing - now) / self.pace.limit.min(self.schedule.step) - 3.0 * COINCIDENT).ceil();
        if steps <= 1.0 { landing } else { now + (landing - now) / steps }
    }

    /// By what multiple of the last step the start of this one is to be predicted, if at all.
    pub(super) fn extrapolation(&self, step: f64) -> Option<f64> {
        let predicts =
            self.settings.predicts && self.pace.setbacks == 0 && self.pace.knows_nodes && !self.seeks_steady_state();
        self.pace.last_step.filter(|_| predicts).map(|last| (step / last).min(MOST_EXTRAPOLATION))
    }

    /// What the attempt at a step is to solve.
    pub(super) fn problem(&self, step: TimeStep) -> StepProblem {
        let duration = self.schedule.end - self.schedule.start;
        let test = ConvergenceTest {
            criterion: Criterion::ResidualAndChange,
            tolerance: self.settings.tolerance,
            fraction_of_run: if self.seeks_steady_state() { 1.0 } else { step.full_length() / duration },
            turnover: [self.estimator.last_turnover(), 0.0],
        };
        // Every other retry persists with Newton's method. Where a whole layer runs out of storage at once, that takes many
        // iterations with a rising residual, however short the step.
        StepProblem { step, test, persists: self.pace.setbacks % 2 == 1 }
    }

    /// The equations have been partitioned anew, so that what is known of their nodes is of no use.
    pub(super) fn forget_nodes(&mut self) {
        self.pace.knows_nodes = false;
        self.estimator.forget_nodes();
    }

    /// Judges the error of a step that has converged, and proposes the next.
    pub(super) fn accepts(&mut self, equations: &mut dyn CoupledEquations, step: f64, budget: &Budget) -> bool {
        let may_grow = std::mem::take(&mut self.pace.setbacks) == 0;
        if self.seeks_steady_state() {
            self.judge_steadiness(equations, step);
            self.pace.limit *= if may_grow { SEARCH_GROWTH } else { 1.0 };
            return true;
        }
        let follows_jump = self.follows_jump();
        let ratio = step / self.pace.last_step.unwrap_or(step);
        let comparison = Comparison { ratio, follows_jump, changes: self.schedule.changes.len() };
        let excess = match self.schedule.tolerance {
            Some(tolerance) => self.estimator.error(equations, budget, comparison) / tolerance,
            None => 0.0,
        };
        if !self.pace.knows_nodes {
            return true;
        }
        let longest = self.pace.limit * if may_grow { MOST_GROWTH } else { 1.0 };
        // After a jump the error falls more slowly with the step.
        let overshoot = if follows_jump && excess > 1.0 { excess.powf(1.5) } else { excess.sqrt() };
        self.propose((SAFETY * step / overshoot).clamp(MOST_SHRINKAGE * step.min(longest), longest));
        // A jump in the data can make an error that no step is short enough to avoid.
        std::mem::take(&mut self.pace.leaps) || excess <= 1.0 || step <= 1e3 * self.smallest_step()
    }

    fn judge_steadiness(&mut self, equations: &mut dyn CoupledEquations, step: f64) {
        if step >= STEADY_STEP && self.estimator.largest_gain(equations) <= 10.0 * self.settings.tolerance {
            self.pace.is_steady = Some(true);
        } else if step >= LONGEST_SEARCH_STEP {
            self.pace.is_steady = Some(false);
        }
    }

    /// The step last judged was short enough, and is to be taken again.
    pub(super) fn repeat(&mut self, step: f64) {
        self.pace.limit = self.pace.limit.min(step);
    }

    /// The step last judged stands.
    pub(super) fn advance(&mut self, time: f64, step: f64, budget: &Budget, has_rates: bool) {
        self.pace.has_rates = has_rates;
        if self.seeks_steady_state() {
            return;
        }
        self.pace.limit = self.pace.limit.max(1e2 * self.smallest_step());
        self.pace.time = time;
        self.pace.last_step = Some(step);
        self.pace.knows_nodes = true;
        self.pace.failures.headway += step;
        self.estimator.advance(budget);
    }

    /// Proposes another step after one that did not converge, and returns false if that is hopeless. A step that may not be cut is
    /// tried again only if it `was_predicted`.
    pub(super) fn retries(&mut self, step: f64, was_predicted: bool) -> bool {
        self.pace.setbacks += 1;
        let seeks_steady_state = self.seeks_steady_state();
        if self.schedule.tolerance.is_none() && !self.settings.cuts_fixed_steps && !seeks_steady_state {
            return was_predicted;
        }
        if self.pace.failures.headway > LEAST_HEADWAY * self.usual_step() && !seeks_steady_state {
            self.pace.failures = Failures::default();
        }
        if self.pace.failures.count == 0 {
            self.pace.first_failed = step;
        }
        self.pace.failures.count += 1;
        let Pace { failures: Failures { count, .. }, first_failed, .. } = self.pace;
        // In a longer step, storage damps a surge that no shorter one can resolve.
        self.pace.leaps = count.is_multiple_of(FAILURES_PER_LEAP)
            && step < first_failed / 4.0
            && first_failed < 0.25 * self.schedule.step;
        if seeks_steady_state {
            self.pace.limit = step / 4.0;
        } else if self.pace.leaps {
            self.propose(first_failed * 4f64.powi((count / FAILURES_PER_LEAP) as i32));
        } else {
            self.propose(step / 4.0);
        }
        self.pace.limit >= self.smallest_step() && count < MOST_FAILURES
    }

    fn usual_step(&self) -> f64 {
        if self.seeks_steady_state() {
            FIRST_SEARCH_STEP
        } else {
            self.schedule.growth.map_or(self.schedule.step, |[first, _]| first).min(LONGEST_USUAL_STEP)
        }
    }

    fn smallest_step(&self) -> f64 {
        (SMALLEST_OF_USUAL_STEP * self.usual_step()).max(SMALLEST_OF_TIME * self.pace.time)
    }

    /// Limits the next step to the highest rung of the ladder that is not above this one.
    fn propose(&mut self, step: f64) {
        let rung = (RUNGS_PER_DOUBLING * (step / self.schedule.step).log2() + COINCIDENT).floor().min(0.0);
        self.pace.limit = self.schedule.step * (rung / RUNGS_PER_DOUBLING).exp2();
    }
}
