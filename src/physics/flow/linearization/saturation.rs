//! The schemes of Kassa and others (2020), whose unknowns are the saturation and the nonwetting pressure.

use super::{Linearization, MethodName, Storage, Unknown};

pub(super) const IMPES: Linearization = solving_for(Unknown::ExplicitSaturation);

const fn solving_for(unknown: Unknown) -> Linearization {
    Linearization { two_pressures: false, unknown, ..Linearization::frozen(Storage::Derivative) }
}

/// The parameters of their rule (42): an update takes the share `factor × last move / its own size` of its step, within bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relaxation {
    pub least: f64,
    pub factor: f64,
    pub most: f64,
}

impl Relaxation {
    /// The published parameters of a scheme. The one without iteration takes its step in full.
    pub fn of(method: MethodName) -> Self {
        if method == MethodName::PseudoMonolithic {
            Self { least: 1.0, factor: 1.0, most: 1.0 }
        } else {
            Self { least: 0.5, factor: 0.5, most: 1.0 }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PseudoMonolithic {
    relaxation: Relaxation,
    /// The share of its step that the last update has taken.
    share: f64,
    /// How far the last update has moved the water contents, as the root of their mean square.
    last_move: f64,
}

impl PseudoMonolithic {
    pub fn new(relaxation: Relaxation) -> Self {
        Self { relaxation, share: 1.0, last_move: 1.0 }
    }

    pub(super) fn linearization(&self) -> Linearization {
        solving_for(Unknown::Saturation(self.share))
    }

    pub fn share(&self) -> f64 {
        self.share
    }

    /// Settles the share that is to be taken of a step of this size.
    pub fn relax(&mut self, size: f64) {
        let Relaxation { least, factor, most } = self.relaxation;
        self.share = (factor * self.last_move / size).min(most).max(least);
        self.last_move = self.share * size;
    }
}
