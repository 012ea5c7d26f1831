//! The solver's two clients, the [`flow`] and a [`transport`]ed scalar, and the [`domain`] that couples them.
//!
//! This is where physics and solver meet: each equation hands the solver its discretised subdomains, and tells those how to
//! linearise.

mod domain;
mod flow;
mod increment;
mod settings;
#[cfg(test)]
mod tests;
mod transport;
mod wells;

pub(crate) use domain::Domain;
pub(crate) use increment::{IncrementRule, Norm};
pub(crate) use settings::{ANDERSON_DEPTH, MeshExtent, Settings, SolverOptions};
