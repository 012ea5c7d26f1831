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

pub(crate) use cell_values::read_cell_values;
pub(crate) use checkpoint::{Checkpoint, CheckpointWriter};
pub(crate) use csv_tables::{CsvTable, NamedSeries, StoredTable, TablePosition, escape_formula, to_csv};
pub(crate) use folder::{RunFolder, remove};
pub(crate) use folder_lock::FolderLock;
pub use results::Results;
pub(crate) use results::{Column, MeshBlock, OutputField, ResultsContents, ResultsFile, StoredTime, compress_results};
pub(crate) use shared_file::{check_version_stamp, open_to_read, set_text_attribute, stamp};
pub use summary::{ErrorNorms, PhaseBalance, Status, Summary};

/// The version of the layout of all result files. Files of older versions must stay readable.
const FORMAT: u32 = 1;
/// The version of the program.
const VERSION: &str = env!("CARGO_PKG_VERSION");
