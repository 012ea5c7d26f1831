//! A checkpoint: an HDF5 file with all that a [`CheckpointArchive`] has been shown.
//!
//! Small values stand in one TOML text, the dataset `values`. A list is a dataset. Vectors that are spread over the
//! ranks are stored rank after rank as `<group>.<name>`, beside their global ids in `<group>.anchors`. Each dataset has
//! a checksum.

use std::path::{Path, PathBuf};

use hdf5::H5Type;
use serde::de::{DeserializeOwned, IntoDeserializer};
use serde::{Deserialize, Serialize};
use toml_edit::DocumentMut;

use super::FolderLock;
use super::shared_file::{SharedFile, check_version_stamp, open_to_read, read_rows, set_attribute, stamp};
use crate::base::error::{Error, Result};
use crate::base::hash::scramble;
use crate::parallel::World;
use crate::partition::{CheckpointArchive, GlobalDofId, Storable, migrate};

/// The version of the layout of a checkpoint. Older versions must stay readable.
const FORMAT: u32 = 1;
/// The name of the dataset that has the global ids of a group of vectors.
const IDS: &str = "anchors";
/// The name of the dataset that has the small values.
const VALUES: &str = "values";
/// The name of the attribute that has the checksum of a dataset.
const CHECKSUM: &str = "checksum";

/// The archive that saves what it is shown.
pub(crate) struct CheckpointWriter<'a> {
    shared: &'a SharedFile,
    values: DocumentMut,
}

/// A checkpoint that is open for reading: the archive that restores what it is shown.
pub(crate) struct Checkpoint {
    pub path: PathBuf,
    world: World,
    file: hdf5::File,
    values: DocumentMut,
}

/// TOML has a way to say that a key of a table is absent, but none for a value on its own.
#[derive(Serialize, Deserialize)]
struct Wrapped<T> {
    value: T,
}

impl CheckpointWriter<'_> {
    /// Writes the checkpoint of a step, with all that `save` shows the writer. The file appears whole or not at all.
    ///
    /// If it `syncs`, it waits until the file is on the disk.
    pub fn write(
        lock: &FolderLock,
        step: usize,
        syncs: bool,
        save: impl FnOnce(&mut CheckpointWriter) -> Result<()>,
    ) -> Result<()> {
        lock.replace(&lock.folder.checkpoint(step), syncs, |shared| {
            let mut writer = CheckpointWriter { shared, values: DocumentMut::new() };
            shared.agree(stamp(&shared.file, FORMAT))?;
            save(&mut writer)?;
            writer.add_dataset(VALUES, shared.at_root(writer.values.to_string().as_bytes()), f64::from)
        })
    }

    /// Writes the ranks' parts one after the other as a dataset. Its checksum is that of the values as `f64`, as they
    /// are read back.
    fn add_dataset<T: H5Type + Copy>(&self, name: &str, own_part: &[T], to_f64: impl Fn(T) -> f64) -> Result<()> {
        let shared = self.shared;
        let ([first], shape) = shared.world.offsets([own_part.len()]);
        let dataset = shared.write_dataset(&shared.file, name, &shape, first, own_part)?;
        let checksum = checksum(&shared.world, name, first, own_part.iter().copied().map(to_f64));
        shared.agree(set_attribute(&dataset, CHECKSUM, &checksum))
    }
}

