//! An HDF5 file that all ranks write together, and the reading of rows, attributes and version stamps.

use std::path::{Path, PathBuf};

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, FileBuilder, Group, H5Type, Location};
use ndarray::{ArrayView1, ArrayView2};

use crate::base::error::{Error, Result};
use crate::parallel::World;

/// The limit on a single write, since MPI-IO counts bytes in 32 bits.
const MAX_WRITE_BYTES: usize = 1 << 30;

/// An HDF5 file that is open for writing on all ranks of a world. All ranks must make the same calls.
pub(super) struct SharedFile {
    /// The path by which messages name the file.
    pub path: PathBuf,
    pub world: World,
    pub file: hdf5::File,
}

impl SharedFile {
    /// Creates a file at `path`. Messages name it by the `final_path` to which it will be moved.
    pub fn create(path: &Path, final_path: &Path, world: &World) -> Result<Self> {
        Self::new(file_builder(world).create(path), final_path, world)
    }

    pub fn open(path: &Path, world: &World) -> Result<Self> {
        Self::new(file_builder(world).open_rw(path), path, world)
    }

    fn new(file: hdf5::Result<hdf5::File>, path: &Path, world: &World) -> Result<Self> {
        let file = world.agree(file.map_err(|cause| Error::writing(path, plain_reason(&cause))))?;
        Ok(Self { path: path.into(), world: world.clone(), file })
    }

    pub fn close(self) -> Result<()> {
        let closed = self.file.flush().and(self.file.close());
        self.world.agree(closed.map_err(|cause| Error::writing(&self.path, plain_reason(&cause))))
    }

    /// Gives every rank the error that any has met. Most calls of HDF5 are collective, so no rank may go on to the next
    /// call when one has failed.
    pub fn agree<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.world.agree(result.map_err(|cause| Error::writing(&self.path, plain_reason(&cause))))
    }

    /// Creates a flat dataset of values that every rank has. The root writes them.
    pub fn write_list<T: H5Type>(&self, group: &Group, name: &str, values: &[T]) -> Result<Dataset> {
        self.write_dataset(group, name, &[values.len()], 0, self.at_root(values))
    }

    /// Creates a dataset, into which each rank writes its own `values` from its `first_row` on.
    pub fn write_dataset<T: H5Type>(
        &self,
        group: &Group,
        name: &str,
        shape: &[usize],
        first_row: usize,
        values: &[T],
    ) -> Result<Dataset> {
        let dataset = self.agree(group.new_dataset::<T>().shape(shape).create(name))?;
        self.write_rows(&dataset, first_row, values)?;
        Ok(dataset)
    }

    /// Each rank writes its own rows, which may be none.
    pub fn write_rows<T: H5Type>(&self, dataset: &Dataset, first_row: usize, values: &[T]) -> Result<()> {
        self.agree(write_own_rows(dataset, first_row, values))
    }

    /// The values on the root and an empty slice elsewhere, so that values which all ranks have are written once.
    pub fn at_root<'a, T>(&self, values: &'a [T]) -> &'a [T] {
        if self.world.is_root() { values } else { &[] }
    }
}

/// Writes whole rows into a dataset with one axis or two, in as many calls as [`MAX_WRITE_BYTES`] demands.
fn write_own_rows<T: H5Type>(dataset: &Dataset, mut first_row: usize, values: &[T]) -> hdf5::Result<()> {
    let columns = dataset.shape().get(1).copied();
    let values_per_row = columns.unwrap_or(1).max(1);
    let rows_per_write = MAX_WRITE_BYTES / (values_per_row * size_of::<T>());
    for part in values.chunks(rows_per_write * values_per_row) {
        match columns {
            None => dataset.write_slice(ArrayView1::from(part), first_row..first_row + part.len())?,
            Some(columns) => {
                let rows = ArrayView2::from_shape((part.len() / columns, columns), part)?;
                dataset.write_slice(rows, (first_row..first_row + rows.nrows(), ..))?;
            }
        }
        first_row += rows_per_write;
    }
    Ok(())
}

fn file_builder(world: &World) -> FileBuilder {
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| {
        world.share_file(access);
        // A lock would keep viewers out while the run lasts.
        // Without buffers, a write that fails does so at once and not when the file is closed.
        access.file_locking(false).sieve_buf_size(0).chunk_cache(0, 0, 0.0)
    });
    builder
}

/// Opens a file for reading on this rank alone.
pub(crate) fn open_to_read(path: &Path) -> Result<hdf5::File> {
    // The system gives a clearer reason than HDF5 if the file is missing or not readable.
    std::fs::File::open(path).map_err(|cause| Error::reading(path, cause))?;
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(path);
    // If this process has the file open already, the way of locking must be the same.
    file.or_else(|_| hdf5::File::open(path)).map_err(|_| Error::reading(path, "this is no HDF5 file, or a damaged one"))
}

/// Reads some rows of a dataset with one axis or two, as a flat list.
pub(super) fn read_rows<T: H5Type + Clone>(dataset: &Dataset, rows: std::ops::Range<usize>) -> hdf5::Result<Vec<T>> {
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let (values, _) = if dataset.ndim() == 1 {
        dataset.read_slice_1d(rows)?.into_raw_vec_and_offset()
    } else {
        dataset.read_slice_2d((rows, ..))?.into_raw_vec_and_offset()
    };
    Ok(values)
}

/// Extracts the system's reason for a failure, which HDF5 buries among descriptors and addresses. Through MPI-IO, HDF5
/// does not learn the reason, so the likeliest one is given.
fn plain_reason(cause: &hdf5::Error) -> String {
    let text = cause.to_string();
    match text.split_once("error message = '").and_then(|(_, rest)| rest.split('\'').next()) {
        Some(reason) => reason.into(),
        None if text.contains("write failed") => {
            "a write failed, most likely for lack of space on the disk or in the quota".into()
        }
        None => text,
    }
}

pub(super) fn set_attribute<T: H5Type>(location: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(value)
}

pub(crate) fn set_text_attribute(location: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_attribute(location, name, &text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string())?)
}

pub(super) fn text_attribute(location: &Location, name: &str) -> hdf5::Result<String> {
    Ok(location.attr(name)?.read_scalar::<VarLenUnicode>()?.into())
}

/// Records the version of the layout, `format`, and the version of the program that has made a file.
pub(crate) fn stamp(location: &Location, format: u32) -> hdf5::Result<()> {
    set_attribute(location, "format", &format).and(set_text_attribute(location, "version", super::VERSION))
}

/// Fails if the layout of a file is newer than the `newest_format` that this program can read.
pub(crate) fn check_version_stamp(location: &Location, newest_format: u32) -> hdf5::Result<()> {
    let format: u32 = location.attr("format")?.read_scalar()?;
    if format > newest_format { Err("it was written by a newer version of vadose".into()) } else { Ok(()) }
}
