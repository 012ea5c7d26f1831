//! Runs the `vadose` program as a user would, alone and under mpirun.

mod choice;
mod commands;
mod compression;
mod elements;
mod exact;
mod failures;
mod forcing;
mod interruptions;
mod meshes;
mod parallel;
mod physics;
mod properties;
mod references;
mod reports;
mod restarts;
mod results;
mod scale;
mod schemes;
mod soils;
mod starts;
mod studies;
mod support;
mod surface;
mod wells;
