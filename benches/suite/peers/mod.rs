//! The tables that compare vadose with other simulators, and the drivers of those simulators.

mod opengeosys;
pub mod opm;
mod parflow;
pub mod richards;

use crate::measure::Cost;

/// The cost and the iteration counts of one run of any of the simulators, with the values by which it is compared.
struct SolverReport {
    cost: Cost,
    linearisations: usize,
    linear_iterations: usize,
    /// Pressure heads at the probes [m] for Richards' equation, or the saturation of each cell for the five-spot.
    /// Empty if the simulator's scheme is not that of the reference.
    values: Vec<f64>,
}
