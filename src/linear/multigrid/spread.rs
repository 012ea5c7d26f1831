//! A scalar matrix whose rows are spread over the ranks.
//!
//! A rank's vectors hold its own entries, and then *ghosts*: copies of the entries elsewhere that its rows refer to.

use std::ops::Range;

use crate::linear::NONE;
use crate::linear::pattern::Pattern;
use crate::parallel::{Message, World};

/// A row of the whole matrix: its rank, and its place there.
pub(crate) type GlobalRow = [u32; 2];

#[derive(Default)]
pub(crate) struct Spread {
    pub(super) pattern: Pattern,
    pub(super) values: Vec<f64>,
    /// Ascending.
    pub(super) ghosts: Vec<GlobalRow>,
    /// For each neighbouring rank, the rows that are its ghosts.
    wanted: Vec<Vec<u32>>,
    outgoing: Vec<Message>,
    incoming: Vec<Message>,
    /// While it is built: its rows, and the last position that each column was given.
    rows: usize,
    positions: Vec<u32>,
}

impl Spread {
    /// Starts to build this rank's rows, which may refer to these rows of the others.
    pub fn begin(&mut self, rows: usize, ghosts: impl Iterator<Item = GlobalRow>) {
        self.pattern.clear();
        self.values.clear();
        self.ghosts.clear();
        self.ghosts.extend(ghosts);
        self.ghosts.sort_unstable();
        self.ghosts.dedup();
        self.rows = rows;
        self.positions.clear();
        self.positions.resize(rows + self.ghosts.len(), NONE);
    }

    /// The column of a row that is this rank's own, or was named at the beginning.
    pub fn column(&self, world: &World, name: GlobalRow) -> u32 {
        match name {
            [rank, place] if rank as usize == world.rank() => place,
            _ => (self.rows + self.ghosts.partition_point(|ghost| *ghost < name)) as u32,
        }
    }

    /// Adds to the open row. An entry must be added even if it is zero, since the pattern has to be symmetric.
    #[inline]
    pub fn add(&mut self, column: u32, value: f64) {
        let (open, position) = (self.pattern.open_row(), &mut self.positions[column as usize]);
        if (open..self.values.len()).contains(&(*position as usize)) {
            self.values[*position as usize] += value;
        } else {
            *position = self.values.len() as u32;
            self.add_new(column, value);
        }
    }

    /// As [`add`](Self::add), for a column that the open row gets only this once.
    #[inline]
    pub fn add_new(&mut self, column: u32, value: f64) {
        self.pattern.columns.push(column);
        self.values.push(value);
    }

    #[inline]
    pub fn end_row(&mut self) {
        let open = self.pattern.open_row();
        let (columns, values) = (&mut self.pattern.columns[open..], &mut self.values[open..]);
        // Rows are short and nearly in order.
        for mut position in 1..columns.len() {
            while position > 0 && columns[position - 1] > columns[position] {
                columns.swap(position - 1, position);
                values.swap(position - 1, position);
                position -= 1;
            }
        }
        self.pattern.end_row();
    }

    /// Drops the ghosts that no row uses. Since the pattern is symmetric, the others tell what the neighbours need.
    pub fn finish(&mut self) {
        self.wanted.clear();
        self.outgoing.clear();
        self.incoming.clear();
        if self.ghosts.is_empty() {
            return;
        }
        let mut uses = Vec::new();
        for (row, positions) in self.pattern.rows() {
            let foreign = positions.upper().rev().map_while(|position| {
                Some((self.ghosts[(self.pattern.columns[position] as usize).checked_sub(self.rows)?], row, position))
            });
            uses.extend(foreign);
        }
        uses.sort_unstable();
        self.ghosts.clear();
        for uses in uses.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let (rank, first) = (uses[0].0[0] as usize, self.ghosts.len());
            for uses in uses.chunk_by(|a, b| a.0 == b.0) {
                let column = (self.rows + self.ghosts.len()) as u32;
                uses.iter().for_each(|&(.., position)| self.pattern.columns[position] = column);
                self.ghosts.push(uses[0].0);
            }
            let mut wanted: Vec<u32> = uses.iter().map(|&(_, row, _)| row as u32).collect();
            wanted.sort_unstable();
            wanted.dedup();
            self.outgoing.push(Message { rank, values: vec![0.0; wanted.len()] });
            self.incoming.push(Message { rank, values: vec![0.0; self.ghosts.len() - first] });
            self.wanted.push(wanted);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.rows
    }

    /// The length of a vector with its ghosts.
    pub(super) fn width(&self) -> usize {
        self.rows + self.ghosts.len()
    }

    /// Brings the ghosts of a vector up to date.
    pub(super) fn share(&mut self, world: &World, vector: &mut [f64]) {
        if self.ghosts.is_empty() {
            return;
        }
        for (message, rows) in self.outgoing.iter_mut().zip(&self.wanted) {
            message.values.iter_mut().zip(rows).for_each(|(value, &row)| *value = vector[row as usize]);
        }
        world.exchange(&self.outgoing, &mut self.incoming, || {});
        let arrived = self.incoming.iter().flat_map(|message| &message.values);
        vector[self.rows..].iter_mut().zip(arrived).for_each(|(ghost, value)| *ghost = *value);
    }

    /// The product of some entries of a row with a vector.
    #[inline]
    pub(super) fn sum(&self, positions: Range<usize>, vector: &[f64]) -> f64 {
        self.pattern.entries(&self.values, positions).map(|(column, value)| value * vector[column]).sum()
    }
}
