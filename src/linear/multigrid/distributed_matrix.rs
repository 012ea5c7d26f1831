//! A scalar sparse matrix whose rows are distributed over the ranks.
//!
//! A rank's vectors hold its own entries, and then *ghosts*: copies of the entries on other ranks that its rows refer
//! to. The local columns of the matrix are numbered in the same way.

use std::ops::Range;

use crate::linear::NONE;
use crate::linear::pattern::SparsityPattern;
use crate::parallel::{Message, World};

/// A row of the whole matrix: `[rank that owns it, index on that rank]`.
pub(crate) type GlobalRow = [u32; 2];

/// This rank's rows of a structurally symmetric matrix.
///
/// To build it, call [`begin`](Self::begin), then [`add`](Self::add) and [`end_row`](Self::end_row) for one row after
/// the other, and then [`finish`](Self::finish).
#[derive(Default)]
pub(crate) struct DistributedMatrix {
    pub(super) pattern: SparsityPattern,
    pub(super) values: Vec<f64>,
    /// The rows of other ranks that the ghosts copy, ascending.
    pub(super) ghosts: Vec<GlobalRow>,
    local_rows: usize,
    /// For each neighbouring rank, the local rows of which it has ghosts.
    rows_to_send: Vec<Vec<u32>>,
    outgoing: Vec<Message>,
    incoming: Vec<Message>,
    /// While the matrix is built, the position of the latest entry in each column.
    latest_positions: Vec<u32>,
}

/// An entry in the column of a ghost. The order of the fields makes entries sort by ghost.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GhostEntry {
    ghost: GlobalRow,
    row: usize,
    position: usize,
}

impl GhostEntry {
    fn owner(&self) -> usize {
        self.ghost[0] as usize
    }
}

impl DistributedMatrix {
    /// Starts to build this rank's rows. `ghosts` lists the rows of other ranks that they may refer to, in any order.
    pub fn begin(&mut self, local_rows: usize, ghosts: impl Iterator<Item = GlobalRow>) {
        self.pattern.clear();
        self.values.clear();
        self.ghosts.clear();
        self.ghosts.extend(ghosts);
        self.ghosts.sort_unstable();
        self.ghosts.dedup();
        self.local_rows = local_rows;
        self.latest_positions.clear();
        self.latest_positions.resize(self.local_columns(), NONE);
    }

    /// The local column of a row that this rank owns or has listed as a ghost in [`begin`](Self::begin).
    pub fn column(&self, world: &World, row: GlobalRow) -> u32 {
        let [rank, index] = row;
        if rank as usize == world.rank() {
            index
        } else {
            (self.local_rows + self.ghosts.partition_point(|ghost| *ghost < row)) as u32
        }
    }

    /// Adds to an entry of the current row. Even a zero must be added, since the pattern has to be symmetric.
    #[inline]
    pub fn add(&mut self, column: u32, value: f64) {
        let current_row = self.pattern.open_row_start()..self.values.len();
        let position = &mut self.latest_positions[column as usize];
        if current_row.contains(&(*position as usize)) {
            self.values[*position as usize] += value;
        } else {
            *position = self.values.len() as u32;
            self.add_new(column, value);
        }
    }

    /// A quicker [`add`](Self::add) for a column that the current row gets only this once.
    #[inline]
    pub fn add_new(&mut self, column: u32, value: f64) {
        self.pattern.columns.push(column);
        self.values.push(value);
    }

    /// Sorts the current row by columns, and starts the next.
    #[inline]
    pub fn end_row(&mut self) {
        let start = self.pattern.open_row_start();
        let columns = &mut self.pattern.columns[start..];
        let values = &mut self.values[start..];
        // Insertion sort, since rows are short and nearly in order.
        for mut position in 1..columns.len() {
            while position > 0 && columns[position - 1] > columns[position] {
                columns.swap(position - 1, position);
                values.swap(position - 1, position);
                position -= 1;
            }
        }
        self.pattern.end_row();
    }

    /// Drops the ghosts that no row uses, and sets up the messages that update the others.
    ///
    /// This needs no communication: by symmetry, a neighbour has ghosts of exactly the rows that refer to its rows.
    pub fn finish(&mut self) {
        self.rows_to_send.clear();
        self.outgoing.clear();
        self.incoming.clear();
        if self.ghosts.is_empty() {
            return;
        }
        let entries = self.sorted_ghost_entries();
        self.ghosts.clear();
        for entries_of_rank in entries.chunk_by(|a, b| a.owner() == b.owner()) {
            self.add_neighbour(entries_of_rank);
        }
    }

    fn sorted_ghost_entries(&self) -> Vec<GhostEntry> {
        let mut entries = Vec::new();
        for (row, positions) in self.pattern.rows() {
            // Ghosts have the highest columns, so they stand at the end of a row.
            for position in positions.upper().rev() {
                let column = self.pattern.columns[position] as usize;
                let Some(ghost) = column.checked_sub(self.local_rows) else { break };
                entries.push(GhostEntry { ghost: self.ghosts[ghost], row, position });
            }
        }
        entries.sort_unstable();
        entries
    }

    /// Numbers the ghosts that the sorted `entries` of one neighbouring rank use, and adds the messages for that rank.
    fn add_neighbour(&mut self, entries: &[GhostEntry]) {
        let rank = entries[0].owner();
        let first_ghost = self.ghosts.len();
        for entries_of_ghost in entries.chunk_by(|a, b| a.ghost == b.ghost) {
            let column = self.local_columns() as u32;
            for entry in entries_of_ghost {
                self.pattern.columns[entry.position] = column;
            }
            self.ghosts.push(entries_of_ghost[0].ghost);
        }
        let mut rows: Vec<u32> = entries.iter().map(|entry| entry.row as u32).collect();
        rows.sort_unstable();
        rows.dedup();
        self.outgoing.push(Message { rank, values: vec![0.0; rows.len()] });
        self.incoming.push(Message { rank, values: vec![0.0; self.ghosts.len() - first_ghost] });
        self.rows_to_send.push(rows);
    }

    /// The number of rows that this rank owns.
    pub(super) fn local_rows(&self) -> usize {
        self.local_rows
    }

    /// The length of a vector with its ghosts.
    pub(super) fn local_columns(&self) -> usize {
        self.local_rows + self.ghosts.len()
    }

    /// The local column and the value of each entry in a row.
    #[inline]
    pub(super) fn row_entries(&self, row: usize) -> impl Iterator<Item = (usize, &f64)> {
        self.pattern.entries(&self.values, self.pattern.row(row).all())
    }

    /// The halo exchange: copies the owners' values into the ghosts of a vector.
    pub(super) fn update_ghosts(&mut self, world: &World, vector: &mut [f64]) {
        if self.ghosts.is_empty() {
            return;
        }
        for (message, rows) in self.outgoing.iter_mut().zip(&self.rows_to_send) {
            for (value, &row) in message.values.iter_mut().zip(rows) {
                *value = vector[row as usize];
            }
        }
        world.exchange(&self.outgoing, &mut self.incoming, || {});
        let received = self.incoming.iter().flat_map(|message| &message.values);
        for (ghost, value) in vector[self.local_rows..].iter_mut().zip(received) {
            *ghost = *value;
        }
    }

    /// `Σ_j a_ij v_j` over the entries of one row that lie in a range of positions.
    #[inline]
    pub(super) fn partial_product(&self, positions: Range<usize>, vector: &[f64]) -> f64 {
        self.pattern.entries(&self.values, positions).map(|(column, value)| value * vector[column]).sum()
    }
}
