//! Runs the `vadose` program as a user would, alone and under mpirun.

mod cli;
mod counts;
mod discretization;
mod input;
mod library;
mod output;
mod physics;
mod shared_cases;
mod solver;
mod support;
mod verification;

#[path = "../../benches/suite/soil_columns.rs"]
mod soil_columns;
