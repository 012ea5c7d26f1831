//! Reads the numerical settings: the `[solver]` table, and the `[[subdomain]]` and `[[interface]]` lists.

mod discretization;
mod iteration;

pub(super) use discretization::read_plan;
pub(super) use iteration::read_iteration;
