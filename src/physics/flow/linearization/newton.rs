//! Newton's method, and the default `auto`: Newton steps while they make headway, and L-scheme steps where they do not.

use super::l_scheme::{ChoiceOfL, LScheme};
use super::switching::{Indicators, Switching};
use super::{Linearization, Storage, Unknown};
use crate::solver::{Verdict, Watchdog};

/// The iterations that may pass without a new smallest residual before Newton's method counts as stalled.
const PATIENCE: usize = 12;
/// The fallback ends after this many L-scheme steps, or when it has shrunk the residual by this factor.
const FALLBACK_STEPS: usize = 10;
const FALLBACK_REDUCTION: f64 = 0.1;

impl Linearization {
    /// The exact Jacobian.
    pub const NEWTON: Self = Self {
        differentiates_mobility: true,
        storage: Storage::Derivative,
        two_pressures: false,
        unknown: Unknown::Pressure,
    };
}

#[derive(Clone, Debug)]
pub(crate) struct Auto {
    /// If there is one, a stalled Newton is given up for this method, from the old time level. Where the discretisation is not
    /// monotone, even the best iterate can lie where no iteration gets out of.
    restart: Option<Switching>,
    stage: Stage,
}

#[derive(Clone, Debug)]
enum Stage {
    Newton,
    /// L-scheme steps from the best iterate, until the residual has fallen to the target.
    Fallback {
        target: f64,
    },
    Restarted(Switching),
}

impl Auto {
    pub fn new(restart: Option<Switching>) -> Self {
        Self { restart, stage: Stage::Newton }
    }

    pub fn may_restart(&self) -> bool {
        self.restart.is_some()
    }

    pub(super) fn linearization(&self) -> Linearization {
        match &self.stage {
            Stage::Newton => Linearization::NEWTON,
            Stage::Fallback { .. } => LScheme::new(ChoiceOfL::Bound).in_newtons_unknowns(),
            Stage::Restarted(switching) => switching.linearization(),
        }
    }

    pub(super) fn uses_indicators(&self) -> bool {
        matches!(self.stage, Stage::Restarted(_))
    }

    pub(super) fn judge(&mut self, watchdog: &mut Watchdog, indicators: Option<&Indicators>) -> Verdict {
        match &mut self.stage {
            Stage::Newton if watchdog.has_stalled(PATIENCE) => self.leave_newton(watchdog),
            Stage::Newton => watchdog.verdict(),
            &mut Stage::Fallback { target } => self.judge_fallback(watchdog, target),
            Stage::Restarted(switching) => switching.judge(watchdog, indicators),
        }
    }

    fn leave_newton(&mut self, watchdog: &mut Watchdog) -> Verdict {
        if let Some(switching) = &self.restart {
            self.stage = Stage::Restarted(switching.clone());
            watchdog.forget_best();
            return Verdict::ReturnToOldLevel;
        }
        self.stage = Stage::Fallback { target: FALLBACK_REDUCTION * watchdog.best() };
        watchdog.restart_count();
        Verdict::ReturnToBest
    }

    fn judge_fallback(&mut self, watchdog: &mut Watchdog, target: f64) -> Verdict {
        if !watchdog.latest().is_finite() {
            return Verdict::GiveUp;
        }
        if watchdog.latest() > target && watchdog.waited() <= FALLBACK_STEPS {
            return Verdict::Continue;
        }
        // Newton starts afresh from here: returning to the old best iterate would repeat its failure.
        self.stage = Stage::Newton;
        watchdog.forget_best();
        Verdict::Relinearize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_newton_falls_back_on_the_l_scheme_and_returns() {
        let mut auto = Auto::new(None);
        let mut watchdog = Watchdog::default();
        let mut judge = |auto: &mut Auto, residual| {
            watchdog.observe(residual);
            auto.judge(&mut watchdog, None)
        };
        assert_eq!(judge(&mut auto, 1.0), Verdict::KeepAsBest);
        for _ in 1..PATIENCE {
            assert_eq!(judge(&mut auto, 1.5), Verdict::Continue);
        }
        assert_eq!(judge(&mut auto, 1.5), Verdict::ReturnToBest);
        assert!(!auto.linearization().differentiates_mobility);
        assert_eq!(judge(&mut auto, 1.0), Verdict::Continue);
        assert_eq!(judge(&mut auto, 0.05), Verdict::Relinearize);
        assert_eq!(auto.linearization(), Linearization::NEWTON);
    }
}
