//! The observer that writes the files of a run: the CSV tables, the results file and the summary. It also decides when
//! a checkpoint is due, and which checkpoints are kept.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Moment, Observer};
use crate::base::error::{Error, Result};
use crate::case::{Case, OutputSettings};
use crate::io;
use crate::io::{
    Checkpoint, Column, CsvTable, FolderLock, MeshBlock, Results, ResultsContents, ResultsFile, RunFolder, Status,
    Summary, TablePosition, escape_formula,
};
use crate::observers::balance::Balance;
use crate::observers::error_norms::FieldError;
use crate::observers::fields::FieldLayout;
use crate::observers::{error_norms, probes, wells};
use crate::parallel::World;
use crate::partition::CheckpointArchive;
use crate::physics::Problem;
use crate::simulation::options::{ProgressReporter, RunOptions};
use crate::simulation::restart::checkpoints::{NewCheckpoint, Pruning};

/// How long a resumed run waits for the ranks of a killed one to end and release the folder.
const LOCK_TIMEOUT: Duration = Duration::from_secs(5);
/// A run that has taken fewer seconds is not worth a wait for the disk.
const SECONDS_WORTH_SYNCING: f64 = 10.0;
/// By default the checkpoint before the last is kept too, in case the last is damaged.
const KEPT_CHECKPOINTS: usize = 2;

pub(in crate::simulation) struct Files {
    lock: Rc<FolderLock>,
    settings: OutputSettings,
    results: Option<ResultsFile>,
    /// The output times that the results file has, in the unit of the case.
    output_times: Vec<f64>,
    /// The CSV tables by their file names. Only the root has them.
    tables: BTreeMap<&'static str, CsvTable>,
    /// How far each table had come at the last checkpoint.
    table_marks: BTreeMap<String, TablePosition>,
    last_checkpoint_step: Option<usize>,
    /// When the last checkpoint was written, or else when the job began.
    last_checkpoint_instant: Instant,
    /// The checkpoints before this step were asked for by their steps, and stay.
    first_prunable_step: usize,
}

impl Files {
    /// Locks the folder of the run, and writes no results yet.
    pub fn lock_folder(options: &RunOptions, settings: &OutputSettings, world: &World) -> Result<Self> {
        let timeout = if options.resume { LOCK_TIMEOUT } else { Duration::ZERO };
        Ok(Self {
            lock: Rc::new(FolderLock::acquire(&options.folder, timeout, world)?),
            settings: settings.clone(),
            results: None,
            output_times: Vec::new(),
            tables: BTreeMap::new(),
            table_marks: BTreeMap::new(),
            last_checkpoint_step: None,
            last_checkpoint_instant: Instant::now(),
            first_prunable_step: 0,
        })
    }

    pub fn folder(&self) -> &RunFolder {
        &self.lock.folder
    }

    fn world(&self) -> &World {
        &self.lock.world
    }

    /// Removes earlier results. Fails if there are any that it may not replace.
    pub fn clear(&self, may_replace: bool) -> Result<()> {
        let folder = self.folder();
        self.world().on_root(|| {
            if !may_replace && folder.holds_results()? {
                return Err(Error::input(format!(
                    "{} already holds results; continue them with --resume, replace them with --force, or name another folder with --out",
                    folder.0.display()
                )));
            }
            folder.remove_results()
        })?;
        Ok(())
    }

    /// The last undamaged checkpoint. Fails if there are only damaged ones.
    pub fn last_checkpoint(&self, reporter: &mut dyn ProgressReporter) -> Result<Option<Checkpoint>> {
        let steps = self.world().broadcast(|| self.folder().checkpoints())?;
        for (earlier_checkpoints, &step) in steps.iter().enumerate().rev() {
            match Checkpoint::open(&self.folder().checkpoint(step), self.world())? {
                Ok(checkpoint) => return Ok(Some(checkpoint)),
                Err(damage) if earlier_checkpoints > 0 => {
                    reporter.warn(&format!("{damage}; trying the checkpoint before it"));
                }
                Err(damage) => {
                    return Err(Error::input(format!(
                        "{damage}, and there is no checkpoint before it\n  To start over, give --force without --resume."
                    )));
                }
            }
        }
        Ok(None)
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self {
            output_times,
            table_marks,
            first_prunable_step,
            lock: _,
            settings: _,
            results: _,
            tables: _,
            last_checkpoint_step: _,
            last_checkpoint_instant: _,
        } = self;
        archive.list("output_times", output_times)?;
        archive.value("first_passing_checkpoint", first_prunable_step)?;
        archive.value("tables", table_marks)
    }

