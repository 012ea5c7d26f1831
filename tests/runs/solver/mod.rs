//! The nonlinear iteration and the domain decomposition.

mod linearizations;
mod parallel;
mod scalability;
