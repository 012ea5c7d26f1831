//! Splits the vectors of a rank into the parts of its subproblems.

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
