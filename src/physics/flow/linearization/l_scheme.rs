//! The L-scheme (Pop, Radu and Knabner 2004) and the modified L-scheme (Mitra and Pop 2019). Both freeze the mobilities at the
//! last iterate, and replace the change of the water content by
//!
//! ```text
//! θ(p^i) − θ(p^{i−1}) ≈ L (p^i − p^{i−1})
//! ```
//!
//! A given L is constant in a subdomain; see [`Linearization::with_l`]. The automatic L is [`Storage::Stabilized`] where updates are
//! limited, and otherwise [`Storage::LocalBound`].

use super::{Linearization, Storage};
use crate::base::time_step::TimeStep;
use crate::solver::{Verdict, Watchdog};

/// The iterations that may pass without a new smallest residual before the automatic L is raised.
const PATIENCE: usize = 60;
/// What is added to the automatic L, as shares of the largest θ′, one after the other.
const MARGINS: [f64; 6] = [0.0, 0.06, 0.25, 1.0, 4.0, 16.0];

/// The factor of the Courant number at each of those stages, for the sharp L.
const COURANT_FACTORS: [f64; 6] = [1.0, 2.0, 4.0, 4.0, 4.0, 4.0];
/// The sharp L takes a margin only after so many stages, since any margin is slow in saturated soil.
const STAGES_WITHOUT_MARGIN: usize = 2;

/// Where the L of the L-scheme comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChoiceOfL {
    /// Some subdomain has a given L. Whoever gives one wants to see how that one fares, so it is never raised.
    Given,
    /// [`Storage::LocalBound`].
    Bound,
    /// [`Storage::Stabilized`].
    Sharp,
}

#[derive(Clone, Debug)]
pub(crate) struct LScheme {
    pub choice: ChoiceOfL,
    /// How often L has been raised in this step.
    stage: usize,
}

impl LScheme {
    pub fn new(choice: ChoiceOfL) -> Self {
        Self { choice, stage: 0 }
    }

    pub(super) fn linearization(&self) -> Linearization {
        if self.choice != ChoiceOfL::Sharp {
            return Linearization::frozen(Storage::LocalBound { margin: MARGINS[self.stage] });
        }
        let margin = MARGINS[self.stage.saturating_sub(STAGES_WITHOUT_MARGIN)];
        let storage = Storage::Stabilized { courant_factor: COURANT_FACTORS[self.stage], margin };
        // Newton's unknowns also work without capillary pressure.
        Linearization { two_pressures: false, ..Linearization::frozen(storage) }
    }

    /// The steps that stand in for Newton's. They keep Newton's unknowns, which also work without capillary pressure.
    pub(super) fn in_newtons_unknowns(&self) -> Linearization {
        Linearization { two_pressures: false, ..self.linearization() }
    }

    /// Raises L when the iteration goes in circles.
    pub(super) fn judge(&mut self, watchdog: &mut Watchdog) -> Verdict {
        let can_raise_l = self.choice != ChoiceOfL::Given && self.stage + 1 < MARGINS.len();
        if can_raise_l && watchdog.has_stalled(PATIENCE) {
            self.stage += 1;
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
        let mut l_scheme = LScheme::new(ChoiceOfL::Given);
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
