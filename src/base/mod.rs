//! What all other layers share: errors, text, vectors, units and formulas.

#[cfg(test)]
pub(crate) mod damage;
pub(crate) mod error;
pub(crate) mod expression;
pub(crate) mod file;
pub(crate) mod hash;
pub(crate) mod slices;
pub(crate) mod tensor;
pub(crate) mod text;
pub(crate) mod time_step;
pub(crate) mod units;
pub(crate) mod vector;
