//! Replaces finished results by a compressed copy.
//!
//! Compressed chunks get their places as they are written, so a kill could ruin a file that is compressed as it grows.
//! And parallel HDF5 hangs if the disk fills while it compresses. So all ranks compress chunks, and the root stores them.

use std::io::Write;

use bytemuck::Pod;
use hdf5::types::TypeDescriptor::{FixedAscii, Float, Integer, Unsigned, VarLenUnicode};
use hdf5::types::{self, IntSize};
use hdf5::{Dataset, Group, H5Type, Location};

use super::FolderLock;
use super::shared_file::{SharedFile, open_to_read, read_rows};
use crate::base::error::{Error, Result};

const CHUNK_ROWS: usize = 1 << 16;
/// For a shorter dataset, the index of its chunks would take more than compression saves.
const FEWEST_VALUES: usize = 512;

struct Copier<'a> {
    claim: &'a FolderLock,
    /// On the root.
    target: Option<&'a SharedFile>,
    level: u8,
}

pub(crate) fn compress_results(claim: &FolderLock, level: u8, must_last: bool) -> Result<()> {
    let path = claim.folder.results();
    let source = claim.world.agree(open_to_read(&path))?;
    claim.replace_through_root(&path, must_last, |target| Copier { claim, target, level }.copy_group(&source))
}

impl Copier<'_> {
    fn read<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.claim.world.agree(result.map_err(|cause| Error::writing(&self.claim.folder.results(), cause)))
    }

    fn write<T>(&self, write: impl FnOnce(&hdf5::File) -> hdf5::Result<T>) -> Result<Option<T>> {
        self.claim.world.agree(self.target.map(|target| target.together(write(&target.file))).transpose())
    }

    fn copy_group(&self, group: &Group) -> Result<()> {
        self.write(|file| {
            copy_attributes(group, &*file.group(&group.name()).or_else(|_| file.create_group(&group.name()))?)
        })?;
        for dataset in self.read(group.datasets())? {
            match self.read(dataset.dtype().and_then(|kind| kind.to_descriptor()))? {
                Float(_) => self.copy_dataset::<f64>(&dataset),
                Integer(IntSize::U4) => self.copy_dataset::<i32>(&dataset),
                Unsigned(IntSize::U1) => self.copy_dataset::<u8>(&dataset),
                _ => self.copy_dataset::<i64>(&dataset),
            }?;
            self.write(|file| copy_attributes(&dataset, &*file.dataset(&dataset.name())?))?;
        }
        self.read(group.groups())?.iter().try_for_each(|group| self.copy_group(group))
    }

    fn copy_dataset<T: H5Type + Pod>(&self, from: &Dataset) -> Result<()> {
        let (world, shape, name) = (&self.claim.world, from.shape(), from.name());
        if from.size() < FEWEST_VALUES {
            return self
                .write(|file| file.new_dataset_builder().with_data(&from.read_dyn::<T>()?).create(&*name))
                .map(drop);
        }
        let chunk = [&[shape[0].min(CHUNK_ROWS)], &shape[1..]].concat();
        let to = self.write(|file| {
            file.new_dataset::<T>().chunk(&chunk[..]).shuffle().deflate(self.level).shape(&shape[..]).create(&*name)
        })?;
        for round in (0..shape[0]).step_by(CHUNK_ROWS * world.size()) {
            let [first, end] = [0, 1].map(|next| (round + CHUNK_ROWS * (world.rank() + next)).min(shape[0]));
            let mut values = self.read(read_rows::<T>(from, first..end))?;
            let own = (first < end).then(|| {
                values.resize(chunk.iter().product(), T::zeroed());
                (0, (first, self.pack(&values)))
            });
            let chunks = world.deliver(own);
            self.write(|_| {
                to.iter().try_for_each(|to| chunks.iter().try_for_each(|(first, bytes)| write_chunk(to, *first, bytes)))
            })?;
        }
        Ok(())
    }

    /// What HDF5's filters would make of a chunk: the bytes by their significance, and then deflated.
    fn pack<T: Pod>(&self, values: &[T]) -> Vec<u8> {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let shuffled: Vec<u8> =
            (0..size_of::<T>()).flat_map(|place| bytes[place..].iter().step_by(size_of::<T>())).copied().collect();
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(self.level.into()));
        encoder.write_all(&shuffled).and_then(|()| encoder.finish()).expect("memory takes any bytes")
    }
}

fn copy_attributes(from: &Location, to: &Location) -> hdf5::Result<()> {
    fn copy<T: H5Type>(from: &Location, to: &Location, name: &str) -> hdf5::Result<()> {
        to.new_attr_builder().with_data(&from.attr(name)?.read_dyn::<T>()?).create(name).map(drop)
    }
    from.attr_names()?.iter().try_for_each(|name| match from.attr(name)?.dtype()?.to_descriptor()? {
        FixedAscii(_) => copy::<types::FixedAscii<16>>(from, to, name),
        VarLenUnicode => copy::<types::VarLenUnicode>(from, to, name),
        Unsigned(_) => copy::<u32>(from, to, name),
        _ => copy::<i64>(from, to, name),
    })
}

/// The safe interface has no way to store a chunk that is already compressed.
#[allow(unsafe_code)]
fn write_chunk(dataset: &Dataset, first_row: usize, bytes: &[u8]) -> hdf5::Result<()> {
    let mut corner = vec![0; dataset.ndim()];
    corner[0] = first_row as u64;
    // SAFETY: the dataset is open, the corner has an entry for each of its axes, and the pointer is to so many bytes.
    let write = || unsafe {
        hdf5_sys::h5d::H5Dwrite_chunk(
            dataset.id(),
            hdf5_sys::h5p::H5P_DEFAULT,
            0,
            corner.as_ptr(),
            bytes.len(),
            bytes.as_ptr().cast(),
        )
    };
    hdf5::sync::sync(|| hdf5::h5check(write())).map(drop)
}
