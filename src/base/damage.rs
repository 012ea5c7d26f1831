//! Fuzzing for the tests of the parsers: seeded random mutations of valid input.

use std::ops::Range;

use super::hash::{GOLDEN_GAMMA, scramble};

/// Text that is likely to upset a parser.
#[rustfmt::skip]
const TOKENS: &[&str] = &[
    "0", "1", "9", "-", "-1", ".", ",", ";", " ", "\t", "\n", "\"", "'", "#",
    "(", ")", "[", "]", "{", "}", "/", "^", "*", ":", "=", "$", "e",
    "é", "µ", "²", "−", "\u{a0}", "年",
    "nan", "inf", "1e308", "1e-320", "2147483648", "4294967296", "18446744073709551615",
];

/// The seeds to try: 300, unless the environment variable `VADOSE_FUZZ` gives another count.
pub(crate) fn seeds() -> Range<u64> {
    0..std::env::var("VADOSE_FUZZ").ok().and_then(|count| count.parse().ok()).unwrap_or(300)
}

/// Applies one to four mutations. Each deletes a range of bytes, repeats it, or replaces it by a token or by a part
/// of one of the `others`.
pub(crate) fn bytes(valid: &[u8], others: &[impl AsRef<[u8]>], seed: u64) -> Vec<u8> {
    let mut bytes = valid.to_vec();
    let mut state = seed;
    let mut random_below = |limit: usize| {
        state = scramble(state.wrapping_add(GOLDEN_GAMMA));
        state as usize % limit
    };
    for _ in 0..=random_below(4) {
        let start = random_below(bytes.len() + 1);
        let end = (start + [0, 1, 1, 3, 20][random_below(5)]).min(bytes.len());
        let other = others[random_below(others.len())].as_ref();
        let replacement = match random_below(6) {
            0 => Vec::new(),
            1 => bytes[start..end].repeat([2, 3, 70][random_below(3)]),
            2 => other[random_below(other.len())..].iter().take(1 + random_below(20)).copied().collect(),
            _ => TOKENS[random_below(TOKENS.len())].into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

/// Mutates a text as [`bytes`] does, and replaces invalid UTF-8 in the result.
pub(crate) fn text(valid: &str, others: &[&str], seed: u64) -> String {
    String::from_utf8_lossy(&bytes(valid.as_bytes(), others, seed)).into()
}
