//! What finite volumes and finite elements share.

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
