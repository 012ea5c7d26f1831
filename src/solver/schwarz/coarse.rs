//! The coarse level: a multigrid cycle for one *shift* at each node, which is a multiple of the constant mode there.
//!
//! A sweep carries information one subdomain far, and with incomplete factors only a few cells. The shifts make up for both. They
//! solve the sum of the balances at each node, which for two components is the first stage of the CPR method (Wallis 1983). Their
//! matrix spans the interfaces, so the cuts do not show in it. Nodes whose storage outweighs their conduction need no shift and
//! are left out.

use super::subdomain_solver::SubdomainSolver;
use super::sweep::PortExchange;
use crate::linear::{GlobalRow, Multigrid, NONE, is_diagonally_dominant};
use crate::parallel::World;
use crate::solver::{LocalSystem, Port};

#[derive(Default)]
pub(super) struct CoarseLevel {
    multigrid: Multigrid,
    /// Whether any node on any rank has a shift.
    pub is_needed: bool,
    /// By entry of the compact vectors: the correction that a unit shift makes, and the coarse row of its node or [`NONE`].
    basis: Vec<f64>,
    rows: Vec<u32>,
    /// By port: the change of the partner's outflow per unit of the partner's shift.
    partner_derivatives: Vec<f64>,
}

impl CoarseLevel {
    /// `level_is_free` says that the equations leave a shift of all nodes together open.
    pub fn assemble(
        &mut self,
        world: &World,
        systems: &[&LocalSystem],
        solvers: &[SubdomainSolver],
        ports: &mut PortExchange,
        level_is_free: bool,
    ) {
        self.basis.resize(solvers.last().map_or(0, |solver| solver.entries.end), 0.0);
        for (solver, system) in solvers.iter().zip(systems) {
            // The entries of the ports come after the rows of the matrix, and get no correction.
            solver.for_each_entry(system, |entry, row| {
                self.basis[entry] = *system.constant_mode.get(row).unwrap_or(&0.0)
            });
        }
        ports.swap(solvers, &self.basis, |port, basis, _| [port.apply(port.conserved, basis), 0.0], || {});
        self.partner_derivatives.clear();
        self.partner_derivatives.extend(ports.received.iter().map(|[derivative, _]| derivative));

        let row_count = self.choose_rows(systems, solvers);
        self.exchange_rows(world, solvers, ports);
        let partners = ports.received.iter().filter_map(|&message| partner_row(message));
        self.multigrid.matrix().begin(row_count as usize, partners.filter(|[rank, _]| *rank as usize != world.rank()));
        for (solver, system) in solvers.iter().zip(systems) {
            self.add_rows(world, solver, system.block, &ports.received);
        }
        self.multigrid.matrix().finish();
        self.is_needed = self.multigrid.prepare(world, level_is_free) > 0;
    }

    /// Numbers the nodes that need a shift, and returns their count.
    fn choose_rows(&mut self, systems: &[&LocalSystem], solvers: &[SubdomainSolver]) -> u32 {
        self.rows.clear();
        self.rows.resize(self.basis.len(), NONE);
        let mut count = 0;
        for (solver, block) in solvers.iter().zip(systems.iter().map(|system| system.block)) {
            let basis = &self.basis[solver.entries.clone()];
            let mut ports = solver.ports.iter().peekable();
            for node in 0..solver.active.nodes.len() {
                let mut diagonal = 0.0;
                let mut off_diagonal = 0.0;
                stable_couplings(solver, node, basis, |other, value| {
                    diagonal += if other == node { value } else { 0.0 };
                    off_diagonal += if other == node { 0.0 } else { (-value).max(0.0) };
                });
                while let Some((number, port)) = ports.next_if(|(_, port)| port.first_unknown == block * node) {
                    diagonal += port_diagonal(port, basis);
                    off_diagonal += (port.coarse_weights[1] * self.partner_derivatives[*number]).max(0.0);
                }
                if !is_diagonally_dominant(diagonal, off_diagonal) {
                    self.rows[solver.entries.start + block * node..][..block].fill(count);
                    count += 1;
                }
            }
        }
        count
    }

    /// Tells each port's partner the rank and the coarse row of its node; see [`partner_row`].
    fn exchange_rows(&self, world: &World, solvers: &[SubdomainSolver], ports: &mut PortExchange) {
        for solver in solvers {
            for (port, number, _) in solver.port_entries() {
                let row = self.rows[solver.entries.start + port.first_unknown];
                ports.sent[number] = [world.rank() as f64, f64::from(row.wrapping_add(1))];
            }
        }
        ports.exchange.swap(&ports.sent, &mut ports.received);
    }

