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

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::coarse_space::CoarseSpace;
use super::copies::JoinedCopies;
use super::subdomain_solver::SubdomainSolver;
use super::sweep::PortExchange;
use crate::linear::{GlobalRow, Multigrid, NONE, is_diagonally_dominant};
use crate::parallel::{Message, World};
use crate::solver::{LocalSystem, Port};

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

/// What the rows of the coarse matrix are made from. A node is named by its first entry in the compact vectors.
struct CoarseRows<'a> {
    space: CoarseSpace,
    solvers: &'a [SubdomainSolver],
    /// The number of unknowns at a node, by subdomain.
    blocks: Vec<usize>,
    copies: &'a JoinedCopies,
    basis: &'a [f64],
    partner_derivatives: &'a [f64],
    /// By node, whether it has a positive coupling. Empty for finite volumes.
    has_positive_coupling: Vec<bool>,
}

/// What a node is coupled to.
#[derive(Clone, Copy)]
enum Neighbour {
    Itself,
    /// Another node of its subdomain.
    Node(usize),
    /// The partner of the port with this number.
    Partner(usize),
}

/// A part of an entry of the coarse matrix, on its way from a joined copy to the first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CoarseEntry {
    row: GlobalRow,
    column: GlobalRow,
    value: f64,
}

/// The coarse rows that this rank's nodes and ports refer to.
struct Numbering<'a> {
    rank: u32,
    /// By node, its own row or [`NONE`].
    rows: &'a [u32],
    /// By ascending node, the row of the first copy, for the other joined copies.
    adopted_rows: Vec<(usize, GlobalRow)>,
    /// By port, the rank of the partner and its row or [`NONE`].
    partners: Vec<GlobalRow>,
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
        let row_count = source.choose(ports, &mut self.rows);
        let numbering = Numbering::new(world, &source, &self.rows, ports);
        let imported =
            if copies.is_in_use { source.send_to_first_copies(world, &numbering, ports) } else { Vec::new() };
        source.fill_matrix(world, &numbering, row_count, &imported, &mut self.multigrid);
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

impl<'a> CoarseRows<'a> {
    fn new(
        space: CoarseSpace,
        systems: &[&LocalSystem],
        solvers: &'a [SubdomainSolver],
        copies: &'a JoinedCopies,
        basis: &'a [f64],
        partner_derivatives: &'a [f64],
    ) -> Self {
        let blocks = systems.iter().map(|system| system.block).collect();
        let mut has_positive_coupling = Vec::new();
        for (solver, system) in solvers.iter().zip(systems).filter(|(_, system)| system.has_copies) {
            has_positive_coupling.resize(solver.entries.end, false);
            for node in 0..solver.active.nodes.len() {
                let is_positive = &mut has_positive_coupling[solver.entries.start + system.block * node];
                let basis = &basis[solver.entries.clone()];
                solver.matrix.couplings(node, &space.balances(), basis, |other, value| {
                    *is_positive |= other != node && value > 0.0
                });
            }
        }
        Self { space, solvers, blocks, copies, basis, partner_derivatives, has_positive_coupling }
    }

    /// Visits each active node, with its row.
    #[inline]
    fn for_each_node(&self, mut visit: impl FnMut(usize, NodeRow)) {
        let has_balances = |(_, block): &(&SubdomainSolver, &usize)| **block > self.space.balances().start;
        for (solver, &block) in self.solvers.iter().zip(&self.blocks).filter(has_balances) {
            let mut later_ports = &solver.ports[..];
            for place in 0..solver.active.nodes.len() {
                let count = later_ports.iter().take_while(|(_, port)| port.first_unknown == block * place).count();
                let (ports, rest) = later_ports.split_at(count);
                later_ports = rest;
                visit(solver.entries.start + block * place, NodeRow { source: self, solver, block, place, ports });
            }
        }
    }

