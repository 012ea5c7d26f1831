//! The diagonal incomplete LU factorisation (D-ILU) of a block matrix.
//!
//! With the strictly lower and upper parts L and U of the matrix A, the factorisation and its pivots are
//!
//! ```text
//! M = (D + L) D⁻¹ (D + U),     D_i = A_ii − Σ_{j<i} A_ij D_j⁻¹ A_ji
//! ```
//!
//! so that M and A have the same diagonal blocks. Unless three nodes are all neighbours of each other, this is ILU(0).
//! For a block tridiagonal matrix, as in one dimension, it is exact.

use std::array;

use super::BlockCsr;
use super::dense::{DenseBlock, as_blocks, inverse, least_eigenvalue, times};

/// The largest fraction of a diagonal block that elimination may take from its pivot, if pivots are limited.
///
/// Where many nodes are all neighbours of each other, D could turn negative. If D keeps over half of the diagonal, the
/// solve is a sweep of symmetric over-relaxation (SSOR), which converges for any definite matrix.
const MAX_PIVOT_REDUCTION: f64 = 0.3;

impl BlockCsr {
    /// Computes the inverse pivots D⁻¹, which are all that the factorisation stores.
    pub(super) fn factorize_ilu<const N: usize>(&mut self, limits_pivots: bool) {
        let blocks = as_blocks::<N>(&self.values);
        self.inverse_pivots.clear();
        self.next_upper.clear();
        for (_, positions) in self.pattern.rows() {
            let mut pivot = blocks[positions.diagonal()];
            for (earlier, lower) in self.pattern.entries(blocks, positions.lower()) {
                // The pattern is symmetric and the rows come in order, so A_ji is the next unused block in row j.
                let upper = &blocks[self.next_upper[earlier] as usize];
                self.next_upper[earlier] += 1;
                let inverse_pivot = &as_blocks(&self.inverse_pivots)[earlier];
                for column in 0..N {
                    let update = times(lower, times(inverse_pivot, upper.map(|row| row[column])));
                    for row in 0..N {
                        pivot[row][column] -= update[row];
                    }
                }
            }
            if limits_pivots {
                pivot = limit_pivot(blocks[positions.diagonal()], pivot);
            }
            self.inverse_pivots.extend_from_slice(inverse(pivot).as_flattened());
            self.next_upper.push(positions.upper().start as u32);
        }
    }

    /// Replaces the right-hand side b in `vector` by `x = M⁻¹ b`.
    pub(super) fn solve_ilu<const N: usize>(&self, vector: &mut [f64]) {
        let vector = vector.as_chunks_mut::<N>().0;
        let inverse_pivots = as_blocks::<N>(&self.inverse_pivots);
        // Forward substitution: (D + L) y = b.
        for (node, positions) in self.pattern.rows() {
            let known = self.partial_product(positions.lower(), vector);
            vector[node] = times(&inverse_pivots[node], array::from_fn(|index| vector[node][index] - known[index]));
        }
        // Back substitution: (I + D⁻¹ U) x = y.
        for (node, positions) in self.pattern.rows().rev() {
            let known = times(&inverse_pivots[node], self.partial_product(positions.upper(), vector));
            vector[node] = array::from_fn(|index| vector[node][index] - known[index]);
        }
    }
}

/// Moves a pivot towards its diagonal block until no eigenvalue of `diagonal⁻¹ pivot` lies more than
/// [`MAX_PIVOT_REDUCTION`] below 1.
fn limit_pivot<const N: usize>(diagonal: DenseBlock<N>, pivot: DenseBlock<N>) -> DenseBlock<N> {
    let inverse_diagonal = inverse(diagonal);
    // This is the transpose of the ratio, which has the same eigenvalues.
    let ratio: DenseBlock<N> = array::from_fn(|column| times(&inverse_diagonal, pivot.map(|row| row[column])));
    let reduction = 1.0 - least_eigenvalue(&ratio);
    let damping = MAX_PIVOT_REDUCTION / reduction.max(MAX_PIVOT_REDUCTION);
    array::from_fn(|row| {
        array::from_fn(|column| diagonal[row][column] + damping * (pivot[row][column] - diagonal[row][column]))
    })
}
