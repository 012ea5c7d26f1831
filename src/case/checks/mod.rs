//! Checks that look beyond one value: combinations that are refused, and warnings about what is probably not meant.
//!
//! A check that refuses returns the cause as a text, to which the reader adds the place of the key that is at fault.

pub(super) mod discretization;
pub(super) mod idle_keys;
pub(super) mod mesh_connectivity;
pub(super) mod mesh_size;
pub(super) mod schemes;
pub(super) mod unit_warnings;

/// The outcome of a check. The error is the cause of the refusal, with a remedy.
type Admission = Result<(), String>;

fn refuse(cause: impl Into<String>) -> Admission {
    Err(cause.into())
}
