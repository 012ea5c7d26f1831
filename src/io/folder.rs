//! The names of the files in the folder of a run.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

const CHECKPOINT_NAME: [&str; 2] = ["step-", ".h5"];

#[derive(Clone)]
pub(crate) struct Folder(pub PathBuf);

impl Folder {
    pub const TABLES: [&str; 4] = ["probes.csv", "balance.csv", "errors.csv", "wells.csv"];

    pub fn at(path: &Path) -> Self {
        Self(path.into())
    }

    pub fn results(&self) -> PathBuf {
        self.0.join("results.vtkhdf")
    }

    pub fn summary(&self) -> PathBuf {
        self.0.join("summary.json")
    }

    pub fn report(&self) -> PathBuf {
        self.0.join("report.html")
    }

    pub(super) fn checkpoint_folder(&self) -> PathBuf {
        self.0.join("checkpoints")
    }

    pub fn checkpoint(&self, step: usize) -> PathBuf {
        self.checkpoint_folder().join(format!("{}{step:09}{}", CHECKPOINT_NAME[0], CHECKPOINT_NAME[1]))
    }

    /// The steps that have one, in ascending order.
    pub fn checkpoints(&self) -> Result<Vec<usize>> {
        let entries = match std::fs::read_dir(self.checkpoint_folder()) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(|cause| Error::reading(&self.checkpoint_folder(), cause))?,
        };
        let step = |path: PathBuf| {
            let digits =
                path.file_name()?.to_str()?.strip_prefix(CHECKPOINT_NAME[0])?.strip_suffix(CHECKPOINT_NAME[1])?;
            digits.parse().ok().filter(|&step| self.checkpoint(step) == path)
        };
        let mut steps: Vec<usize> = entries.flatten().filter_map(|entry| step(entry.path())).collect();
        steps.sort_unstable();
        Ok(steps)
    }

    /// Checkpoints come before what they refer to, so that whatever a kill leaves of a removal is consistent.
    fn files(&self) -> Result<Vec<PathBuf>> {
        let checkpoints = self.checkpoints()?.into_iter().map(|step| self.checkpoint(step));
        let tables = Self::TABLES.map(|name| self.0.join(name));
        Ok([self.summary()].into_iter().chain(checkpoints).chain([self.results()]).chain(tables).collect())
    }

    pub fn holds_results(&self) -> Result<bool> {
        Ok(self.files()?.iter().any(|file| file.exists()))
    }

    /// Other files are left alone.
    pub fn remove_results(&self) -> Result<()> {
        self.files()?.iter().chain([&self.report()]).try_for_each(|file| remove(file))?;
        let _ = std::fs::remove_dir(self.checkpoint_folder());
        Ok(())
    }
}

/// Removes a file if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}
