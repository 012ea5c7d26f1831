//! The files of a run. All values in them are in the units of the case.

mod folder;
mod mesh_block;
mod results;
mod snapshot;
mod summary;
mod tables;
mod vtkhdf;

pub(crate) use folder::Folder;
pub(crate) use mesh_block::MeshBlock;
pub use results::Results;
pub(crate) use snapshot::Snapshot;
pub use summary::{ErrorNorms, PhaseBalance, Status, Summary};
pub(crate) use tables::CsvTable;
pub(crate) use vtkhdf::{Column, Field, ResultsFile};

/// The version of the layout of all result files. Older ones must stay readable.
const FORMAT: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");
