//! The sole right to write into a folder, and atomic replacement of its files: neither killing the run nor a full disk
//! leaves a file half written.

use std::fs::{File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::folder::{RunFolder, remove};
use super::shared_file::SharedFile;
use crate::base::error::{Error, Result};
use crate::parallel::World;

/// Space that is held back, so that HDF5 files can be closed even when the disk has filled up. HDF5 crashes at exit if
/// it has failed to close a file.
const RESERVE_BYTES: usize = 1 << 20;
const RESERVE_FILE: &str = ".reserved-space";
const LOCK_FILE: &str = ".lock";
/// A file has this name until it is complete.
const TEMPORARY_FILE: &str = ".unfinished";
const LOCK_RETRY_INTERVAL: Duration = Duration::from_millis(50);

/// A folder that no other process may write into while this value lives.
pub(crate) struct FolderLock {
    pub folder: RunFolder,
    pub world: World,
    /// The locked file, which only the root has. The system releases the lock when the process ends, however it does.
    lock_file: Option<File>,
}

impl FolderLock {
    /// Creates the folder if need be, and waits up to `timeout` for another process to release it.
    pub fn acquire(path: &Path, timeout: Duration, world: &World) -> Result<Self> {
        let lock_file = world.on_root(|| wait_for_lock(path, timeout))?;
        Ok(Self { folder: RunFolder::at(path), world: world.clone(), lock_file })
    }

    /// Holds back [`RESERVE_BYTES`] of the disk.
    pub fn hold_reserve(&self) -> Result<()> {
        let folder = &self.folder.0;
        self.world.on_root(|| {
            let written = std::fs::write(folder.join(RESERVE_FILE), vec![b'.'; RESERVE_BYTES]);
            written.map_err(|cause| Error::writing(folder, cause))
        })?;
        Ok(())
    }

    /// Frees the space that was held back. No rank returns before the space is free.
    pub fn release_reserve(&self) {
        // A file that cannot be removed is merely left behind.
        let _ = self.world.on_root(|| remove(&self.folder.0.join(RESERVE_FILE)));
    }

    /// All ranks `write` an HDF5 file, which takes the place of `path` only once it is complete. A `durable` file also
    /// survives a loss of power.
    pub(super) fn replace(
        &self,
        path: &Path,
        durable: bool,
        write: impl FnOnce(&SharedFile) -> Result<()>,
    ) -> Result<()> {
        let create = || SharedFile::create(&self.temporary_path(), path, &self.world).map(Some);
        self.replace_with(path, durable, create, |file| file.map_or(Ok(()), write))
    }

    /// Like [`Self::replace`], for a file that all ranks work on but only the root has open.
    pub(super) fn replace_through_root(
        &self,
        path: &Path,
        durable: bool,
        write: impl FnOnce(Option<&SharedFile>) -> Result<()>,
    ) -> Result<()> {
        let create = || self.world.on_root(|| SharedFile::create(&self.temporary_path(), path, &World::alone()));
        self.replace_with(path, durable, create, write)
    }

    /// Like [`Self::replace`], for a lock that a single rank has taken.
    pub fn replace_alone(&self, path: &Path, write: impl FnOnce(&hdf5::File) -> hdf5::Result<()>) -> Result<()> {
        self.replace(path, false, |shared| shared.agree(write(&shared.file)))
    }

    /// Replaces a small file atomically. Only the root may call this.
    pub fn replace_text(&self, path: &Path, text: &[u8]) -> Result<()> {
        let written = std::fs::write(self.temporary_path(), text).map_err(|cause| Error::writing(path, cause));
        self.commit_or_discard(path, false, written)
    }

    /// Creates, writes and closes the temporary HDF5 file, and moves it to `path`. `create` gives the file to the ranks
    /// that are to have it open.
    fn replace_with(
        &self,
        path: &Path,
        durable: bool,
        create: impl FnOnce() -> Result<Option<SharedFile>>,
        write: impl FnOnce(Option<&SharedFile>) -> Result<()>,
    ) -> Result<()> {
        self.hold_reserve()?;
        // Ranks that outlive a killed run may still have the last temporary file open.
        self.world.on_root(|| remove(&self.temporary_path()))?;
        let written = create().and_then(|file| {
            let written = write(file.as_ref());
            self.release_reserve();
            let closed = file.map_or(Ok(()), SharedFile::close);
            written.and(closed)
        });
        self.world.on_root(|| self.commit_or_discard(path, durable, written))?;
        Ok(())
    }

    /// Moves the temporary file to `path` if it was `written` without an error, and removes it otherwise.
    fn commit_or_discard(&self, path: &Path, durable: bool, written: Result<()>) -> Result<()> {
        let outcome =
            written.and_then(|()| self.rename_temporary(path, durable).map_err(|cause| Error::writing(path, cause)));
        if outcome.is_err() {
            let _ = remove(&self.temporary_path());
        }
        outcome
    }

    fn rename_temporary(&self, path: &Path, durable: bool) -> std::io::Result<()> {
        let temporary = self.temporary_path();
        let parent = path.parent().unwrap_or(&self.folder.0);
        std::fs::create_dir_all(parent)?;
        if durable {
            sync_to_disk(&temporary)?;
        }
        std::fs::rename(&temporary, path)?;
        if durable {
            // Not every file system can do this for a folder.
            let _ = sync_to_disk(parent);
        }
        Ok(())
    }

    fn temporary_path(&self) -> PathBuf {
        self.folder.0.join(TEMPORARY_FILE)
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        if self.lock_file.is_some() {
            let _ = remove(&self.folder.0.join(RESERVE_FILE));
            let _ = remove(&self.folder.0.join(LOCK_FILE));
        }
    }
}

fn sync_to_disk(path: &Path) -> std::io::Result<()> {
    File::open(path)?.sync_all()
}

fn wait_for_lock(folder: &Path, timeout: Duration) -> Result<File> {
    let start = Instant::now();
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    loop {
        if let Some(file) = try_lock(&folder.join(LOCK_FILE)).map_err(|cause| Error::writing(folder, cause))? {
            return Ok(file);
        }
        if start.elapsed() >= timeout {
            return Err(Error::input(format!(
                "another run is writing into {}; wait for it, stop it, or name another folder with --out",
                folder.display()
            )));
        }
        std::thread::sleep(LOCK_RETRY_INTERVAL);
    }
}

/// Opens and locks a file. Returns `None` if another process has the lock.
fn try_lock(path: &Path) -> std::io::Result<Option<File>> {
    loop {
        let file = File::options().create(true).append(true).open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            // Some parallel file systems are mounted without locks, which is no reason not to run.
            Err(TryLockError::Error(_)) => return Ok(Some(file)),
            Ok(()) => {
                // The last holder of the lock may have removed the file in the meantime.
                let inode_at_path = path.metadata().ok().map(|metadata| metadata.ino());
                if inode_at_path == Some(file.metadata()?.ino()) {
                    return Ok(Some(file));
                }
            }
        }
    }
}
