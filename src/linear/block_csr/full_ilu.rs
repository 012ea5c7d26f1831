//! The incomplete factorisation that updates all entries of a block matrix, and not its diagonal alone as [D-ILU](super::ilu) does.
//!
//! It is for finite elements whose nodes are all neighbours of each other. The nodes are eliminated from the last to the first. In
//! mixed elements that takes each cell before its faces, which is static condensation. With the updated parts L, D and U,
//!
//! ```text
//! M = (D + U) D⁻¹ (D + L)
//! ```
//!
//! The factors keep to the pattern of the matrix, as in ILU(0). Only a row whose positive entries outweigh its diagonal, as under
//! central differences of a strong advection, also gets the first level of fill.

use std::array;

use super::BlockCsr;
use super::dense::{DenseBlock, as_blocks, inverse, times};
use crate::linear::NONE;

pub(super) struct FullIlu {
    /// L and U, and the inverse pivots D⁻¹.
    factors: BlockCsr,
    /// Work space: for each column, its position in the current row, or [`NONE`].
    positions: Vec<u32>,
}

impl FullIlu {
    pub fn new(block_size: usize) -> Self {
        Self { factors: BlockCsr::new(block_size), positions: Vec::new() }
    }

    pub fn factorize(&mut self, matrix: &BlockCsr) {
        with_block_size!(matrix.copy_with_fill(&mut self.factors));
        let factors = &mut self.factors;
        with_block_size!(factors.eliminate(&mut self.positions));
    }

    /// Replaces the right-hand side b in `vector` by `x = M⁻¹ b`.
    pub fn solve(&self, vector: &mut [f64]) {
        let factors = &self.factors;
        with_block_size!(factors.substitute(vector));
    }
}

impl BlockCsr {
    /// Copies the matrix, with zeros where its factors are to have fill.
    fn copy_with_fill<const N: usize>(&self, copy: &mut Self) {
        let blocks = as_blocks::<N>(&self.values);
        let mut filled_row: Vec<u32> = Vec::new();
        copy.pattern.clear();
        copy.values.clear();
        for (_, positions) in self.pattern.rows() {
            let columns = &self.pattern.columns[positions.all()];
            let own_blocks = &blocks[positions.all()];
            let positive_entries: f64 = own_blocks.iter().map(|block| block[0][0].max(0.0)).sum();
            if positive_entries <= 2.0 * blocks[positions.diagonal()][0][0] {
                copy.pattern.columns.extend_from_slice(columns);
                copy.values.extend_from_slice(own_blocks.as_flattened().as_flattened());
            } else {
                filled_row.clear();
                filled_row.extend(columns);
                for &later in &self.pattern.columns[positions.upper()] {
                    filled_row.extend(&self.pattern.columns[self.pattern.row(later as usize).lower()]);
                }
                filled_row.sort_unstable();
                filled_row.dedup();
                copy.pattern.columns.extend(&filled_row);
                for column in &filled_row {
                    let block = columns.binary_search(column).map_or([[0.0; N]; N], |index| own_blocks[index]);
                    copy.values.extend_from_slice(block.as_flattened());
                }
            }
            copy.pattern.end_row();
        }
    }

    /// Replaces the matrix by its factors: `A_ij ← A_ij − A_ik D_k⁻¹ A_kj` for all k above i and j.
    fn eliminate<const N: usize>(&mut self, positions_in_row: &mut Vec<u32>) {
        let nodes = self.pattern.rows().count();
        positions_in_row.clear();
        positions_in_row.resize(nodes, NONE);
        self.inverse_pivots.resize(N * N * nodes, 0.0);
        let columns = &self.pattern.columns;
        let blocks: &mut [DenseBlock<N>] = self.values.as_chunks_mut().0.as_chunks_mut().0;
        let inverse_pivots: &mut [DenseBlock<N>] = self.inverse_pivots.as_chunks_mut().0.as_chunks_mut().0;
        for (node, positions) in self.pattern.rows().rev() {
            for position in positions.all() {
                positions_in_row[columns[position] as usize] = position as u32;
            }
            for position in positions.upper().rev() {
                let later = columns[position] as usize;
                let multiplier = product(&blocks[position], &inverse_pivots[later]);
                for source in self.pattern.row(later).lower() {
                    let target = positions_in_row[columns[source] as usize];
                    if target != NONE {
                        let update = product(&multiplier, &blocks[source]);
                        let entries = blocks[target as usize].as_flattened_mut();
                        for (entry, update) in entries.iter_mut().zip(update.as_flattened()) {
                            *entry -= update;
                        }
                    }
                }
            }
            inverse_pivots[node] = inverse(blocks[positions.diagonal()]);
            for &column in &columns[positions.all()] {
                positions_in_row[column as usize] = NONE;
            }
        }
    }

    fn substitute<const N: usize>(&self, vector: &mut [f64]) {
        let vector = vector.as_chunks_mut::<N>().0;
        let inverse_pivots = as_blocks::<N>(&self.inverse_pivots);
        // Back substitution: (D + U) y = b.
        for (node, positions) in self.pattern.rows().rev() {
            let known = self.partial_product(positions.upper(), vector);
            vector[node] = times(&inverse_pivots[node], array::from_fn(|index| vector[node][index] - known[index]));
        }
        // Forward substitution: (I + D⁻¹ L) x = y.
        for (node, positions) in self.pattern.rows() {
            let known = times(&inverse_pivots[node], self.partial_product(positions.lower(), vector));
            vector[node] = array::from_fn(|index| vector[node][index] - known[index]);
        }
    }
}

#[inline]
fn product<const N: usize>(left: &DenseBlock<N>, right: &DenseBlock<N>) -> DenseBlock<N> {
    let transpose: DenseBlock<N> = array::from_fn(|column| right.map(|row| row[column]));
    left.map(|row| times(&transpose, row))
}
