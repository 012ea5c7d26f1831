//! Robin conditions on the faces of an interface that leave the solution that of the undivided grid.
//!
//! The flux across the interface is always linearised about the true values of both cells. In its local problem each side
//! replaces the other's pressure by a ghost value, whose equation is the Robin condition `F − λ p = g` on the mean pressure
//! p of cell and ghost; the other's mobility follows its owner. The ghost value is eliminated. With the conductance t of
//! the face and `μ = λ / 2t`, the flux `F` that a side uses then differs from the true one by
//!
//! ```text
//! e = −ω e′,     ω = (1 − μ) / (1 + μ)
//! ```
//!
//! where e′ is that error on the other side, and ω the *reflection*. The LDD scheme keeps `F` in the state, not e: that way a
//! change of mobility between two sweeps is damped like any other error. Both errors vanish in the limit, λ may differ between
//! the sides and between iterations, and a face without conductance needs no care. ω = 0 is block Jacobi.

use super::FiniteVolumes;
use super::fields::ReconstructedValues;
use super::grid::CellPort;
use crate::discretization::RobinData;
use crate::discretization::common::admittance::Waves;
use crate::discretization::common::connection::Flux;
use crate::physics::{Dual, FluxEnd, WETTING, pad_to_two_phases};
use crate::solver::{INTERFACE_FLUXES, InterfaceData, Jumps, Port};

/// At |ω| = 1 an error would pass back and forth for ever.
const MOST_REFLECTION: f64 = 0.999;
/// The share of the automatic ω that single sweeps with a coarse level take. Towards a soil that takes up little, as from clay to
/// dry sand, the full ω is near 1, and hands back the errors of the coarse level and of the incomplete factors undamped.
const SHARE_WITH_COARSE_LEVEL: f64 = 0.5;

/// The [`InterfaceData`] of finite volumes: one phase in the cell of a port.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct CellInterfaceData {
    pub pressure: f64,
    pub mobility: f64,
    /// The volume that the cell's subdomain takes up during the step per pascal [m³/Pa].
    admittance: f64,
    /// The rate at which the last local solve let the phase out through the port [m³/s].
    outflow: f64,
    pub reconstructed: ReconstructedValues,
}

impl From<InterfaceData> for CellInterfaceData {
    fn from(data: InterfaceData) -> Self {
        let [mobility, reconstructed @ ..] = data.extra;
        Self { pressure: data.trace, mobility, admittance: data.admittance, outflow: data.outflow, reconstructed }
    }
}

impl From<CellInterfaceData> for InterfaceData {
    fn from(data: CellInterfaceData) -> Self {
        let mut extra = [data.mobility; 5];
        extra[1..].copy_from_slice(&data.reconstructed);
        Self { trace: data.pressure, outflow: data.outflow, admittance: data.admittance, extra }
    }
}

impl<const N: usize> FiniteVolumes<N> {
    /// Enters in the state the flux F that the local solve with this `solution` has let out through each port.
    pub(super) fn store_interface_fluxes(&mut self, solution: &[f64]) {
        let (corrections, robin_data) = solution.split_at(self.balances.system.unknowns());
        let mut state = std::mem::take(&mut self.state);
        for (index, (outflow, &datum)) in state.block_mut(INTERFACE_FLUXES).iter_mut().zip(robin_data).enumerate() {
            let change = self.balances.system.ports[index].flux_change(corrections, datum);
            *outflow = (self.port_flux(index).volume + change) / self.step.length;
        }
        self.state = state;
    }

    pub(super) fn fill_interface_data(&self, outgoing: &mut [InterfaceData]) {
        let waves = Waves::new(self.points.sites.len(), self.problem.dimension);
        let outflows = self.state.block(INTERFACE_FLUXES);
        for ((port, outgoing), &outflow) in self.grid.ports.iter().zip(outgoing).zip(outflows) {
            let phase = &self.points.phases[port.cell][port.phase];
            let mut data = CellInterfaceData {
                pressure: phase.pressure.value,
                mobility: phase.mobility.value,
                ..CellInterfaceData::default()
            };
            if port.is_on_face() {
                data.admittance = self.admittance(port, waves);
                data.outflow = outflow;
                data.reconstructed = self.reconstructed_values(port.cell);
            }
            *outgoing = data.into();
        }
    }

