//! Switching between the L-scheme and Newton's method, and adapting L, after Algorithms 2 and 3 of Stokke (2023).
//!
//! Both compare a prediction of the next increment with the last one, in the energy norm. The flux that the thesis
//! equilibrates in saturated zones is left out, as it allows.

use std::f64::consts::SQRT_2;

use super::l_scheme::LScheme;
use super::{Linearization, Storage};
use crate::solver::{Verdict, Watchdog};

/// Newton's method takes over when it is predicted to make an increment of at most this times the last.
const NEWTON_THRESHOLD: f64 = 1.5;
/// L is lowered after so many iterations in a row whose contraction rate is above this.
const SLOW_ITERATIONS: usize = 3;
const SLOW_RATE: f64 = 0.8;

/// Squares of norms, in SI, with the increment d, the storage coefficient c of the linearisation and the conductivity K.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Indicators {
    /// `∫ c d² + τ K |∇d|²`.
    pub energy: f64,
    /// `∫ (c d − Δθ)² / θ′`: the change of storage that the last linear system did not foresee, as Newton's method would weigh it.
    pub storage_error_for_newton: f64,
    /// `∫ (c d − Δθ)² / c`.
    pub storage_error_for_l: f64,
    /// `τ ∫ |unforeseen flux|² / K`.
    pub flux_error: f64,
    /// The largest `τ |K′ ∇Φ|² / (K θ′)`, with the potential Φ.
    pub advection: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Switching {
    l_scheme: LScheme,
    /// Whether the prediction is made a bound by the constant C_N, which all but forbids Newton's method at a front.
    is_strict: bool,
    is_newton: bool,
}

impl Switching {
    pub fn new(l_scheme: LScheme, is_strict: bool) -> Self {
        Self { l_scheme, is_strict, is_newton: false }
    }

    pub(super) fn linearization(&self) -> Linearization {
        if self.is_newton { Linearization::NEWTON } else { self.l_scheme.in_newtons_unknowns() }
    }

    pub(super) fn judge(&mut self, watchdog: &mut Watchdog, indicators: Option<&Indicators>) -> Verdict {
        if indicators.is_some_and(|indicators| self.prefers_newton(indicators) != self.is_newton) {
            self.is_newton = !self.is_newton;
            return Verdict::Relinearize;
        }
        let verdict = self.l_scheme.judge(watchdog);
        if verdict == Verdict::ReturnToBest {
            self.is_newton = false;
        }
        verdict
    }

    fn prefers_newton(&self, indicators: &Indicators) -> bool {
        let advection = if self.is_strict { indicators.advection.sqrt() } else { 0.0 };
        let predicted = 2.0 / (2.0 - advection) * (indicators.storage_error_for_newton + indicators.flux_error).sqrt();
        let allowed = indicators.energy.sqrt() * if self.is_newton { 1.0 } else { NEWTON_THRESHOLD };
        advection < 2.0 && predicted <= allowed && allowed.is_finite()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct AdaptiveL {
    /// L as a share of the largest θ′.
    share: f64,
    /// The largest share that was too small.
    too_small: f64,
    slow_iterations: usize,
}

impl AdaptiveL {
    pub const START: Self = Self { share: 0.125, too_small: 0.125, slow_iterations: 0 };

    pub(super) fn linearization(&self) -> Linearization {
        Linearization::frozen(Storage::FractionOfMaximum(self.share))
    }

    pub(super) fn judge(&mut self, watchdog: &mut Watchdog, indicators: Option<&Indicators>) -> Verdict {
        let before = self.share;
        if let Some(indicators) = indicators {
            self.adapt(indicators);
        }
        if self.share == before { watchdog.verdict() } else { Verdict::Relinearize }
    }

    fn adapt(&mut self, indicators: &Indicators) {
        let rate = ((indicators.storage_error_for_l + indicators.flux_error) / indicators.energy).sqrt();
        self.slow_iterations = if SLOW_RATE < rate && rate <= 1.0 { self.slow_iterations + 1 } else { 0 };
        if rate > 1.0 {
            self.too_small = self.share;
            self.share = (SQRT_2 * self.share).min(1.0);
        } else if self.slow_iterations == SLOW_ITERATIONS {
            self.slow_iterations = 0;
            self.share = (0.9 * self.share).max(1.1 * self.too_small).min(1.0);
        }
    }
}
