//! The files of a run. All values in them are in the units of the case, except in checkpoints.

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

pub(crate) use checkpoint::{Checkpoint, CheckpointWriter};
pub(crate) use claim::Claim;
pub(crate) use compress::compress_results;
pub(crate) use folder::{Folder, remove};
pub(crate) use mesh_block::MeshBlock;
pub use results::Results;
pub(crate) use shared_file::{check_stamp, open_to_read, set_text, stamp};
pub(crate) use snapshot::Snapshot;
pub use summary::{ErrorNorms, PhaseBalance, Status, Summary};
pub(crate) use tables::{CsvTable, Mark, StoredTable, inert, to_csv};
pub(crate) use vtkhdf::{Column, Contents, Field, ResultsFile};

/// The version of the layout of all result files. Older ones must stay readable.
const FORMAT: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The finaliser of SplitMix64. Checkpoints store sums of these, so it must never change, as a library's hash might.
pub(crate) fn scramble(number: u64) -> u64 {
    let mixed = (number ^ number >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}
