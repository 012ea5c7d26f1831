//! The linearisations of LDD-I and LDD-II (Lunowa, Pop and Koren 2020), for dynamic capillarity and hysteresis.

use super::{Linearization, Storage, Unknown};
use crate::base::time_step::TimeStep;

/// The saturation follows from the inverted capillary law, and one L acts on the difference of the pressures.
pub(super) const LDD_II: Linearization = Linearization::frozen(Storage::ConstantOnDifference(None));

/// The saturation is part of the iterate, and the capillary law has L-terms of its own.
#[derive(Clone, Debug)]
pub(crate) struct LddI {
    /// The L-terms, which are automatic if absent.
    pub l_saturation: Option<SaturationL>,
}

/// The L-terms of the capillary law, per unit of saturation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SaturationL {
    /// For the capillary pressure at rest [Pa].
    pub pressure: f64,
    /// For the terms in the rate of the saturation [Pa s].
    pub rate: f64,
}

impl LddI {
    pub(super) fn linearization(&self, step: TimeStep) -> Linearization {
        let l_saturation = self.l_saturation.map(|l| (l.pressure * step.full_length() + l.rate) / step.length);
        Linearization { unknown: Unknown::Both(l_saturation), ..Linearization::frozen(Storage::Derivative) }
    }
}
