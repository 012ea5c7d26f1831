//! What the points of a subdomain carry from step to step besides their unknowns, in a block of the state.
//!
//! Soil with [memory](CapillaryHistory) stores its position on the retention curve and its exposure. For the θ-method each phase stores
//! its rate r. That method is then a step of backward Euler, θ times as long, from the old contents plus the *explicit gain*
//! `(1 − θ) Δt r`.
//!
//! A step begins with [`Points::load_history`], [`Points::begin_step`], [`Points::apply_explicit_part`] and
//! [`Points::keep_saturations`], in this order. It ends with [`Points::store_history`].

mod exposure;
mod positions;

use super::points::{PointBasis, Points};
use crate::base::error::Result;
use crate::base::slices::add_multiple;
use crate::base::time_step::{Purpose, TimeStep};
use crate::partition::{GlobalDofId, State};
use crate::physics::{
    CapillaryAverage, CapillaryHistory, Flows, Medium, PressureAverage, PressureCondition, Problem, Site,
    SurfactantEffect, WETTING,
};

/// The block of the state that has, point by point, the memory and then the rates.
pub(in crate::discretization) const HISTORY: &str = "history";

/// The entries of a memory: the position, and then the exposure.
const MEMORY_ENTRIES: usize = 2;
/// A smaller gain of water content in a step counts as none.
const NEGLIGIBLE_GAIN: f64 = 1e-10;
/// Effective saturations that differ by less are equal up to rounding.
const SATURATION_ROUNDING: f64 = 1e-14;

/// The history of all points. Each list is by point, or empty if the problem has no use for it.
pub(in crate::discretization) struct PointHistory<const N: usize> {
    /// The entries that each point has in the block [`HISTORY`]: for its memory, and in all.
    memory_entries: usize,
    entries: usize,
    time_step: TimeStep,
    memories: Vec<Option<CapillaryHistory>>,
    /// The positions in the state, which are part of the iterate in the LDD-I and the pseudo-monolithic schemes.
    iterated_positions: Vec<f64>,
    /// The pressure differences that the capillary law asks for at those positions, where a projection gives them [Pa].
    pub projected_laws: Vec<Option<f64>>,
    /// The exposures when the step began.
    exposures: Vec<f64>,
    /// Whether the capillary law has the exposure of the new saturation in this step.
    has_implicit_exposure: Vec<bool>,
    /// By phase, the content that the old rate adds during the step.
    pub(super) explicit_gains: Vec<[f64; N]>,
    concentrations: Vec<f64>,
}

impl<const N: usize> PointHistory<N> {
    pub fn new(problem: &Problem, points: usize) -> Self {
        let has_memory = problem.has_history_dependence();
        let has_rates = problem.theta < 1.0;
        let memory_entries = if has_memory { MEMORY_ENTRIES } else { 0 };
        let rate_entries = if has_rates { N } else { 0 };
        let length_if = |is_needed: bool| if is_needed { points } else { 0 };
        Self {
            memory_entries,
            entries: memory_entries + rate_entries,
            time_step: TimeStep::default(),
            memories: vec![None; length_if(has_memory)],
            iterated_positions: vec![0.0; length_if(has_memory)],
            projected_laws: Vec::new(),
            exposures: vec![0.0; length_if(has_memory)],
            has_implicit_exposure: vec![false; length_if(has_memory)],
            explicit_gains: vec![[0.0; N]; length_if(has_rates)],
            concentrations: vec![0.0; length_if(problem.solute().is_some())],
        }
    }

    /// Whether the points store anything in the block [`HISTORY`].
    #[inline]
    pub fn exists(&self) -> bool {
        self.entries > 0
    }

    /// The distance between two points in the block [`HISTORY`], as a size of chunks that is valid for an empty block too.
    fn stride(&self) -> usize {
        self.entries.max(1)
    }

    #[inline]
    pub fn has_memory(&self, point: usize) -> bool {
        self.memories.get(point).is_some_and(Option::is_some)
    }

    /// The concentration of the solute at a point, or zero without a solute.
    #[inline]
    pub fn concentration(&self, point: usize) -> f64 {
        self.concentrations.get(point).copied().unwrap_or_default()
    }

    /// The medium at a `site`, with the memory of a `point`.
    #[inline]
    pub fn medium<'a>(&'a self, problem: &'a Problem, site: &'a Site, point: usize) -> Medium<'a> {
        Medium { memory: self.memories.get(point).and_then(Option::as_ref), ..problem.medium(site) }
    }
}

