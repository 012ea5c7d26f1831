//! The commands that build on simulations: studies, verification and reports.

mod plot;
pub(crate) mod report;
pub(crate) mod shipped;
pub(crate) mod study;
pub(crate) mod verify;
