//! Remembers which parts of a subdomain have changed, so that the others need no new assembly.
//!
//! A *tile* is a run of consecutive cells, which the order of the cells makes a compact patch. The result is the same
//! to the last bit as if all were assembled.

use std::ops::Range;

use crate::solver::ResidualNorms;

const CELLS: usize = 32;

pub(super) struct Tiles {
    cells: usize,
    list: Vec<Tile>,
    /// Of each tile, as last assembled.
    defects: Vec<ResidualNorms>,
}

/// What is out of date in a tile.
#[derive(Clone, Copy)]
pub(super) struct Tile {
    pub old_level: bool,
    pub laws: bool,
    pub rows: Rows,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rows {
    Stale,
    /// They have the fluxes between cells of the subdomain.
    Begun,
    Current,
}

impl Tiles {
    pub fn new(cells: usize) -> Self {
        let list = vec![Tile { old_level: true, laws: true, rows: Rows::Stale }; cells.div_ceil(CELLS)];
        Self { cells, defects: vec![ResidualNorms::default(); list.len()], list }
    }

    /// The cells of each tile.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let cells = self.cells;
        (0..cells).step_by(CELLS).map(move |first| first..cells.min(first + CELLS))
    }

    #[inline]
    pub fn of(&mut self, cell: usize) -> &mut Tile {
        &mut self.list[cell / CELLS]
    }

    #[inline]
    pub fn is_begun(&self, cell: usize) -> bool {
        self.list[cell / CELLS].rows == Rows::Begun
    }

    /// That of a cell's tile.
    #[inline]
    pub fn norms(&mut self, cell: usize) -> &mut ResidualNorms {
        &mut self.defects[cell / CELLS]
    }

    pub fn total_norms(&self) -> ResidualNorms {
        self.defects.iter().fold(ResidualNorms::default(), ResidualNorms::join)
    }

    pub fn outdate_all(&mut self) {
        self.list.iter_mut().for_each(|tile| (tile.laws, tile.rows) = (true, Rows::Stale));
    }

    /// Something that acts on a cell from outside has changed.
    #[inline]
    pub fn disturb(&mut self, cell: usize) {
        let rows = &mut self.of(cell).rows;
        if *rows == Rows::Current {
            *rows = Rows::Stale;
        }
    }
}
