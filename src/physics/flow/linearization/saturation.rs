//! The schemes of Kassa and others (2020), whose unknowns are the saturation and the nonwetting pressure.
//!
//! In the pseudo-monolithic schemes, their (14) to (16), the exposure can be implicit: `χ = χ° + Δt (1 − S) / T`. Each iterate
//! then has the exposure of its own saturation, and the linear system has the total derivative
//!
//! ```text
//! dp_c/dS = ∂p_c/∂S − (Δt / T) ∂p_c/∂χ
//! ```

use std::array;

use super::{Linearization, MethodName, Storage, Unknown};
use crate::physics::{Medium, Phase};

/// One iteration leaves at least this fraction of the effective saturation.
const LEAST_REMAINING_FRACTION: f64 = 0.01;

pub(super) const IMPES: Linearization = solving_for(Unknown::ExplicitSaturation);

const fn solving_for(unknown: Unknown) -> Linearization {
    Linearization { two_pressures: false, unknown, ..Linearization::frozen(Storage::Derivative) }
}

impl MethodName {
    pub fn is_pseudo_monolithic(self) -> bool {
        matches!(self, Self::PseudoMonolithic | Self::IterativePseudoMonolithic)
    }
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

impl Medium<'_> {
    /// The effective saturation after this `share` of the update that a `solution` of the linear system asks for.
    pub fn relaxed_saturation<const N: usize>(&self, water: &Phase<N>, solution: [f64; N], share: f64) -> f64 {
        let capacity = self.site.pores.mobile_content;
        let saturation = (water.content.value + share * water.content.change(solution)) / capacity;
        saturation.clamp(LEAST_REMAINING_FRACTION * water.content.value / capacity, 1.0)
    }

    /// The unknowns with an effective `saturation`, and with the nonwetting pressure that a `solution` leads to.
    pub fn unknowns_at_saturation<const N: usize>(
        &self,
        saturation: f64,
        unknowns: [f64; N],
        solution: [f64; N],
    ) -> [f64; N] {
        array::from_fn(
            |index| if index == 0 { self.difference_at(saturation) } else { unknowns[index] + solution[index] },
        )
    }
}
