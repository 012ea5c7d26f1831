//! Reads the results of a run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hdf5::H5Type;

use super::shared_file::{check_stamp, open_to_read, read_rows, text_of};
use super::{FORMAT, Folder, MeshBlock, Summary};
use crate::base::error::{Error, Result};
use crate::base::text;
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
        Self::open_file(&Folder::at(folder.as_ref()).results())
    }

    pub(super) fn open_file(path: &Path) -> Result<Self> {
        let file = open_to_read(path)?;
        let open = || -> hdf5::Result<Self> {
            check_stamp(&*file.group("vadose")?, FORMAT)?;
            let mut times = file.dataset("VTKHDF/Steps/Values")?.read_raw()?;
            times.truncate(file.group("VTKHDF/Steps")?.attr("NSteps")?.read_scalar()?);
            let cells = file.dataset("VTKHDF/Types")?.size();
            Ok(Self { path: path.into(), file, times, cells })
        };
        open().map_err(|cause| Error::reading(path, cause))
    }

    /// How many times a file holds. Unlike `open`, this needs nothing that a kill at the end of a run can harm.
    pub(crate) fn count_times(path: &Path) -> Result<usize> {
        let count = open_to_read(path)?.group("VTKHDF/Steps").and_then(|steps| steps.attr("NSteps")?.read_scalar());
        count.map_err(|cause| Error::reading(path, cause))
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
            read_rows(&fields.dataset(name)?, index * self.cells..(index + 1) * self.cells)
        };
        self.explain(read())
    }

    /// The summary, which a run writes when it completes, fails or is stopped.
    pub fn summary(&self) -> Result<Summary> {
        Summary::read(&Folder::at(self.path.parent().unwrap_or(Path::new(""))), &World::alone())
    }

    /// The text of the case as it was run.
    pub(crate) fn case(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.whole("vadose/case")?).into())
    }

    /// The fields of the cells, each with its unit.
    pub(crate) fn fields(&self) -> Result<Vec<(String, String)>> {
        let Ok(group) = self.file.group("VTKHDF/CellData") else { return Ok(Vec::new()) };
        let with_unit = |name: String| Ok((name.clone(), text_of(&*group.dataset(&name)?, "units")?));
        self.explain(group.member_names().and_then(|names| names.into_iter().map(with_unit).collect()))
    }

    /// That of `length`, `time`, `pressure` or `volume`.
    pub(crate) fn unit(&self, kind: &str) -> Result<String> {
        self.explain(self.file.group("vadose").and_then(|origin| text_of(&origin, &format!("{kind}_unit"))))
    }

    /// The columns of a table beside the grid; none if the run has not ended.
    pub(crate) fn table(&self, name: &str) -> BTreeMap<String, Vec<f64>> {
        let names =
            self.file.group(&format!("vadose/{name}")).and_then(|table| table.member_names()).unwrap_or_default();
        names
            .into_iter()
            .filter_map(|column| Some((column.clone(), self.whole(&format!("vadose/{name}/{column}")).ok()?)))
            .collect()
    }

    pub(crate) fn dimension(&self) -> Result<usize> {
        let first = self.explain(self.file.dataset("VTKHDF/Types").and_then(|types| read_rows::<u8>(&types, 0..1)))?;
        Ok(MeshBlock { types: first, ..MeshBlock::default() }.dimension())
    }

    pub(crate) fn mesh(&self) -> Result<MeshBlock> {
        let mesh = MeshBlock {
            points: self.whole("VTKHDF/Points")?,
            connectivity: self.whole("VTKHDF/Connectivity")?,
            ends: self.whole("VTKHDF/Offsets")?.into_iter().skip(1).collect(),
            types: self.whole("VTKHDF/Types")?,
            ..MeshBlock::default()
        };
        self.explain(if mesh.is_consistent() { Ok(mesh) } else { Err("its mesh is damaged".into()) })
    }

    fn whole<T: H5Type>(&self, dataset: &str) -> Result<Vec<T>> {
        self.explain(self.file.dataset(dataset).and_then(|dataset| dataset.read_raw()))
    }

    fn explain<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        result.map_err(|cause| Error::reading(&self.path, cause))
    }
}
