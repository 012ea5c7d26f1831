//! The verdict on a check, and the count of verdicts that ends the output.

use std::fmt;

use super::suite::Check;
use crate::base::expression::Expression;
use crate::base::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Passed,
    /// The value misses the condition, and also the recorded figure if there is one.
    Missed,
    /// The value misses the condition, and is the recorded figure.
    KnownDifference,
    /// The value meets a condition that it is recorded to miss. This counts as a miss, so that no record goes stale.
    DifferenceGone,
}

impl Verdict {
    /// Fails if the condition of the check is no formula in `x`. The NaN of a failed run meets no condition.
    pub fn of(check: &Check, value: f64) -> Result<Self, String> {
        let condition = Expression::parse_in(&check.pass, &["x"])?;
        let agrees = condition.evaluate(&[value]) == 1.0;
        Ok(match &check.known {
            None if agrees => Self::Passed,
            Some(_) if agrees => Self::DifferenceGone,
            Some(known) if (value - known.value).abs() <= known.within * known.value.abs() => Self::KnownDifference,
            _ => Self::Missed,
        })
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Passed => "pass",
            Self::Missed | Self::DifferenceGone => "MISS",
            Self::KnownDifference => "known difference",
        }
    }
}

/// The number of checks with each verdict.
#[derive(Default)]
pub(crate) struct VerdictCounts {
    passed: usize,
    pub missed: usize,
    known_differences: usize,
}

impl VerdictCounts {
    pub(super) fn add(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Passed => self.passed += 1,
            Verdict::Missed | Verdict::DifferenceGone => self.missed += 1,
            Verdict::KnownDifference => self.known_differences += 1,
        }
    }
}

impl fmt::Display for VerdictCounts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let passed = text::count(self.passed, "check");
        let known_differences = text::count(self.known_differences, "known difference");
        write!(formatter, "{passed} passed, {} missed, and {known_differences}.", self.missed)
    }
}
