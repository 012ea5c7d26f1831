//! Writes a checkpoint after the files that it refers to, and removes the checkpoints that it makes needless.

use std::fs::File;
use std::rc::Rc;

use crate::base::error::{Error, Result};
use crate::io;
use crate::io::{CheckpointWriter, FolderLock, RunFolder};

/// A checkpoint that is about to be written.
pub(in crate::simulation) struct NewCheckpoint {
    pub lock: Rc<FolderLock>,
    pub step: usize,
    /// Whether to wait until the files are on the disk, so that they survive a crash of the machine.
    pub syncs: bool,
    pub pruning: Pruning,
}

/// Which checkpoints to remove: all from `first_step` on, but for the last `kept` of them.
#[derive(Clone, Copy)]
pub(in crate::simulation) struct Pruning {
    pub first_step: usize,
    pub kept: usize,
}

impl NewCheckpoint {
    /// `save` shows the writer all that the checkpoint is to hold.
    pub fn write(self, save: impl FnOnce(&mut CheckpointWriter) -> Result<()>) -> Result<()> {
        let FolderLock { folder, world, .. } = &*self.lock;
        // What a checkpoint refers to has to be on the disk before it.
        world.on_root(|| if self.syncs { sync_results(folder) } else { Ok(()) })?;
        CheckpointWriter::write(&self.lock, self.step, self.syncs, save)?;
        world.on_root(|| self.pruning.apply(folder))?;
        self.lock.hold_reserve()
    }
}

impl Pruning {
    pub const REMOVE_ALL: Self = Self { first_step: 0, kept: 0 };

    pub fn apply(self, folder: &RunFolder) -> Result<()> {
        let mut steps = folder.checkpoints()?;
        steps.retain(|&step| step >= self.first_step);
        steps.truncate(steps.len().saturating_sub(self.kept));
        for step in steps {
            io::remove(&folder.checkpoint(step))?;
        }
        Ok(())
    }
}

/// Waits until the tables and the results file are on the disk.
fn sync_results(folder: &RunFolder) -> Result<()> {
    let tables = RunFolder::TABLES.map(|name| folder.0.join(name));
    for path in tables.into_iter().chain([folder.results()]) {
        if path.exists() {
            File::open(&path).and_then(|file| file.sync_all()).map_err(|cause| Error::writing(&path, cause))?;
        }
    }
    Ok(())
}