impl<const N: usize> Points<N> {
    /// The initial block [`HISTORY`]. `origin` gives for a point its entry of `[[initial]]`, the site at which that entry is
    /// evaluated, and its id.
    pub fn initial_history(
        &self,
        origin: impl Fn(usize) -> Result<(usize, Site, GlobalDofId)>,
    ) -> Result<Vec<(GlobalDofId, f64)>> {
        let mut block = Vec::new();
        if !self.history.exists() {
            return Ok(block);
        }
        let problem = &self.problem;
        // The rates of the two models have slots of their own, as their unknowns do.
        let first_rate_slot = MEMORY_ENTRIES + N * (N - 1) / 2;
        for point in 0..self.sites.len() {
            let (entry, site, id) = origin(point)?;
            if self.history.memory_entries > 0 {
                let memory = if problem.is_history_dependent(site.material as usize) {
                    problem.initial_history::<N>(entry, &site, self.unknowns[point][0])?
                } else {
                    [0.0; MEMORY_ENTRIES]
                };
                block.extend((0..MEMORY_ENTRIES).map(|slot| id.history(slot)).zip(memory));
            }
            if !self.history.explicit_gains.is_empty() {
                let rates = if matches!(problem.initials[entry].value.condition, PressureCondition::Exact) {
                    let (contents, _) = problem.exact_rates::<N>(&site, problem.start)?;
                    contents.map(|content| content.derivatives[0])
                } else {
                    [0.0; N]
                };
                block.extend((0..N).map(|phase| id.history(first_rate_slot + phase)).zip(rates));
            }
        }
        Ok(block)
    }

    /// Appends the `Subproblem::state_weights` of the block [`HISTORY`]. Within a step only the positions change, and only in
    /// the schemes that iterate them.
    pub fn history_weights(&self, weights: &mut Vec<f64>) {
        let PointHistory { memory_entries, entries, .. } = self.history;
        let weight = |point: usize, slot: usize| {
            let is_position = slot == 0 && memory_entries > 0;
            if is_position { self.medium(point).pressure_scale().recip() } else { 0.0 }
        };
        weights.extend((0..self.sites.len()).flat_map(|point| (0..entries).map(move |slot| weight(point, slot))));
    }

    /// Loads the history from the state. Each memory is held at its stored position, so that the old time level can be taken.
    pub fn load_history(&mut self, state: &State, time_step: TimeStep) {
        let history = &mut self.history;
        history.time_step = time_step;
        for (point, entries) in state.block(HISTORY).chunks(history.stride()).enumerate() {
            let (memory, rates) = entries.split_at(history.memory_entries);
            if let Some(gains) = history.explicit_gains.get_mut(point) {
                *gains = std::array::from_fn(|phase| time_step.explicit_length * rates[phase]);
            }
            let site = &self.sites[point];
            if let &[wetness, exposure] = memory
                && self.problem.is_history_dependent(site.material as usize)
            {
                let effective_saturation = self.problem.medium(site).soil_at::<N>(wetness).effective_saturation.value;
                let tension = match history.concentrations.get(point) {
                    Some(&concentration) => self.problem.tension(concentration),
                    None => SurfactantEffect::NONE,
                };
                history.exposures[point] = exposure;
                history.memories[point] = Some(CapillaryHistory {
                    wetness,
                    effective_saturation,
                    step: time_step.length,
                    pressure_average: None,
                    exposure,
                    tension,
                    held_wetness: Some(wetness),
                });
            }
        }
    }

    /// Does the explicit part of the step, once the old time level has been taken: adds the explicit gains, advances the
    /// exposures, and lets the memories follow the pressures again.
    pub fn apply_explicit_part(&mut self) {
        for (old, gains) in self.old.iter_mut().zip(&self.history.explicit_gains) {
            add_multiple(&mut old.contents, 1.0, gains);
        }
        if self.history.time_step.purpose == Purpose::Evaluation {
            return;
        }
        for point in 0..self.history.memories.len() {
            let Some(mut memory) = self.history.memories[point] else { continue };
            let medium = self.problem.medium(&self.sites[point]);
            memory.pressure_average = self.pressure_average(&medium, &memory, self.unknowns[point][0]);
            // An implicit exposure starts from this value too.
            memory.exposure = self.exposure_after(point, memory.effective_saturation);
            if let Some(gains) = self.history.explicit_gains.get(point)
                && gains[WETTING] != 0.0
                && memory.pressure_average.is_none()
            {
                let effective_saturation =
                    memory.effective_saturation + gains[WETTING] / medium.site.pores.mobile_content;
                memory.wetness = medium.soil.retention.wetness(effective_saturation);
                memory.effective_saturation = medium.soil_at::<N>(memory.wetness).effective_saturation.value;
            }
            self.history.memories[point] = Some(CapillaryHistory { held_wetness: None, ..memory });
            self.history.has_implicit_exposure[point] = self.takes_exposure_implicitly(point);
        }
    }

