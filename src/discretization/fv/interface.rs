//! Robin conditions on a cut face that leave the solution that of the uncut grid.
//!
//! The flux across the cut is always linearised about the true values of both cells. In its local problem each side
//! replaces the other's pressure by a ghost, whose equation is the Robin condition `F − λ p = g` on the mean pressure
//! p of cell and ghost; the other's mobility follows its owner. The ghost is eliminated. With the conductance t of
//! the face and `μ = λ / 2t`, the flux `F` that a side uses then differs from the true one by
//!
//! ```text
//! e = −ω e′,     ω = (1 − μ) / (1 + μ)
//! ```
//!
//! where e′ is the same error on the other side. The LDD scheme keeps `F` in the state, not e: that way a change of
//! mobility between two sweeps is damped like any other error. Both errors vanish in the limit, λ may differ between
//! the sides and between iterations, and a face without conductance needs no care. ω = 0 is block Jacobi.

use super::FiniteVolumes;
use crate::discretization::Scheme;
use crate::discretization::common::admittance::Waves;
use crate::discretization::common::connection::Flux;
use crate::physics::{Dual, FluxEnd, WETTING, widen};
use crate::solver::{INTERFACE_FLUXES, InterfaceData, Jumps, Port};

/// At |ω| = 1 an error would pass back and forth for ever.
const MOST_REFLECTION: f64 = 0.999;

/// What a port says of its cell and its phase.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Message {
    pub pressure: f64,
    pub mobility: f64,
    admittance: f64,
    /// Its rate in the last local solve.
    outflow: f64,
    pub fitted: [f64; 4],
}

impl From<InterfaceData> for Message {
    fn from(InterfaceData { trace, outflow, admittance, extra: [mobility, fitted @ ..] }: InterfaceData) -> Self {
        Self { pressure: trace, mobility, admittance, outflow, fitted }
    }
}

impl From<Message> for InterfaceData {
    fn from(Message { pressure, mobility, admittance, outflow, fitted: [a, b, c, d] }: Message) -> Self {
        Self { trace: pressure, outflow, admittance, extra: [mobility, a, b, c, d] }
    }
}

impl<const N: usize> FiniteVolumes<N> {
    /// Keeps the outflows that the local solve has used.
    pub(super) fn carry(&mut self, solution: &[f64]) {
        let (corrections, robin_data) = solution.split_at(self.balances.system.unknowns());
        let mut state = std::mem::take(&mut self.state);
        for (index, (outflow, &datum)) in state.block_mut(INTERFACE_FLUXES).iter_mut().zip(robin_data).enumerate() {
            let change = self.balances.system.ports[index].flux_change(corrections, datum);
            *outflow = (self.port_flux(index).volume + change) / self.step.length;
        }
        self.state = state;
    }

    /// Fills in the [`Message`]s.
    pub(super) fn signal(&self, scheme: &Scheme, outgoing: &mut [InterfaceData]) {
        let waves = Waves::new(self.points.sites.len(), self.problem.dimension);
        let outflows = self.state.block(INTERFACE_FLUXES);
        for ((port, signal), &outflow) in self.grid.ports.iter().zip(outgoing).zip(outflows) {
            let phases = &self.points.phases[port.cell];
            let phase = &phases[port.phase];
            let message =
                Message { pressure: phase.pressure.value, mobility: phase.mobility.value, ..Message::default() };
            if port.side.is_none() {
                *signal = message.into();
                continue;
            }
            let conductance =
                |phase: usize| 0.5 * self.step.length * port.own_transmissibility * phases[phase].mobility.value;
            let storage = self.points.volumes[port.cell] * phases[WETTING].content.derivatives[0];
            let other = (N == 2 && !scheme.linearization.decouples_phases()).then(|| conductance(1 - port.phase));
            let admittance = waves.mean(scheme, storage, conductance(port.phase), other, |uptake| {
                0.5 * uptake.layer + uptake.beyond_middle
            });

            // A fixed cell takes up anything.
            let admittance = if self.fixed.has(port.cell) { f64::INFINITY } else { admittance };
            *signal = Message { admittance, outflow, fitted: self.fitted(port.cell), ..message }.into();
        }
    }

    pub(super) fn port_ends(&self, index: usize) -> [FluxEnd<N>; 2] {
        let (port, Message { pressure, mobility, .. }) = (&self.grid.ports[index], self.incoming[index]);
        [
            self.points.phases[port.cell][port.phase].end(),
            FluxEnd { pressure: Dual::constant(pressure), mobility: Dual::constant(mobility) },
        ]
    }

    pub(super) fn port_flux(&self, index: usize) -> Flux<N> {
        let port = &self.grid.ports[index];
        if port.side.is_none() {
            return Flux::fixed(0.0);
        }
        let ends = self.port_ends(index);
        self.flux(
            self.pushed(port.connection, self.port_reach(index), port.phase, ends.map(|end| end.pressure.value)),
            &port.passage,
            port.phase,
            ends,
        )
    }

    pub(super) fn assemble_ports(&mut self) {
        for index in 0..self.grid.ports.len() {
            let port = &self.grid.ports[index];
            if !self.tiles.is_begun(port.cell) || port.side.is_none() {
                continue;
            }
            let (flux, partner) = (self.port_flux(index), self.incoming[index]);
            let (cell, phase, conductance) = (port.cell, port.phase, flux.coefficients[0].conductance);
            let reflection =
                match port.robin.map(|lambda| 0.5 * self.step.length * port.passage.normal.length() * lambda) {
                    _ if conductance == 0.0 || partner.admittance == f64::INFINITY => 0.0,
                    Some(half) => (conductance - half) / (conductance + half),
                    None => conductance / (conductance + partner.admittance),
                };
            let reflection = reflection.clamp(-MOST_REFLECTION, MOST_REFLECTION);

            // Only conduction is reflected. What the flow carries out of the cell leaves in full.
            let trace = Dual { value: 0.0, derivatives: flux.derivatives[0] };
            let conducted = self.points.phases[cell][phase].pressure * conductance;
            let robin = (trace - conducted * reflection).derivatives;
            self.balances.add(cell, phase, flux.volume, robin);
            self.balances.coefficients[cell][phase] += flux.coefficients[0];
            let system = &mut self.balances.system;
            system.ports[index] = Port {
                row: N * cell + phase,
                first_unknown: N * cell,
                trace: widen(trace.derivatives),
                robin: widen(robin),
                own: widen(((conducted - trace) * reflection).derivatives),
                conserved: widen(trace.derivatives),
                coarse_weights: [1.0; 2],
                gain: 1.0 - reflection,
                reflection,
                // The flux across the cut has the true pressures of both cells, so there is no jump of pressure.
                jumps: Jumps { trace: 0.0, flux: self.step.length * partner.outflow + flux.volume },
            };
            self.add_push(self.port_reach(index), phase, conductance);
        }
    }
}
