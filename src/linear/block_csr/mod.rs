//! A matrix in block compressed sparse row (block CSR) format, with its incomplete factorisation.

mod dense;
mod ilu;

use std::array;
use std::ops::Range;

use super::pattern::SparsityPattern;
use super::{Matrix, NONE};
use crate::base::slices::add_multiple;
use dense::{as_blocks, times};
use full_ilu::FullIlu;

/// A copy of the principal submatrix of a [`Matrix`] that belongs to some of its nodes.
pub(crate) struct BlockCsr {
    /// The number of unknowns of each node: 1 or 2.
    block_size: usize,
    /// One row for each node, and one entry for each block.
    pattern: SparsityPattern,
    /// The blocks in the order of the pattern, each stored by rows.
    values: Vec<f64>,
    /// The blocks of D⁻¹ in the [incomplete factorisation](ilu).
    inverse_pivots: Vec<f64>,
    /// Work space of the factorisation: in each row, the position of the next unused block right of the diagonal.
    next_upper: Vec<u32>,
    /// The factors of [`factorize_fully`](Self::factorize_fully), if that was the last factorisation.
    full_ilu: Option<Box<FullIlu>>,
}

/// Calls a method with the block size as its constant parameter, so that the loops within a block are unrolled.
macro_rules! with_block_size {
    ($matrix:ident.$method:ident($($argument:expr),*)) => {
        if $matrix.block_size == 1 {
            $matrix.$method::<1>($($argument),*)
        } else {
            $matrix.$method::<2>($($argument),*)
        }
    };
}

// It comes after the macro, which it uses.
mod full_ilu;

impl BlockCsr {
    pub fn new(block_size: usize) -> Self {
        Self {
            block_size,
            pattern: SparsityPattern::default(),
            values: Vec::new(),
            inverse_pivots: Vec::new(),
            next_upper: Vec::new(),
            full_ilu: None,
        }
    }

    /// Copies the rows and columns of `nodes`, which must ascend, from `matrix`.
    ///
    /// `local_indices` gives for every node of `matrix` its index in `nodes`, or [`NONE`].
    pub fn copy_submatrix(&mut self, matrix: &Matrix, nodes: &[u32], local_indices: &[u32]) {
        with_block_size!(self.take_blocks(matrix, nodes, local_indices));
    }

    /// Adds to the entries of a `row` in its diagonal block. The factors stay as they are.
    pub fn add_to_diagonal_block(&mut self, row: usize, terms: &[f64]) {
        let size = self.block_size;
        let first = (self.pattern.row(row / size).diagonal() * size + row % size) * size;
        add_multiple(&mut self.values[first..][..size], 1.0, terms);
    }

    /// `product ← A vector`.
    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        with_block_size!(self.multiply_blocks(vector, product));
    }

    /// Computes the [incomplete factorisation](ilu).
    ///
    /// Wide stencils need `limits_pivots` to keep the pivots positive. A singular matrix is no error here: it gives
    /// solutions that are not finite.
    pub fn factorize(&mut self, limits_pivots: bool) {
        self.full_ilu = None;
        with_block_size!(self.factorize_ilu(limits_pivots));
    }

    /// Computes the [incomplete factorisation that updates all entries](full_ilu).
    pub fn factorize_fully(&mut self) {
        let mut factors = self.full_ilu.take().unwrap_or_else(|| FullIlu::new(self.block_size).into());
        factors.factorize(self);
        self.full_ilu = Some(factors);
    }

    /// Replaces a right-hand side by the approximate solution that the incomplete factorisation gives.
    pub fn solve(&self, vector: &mut [f64]) {
        match &self.full_ilu {
            Some(factors) => factors.solve(vector),
            None => with_block_size!(self.solve_ilu(vector)),
        }
    }

    /// Calls `visit` with each neighbour of `node`, including `node` itself, and its [`coupling`](Self::coupling).
    #[inline]
    pub fn couplings(&self, node: usize, rows: &Range<usize>, vector: &[f64], visit: impl FnMut(usize, f64)) {
        with_block_size!(self.block_couplings(node, rows, vector, visit));
    }

    /// The block A_ij of the nodes `[i, j]` reduced to a scalar: the sum of some `rows` of `A_ij v_j`, where v_j is the
    /// part of `vector` at node j. The result is zero if the nodes are not neighbours.
    #[inline]
    pub fn coupling(&self, [row_node, column_node]: [usize; 2], rows: &Range<usize>, vector: &[f64]) -> f64 {
        with_block_size!(self.block_coupling(row_node, column_node, rows, vector))
    }

    fn take_blocks<const N: usize>(&mut self, matrix: &Matrix, nodes: &[u32], local_indices: &[u32]) {
        let all_row_starts = matrix.indptr().into_raw_storage();
        let columns = matrix.indices();
        let values = matrix.data();
        self.pattern.clear();
        self.values.clear();
        for &node in nodes {
            // The N rows of a node have the same columns, so the first row tells which blocks there are.
            let row_starts = &all_row_starts[N * node as usize..][..=N];
            let first_row = &columns[row_starts[0] as usize..row_starts[1] as usize];
            for (offset, column) in first_row.iter().enumerate().step_by(N) {
                let local_index = local_indices[*column as usize / N];
                if local_index != NONE {
                    self.pattern.columns.push(local_index);
                    for &start in &row_starts[..N] {
                        self.values.extend_from_slice(&values[start as usize + offset..][..N]);
                    }
                }
            }
            self.pattern.end_row();
        }
    }

    fn multiply_blocks<const N: usize>(&self, vector: &[f64], product: &mut [f64]) {
        for ((_, positions), product) in self.pattern.rows().zip(product.as_chunks_mut::<N>().0) {
            *product = self.partial_product(positions.all(), vector.as_chunks().0);
        }
    }

    /// `Σ_j A_ij v_j` over the blocks of one row that lie in a range of positions.
    #[inline]
    fn partial_product<const N: usize>(&self, positions: Range<usize>, vector: &[[f64; N]]) -> [f64; N] {
        let blocks = self.pattern.entries(as_blocks(&self.values), positions);
        blocks.fold([0.0; N], |sum, (column, block)| {
            let term = times(block, vector[column]);
            array::from_fn(|row| sum[row] + term[row])
        })
    }

    #[inline]
    fn block_couplings<const N: usize>(
        &self,
        node: usize,
        rows: &Range<usize>,
        vector: &[f64],
        mut visit: impl FnMut(usize, f64),
    ) {
        for (column, block) in self.pattern.entries(as_blocks::<N>(&self.values), self.pattern.row(node).all()) {
            visit(column, times(block, vector.as_chunks().0[column]).iter().take(rows.end).skip(rows.start).sum());
        }
    }

    fn block_coupling<const N: usize>(
        &self,
        row_node: usize,
        column_node: usize,
        rows: &Range<usize>,
        vector: &[f64],
    ) -> f64 {
        let positions = self.pattern.row(row_node).all();
        let Ok(offset) = self.pattern.columns[positions.clone()].binary_search(&(column_node as u32)) else {
            return 0.0;
        };
        let block = &as_blocks::<N>(&self.values)[positions.start + offset];
        times(block, vector.as_chunks().0[column_node]).iter().take(rows.end).skip(rows.start).sum()
    }
}
