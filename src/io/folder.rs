//! The names of the files in the folder of a run.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

const CHECKPOINT_PREFIX: &str = "step-";
const CHECKPOINT_SUFFIX: &str = ".h5";

/// The output folder of a run.
#[derive(Clone)]
pub(crate) struct RunFolder(pub PathBuf);

impl RunFolder {
    pub const PROBES: &str = "probes.csv";
    pub const BALANCE: &str = "balance.csv";
    pub const ERRORS: &str = "errors.csv";
    pub const WELLS: &str = "wells.csv";
    /// The names of all CSV tables.
    pub const TABLES: [&str; 4] = [Self::PROBES, Self::BALANCE, Self::ERRORS, Self::WELLS];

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

    fn checkpoint_folder(&self) -> PathBuf {
        self.0.join("checkpoints")
    }

    pub fn checkpoint(&self, step: usize) -> PathBuf {
        self.checkpoint_folder().join(format!("{CHECKPOINT_PREFIX}{step:09}{CHECKPOINT_SUFFIX}"))
    }

    /// The steps that have a checkpoint, in ascending order.
    pub fn checkpoints(&self) -> Result<Vec<usize>> {
        let entries = match std::fs::read_dir(self.checkpoint_folder()) {
            Ok(entries) => entries,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            Err(cause) => return Err(Error::reading(&self.checkpoint_folder(), cause)),
        };
        let mut steps: Vec<usize> = entries.flatten().filter_map(|entry| self.checkpoint_step(&entry.path())).collect();
        steps.sort_unstable();
        Ok(steps)
    }

    /// The step of a checkpoint, or `None` unless the file has exactly the name that a run would give it.
    fn checkpoint_step(&self, path: &Path) -> Option<usize> {
        let name = path.file_name()?.to_str()?;
        let digits = name.strip_prefix(CHECKPOINT_PREFIX)?.strip_suffix(CHECKPOINT_SUFFIX)?;
        let step = digits.parse().ok()?;
        (self.checkpoint(step) == path).then_some(step)
    }

    /// The files that a run writes, in the order in which to remove them. Checkpoints come before the files that they
    /// refer to, so that what is left is consistent if the process is killed on the way.
    fn run_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = vec![self.summary()];
        files.extend(self.checkpoints()?.into_iter().map(|step| self.checkpoint(step)));
        files.push(self.results());
        files.extend(Self::TABLES.map(|name| self.0.join(name)));
        Ok(files)
    }

    pub fn holds_results(&self) -> Result<bool> {
        Ok(self.run_files()?.iter().any(|file| file.exists()))
    }

    /// Removes the files of a run and its report. Other files are left alone.
    pub fn remove_results(&self) -> Result<()> {
        for file in self.run_files()? {
            remove(&file)?;
        }
        remove(&self.report())?;
        // The folder stays if it holds other files.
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
