//! The flow models.

pub(in crate::physics) mod general;
