//! The numerical policy in time: the default steps and their tolerance, the output times, and the start of the θ-method.

use crate::physics::{CapillaryAverage, ExposureRule, MethodName, PressureCondition, Problem};
use crate::solver::{Schedule, Steadiness};

/// The weight θ of the new time level, unless a case gives another.
pub(in crate::case) const BACKWARD_EULER: f64 = 1.0;
/// The error of the water content that an adaptive step may make.
const TOLERANCE: f64 = 4e-3;
/// Without `max_step`, an adaptive run takes at least this many steps, so that it notices changes in the data.
const MIN_STEPS: f64 = 100.0;
/// An output time that is within this fraction of the start or the end is taken for it.
const END_ROUNDING: f64 = 1e-12;
/// Output times that differ by less than this fraction are one.
const OUTPUT_ROUNDING: f64 = 1e-13;

/// What a case says about time, in seconds. Whatever is absent is left to [`Schedule::choose`].
pub(in crate::case) struct TimeOptions {
    pub start: f64,
    pub end: f64,
    pub steadiness: Steadiness,
    /// Has no effect if only the steady state is sought.
    pub stepping: Stepping,
    pub max_step: Option<f64>,
    pub output_times: OutputTimes,
}

/// How the length of the time steps is set.
#[derive(Clone, Copy)]
pub(in crate::case) enum Stepping {
    /// By an estimate of the error of the water content.
    Adaptive {
        tolerance: Option<f64>,
    },
    Fixed(f64),
    /// In geometric progression, from the start and from each change of the data.
    Growing {
        first: f64,
        factor: f64,
    },
}

/// When fields are written, besides at the start and the end.
pub(in crate::case) enum OutputTimes {
    /// At these times, in any order. Times outside the run are left out.
    Listed(Vec<f64>),
    /// At this interval.
    Every(f64),
}

impl TimeOptions {
    pub fn is_before_start(&self, time: f64) -> bool {
        time < self.start * (1.0 - END_ROUNDING)
    }

    pub fn is_after_end(&self, time: f64) -> bool {
        time > self.end * (1.0 + END_ROUNDING)
    }

    /// The step if it is fixed, and otherwise the longest step.
    fn longest_step(&self) -> f64 {
        let duration = self.end - self.start;
        let max_step = self.max_step.map(|step| step.min(duration));
        match self.stepping {
            _ if self.steadiness == Steadiness::Throughout => duration,
            Stepping::Adaptive { .. } => max_step.unwrap_or(duration / MIN_STEPS),
            Stepping::Fixed(step) => step.min(max_step.unwrap_or(duration)),
            Stepping::Growing { .. } => max_step.unwrap_or(duration),
        }
    }
}

impl Schedule {
    /// Fills in the defaults. The schedule is for backward Euler, and does not yet land on the changes of the data.
    pub(in crate::case) fn choose(options: TimeOptions) -> Self {
        let TimeOptions { start, end, steadiness, .. } = options;
        let mut schedule = Self {
            start,
            end,
            step: options.longest_step(),
            growth: None,
            tolerance: None,
            output_times: options.output_times.ascending(start, end),
            changes: Vec::new(),
            steadiness,
            theta: BACKWARD_EULER,
            has_first_rates: false,
        };
        match options.stepping {
            _ if steadiness == Steadiness::Throughout => {}
            Stepping::Adaptive { tolerance } => schedule.tolerance = Some(tolerance.unwrap_or(TOLERANCE)),
            Stepping::Growing { first, factor } => schedule.growth = Some([first, factor]),
            Stepping::Fixed(_) => {}
        }
        schedule
    }

    /// Sets the weight θ of the new time level, here and in the `problem`. The first step still takes backward Euler,
    /// unless the run starts from an exact solution, whose rates are known.
    pub(in crate::case) fn set_theta(&mut self, theta: f64, problem: &mut Problem) {
        let starts_exact =
            problem.initials.iter().all(|entry| matches!(entry.value.condition, PressureCondition::Exact));
        self.has_first_rates = self.steadiness == Steadiness::None && starts_exact;
        self.theta = theta;
        problem.theta = theta;
    }
}

/// LDD-I was published with the θ-method on the pressure. Under backward Euler it is also the L-scheme of Karpinski, Pop
/// and Radu (2017) and of Illiano and others, who take τ at the end of the step.
pub(in crate::case) fn capillary_average(method: MethodName, theta: f64) -> CapillaryAverage {
    if method == MethodName::LddI && theta < BACKWARD_EULER {
        CapillaryAverage::Pressure
    } else {
        CapillaryAverage::Rate
    }
}

/// The pseudo-monolithic schemes were published with an implicit exposure, but converge only while the law stays monotone.
pub(in crate::case) fn exposure_rule(method: MethodName) -> ExposureRule {
    if method.is_pseudo_monolithic() { ExposureRule::ImplicitWhereMonotone } else { ExposureRule::Explicit }
}

impl OutputTimes {
    /// The distinct times after the `start`, of which the `end` is the last.
    fn ascending(self, start: f64, end: f64) -> Vec<f64> {
        let mut times = match self {
            Self::Listed(times) => times,
            Self::Every(interval) => {
                let duration = end - start;
                let interval = interval.min(duration);
                (1..=(duration / interval) as usize).map(|count| start + count as f64 * interval).collect()
            }
        };
        times.retain(|&time| start * (1.0 + END_ROUNDING) < time && time < end * (1.0 - END_ROUNDING));
        times.push(end);
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later < *earlier * (1.0 + OUTPUT_ROUNDING));
        times
    }
}
