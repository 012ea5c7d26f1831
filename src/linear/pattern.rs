//! A sparsity pattern in compressed sparse row (CSR) format that is built row by row and knows its diagonal.
//!
//! The *position* of an entry is its index in the list of columns, and in any list of values that goes with it.

use std::ops::Range;

/// In place of an index, marks a node or a row that has been left out.
pub(crate) const NONE: u32 = u32::MAX;

/// Every row has its diagonal entry. The pattern of a matrix is symmetric: where (i, j) is an entry, so is (j, i).
#[derive(Default)]
pub(super) struct SparsityPattern {
    /// The column of each entry, row after row, and ascending within a row.
    pub columns: Vec<u32>,
    rows: Vec<RowPositions>,
}

/// The positions of the entries of one row.
#[derive(Clone, Copy)]
pub(super) struct RowPositions {
    start: u32,
    diagonal: u32,
    end: u32,
}

impl RowPositions {
    #[inline]
    pub fn diagonal(self) -> usize {
        self.diagonal as usize
    }

    #[inline]
    pub fn all(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The entries to the left of the diagonal.
    #[inline]
    pub fn lower(self) -> Range<usize> {
        self.start as usize..self.diagonal()
    }

    /// The entries to the right of the diagonal.
    #[inline]
    pub fn upper(self) -> Range<usize> {
        self.diagonal() + 1..self.end as usize
    }
}

impl SparsityPattern {
    pub fn clear(&mut self) {
        self.columns.clear();
        self.rows.clear();
    }

    /// The position at which the row under construction begins.
    pub fn open_row_start(&self) -> usize {
        self.rows.last().map_or(0, |row| row.end as usize)
    }

    /// Makes a row of the columns that have been pushed since the end of the last row.
    #[inline]
    pub fn end_row(&mut self) {
        let row = self.rows.len() as u32;
        let start = self.open_row_start();
        let lower_entries = self.columns[start..].iter().filter(|&&column| column < row).count();
        self.rows.push(RowPositions {
            start: start as u32,
            diagonal: (start + lower_entries) as u32,
            end: self.columns.len() as u32,
        });
    }

    #[inline]
    pub fn row(&self, row: usize) -> RowPositions {
        self.rows[row]
    }

    /// The index and the positions of each row.
    #[inline]
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, RowPositions)> {
        (0..self.rows.len()).map(|row| (row, self.row(row)))
    }

    /// The column and the value of each entry in a range of positions.
    #[inline]
    pub fn entries<'a, T>(&'a self, values: &'a [T], positions: Range<usize>) -> impl Iterator<Item = (usize, &'a T)> {
        self.columns[positions.clone()].iter().map(|&column| column as usize).zip(&values[positions])
    }
}