impl CheckpointArchive for CheckpointWriter<'_> {
    fn value<T: Storable>(&mut self, name: &str, value: &mut T) -> Result<()> {
        let text = Wrapped { value }.serialize(toml_edit::ser::ValueSerializer::new());
        self.values[name] = text.map_err(|cause| Error::writing(&self.shared.path, cause))?.into();
        Ok(())
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()> {
        self.add_dataset(name, self.shared.at_root(values), f64::from)
    }

    fn spread(&mut self, group: &str, ids: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()> {
        let numbers: Vec<u64> = ids.iter().map(|id| id.0).collect();
        self.add_dataset(&format!("{group}.{IDS}"), &numbers, |number| number as f64)?;
        for (name, vector) in vectors {
            self.add_dataset(&format!("{group}.{name}"), vector, f64::from)?;
        }
        Ok(())
    }
}

impl Checkpoint {
    /// Opens a checkpoint and verifies its checksums.
    ///
    /// The inner error says that the file is damaged, so that an earlier one may be tried. The outer says that its
    /// format is too new.
    pub fn open(path: &Path, world: &World) -> Result<Result<Self>> {
        let file = match world.agree(open_to_read(path)) {
            Ok(file) => file,
            Err(damage) => return Ok(Err(damage)),
        };
        let mut checkpoint = Self { path: path.into(), world: world.clone(), file, values: DocumentMut::new() };
        if checkpoint.file.attr("format").is_ok() {
            checkpoint.agree(check_version_stamp(&checkpoint.file, FORMAT))?;
        }
        let loaded = checkpoint.verify_checksums().and_then(|()| checkpoint.read_values());
        Ok(loaded.map(|()| checkpoint))
    }

    fn verify_checksums(&self) -> Result<()> {
        for dataset in self.agree(self.file.datasets())? {
            let own_rows = self.world.block(dataset.size());
            let own_part = self.agree(read_rows::<f64>(&dataset, own_rows.clone()))?;
            let path = dataset.name();
            let computed = checksum(&self.world, path.trim_start_matches('/'), own_rows.start, own_part.into_iter());
            let stored = self.agree(dataset.attr(CHECKSUM).and_then(|stored| stored.read_scalar::<u64>()))?;
            if stored != computed {
                return Err(Error::reading(&self.path, "its data are damaged"));
            }
        }
        Ok(())
    }

    fn read_values(&mut self) -> Result<()> {
        let bytes = self.agree(self.file.dataset(VALUES).and_then(|text| text.read_raw()))?;
        self.values = String::from_utf8_lossy(&bytes).parse().map_err(|cause| Error::reading(&self.path, cause))?;
        Ok(())
    }

    /// The small value of this name.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let stored = self.values.get(name).and_then(|item| item.as_value());
        let stored = stored.ok_or_else(|| Error::reading(&self.path, format!("it has no `{name}`")))?;
        let wrapped = Wrapped::deserialize(stored.clone().into_deserializer());
        Ok(wrapped.map_err(|cause| Error::reading(&self.path, cause))?.value)
    }

    /// Makes all ranks agree on the outcome of a call to HDF5.
    fn agree<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.world.agree(result.map_err(|cause| Error::reading(&self.path, cause)))
    }

    /// Fills in a vector with these `ids` from the `values` that another partition has stored. Interface data stay as
    /// they are.
    fn redistribute(
        &self,
        stored_ids: &[GlobalDofId],
        values: &[f64],
        ids: &[GlobalDofId],
        vector: &mut Vec<f64>,
    ) -> Result<()> {
        vector.resize(ids.len(), 0.0);
        let mut is_complete = true;
        for ((entry, id), value) in vector.iter_mut().zip(ids).zip(migrate(&self.world, stored_ids, values, ids)) {
            match value {
                Some(value) => *entry = value,
                None => is_complete &= *id == GlobalDofId::INTERFACE,
            }
        }
        self.agree(if is_complete { Ok(()) } else { Err("it lacks a part of the state".into()) })
    }
}

impl CheckpointArchive for Checkpoint {
    fn value<T: Storable>(&mut self, name: &str, value: &mut T) -> Result<()> {
        *value = self.get(name)?;
        Ok(())
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()> {
        *values = self.agree(self.file.dataset(name).and_then(|list| list.read_raw()))?;
        Ok(())
    }

    fn spread(&mut self, group: &str, ids: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()> {
        let open_dataset = |name: &str| self.agree(self.file.dataset(&format!("{group}.{name}")));
        let id_dataset = open_dataset(IDS)?;
        let ([first], [total]) = self.world.offsets([ids.len()]);
        // If the partition may be the stored one, each rank reads the rows that would be its own. Otherwise any block
        // will do.
        let has_same_length = id_dataset.size() == total;
        let rows = if has_same_length { first..first + ids.len() } else { self.world.block(id_dataset.size()) };
        let stored_numbers = self.agree(read_rows::<u64>(&id_dataset, rows.clone()))?;
        let stored_ids: Vec<_> = stored_numbers.into_iter().map(GlobalDofId).collect();
        let has_same_partition = has_same_length && !self.world.any(stored_ids != ids);

        for (name, vector) in vectors {
            let dataset = open_dataset(name)?;
            let is_empty = dataset.size() == 0;
            let values = self.agree(read_rows(&dataset, if is_empty { 0..0 } else { rows.clone() }))?;
            if has_same_partition || is_empty {
                **vector = values;
            } else {
                self.redistribute(&stored_ids, &values, ids, vector)?;
            }
        }
        Ok(())
    }
}

/// The checksum of a dataset's name and values, of which this rank has a part from the row `first` on.
///
/// It is a sum over the rows, and so does not depend on how they are shared out.
fn checksum(world: &World, name: &str, first: usize, own_part: impl Iterator<Item = f64>) -> u64 {
    let row_hashes = (first as u64..).zip(own_part).map(|(row, value)| scramble(scramble(row) ^ value.to_bits()));
    let own_sum = row_hashes.fold(0, u64::wrapping_add);
    let name_hash = u64::from(crc32fast::hash(name.as_bytes()));
    world.all_gather(own_sum).into_iter().fold(name_hash, u64::wrapping_add)
}