    /// Numbers the nodes that need a shift in `rows`, and returns their count.
    fn choose(&self, ports: &mut PortExchange, rows: &mut Vec<u32>) -> u32 {
        let mut diagonals = vec![0.0; self.basis.len()];
        let mut off_diagonals = vec![0.0; self.basis.len()];
        self.for_each_node(|node, row| {
            let mut diagonal = 0.0;
            let mut off_diagonal = 0.0;
            row.visit(|neighbour, value| match neighbour {
                Neighbour::Itself => diagonal += value,
                _ => off_diagonal += (-value).max(0.0),
            });
            diagonals[node] = diagonal;
            off_diagonals[node] = off_diagonal;
        });
        self.copies.sum(ports, &mut diagonals);
        self.copies.sum(ports, &mut off_diagonals);
        for joined in self.copies.ports().iter().filter(|joined| !joined.is_first_copy) {
            diagonals[joined.port.first_unknown] = 0.0;
        }

        rows.clear();
        rows.resize(self.basis.len(), NONE);
        let mut count = 0;
        self.for_each_node(|node, row| {
            if !is_diagonally_dominant(diagonals[node], off_diagonals[node]) {
                rows[node..][..row.block].fill(count);
                count += 1;
            }
        });
        count
    }

    /// Sends the parts of the rows that joined copies have to their first copies. Returns those for this rank, by ascending row.
    fn send_to_first_copies(&self, world: &World, numbering: &Numbering, ports: &mut PortExchange) -> Vec<CoarseEntry> {
        let mut by_rank = BTreeMap::<u32, Vec<CoarseEntry>>::new();
        let mut adopted_rows = numbering.adopted_rows.iter().peekable();
        self.for_each_node(|node, part| {
            if let Some(&(_, row)) = adopted_rows.next_if(|(copy, _)| *copy == node) {
                let entries = by_rank.entry(row[0]).or_default();
                part.visit(|neighbour, value| {
                    entries.extend(numbering.column(row, neighbour).map(|column| CoarseEntry { row, column, value }));
                });
            }
        });
        let mut imported = by_rank.remove(&numbering.rank).unwrap_or_default();

        // Each port tells its partner how many entries its rank has for the partner's.
        let partner_rank = |number: usize| numbering.partners[number][0];
        for joined in self.copies.ports() {
            ports.sent[joined.number] = [by_rank.get(&partner_rank(joined.number)).map_or(0, Vec::len) as f64, 0.0];
        }
        ports.exchange.swap(&ports.sent, &mut ports.received);
        let numbers = self.copies.ports().iter().map(|joined| joined.number);
        let mut counts: BTreeMap<u32, usize> =
            numbers.map(|number| (partner_rank(number), ports.received[number][0] as usize)).collect();
        counts.retain(|_, count| *count > 0);

        let message = |rank: u32, entries: &[CoarseEntry]| Message {
            rank: rank as usize,
            values: bytemuck::cast_slice(entries).to_vec(),
        };
        let outgoing: Vec<Message> = by_rank.iter().map(|(&rank, entries)| message(rank, entries)).collect();
        let mut incoming: Vec<Message> =
            counts.iter().map(|(&rank, &count)| message(rank, &vec![CoarseEntry::zeroed(); count])).collect();
        world.exchange(&outgoing, &mut incoming, || {});
        for message in &incoming {
            imported.extend_from_slice(bytemuck::cast_slice(&message.values));
        }
        imported.sort_by_key(|entry| entry.row);
        imported
    }

    /// Builds the finest matrix of the multigrid from this rank's rows and the entries `imported` for them.
    fn fill_matrix(
        &self,
        world: &World,
        numbering: &Numbering,
        row_count: u32,
        mut imported: &[CoarseEntry],
        multigrid: &mut Multigrid,
    ) {
        let matrix = multigrid.matrix();
        let adopted_rows = numbering.adopted_rows.iter().map(|&(_, row)| row);
        let columns =
            numbering.partners.iter().copied().chain(adopted_rows).chain(imported.iter().map(|entry| entry.column));
        matrix.begin(row_count as usize, columns.filter(|&[rank, row]| rank != numbering.rank && row != NONE));
        self.for_each_node(|node, part| {
            if numbering.rows[node] == NONE {
                return;
            }
            let row = [numbering.rank, numbering.rows[node]];
            let mut diagonal = 0.0;
            part.visit(|neighbour, value| match neighbour {
                Neighbour::Itself => diagonal += value,
                // Within a subdomain each neighbour comes once, and most nodes have no other.
                Neighbour::Node(other) if part.ports.is_empty() && numbering.rows[other] != NONE => {
                    matrix.add_new(numbering.rows[other], value);
                }
                _ => {
                    if let Some(column) = numbering.column(row, neighbour) {
                        matrix.add(matrix.column(world, column), value);
                    }
                }
            });
            matrix.add(numbering.rows[node], diagonal);
            while let [entry, rest @ ..] = imported
                && entry.row == row
            {
                matrix.add(matrix.column(world, entry.column), entry.value);
                imported = rest;
            }
            matrix.end_row();
        });
        matrix.finish();
    }
}

