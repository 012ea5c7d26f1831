//! `vadose study`: one case, run with every combination of some values, and on finer grids or more ranks.
//!
//! Each varied key is an *axis* of the study, and so is the level of refinement or the number of ranks, which comes
//! last. A *series* consists of the runs that differ only on the last axis. Orders of convergence and speed-ups are
//! taken along a series.

mod archive;
mod charts;
mod convergence;
mod design;
mod folder;
mod launch;
mod row;
mod table;

pub(crate) use archive::{archive_path, read_archive};
pub(crate) use charts::charts;
pub(crate) use design::{BoxGrowth, Progression, Refinement, Scaling};
pub(crate) use folder::ExistingRuns;
pub(crate) use launch::{Launch, Launcher};

use std::path::{Path, PathBuf};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text;
use crate::case::Case;
use crate::io::RunFolder;
use crate::parallel::World;
use crate::simulation::{ProgressReporter, RunOptions, Simulation};
use folder::StudyFolder;
use row::StudyRow;
use table::StudyTable;

/// A study that has been planned and checked, ready to run.
pub(crate) struct Study {
    world: World,
    /// The table, still without rows.
    table: StudyTable,
    /// All runs, with the last axis varying fastest.
    runs: Vec<PlannedRun>,
    /// How to start the runs as jobs of their own. Without this, they run in this process.
    launch: Option<Launch>,
    /// The warnings about the cases, each once.
    warnings: Vec<String>,
}

#[derive(Clone)]
struct PlannedRun {
    /// The value on each axis.
    labels: Vec<String>,
    case: Case,
    /// The number of ranks if the run is launched as a job of its own, and otherwise 0.
    ranks: usize,
}

impl Study {
    /// Makes or gathers all runs, and writes their table into `folder`. A run that does not converge is entered as such,
    /// and makes the study fail once all have run.
    pub fn run(self, folder: &Path, existing: ExistingRuns, reporter: &mut dyn ProgressReporter) -> Result<()> {
        let Self { world, table, runs, launch, warnings } = self;
        // Only the root has this.
        let mut study_folder = world.on_root(|| StudyFolder::open(folder, table, existing))?;
        for warning in &warnings {
            reporter.warn(warning);
        }
        let only_gathers = existing == ExistingRuns::Gather;
        let mut jobs = match launch {
            Some(launch) if !only_gathers => Some(launch.start(folder, &runs, reporter)?),
            _ => None,
        };

        for (index, run) in runs.iter().enumerate() {
            let run_folder = run_folder(folder, index);
            let outcome = if only_gathers {
                Ok(())
            } else if let Some(jobs) = &mut jobs {
                jobs.wait_for(index)
            } else {
                Simulation::new(&run.case, &world)?.run_reporting(&RunOptions::new(&run_folder), reporter).map(drop)
            };
            // Bad input ends the study. But a formula that fails on the way leaves a summary, and is the fault of this
            // run alone.
            if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Input)
                && world.any(!RunFolder::at(&run_folder).summary().exists())
            {
                return outcome;
            }

            let enter_run = |study_folder: &mut StudyFolder| {
                let (row, warnings) = match StudyRow::read(run.labels.clone(), &run_folder) {
                    Ok(row_and_warnings) => row_and_warnings,
                    Err(_) if only_gathers || outcome.is_err() => (study_folder.fallback_row(&run.labels), Vec::new()),
                    Err(error) => return Err(error),
                };
                let settings = study_folder.table.describe(&run.labels);
                reporter.say(&format!(
                    "run-{index} of {}, {settings}: {}",
                    runs.len(),
                    describe_ending(&row, &outcome)
                ));
                for warning in &warnings {
                    reporter.warn(warning);
                }
                study_folder.add_row(row)
            };
            world.agree(study_folder.as_mut().map_or(Ok(()), enter_run))?;
        }
        let verdict = study_folder.as_ref().map_or(Ok(()), |root| conclude(&root.table, folder, reporter));
        world.agree(verdict)
    }
}

/// The folder of the run with this index.
fn run_folder(study: &Path, index: usize) -> PathBuf {
    study.join(format!("run-{index}"))
}

/// Says how a run has ended. An error is given in full only if the run has left no summary that holds it.
fn describe_ending(row: &StudyRow, outcome: &Result<()>) -> String {
    if row.is_completed() {
        return format!("completed in {:.2} s", row.seconds);
    }
    match outcome {
        Err(error) if row.status.is_none() => error.to_string(),
        Err(error) => error.to_string().lines().next().unwrap_or_default().into(),
        Ok(()) => row.status_name().into(),
    }
}

/// Prints the finished table, and fails unless every run has completed.
fn conclude(table: &StudyTable, folder: &Path, reporter: &mut dyn ProgressReporter) -> Result<()> {
    reporter.say(&format!("\n{table}\nThe whole table is in {}; `vadose report` makes a page of it", folder.display()));
    let failed = table.rows.iter().filter(|row| !row.is_completed()).count();
    if failed > 0 {
        return Err(Error::run(format!("{failed} of {} failed", text::count(table.rows.len(), "run"))));
    }
    Ok(())
}
