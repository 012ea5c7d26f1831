//! Chooses the linearisation of each iteration, and notices when it leads nowhere.

use super::Settings;
use super::indicators::{AdaptiveL, prefers_newton};
use crate::base::time_step::TimeStep;
use crate::discretization::{Detail, Increment};
use crate::physics::{Linearization, Storage, Unknown};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Newton steps while they make headway, and L-scheme steps where they do not.
    Auto,
    Newton,
    LScheme,
    ModifiedL,
    Picard,
    ModifiedPicard,
    /// Between the L-scheme and Newton, by indicators.
    Switching,
    AdaptiveL,
    /// With the L that a Hölder continuous storage needs.
    HolderL,
    /// The two schemes of Lunowa, Pop and Koren (2020) for soil with memory: with the saturation in the iterate, or from the inverted law.
    LddI,
    LddII,
    /// The three of Kassa and others (2020), whose unknown is the saturation.
    Impes,
    PseudoMonolithic,
    IterativePseudoMonolithic,
}

impl Method {
    pub const ALL: [Self; 14] = [
        Self::Auto,
        Self::Newton,
        Self::LScheme,
        Self::ModifiedL,
        Self::Picard,
        Self::ModifiedPicard,
        Self::Switching,
        Self::AdaptiveL,
        Self::HolderL,
        Self::LddI,
        Self::LddII,
        Self::Impes,
        Self::PseudoMonolithic,
        Self::IterativePseudoMonolithic,
    ];

