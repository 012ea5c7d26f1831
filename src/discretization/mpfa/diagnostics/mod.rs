//! Properties of the multi-point schemes on a given mesh, for the checks of a case and for verification.

mod coercivity;
mod gradients;
mod laplacian;

pub(crate) use coercivity::coercivity;
pub(crate) use gradients::{CornerGradient, corner_gradients};
pub(crate) use laplacian::{Laplacian, SubfaceFlux};
