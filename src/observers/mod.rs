//! What is measured during a run: balances, fields, probes, error norms and the work of the solver.

pub(crate) mod balance;
pub(crate) mod cautions;
pub(crate) mod clock;
pub(crate) mod error_norms;
pub(crate) mod fields;
pub(crate) mod history;
pub(crate) mod probes;
pub(crate) mod survey;
pub(crate) mod well_test;
pub(crate) mod wells;
