//! The tables that compare vadose with other simulators, and the drivers of those simulators.

mod opengeosys;
pub mod opm;
mod parflow;
pub mod richards;
