//! Seeded damage to valid input, for the tests of the parsers.

use std::ops::Range;

use super::hash::scramble;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "0", "1", "9", "-", "-1", ".", ",", ";", " ", "\t", "\n", "\"", "'", "#", "(", ")", "[", "]", "{", "}", "/", "^", "*", ":", "=", "$", "e",
    "é", "µ", "²", "−", "\u{a0}", "年", "nan", "inf", "1e308", "1e-320", "2147483648", "4294967296", "18446744073709551615",
];

/// A few hundred, unless `VADOSE_FUZZ` asks for another number.
pub(crate) fn seeds() -> Range<u64> {
    0..std::env::var("VADOSE_FUZZ").ok().and_then(|count| count.parse().ok()).unwrap_or(300)
}

/// With up to four changes: pieces put in, taken out, repeated, or borrowed from the `others`.
pub(crate) fn bytes(valid: &[u8], others: &[impl AsRef<[u8]>], seed: u64) -> Vec<u8> {
    let (mut bytes, mut state) = (valid.to_vec(), seed);
    let mut below = |limit: usize| {
        state = scramble(state.wrapping_add(0x9e37_79b9_7f4a_7c15));
        state as usize % limit
    };
    for _ in 0..=below(4) {
        let start = below(bytes.len() + 1);
        let end = (start + [0, 1, 1, 3, 20][below(5)]).min(bytes.len());
        let other = others[below(others.len())].as_ref();
        let piece = match below(6) {
            0 => Vec::new(),
            1 => bytes[start..end].repeat([2, 3, 70][below(3)]),
            2 => other[below(other.len())..].iter().take(1 + below(20)).copied().collect(),
            _ => PIECES[below(PIECES.len())].into(),
        };
        bytes.splice(start..end, piece);
    }
    bytes
}

pub(crate) fn text(valid: &str, others: &[&str], seed: u64) -> String {
    String::from_utf8_lossy(&bytes(valid.as_bytes(), others, seed)).into()
}
