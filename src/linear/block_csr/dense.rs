//! Arithmetic on dense blocks of size 1 × 1 or 2 × 2.

use std::array;

/// An N × N matrix, stored by rows.
pub(super) type DenseBlock<const N: usize> = [[f64; N]; N];

/// Views a flat list of values as a list of blocks.
#[inline]
pub(super) fn as_blocks<const N: usize>(values: &[f64]) -> &[DenseBlock<N>] {
    values.as_chunks::<N>().0.as_chunks().0
}

/// The product of a block and a vector.
#[inline]
pub(super) fn times<const N: usize>(block: &DenseBlock<N>, vector: [f64; N]) -> [f64; N] {
    array::from_fn(|row| {
        (1..N).fold(block[row][0] * vector[0], |sum, column| sum + block[row][column] * vector[column])
    })
}

#[inline]
pub(super) fn inverse<const N: usize>(mut block: DenseBlock<N>) -> DenseBlock<N> {
    let entries = block.as_flattened_mut();
    if let [a, b, c, d] = *entries {
        let scale = (a * d - b * c).recip();
        entries.copy_from_slice(&[d * scale, -b * scale, -c * scale, a * scale]);
    } else {
        entries[0] = entries[0].recip();
    }
    block
}

/// The smallest real part of an eigenvalue.
#[inline]
pub(super) fn least_eigenvalue<const N: usize>(block: &DenseBlock<N>) -> f64 {
    match *block.as_flattened() {
        [a, b, c, d] => a.midpoint(d) - (0.25 * (a - d).powi(2) + b * c).max(0.0).sqrt(),
        _ => block[0][0],
    }
}
