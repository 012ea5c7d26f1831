//! Residual and matrix of the solute.
//!
//! Through a face with the volume of water F and the conductance G for dispersion, `F c_up + max(G − |F|/2, 0) (c − c′)` passes.
//! That is the central difference wherever it keeps the concentrations within their bounds, and the least more diffusive flux that does elsewhere.

use super::{Opening, Reach, ScalarBalances};
use crate::linear::Block;
use crate::physics::{Inlet, InletConcentration};
use crate::solver::{InterfaceData, LargestResidual, Port, ResidualNorms};

/// Soil that is quite dry holds this much water for the solute, so that its concentration stays defined.
const LEAST_CONTENT: f64 = 1e-12;

/// The weights of the concentrations on the two sides in what leaves the first.
fn weights(outflow: f64, [own, other]: [f64; 2]) -> [f64; 2] {
    let conductance = if own.min(other) > 0.0 { own * other / (own + other) } else { 0.0 };
    // The share of the downstream side in the concentration on the face.
    let downstream = if conductance > 0.0 { conductance / if outflow > 0.0 { own } else { other } } else { 0.0 };
    let spread = (conductance - downstream * outflow.abs()).max(0.0);
    [outflow.max(0.0) + spread, outflow.min(0.0) - spread]
}

impl ScalarBalances {
    /// That for dispersion from the centre of a cell to a face, through which this volume of water leaves.
    fn conductance(&self, cell: usize, Reach { normal, distance }: Reach, outflow: f64) -> f64 {
        let (site, area) = (&self.sites[cell], normal.length());
        if area == 0.0 {
            return 0.0;
        }
        let (direction, flux) = (normal / area, self.water.fluxes[cell]);
        let flux = flux + direction * (outflow / (area * self.time_step.length) - flux.dot(direction));
        let spread =
            self.solute().materials[site.material as usize].spread(site, self.water.contents[cell][0], flux, direction);
        self.time_step.length * area * direction.dot(spread) / distance
    }

    /// Fills in the concentration and the conductance on this side of each cut face.
    pub(super) fn fill_interface_data(&self, outgoing: &mut [InterfaceData]) {
        for ((&(cell, reach), &outflow), signal) in self.cut.iter().zip(&self.water.cut).zip(outgoing) {
            let admittance = self.conductance(cell, reach, outflow);
            *signal = InterfaceData { trace: self.state[cell], admittance, ..InterfaceData::default() };
        }
    }

    pub(super) fn assemble_balances(&mut self, incoming: &[InterfaceData]) -> ResidualNorms {
        let scale = self.scale;
        self.system.matrix.data_mut().fill(0.0);
        self.system.right_side.fill(0.0);
        self.inflows.fill(0.0);
        // By cell, the sum of the sizes of its terms.
        let mut sizes = vec![0.0; self.sites.len()];
        for index in 0..self.water.inner.len() {
            let ([a, b], outflow) = self.water.inner[index];
            let [ahead, back] = [[a, b], [b, a]].map(|[row, column]| self.position(row, column));
            let [own, other] = weights(
                outflow,
                [self.conductance(a, self.reaches[ahead], outflow), self.conductance(b, self.reaches[back], -outflow)],
            );
            let parts = [own * self.state[a], other * self.state[b]];
            self.add(a, parts, own, &mut sizes);
            self.add(b, parts.map(|part| -part), -other, &mut sizes);
            self.system.matrix.data_mut()[ahead] += other;
            self.system.matrix.data_mut()[back] -= own;
        }
        for (index, &InterfaceData { trace: concentration, admittance: conductance, .. }) in incoming.iter().enumerate()
        {
            let ((cell, reach), outflow) = (self.cut[index], self.water.cut[index]);
            let [own, other] = weights(outflow, [self.conductance(cell, reach, outflow), conductance]);
            self.add(cell, [own * self.state[cell], other * concentration], own, &mut sizes);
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
        (0..self.openings.len()).for_each(|index| self.assemble_opening(index, &mut sizes));
        let mut norms = ResidualNorms::default();
        for cell in 0..self.sites.len() {
            let stored = self.assemble_cell(cell, &mut sizes) / scale;
            let (volume, residual, rounding) = (
                self.system.volumes[cell],
                self.system.right_side[cell] / scale,
                4.0 * f64::EPSILON * sizes[cell] / scale,
            );
            let own = ResidualNorms {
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
            };
            norms = norms.join(&own);
        }
        norms
    }

    fn position(&self, row: usize, column: usize) -> usize {
        Block::<1>::find(&self.system.matrix, row, column).position(&self.system.matrix, row)
    }

    /// Adds what leaves a cell or stays in it, in two parts, and its slope by the concentration there.
    fn add(&mut self, cell: usize, parts: [f64; 2], derivative: f64, sizes: &mut [f64]) {
        let diagonal = self.position(cell, cell);
        self.system.right_side[cell] -= parts[0] + parts[1];
        self.system.matrix.data_mut()[diagonal] += derivative;
        sizes[cell] += parts[0].abs() + parts[1].abs();
    }

    fn assemble_opening(&mut self, index: usize, sizes: &mut [f64]) {
        let ((Opening { cell, inlet, face }, value), outflow) = (self.openings[index], -self.water.inflows[index]);
        let [own, other] = match (self.solute().inlet_concentration(inlet), face) {
            (InletConcentration::Exact, _) if matches!(inlet, Inlet::Source(_)) => {
                [0.0, -self.time_step.length * self.system.volumes[cell]]
            }
            (InletConcentration::Held(_) | InletConcentration::Exact, Some(face)) => {
                // Water that leaves has the concentration of the face, as far as that keeps the bounds.
                let spread =
                    (self.conductance(cell, Reach::new(&self.sites[cell], &face), outflow) - outflow.max(0.0)).max(0.0);
                [outflow.max(0.0) + spread, outflow.min(0.0) - spread]
            }
            _ => [outflow.max(0.0), outflow.min(0.0)],
        };
        let parts = [own * self.state[cell], other * value];
        self.add(cell, parts, own, sizes);
        self.inflows[self.problem.account_of(inlet)] -= parts[0] + parts[1];
    }

    /// Storage, decay and reaction. Returns what the cell holds.
    fn assemble_cell(&mut self, cell: usize, sizes: &mut [f64]) -> f64 {
        let (solute, volume, concentration) = (self.solute(), self.system.volumes[cell], self.state[cell]);
        let (material, reaction) =
            (solute.materials[self.sites[cell].material as usize], solute.reaction_at(concentration));
        let accounts = [solute.decay_account, solute.reaction.as_ref().map(|(_, account)| *account)];
        let [capacity, old_capacity] =
            self.water.contents[cell].map(|content| content + material.sorption + LEAST_CONTENT);
        let (now, before) = (capacity * concentration, old_capacity * self.old[cell] + self.lead(cell));
        self.gains[cell] = now - before;
        self.add(cell, [volume * now, -volume * before], volume * capacity, sizes);
        let lost = [material.decay * now, reaction.value].map(|rate| self.time_step.length * volume * rate);
        let derivative = self.time_step.length * material.decay * capacity
            + self.reaction_l.unwrap_or(self.time_step.length * reaction.derivative).max(-0.9 * capacity);
        self.add(cell, lost, volume * derivative, sizes);
        for (account, lost) in accounts.into_iter().zip(lost) {
            account.into_iter().for_each(|account| self.inflows[account] -= lost);
        }
        volume * now
    }
}