    /// Prepares to resume from the checkpoint of this step. Fails unless the files have all that they had then, and
    /// removes the summary, the report and any later checkpoints.
    pub fn prepare_resume(&mut self, step: usize) -> Result<()> {
        self.world().on_root(|| {
            self.check_completeness()?;
            self.remove_files_after(step)
        })?;
        self.last_checkpoint_step = Some(step);
        Ok(())
    }

    fn check_completeness(&self) -> Result<()> {
        for (name, mark) in &self.table_marks {
            mark.check(&self.folder().0.join(name))?;
        }
        let results = self.folder().results();
        if !self.output_times.is_empty() && Results::count_times(&results)? < self.output_times.len() {
            return Err(Error::reading(&results, "it lacks some of the times that were written"));
        }
        Ok(())
    }

    fn remove_files_after(&self, step: usize) -> Result<()> {
        let folder = self.folder();
        let checkpoints = folder.checkpoints()?;
        io::remove(&folder.summary())?;
        io::remove(&folder.report())?;
        for later in checkpoints.into_iter().filter(|&other| other > step) {
            io::remove(&folder.checkpoint(later))?;
        }
        Ok(())
    }

    pub fn is_open(&self) -> bool {
        self.results.is_some()
    }

    /// Creates the files, or opens them to go on. The results file gets room for the `remaining_outputs`.
    pub fn open(
        &mut self,
        case: &Case,
        problem: &Problem,
        layout: &FieldLayout,
        balance: &Balance,
        mesh: MeshBlock,
        remaining_outputs: usize,
    ) -> Result<()> {
        self.tables = self.world().on_root(|| self.open_tables(problem, balance))?.unwrap_or_default();
        let contents = ResultsContents {
            mesh,
            fields: &layout.saved_fields(&self.settings, &problem.units)?,
            earlier_times: &self.output_times,
            steps: self.output_times.len() + remaining_outputs,
            case: &case.to_string(),
            units: &problem.units,
            volume_unit: &problem.volume_unit(),
        };
        self.results = Some(ResultsFile::create(&self.lock, contents)?);
        Ok(())
    }

