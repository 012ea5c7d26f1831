//! LU factorisation without fill, ILU(0).

use super::Matrix;

pub(crate) struct IncompleteLu {
    /// Both factors in the pattern of the matrix: L without its unit diagonal, and U with its diagonal inverted.
    factors: Vec<f64>,
    diagonal: Vec<u32>,
}

impl IncompleteLu {
    pub fn new(pattern: &Matrix) -> Self {
        let position = |row| pattern.nnz_index(row, row).expect("the diagonal is in the pattern").0 as u32;
        Self { factors: vec![0.0; pattern.nnz()], diagonal: (0..pattern.rows()).map(position).collect() }
    }

    pub fn factorize(&mut self, matrix: &Matrix) {
        let (starts, columns) = (matrix.indptr().into_raw_storage(), matrix.indices());
        let factors = &mut self.factors;
        factors.copy_from_slice(matrix.data());
        for (row, &diagonal) in self.diagonal.iter().enumerate() {
            let end = starts[row + 1] as usize;
            for lower in starts[row] as usize..diagonal as usize {
                let pivot_row = columns[lower] as usize;
                let pivot = self.diagonal[pivot_row] as usize;
                factors[lower] *= factors[pivot];
                let mut target = lower + 1;
                for upper in pivot + 1..starts[pivot_row + 1] as usize {
                    while target < end && columns[target] < columns[upper] {
                        target += 1;
                    }
                    if target < end && columns[target] == columns[upper] {
                        factors[target] -= factors[lower] * factors[upper];
                    }
                }
            }
            factors[diagonal as usize] = factors[diagonal as usize].recip();
        }
    }

    pub fn solve(&self, matrix: &Matrix, vector: &mut [f64]) {
        let (starts, columns) = (matrix.indptr().into_raw_storage(), matrix.indices());
        let known = |vector: &[f64], from: u32, to: u32| -> f64 {
            let range = from as usize..to as usize;
            let terms = columns[range.clone()].iter().zip(&self.factors[range]);
            terms.map(|(&column, factor)| factor * vector[column as usize]).sum()
        };
        for (row, &diagonal) in self.diagonal.iter().enumerate() {
            vector[row] -= known(vector, starts[row], diagonal);
        }
        for (row, &diagonal) in self.diagonal.iter().enumerate().rev() {
            vector[row] =
                (vector[row] - known(vector, diagonal + 1, starts[row + 1])) * self.factors[diagonal as usize];
        }
    }
}
