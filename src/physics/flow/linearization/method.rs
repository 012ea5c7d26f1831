//! The linearisations that a case can name, each with its own parameters and its own state within a time step.

use super::Linearization;
use super::holder::HolderL;
use super::l_scheme::{ChoiceOfL, LScheme, ModifiedL};
use super::ldd_hysteresis::{LDD_II, LddI};
use super::newton::Auto;
use super::picard::{MODIFIED_PICARD, PICARD};
use super::saturation::{IMPES, PseudoMonolithic};
use super::switching::{AdaptiveL, Indicators, Switching};
use crate::base::time_step::TimeStep;
use crate::solver::{Verdict, Watchdog};

/// The values of the key `solver.linearization`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MethodName {
    Auto,
    Newton,
    LScheme,
    ModifiedL,
    Picard,
    ModifiedPicard,
    Switching,
    AdaptiveL,
    HolderL,
    LddI,
    LddII,
    Impes,
    PseudoMonolithic,
    IterativePseudoMonolithic,
}

impl MethodName {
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
        match self {
            Self::Auto => "auto",
            Self::Newton => "newton",
            Self::LScheme => "l-scheme",
            Self::ModifiedL => "modified-l",
            Self::Picard => "picard",
            Self::ModifiedPicard => "modified-picard",
            Self::Switching => "switching",
            Self::AdaptiveL => "adaptive-l",
            Self::HolderL => "holder-l",
            Self::LddI => "ldd-i",
            Self::LddII => "ldd-ii",
            Self::Impes => "impes",
            Self::PseudoMonolithic => "pseudo-monolithic",
            Self::IterativePseudoMonolithic => "iterative-pseudo-monolithic",
        }
    }

    pub fn solves_for_saturation(self) -> bool {
        matches!(self, Self::Impes | Self::PseudoMonolithic | Self::IterativePseudoMonolithic)
    }

    pub fn uses_indicators(self) -> bool {
        matches!(self, Self::Switching | Self::AdaptiveL)
    }

    /// Whether the method makes L-scheme steps, and so has a use for a given L.
    pub fn takes_l(self) -> bool {
        matches!(self, Self::Auto | Self::LScheme | Self::Switching | Self::AdaptiveL | Self::LddI | Self::LddII)
    }
}

/// A linearisation with its parameters. The iteration of each time step works on a fresh copy.
#[derive(Clone, Debug)]
pub(crate) enum Method {
    Auto(Auto),
    Newton,
    LScheme(LScheme),
    ModifiedL(ModifiedL),
    Picard,
    ModifiedPicard,
    Switching(Switching),
    AdaptiveL(AdaptiveL),
    HolderL(HolderL),
    LddI(LddI),
    LddII,
    Impes,
    PseudoMonolithic(PseudoMonolithic),
}

impl Method {
    /// The derivatives for the next iteration, in a subdomain that has no L of its own.
    pub fn linearization(&self, step: TimeStep) -> Linearization {
        match self {
            Self::Auto(auto) => auto.linearization(),
            Self::Newton => Linearization::NEWTON,
            Self::LScheme(l_scheme) => l_scheme.linearization(),
            Self::ModifiedL(modified) => modified.linearization(step),
            Self::Picard => PICARD,
            Self::ModifiedPicard => MODIFIED_PICARD,
            Self::Switching(switching) => switching.linearization(),
            Self::AdaptiveL(adaptive) => adaptive.linearization(),
            Self::HolderL(holder) => holder.linearization(step),
            Self::LddI(ldd_i) => ldd_i.linearization(step),
            Self::LddII => LDD_II,
            Self::Impes => IMPES,
            Self::PseudoMonolithic(pseudo_monolithic) => pseudo_monolithic.linearization(),
        }
    }

    pub fn has_sharp_l(&self) -> bool {
        matches!(self, Self::LScheme(l_scheme) if l_scheme.choice == ChoiceOfL::Sharp)
    }

    /// Whether Anderson acceleration may act on the next iteration. The automatic method accelerates only its L-scheme steps,
    /// and an L that adapts by node needs to see its own updates.
    pub fn allows_acceleration(&self) -> bool {
        match self {
            Self::Auto(auto) => !auto.linearization().differentiates_mobility,
            Self::LScheme(l_scheme) => !l_scheme.linearization().adapts_by_node(),
            _ => true,
        }
    }

    /// Lets the pseudo-monolithic scheme choose its relaxation factor for an update of this size. No other method has one.
    pub fn relax(&mut self, size: f64) {
        if let Self::PseudoMonolithic(method) = self {
            method.relax(size);
        }
    }

    /// Whether [`judge`](Self::judge) wants the indicators of each increment.
    pub fn uses_indicators(&self) -> bool {
        match self {
            Self::Auto(auto) => auto.uses_indicators(),
            other => matches!(other, Self::Switching(_) | Self::AdaptiveL(_)),
        }
    }

    /// Judges the iterate that the watchdog has just seen, and may change the linearisation. There are indicators if that
    /// iterate comes from an update.
    pub fn judge(&mut self, watchdog: &mut Watchdog, indicators: Option<&Indicators>) -> Verdict {
        match self {
            Self::Auto(auto) => auto.judge(watchdog, indicators),
            Self::LScheme(l_scheme) => l_scheme.judge(watchdog),
            Self::Switching(switching) => switching.judge(watchdog, indicators),
            Self::AdaptiveL(adaptive) => adaptive.judge(watchdog, indicators),
            _ => watchdog.verdict(),
        }
    }
}
