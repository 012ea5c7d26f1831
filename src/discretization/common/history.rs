//! What the points of a subdomain carry from step to step besides their unknowns. It is *stored* in a block of the state.
//!
//! Soil with [memory](Memory) stores its position on the retention curve and its exposure. For the θ-method each phase stores
//! its rate r. That method is then a step of backward Euler, θ times as long, from the contents plus `(1 − θ) Δt r`.

use super::points::Points;
use crate::base::error::Result;
use crate::base::time_step::{Purpose, TimeStep};
use crate::material::ValueAndDerivative;
use crate::partition::{GlobalDofId, State};
use crate::physics::{
    Flows, Linearization, Medium, Memory, PressureCondition, Problem, Site, Tension, Unknown, WETTING,
};

/// The name of that block.
pub(in crate::discretization) const HISTORY: &str = "history";

pub(in crate::discretization) struct PointHistory<const N: usize> {
    /// The numbers that a point stores of its memory, and in all.
    widths: [usize; 2],
    time_step: TimeStep,
    /// Each of these is empty if no point has it.
    memories: Vec<Option<Memory>>,
    /// The positions in the state, which are part of the iterate in the LDD-I scheme.
    pub iterates: Vec<f64>,
    exposures: Vec<f64>,
    /// The contents that the old rates add during the step.
    pub lead: Vec<[f64; N]>,
    pub concentrations: Vec<f64>,
}

impl<const N: usize> PointHistory<N> {
    pub fn new(problem: &Problem, points: usize) -> Self {
        let (remembers, has_rates) = (usize::from(problem.has_memory()), usize::from(problem.theta < 1.0));
        Self {
            widths: [2 * remembers, 2 * remembers + N * has_rates],
            time_step: TimeStep::default(),
            memories: vec![None; remembers * points],
            iterates: vec![0.0; remembers * points],
            exposures: vec![0.0; remembers * points],
            lead: vec![[0.0; N]; has_rates * points],
            concentrations: vec![0.0; if problem.solute().is_some() { points } else { 0 }],
        }
    }

    #[inline]
    pub fn exists(&self) -> bool {
        self.widths[1] > 0
    }

    #[inline]
    pub fn has_memory(&self, point: usize) -> bool {
        self.memories.get(point).is_some_and(Option::is_some)
    }

    #[inline]
    pub fn medium<'a>(&'a self, problem: &'a Problem, site: &'a Site, point: usize) -> Medium<'a> {
        Medium { memory: self.memories.get(point).and_then(Option::as_ref), ..problem.medium(site) }
    }
}

impl<const N: usize> Points<N> {
    /// The initial block [`HISTORY`]. `origin` gives for a point its entry of `[[initial]]`, the site at which that is taken, and its id.
    pub fn initial_history(
        &self,
        origin: impl Fn(usize) -> Result<(usize, Site, GlobalDofId)>,
    ) -> Result<Vec<(GlobalDofId, f64)>> {
        let [memory, all] = self.history.widths;
        // The rates of the two models have slots of their own, as their unknowns do.
        let slots = || (0..memory).chain((2 + N * (N - 1) / 2..).take(all - memory));
        let problem = &self.problem;
        let mut ids = Vec::new();
        let mut state = Vec::new();
        for point in (0..self.sites.len()).filter(|_| self.history.exists()) {
            let (entry, site, id) = origin(point)?;
            ids.extend(slots().map(|slot| id.history(slot)));
            if self.history.widths[0] > 0 {
                let remembers = problem.remembers(site.material as usize);
                state.extend(if remembers {
                    problem.initial_memory::<N>(entry, &site, self.unknowns[point][0])?
                } else {
                    [0.0; 2]
                });
            }
            if !self.history.lead.is_empty() {
                let is_exact = matches!(problem.initials[entry].value.level, PressureCondition::Exact);
                state.extend(if is_exact {
                    problem.exact_rates::<N>(&site, problem.start)?.0.map(|content| content.derivatives[0])
                } else {
                    [0.0; N]
                });
            }
        }
        Ok(ids.into_iter().zip(state).collect())
    }

