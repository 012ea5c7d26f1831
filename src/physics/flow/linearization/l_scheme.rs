//! The L-scheme (Pop, Radu and Knabner 2004) and the modified L-scheme (Mitra and Pop 2019). Both freeze the mobilities at the
//! last iterate, and replace the change of the water content by
//!
//! ```text
//! θ(p^i) − θ(p^{i−1}) ≈ L (p^i − p^{i−1})
//! ```
//!
//! A given L is constant in a subdomain; see [`Linearization::with_l`]. The automatic L is [`Storage::Stabilized`] where updates are
//! limited, and otherwise [`Storage::LocalBound`].

use super::{CourantFactor, Linearization, Storage};
use crate::base::time_step::TimeStep;
use crate::solver::{Verdict, Watchdog};

/// The iterations that may pass without a new smallest residual before the automatic L is changed.
const PATIENCE: usize = 60;
/// What is added to the local bound, as shares of the largest θ′, one after the other.
const MARGINS: [f64; 6] = [0.0, 0.06, 0.25, 1.0, 4.0, 16.0];

/// One setting of the sharp L, which is kept until it has had its `patience`.
struct SharpStage {
    courant_factor: CourantFactor,
    margin: f64,
    patience: usize,
}

/// The sharp L goes round these stages. It can stall by being too small or too large, and its residual does not tell which.
/// Factors by node wait longer, since the residual stays level while a saturated layer drains cell by cell.
const SHARP_STAGES: [SharpStage; 5] = [
    SharpStage { courant_factor: CourantFactor::Uniform(1.0), margin: 0.0, patience: PATIENCE },
    SharpStage { courant_factor: CourantFactor::ByNode, margin: 0.0, patience: 200 },
    SharpStage { courant_factor: CourantFactor::Uniform(2.0), margin: 0.0, patience: PATIENCE },
    SharpStage { courant_factor: CourantFactor::ByNode, margin: 0.0, patience: 400 },
    SharpStage { courant_factor: CourantFactor::Uniform(4.0), margin: 0.25, patience: PATIENCE },
];
/// An iterate whose residual is within this factor of the smallest may be the nearer to the solution, and so is kept.
const TOLERATED_GROWTH: f64 = 100.0;

/// Where the L of the L-scheme comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChoiceOfL {
    /// Some subdomain has a given L. Whoever gives one wants to see how that one fares, so it is never changed.
    Given,
    /// [`Storage::LocalBound`].
    Bound,
    /// [`Storage::Stabilized`].
    Sharp,
}

#[derive(Clone, Debug)]
pub(crate) struct LScheme {
    pub choice: ChoiceOfL,
    /// How often L has been changed in this step.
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
        let &SharpStage { courant_factor, margin, .. } = self.sharp_stage();
        // Newton's unknowns also work without capillary pressure.
        Linearization { two_pressures: false, ..Linearization::frozen(Storage::Stabilized { courant_factor, margin }) }
    }

    fn sharp_stage(&self) -> &SharpStage {
        &SHARP_STAGES[self.stage % SHARP_STAGES.len()]
    }

    /// The steps that stand in for Newton's. They keep Newton's unknowns, which also work without capillary pressure.
    pub(super) fn in_newtons_unknowns(&self) -> Linearization {
        Linearization { two_pressures: false, ..self.linearization() }
    }

    /// Changes L when the iteration has stalled.
    pub(super) fn judge(&mut self, watchdog: &mut Watchdog) -> Verdict {
        let has_stalled = match self.choice {
            ChoiceOfL::Given => false,
            ChoiceOfL::Bound => self.stage + 1 < MARGINS.len() && watchdog.has_stalled(PATIENCE),
            ChoiceOfL::Sharp => watchdog.has_stalled(self.sharp_stage().patience),
        };
        if !has_stalled {
            return watchdog.verdict();
        }
        let keeps_iterate = self.choice == ChoiceOfL::Sharp && watchdog.latest() < TOLERATED_GROWTH * watchdog.best();
        self.stage += 1;
        watchdog.forget_best();
        if keeps_iterate { Verdict::Relinearize } else { Verdict::ReturnToBest }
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
