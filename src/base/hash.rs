//! Numbers that look random, and are the same on every machine and in every version.

/// The finaliser of SplitMix64. Checkpoints and seeded meshes depend on it, so it must never change, as a library's hash might.
pub(crate) fn scramble(number: u64) -> u64 {
    let mixed = (number ^ number >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// The number with this index in the sequence of a seed, from 0 to 1.
pub(crate) fn uniform(seed: u64, index: u64) -> f64 {
    (scramble(scramble(seed).wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15))) >> 11) as f64
        / (1u64 << 53) as f64
}