    /// See `Subproblem::state_weights`. Only the LDD-I scheme changes any of them within a step.
    pub fn weigh_stored(&self, weights: &mut Vec<f64>) {
        let [memory, all] = self.history.widths;
        let weight = |point: usize, slot: usize| {
            if slot == 0 && memory > 0 { self.medium(point).pressure_scale().recip() } else { 0.0 }
        };
        weights.extend((0..self.sites.len()).flat_map(|point| (0..all).map(move |slot| weight(point, slot))));
    }

    /// Holds each point where the state has it, so that the old time level can be taken.
    pub fn recall(&mut self, state: &State, time_step: TimeStep) {
        let (stored, history) = (state.block(HISTORY), &mut self.history);
        history.time_step = time_step;
        for (point, stored) in stored.chunks(history.widths[1].max(1)).enumerate() {
            let ((of_memory, rates), site) = (stored.split_at(history.widths[0]), &self.sites[point]);
            if let Some(lead) = history.lead.get_mut(point) {
                *lead = std::array::from_fn(|phase| time_step.lag * rates[phase]);
            }
            if let &[position, exposure] = of_memory
                && self.problem.remembers(site.material as usize)
            {
                let effective_saturation = self.problem.medium(site).soil_at::<N>(position).effective_saturation.value;
                let tension = history
                    .concentrations
                    .get(point)
                    .map_or(Tension::NONE, |&concentration| self.problem.tension(concentration));
                history.exposures[point] = exposure;
                history.memories[point] = Some(Memory {
                    position,
                    effective_saturation,
                    step: time_step.length,
                    exposure,
                    tension,
                    held: Some(position),
                });
            }
        }
    }

    /// Comes after that, and begins the step.
    pub fn release(&mut self) {
        for (old, lead) in self.old.iter_mut().zip(&self.history.lead) {
            crate::base::slices::add_multiple(&mut old.contents, 1.0, lead);
        }
        for point in (0..self.history.memories.len()).filter(|_| self.history.time_step.purpose != Purpose::Evaluation)
        {
            let (Some(mut memory), medium) = (self.history.memories[point], self.problem.medium(&self.sites[point]))
            else {
                continue;
            };
            // With the new saturation in it, the law would fall where a phase first enters, and diffuse backwards.
            memory.exposure = self.exposure_after(point, memory.effective_saturation);
            if let Some(lead) = self.history.lead.get(point).filter(|lead| lead[WETTING] != 0.0) {
                memory.position = medium
                    .soil
                    .retention
                    .wetness(memory.effective_saturation + lead[WETTING] / medium.site.pores.capacity);
                memory.effective_saturation = medium.soil_at::<N>(memory.position).effective_saturation.value;
            }
            self.history.memories[point] = Some(Memory { held: None, ..memory });
        }
    }

    /// Comes after that. A curve that has altered must not change the saturation that the first points, at the front of a `state`, start from.
    pub fn realign(&self, count: usize, state: &mut [f64]) {
        for (point, (unknowns, &exposure)) in
            state.as_chunks_mut::<N>().0.iter_mut().zip(&self.history.exposures).enumerate().take(count)
        {
            crate::base::slices::add_multiple(unknowns, 1.0, &self.medium(point).realignment::<N>(exposure));
        }
    }

    fn exposure_after(&self, point: usize, effective_saturation: f64) -> f64 {
        let (medium, time_step) = (self.problem.medium(&self.sites[point]), self.history.time_step);
        let alteration = medium.capillarity.alteration.as_ref().filter(|_| time_step.purpose == Purpose::Step);
        let drained = (1.0 - medium.saturation(ValueAndDerivative::flat(effective_saturation)).value).max(0.0);
        self.history.exposures[point]
            + alteration.map_or(0.0, |alteration| time_step.whole() * drained / alteration.time)
    }