    fn open_tables(&self, problem: &Problem, balance: &Balance) -> Result<BTreeMap<&'static str, CsvTable>> {
        let mut tables = BTreeMap::new();
        let mut open = |name: &'static str, header: &[&str]| -> Result<()> {
            let mark = self.table_marks.get(name).copied().unwrap_or_default();
            tables.insert(name, CsvTable::open(self.folder().0.join(name), mark, header)?);
            Ok(())
        };
        open(RunFolder::PROBES, probes::header(problem))?;
        open(RunFolder::BALANCE, &balance.header().iter().map(String::as_str).collect::<Vec<_>>())?;
        if !problem.exact.is_empty() {
            open(RunFolder::ERRORS, &error_norms::HEADER)?;
        }
        if !problem.wells.is_empty() {
            open(RunFolder::WELLS, &wells::HEADER)?;
        }
        Ok(tables)
    }

    /// Appends rows to a table, if this rank has it.
    fn append(&mut self, table: &str, rows: impl IntoIterator<Item = impl Serialize>) -> Result<()> {
        self.tables.get_mut(table).map_or(Ok(()), |table| table.append(rows))
    }

    /// Whether a checkpoint is due after this step, by its number or by the wall time on any rank.
    pub fn is_checkpoint_due(&self, step: usize) -> bool {
        let is_due_by_step = self.settings.checkpoint_steps.is_some_and(|every| step > 0 && step.is_multiple_of(every));
        let is_due_by_time = self.last_checkpoint_instant.elapsed().as_secs_f64() >= self.settings.checkpoint_seconds;
        is_due_by_step || self.world().any(is_due_by_time)
    }

    /// Whether the run is to end with a checkpoint.
    pub fn wants_last_checkpoint(&self) -> bool {
        self.settings.kept_checkpoints != Some(0)
    }

    /// Notes how far the files have come, for a checkpoint of the run that the `summary` describes.
    pub fn begin_checkpoint(&mut self, summary: &Summary) -> NewCheckpoint {
        self.table_marks = self.tables.iter().map(|(name, table)| (name.to_string(), table.position)).collect();
        self.last_checkpoint_step = Some(summary.steps);
        self.last_checkpoint_instant = Instant::now();
        if self.settings.checkpoint_steps.is_some() {
            self.first_prunable_step = summary.steps + 1;
        }
        let pruning = match self.settings.kept_checkpoints {
            Some(kept) => Pruning { first_step: 0, kept: kept.max(1) },
            None => Pruning { first_step: self.first_prunable_step, kept: KEPT_CHECKPOINTS },
        };
        NewCheckpoint { lock: self.lock.clone(), step: summary.steps, syncs: self.is_worth_syncing(summary), pruning }
    }

    fn is_worth_syncing(&self, summary: &Summary) -> bool {
        self.world().any(summary.wall_seconds > SECONDS_WORTH_SYNCING)
    }

    /// Adds these tables to the results file and closes it. If the case asks for it, a completed file is then
    /// compressed.
    pub fn close(&mut self, summary: &Summary, tables: &[(&str, Vec<Column>)]) -> Result<()> {
        self.lock.release_reserve();
        let is_completed = summary.status == Status::Completed;
        if let Some(results) = self.results.take() {
            let may_be_resumed = self.last_checkpoint_step.is_some() && !is_completed;
            results.finish(tables, may_be_resumed)?;
        }
        if is_completed && self.settings.compression > 0 {
            io::compress_results(&self.lock, self.settings.compression, self.is_worth_syncing(summary))?;
        }
        Ok(())
    }

    /// Writes the summary, which must be the last file of a run. A completed run that is to keep no checkpoints then
    /// loses them.
    pub fn write_summary(&self, summary: &Summary) -> Result<()> {
        self.lock.release_reserve();
        self.world().on_root(|| {
            summary.write(&self.lock)?;
            if summary.status == Status::Completed && !self.wants_last_checkpoint() {
                Pruning::REMOVE_ALL.apply(self.folder())?;
            }
            Ok(())
        })?;
        Ok(())
    }
}

impl Observer for Files {
    fn observe_step(&mut self, moment: &Moment, _: bool, balance: &Balance, wells: &[wells::Row]) -> Result<()> {
        let &Moment { time, domain, partition } = moment;
        let samples = partition.probes.sample(&domain.problem, domain);
        let value_count = probes::value_count(&domain.problem);
        let probes = partition.probes.probes.iter().zip(&samples);
        let probe_rows = probes.map(|(probe, values)| (time, escape_formula(&probe.name), &values[..value_count]));
        let well_rows = wells.iter().map(|(name, pressure, rates, pseudo_pressure)| {
            (time, escape_formula(name), pressure, rates, pseudo_pressure)
        });
        let written = self
            .append(RunFolder::PROBES, probe_rows)
            .and_then(|()| self.append(RunFolder::BALANCE, [balance.row(time)]))
            .and_then(|()| self.append(RunFolder::WELLS, well_rows));
        self.world().agree(written)
    }

    fn observe_output(&mut self, moment: &Moment, errors: &[FieldError]) -> Result<()> {
        let &Moment { time, domain, partition } = moment;
        let fields = partition.layout.collect(domain, |field| self.settings.includes(field.name));
        if let Some(results) = &mut self.results {
            results.write_step(time, &fields)?;
        }
        self.output_times.push(time);
        let rows =
            errors.iter().map(|FieldError { field, subdomain, norms }| (time, field, escape_formula(subdomain), norms));
        let written = self.append(RunFolder::ERRORS, rows);
        self.world().agree(written)
    }
}
