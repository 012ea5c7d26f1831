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
//! mobility between two sweeps is damped like any other error. Both errors vanish in the limit, λ may differ between the sides and
//! between iterations, and a face without conductance needs no care. ω = 0 is block Jacobi.

use std::f64::consts::FRAC_PI_2;

use super::Tpfa;
use super::assembly::Flux;
use crate::discretization::{Coupling, Port, Scheme, Signal};
use crate::model::{Dual, WETTING};

/// At |ω| = 1 an error would pass back and forth for ever.
const MOST_REFLECTION: f64 = 0.999;

impl<const N: usize> Tpfa<N> {
    /// Keeps the outflows that the local solve has used.
    pub(super) fn carry(&mut self, solution: &[f64]) {
        let (corrections, data) = solution.split_at(self.system.unknowns());
        for (index, &datum) in data.iter().enumerate() {
            let [_, change] = self.system.ports[index].report(corrections, datum);
            self.state[corrections.len() + index] = (self.port_flux(index).volume + change) / self.step;
        }
    }

    /// Each port sends its cell's pressure, mobility and admittance, and its outflow in the last solve.
    pub(super) fn signal(&self, scheme: &Scheme, outgoing: &mut [Signal]) {
        let cells_across = (self.grid.cells.len() as f64).powf((self.problem.dimension as f64).recip());
        let smoothest = (FRAC_PI_2 / cells_across).powi(2);
        let roughest = if self.problem.dimension == 1 { smoothest } else { 1.0 };
        for (index, (port, signal)) in self.grid.ports.iter().zip(outgoing).enumerate() {
            let phase = &self.phases[port.cell][port.phase];
            let admittance =
                (self.admittance(scheme, index, smoothest) * self.admittance(scheme, index, roughest)).sqrt();
            *signal =
                [phase.pressure.value, phase.mobility.value, admittance, self.state[self.system.unknowns() + index]];
        }
    }

    /// The volume that the cell behind a port, and the subdomain behind it, take up per pascal of its pressure, if
    /// all cells were like it and the pressure varied along the interface as a wave of squared number `wave` per cell.
    /// A Robin condition that offers the neighbour this admittance reflects nothing of such a wave.
    fn admittance(&self, scheme: &Scheme, port: usize, wave: f64) -> f64 {
        let port = &self.grid.ports[port];
        let phases = &self.phases[port.cell];
        let conductance = |phase: usize| 0.5 * self.step * port.own_transmissibility * phases[phase].mobility.value;
        let mut storage = self.grid.cells[port.cell].volume * phases[WETTING].content.slopes[0];
        if N == 2 && !scheme.linearization.decouples_phases() {
            // One phase is stored only as fast as the other can leave.
            storage = (storage.recip() + (wave * conductance(1 - port.phase)).recip()).recip();
        }
        let per_cell = storage + wave * conductance(port.phase);
        0.5 * per_cell + (per_cell * (0.25 * per_cell + conductance(port.phase))).sqrt()
    }

    pub(super) fn port_flux(&self, index: usize) -> Flux<N> {
        let (port, [pressure, mobility, ..]) = (&self.grid.ports[index], self.incoming[index]);
        let there = (Dual::constant(pressure), Dual::constant(mobility));
        self.flux(port.connection, port.phase, [self.phases[port.cell][port.phase].end(), there])
    }

    pub(super) fn assemble_ports(&mut self, scheme: &Scheme) {
        for index in 0..self.grid.ports.len() {
            let (port, flux) = (&self.grid.ports[index], self.port_flux(index));
            let (cell, phase, conductance) = (port.cell, port.phase, flux.transport[0].conductance);
            let [_, _, admittance, partner_outflow] = self.incoming[index];
            let reflection = match scheme.robin.map(|lambda| 0.5 * self.step * port.area * lambda) {
                _ if conductance == 0.0 => 0.0,
                Some(half) => (conductance - half) / (conductance + half),
                None => conductance / (conductance + admittance),
            };
            let reflection = reflection.clamp(-MOST_REFLECTION, MOST_REFLECTION);

            // Only conduction is reflected. What the flow carries out of the cell leaves in full.
            let trace = Dual { value: 0.0, slopes: flux.slopes[0] };
            let conducted = self.phases[cell][phase].pressure * conductance;
            let robin = (trace - conducted * reflection).slopes;
            self.add_outflow(cell, phase, flux.volume, robin, flux.transport[0]);
            self.system.ports[index] = Port {
                row: N * cell + phase,
                first_unknown: N * cell,
                trace: Port::coefficients(trace.slopes),
                robin: Port::coefficients(robin),
                own: Port::coefficients(((conducted - trace) * reflection).slopes),
                gain: 1.0 - reflection,
                reflection,
            };
            if scheme.coupling == Coupling::Ldd {
                let partner_error = self.step * partner_outflow + flux.volume;
                self.system.right_side[N * self.grid.cells.len() + index] = -reflection * partner_error;
            }
        }
    }
}
