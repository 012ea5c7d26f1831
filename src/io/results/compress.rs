//! Replaces finished results by a compressed copy.
//!
//! Compressed chunks get their places as they are written, so killing the run could ruin a file that is compressed as it
//! grows. And parallel HDF5 hangs if the disk fills while it compresses. So all ranks compress chunks, and the root
//! stores them.

use std::io::Write;

use bytemuck::Pod;
use hdf5::types::TypeDescriptor::{FixedAscii, Float, Integer, Unsigned, VarLenUnicode};
use hdf5::types::{self, IntSize};
use hdf5::{Dataset, Group, H5Type, Location};

use crate::base::error::{Error, Result};
use crate::io::FolderLock;
use crate::io::shared_file::{SharedFile, open_to_read, read_rows};

const CHUNK_ROWS: usize = 1 << 16;
/// For a dataset with fewer values, the index of its chunks would take more room than compression saves.
const MIN_COMPRESSED_VALUES: usize = 512;
const ROOT_RANK: usize = 0;

/// Compresses the results in a folder at this deflate `level`. A `durable` copy also survives a loss of power.
pub(crate) fn compress_results(lock: &FolderLock, level: u8, durable: bool) -> Result<()> {
    let path = lock.folder.results();
    let source = lock.world.agree(open_to_read(&path))?;
    lock.replace_through_root(&path, durable, |target| Compressor { lock, target, level }.copy_group(&source))
}

/// Copies groups and datasets into a new file. All ranks must make the same calls.
struct Compressor<'a> {
    lock: &'a FolderLock,
    /// The new file, which only the root has.
    target: Option<&'a SharedFile>,
    level: u8,
}

impl Compressor<'_> {
    /// Gives every rank the error that any has met in reading the source.
    fn agree<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.lock.world.agree(result.map_err(|cause| Error::writing(&self.lock.folder.results(), cause)))
    }

    /// Lets the root write into the new file. The root gets the value, and every rank the error.
    fn write_on_root<T>(&self, write: impl FnOnce(&hdf5::File) -> hdf5::Result<T>) -> Result<Option<T>> {
        let written = self.target.map(|target| target.agree(write(&target.file)));
        self.lock.world.agree(written.transpose())
    }

    fn copy_group(&self, group: &Group) -> Result<()> {
        self.write_on_root(|file| {
            // The top group of a file exists from the start.
            let copy = file.group(&group.name()).or_else(|_| file.create_group(&group.name()))?;
            copy_attributes(group, &copy)
        })?;
        for dataset in self.agree(group.datasets())? {
            match self.agree(dataset.dtype().and_then(|datatype| datatype.to_descriptor()))? {
                Float(_) => self.copy_dataset::<f64>(&dataset)?,
                Integer(IntSize::U4) => self.copy_dataset::<i32>(&dataset)?,
                Unsigned(IntSize::U1) => self.copy_dataset::<u8>(&dataset)?,
                _ => self.copy_dataset::<i64>(&dataset)?,
            }
            self.write_on_root(|file| copy_attributes(&dataset, &*file.dataset(&dataset.name())?))?;
        }
        for subgroup in &self.agree(group.groups())? {
            self.copy_group(subgroup)?;
        }
        Ok(())
    }

    fn copy_dataset<T: H5Type + Pod>(&self, source: &Dataset) -> Result<()> {
        let world = &self.lock.world;
        let shape = source.shape();
        let name = source.name();
        if source.size() < MIN_COMPRESSED_VALUES {
            self.write_on_root(|file| file.new_dataset_builder().with_data(&source.read_dyn::<T>()?).create(&*name))?;
            return Ok(());
        }

        let rows = shape[0];
        let chunk_shape = [&[rows.min(CHUNK_ROWS)], &shape[1..]].concat();
        let copy = self.write_on_root(|file| {
            let builder = file.new_dataset::<T>().chunk(&chunk_shape[..]).shuffle().deflate(self.level);
            builder.shape(&shape[..]).create(&*name)
        })?;
        // In each round, every rank compresses one chunk.
        for round_start in (0..rows).step_by(CHUNK_ROWS * world.size()) {
            let first_row = (round_start + CHUNK_ROWS * world.rank()).min(rows);
            let end_row = (first_row + CHUNK_ROWS).min(rows);
            let mut values = self.agree(read_rows::<T>(source, first_row..end_row))?;
            let own_chunk = (first_row < end_row).then(|| {
                // HDF5 stores the last chunk at full size too.
                values.resize(chunk_shape.iter().product(), T::zeroed());
                (ROOT_RANK, (first_row, self.shuffle_and_deflate(&values)))
            });
            let chunks = world.all_to_all(own_chunk);
            self.write_on_root(|_| {
                if let Some(copy) = &copy {
                    for (first_row, bytes) in &chunks {
                        write_chunk(copy, *first_row, bytes)?;
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Does to a chunk what HDF5's filters would: orders the bytes by their significance, and then deflates them.
    fn shuffle_and_deflate<T: Pod>(&self, values: &[T]) -> Vec<u8> {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let shuffled: Vec<u8> =
            (0..size_of::<T>()).flat_map(|place| bytes[place..].iter().step_by(size_of::<T>())).copied().collect();
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(self.level.into()));
        encoder.write_all(&shuffled).and_then(|()| encoder.finish()).expect("memory takes any bytes")
    }
}

fn copy_attributes(source: &Location, target: &Location) -> hdf5::Result<()> {
    for name in &source.attr_names()? {
        match source.attr(name)?.dtype()?.to_descriptor()? {
            FixedAscii(_) => copy_attribute::<types::FixedAscii<16>>(source, target, name)?,
            VarLenUnicode => copy_attribute::<types::VarLenUnicode>(source, target, name)?,
            Unsigned(_) => copy_attribute::<u32>(source, target, name)?,
            _ => copy_attribute::<i64>(source, target, name)?,
        }
    }
    Ok(())
}

fn copy_attribute<T: H5Type>(source: &Location, target: &Location, name: &str) -> hdf5::Result<()> {
    let values = source.attr(name)?.read_dyn::<T>()?;
    target.new_attr_builder().with_data(&values).create(name)?;
    Ok(())
}

/// Stores a chunk that is already compressed, for which the safe interface of HDF5 has no call.
#[allow(unsafe_code)]
fn write_chunk(dataset: &Dataset, first_row: usize, bytes: &[u8]) -> hdf5::Result<()> {
    let mut offset = vec![0; dataset.ndim()];
    offset[0] = first_row as u64;
    // SAFETY: the dataset is open, the offset has an entry for each of its axes, and the pointer is to `bytes.len()` bytes.
    let write = || unsafe {
        hdf5_sys::h5d::H5Dwrite_chunk(
            dataset.id(),
            hdf5_sys::h5p::H5P_DEFAULT,
            0,
            offset.as_ptr(),
            bytes.len(),
            bytes.as_ptr().cast(),
        )
    };
    hdf5::sync::sync(|| hdf5::h5check(write()))?;
    Ok(())
}
