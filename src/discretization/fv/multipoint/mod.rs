//! Assembles multi-point fluxes.

pub(super) mod fading;
pub(super) mod local_mobility;
pub(super) mod setup;
pub(super) mod stencil;

use super::FiniteVolumes;
use super::grid::Grid;
use crate::discretization::common::connection::Connection;
use crate::physics::{Dual, FluxCoefficients, FluxEnd, widen};
use crate::solver::Port;
use fading::FADING;

/// A face of a cell, for its push.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub cell: usize,
    pub push: usize,
    /// 0 if the cell is the first of the face.
    pub end: usize,
}

impl<const N: usize> FiniteVolumes<N> {
    pub(super) fn inner_reach(cell: usize, face: usize) -> Reach {
        Reach { cell, push: face, end: 0 }
    }

    pub(super) fn port_reach(&self, port: usize) -> Reach {
        let cut = &self.grid.ports[port];
        Reach { cell: cut.cell, push: self.grid.face_centres.len() + port, end: usize::from(!cut.is_first) }
    }

    pub(super) fn boundary_reach(&self, index: usize) -> Reach {
        Reach {
            cell: self.grid.boundary_faces[index].cell,
            push: self.grid.face_centres.len() + self.grid.ports.len() + index,
            end: 0,
        }
    }

    /// A connection between these two pressures, the cell's own first, with its push.
    #[inline]
    pub(super) fn pushed(
        &self,
        connection: Connection,
        reach @ Reach { cell, push, end }: Reach,
        phase: usize,
        pressures: [f64; 2],
    ) -> Connection {
        let Some(wide) = &self.grid.wide else { return connection };
        let pressure = |slot| match wide.slot(&self.balances.system.matrix, cell, slot, phase) {
            Ok(other) => self.points.phases[other][phase].pressure.value,
            Err(port) => self.incoming[port].pressure,
        };
        let density = self.step.density(phase, pressures);
        let faded = self.fade(wide, reach, (phase, density), |_, _| {}) * [1.0, -1.0][end];
        Connection {
            push: wide.phases[phase].value(push, end, (pressures[end], density), pressure) + faded,
            ..connection
        }
    }

    /// Enters the derivatives of a push on a face that has this conductance, and returns what they add to that.
    pub(super) fn add_push(&mut self, reach @ Reach { cell, push, end }: Reach, phase: usize, conductance: f64) -> f64 {
        let Some(wide) = &self.grid.wide else { return 0.0 };
        let mut derivatives: Vec<_> =
            wide.phases[phase].entries(push, end).map(|(slot, weight)| (slot, [weight, 0.0])).collect();
        self.fade(
            wide,
            reach,
            (phase, self.step.density(phase, [self.points.phases[cell][phase].pressure.value; 2])),
            |slot, by| derivatives.push((slot, by)),
        );
        let system = &mut self.balances.system;
        let start = system.matrix.indptr().outer_inds_sz(N * cell + phase).start;
        for (slot, [by_pressure, by_mobility]) in
            derivatives.into_iter().map(|(slot, by)| (slot, by.map(|by| by * conductance * [1.0, -1.0][end])))
        {
            match wide.slot(&system.matrix, cell, slot, phase) {
                Ok(other) => {
                    let state = &self.points.phases[other][phase];
                    crate::base::slices::add_multiple(
                        &mut system.matrix.data_mut()[start + N * slot..][..N],
                        1.0,
                        &(state.pressure * by_pressure + state.mobility * by_mobility).derivatives,
                    );
                }
                Err(port) => couple(&mut system.ports[port], by_pressure),
            }
        }
        let added = conductance * wide.phases[phase].list[push].spread;
        self.balances.coefficients[cell][phase].conductance += added;
        added
    }

