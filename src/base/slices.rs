//! Vector arithmetic on slices: dot products, scaled sums and prefix sums; and splitting a vector into its parts.

use std::ops::Add;

/// The dot product. Four separate partial sums let the compiler vectorise the loop.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<4>();
    let (b_chunks, b_rest) = b.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..4 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `sum ← sum + factor · vector` (axpy), over the length of the shorter slice.
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, vector: &[f64]) {
    for (entry, value) in sum.iter_mut().zip(vector) {
        *entry += factor * value;
    }
}

/// The exclusive prefix sums of `lengths`: the offset at which each part begins when the parts lie end to end.
pub(crate) fn starts<T: Copy + Default + Add<Output = T>>(
    lengths: impl IntoIterator<Item = T>,
) -> impl Iterator<Item = T> {
    lengths.into_iter().scan(T::default(), |total, length| {
        let start = *total;
        *total = start + length;
        Some(start)
    })
}

/// Splits the first `count` items off a slice.
///
/// # Panics
///
/// If it has fewer.
pub(crate) fn take_front<'a, T>(items: &mut &'a [T], count: usize) -> &'a [T] {
    items.split_off(..count).expect("the parts of a vector add up to its length")
}

/// [`take_front`] for a slice that may be changed.
pub(crate) fn take_front_mut<'a, T>(items: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    items.split_off_mut(..count).expect("the parts of a vector add up to its length")
}
