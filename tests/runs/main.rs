//! Runs the `vadose` program as a user would, alone and under mpirun.

mod commands;
mod elements;
mod exact;
mod failures;
mod parallel;
mod physics;
mod references;
mod results;
mod schemes;
mod studies;
mod support;
