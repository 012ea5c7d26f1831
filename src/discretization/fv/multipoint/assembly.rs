//! Evaluates the multi-point corrections, and adds their derivatives to the Jacobian and to the ports.

use std::ops::Range;

use super::damping::{DAMPING_THRESHOLD, SlotDerivatives};
use super::{FaceSide, MultipointStencils, SlotContent};
use crate::base::slices::add_multiple;
use crate::discretization::common::connection::Connection;
use crate::discretization::fv::FiniteVolumes;
use crate::discretization::fv::grid::Grid;
use crate::physics::{Dual, FluxCoefficients, PointFlux, pad_to_two_phases};
use crate::solver::Port;

/// Room for the assembly of one row.
#[derive(Default)]
pub(in crate::discretization::fv) struct StencilWorkspace {
    slots: Vec<SlotPressure>,
    derivatives: Vec<SlotDerivatives>,
}

#[derive(Clone, Copy, Default)]
struct SlotPressure {
    value: f64,
    /// The derivative by this pressure of what the corrections add to the outflow of the row's cell.
    derivative: f64,
}

impl StencilWorkspace {
    /// `longest_row` is the most own cells in any row of the matrix.
    pub fn new<const N: usize>(grid: &Grid<N>, longest_row: usize) -> Self {
        let Some(stencils) = &grid.multipoint else { return Self::default() };
        let cells = 0..grid.geopotential_drops.len();
        let most_halo_slots = cells.map(|cell| stencils.halo_ports.of(cell).len()).max().unwrap_or_default();
        Self { slots: vec![SlotPressure::default(); longest_row + most_halo_slots], derivatives: Vec::new() }
    }
}

impl<const N: usize> FiniteVolumes<N> {
    /// A two-point `connection` with its multi-point correction, if the grid has any. `pressures` are those at its ends, the
    /// cell on this `side` first.
    #[inline]
    pub(in crate::discretization::fv) fn corrected(
        &self,
        connection: Connection,
        side: FaceSide,
        phase: usize,
        pressures: [f64; 2],
    ) -> Connection {
        let Some(stencils) = &self.grid.multipoint else { return connection };
        let pressure_in = |slot| match stencils.slot_content(&self.balances.system.matrix, side.cell, slot, phase) {
            SlotContent::OwnCell(cell) => self.points.phases[cell][phase].pressure.value,
            SlotContent::Port(port) => self.partners[port].pressure,
        };
        let density = self.step.density(phase, pressures);
        let damping = self.damping(stencils, side, phase, density, |_| {}) * side.sign();
        let correction = stencils.corrections[phase].value(side, pressures[side.end], density, pressure_in) + damping;
        Connection { correction, ..connection }
    }

    /// Adds the derivatives of the correction on a port or a boundary face that has this `conductance`. Returns what the
    /// correction adds to the conductance of the cell.
    pub(in crate::discretization::fv) fn add_correction_derivatives(
        &mut self,
        side: FaceSide,
        phase: usize,
        conductance: f64,
    ) -> f64 {
        let Some(stencils) = &self.grid.multipoint else { return 0.0 };
        let corrections = &stencils.corrections[phase];
        let cell = side.cell;

        let mut derivatives = std::mem::take(&mut self.stencil_workspace.derivatives);
        derivatives.clear();
        let undamped = corrections.weights(side);
        derivatives.extend(undamped.map(|(slot, weight)| SlotDerivatives {
            slot,
            by_pressure: weight,
            by_mobility: 0.0,
        }));
        let density = self.step.density(phase, [self.points.phases[cell][phase].pressure.value; 2]);
        self.damping(stencils, side, phase, density, |of_slot| derivatives.push(of_slot));

        let system = &mut self.balances.system;
        let row_start = system.matrix.indptr().outer_inds_sz(N * cell + phase).start;
        let signed_conductance = conductance * side.sign();
        for &SlotDerivatives { slot, by_pressure, by_mobility } in &derivatives {
            let by_pressure = by_pressure * signed_conductance;
            let by_mobility = by_mobility * signed_conductance;
            match stencils.slot_content(&system.matrix, cell, slot, phase) {
                SlotContent::OwnCell(other) => {
                    let state = &self.points.phases[other][phase];
                    let outflow = state.pressure * by_pressure + state.mobility * by_mobility;
                    add_multiple(&mut system.matrix.data_mut()[row_start + N * slot..][..N], 1.0, &outflow.derivatives);
                }
                SlotContent::Port(port) => add_partner_derivative(&mut system.ports[port], by_pressure),
            }
        }
        self.stencil_workspace.derivatives = derivatives;

        let added_conductance = conductance * corrections.faces[side.face].absolute_weight;
        self.balances.coefficients[cell][phase].conductance += added_conductance;
        added_conductance
    }

