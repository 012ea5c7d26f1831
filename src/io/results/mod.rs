//! `results.vtkhdf`: a transient unstructured grid in VTK's HDF5 layout, written by all ranks together.
//!
//! Cells are in the order of the mesh, whatever the subdomains. Room for every output time is laid out at the start,
//! so writing one changes nothing in the structure of the file but the count of valid steps, which is raised last.
//! Killing the run can therefore never harm the fields. A change that needs another structure, such as more output
//! times or compression, makes a new file that replaces the old one atomically.

mod compress;
mod layout;
mod mesh_block;
mod reader;
mod stored_time;
mod writer;

pub(crate) use compress::compress_results;
pub(crate) use layout::{OutputField, ResultsContents};
pub(crate) use mesh_block::MeshBlock;
pub use reader::Results;
pub(crate) use stored_time::StoredTime;
pub(crate) use writer::{Column, ResultsFile};

/// The group that describes the output times. Its attribute `NSteps` counts those that have been written.
const STEPS_GROUP: &str = "VTKHDF/Steps";
/// The dataset of the output times.
const TIMES_DATASET: &str = "VTKHDF/Steps/Values";

/// VTK's name for the group of the fields at the points, or of the fields on the cells.
fn data_group(at_points: bool) -> &'static str {
    if at_points { "PointData" } else { "CellData" }
}

/// The path of a field's dataset within the file.
fn field_path(name: &str, at_points: bool) -> String {
    format!("VTKHDF/{}/{name}", data_group(at_points))
}