    pub fn name(self) -> &'static str {
        [
            "auto",
            "newton",
            "l-scheme",
            "modified-l",
            "picard",
            "modified-picard",
            "switching",
            "adaptive-l",
            "holder-l",
            "ldd-i",
            "ldd-ii",
            "impes",
            "pseudo-monolithic",
            "iterative-pseudo-monolithic",
        ][self as usize]
    }

    pub fn moves_saturation(self) -> bool {
        matches!(self, Self::Impes | Self::PseudoMonolithic | Self::IterativePseudoMonolithic)
    }

    pub fn uses_indicators(self) -> bool {
        matches!(self, Self::Switching | Self::AdaptiveL)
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
    /// Go back to the old time level, and linearise that in another way.
    Restart,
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
pub(super) struct Strategy<'a> {
    settings: &'a Settings,
    time_step: TimeStep,
    /// The share of its step that the last update has taken, and how far that moved the water contents.
    pub share: f64,
    last_move: f64,
    /// That of the settings, until `auto` restarts with switching.
    method: Method,
    /// Whether switching has come to Newton.
    switched: bool,
    adaptive: AdaptiveL,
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

impl<'a> Strategy<'a> {
    pub fn new(settings: &'a Settings, time_step: TimeStep) -> Self {
        Self {
            settings,
            time_step,
            share: 1.0,
            last_move: 1.0,
            method: settings.method,

            switched: false,
            adaptive: AdaptiveL::new(),
            margin: 0,
            best: f64::INFINITY,
            last: f64::INFINITY,
            halvings: 0,
            waited: 0,
            fallback_target: None,
        }
    }

    /// For a subdomain that has no L of its own.
    pub fn linearization(&self) -> Linearization {
        let l = Storage::LocalBound { margin: MARGINS[self.margin] };
        let frozen = |storage| Linearization {
            differentiates_mobility: false,
            storage,
            two_pressures: true,
            unknown: Unknown::Pressure,
        };
        let in_saturation = |unknown| Linearization { two_pressures: false, unknown, ..frozen(Storage::Slope) };
        match self.method {
            Method::LScheme => frozen(l),
            Method::AdaptiveL => frozen(Storage::Share(self.adaptive.share)),
            Method::ModifiedL => frozen(Storage::Raised(self.settings.m.map(|m| m * self.time_step.length))),
            Method::HolderL => {
                frozen(self.settings.holder.map_or(l, |holder| Storage::Constant([holder.l(self.time_step.length); 2])))
            }
            Method::Picard => frozen(Storage::Chord),
            Method::ModifiedPicard => frozen(Storage::Slope),
            Method::LddI => {
                let stiffness = self
                    .settings
                    .l_saturation
                    .map(|[by_value, by_rate]| (by_value * self.time_step.whole() + by_rate) / self.time_step.length);
                Linearization { unknown: Unknown::Both(stiffness), ..frozen(Storage::Slope) }
            }
            Method::LddII => frozen(Storage::Common(None)),
            Method::Impes => in_saturation(Unknown::ExplicitSaturation),
            Method::PseudoMonolithic | Method::IterativePseudoMonolithic => in_saturation(Unknown::Saturation(1.0)),
            Method::Newton => Linearization::NEWTON,
            Method::Auto if self.fallback_target.is_none() => Linearization::NEWTON,
            Method::Switching if self.switched => Linearization::NEWTON,
            // Newton's unknowns also work without capillary pressure.
            Method::Auto | Method::Switching => Linearization { two_pressures: false, ..frozen(l) },
        }
    }

    /// The share of a step of this size that is to be taken, by rule (42) of Kassa and others (2020).
    pub fn relax(&mut self, size: f64) -> f64 {
        let [least, factor, most] = self.settings.relaxation;
        self.share = (factor * self.last_move / size).min(most).max(least);
        self.last_move = self.share * size;
        self.share
    }

    /// How much of each increment has to be known.
    pub fn detail(&self) -> Option<Detail> {
        self.method.uses_indicators().then_some(Detail::Indicators).or(self.settings.stop.map(|rule| rule.detail()))
    }

    /// Judges an iterate by the norm of its residual and, if it comes from an update, by that increment.
    pub fn judge(&mut self, residual: f64, increment: Option<&Increment>) -> Verdict {
        let guarded = self.settings.safeguards && self.linearization().differentiates_mobility;
        let overshot = guarded && residual > TOLERATED_GROWTH * self.last;
        if overshot && self.halvings < MOST_HALVINGS {
            self.halvings += 1;
            return Verdict::Halve;
        }
        self.waited += 1;
        let verdict = increment.and_then(|increment| self.judge_increment(increment));
        let verdict = verdict.unwrap_or_else(|| self.judge_progress(residual));
        let steps_from_here = matches!(verdict, Verdict::Keep | Verdict::Continue);
        (self.last, self.halvings) = (if steps_from_here { residual } else { f64::INFINITY }, 0);
        verdict
    }

    fn judge_increment(&mut self, increment: &Increment) -> Option<Verdict> {
        match self.method {
            Method::AdaptiveL => self.adaptive.adapt(increment).then_some(Verdict::Switch),
            Method::Switching => {
                let newton = prefers_newton(increment, self.switched, self.settings.strict_switching);
                (std::mem::replace(&mut self.switched, newton) != newton).then_some(Verdict::Switch)
            }
            _ => None,
        }
    }

    fn judge_progress(&mut self, residual: f64) -> Verdict {
        let stalled = |patience| self.best.is_finite() && (self.waited >= patience || !residual.is_finite());
        let can_raise_l = !self.settings.gives_l && self.margin + 1 < MARGINS.len();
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
            (Method::Auto, None) if stalled(NEWTON_PATIENCE) && self.settings.restarts => {
                (self.method, self.best) = (Method::Switching, f64::INFINITY);
                Verdict::Restart
            }
            (Method::Auto, None) if stalled(NEWTON_PATIENCE) => {
                (self.fallback_target, self.waited) = (Some(FALLBACK_REDUCTION * self.best), 0);
                Verdict::Retreat
            }
            (Method::LScheme | Method::Switching, _) if can_raise_l && stalled(L_SCHEME_PATIENCE) => {
                self.switched = false;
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
    use crate::discretization::Coupling;

    #[test]
    fn a_stalled_newton_falls_back_on_the_l_scheme_and_returns() {
        let settings = Settings::of(Method::Auto, Coupling::Krylov);
        let mut strategy = Strategy::new(&settings, TimeStep::ending(1.0, 1.0));
        assert_eq!(
            [1.0, 50.0, 1.5].map(|residual| strategy.judge(residual, None)),
            [Verdict::Keep, Verdict::Halve, Verdict::Continue]
        );
        let verdict =
            std::iter::repeat_with(|| strategy.judge(1.5, None)).find(|verdict| *verdict != Verdict::Continue);
        assert_eq!(verdict, Some(Verdict::Retreat));
        assert!(!strategy.linearization().differentiates_mobility);
        assert_eq!([1.0, 0.05].map(|residual| strategy.judge(residual, None)), [Verdict::Continue, Verdict::Switch]);
        assert_eq!(strategy.linearization(), Linearization::NEWTON);
    }

    #[test]
    fn a_given_l_is_never_changed() {
        let settings = Settings { gives_l: true, ..Settings::of(Method::LScheme, Coupling::Ldd) };
        let mut strategy = Strategy::new(&settings, TimeStep::ending(1.0, 1.0));
        assert!((0..1000).all(|_| matches!(strategy.judge(1.0, None), Verdict::Keep | Verdict::Continue)));
        assert_eq!(strategy.linearization().with_l([0.3; 2]).storage, Storage::Constant([0.3; 2]));
        assert_eq!(strategy.judge(f64::INFINITY, None), Verdict::GiveUp);
    }
}
