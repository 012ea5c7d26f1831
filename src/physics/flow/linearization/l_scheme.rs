//! The L-scheme (Pop, Radu and Knabner 2004) and the modified L-scheme (Mitra and Pop 2019). Both freeze the mobilities at the
//! last iterate, and replace the change of the water content by
//!
//! ```text
//! θ(p^i) − θ(p^{i−1}) ≈ L (p^i − p^{i−1})
//! ```
//!
//! A given L is constant in a subdomain; see [`Linearization::with_l`]. The automatic L is [`Storage::LocalBound`].

use super::{Linearization, Storage};
use crate::base::time_step::TimeStep;
use crate::solver::{Verdict, Watchdog};

/// The iterations that may pass without a new smallest residual before the automatic L is raised.
const PATIENCE: usize = 60;
/// What is added to the automatic L, as shares of the largest θ′, one after the other.
const MARGINS: [f64; 6] = [0.0, 0.06, 0.25, 1.0, 4.0, 16.0];

#[derive(Clone, Debug)]
pub(crate) struct LScheme {
    /// Whether some subdomain has a given L. Whoever gives one wants to see how that one fares, so it is never raised.
    has_given_l: bool,
    /// An index into [`MARGINS`].
    margin: usize,
}

impl LScheme {
    pub fn new(has_given_l: bool) -> Self {
        Self { has_given_l, margin: 0 }
    }

    pub(super) fn linearization(&self) -> Linearization {
        Linearization::frozen(Storage::LocalBound { margin: MARGINS[self.margin] })
    }

    /// The steps that stand in for Newton's. They keep Newton's unknowns, which also work without capillary pressure.
    pub(super) fn in_newtons_unknowns(&self) -> Linearization {
        Linearization { two_pressures: false, ..self.linearization() }
    }

    /// Raises L when the iteration goes in circles.
    pub(super) fn judge(&mut self, watchdog: &mut Watchdog) -> Verdict {
        let can_raise_l = !self.has_given_l && self.margin + 1 < MARGINS.len();
        if can_raise_l && watchdog.has_stalled(PATIENCE) {
            self.margin += 1;
            watchdog.forget_best();
            return Verdict::ReturnToBest;
        }
        watchdog.verdict()
    }
}

/// `L = max(θ′ + Mτ, 2Mτ)` at each point.
#[derive(Clone, Debug)]
pub(crate) struct ModifiedL {
    /// M [1/(Pa s)]; estimated at each point if absent.
    pub m: Option<f64>,
}

impl ModifiedL {
    pub(super) fn linearization(&self, step: TimeStep) -> Linearization {
        Linearization::frozen(Storage::ModifiedL(self.m.map(|m| m * step.length)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_given_l_is_never_changed() {
        let mut l_scheme = LScheme::new(true);
        let mut watchdog = Watchdog::default();
        for _ in 0..1000 {
            watchdog.observe(1.0);
            assert!(matches!(l_scheme.judge(&mut watchdog), Verdict::KeepAsBest | Verdict::Continue));
        }
        assert_eq!(l_scheme.linearization().with_l([0.3; 2]).storage, Storage::Constant([0.3; 2]));
        watchdog.observe(f64::INFINITY);
        assert_eq!(l_scheme.judge(&mut watchdog), Verdict::GiveUp);
    }
}
