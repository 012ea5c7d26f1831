//! The folder of a run.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::parallel::World;

/// Space that a run holds back, so that it can close its files even when the disk has filled up. HDF5 crashes at exit
/// if it has failed to close a file.
const RESERVE_BYTES: usize = 1 << 20;

pub(crate) struct Folder(PathBuf);

impl Folder {
    pub fn at(path: &Path) -> Self {
        Self(path.into())
    }

    /// Creates the folder. Earlier results in it are removed if `replace` allows; other files are left alone.
    pub fn prepare(&self, replace: bool, world: &World) -> Result<()> {
        let prepare = || {
            if !replace && self.files().iter().any(|file| file.exists()) {
                return Err(Error::input(format!(
                    "{} already holds results; replace them with --force, or name another folder with --out",
                    self.0.display()
                )));
            }
            std::fs::create_dir_all(&self.0).map_err(|cause| Error::writing(&self.0, cause))?;
            self.remove_files()?;
            std::fs::write(self.reserve(), vec![b'.'; RESERVE_BYTES]).map_err(|cause| {
                self.remove_reserve();
                Error::writing(&self.0, cause)
            })
        };
        world.on_root(prepare).map(drop)
    }

    /// Removes the results, and the folder too unless it holds other files.
    pub fn remove(&self) -> Result<()> {
        self.remove_files().map(|()| drop(std::fs::remove_dir(&self.0)))
    }

    fn files(&self) -> [PathBuf; 6] {
        [self.summary(), self.results(), self.probes(), self.balance(), self.errors(), self.wells()]
    }

    fn remove_files(&self) -> Result<()> {
        self.files().iter().try_for_each(|file| match std::fs::remove_file(file) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::writing(file, cause)),
            _ => Ok(()),
        })
    }

    /// Frees the space that [`prepare`](Self::prepare) held back.
    pub fn release_reserve(&self, world: &World) {
        if world.is_root() {
            self.remove_reserve();
        }
    }

    fn remove_reserve(&self) {
        // If it cannot be removed, it is merely left behind.
        let _ = std::fs::remove_file(self.reserve());
    }

    fn reserve(&self) -> PathBuf {
        self.0.join(".reserved-space")
    }

    pub fn results(&self) -> PathBuf {
        self.0.join("results.vtkhdf")
    }

    pub fn probes(&self) -> PathBuf {
        self.0.join("probes.csv")
    }

    pub fn balance(&self) -> PathBuf {
        self.0.join("balance.csv")
    }

    pub fn wells(&self) -> PathBuf {
        self.0.join("wells.csv")
    }

    pub fn errors(&self) -> PathBuf {
        self.0.join("errors.csv")
    }

    pub fn summary(&self) -> PathBuf {
        self.0.join("summary.json")
    }
}
