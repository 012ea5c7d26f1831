//! What goes into a checkpoint, and comes out of one.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::GlobalDofId;
use crate::base::error::Result;

/// Either saves what it is shown, or puts what was saved in its place.
///
/// Whatever outlasts a time step has one function `checkpoint`, which serves both ways. That takes its `Self` apart without
/// `..`, so a new field does not compile until it has been shown to the keeper or declared to follow from the case.
pub(crate) trait CheckpointArchive {
    /// Something small that is the same on all ranks.
    fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()>;

    /// A long list that is the same on all ranks.
    fn list(&mut self, name: &str, values: &mut Vec<f64>) -> Result<()>;

    /// Vectors of which each rank has a part, with one number for each anchor or else none on any rank.
    fn spread(&mut self, name: &str, anchors: &[GlobalDofId], vectors: &mut [(&str, &mut Vec<f64>)]) -> Result<()>;
}
