//! Checkpoints, and resuming from them.

pub(super) mod checkpoints;
pub(super) mod fingerprint;
pub(super) mod resume;
pub(super) mod snapshot;
