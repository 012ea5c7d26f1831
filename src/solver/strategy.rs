//! Chooses the linearisation of each iteration, and notices when it leads nowhere.

use crate::model::{Linearization, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Newton steps while they make headway, and L-scheme steps where they do not.
    Auto,
    Newton,
    LScheme,
    ModifiedL,
    Picard,
    ModifiedPicard,
}

impl Method {
    pub const ALL: [Self; 6] =
        [Self::Auto, Self::Newton, Self::LScheme, Self::ModifiedL, Self::Picard, Self::ModifiedPicard];

    pub fn name(self) -> &'static str {
        ["auto", "newton", "l-scheme", "modified-l", "picard", "modified-picard"][self as usize]
    }

    /// Whether mobilities are frozen in every iteration, so that it converges linearly.
    pub fn freezes_mobility(self) -> bool {
        !matches!(self, Self::Auto | Self::Newton)
    }
}

/// What to do with an iterate that has not converged.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It is the best so far: remember it, and go on.
    Keep,
    Continue,
    /// Go halfway back to the last iterate.
    Halve,
    /// Linearise it anew, in another way.
    Switch,
    /// Go back to the best iterate, and linearise that in another way.
    Retreat,
    GiveUp,
}

/// A Newton step that raises the residual by more than this factor is halved, at most so many times. A strict
/// decrease would stall it: the residual stays high while a front advances cell by cell.
const TOLERATED_GROWTH: f64 = 2.0;
const MOST_HALVINGS: usize = 4;
/// How many iterations may pass without a new best.
const NEWTON_PATIENCE: usize = 12;
const L_SCHEME_PATIENCE: usize = 60;
/// The fallback ends after this many steps, or when it has shrunk the residual by this factor.
const FALLBACK_STEPS: usize = 10;
const FALLBACK_REDUCTION: f64 = 0.1;
/// What is added to an automatic L, one after the other, when the L-scheme goes in circles.
const MARGINS: [f64; 6] = [0.0, 0.06, 0.25, 1.0, 4.0, 16.0];

/// The state of the choice within one time step.
pub(super) struct Strategy {
    method: Method,
    /// The L of the L-scheme, if the user gave one.
    l: Option<f64>,
    /// Mτ of the modified L-scheme, if the user gave M.
    raise: Option<f64>,
    /// An index into [`MARGINS`].
    margin: usize,
    best: f64,
    /// The residual from which the last step was taken, and how often that step has been halved.
    last: f64,
    halvings: usize,
    /// Iterations since the best iterate or, during the fallback, since its start.
    waited: usize,
    /// The residual at which the running fallback ends.
    fallback_target: Option<f64>,
}

impl Strategy {
    pub fn new(method: Method, l: Option<f64>, raise: Option<f64>) -> Self {
        let (best, last) = (f64::INFINITY, f64::INFINITY);
        Self { method, l, raise, margin: 0, best, last, halvings: 0, waited: 0, fallback_target: None }
    }

    pub fn linearization(&self) -> Linearization {
        let l = self.l.map_or(Storage::LocalBound { margin: MARGINS[self.margin] }, Storage::Constant);
        let frozen = |storage| Linearization { mobility_slopes: false, storage, two_pressures: true };
        match self.method {
            Method::LScheme => frozen(l),
            Method::ModifiedL => frozen(Storage::Raised(self.raise)),
            Method::Picard => frozen(Storage::Chord),
            Method::ModifiedPicard => frozen(Storage::Slope),
            // Newton's unknowns also work without capillary pressure.
            Method::Auto if self.fallback_target.is_some() => Linearization { two_pressures: false, ..frozen(l) },
            Method::Auto | Method::Newton => Linearization::NEWTON,
        }
    }

    /// Judges an iterate by the norm of its residual.
    pub fn judge(&mut self, residual: f64) -> Verdict {
        let overshot = self.linearization().mobility_slopes && residual > TOLERATED_GROWTH * self.last;
        if overshot && self.halvings < MOST_HALVINGS {
            self.halvings += 1;
            return Verdict::Halve;
        }
        self.waited += 1;
        let verdict = self.judge_progress(residual);
        let steps_from_here = matches!(verdict, Verdict::Keep | Verdict::Continue);
        (self.last, self.halvings) = (if steps_from_here { residual } else { f64::INFINITY }, 0);
        verdict
    }

    fn judge_progress(&mut self, residual: f64) -> Verdict {
        let stalled = |patience| self.best.is_finite() && (self.waited >= patience || !residual.is_finite());
        let can_raise_l = self.l.is_none() && self.margin + 1 < MARGINS.len();
        match (self.method, self.fallback_target) {
            (_, Some(target)) if residual <= target || (self.waited > FALLBACK_STEPS && residual.is_finite()) => {
                // Newton starts afresh from here: returning to the old best would repeat its failure.
                (self.fallback_target, self.best) = (None, f64::INFINITY);
                Verdict::Switch
            }
            (_, None) if residual < self.best => {
                (self.best, self.waited) = (residual, 0);
                Verdict::Keep
            }
            (Method::Auto, None) if stalled(NEWTON_PATIENCE) => {
                (self.fallback_target, self.waited) = (Some(FALLBACK_REDUCTION * self.best), 0);
                Verdict::Retreat
            }
            (Method::LScheme, _) if can_raise_l && stalled(L_SCHEME_PATIENCE) => {
                (self.margin, self.best) = (self.margin + 1, f64::INFINITY);
                Verdict::Retreat
            }
            _ if residual.is_finite() => Verdict::Continue,
            _ => Verdict::GiveUp,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_newton_falls_back_on_the_l_scheme_and_returns() {
        let mut strategy = Strategy::new(Method::Auto, None, None);
        assert_eq!(
            [1.0, 50.0, 1.5].map(|residual| strategy.judge(residual)),
            [Verdict::Keep, Verdict::Halve, Verdict::Continue]
        );
        let verdict = std::iter::repeat_with(|| strategy.judge(1.5)).find(|verdict| *verdict != Verdict::Continue);
        assert_eq!(verdict, Some(Verdict::Retreat));
        assert!(!strategy.linearization().mobility_slopes);
        assert_eq!([1.0, 0.05].map(|residual| strategy.judge(residual)), [Verdict::Continue, Verdict::Switch]);
        assert_eq!(strategy.linearization(), Linearization::NEWTON);
    }

    #[test]
    fn a_given_l_is_never_changed() {
        let mut strategy = Strategy::new(Method::LScheme, Some(0.3), None);
        assert!((0..1000).all(|_| matches!(strategy.judge(1.0), Verdict::Keep | Verdict::Continue)));
        assert_eq!(strategy.linearization().storage, Storage::Constant(0.3));
        assert_eq!(strategy.judge(f64::INFINITY), Verdict::GiveUp);
    }
}
