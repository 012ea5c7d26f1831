//! The folder of a study, whose table, plot and archive are rewritten after every run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::archive::archive_path;
use super::row::StudyRow;
use super::table::StudyTable;
use super::{archive, charts, launch, run_folder};
use crate::base::error::{Error, Result};
use crate::io;
use crate::io::{FolderLock, RunFolder};
use crate::parallel::World;
use crate::tools::plot;

const TABLE_FILE: &str = "study.csv";
const PLOT_FILE: &str = "study.svg";

/// What to do about runs that are already in the folder.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ExistingRuns {
    Refuse,
    Replace,
    /// Run nothing, and make the table of the existing runs.
    Gather,
}

/// The locked folder of a study, which the root alone writes.
pub(super) struct StudyFolder {
    lock: FolderLock,
    pub table: StudyTable,
    /// When gathering, the archive's rows for the runs that are still to be entered, by index. Such a row stands if the
    /// folder of its run is gone.
    archived_rows: BTreeMap<usize, StudyRow>,
}

impl StudyFolder {
    pub fn open(folder: &Path, table: StudyTable, existing: ExistingRuns) -> Result<Self> {
        let archived_rows =
            if existing == ExistingRuns::Gather { archive::read_matching_rows(folder, &table)? } else { Vec::new() };
        let lock = FolderLock::acquire(folder, Duration::ZERO, &World::alone())?;
        match existing {
            ExistingRuns::Refuse => {
                refuse_existing_study(folder)?;
                archive::write(&lock, &table)?;
            }
            ExistingRuns::Replace => {
                remove_study(folder)?;
                archive::write(&lock, &table)?;
            }
            ExistingRuns::Gather => {}
        }
        Ok(Self { lock, table, archived_rows: archived_rows.into_iter().enumerate().collect() })
    }

    /// The row for the next run if its results cannot be read: the archived row, or else one that says it is missing.
    pub fn fallback_row(&mut self, labels: &[String]) -> StudyRow {
        self.archived_rows.remove(&self.table.rows.len()).unwrap_or_else(|| StudyRow::missing(labels.to_vec()))
    }

    /// Enters the next run, and rewrites the files at once, so that the rows so far outlive a study that is stopped.
    pub fn add_row(&mut self, row: StudyRow) -> Result<()> {
        self.archived_rows.remove(&self.table.rows.len());
        self.table.rows.push(row);
        // While the archive has rows of later runs, rewriting it would lose them.
        if !self.archived_rows.is_empty() {
            return Ok(());
        }
        let folder = &self.lock.folder.0;
        self.lock.replace_text(&folder.join(TABLE_FILE), &self.table.csv())?;
        let charts: Vec<_> = charts(&self.table).into_iter().map(|(_, chart)| chart).collect();
        self.lock.replace_text(&folder.join(PLOT_FILE), plot::chart_sheet(&self.table.title, &charts).as_bytes())?;
        archive::write(&self.lock, &self.table)
    }
}

fn study_files(folder: &Path) -> [PathBuf; 3] {
    [archive_path(folder), folder.join(TABLE_FILE), folder.join(PLOT_FILE)]
}

fn existing_run_folders(folder: &Path) -> Vec<PathBuf> {
    (0..).map(|index| run_folder(folder, index)).take_while(|run| run.is_dir()).collect()
}

fn refuse_existing_study(folder: &Path) -> Result<()> {
    if study_files(folder).iter().any(|file| file.exists()) || !existing_run_folders(folder).is_empty() {
        return Err(Error::input(format!(
            "{} already holds a study; replace it with --force, or name another folder with --out",
            folder.display()
        )));
    }
    Ok(())
}

/// Removes the files of a study and of its runs. Other files are left alone.
fn remove_study(folder: &Path) -> Result<()> {
    for run in existing_run_folders(folder) {
        // Taking the lock fails if the run is still going.
        FolderLock::acquire(&run, Duration::ZERO, &World::alone())?.folder.remove_results()?;
        io::remove(&run.join(launch::LOG_FILE))?;
        io::remove(&run.join(launch::SCRIPT_FILE))?;
        // The folder stays if it holds other files.
        let _ = std::fs::remove_dir(run);
    }
    for file in study_files(folder) {
        io::remove(&file)?;
    }
    io::remove(&RunFolder::at(folder).report())
}
