//! Tells whether a matrix is still so like an earlier one that its factors or coarse levels serve.

use super::Matrix;

/// The relative change that is put up with.
const TOLERATED: f64 = 0.3;
/// A row's sum says nothing where it is below this share of its couplings.
const NEGLIGIBLE_SUM: f64 = 1e-3;

/// For each row: its diagonal, its couplings to other nodes, and its sum, which governs the smoothest errors.
#[derive(Default)]
pub(crate) struct MatrixDrift(Vec<[f64; 3]>);

impl MatrixDrift {
    pub fn forget(&mut self) {
        self.0.clear();
    }

    /// Whether the matrix, of blocks of this size, has changed too much. If so, it becomes the one to compare with.
    pub fn renews(&mut self, matrix: &Matrix, block: usize) -> bool {
        let rows = || {
            (0..matrix.rows()).map(|row| {
                let (positions, mut traits) = (matrix.indptr().outer_inds_sz(row), [0.0; 3]);
                for (&column, &value) in matrix.indices()[positions.clone()].iter().zip(&matrix.data()[positions]) {
                    let is_own = (column as usize ^ row) < block;
                    traits[0] += if column as usize == row { value.abs() } else { 0.0 };
                    traits[1] += if is_own { 0.0 } else { value.abs() };
                    traits[2] += value;
                }
                traits
            })
        };
        let is_like = |(now, &[diagonal, couplings, sum]): ([f64; 3], &[f64; 3])| {
            let scales = [diagonal, couplings + sum.abs(), sum.abs() + NEGLIGIBLE_SUM * couplings];
            now.into_iter()
                .zip([diagonal, couplings, sum])
                .zip(scales)
                .all(|((now, then), scale)| (now - then).abs() <= TOLERATED * scale)
        };
        let renews = self.0.is_empty() || !rows().zip(&self.0).all(is_like);
        if renews {
            self.0.clear();
            self.0.extend(rows());
        }
        renews
    }
}
