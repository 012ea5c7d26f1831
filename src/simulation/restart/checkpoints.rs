//! Writes a checkpoint after what it refers to, and removes those that it makes needless.

use std::rc::Rc;

use crate::base::error::{Error, Result};
use crate::io;
use crate::io::{CheckpointWriter, Folder, FolderLock};

/// A checkpoint that is about to be written.
pub(in crate::simulation) struct NewCheckpoint {
    pub claim: Rc<FolderLock>,
    pub step: usize,
    pub must_last: bool,
    /// How many are kept of those from which step on.
    pub kept: (usize, usize),
}

impl NewCheckpoint {
    pub fn write(self, show: impl FnOnce(&mut CheckpointWriter) -> Result<()>) -> Result<()> {
        let FolderLock { folder, world, .. } = &*self.claim;
        // What a checkpoint refers to has to be on the disk before it.
        let outputs = Folder::TABLES.map(|name| folder.0.join(name)).into_iter().chain([folder.results()]);
        let sync = |path: std::path::PathBuf| {
            std::fs::File::open(&path).and_then(|file| file.sync_all()).map_err(|cause| Error::writing(&path, cause))
        };
        world.on_root(|| outputs.filter(|path| self.must_last && path.exists()).try_for_each(sync))?;
        CheckpointWriter::write(&self.claim, self.step, self.must_last, show)?;
        world.on_root(|| prune(folder, self.kept))?;
        self.claim.hold_reserve()
    }
}

/// Removes the checkpoints from a step on, but for so many of the last.
pub(in crate::simulation) fn prune(folder: &Folder, (kept, first): (usize, usize)) -> Result<()> {
    let steps: Vec<usize> = folder.checkpoints()?.into_iter().filter(|&step| step >= first).collect();
    steps[..steps.len().saturating_sub(kept)].iter().try_for_each(|&step| io::remove(&folder.checkpoint(step)))
}
