//! The coarse level: a multigrid cycle for a shift of the pressures at each node.
//!
//! A sweep carries information one subdomain far, and with incomplete factors only a few cells. The shifts make up
//! for both. They balance the total volume of all phases at each node, which for two phases is the pressure stage of
//! Wallis (1983). Their matrix spans the interfaces, so the cuts do not show in it. Nodes whose storage outweighs
//! their conduction need no shift and are left out.

use super::local::Local;
use super::sweep::Reports;
use crate::discretization::LocalSystem;
use crate::linear::{GlobalRow, Multigrid, NONE, is_dominant};
use crate::parallel::World;

#[derive(Default)]
pub(super) struct CoarseLevel {
    multigrid: Multigrid,
    /// Whether any node on any rank has a shift.
    pub is_needed: bool,
    /// By entry of the short vectors: the correction that a unit shift makes, and the row of its node or [`NONE`].
    basis: Vec<f64>,
    rows: Vec<u32>,
    /// By port: the change of the partner's outflow per unit of its shift.
    partner_slopes: Vec<f64>,
}

impl CoarseLevel {
    /// `level_is_free` says that the equations leave a shift of all pressures open.
    pub fn assemble(
        &mut self,
        world: &World,
        (systems, locals): (&[&LocalSystem], &[Local]),
        reports: &mut Reports,
        level_is_free: bool,
    ) {
        self.basis.resize(locals.last().map_or(0, |local| local.entries.end), 0.0);
        for (local, system) in locals.iter().zip(systems) {
            local.each_entry(system, |entry, row| self.basis[entry] = *system.pressure_shift.get(row).unwrap_or(&0.0));
        }
        reports.swap(locals, &self.basis, |port, basis, _| [port.apply(port.conserved, basis), 0.0], || {});
        self.partner_slopes.clear();
        self.partner_slopes.extend(reports.received.iter().map(|report| report[0]));

        let count = self.choose_rows(systems, locals);
        for local in locals {
            for (port, number, _) in local.port_entries() {
                // A sleeping port sends zeros.
                let row = self.rows[local.entries.start + port.first_unknown];
                reports.sent[number] = [world.rank() as f64, f64::from(row.wrapping_add(1))];
            }
        }
        reports.exchange.swap(&reports.sent, &mut reports.received);
        let name = |[rank, row]: [f64; 2]| -> Option<GlobalRow> { Some([rank as u32, (row as u32).checked_sub(1)?]) };

        let matrix = self.multigrid.matrix();
        let partners = reports.received.iter().filter_map(|&report| name(report));
        matrix.begin(count as usize, partners.filter(|name| name[0] as usize != world.rank()));
        for (local, block) in locals.iter().zip(systems.iter().map(|system| system.block)) {
            let (basis, rows) = (&self.basis[local.entries.clone()], &self.rows[local.entries.clone()]);
            let mut ports = local.ports.iter().peekable();
            for (node, row) in
                (0..local.window.nodes.len()).map(|node| (node, rows[block * node])).filter(|(_, row)| *row != NONE)
            {
                let mut diagonal = 0.0;
                stable_couplings(local, node, basis, |other, value| match rows[block * other] {
                    _ if other == node => diagonal += value,
                    NONE => {}
                    column => matrix.add_new(column, value),
                });
                while ports.next_if(|(_, port)| port.first_unknown < block * node).is_some() {}
                while let Some((number, port)) = ports.next_if(|(_, port)| port.first_unknown == block * node) {
                    let value = -port.shares[1] * self.partner_slopes[*number];
                    diagonal += port.shares[0] * port.apply(port.conserved, basis) - port.apply(port.robin, basis)
                        + value.max(0.0);
                    if let Some(partner) = name(reports.received[*number]) {
                        matrix.add(matrix.column(world, partner), value.min(0.0));
                    }
                }
                matrix.add_new(row, diagonal);
                matrix.end_row();
            }
        }
        matrix.finish();
        self.is_needed = self.multigrid.prepare(world, level_is_free) > 0;
    }

    /// Numbers the nodes that need a shift, and returns their count.
    fn choose_rows(&mut self, systems: &[&LocalSystem], locals: &[Local]) -> u32 {
        self.rows.clear();
        self.rows.resize(self.basis.len(), NONE);
        let mut count = 0;
        for (local, block) in locals.iter().zip(systems.iter().map(|system| system.block)) {
            let (basis, mut ports) = (&self.basis[local.entries.clone()], local.ports.iter().peekable());
            for node in 0..local.window.nodes.len() {
                let (mut diagonal, mut others) = (0.0, 0.0);
                stable_couplings(local, node, basis, |other, value| {
                    diagonal += if other == node { value } else { 0.0 };
                    others += if other == node { 0.0 } else { (-value).max(0.0) };
                });
                while let Some((number, port)) = ports.next_if(|(_, port)| port.first_unknown == block * node) {
                    diagonal += port.shares[0] * port.apply(port.conserved, basis) - port.apply(port.robin, basis);
                    others += (port.shares[1] * self.partner_slopes[*number]).max(0.0);
                }
                if !is_dominant(diagonal, others) && others >= local.least_conduction * diagonal {
                    self.rows[local.entries.start + block * node..][..block].fill(count);
                    count += 1;
                }
            }
        }
        count
    }

    /// Finds the shifts for a residual. `correction` gets them with their Robin data, and `image` their left sides.
    pub fn correct(
        &mut self,
        world: &World,
        locals: &[Local],
        reports: &mut Reports,
        residual: &[f64],
        [correction, image]: [&mut [f64]; 2],
    ) {
        let sources = self.multigrid.right_side();
        sources.fill(0.0);
        let mut add =
            |row: u32, volume: f64| sources.get_mut(row as usize).into_iter().for_each(|source| *source += volume);
        self.rows.iter().zip(residual).for_each(|(&row, &volume)| add(row, volume));
        for local in locals {
            for (port, _, entry) in local.port_entries() {
                // What the two sides of a port disagree about belongs in their balances.
                add(self.rows[local.entries.start + port.row], -residual[entry] / (1.0 + port.reflection));
            }
        }
        let shifts = self.multigrid.solve(world);
        for ((entry, &row), basis) in correction.iter_mut().zip(&self.rows).zip(&self.basis) {
            *entry = basis * shifts.get(row as usize).unwrap_or(&0.0);
        }

        let multiply = || locals.iter().for_each(|local| local.apply(correction, image));
        reports.swap(
            locals,
            correction,
            |port, shifts, _| [port.apply(port.trace, shifts), port.apply(port.conserved, shifts)],
            multiply,
        );
        for local in locals {
            for (port, number, entry) in local.port_entries() {
                let ([_, ours], [trace, theirs]) = (reports.sent[number], reports.received[number]);
                let datum = port.shares[0] * ours
                    - port.shares[1] * theirs
                    - port.apply(port.robin, &correction[local.entries.clone()]);
                correction[entry] = datum;
                image[local.entries.start + port.row] += datum;
                image[entry] += datum + port.response([trace, theirs - ours]);
            }
        }
    }
}

/// Visits the couplings of a node. What is positive in one direction only, as with central differences, would make the
/// smoother blow up, and so comes as a further part of the diagonal.
#[inline]
fn stable_couplings(local: &Local, node: usize, basis: &[f64], mut visit: impl FnMut(usize, f64)) {
    local.excerpt.couplings(node, basis, |other, mut value| {
        if value > 0.0 && other != node {
            let mutual = local.excerpt.coupling([other, node], basis).max(0.0).min(value);
            visit(node, value - mutual);
            value = mutual;
        }
        visit(other, value);
    });
}
