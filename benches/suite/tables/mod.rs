//! The tables that need no other simulator.

pub mod bandwidth;
pub mod fluxes;
pub mod ldd;
pub mod models;
pub mod scaling;
pub mod soils;
