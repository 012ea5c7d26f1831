//! The sole right to write into a folder, and ways to do so that a kill or a full disk cannot leave half done.

use std::fs::{File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::folder::{Folder, remove};
use super::shared_file::SharedFile;
use crate::base::error::{Error, Result};
use crate::parallel::World;

/// Space that is held back, so that HDF5 files can be closed even when the disk has filled up. HDF5 crashes at exit if
/// it has failed to close a file.
const RESERVE_BYTES: usize = 1 << 20;
const RESERVE: &str = ".reserved-space";
const LOCK: &str = ".lock";
/// A file has this name until it is whole.
const UNFINISHED: &str = ".unfinished";

pub(crate) struct FolderLock {
    pub folder: Folder,
    pub world: World,
    /// On the root. The system releases it when the process ends, however that happens.
    lock: Option<File>,
}

impl FolderLock {
    /// Creates the folder if need be, and waits so long for another claim to end.
    pub fn take(path: &Path, patience: Duration, world: &World) -> Result<Self> {
        let lock = world.on_root(|| {
            let began = Instant::now();
            std::fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
            loop {
                match try_lock(&path.join(LOCK)).map_err(|cause| Error::writing(path, cause))? {
                    Some(lock) => return Ok(lock),
                    None if began.elapsed() < patience => std::thread::sleep(Duration::from_millis(50)),
                    None => {
                        return Err(Error::input(format!(
                            "another run is writing into {}; wait for it, stop it, or name another folder with --out",
                            path.display()
                        )));
                    }
                }
            }
        })?;
        Ok(Self { folder: Folder::at(path), world: world.clone(), lock })
    }

    pub fn hold_reserve(&self) -> Result<()> {
        let hold = || std::fs::write(self.folder.0.join(RESERVE), vec![b'.'; RESERVE_BYTES]);
        self.world.on_root(|| hold().map_err(|cause| Error::writing(&self.folder.0, cause))).map(drop)
    }

    /// No rank returns before the space is free.
    pub fn release_reserve(&self) {
        // If it cannot be removed, it is merely left behind.
        let _ = self.world.on_root(|| remove(&self.folder.0.join(RESERVE)));
    }

    /// All ranks `write` an HDF5 file, which takes the place of `path` only once it is whole. If it `must_last`, it also
    /// outlives a loss of power.
    pub(super) fn replace(
        &self,
        path: &Path,
        must_last: bool,
        write: impl FnOnce(&SharedFile) -> Result<()>,
    ) -> Result<()> {
        let create = || SharedFile::create(&self.unfinished(), path, &self.world).map(Some);
        self.replace_by(path, must_last, create, |file| file.map_or(Ok(()), write))
    }

    /// The same if all ranks work on it, but the root alone has it open.
    pub(super) fn replace_through_root(
        &self,
        path: &Path,
        must_last: bool,
        write: impl FnOnce(Option<&SharedFile>) -> Result<()>,
    ) -> Result<()> {
        self.replace_by(
            path,
            must_last,
            || self.world.on_root(|| SharedFile::create(&self.unfinished(), path, &World::alone())),
            write,
        )
    }

    fn replace_by(
        &self,
        path: &Path,
        must_last: bool,
        create: impl FnOnce() -> Result<Option<SharedFile>>,
        write: impl FnOnce(Option<&SharedFile>) -> Result<()>,
    ) -> Result<()> {
        self.hold_reserve()?;
        // Ranks that outlive a killed run may still have the last such file open.
        self.world.on_root(|| remove(&self.unfinished()))?;
        let written = create().and_then(|file| {
            let written = write(file.as_ref());
            self.release_reserve();
            written.and(file.map_or(Ok(()), SharedFile::close))
        });
        self.world.on_root(|| self.put_in_place(path, must_last, written)).map(drop)
    }

    /// The same for the claim of a single rank.
    pub fn replace_alone(&self, path: &Path, write: impl FnOnce(&hdf5::File) -> hdf5::Result<()>) -> Result<()> {
        self.replace(path, false, |shared| shared.together(write(&shared.file)))
    }

    /// The same for a small file, on the root alone.
    pub fn replace_text(&self, path: &Path, text: &[u8]) -> Result<()> {
        let written = std::fs::write(self.unfinished(), text).map_err(|cause| Error::writing(path, cause));
        self.put_in_place(path, false, written)
    }

    fn put_in_place(&self, path: &Path, must_last: bool, written: Result<()>) -> Result<()> {
        let (unfinished, folder) = (self.unfinished(), path.parent().unwrap_or(&self.folder.0));
        let sync = |path: &Path| if must_last { File::open(path)?.sync_all() } else { Ok(()) };
        let rename = || {
            std::fs::create_dir_all(folder)?;
            sync(&unfinished)?;
            std::fs::rename(&unfinished, path)?;
            // Not every file system can do this for a folder.
            sync(folder).or(Ok(()))
        };
        let outcome = written.and_then(|()| rename().map_err(|cause: std::io::Error| Error::writing(path, cause)));
        outcome.inspect_err(|_| drop(remove(&unfinished)))
    }

    fn unfinished(&self) -> PathBuf {
        self.folder.0.join(UNFINISHED)
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        if self.lock.is_some() {
            [RESERVE, LOCK].into_iter().for_each(|name| drop(remove(&self.folder.0.join(name))));
        }
    }
}

/// Nothing if another process has it.
fn try_lock(path: &Path) -> std::io::Result<Option<File>> {
    loop {
        let file = File::options().create(true).append(true).open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            // Some parallel file systems are mounted without locks, which is no reason not to run.
            Err(TryLockError::Error(_)) => return Ok(Some(file)),
            // Its last holder may have removed the file in the meantime.
            Ok(()) if path.metadata().ok().map(|named| named.ino()) == Some(file.metadata()?.ino()) => {
                return Ok(Some(file));
            }
            Ok(()) => {}
        }
    }
}
