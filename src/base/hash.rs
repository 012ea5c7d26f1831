//! Hashes and pseudo-random numbers that are identical on every machine and in every version.
//!
//! All rest on SplitMix64 (Steele, Lea and Flood 2014). Checkpoints, seeded meshes and random fields depend on the
//! exact bits, so these functions must never change, as a library's might.

/// The step of the state of SplitMix64: 2⁶⁴ divided by the golden ratio.
pub(super) const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// A generator of pseudo-random numbers.
pub(crate) struct SplitMix64 {
    state: u64,
}

impl SplitMix64 {
    pub fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    pub fn next_bits(&mut self) -> u64 {
        self.state = self.state.wrapping_add(GOLDEN_GAMMA);
        scramble(self.state)
    }
}

/// Hashes a number with the finaliser of SplitMix64.
pub(crate) fn scramble(number: u64) -> u64 {
    let mixed = (number ^ number >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// The number at `index` in the pseudo-random sequence of a seed, uniform in [0, 1).
pub(crate) fn uniform(seed: u64, index: u64) -> f64 {
    let state = scramble(seed).wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN_GAMMA));
    let leading_53_bits = scramble(state) >> 11;
    leading_53_bits as f64 / (1u64 << 53) as f64
}