/// One subdomain's part of the coarse row of a node.
struct NodeRow<'a> {
    source: &'a CoarseRows<'a>,
    solver: &'a SubdomainSolver,
    block: usize,
    /// The node's place in the active set, and its ports with their numbers.
    place: usize,
    ports: &'a [(usize, Port)],
}

impl NodeRow<'_> {
    /// Visits the terms of the row. The flux of the coarse level takes the place of each Robin term.
    #[inline]
    fn visit(&self, mut visit: impl FnMut(Neighbour, f64)) {
        let CoarseRows { space, copies, partner_derivatives, .. } = self.source;
        let basis = &self.source.basis[self.solver.entries.clone()];
        self.solver.matrix.couplings(self.place, &space.balances(), basis, |other, value| {
            if other == self.place {
                return visit(Neighbour::Itself, value);
            }
            let node = self.solver.entries.start + self.block * other;
            let is_upwinded = self.source.has_positive_coupling.get(node) == Some(&true);
            let diffusion =
                if value > 0.0 || is_upwinded { self.stabilizing_diffusion(other, value, is_upwinded) } else { 0.0 };
            if diffusion > 0.0 {
                visit(Neighbour::Itself, diffusion);
            }
            visit(Neighbour::Node(node), value - diffusion);
        });
        for &(number, port) in self.ports.iter().filter(|(_, port)| space.includes(port)) {
            let robin = port.apply(port.robin, basis);
            if copies.joins_node_of(number) {
                visit(Neighbour::Itself, -robin);
            } else {
                let own = port.coarse_weights[0] * port.apply(port.conserved, basis);
                let coupling = -port.coarse_weights[1] * partner_derivatives[number];
                visit(Neighbour::Itself, own - robin + coupling.max(0.0));
                visit(Neighbour::Partner(number), coupling.min(0.0));
            }
        }
    }

    /// What moves to the diagonal from the coupling with this `value` to an `other` place of the active set.
    ///
    /// A coupling that is positive in one direction only, as with central differences, would make the smoother blow up. Taken off
    /// that direction alone, it leaves half of the advection. If it `is_upwinded`, it is taken off both, which leaves all.
    fn stabilizing_diffusion(&self, other: usize, value: f64, is_upwinded: bool) -> f64 {
        let basis = &self.source.basis[self.solver.entries.clone()];
        let reverse = self.solver.matrix.coupling([other, self.place], &self.source.space.balances(), basis);
        let largest = if is_upwinded { value.max(reverse) } else { value };
        largest.max(0.0) - value.min(reverse).max(0.0)
    }
}

impl<'a> Numbering<'a> {
    /// Tells each port's partner the rank and the coarse row of its node.
    fn new(world: &World, source: &CoarseRows, rows: &'a [u32], ports: &mut PortExchange) -> Self {
        for solver in source.solvers {
            for (port, number, _) in solver.port_entries() {
                // Rows travel raised by one, so that the zeros of an inactive port stand for none.
                let row = rows[solver.entries.start + port.first_unknown];
                ports.sent[number] = [world.rank() as f64, f64::from(row.wrapping_add(1))];
            }
        }
        ports.exchange.swap(&ports.sent, &mut ports.received);
        let partners: Vec<GlobalRow> =
            ports.received.iter().map(|&[rank, row]| [rank as u32, (row as u32).wrapping_sub(1)]).collect();

        let of_partners =
            source.copies.ports().iter().map(|joined| (joined.port.first_unknown, partners[joined.number]));
        let mut adopted_rows: Vec<_> = of_partners.filter(|&(_, [_, row])| row != NONE).collect();
        adopted_rows.dedup();
        Self { rank: world.rank() as u32, rows, adopted_rows, partners }
    }

    /// The column of a neighbour in this `row`, if it has a shift.
    #[inline]
    fn column(&self, row: GlobalRow, neighbour: Neighbour) -> Option<GlobalRow> {
        match neighbour {
            Neighbour::Itself => Some(row),
            Neighbour::Node(node) if self.rows[node] != NONE => Some([self.rank, self.rows[node]]),
            Neighbour::Node(node) => {
                let index = self.adopted_rows.binary_search_by_key(&node, |&(copy, _)| copy).ok()?;
                Some(self.adopted_rows[index].1)
            }
            Neighbour::Partner(number) => Some(self.partners[number]).filter(|&[_, row]| row != NONE),
        }
    }
}