    /// At the end of the step last evaluated.
    pub fn exposure(&self, point: usize) -> f64 {
        let effective_saturation = || self.phases[point][WETTING].content.value / self.sites[point].pores.capacity;
        if self.history.exposures.is_empty() { 0.0 } else { self.exposure_after(point, effective_saturation()) }
    }

    /// Takes the positions that the LDD-I scheme has in the state.
    pub fn follow_iterates(&mut self, state: &State) {
        let stored = state.block(HISTORY).iter().step_by(self.history.widths[1].max(1));
        self.history.iterates.iter_mut().zip(stored).for_each(|(iterate, position)| *iterate = *position);
    }

    /// For the LDD-I scheme, enters the positions that a solution gives. `solution` has its value at each point.
    pub fn move_iterates(
        &self,
        state: &mut State,
        linearization: &Linearization,
        solution: impl FnOnce() -> Vec<[f64; N]>,
    ) {
        if let Unknown::Both(stiffness) = linearization.unknown
            && !self.history.memories.is_empty()
        {
            for (point, (stored, solution)) in
                state.block_mut(HISTORY).chunks_mut(self.history.widths[1]).zip(solution()).enumerate()
            {
                let medium = self.medium(point);
                let water = medium.relaxed_phases(self.unknowns[point], self.history.iterates[point], stiffness)
                    [WETTING]
                    .content;
                stored[0] = medium.soil.retention.wetness(
                    (water.value + water.change(linearization.increment(solution))) / medium.site.pores.capacity,
                );
            }
        }
    }

    pub fn dissolve(&mut self, concentrations: &[f64]) {
        self.history.concentrations.copy_from_slice(concentrations);
        for (memory, &concentration) in self.history.memories.iter_mut().zip(concentrations) {
            memory.iter_mut().for_each(|memory| memory.tension = self.problem.tension(concentration));
        }
    }

    /// Whether a point has filled up in the step last evaluated. It cannot go on at that rate, and the θ-method would swing its pressure for ever.
    pub fn has_filled(&self) -> bool {
        (0..self.history.lead.len()).any(|point| {
            self.phases[point][WETTING].content.value >= self.sites[point].pores.capacity
                && self.gain(point, WETTING).value.abs() > 1e-10
                && self.medium(point).soil.retention.is_soil()
                && self.problem.one_phase_model.drains()
                && self.old_content(point) < self.sites[point].pores.capacity
        })
    }

    /// Enters in the state what the step last evaluated leaves behind.
    pub fn store(&self, state: &mut State) {
        let [memory, all] = self.history.widths;
        for (point, stored) in state.block_mut(HISTORY).chunks_mut(all.max(1)).enumerate() {
            let (medium, (of_memory, rates)) = (self.medium(point), stored.split_at_mut(memory));
            if medium.memory.is_some() {
                let saturation = self.phases[point][WETTING].content.value / medium.site.pores.capacity;
                let position = medium.position::<N>(self.unknowns[point][0]).value.min(medium.soil.retention.wettest());
                // The LDD-I scheme stops short of the law, and its water must stay.
                let agrees = (medium.soil_at::<N>(position).effective_saturation.value - saturation).abs() < 1e-14;
                of_memory.copy_from_slice(&[
                    if agrees { position } else { medium.soil.retention.wetness(saturation) },
                    self.exposure(point),
                ]);
            }
            rates
                .iter_mut()
                .enumerate()
                .for_each(|(phase, rate)| *rate = self.gain(point, phase).value / self.history.time_step.length);
        }
    }

    /// What the old rates add goes to the last of the accounts, which is no account of the problem.
    pub(in crate::discretization) fn add_lead(&self, accounts: &mut [Flows]) {
        for (lead, volume) in self.history.lead.iter().zip(&self.volumes) {
            crate::base::slices::add_multiple(&mut accounts[self.problem.accounts.len()].inflow, *volume, lead);
        }
    }
}
