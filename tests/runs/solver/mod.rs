//! The nonlinear iteration and the domain decomposition.

mod ldd;
mod linearizations;
mod parallel;
mod scalability;
