//! Switching between the L-scheme and Newton, and adapting L, after Algorithms 2 and 3 of Stokke (2023).
//!
//! Both compare a prediction of the next increment with the last one, in the energy norm. The flux that the thesis
//! equilibrates in saturated zones is left out, as it allows.

use std::f64::consts::SQRT_2;

use crate::discretization::Increment;

/// Newton takes over when it is predicted to make an increment of at most this times the last.
const NEWTON_THRESHOLD: f64 = 1.5;
/// L is lowered after so many iterations in a row that contract by no more than this.
const SLOW: (usize, f64) = (3, 0.8);

/// Whether the next step should be Newton's. If `strict`, the prediction is made a bound by the constant C_N, which
/// all but forbids Newton at a front.
pub(super) fn prefers_newton(increment: &Increment, was_newton: bool, strict: bool) -> bool {
    let advection = if strict { increment.advection.sqrt() } else { 0.0 };
    let predicted = 2.0 / (2.0 - advection) * (increment.storage_misses[0] + increment.flux_miss).sqrt();
    let allowed = increment.energy.sqrt() * if was_newton { 1.0 } else { NEWTON_THRESHOLD };
    advection < 2.0 && predicted <= allowed && allowed.is_finite()
}

/// L as a share of the steepest storage slope.
pub(super) struct AdaptiveL {
    pub share: f64,
    /// The largest share that was too small.
    low: f64,
    slow_iterations: usize,
}

impl AdaptiveL {
    pub fn new() -> Self {
        Self { share: 0.125, low: 0.125, slow_iterations: 0 }
    }

    /// Returns whether L has changed.
    pub fn adapt(&mut self, increment: &Increment) -> bool {
        let (before, rate) =
            (self.share, ((increment.storage_misses[1] + increment.flux_miss) / increment.energy).sqrt());
        self.slow_iterations = if SLOW.1 < rate && rate <= 1.0 { self.slow_iterations + 1 } else { 0 };
        if rate > 1.0 {
            (self.low, self.share) = (before, (SQRT_2 * before).min(1.0));
        } else if self.slow_iterations == SLOW.0 {
            (self.slow_iterations, self.share) = (0, (0.9 * before).max(1.1 * self.low).min(1.0));
        }
        self.share != before
    }
}
