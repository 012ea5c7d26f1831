//! The flow models, material laws, boundary conditions and sinks.

mod boundaries;
mod compressibility;
mod flow;
mod hysteresis;
mod model_selection;
mod single_phase;
mod soils;
mod solutes;
mod wells;
