//! The commands that build on simulations: studies, verification and reports.

pub(crate) mod plot;
pub(crate) mod report;
pub(crate) mod shipped;
pub(crate) mod study;
pub(crate) mod verify;
