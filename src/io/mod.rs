//! The files of a run. All values in them are in the units of the case, except in checkpoints.

mod cell_values;
mod checkpoint;
mod claim;
mod compress;
mod folder;
mod mesh_block;
mod results;
mod shared_file;
mod snapshot;
mod summary;
mod tables;
mod vtkhdf;

pub(crate) use cell_values::read_block;
pub(crate) use checkpoint::{Checkpoint, CheckpointWriter};
pub(crate) use claim::FolderLock;
pub(crate) use compress::compress_results;
pub(crate) use folder::{Folder, remove};
pub(crate) use mesh_block::MeshBlock;
pub use results::Results;
pub(crate) use shared_file::{check_stamp, open_to_read, set_text, stamp};
pub(crate) use snapshot::StoredTime;
pub use summary::{ErrorNorms, PhaseBalance, Status, Summary};
pub(crate) use tables::{CsvTable, Mark, StoredTable, inert, to_csv};
pub(crate) use vtkhdf::{Column, Contents, Field, ResultsFile};

/// The version of the layout of all result files. Older ones must stay readable.
const FORMAT: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");