    /// Adds the coarse rows of one subdomain, whose ports have `received` those of their partners.
    fn add_rows(&mut self, world: &World, solver: &SubdomainSolver, block: usize, received: &[[f64; 2]]) {
        let matrix = self.multigrid.matrix();
        let basis = &self.basis[solver.entries.clone()];
        let rows = &self.rows[solver.entries.clone()];
        let mut ports = solver.ports.iter().peekable();
        for node in (0..solver.active.nodes.len()).filter(|node| rows[block * node] != NONE) {
            let mut diagonal = 0.0;
            stable_couplings(solver, node, basis, |other, value| match rows[block * other] {
                _ if other == node => diagonal += value,
                NONE => {}
                column => matrix.add_new(column, value),
            });
            // The ports of the nodes without a shift are passed over.
            while ports.next_if(|(_, port)| port.first_unknown < block * node).is_some() {}
            while let Some((number, port)) = ports.next_if(|(_, port)| port.first_unknown == block * node) {
                let value = -port.coarse_weights[1] * self.partner_derivatives[*number];
                diagonal += port_diagonal(port, basis) + value.max(0.0);
                if let Some(partner) = partner_row(received[*number]) {
                    matrix.add(matrix.column(world, partner), value.min(0.0));
                }
            }
            matrix.add_new(rows[block * node], diagonal);
            matrix.end_row();
        }
    }

    /// Finds the shifts for a residual, and writes the `correction` that they make at the nodes.
    pub fn solve(&mut self, world: &World, solvers: &[SubdomainSolver], residual: &[f64], correction: &mut [f64]) {
        let right_side = self.multigrid.right_side();
        right_side.fill(0.0);
        let mut add = |row: u32, amount: f64| {
            if let Some(sum) = right_side.get_mut(row as usize) {
                *sum += amount;
            }
        };
        for (&row, &amount) in self.rows.iter().zip(residual) {
            add(row, amount);
        }
        for solver in solvers {
            for (port, _, entry) in solver.port_entries() {
                // What the two sides of a port disagree about belongs in their balances.
                add(self.rows[solver.entries.start + port.row], -residual[entry] / (1.0 + port.reflection));
            }
        }
        let shifts = self.multigrid.solve(world);
        for ((entry, &row), basis) in correction.iter_mut().zip(&self.rows).zip(&self.basis) {
            *entry = basis * shifts.get(row as usize).unwrap_or(&0.0);
        }
    }

    /// Gives a coarse `correction` the Robin data of the fluxes that it assumes, and writes its product with the matrix to `image`.
    pub fn add_robin_data(
        solvers: &[SubdomainSolver],
        ports: &mut PortExchange,
        correction: &mut [f64],
        image: &mut [f64],
    ) {
        let message =
            |port: &Port, shifts: &[f64], _| [port.apply(port.trace, shifts), port.apply(port.conserved, shifts)];
        ports.swap(solvers, correction, message, || {
            for solver in solvers {
                solver.multiply(correction, image);
            }
        });
        for solver in solvers {
            for (port, number, entry) in solver.port_entries() {
                let [_, ours] = ports.sent[number];
                let [trace, theirs] = ports.received[number];
                let flux = port.coarse_weights[0] * ours - port.coarse_weights[1] * theirs;
                let datum = flux - port.apply(port.robin, &correction[solver.entries.clone()]);
                correction[entry] = datum;
                image[solver.entries.start + port.row] += datum;
                image[entry] += datum + port.partner_term([trace, theirs - ours]);
            }
        }
    }
}

/// The coarse row of a port's partner. Rows travel raised by one, so that the zeros of an inactive port stand for none.
fn partner_row([rank, row]: [f64; 2]) -> Option<GlobalRow> {
    Some([rank as u32, (row as u32).checked_sub(1)?])
}

/// What a port adds to the diagonal of its coarse row: the flux of the coarse level takes the place of the Robin term.
fn port_diagonal(port: &Port, basis: &[f64]) -> f64 {
    port.coarse_weights[0] * port.apply(port.conserved, basis) - port.apply(port.robin, basis)
}

/// Visits the couplings of a node. What is positive in one direction only, as with central differences, would make the
/// smoother blow up, and so comes as a further part of the diagonal.
#[inline]
fn stable_couplings(solver: &SubdomainSolver, node: usize, basis: &[f64], mut visit: impl FnMut(usize, f64)) {
    solver.matrix.couplings(node, basis, |other, mut value| {
        if value > 0.0 && other != node {
            let mutual = solver.matrix.coupling([other, node], basis).max(0.0).min(value);
            visit(node, value - mutual);
            value = mutual;
        }
        visit(other, value);
    });
}