    /// The old time level of the capillary law if its pressure is averaged, given the `old` memory and pressure `difference`.
    fn pressure_average(&self, medium: &Medium, old: &CapillaryHistory, difference: f64) -> Option<PressureAverage> {
        let time_step = self.history.time_step;
        (self.problem.capillary_average == CapillaryAverage::Pressure).then(|| PressureAverage {
            theta: time_step.length / time_step.full_length(),
            old_disequilibrium: medium.disequilibrium(old, difference),
        })
    }

    /// The memory for the step at a `site` between the points of a `basis`, whose unknowns must still be the old ones. `None`
    /// if the soil there has no memory.
    pub fn interpolated_memory(&self, site: &Site, basis: &PointBasis) -> Option<CapillaryHistory> {
        let memories = &self.history.memories;
        let (first_point, _) = basis.0[0];
        let first = (*memories.get(first_point)?)?;
        let memory_at = |point: usize| memories[point].as_ref().expect("the points of an element have one soil");
        let medium = self.problem.medium(site);
        let saturation = basis.interpolate(|point| memory_at(point).effective_saturation);
        let wetness = medium.soil.retention.wetness(saturation);
        let old = CapillaryHistory {
            wetness,
            effective_saturation: medium.soil_at::<N>(wetness).effective_saturation.value,
            exposure: basis.interpolate(|point| self.history.exposures[point]).max(0.0),
            ..first
        };
        let difference = basis.interpolate(|point| self.unknowns[point][0]);
        Some(CapillaryHistory {
            pressure_average: first.pressure_average.and_then(|_| self.pressure_average(&medium, &old, difference)),
            exposure: basis.interpolate(|point| memory_at(point).exposure).max(0.0),
            ..old
        })
    }

    fn effective_saturation(&self, point: usize) -> f64 {
        self.phases[point][WETTING].content.value / self.sites[point].pores.mobile_content
    }

    /// Takes the concentration of the solute at each point, on which the surface tension depends.
    pub fn set_concentrations(&mut self, concentrations: &[f64]) {
        self.history.concentrations.copy_from_slice(concentrations);
        for (memory, &concentration) in self.history.memories.iter_mut().zip(concentrations) {
            if let Some(memory) = memory {
                memory.tension = self.problem.tension(concentration);
            }
        }
    }

    /// Whether a point has become saturated in the step last evaluated. It cannot go on filling at that rate, and the θ-method
    /// would make its pressure oscillate for ever.
    pub fn has_filled(&self) -> bool {
        (0..self.history.explicit_gains.len()).any(|point| {
            let capacity = self.sites[point].pores.mobile_content;
            self.phases[point][WETTING].content.value >= capacity
                && self.gain(point, WETTING).value.abs() > NEGLIGIBLE_GAIN
                && self.medium(point).soil.retention.is_soil()
                && self.problem.one_phase_model.drains()
                && self.old_content(point) < capacity
        })
    }

    /// Enters in the state the history that the step last evaluated leaves.
    pub fn store_history(&self, state: &mut State) {
        for (point, entries) in state.block_mut(HISTORY).chunks_mut(self.history.stride()).enumerate() {
            let (memory, rates) = entries.split_at_mut(self.history.memory_entries);
            if self.history.has_memory(point) {
                memory.copy_from_slice(&[self.final_position(point), self.exposure(point)]);
            }
            for (phase, rate) in rates.iter_mut().enumerate() {
                *rate = self.gain(point, phase).value / self.history.time_step.length;
            }
        }
    }

    /// The position on the retention curve at which a point ends the step last evaluated.
    fn final_position(&self, point: usize) -> f64 {
        let medium = self.medium(point);
        let retention = &medium.soil.retention;
        let saturation = self.effective_saturation(point);
        let position =
            medium.wetness_at_difference::<N>(self.unknowns[point][0]).value.min(retention.saturation_wetness());
        // The LDD-I scheme stops before it meets the law exactly. The saturation then decides, so that no water is lost.
        let mismatch = medium.soil_at::<N>(position).effective_saturation.value - saturation;
        if mismatch.abs() < SATURATION_ROUNDING { position } else { retention.wetness(saturation) }
    }

    /// Adds the explicit gains to the last of the `accounts`, which is no account of the problem.
    pub(super) fn add_explicit_gains(&self, accounts: &mut [Flows]) {
        for (gains, &volume) in self.history.explicit_gains.iter().zip(&self.volumes) {
            add_multiple(&mut accounts[self.problem.accounts.len()].inflow, volume, gains);
        }
    }
}