    /// As `begin_row`. The signals must have arrived.
    pub(super) fn begin_wide_row(&mut self, cell: usize, phase: usize) {
        let Some(wide) = &self.grid.wide else { return };
        let (pushes, phases, ports) = (&wide.phases[phase], &self.points.phases[..], wide.ports.of(cell));
        let (row, mut scratch) =
            (Grid::<N>::row(&self.balances.system.matrix, cell), std::mem::take(&mut self.scratch));
        let width = row.len();
        // By slot: the pressure, and the derivative of the outflow by it.
        let (slots, couplings) = (&mut scratch.slots[..width + ports.len()], &mut scratch.couplings[..width]);
        slots
            .iter_mut()
            .zip(row.clone())
            .for_each(|(slot, (other, _))| *slot = [phases[other][phase].pressure.value, 0.0]);
        let shares = |port: &u32| self.grid.ports.get(*port as usize + phase).is_some_and(|port| port.phase == phase);
        slots[width..].iter_mut().zip(ports).for_each(|(slot, port)| {
            *slot = [if shares(port) { self.incoming[*port as usize + phase].pressure } else { 0.0 }, 0.0]
        });
        couplings.fill([0.0; N]);
        let mobilities = row
            .clone()
            .map(|(other, _)| phases[other][phase].mobility.value)
            .chain(ports.iter().filter(|port| shares(port)).map(|&port| self.incoming[port as usize + phase].mobility));
        let [least, most] = mobilities
            .map(f64::to_bits)
            .fold([u64::MAX, 0], |[least, most], bits| [least.min(bits), most.max(bits)])
            .map(f64::from_bits);
        let may_fade = least < 2.0 * FADING * most;

        let (mut outflow, mut coefficients) = (Dual::<N>::default(), FluxCoefficients::default());
        for (face, end) in wide.sides.of(cell).iter().map(|&side| (side as usize / 2, side as usize % 2)) {
            let other = wide.faces[face][1 - end] as usize;
            let ends: [FluxEnd<N>; 2] = [phases[cell][phase].end(), phases[other][phase].end()];
            let pressures = ends.map(|end| end.pressure.value);
            let density = self.step.density(phase, pressures);
            let mut push = pushes.value(face, end, (pressures[end], density), |slot| slots[slot][0]);
            scratch.faded.clear();
            if may_fade {
                push += [1.0, -1.0][end]
                    * self.fade(wide, Reach { cell, push: face, end }, (phase, density), |slot, by| {
                        scratch.faded.push((slot, by))
                    });
            }
            let connection = Connection { push, ..self.grid.connection([cell, other], face) };
            let flux = match self.grid.passages.get(face) {
                Some(passage) => {
                    self.flux(connection, &if end == 0 { *passage } else { passage.reversed() }, phase, ends)
                }
                None => self.step.flux(connection, phase, ends),
            };
            let conductance = flux.coefficients[0].conductance;
            let signed = if end == 0 { conductance } else { -conductance };
            pushes.entries(face, end).for_each(|(slot, weight)| slots[slot][1] += signed * weight);
            for &(slot, [by_pressure, by_mobility]) in &scratch.faded {
                slots[slot][1] += signed * by_pressure;
                if let Ok(other) = wide.slot(&self.balances.system.matrix, cell, slot, phase) {
                    crate::base::slices::add_multiple(
                        &mut couplings[slot],
                        signed * by_mobility,
                        &phases[other][phase].mobility.derivatives,
                    );
                }
            }
            outflow = outflow + Dual { value: flux.volume, derivatives: flux.derivatives[0] };
            coefficients += FluxCoefficients {
                conductance: conductance * (1.0 + pushes.list[face].spread),
                ..flux.coefficients[0]
            };
            crate::base::slices::add_multiple(
                &mut couplings[usize::from(wide.neighbour_slots[face][end])],
                1.0,
                &flux.derivatives[1],
            );
        }
        for ((coupling, slot), (other, _)) in couplings.iter_mut().zip(&*slots).zip(row) {
            crate::base::slices::add_multiple(coupling, slot[1], &phases[other][phase].pressure.derivatives);
        }
        for (port, slot) in ports.iter().zip(&slots[width..]).filter(|(port, _)| shares(port)) {
            let (port, trace) = (
                &mut self.balances.system.ports[*port as usize + phase],
                widen(phases[cell][phase].pressure.derivatives),
            );
            *port = Port { row: N * cell + phase, first_unknown: N * cell, trace, conserved: trace, ..Port::default() };
            couple(port, slot[1]);
        }
        self.balances.farthest[cell][phase] =
            slots.iter().map(|slot| slot[0].abs().to_bits()).max().map_or(0.0, f64::from_bits);
        self.start_row(cell, phase, couplings, outflow, coefficients);
        self.scratch = scratch;
    }
}

/// Makes the outflow through a port grow by so much per pascal of its partner's pressure.
fn couple(port: &mut Port, derivative: f64) {
    port.gain -= derivative;
    port.coarse_weights[1] = port.gain;
}