    /// Overwrites the rows of some cells with the fluxes through their inner faces. The interface data must have arrived.
    pub(in crate::discretization::fv) fn begin_multipoint_rows(&mut self, cells: Range<usize>) {
        let mut blocks = std::mem::take(&mut self.row_blocks);
        let mut workspace = std::mem::take(&mut self.stencil_workspace);
        for cell in cells {
            for phase in 0..N {
                self.begin_multipoint_row(cell, phase, &mut blocks, &mut workspace);
            }
        }
        self.row_blocks = blocks;
        self.stencil_workspace = workspace;
    }

    fn begin_multipoint_row(
        &mut self,
        cell: usize,
        phase: usize,
        blocks: &mut [[f64; N]],
        workspace: &mut StencilWorkspace,
    ) {
        let Some(stencils) = &self.grid.multipoint else { return };
        let phases = &self.points.phases[..];
        let row = Grid::<N>::row(&self.balances.system.matrix, cell);
        let own_slots = row.len();
        let halo_ports = stencils.halo_ports.of(cell);
        let slots = &mut workspace.slots[..own_slots + halo_ports.len()];
        let blocks = &mut blocks[..own_slots];
        blocks.fill([0.0; N]);

        let may_damp = self.gather_pressures(cell, phase, halo_ports, slots);
        let damping_derivatives = may_damp.then_some(&mut workspace.derivatives);
        let outflow = self.sum_inner_fluxes(stencils, cell, phase, slots, blocks, damping_derivatives);

        // The derivatives by the pressures of own cells go into the matrix, and those by the pressures of halo cells to the ports.
        for ((block, slot), (other, _)) in blocks.iter_mut().zip(&*slots).zip(row) {
            add_multiple(block, slot.derivative, &phases[other][phase].pressure.derivatives);
        }
        for (&wetting_port, slot) in halo_ports.iter().zip(&slots[own_slots..]) {
            let Some(index) = self.port_of_phase(wetting_port, phase) else { continue };
            let trace = pad_to_two_phases(phases[cell][phase].pressure.derivatives);
            let port = &mut self.balances.system.ports[index];
            *port = Port { row: N * cell + phase, first_unknown: N * cell, trace, conserved: trace, ..Port::default() };
            add_partner_derivative(port, slot.derivative);
        }
        // Numbers without a sign are ordered as their bits are, which compare faster.
        let largest_pressure = slots.iter().map(|slot| slot.value.abs().to_bits()).max().map_or(0.0, f64::from_bits);
        self.balances.largest_stencil_pressures[cell][phase] = largest_pressure;
        self.overwrite_row(cell, phase, blocks, outflow);
    }

    /// The port of a phase towards a halo cell, given that of the wetting phase. Absent if the halo cell lacks the phase.
    #[inline]
    fn port_of_phase(&self, wetting_port: u32, phase: usize) -> Option<usize> {
        let index = wetting_port as usize + phase;
        self.grid.ports.get(index).is_some_and(|port| port.phase == phase).then_some(index)
    }

