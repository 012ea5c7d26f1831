//! A checkpoint: an HDF5 file with all that a [`CheckpointArchive`] has been shown.
//!
//! Small values stand in one TOML text, the dataset `values`. A list is a dataset. Vectors that are spread over the ranks
//! are stored rank after rank as `<group>.<name>`, beside their global ids in `<group>.anchors`. Each dataset has a checksum.

use std::path::{Path, PathBuf};

use hdf5::H5Type;
use serde::de::{DeserializeOwned, IntoDeserializer};
use serde::{Deserialize, Serialize};
use toml_edit::DocumentMut;

use super::FolderLock;
use super::shared_file::{SharedFile, check_stamp, open_to_read, read_rows, set_attribute, stamp};
use crate::base::error::{Error, Result};
use crate::base::hash::scramble;
use crate::parallel::World;
use crate::partition::{CheckpointArchive, GlobalDofId, Storable, migrate};

/// The version of its layout. Older ones must stay readable.
const FORMAT: u32 = 1;
/// The name of the dataset that has the global ids of a group of vectors.
const IDS: &str = "anchors";

pub(crate) struct CheckpointWriter<'a> {
    shared: &'a SharedFile,
    values: DocumentMut,
}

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
    /// The file appears whole or not at all.
    pub fn write(
        claim: &FolderLock,
        step: usize,
        must_last: bool,
        show: impl FnOnce(&mut CheckpointWriter) -> Result<()>,
    ) -> Result<()> {
        claim.replace(&claim.folder.checkpoint(step), must_last, |shared| {
            let mut writer = CheckpointWriter { shared, values: DocumentMut::new() };
            shared.together(stamp(&shared.file, FORMAT))?;
            show(&mut writer)?;
            writer.add("values", shared.at_root(writer.values.to_string().as_bytes()), f64::from)
        })
    }

    /// A dataset of the ranks' parts, one after the other.
    fn add<T: H5Type + Copy>(&self, name: &str, part: &[T], number: impl Fn(T) -> f64) -> Result<()> {
        let (shared, world) = (self.shared, &self.shared.world);
        let ([first], total) = world.offsets([part.len()]);
        let dataset = shared.write_dataset(&shared.file, name, &total, first, part)?;
        shared.together(set_attribute(
            &dataset,
            "checksum",
            &checksum(world, name, first, part.iter().copied().map(number)),
        ))
    }
}

impl CheckpointArchive for CheckpointWriter<'_> {
    fn value<T: Storable>(&mut self, name: &str, value: &mut T) -> Result<()> {
        let text = Wrapped { value }.serialize(toml_edit::ser::ValueSerializer::new());
        self.values[name] = text.map_err(|cause| Error::writing(&self.shared.path, cause))?.into();
        Ok(())
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()> {
        self.add(name, self.shared.at_root(values), f64::from)
    }

    fn spread(&mut self, group: &str, ids: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()> {
        let numbers: Vec<u64> = ids.iter().map(|id| id.0).collect();
        self.add(&format!("{group}.{IDS}"), &numbers, |number| number as f64)?;
        vectors.iter().try_for_each(|(name, vector)| self.add(&format!("{group}.{name}"), vector, f64::from))
    }
}

impl Checkpoint {
    /// Insists that it is whole. If its format is too new, that is no damage, and so the outer error.
    pub fn open(path: &Path, world: &World) -> Result<Result<Self>> {
        let file = match world.agree(open_to_read(path)) {
            Ok(file) => file,
            Err(damage) => return Ok(Err(damage)),
        };
        let mut checkpoint = Self { path: path.into(), world: world.clone(), file, values: DocumentMut::new() };
        if checkpoint.file.attr("format").is_ok() {
            checkpoint.together(check_stamp(&checkpoint.file, FORMAT))?;
        }
        Ok(checkpoint.load().map(|()| checkpoint))
    }

    fn load(&mut self) -> Result<()> {
        for dataset in self.together(self.file.datasets())? {
            let own = self.world.block(dataset.size());
            let found = checksum(
                &self.world,
                dataset.name().trim_start_matches('/'),
                own.start,
                self.together(read_rows::<f64>(&dataset, own))?.into_iter(),
            );
            if self.together(dataset.attr("checksum").and_then(|stored| stored.read_scalar::<u64>()))? != found {
                return Err(Error::reading(&self.path, "its data are damaged"));
            }
        }
        let bytes = self.together(self.file.dataset("values").and_then(|text| text.read_raw()))?;
        self.values = String::from_utf8_lossy(&bytes).parse().map_err(|cause| Error::reading(&self.path, cause))?;
        Ok(())
    }

    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let stored = self.values.get(name).and_then(|item| item.as_value());
        let stored = stored.ok_or_else(|| Error::reading(&self.path, format!("it has no `{name}`")))?;
        let wrapped = Wrapped::deserialize(stored.clone().into_deserializer());
        Ok(wrapped.map_err(|cause| Error::reading(&self.path, cause))?.value)
    }

    fn together<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.world.agree(result.map_err(|cause| Error::reading(&self.path, cause)))
    }

    /// Fills in a vector with these `ids` from the `values` that another partition has stored. Interface data stay as they are.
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
        self.together(if is_complete { Ok(()) } else { Err("it lacks a part of the state".into()) })
    }
}

impl CheckpointArchive for Checkpoint {
    fn value<T: Storable>(&mut self, name: &str, value: &mut T) -> Result<()> {
        self.get(name).map(|stored| *value = stored)
    }

    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()> {
        self.together(self.file.dataset(name).and_then(|list| list.read_raw())).map(|stored| *values = stored)
    }

    fn spread(&mut self, group: &str, ids: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()> {
        let dataset = |name: &str| self.together(self.file.dataset(&format!("{group}.{name}")));
        let all_ids = dataset(IDS)?;
        let ([first], [total]) = self.world.offsets([ids.len()]);
        let is_as_long = all_ids.size() == total;
        let rows = if is_as_long { first..first + ids.len() } else { self.world.block(all_ids.size()) };
        let stored_ids: Vec<_> =
            self.together(read_rows::<u64>(&all_ids, rows.clone()))?.into_iter().map(GlobalDofId).collect();
        let has_same_partition = is_as_long && !self.world.any(stored_ids != ids);

        for (name, vector) in vectors {
            let all = dataset(name)?;
            let values = self.together(read_rows(&all, if all.size() > 0 { rows.clone() } else { 0..0 }))?;
            if has_same_partition || all.size() == 0 {
                **vector = values;
            } else {
                self.redistribute(&stored_ids, &values, ids, vector)?;
            }
        }
        Ok(())
    }
}

/// Of the name of a dataset, and of a list of which each rank has a part. It does not depend on how that is shared out.
fn checksum(world: &World, name: &str, first: usize, part: impl Iterator<Item = f64>) -> u64 {
    let terms = (first as u64..).zip(part).map(|(index, value)| scramble(scramble(index) ^ value.to_bits()));
    world
        .gather(terms.fold(0, u64::wrapping_add))
        .into_iter()
        .fold(crc32fast::hash(name.as_bytes()).into(), u64::wrapping_add)
}
