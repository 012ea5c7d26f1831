//! What goes into a checkpoint or a snapshot, and comes out of one.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::GlobalDofId;
use crate::base::error::Result;

/// A value that an archive can hold, in a file or in memory.
pub(crate) trait Storable: Serialize + DeserializeOwned + Clone + 'static {}

impl<T: Serialize + DeserializeOwned + Clone + 'static> Storable for T {}

/// Either saves what it is shown, or puts what was saved in its place.
///
/// Whatever outlasts a time step has one function `checkpoint`, which serves both ways. That takes its `Self` apart without
/// `..`, so a new field does not compile until it has been shown to the archive or declared to follow from the case.
pub(crate) trait CheckpointArchive {
    /// Something small that is the same on all ranks.
    fn value<T: Storable>(&mut self, name: &str, value: &mut T) -> Result<()>;

    /// A long list that is the same on all ranks.
    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()>;

    /// Named vectors of which each rank has a part. Each has one number for each of the `ids`, or else none on any rank.
    fn spread(&mut self, group: &str, ids: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()>;
}
