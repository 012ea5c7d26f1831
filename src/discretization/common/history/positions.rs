//! The positions on the retention curve as a part of the iterate, which they are in LDD-I and in the pseudo-monolithic schemes.

use super::HISTORY;
use crate::discretization::common::points::Points;
use crate::partition::State;
use crate::physics::{Linearization, Phase, Unknown, WETTING};

impl<const N: usize> Points<N> {
    /// Loads the positions from the state, for the schemes that iterate them.
    pub fn load_iterated_positions(&mut self, state: &State) {
        let stored_positions = state.block(HISTORY).iter().step_by(self.history.stride());
        for (position, stored) in self.history.iterated_positions.iter_mut().zip(stored_positions) {
            *position = *stored;
        }
    }

    /// The effective saturations at the positions that were last loaded.
    pub fn iterated_saturations(&self) -> Vec<f64> {
        (0..self.history.iterated_positions.len()).map(|point| self.iterated_saturation(point)).collect()
    }

    pub(super) fn iterated_saturation(&self, point: usize) -> f64 {
        self.medium(point).soil_at::<N>(self.history.iterated_positions[point]).effective_saturation.value
    }

    /// The phases of the LDD-I scheme at a point. `None` if the point has no memory.
    pub fn ldd_i_phases(&self, point: usize, l_saturation: Option<f64>) -> Option<[Phase<N>; N]> {
        let medium = self.medium(point);
        let memory = medium.memory?;
        let position = self.history.iterated_positions[point];
        let projected = self.history.projected_laws.get(point).copied().flatten();
        let required = projected.unwrap_or_else(|| medium.difference_at_position::<N>(memory, position));
        Some(medium.ldd_i_phases(memory, self.unknowns[point], position, required, l_saturation))
    }

    /// For the schemes that iterate them, enters in the state the positions that a solution of the local system gives.
    /// `solution` returns its value at each point.
    pub fn update_iterated_positions(
        &self,
        state: &mut State,
        linearization: &Linearization,
        solution: impl FnOnce() -> Vec<[f64; N]>,
    ) {
        let iterates_positions = matches!(linearization.unknown, Unknown::Both(_) | Unknown::Saturation(_));
        if self.history.memories.is_empty() || !iterates_positions {
            return;
        }
        let stored = state.block_mut(HISTORY).chunks_mut(self.history.stride());
        for (point, (entries, solution)) in stored.zip(solution()).enumerate() {
            if let Some(saturation) = self.updated_saturation(point, linearization, solution) {
                entries[0] = self.medium(point).soil.retention.wetness(saturation);
            }
        }
    }

    /// The effective saturation that a `solution` gives a point, if that is part of the iterate.
    fn updated_saturation(&self, point: usize, linearization: &Linearization, solution: [f64; N]) -> Option<f64> {
        let medium = self.medium(point);
        match linearization.unknown {
            Unknown::Both(l_saturation) => {
                let content = self.ldd_i_phases(point, l_saturation)?[WETTING].content;
                let new_content = content.value + content.change(linearization.increment(solution));
                Some(new_content / medium.site.pores.mobile_content)
            }
            Unknown::Saturation(share) if medium.memory.is_some() => {
                Some(medium.relaxed_saturation(&self.phases[point][WETTING], solution, share))
            }
            _ => None,
        }
    }
}
