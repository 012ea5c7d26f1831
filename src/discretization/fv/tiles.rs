//! Tracks which parts of a subdomain have changed, so that the others need no new assembly.
//!
//! A *tile* is a run of consecutive cells, which the order of the cells makes a compact patch. The result is the same
//! to the last bit as if all tiles were assembled.

use std::ops::Range;

use crate::solver::ResidualNorms;

const CELLS_PER_TILE: usize = 32;

pub(super) struct Tiles {
    cell_count: usize,
    statuses: Vec<TileStatus>,
    /// The residual norms of each tile, as last assembled.
    norms: Vec<ResidualNorms>,
}

/// What is out of date in a tile.
#[derive(Clone, Copy)]
pub(super) struct TileStatus {
    /// Whether the unknowns have changed since the old time level was taken from them.
    pub old_level_is_stale: bool,
    /// Whether the phases have to be evaluated anew.
    pub phases_are_stale: bool,
    pub rows: RowStatus,
}

/// How far the rows of a tile in the local system have been assembled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowStatus {
    Stale,
    /// The rows have the fluxes between cells of the subdomain, and wait for all other terms.
    InAssembly,
    UpToDate,
}

impl Tiles {
    pub fn new(cell_count: usize) -> Self {
        let tiles = cell_count.div_ceil(CELLS_PER_TILE);
        let stale = TileStatus { old_level_is_stale: true, phases_are_stale: true, rows: RowStatus::Stale };
        Self { cell_count, statuses: vec![stale; tiles], norms: vec![ResidualNorms::default(); tiles] }
    }

    /// The cells of each tile.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.cell_count;
        (0..count).step_by(CELLS_PER_TILE).map(move |first| first..count.min(first + CELLS_PER_TILE))
    }

    /// The status of the tile that has this cell.
    #[inline]
    pub fn status_mut(&mut self, cell: usize) -> &mut TileStatus {
        &mut self.statuses[cell / CELLS_PER_TILE]
    }

    #[inline]
    pub fn is_in_assembly(&self, cell: usize) -> bool {
        self.statuses[cell / CELLS_PER_TILE].rows == RowStatus::InAssembly
    }

    /// The residual norms of the tile that has this cell.
    #[inline]
    pub fn norms_mut(&mut self, cell: usize) -> &mut ResidualNorms {
        &mut self.norms[cell / CELLS_PER_TILE]
    }

    pub fn total_norms(&self) -> ResidualNorms {
        self.norms.iter().fold(ResidualNorms::default(), ResidualNorms::join)
    }

    /// Marks the phases and the rows of all tiles as stale.
    pub fn invalidate_all(&mut self) {
        for status in &mut self.statuses {
            status.phases_are_stale = true;
            status.rows = RowStatus::Stale;
        }
    }

    /// Notes that something has changed which acts on a cell from outside. Rows in assembly have yet to take it in, and so stay.
    #[inline]
    pub fn invalidate_rows(&mut self, cell: usize) {
        let rows = &mut self.status_mut(cell).rows;
        if *rows == RowStatus::UpToDate {
            *rows = RowStatus::Stale;
        }
    }

    /// [`invalidate_rows`](Self::invalidate_rows) for all cells.
    pub fn invalidate_all_rows(&mut self) {
        for cells in self.ranges() {
            self.invalidate_rows(cells.start);
        }
    }
}
