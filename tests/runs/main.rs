//! Runs the `vadose` program as a user would, alone and under mpirun.

mod commands;
mod elements;
mod exact;
mod failures;
mod parallel;
mod physics;
mod properties;
mod references;
mod results;
mod scale;
mod schemes;
mod studies;
mod support;
