//! What finite volumes and finite elements share: the points at which the laws are evaluated, the two-point flux, the
//! balances into which fluxes are assembled, and the terms of roots and wells.

pub(super) mod admittance;
pub(super) mod balances;
pub(super) mod conduction;
pub(super) mod connection;
pub(super) mod history;
pub(super) mod increment;
pub(super) mod perforation;
pub(super) mod points;
pub(super) mod uptake;
pub(super) mod well_terms;
