//! The residual and the Jacobian of the solute.
//!
//! Through a face with the volume of water F and the conductance G for dispersion, `F c_up + max(G − |F|/2, 0) (c − c′)` passes.
//! This flux is the central difference wherever it keeps the concentrations within their bounds, and elsewhere the least diffusive flux
//! that does.

use super::{CellInlet, FaceOffset, ScalarBalances, matrix_position};
use crate::discretization::common::balances::ROUNDING;
use crate::physics::{Inlet, InletConcentration};
use crate::solver::{InterfaceData, LargestResidual, Port, ResidualNorms};

/// Soil that is quite dry holds this much water for the solute, so that its concentration stays defined.
const LEAST_CONTENT: f64 = 1e-12;
/// The derivative of a reaction may cancel no more than this share of the storage on the diagonal.
const MOST_CANCELLED_STORAGE: f64 = 0.9;

/// The weights of the concentrations on the two sides of a face in the solute that leaves the first, given the `outflow` of
/// water and the conductances for dispersion of the two half cells.
fn face_weights(outflow: f64, own: f64, other: f64) -> [f64; 2] {
    let conductance = if own.min(other) > 0.0 { own * other / (own + other) } else { 0.0 };
    // The share of the downstream side in the concentration on the face.
    let upstream_conductance = if outflow > 0.0 { own } else { other };
    let downstream_share = if conductance > 0.0 { conductance / upstream_conductance } else { 0.0 };
    upwind_weights(outflow, conductance - downstream_share * outflow.abs())
}

/// The weights of upwind advection, and of dispersion with this conductance unless it is negative.
fn upwind_weights(outflow: f64, conductance: f64) -> [f64; 2] {
    let conductance = conductance.max(0.0);
    [outflow.max(0.0) + conductance, outflow.min(0.0) - conductance]
}

impl ScalarBalances {
    /// The conductance for dispersion [m³] from the centre of a cell to a face, through which this volume of water leaves.
    fn half_conductance(&self, cell: usize, face: FaceOffset, outflow: f64) -> f64 {
        let site = &self.sites[cell];
        let area = face.normal.length();
        if area == 0.0 {
            return 0.0;
        }
        let direction = face.normal / area;
        // The velocity on the face is that of the cell, but with the normal component that the face really has.
        let cell_velocity = self.water.velocities[cell];
        let normal_velocity = outflow / (area * self.time_step.length);
        let velocity = cell_velocity + direction * (normal_velocity - cell_velocity.dot(direction));
        let material = &self.solute().materials[site.material as usize];
        let dispersion = material.dispersion_times(site, self.water.contents[cell].current, velocity, direction);
        self.time_step.length * area * direction.dot(dispersion) / face.distance
    }

    /// Fills in the concentration and the half conductance on this side of each interface face.
    pub(super) fn fill_interface_data(&self, outgoing: &mut [InterfaceData]) {
        let faces = self.interface_faces.iter().zip(&self.water.interface_outflows);
        for ((&(cell, face), &outflow), data) in faces.zip(outgoing) {
            let admittance = self.half_conductance(cell, face, outflow);
            *data = InterfaceData { trace: self.state[cell], admittance, ..InterfaceData::default() };
        }
    }

    /// Assembles the local system, and returns its residual norms.
    pub(super) fn assemble_balances(&mut self, incoming: &[InterfaceData]) -> ResidualNorms {
        self.system.matrix.data_mut().fill(0.0);
        self.system.right_side.fill(0.0);
        self.account_inflows.fill(0.0);
        self.term_magnitudes.fill(0.0);
        for index in 0..self.water.inner_fluxes.len() {
            self.assemble_inner_face(index);
        }
        for (index, partner) in incoming.iter().enumerate() {
            self.assemble_port(index, partner);
        }
        for index in 0..self.inlets.len() {
            self.assemble_inlet(index);
        }
        let mut norms = ResidualNorms::default();
        for cell in 0..self.sites.len() {
            let stored = self.assemble_cell(cell);
            norms = norms.join(&self.cell_norms(cell, stored));
        }
        norms
    }

    /// Adds two amounts that leave a cell or are stored in it, and the derivative of their sum by the concentration there.
    fn add(&mut self, cell: usize, amounts: [f64; 2], derivative: f64) {
        let diagonal = matrix_position(&self.system.matrix, cell, cell);
        self.system.right_side[cell] -= amounts[0] + amounts[1];
        self.system.matrix.data_mut()[diagonal] += derivative;
        self.term_magnitudes[cell] += amounts[0].abs() + amounts[1].abs();
    }

