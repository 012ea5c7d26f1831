//! Arithmetic on lists of numbers.

use std::ops::Add;

/// Sums in four lanes, which the compiler may vectorise.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..4).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(entry, value)| *entry += factor * value);
}

/// Where each of some consecutive parts with these lengths begins.
pub(crate) fn starts<T: Copy + Default + Add<Output = T>>(
    lengths: impl IntoIterator<Item = T>,
) -> impl Iterator<Item = T> {
    lengths.into_iter().scan(T::default(), |next, length| Some(std::mem::replace(next, *next + length)))
}
