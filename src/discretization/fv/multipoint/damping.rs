//! Damps the part that a cell has in a multi-point flux where the phase can hardly move in that cell.
//!
//! The suction in dry soil, or the pressure at which absent air would enter, can differ from the pressure at a face by any amount
//! and says nothing of the flow there. So the potential φ of a cell with the mobility m counts as
//!
//! ```text
//! φ̄ + s (φ − φ̄),     s = min(1, m / (ε M))
//! ```
//!
//! where M is the sum of the mobilities of the face's two cells, φ̄ the mean of their potentials weighted by these mobilities,
//! and ε the [`DAMPING_THRESHOLD`]. A smooth solution on a fine mesh has s = 1.

use super::correction::slot_on;
use super::{FaceSide, MultipointStencils, SlotContent};
use crate::discretization::fv::FiniteVolumes;

/// ε.
pub(in crate::discretization::fv) const DAMPING_THRESHOLD: f64 = 0.005;

/// The derivatives of a correction by the values in one slot.
#[derive(Clone, Copy)]
pub(super) struct SlotDerivatives {
    pub slot: usize,
    pub by_pressure: f64,
    pub by_mobility: f64,
}

/// One phase in the cell of a slot.
#[derive(Clone, Copy)]
struct SlotState {
    potential: f64,
    mobility: f64,
}

impl<const N: usize> FiniteVolumes<N> {
    /// What damping adds to the correction out of the first cell of a face. `visit` is called with the derivatives of that
    /// addition, maybe several times for one slot.
    pub(super) fn damping(
        &self,
        stencils: &MultipointStencils<N>,
        side: FaceSide,
        phase: usize,
        density: f64,
        mut visit: impl FnMut(SlotDerivatives),
    ) -> f64 {
        let corrections = &stencils.corrections[phase];
        let face = &corrections.faces[side.face];
        // Stencils that hold the mobilities leave out immobile cells by themselves.
        if face.absolute_weight == 0.0 || stencils.local_mobility.is_some() {
            return 0.0;
        }
        let drops = &self.grid.geopotential_drops;
        let state_in = |slot| match stencils.slot_content(&self.balances.system.matrix, side.cell, slot, phase) {
            SlotContent::OwnCell(cell) => {
                let state = &self.points.phases[cell][phase];
                SlotState { potential: state.pressure.value - density * drops[cell], mobility: state.mobility.value }
            }
            SlotContent::Port(port) => {
                let partner = &self.partners[port];
                let drop = drops[side.cell] + self.grid.ports[port].connection.geopotential_drop;
                SlotState { potential: partner.pressure - density * drop, mobility: partner.mobility }
            }
        };
        let end_slots = face.end_slots.map(|slots| slot_on(side, slots));
        let first = state_in(end_slots[0]);
        let second = state_in(end_slots[1]);
        let total_mobility = first.mobility + second.mobility;
        let mean_potential = (first.potential * first.mobility + second.potential * second.mobility) / total_mobility;
        let threshold = DAMPING_THRESHOLD * total_mobility;

        // The addition, and its derivatives by φ̄ and by M.
        let mut addition = 0.0;
        let mut by_mean = 0.0;
        let mut by_total = 0.0;
        // The weight of the boundary pressures is counted with the first cell, with the opposite sign.
        let boundary_term = (end_slots[0], -face.dirichlet_weight);
        for (slot, weight) in corrections.weights(side).chain([boundary_term]) {
            let SlotState { potential, mobility } = state_in(slot);
            if mobility < threshold {
                let share = mobility / threshold;
                let undamped = weight * (potential - mean_potential);
                addition += (share - 1.0) * undamped;
                by_mean += (1.0 - share) * weight;
                by_total -= share * undamped / total_mobility;
                visit(SlotDerivatives { slot, by_pressure: (share - 1.0) * weight, by_mobility: undamped / threshold });
            }
        }
        if by_mean != 0.0 || by_total != 0.0 {
            for (slot, SlotState { potential, mobility }) in end_slots.into_iter().zip([first, second]) {
                visit(SlotDerivatives {
                    slot,
                    by_pressure: by_mean * mobility / total_mobility,
                    by_mobility: by_total + by_mean * (potential - mean_potential) / total_mobility,
                });
            }
        }
        addition
    }
}
