//! What a run records, and the files that it writes.

pub(super) mod files;
pub(super) mod recorder;
