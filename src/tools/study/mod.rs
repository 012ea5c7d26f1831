//! `vadose study`: one case, run with every combination of some values, and on finer grids or more ranks.

mod archive;
mod charts;
mod design;
mod launch;
mod row;
mod table;

pub(crate) use archive::{archive_path, read_archive};
pub(crate) use charts::charts;
pub(crate) use design::{Growth, Ladder, Refinement, Scaling};
pub(crate) use launch::{Launch, Launcher};
pub(crate) use table::Table;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::plot;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::text;
use crate::case::Case;
use crate::io;
use crate::io::{Folder, FolderLock, Status};
use crate::parallel::World;
use crate::simulation::{ProgressReporter, RunOptions, Simulation};
use row::Row;

pub(crate) struct Study {
    world: World,
    /// Still without rows.
    table: Table,
    /// The last axis runs fastest.
    runs: Vec<Planned>,
    launch: Option<Launch>,
    warnings: Vec<String>,
}

#[derive(Clone)]
struct Planned {
    /// Its value on each axis.
    labels: Vec<String>,
    case: Case,
    /// If it is launched as a job of its own.
    ranks: usize,
}

/// What to do about runs that are already in the folder.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Earlier {
    Refuse,
    Replace,
    /// Run nothing, and make the table of those.
    Gather,
}

/// The folder of a study, which the root alone writes.
struct Notebook {
    claim: FolderLock,
    table: Table,
    /// The rows that were found before, by run. They stand if their folders are gone.
    earlier: BTreeMap<usize, Row>,
}

impl Study {
    /// A run that does not converge is entered as such, and makes the study fail once all have run.
    pub fn run(self, folder: &Path, earlier: Earlier, reporter: &mut dyn ProgressReporter) -> Result<()> {
        let Self { world, table, runs, launch, warnings } = self;
        let mut notebook = world.on_root(|| Notebook::open(folder, table, earlier))?;
        warnings.iter().for_each(|warning| reporter.warn(warning));
        let launch = launch.filter(|_| earlier != Earlier::Gather);
        let mut jobs = launch.map(|launch| launch.start(folder, &runs, reporter)).transpose()?;

        let mut failed = 0;
        for (index, Planned { labels, case, .. }) in runs.iter().enumerate() {
            let run_folder = run_folder(folder, index);
            let outcome = match &mut jobs {
                _ if earlier == Earlier::Gather => Ok(()),
                Some(jobs) => jobs.finish(index),
                None => Simulation::new(case, &world)?.run_before(&RunOptions::new(&run_folder), reporter).map(drop),
            };
            // A formula that fails on the way leaves a summary, and is the fault of this run alone.
            if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Input)
                && world.any(!Folder::at(&run_folder).summary().exists())
            {
                return outcome;
            }
            world.agree(notebook.as_mut().map_or(Ok(()), |notebook| {
                let (row, warnings) = match (Row::read(labels.clone(), &run_folder), &outcome) {
                    (Err(_), _) if earlier == Earlier::Gather || outcome.is_err() => {
                        (notebook.earlier.remove(&index).unwrap_or_else(|| Row::missing(labels.clone())), Vec::new())
                    }
                    (read, _) => read?,
                };
                let ending = match (&outcome, row.status) {
                    (_, Some(Status::Completed)) => format!("completed in {:.2} s", row.seconds),
                    (Err(error), None) => error.to_string(),
                    (Err(error), _) => error.to_string().lines().next().unwrap_or_default().into(),
                    _ => row.status_name().into(),
                };
                reporter.say(&format!(
                    "run-{index} of {}, {}: {ending}",
                    runs.len(),
                    notebook.table.describe(labels, labels.len())
                ));
                warnings.iter().for_each(|warning| reporter.warn(warning));
                failed += usize::from(!row.is_completed());
                notebook.add(row)
            }))?;
        }
        if let Some(Notebook { table, .. }) = &notebook {
            reporter.say(&format!(
                "\n{table}\nThe whole table is in {}; `vadose report` makes a page of it",
                folder.display()
            ));
        }
        world.agree(match failed {
            0 => Ok(()),
            _ => Err(Error::run(format!("{failed} of {} failed", text::count(runs.len(), "run")))),
        })
    }
}

fn run_folder(study: &Path, index: usize) -> PathBuf {
    study.join(format!("run-{index}"))
}

impl Notebook {
    fn open(folder: &Path, table: Table, earlier: Earlier) -> Result<Self> {
        let found = if earlier == Earlier::Gather { archive::rows_of(folder, &table)? } else { Vec::new() };
        let notebook = Self {
            claim: FolderLock::take(folder, Duration::ZERO, &World::alone())?,
            table,
            earlier: found.into_iter().enumerate().collect(),
        };
        let files = [archive_path(folder), folder.join("study.csv"), folder.join("study.svg")];
        let runs: Vec<_> = (0..).map(|index| run_folder(folder, index)).take_while(|run| run.is_dir()).collect();
        match earlier {
            Earlier::Refuse if files.iter().chain(&runs).any(|file| file.exists()) => {
                return Err(Error::input(format!(
                    "{} already holds a study; replace it with --force, or name another folder with --out",
                    folder.display()
                )));
            }
            Earlier::Replace => {
                for run in &runs {
                    FolderLock::take(run, Duration::ZERO, &World::alone())?.folder.remove_results()?;
                    launch::files(run).iter().try_for_each(|file| io::remove(file))?;
                    // It stays if it holds other files.
                    let _ = std::fs::remove_dir(run);
                }
                files.iter().chain([&Folder::at(folder).report()]).try_for_each(|file| io::remove(file))?;
            }
            Earlier::Refuse => {}
            Earlier::Gather => return Ok(notebook),
        }
        archive::write(&notebook.claim, &notebook.table).map(|()| notebook)
    }

    /// What has been found outlives a study that is stopped.
    fn add(&mut self, row: Row) -> Result<()> {
        let Self { claim, table, earlier } = self;
        earlier.remove(&table.rows.len());
        table.rows.push(row);
        if !earlier.is_empty() {
            return Ok(());
        }
        claim.replace_text(&claim.folder.0.join("study.csv"), &table.csv())?;
        let charts: Vec<_> = charts(table).into_iter().map(|(_, chart)| chart).collect();
        claim.replace_text(&claim.folder.0.join("study.svg"), plot::sheet(&table.title, &charts).as_bytes())?;
        archive::write(claim, table)
    }
}
