//! Keeps cells in which a phase can hardly move out of its multi-point fluxes.
//!
//! The suction in dry soil, or the pressure at which absent air would enter, can differ from that at a face by any amount
//! and says nothing of the flow there. So the potential φ of such a cell counts as `φ̄ + λ (φ − φ̄)`, where φ̄ is that of the
//! face's own cells, weighted by their mobilities, and λ falls with the mobility. A smooth solution on a fine mesh has λ = 1.

use super::Reach;
use super::stencil::Wide;
use crate::discretization::fv::FiniteVolumes;
use crate::discretization::fv::interface::Message;

/// The share of the summed mobilities at a face below which a cell fades.
pub(in crate::discretization::fv) const FADING: f64 = 0.005;

impl<const N: usize> FiniteVolumes<N> {
    /// What fading adds to a push, out of the first cell of its face. Also visits its slopes by the pressure and by the mobility in each slot.
    pub(in crate::discretization::fv) fn fade(
        &self,
        wide: &Wide<N>,
        Reach { cell, push, end }: Reach,
        (phase, density): (usize, f64),
        mut visit: impl FnMut(usize, [f64; 2]),
    ) -> f64 {
        let (pushes, own) = (&wide.phases[phase], &wide.phases[phase].list[push]);
        if own.spread == 0.0 || wide.origin.is_some() {
            return 0.0;
        }
        let seen = |slot| match wide.slot(&self.balances.system.matrix, cell, slot, phase) {
            Ok(other) => {
                let state = &self.points.phases[other][phase];
                [state.pressure.value - density * self.grid.depths[other], state.mobility.value]
            }
            Err(port) => {
                let (Message { pressure, mobility, .. }, fall) =
                    (self.incoming[port], self.grid.ports[port].connection.fall);
                [pressure - density * (self.grid.depths[cell] + fall), mobility]
            }
        };
        let ends = own.ends.map(|slots| usize::from(slots[end])).map(|slot| (slot, seen(slot)));
        let total = ends[0].1[1] + ends[1].1[1];
        let mean = ends.iter().map(|(_, [potential, mobility])| potential * mobility).sum::<f64>() / total;
        // Beside the correction: its slopes by that mean, and by that total.
        let (mut correction, mut by_mean, mut by_total) = (0.0, 0.0, 0.0);
        for (slot, weight) in pushes.entries(push, end).chain([(ends[0].0, -own.held)]) {
            let [potential, mobility] = seen(slot);
            if mobility < FADING * total {
                let (share, excess) = (mobility / (FADING * total), weight * (potential - mean));
                (correction, by_mean, by_total) = (
                    correction + (share - 1.0) * excess,
                    by_mean + (1.0 - share) * weight,
                    by_total - share * excess / total,
                );
                visit(slot, [(share - 1.0) * weight, excess / (FADING * total)]);
            }
        }
        for (slot, [potential, mobility]) in ends.into_iter().filter(|_| by_mean != 0.0 || by_total != 0.0) {
            visit(slot, [by_mean * mobility / total, by_total + by_mean * (potential - mean) / total]);
        }
        correction
    }
}
