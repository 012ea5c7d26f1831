//! Decides when a matrix has changed so much that its preconditioner (factors or coarse levels) must be rebuilt.

use super::Matrix;

/// The relative change of a row up to which the old preconditioner is reused.
const TOLERATED_CHANGE: f64 = 0.3;
/// A row sum is insignificant where it is below this fraction of the row's couplings.
const NEGLIGIBLE_SUM: f64 = 1e-3;

/// Compares matrices with a reference: the matrix for which the preconditioner was built.
#[derive(Default)]
pub(crate) struct MatrixDrift {
    /// The rows of the reference, or nothing if there is no reference.
    reference: Vec<RowSummary>,
}

/// The three numbers by which rows are compared.
#[derive(Default)]
struct RowSummary {
    /// `|a_ii|`.
    diagonal: f64,
    /// `Σ |a_ij|` over the unknowns of other nodes.
    couplings: f64,
    /// `Σ a_ij`, which governs the smoothest errors.
    sum: f64,
}

impl MatrixDrift {
    /// Drops the reference, so that the next matrix counts as changed.
    pub fn reset(&mut self) {
        self.reference.clear();
    }

    /// Returns true if the rows of some `nodes` have drifted too far from the reference, and then makes them the new reference.
    pub fn update_if_drifted(&mut self, matrix: &Matrix, block_size: usize, nodes: &[u32]) -> bool {
        let rows_of = |&node: &u32| block_size * node as usize..block_size * (node as usize + 1);
        let rows = || nodes.iter().flat_map(rows_of).map(|row| RowSummary::new(matrix, block_size, row));
        let has_drifted = self.reference.len() != block_size * nodes.len()
            || !rows().zip(&self.reference).all(|(row, reference)| row.is_close_to(reference));
        if has_drifted {
            self.reference.clear();
            self.reference.extend(rows());
        }
        has_drifted
    }
}

impl RowSummary {
    #[inline]
    fn new(matrix: &Matrix, block_size: usize, row: usize) -> Self {
        let positions = matrix.indptr().outer_inds_sz(row);
        let mut summary = Self::default();
        for (&column, &value) in matrix.indices()[positions.clone()].iter().zip(&matrix.data()[positions]) {
            // With a block size of 1 or 2, the unknowns of one node differ at most in their last bit.
            let is_same_node = (column as usize ^ row) < block_size;
            summary.diagonal += if column as usize == row { value.abs() } else { 0.0 };
            summary.couplings += if is_same_node { 0.0 } else { value.abs() };
            summary.sum += value;
        }
        summary
    }

    #[inline]
    fn is_close_to(&self, reference: &Self) -> bool {
        let is_small = |change: f64, scale: f64| change.abs() <= TOLERATED_CHANGE * scale;
        is_small(self.diagonal - reference.diagonal, reference.diagonal)
            && is_small(self.couplings - reference.couplings, reference.couplings + reference.sum.abs())
            && is_small(self.sum - reference.sum, reference.sum.abs() + NEGLIGIBLE_SUM * reference.couplings)
    }
}
