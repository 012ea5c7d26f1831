//! The coarse level: a multigrid cycle for one *shift* at each node, which is a multiple of the constant mode there.
//!
//! A sweep carries information one subdomain far, and with incomplete factors only a few cells. The shifts make up for both. They
//! solve the sum of the balances at each node, which for two components is the first stage of the CPR method (Wallis 1983). Their
//! matrix spans the interfaces, so the cuts do not show in it. Nodes whose storage outweighs their conduction need no shift and
//! are left out.
//!
//! Where conduction outweighs the storage that ties two components together, each has smooth errors of its own, such as the pressure
//! of trapped air. GMRES makes up for that. A single sweep cannot, and so goes on to shift each component alone.
//!
//! The [joined copies](super::copies) of a node have one shift. Its row belongs to the first copy, and the others send their parts
//! of it there. Copies that are not joined have a shift each, and the `coarse_weights` of their ports tie them together.

mod matrix;
mod rows;
mod space;

pub(super) use space::CoarseSpace;

use super::copies::JoinedCopies;
use super::subdomain_solver::SubdomainSolver;
use super::sweep::PortExchange;
use crate::linear::{Multigrid, NONE};
use crate::parallel::World;
use crate::solver::{LocalSystem, Port};
use rows::CoarseRows;

#[derive(Default)]
pub(super) struct CoarseLevel {
    pub space: CoarseSpace,
    multigrid: Multigrid,
    /// Whether any node on any rank has a shift.
    pub is_needed: bool,
    /// By entry of the compact vectors: the correction that a unit shift makes, the coarse row of its node or [`NONE`], and whether
    /// its balance counts in that row.
    basis: Vec<f64>,
    rows: Vec<u32>,
    is_summed: Vec<bool>,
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
        copies: &JoinedCopies,
        ports: &mut PortExchange,
        level_is_free: bool,
    ) {
        self.basis.resize(solvers.last().map_or(0, |solver| solver.entries.end), 0.0);
        self.is_summed.resize(self.basis.len(), false);
        for (solver, system) in solvers.iter().zip(systems) {
            solver.for_each_entry(system, |entry, row| {
                self.basis[entry] = self.space.shift(system, row);
                self.is_summed[entry] = self.space.balances().contains(&system.component_of(row));
            });
        }
        copies.minimize(ports, &mut self.basis);
        ports.swap(solvers, &self.basis, |port, basis, _| [port.apply(port.conserved, basis), 0.0], || {});
        self.partner_derivatives.clear();
        self.partner_derivatives.extend(ports.received.iter().map(|[derivative, _]| derivative));

        let source = CoarseRows::new(self.space, systems, solvers, copies, &self.basis, &self.partner_derivatives);
        source.build_matrix(world, ports, &mut self.rows, &mut self.multigrid);
        self.is_needed = self.multigrid.prepare(world, level_is_free && self.space == CoarseSpace::Total) > 0;
    }

    /// Finds the shifts for a residual, and writes the `correction` that they make at the nodes. Of joined copies, only the first is
    /// read and corrected.
    pub fn solve(&mut self, world: &World, solvers: &[SubdomainSolver], residual: &[f64], correction: &mut [f64]) {
        let right_side = self.multigrid.right_side();
        right_side.fill(0.0);
        let mut add = |row: u32, amount: f64| {
            if let Some(sum) = right_side.get_mut(row as usize) {
                *sum += amount;
            }
        };
        for ((&row, &is_summed), &amount) in self.rows.iter().zip(&self.is_summed).zip(residual) {
            add(if is_summed { row } else { NONE }, amount);
        }
        for solver in solvers {
            for (port, _, entry) in solver.port_entries().filter(|(port, ..)| self.space.includes(port)) {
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
