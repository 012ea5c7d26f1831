//! The growth of the exposure over a step: `χ = χ° + Δt (1 − S) / T`.
//!
//! The step ends with the exposure of the new saturation. The capillary law within the step has that of the old saturation,
//! unless the [`ExposureRule`] makes it implicit.

use crate::base::slices::add_multiple;
use crate::base::time_step::Purpose;
use crate::discretization::common::points::Points;
use crate::material::ValueAndDerivative;
use crate::physics::{CapillaryHistory, ExposureRule, Medium, Phase, WETTING};

/// The number of saturations at which a capillary law is tested for monotonicity.
const MONOTONICITY_SAMPLES: u32 = 20;

impl<const N: usize> Points<N> {
    /// Shifts the unknowns of the `nodes`, which are at the front of a `state`, so that they keep their saturation although a new
    /// exposure has altered their retention curve.
    pub fn keep_saturations(&self, nodes: usize, state: &mut [f64]) {
        let unknowns = state.as_chunks_mut::<N>().0.iter_mut().take(nodes);
        for (point, (unknowns, &old_exposure)) in unknowns.zip(&self.history.exposures).enumerate() {
            add_multiple(unknowns, 1.0, &self.medium(point).wettability_shift::<N>(old_exposure));
        }
    }

    /// The exposure of a point that spends the step at this effective saturation.
    pub(super) fn exposure_after(&self, point: usize, effective_saturation: f64) -> f64 {
        let saturation = self.medium(point).saturation(ValueAndDerivative::constant(effective_saturation)).value;
        self.history.exposures[point] + self.exposure_of_dry_step(point) * (1.0 - saturation).max(0.0)
    }

    /// `Δt / T`: the exposure that the step adds at a point without water.
    fn exposure_of_dry_step(&self, point: usize) -> f64 {
        let time_step = self.history.time_step;
        match &self.medium(point).capillarity.alteration {
            Some(alteration) if time_step.purpose == Purpose::Step => time_step.full_length() / alteration.time,
            _ => 0.0,
        }
    }

    /// The exposure of a point at the end of the step last evaluated.
    pub fn exposure(&self, point: usize) -> f64 {
        if self.history.exposures.is_empty() {
            return 0.0;
        }
        self.exposure_after(point, self.effective_saturation(point))
    }

    /// Whether the capillary law of a point is to have the exposure of the new saturation in this step.
    pub(super) fn takes_exposure_implicitly(&self, point: usize) -> bool {
        let exposure_of_dry_step = self.exposure_of_dry_step(point);
        let is_rising = |sample: u32| {
            let saturation = (f64::from(sample) + 0.5) / f64::from(MONOTONICITY_SAMPLES);
            let memory = self.exposed_memory(point, saturation);
            let medium = Medium { memory: memory.as_ref(), ..self.medium(point) };
            medium.law_rises_with_implicit_exposure::<N>(saturation, exposure_of_dry_step)
        };
        match self.problem.exposure_rule {
            _ if exposure_of_dry_step == 0.0 => false,
            ExposureRule::Explicit => false,
            ExposureRule::Implicit => true,
            ExposureRule::ImplicitWhereMonotone => (0..MONOTONICITY_SAMPLES).all(is_rising),
        }
    }

    /// The memory of a point with the exposure that this effective saturation gives by the end of the step.
    fn exposed_memory(&self, point: usize, effective_saturation: f64) -> Option<CapillaryHistory> {
        let memory = self.medium(point).memory?;
        Some(CapillaryHistory { exposure: self.exposure_after(point, effective_saturation), ..*memory })
    }

    /// The memory that a point has in an iterate with this effective saturation.
    pub fn memory_of_iterate(&self, point: usize, effective_saturation: f64) -> Option<CapillaryHistory> {
        if *self.history.has_implicit_exposure.get(point)? {
            self.exposed_memory(point, effective_saturation)
        } else {
            self.history.memories[point]
        }
    }

    /// Gives the memory of a point the exposure of the iterate, and returns its phases, whose derivatives include the one through
    /// that exposure. `None` if the exposure of the point is explicit.
    pub fn phases_with_implicit_exposure(&mut self, point: usize) -> Option<[Phase<N>; N]> {
        if !*self.history.has_implicit_exposure.get(point)? {
            return None;
        }
        self.history.memories[point] = self.exposed_memory(point, self.iterated_saturation(point));
        let medium = self.medium(point);
        let pores = medium.site.pores;
        let mut phases = medium.phases(self.unknowns[point]);
        let water = &mut phases[WETTING];
        let exposure_derivative = -self.exposure_of_dry_step(point) * water.content.derivatives[0] / pores.porosity;
        let per_exposure = medium.difference_per_exposure(water.content.value / pores.mobile_content);
        water.pressure.derivatives[0] += per_exposure * exposure_derivative;
        Some(phases)
    }
}