    /// The admittance of this subdomain at the centre of a port's cell.
    #[inline]
    fn admittance(&self, port: &CellPort, waves: Waves) -> f64 {
        // A fixed cell takes up anything.
        if self.fixed.contains(port.cell) {
            return f64::INFINITY;
        }
        let phases = &self.points.phases[port.cell];
        let conductance =
            |phase: usize| 0.5 * self.step.length * port.half_transmissibility * phases[phase].mobility.value;
        let storage = self.points.volumes[port.cell] * phases[WETTING].content.derivatives[0];
        let couples_phases = N == 2 && !self.scheme.linearization.decouples_phases();
        let other_conductance = couples_phases.then(|| conductance(1 - port.phase));
        waves.mean(&self.scheme, storage, conductance(port.phase), other_conductance, |parts| {
            0.5 * parts.layer + parts.beyond_middle
        })
    }

    /// Takes the interface data of the partners, and invalidates the rows for which they have changed.
    pub(super) fn receive_interface_data(&mut self, incoming: &[InterfaceData]) {
        for ((port, partner), &data) in self.grid.ports.iter().zip(&mut self.partners).zip(incoming) {
            let data = CellInterfaceData::from(data);
            if std::mem::replace(partner, data) != data {
                self.tiles.invalidate_rows(port.cell);
            }
        }
    }

    /// The own cell and the partner's cell of the port with this index, as the ends of a flux.
    pub(super) fn port_ends(&self, index: usize) -> [FluxEnd<N>; 2] {
        let port = &self.grid.ports[index];
        let partner = &self.partners[index];
        [
            self.points.phases[port.cell][port.phase].end(),
            FluxEnd { pressure: Dual::constant(partner.pressure), mobility: Dual::constant(partner.mobility) },
        ]
    }

    /// The true flux out through the port with this index.
    pub(super) fn port_flux(&self, index: usize) -> Flux<N> {
        let port = &self.grid.ports[index];
        if !port.is_on_face() {
            return Flux::fixed(0.0);
        }
        let ends = self.port_ends(index);
        let pressures = ends.map(|end| end.pressure.value);
        let connection = self.corrected(port.connection, self.grid.port_side(index), port.phase, pressures);
        self.flux(connection, &port.geometry, port.phase, ends)
    }

    /// ω for a port whose face has this conductance t.
    #[inline]
    fn reflection(&self, port: &CellPort, conductance: f64, partner_admittance: f64) -> f64 {
        if conductance == 0.0 || partner_admittance == f64::INFINITY {
            return 0.0;
        }
        let reflection = match port.robin {
            Some(lambda) => {
                let half_robin = 0.5 * self.step.length * port.geometry.normal.length() * lambda;
                (conductance - half_robin) / (conductance + half_robin)
            }
            None => {
                let is_damped = self.scheme.coarse_level && self.scheme.robin_data == RobinData::Carried;
                let share = if is_damped { SHARE_WITH_COARSE_LEVEL } else { 1.0 };
                share * conductance / (conductance + partner_admittance)
            }
        };
        reflection.clamp(-MOST_REFLECTION, MOST_REFLECTION)
    }

    /// Adds the fluxes through the interfaces to the rows in assembly, and sets up their Robin conditions.
    pub(super) fn assemble_ports(&mut self) {
        for index in 0..self.grid.ports.len() {
            let port = &self.grid.ports[index];
            let CellPort { cell, phase, .. } = *port;
            if !self.tiles.is_in_assembly(cell) || !port.is_on_face() {
                continue;
            }
            let flux = self.port_flux(index);
            let partner = self.partners[index];
            let conductance = flux.coefficients[0].conductance;
            let reflection = self.reflection(port, conductance, partner.admittance);

            // Only conduction is reflected. The part of the flux that changes with the mobility leaves the cell in full.
            let trace = Dual { value: 0.0, derivatives: flux.derivatives[0] };
            let conducted = self.points.phases[cell][phase].pressure * conductance;
            let robin = (trace - conducted * reflection).derivatives;
            self.balances.add(cell, phase, flux.volume, robin);
            self.balances.coefficients[cell][phase] += flux.coefficients[0];
            self.balances.system.ports[index] = Port {
                row: N * cell + phase,
                first_unknown: N * cell,
                trace: pad_to_two_phases(trace.derivatives),
                robin: pad_to_two_phases(robin),
                own: pad_to_two_phases(((conducted - trace) * reflection).derivatives),
                conserved: pad_to_two_phases(trace.derivatives),
                coarse_weights: [1.0; 2],
                gain: 1.0 - reflection,
                reflection,
                // The flux across the interface has the true pressures of both cells, so there is no jump of pressure.
                jumps: Jumps { trace: 0.0, flux: self.step.length * partner.outflow + flux.volume },
            };
            if self.grid.multipoint.is_some() {
                self.add_correction_derivatives(self.grid.port_side(index), phase, conductance);
            }
        }
    }
}
