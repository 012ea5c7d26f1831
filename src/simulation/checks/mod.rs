//! Checks a case against its mesh before the run: coverage, consistent fluxes, exact solutions and convergence theorems.

pub(super) mod jumps;
pub(super) mod review;
pub(super) mod suitability;
pub(super) mod theorems;
