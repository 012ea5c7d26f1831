//! The linearisations of LDD-I and LDD-II (Lunowa, Pop and Koren 2020), for dynamic capillarity and hysteresis.

use super::{Linearization, Storage, Unknown};
use crate::base::time_step::TimeStep;
use crate::physics::flow::hysteresis::LEAST_DERIVATIVE;
use crate::physics::phase::nonwetting_unknown;
use crate::physics::{CapillaryHistory, Dual, Medium, Phase};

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

impl Medium<'_> {
    /// The difference `p_w − p_n` that takes a soil with this `memory` to a `position` within the step [Pa].
    pub fn difference_at_position<const N: usize>(&self, memory: &CapillaryHistory, position: f64) -> f64 {
        let effective = self.soil_at::<N>(position).effective_saturation;
        let direction = (effective.value - memory.effective_saturation).signum();
        self.capillary_law(memory, position, effective, direction).value
    }

    /// The phases with the pressures of the `unknowns`, and with the contents and mobilities of a fixed `position`.
    pub fn phases_at_position<const N: usize>(&self, unknowns: [f64; N], position: f64) -> [Phase<N>; N] {
        self.phases_at_wetness(Dual::unknown(unknowns, 0), nonwetting_unknown(unknowns), Dual::constant(position))
    }

    /// The phases in the LDD-I scheme, in which the `position` is part of the iterate. The capillary law asks for the
    /// difference `required` there.
    ///
    /// The mobilities are those at the position. The saturation is corrected by the residual of the capillary law
    /// divided by `l_saturation` [Pa]. If that L is absent, the derivative of the law with respect to the saturation
    /// takes its place.
    pub fn ldd_i_phases<const N: usize>(
        &self,
        memory: &CapillaryHistory,
        unknowns: [f64; N],
        position: f64,
        required: f64,
        l_saturation: Option<f64>,
    ) -> [Phase<N>; N] {
        let difference = Dual::unknown(unknowns, 0);
        let l_saturation = l_saturation.unwrap_or_else(|| {
            // The law is steepest where the saturation is at rest, on the ramp of the hysteresis.
            let effective = self.soil_at::<N>(position).effective_saturation;
            let at_rest = CapillaryHistory { effective_saturation: effective.value, ..*memory };
            let law_derivative = self.capillary_law(&at_rest, position, effective, 0.0).derivative;
            law_derivative / self.saturation(effective).derivative.max(LEAST_DERIVATIVE * self.soil.steepest.1)
        });
        let water_gain = (difference - Dual::constant(required)) * (self.site.pores.porosity / l_saturation);
        let mut phases = self.phases_at_position(unknowns, position);
        for (phase, sign) in phases.iter_mut().zip([1.0, -1.0]) {
            phase.content = phase.content + water_gain * sign;
        }
        phases
    }
}