    fn assemble_inner_face(&mut self, index: usize) {
        let ([a, b], outflow) = self.water.inner_fluxes[index];
        let a_to_b = matrix_position(&self.system.matrix, a, b);
        let b_to_a = matrix_position(&self.system.matrix, b, a);
        let [weight_a, weight_b] = face_weights(
            outflow,
            self.half_conductance(a, self.inner_faces[a_to_b], outflow),
            self.half_conductance(b, self.inner_faces[b_to_a], -outflow),
        );
        let amounts = [weight_a * self.state[a], weight_b * self.state[b]];
        self.add(a, amounts, weight_a);
        self.add(b, amounts.map(|amount| -amount), -weight_b);
        self.system.matrix.data_mut()[a_to_b] += weight_b;
        self.system.matrix.data_mut()[b_to_a] -= weight_a;
    }

    fn assemble_port(&mut self, index: usize, partner: &InterfaceData) {
        let (cell, face) = self.interface_faces[index];
        let outflow = self.water.interface_outflows[index];
        let [own, other] = face_weights(outflow, self.half_conductance(cell, face, outflow), partner.admittance);
        self.add(cell, [own * self.state[cell], other * partner.trace], own);
        let trace = [own, 0.0];
        self.system.ports[index] = Port {
            row: cell,
            first_unknown: cell,
            trace,
            robin: trace,
            conserved: trace,
            coarse_weights: [1.0; 2],
            gain: 1.0,
            ..Port::default()
        };
    }

    fn assemble_inlet(&mut self, index: usize) {
        let CellInlet { cell, inlet, face } = self.inlets[index];
        let outflow = -self.water.inlet_inflows[index];
        // The weights of the cell's concentration and of the inlet's value.
        let [own, other] = match (self.solute().inlet_concentration(inlet), face) {
            (InletConcentration::Exact, _) if matches!(inlet, Inlet::Source(_)) => {
                [0.0, -self.time_step.length * self.system.volumes[cell]]
            }
            (InletConcentration::Held(_) | InletConcentration::Exact, Some(face)) => {
                // Water that leaves has the concentration of the face, as far as that keeps the bounds.
                let conductance = self.half_conductance(cell, FaceOffset::new(&self.sites[cell], &face), outflow);
                upwind_weights(outflow, conductance - outflow.max(0.0))
            }
            _ => [outflow.max(0.0), outflow.min(0.0)],
        };
        let amounts = [own * self.state[cell], other * self.inlet_values[index]];
        self.add(cell, amounts, own);
        self.account_inflows[self.problem.account_of(inlet)] -= amounts[0] + amounts[1];
    }

    /// Adds storage, decay and reaction. Returns the amount that the cell holds.
    fn assemble_cell(&mut self, cell: usize) -> f64 {
        let solute = self.solute();
        let material = solute.materials[self.sites[cell].material as usize];
        let decay_account = solute.decay_account;
        let reaction_account = solute.reaction.as_ref().map(|(_, account)| *account);
        let concentration = self.state[cell];
        let reaction = solute.reaction_at(concentration);
        let volume = self.system.volumes[cell];
        let step = self.time_step.length;

        // Amounts per volume of soil, dissolved and sorbed together.
        let contents = self.water.contents[cell];
        let capacity = contents.current + material.sorption + LEAST_CONTENT;
        let old_capacity = contents.old + material.sorption + LEAST_CONTENT;
        let stored = capacity * concentration;
        let old_stored = old_capacity * self.old_state[cell] + self.explicit_gain(cell);
        self.gains[cell] = stored - old_stored;
        self.add(cell, [volume * stored, -volume * old_stored], volume * capacity);

        let decayed = step * volume * (material.decay * stored);
        let reacted = step * volume * reaction.value;
        let reaction_derivative =
            self.reaction_l.unwrap_or(step * reaction.derivative).max(-MOST_CANCELLED_STORAGE * capacity);
        self.add(cell, [decayed, reacted], volume * (step * material.decay * capacity + reaction_derivative));
        if let Some(account) = decay_account {
            self.account_inflows[account] -= decayed;
        }
        if let Some(account) = reaction_account {
            self.account_inflows[account] -= reacted;
        }
        volume * stored
    }

    /// The norms of the finished balance of a cell that holds the amount `stored`, in units of the scale.
    fn cell_norms(&self, cell: usize, stored: f64) -> ResidualNorms {
        let volume = self.system.volumes[cell];
        let stored = stored / self.scale;
        let residual = self.system.right_side[cell] / self.scale;
        let rounding = ROUNDING * self.term_magnitudes[cell] / self.scale;
        ResidualNorms {
            squares: (residual / volume).powi(2),
            largest: LargestResidual {
                size: (residual.abs() - rounding).max(0.0) / volume,
                point: self.sites[cell].point,
                ..LargestResidual::default()
            },
            imbalance: [residual, 0.0],
            rounding: [rounding, 0.0],
            stored: [stored, 0.0],
            absolute_stored: [stored.abs(), 0.0],
            level_stiffness: 1.0,
        }
    }
}
