//! Reads the results of a run.

use std::path::{Path, PathBuf};

use super::{FORMAT, Folder, Summary};
use crate::error::{Error, Result};
use crate::text;

/// The results in a folder, in the units of their case. Reading them involves no other rank.
pub struct Results {
    pub(super) path: PathBuf,
    pub(super) file: hdf5::File,
    times: Vec<f64>,
    cells: usize,
}

impl Results {
    /// Opens the folder of a run, which need not have completed.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Self::open_file(&Folder::at(folder.as_ref()).results())
    }

    pub(super) fn open_file(path: &Path) -> Result<Self> {
        std::fs::File::open(path).map_err(|cause| Error::reading(path, cause))?;
        let open = || -> hdf5::Result<Self> {
            let file = hdf5::File::open(path)?;
            if file.group("vadose")?.attr("format")?.read_scalar::<u32>()? > FORMAT {
                return Err("it was written by a newer version of vadose".into());
            }
            let mut times = file.dataset("VTKHDF/Steps/Values")?.read_raw()?;
            times.truncate(file.group("VTKHDF/Steps")?.attr("NSteps")?.read_scalar()?);
            let cells = file.dataset("VTKHDF/Types")?.size();
            Ok(Self { path: path.into(), file, times, cells })
        };
        open().map_err(|cause| Error::reading(path, cause))
    }

    /// The times at which the fields were stored.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// A field such as `pressure_head` at `times()[index]`, in the mesh's order of cells. A vector field has three
    /// consecutive values per cell.
    pub fn field(&self, name: &str, index: usize) -> Result<Vec<f64>> {
        let read = || -> hdf5::Result<Vec<f64>> {
            let fields = self.file.group("VTKHDF/CellData")?;
            if !fields.link_exists(name) {
                return Err(
                    format!("it has no field `{name}`; {}", text::suggestion(name, &fields.member_names()?)).into()
                );
            }
            if index >= self.times.len() {
                return Err(
                    format!("it has {}, so there is no index {index}", text::count(self.times.len(), "time")).into()
                );
            }
            let (dataset, rows) = (fields.dataset(name)?, index * self.cells..(index + 1) * self.cells);
            Ok(match dataset.ndim() {
                1 => dataset.read_slice_1d(rows)?.to_vec(),
                _ => dataset.read_slice_2d((rows, ..))?.into_iter().collect(),
            })
        };
        read().map_err(|cause| Error::reading(&self.path, cause))
    }

    /// The summary, which a run writes when it completes or fails.
    pub fn summary(&self) -> Result<Summary> {
        let path = Folder::at(self.path.parent().unwrap_or(Path::new(""))).summary();
        let text = std::fs::read_to_string(&path).map_err(|cause| Error::reading(&path, cause))?;
        serde_json::from_str(&text).map_err(|cause| Error::reading(&path, cause))
    }
}
