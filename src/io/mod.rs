//! The files of a run: results, CSV tables, the summary and checkpoints.
//!
//! All values in these files are in the units of the case, except in checkpoints.

mod cell_values;
mod checkpoint;
mod csv_tables;
mod folder;
mod folder_lock;
mod results;
mod shared_file;
mod summary;

pub(crate) use cell_values::read_block;
pub(crate) use checkpoint::{Checkpoint, CheckpointWriter};
pub(crate) use csv_tables::{CsvTable, Mark, NamedSeries, StoredTable, inert, to_csv};
pub(crate) use folder::{Folder, remove};
pub(crate) use folder_lock::FolderLock;
pub use results::Results;
pub(crate) use results::{Column, Contents, Field, MeshBlock, ResultsFile, StoredTime, compress_results};
pub(crate) use shared_file::{check_stamp, open_to_read, set_text, stamp};
pub use summary::{ErrorNorms, PhaseBalance, Status, Summary};

/// The version of the layout of all result files. Files of older versions must stay readable.
const FORMAT: u32 = 1;
/// The version of the program.
const VERSION: &str = env!("CARGO_PKG_VERSION");
