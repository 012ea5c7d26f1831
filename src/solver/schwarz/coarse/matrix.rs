//! Puts the rows of all ranks together into the finest matrix of the multigrid.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::rows::{CoarseRows, Neighbour};
use crate::linear::{GlobalRow, Multigrid, NONE};
use crate::parallel::{Message, World};
use crate::solver::schwarz::sweep::PortExchange;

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

impl CoarseRows<'_> {
    /// Chooses the nodes that get a shift, numbers them in `rows`, and hands their matrix to the `multigrid`.
    pub fn build_matrix(
        &self,
        world: &World,
        ports: &mut PortExchange,
        rows: &mut Vec<u32>,
        multigrid: &mut Multigrid,
    ) {
        let row_count = self.choose(ports, rows);
        let numbering = Numbering::new(world, self, rows, ports);
        let imported =
            if self.copies.is_in_use { self.send_to_first_copies(world, &numbering, ports) } else { Vec::new() };
        self.fill_matrix(world, &numbering, row_count, &imported, multigrid);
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
