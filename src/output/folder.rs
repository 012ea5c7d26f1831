//! The folder of a run.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::parallel::World;

pub(crate) struct Folder(PathBuf);

impl Folder {
    pub fn at(path: &Path) -> Self {
        Self(path.into())
    }

    /// Creates the folder. Earlier results in it are removed if `replace` allows; other files are left alone.
    pub fn prepare(&self, replace: bool, world: &World) -> Result<()> {
        let files = [self.summary(), self.results(), self.probes(), self.balance()];
        let prepare = || {
            if !replace && files.iter().any(|file| file.exists()) {
                return Err(Error::input(format!(
                    "{} already holds results; replace them with --force, or name another folder with --out",
                    self.0.display()
                )));
            }
            std::fs::create_dir_all(&self.0).map_err(|cause| Error::writing(&self.0, cause))?;
            files.iter().try_for_each(|file| match std::fs::remove_file(file) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::writing(file, cause)),
                _ => Ok(()),
            })
        };
        world.on_root(prepare).map(drop)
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

    pub fn summary(&self) -> PathBuf {
        self.0.join("summary.json")
    }
}
