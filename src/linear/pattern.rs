//! Which nodes are coupled to which. Where i is coupled to j, so is j to i.

use std::ops::Range;

/// Stands for a node that has been left out.
pub(crate) const NONE: u32 = u32::MAX;

/// By rows, each in ascending order and with its diagonal entry.
#[derive(Default)]
pub(super) struct Pattern {
    pub columns: Vec<u32>,
    /// For each row, the positions of its first entry, of its diagonal, and of its end.
    rows: Vec<[u32; 3]>,
}

/// The positions of the entries of one row.
#[derive(Clone, Copy)]
pub(super) struct Row {
    start: usize,
    pub diagonal: usize,
    end: usize,
}

impl Row {
    pub fn all(self) -> Range<usize> {
        self.start..self.end
    }

    pub fn lower(self) -> Range<usize> {
        self.start..self.diagonal
    }

    pub fn upper(self) -> Range<usize> {
        self.diagonal + 1..self.end
    }
}

impl Pattern {
    pub fn clear(&mut self) {
        self.columns.clear();
        self.rows.clear();
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The position of the first column that is in no row yet.
    pub fn open_row(&self) -> usize {
        self.rows.last().map_or(0, |row| row[2] as usize)
    }

    /// Makes a row of the columns that were pushed since the last one.
    #[inline]
    pub fn end_row(&mut self) {
        let (start, row) = (self.open_row(), self.rows.len() as u32);
        let lower = self.columns[start..].iter().filter(|&&column| column < row).count();
        self.rows.push([start, start + lower, self.columns.len()].map(|position| position as u32));
    }

    #[inline]
    pub fn row(&self, row: usize) -> Row {
        let [start, diagonal, end] = self.rows[row].map(|position| position as usize);
        Row { start, diagonal, end }
    }

    #[inline]
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, Row)> {
        (0..self.len()).map(|row| (row, self.row(row)))
    }

    /// The column and the value at each of some positions.
    #[inline]
    pub fn entries<'a, T>(&'a self, values: &'a [T], positions: Range<usize>) -> impl Iterator<Item = (usize, &'a T)> {
        self.columns[positions.clone()].iter().map(|&column| column as usize).zip(&values[positions])
    }
}
