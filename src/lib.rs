//! Flow in unsaturated and two-phase porous media, solved by domain decomposition under MPI.
//!
//! A [`Case`] is the text of a case file. A [`Simulation`] is a case that has been checked and shared out among the
//! ranks of a [`World`]. Running it fills a folder, which [`Results`] reads.
//!
//! ```
//! use vadose::{Case, Results, RunOptions, Simulation, World};
//!
//! let world = World::join();
//! let mut case = Case::load("configs/column.toml", &world)?;
//! case.set("time.end", "2 h")?;
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path();
//! let summary = Simulation::new(&case, &world)?.run(&RunOptions::new(folder), |progress| {
//!     if world.is_root() {
//!         println!("{progress}");
//!     }
//! })?;
//! assert!(summary.water.balance_error < 1e-8);
//!
//! let results = Results::open(folder)?;
//! let heads = results.field("pressure_head", results.times().len() - 1)?;
//! assert_eq!(heads.len(), summary.cells);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The same program runs under `mpirun`. There, every rank must make the same calls, and all get the same errors.

// Each module uses only those above it.
mod base;

mod parallel;

mod mesh;

mod partition;

mod linear;

mod solver;

mod material;

mod physics;

mod discretization;

mod equations;

mod adaptivity;

mod case;

mod io;

mod observers;

mod simulation;

mod tools;

mod cli;

pub use base::error::{Error, ErrorKind, Result};
pub use case::Case;
#[doc(hidden)]
pub use cli::command_line;
pub use io::{ErrorNorms, PhaseBalance, Results, Status, Summary};
pub use parallel::{World, mpi};
pub use simulation::{Balances, Progress, RunOptions, Simulation, Snapshot};
