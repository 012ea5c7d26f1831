//! An HDF5 file that all ranks write together.

use std::path::{Path, PathBuf};

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, FileBuilder, Group, H5Type, Location};
use ndarray::{ArrayView1, ArrayView2};

use crate::base::error::{Error, Result};
use crate::parallel::World;

/// In bytes. MPI-IO counts them in 32 bits.
const LONGEST_WRITE: usize = 1 << 30;

pub(super) struct SharedFile {
    /// For messages.
    pub path: PathBuf,
    pub world: World,
    pub file: hdf5::File,
}

impl SharedFile {
    /// Messages call it by the name that it is `meant` to get.
    pub fn create(path: &Path, meant: &Path, world: &World) -> Result<Self> {
        Self::new(builder(world).create(path), meant, world)
    }

    pub fn open(path: &Path, world: &World) -> Result<Self> {
        Self::new(builder(world).open_rw(path), path, world)
    }

    fn new(file: hdf5::Result<hdf5::File>, path: &Path, world: &World) -> Result<Self> {
        let file = world.agree(file.map_err(|cause| Error::writing(path, reason(&cause))))?;
        Ok(Self { path: path.into(), world: world.clone(), file })
    }

    pub fn close(self) -> Result<()> {
        let closed = self.file.flush().and(self.file.close());
        self.world.agree(closed.map_err(|cause| Error::writing(&self.path, reason(&cause))))
    }

    /// Most calls of HDF5 are collective, so no rank may go on to the next when one has failed.
    pub fn together<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.world.agree(result.map_err(|cause| Error::writing(&self.path, reason(&cause))))
    }

    /// A dataset whose values every rank has.
    pub fn write_list<T: H5Type>(&self, group: &Group, name: &str, values: &[T]) -> Result<Dataset> {
        self.write_dataset(group, name, &[values.len()], 0, self.at_root(values))
    }

    pub fn write_dataset<T: H5Type>(
        &self,
        group: &Group,
        name: &str,
        shape: &[usize],
        first: usize,
        values: &[T],
    ) -> Result<Dataset> {
        let dataset = self.together(group.new_dataset::<T>().shape(shape).create(name))?;
        self.write_rows(&dataset, first, values)?;
        Ok(dataset)
    }

    /// Each rank writes its own rows, which may be none.
    pub fn write_rows<T: H5Type>(&self, dataset: &Dataset, first: usize, values: &[T]) -> Result<()> {
        let width = dataset.shape().get(1).copied();
        let rows = LONGEST_WRITE / (width.unwrap_or(1).max(1) * size_of::<T>());
        let write = |(values, first): (&[T], usize)| match width {
            None => dataset.write_slice(ArrayView1::from(values), first..first + values.len()),
            Some(width) => ArrayView2::from_shape((values.len() / width, width), values)
                .map_err(hdf5::Error::from)
                .and_then(|rows| dataset.write_slice(rows, (first..first + rows.nrows(), ..))),
        };
        self.together(values.chunks(rows * width.unwrap_or(1).max(1)).zip((first..).step_by(rows)).try_for_each(write))
    }

    pub fn at_root<'a, T>(&self, values: &'a [T]) -> &'a [T] {
        if self.world.is_root() { values } else { &[] }
    }
}

fn builder(world: &World) -> FileBuilder {
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| {
        world.share_file(access);
        // A lock would keep viewers out while the run lasts.
        // Without buffers, a write that fails does so at once and not when the file is closed.
        access.file_locking(false).sieve_buf_size(0).chunk_cache(0, 0, 0.0)
    });
    builder
}

/// For reading, on one rank.
pub(crate) fn open_to_read(path: &Path) -> Result<hdf5::File> {
    std::fs::File::open(path).map_err(|cause| Error::reading(path, cause))?;
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(path);
    // If this process has it open already, the way of locking must be the same.
    file.or_else(|_| hdf5::File::open(path)).map_err(|_| Error::reading(path, "this is no HDF5 file, or a damaged one"))
}

/// Some rows of a dataset with one axis or two.
pub(super) fn read_rows<T: H5Type + Clone>(dataset: &Dataset, rows: std::ops::Range<usize>) -> hdf5::Result<Vec<T>> {
    Ok(match dataset.ndim() {
        _ if rows.is_empty() => Vec::new(),
        1 => dataset.read_slice_1d(rows)?.into_raw_vec_and_offset().0,
        _ => dataset.read_slice_2d((rows, ..))?.into_raw_vec_and_offset().0,
    })
}

/// HDF5 buries the reason that the system gave among descriptors and addresses. Through MPI, it does not learn it.
fn reason(cause: &hdf5::Error) -> String {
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

pub(crate) fn set_text(location: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_attribute(location, name, &text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string())?)
}

pub(super) fn text_of(location: &Location, name: &str) -> hdf5::Result<String> {
    Ok(location.attr(name)?.read_scalar::<VarLenUnicode>()?.into())
}

/// Says which version of the program and of the layout have made a file.
pub(crate) fn stamp(location: &Location, format: u32) -> hdf5::Result<()> {
    set_attribute(location, "format", &format).and(set_text(location, "version", super::VERSION))
}

pub(crate) fn check_stamp(location: &Location, newest_format: u32) -> hdf5::Result<()> {
    match location.attr("format")?.read_scalar::<u32>()? > newest_format {
        true => Err("it was written by a newer version of vadose".into()),
        false => Ok(()),
    }
}
