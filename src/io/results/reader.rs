//! Reads the results of a run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hdf5::H5Type;

use super::{MeshBlock, STEPS_GROUP, TIMES_DATASET};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::io::shared_file::{check_version_stamp, open_to_read, read_rows, text_attribute};
use crate::io::{FORMAT, RunFolder, Summary};
use crate::parallel::World;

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
        Self::open_file(&RunFolder::at(folder.as_ref()).results())
    }

    pub(super) fn open_file(path: &Path) -> Result<Self> {
        let file = open_to_read(path)?;
        let open = || -> hdf5::Result<Self> {
            check_version_stamp(&*file.group("vadose")?, FORMAT)?;
            let mut times = file.dataset(TIMES_DATASET)?.read_raw()?;
            times.truncate(count_valid_steps(&file)?);
            let cells = file.dataset("VTKHDF/Types")?.size();
            Ok(Self { path: path.into(), file, times, cells })
        };
        open().map_err(|cause| Error::reading(path, cause))
    }

    /// The number of output times in a file. Unlike `open`, this reads nothing that killing a run at its end can harm.
    pub(crate) fn count_times(path: &Path) -> Result<usize> {
        let file = open_to_read(path)?;
        count_valid_steps(&file).map_err(|cause| Error::reading(path, cause))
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
                let suggestion = text::suggestion(name, &fields.member_names()?);
                return Err(format!("it has no field `{name}`; {suggestion}").into());
            }
            if index >= self.times.len() {
                let times = text::count(self.times.len(), "time");
                return Err(format!("it has {times}, so there is no index {index}").into());
            }
            read_rows(&fields.dataset(name)?, index * self.cells..(index + 1) * self.cells)
        };
        self.with_path(read())
    }

    /// The summary, which a run writes when it completes, fails or is stopped.
    pub fn summary(&self) -> Result<Summary> {
        let folder = RunFolder::at(self.path.parent().unwrap_or(Path::new("")));
        Summary::read(&folder, &World::alone())
    }

    /// The text of the case as it was run.
    pub(crate) fn case(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.read_dataset("vadose/case")?).into())
    }

    /// The name and the unit of each field on the cells.
    pub(crate) fn fields(&self) -> Result<Vec<(String, String)>> {
        let Ok(group) = self.file.group("VTKHDF/CellData") else { return Ok(Vec::new()) };
        let with_unit = |name: String| Ok((name.clone(), text_attribute(&*group.dataset(&name)?, "units")?));
        self.with_path(group.member_names().and_then(|names| names.into_iter().map(with_unit).collect()))
    }

    /// The name of the unit of `length`, `time`, `pressure` or `volume`.
    pub(crate) fn unit(&self, quantity: &str) -> Result<String> {
        self.with_path(self.file.group("vadose").and_then(|group| text_attribute(&group, &format!("{quantity}_unit"))))
    }

    /// The columns of a table beside the grid; none if the run has not ended.
    pub(crate) fn table(&self, name: &str) -> BTreeMap<String, Vec<f64>> {
        let group = format!("vadose/{name}");
        let names = self.file.group(&group).and_then(|table| table.member_names()).unwrap_or_default();
        let mut columns = BTreeMap::new();
        for name in names {
            if let Ok(values) = self.read_dataset(&format!("{group}/{name}")) {
                columns.insert(name, values);
            }
        }
        columns
    }

    /// The dimension of the mesh, for which only the type of its first cell is read.
    pub(crate) fn dimension(&self) -> Result<usize> {
        let first_type = self.file.dataset("VTKHDF/Types").and_then(|types| read_rows::<u8>(&types, 0..1));
        Ok(MeshBlock { types: self.with_path(first_type)?, ..MeshBlock::default() }.dimension())
    }

    /// The whole mesh, without the faces of polyhedra.
    pub(crate) fn mesh(&self) -> Result<MeshBlock> {
        let mesh = MeshBlock {
            points: self.read_dataset("VTKHDF/Points")?,
            connectivity: self.read_dataset("VTKHDF/Connectivity")?,
            ends: self.read_dataset("VTKHDF/Offsets")?.into_iter().skip(1).collect(),
            types: self.read_dataset("VTKHDF/Types")?,
            ..MeshBlock::default()
        };
        if mesh.is_consistent() { Ok(mesh) } else { Err(Error::reading(&self.path, "its mesh is damaged")) }
    }

    fn read_dataset<T: H5Type>(&self, dataset: &str) -> Result<Vec<T>> {
        self.with_path(self.file.dataset(dataset).and_then(|dataset| dataset.read_raw()))
    }

    /// Turns an error of HDF5 into one that names the file.
    pub(super) fn with_path<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        result.map_err(|cause| Error::reading(&self.path, cause))
    }
}

/// The number of output times that have been written completely.
fn count_valid_steps(file: &hdf5::File) -> hdf5::Result<usize> {
    file.group(STEPS_GROUP)?.attr("NSteps")?.read_scalar()
}