    /// Fills the `slots` of a cell with their pressures. Returns whether their mobilities differ so much that any may be damped.
    #[inline]
    fn gather_pressures(&self, cell: usize, phase: usize, halo_ports: &[u32], slots: &mut [SlotPressure]) -> bool {
        // Numbers without a sign are ordered as their bits are, which compare faster.
        let mut least_mobility = u64::MAX;
        let mut most_mobility = 0;
        let mut fill = |slot: &mut SlotPressure, pressure: f64, mobility: f64| {
            *slot = SlotPressure { value: pressure, derivative: 0.0 };
            least_mobility = least_mobility.min(mobility.to_bits());
            most_mobility = most_mobility.max(mobility.to_bits());
        };
        let row = Grid::<N>::row(&self.balances.system.matrix, cell);
        let (own_slots, halo_slots) = slots.split_at_mut(row.len());
        for (slot, (other, _)) in own_slots.iter_mut().zip(row) {
            let state = &self.points.phases[other][phase];
            fill(slot, state.pressure.value, state.mobility.value);
        }
        for (slot, &wetting_port) in halo_slots.iter_mut().zip(halo_ports) {
            match self.port_of_phase(wetting_port, phase) {
                Some(port) => fill(slot, self.partners[port].pressure, self.partners[port].mobility),
                None => *slot = SlotPressure::default(),
            }
        }
        f64::from_bits(least_mobility) < 2.0 * DAMPING_THRESHOLD * f64::from_bits(most_mobility)
    }

    /// The outflow of a cell through its inner faces. The derivatives of the corrections by pressures are added to the `slots`,
    /// and the other derivatives by the unknowns of the row to its `blocks`. Without room for `damping_derivatives`, nothing
    /// is damped.
    #[inline]
    fn sum_inner_fluxes(
        &self,
        stencils: &MultipointStencils<N>,
        cell: usize,
        phase: usize,
        slots: &mut [SlotPressure],
        blocks: &mut [[f64; N]],
        mut damping_derivatives: Option<&mut Vec<SlotDerivatives>>,
    ) -> PointFlux<N> {
        let corrections = &stencils.corrections[phase];
        let phases = &self.points.phases[..];
        let mut outflow = PointFlux::<N>::default();
        for &packed_side in stencils.inner_sides.of(cell) {
            let face = packed_side as usize / 2;
            let end = packed_side as usize % 2;
            let side = FaceSide { cell, face, end };
            let other = stencils.faces[face][1 - end] as usize;
            let ends = [phases[cell][phase].end(), phases[other][phase].end()];
            let pressures = ends.map(|end| end.pressure.value);
            let density = self.step.density(phase, pressures);

            let mut correction = corrections.value(side, pressures[end], density, |slot| slots[slot].value);
            if let Some(derivatives) = &mut damping_derivatives {
                derivatives.clear();
                correction +=
                    side.sign() * self.damping(stencils, side, phase, density, |of_slot| derivatives.push(of_slot));
            }
            let connection = Connection { correction, ..self.grid.connection([cell, other], face) };
            let flux = match self.grid.advection_faces.get(face) {
                Some(geometry) if end == 0 => self.flux(connection, geometry, phase, ends),
                Some(geometry) => self.flux(connection, &geometry.reversed(), phase, ends),
                None => self.step.flux(connection, phase, ends),
            };

            let conductance = flux.coefficients[0].conductance;
            let signed_conductance = if end == 0 { conductance } else { -conductance };
            for (slot, weight) in corrections.weights(side) {
                slots[slot].derivative += signed_conductance * weight;
            }
            if let Some(derivatives) = &damping_derivatives {
                for &SlotDerivatives { slot, by_pressure, by_mobility } in derivatives.iter() {
                    slots[slot].derivative += signed_conductance * by_pressure;
                    if let SlotContent::OwnCell(damped) =
                        stencils.slot_content(&self.balances.system.matrix, cell, slot, phase)
                    {
                        let mobility = &phases[damped][phase].mobility;
                        add_multiple(&mut blocks[slot], signed_conductance * by_mobility, &mobility.derivatives);
                    }
                }
            }
            outflow.volume = outflow.volume + Dual { value: flux.volume, derivatives: flux.derivatives[0] };
            outflow.coefficients += FluxCoefficients {
                conductance: conductance * (1.0 + corrections.faces[face].absolute_weight),
                ..flux.coefficients[0]
            };
            let other_slot = usize::from(stencils.neighbour_slots[face][end]);
            add_multiple(&mut blocks[other_slot], 1.0, &flux.derivatives[1]);
        }
        outflow
    }
}

/// Makes the outflow through a port grow by this `derivative` per pascal of its partner's pressure.
fn add_partner_derivative(port: &mut Port, derivative: f64) {
    port.gain -= derivative;
    port.coarse_weights[1] = port.gain;
}
