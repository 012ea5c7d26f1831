//! The observer that writes the files of a run.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Moment, Observer};
use crate::base::error::{Error, Result};
use crate::case::{Case, OutputSettings};
use crate::io;
use crate::io::{
    Checkpoint, Column, Contents, CsvTable, Folder, FolderLock, Mark, MeshBlock, Results, ResultsFile, Status, Summary,
    inert,
};
use crate::observers::balance::Balance;
use crate::observers::error_norms::FieldError;
use crate::observers::fields::FieldLayout;
use crate::observers::{error_norms, probes, wells};
use crate::parallel::World;
use crate::partition::CheckpointArchive;
use crate::physics::Problem;
use crate::simulation::options::{ProgressReporter, RunOptions};
use crate::simulation::restart::checkpoints::{NewCheckpoint, prune};

/// How long a resumed run waits for the ranks of a killed one to end.
const PATIENCE: Duration = Duration::from_secs(5);
/// What took fewer seconds to compute is not worth a wait for the disk.
const WORTH_SYNCING: f64 = 10.0;
/// The one before the last is there in case that is damaged.
const KEPT_CHECKPOINTS: usize = 2;
const PROBES: &str = Folder::TABLES[0];
const BALANCE: &str = Folder::TABLES[1];
const ERRORS: &str = Folder::TABLES[2];
const WELLS: &str = Folder::TABLES[3];

pub(in crate::simulation) struct Files {
    claim: Rc<FolderLock>,
    saving: OutputSettings,
    results: Option<ResultsFile>,
    /// Those in the results, in the unit of the case.
    times: Vec<f64>,
    /// On the root, by their names: the tables, and how far they had come at the last checkpoint.
    tables: BTreeMap<&'static str, CsvTable>,
    marks: BTreeMap<String, Mark>,
    /// The step of the last checkpoint, and when that was written or else the run began.
    last_checkpoint: (Option<usize>, Instant),
    /// Checkpoints before this step were asked for, and stay.
    first_passing: usize,
    /// The values in a row of the probes.
    probed: usize,
}

impl Files {
    pub fn claim(options: &RunOptions, saving: &OutputSettings, world: &World) -> Result<Self> {
        Ok(Self {
            claim: FolderLock::take(&options.folder, if options.resume { PATIENCE } else { Duration::ZERO }, world)?
                .into(),
            saving: saving.clone(),
            results: None,
            times: Vec::new(),
            tables: BTreeMap::new(),
            marks: BTreeMap::new(),
            last_checkpoint: (None, Instant::now()),
            first_passing: 0,
            probed: 0,
        })
    }

    pub fn folder(&self) -> &Folder {
        &self.claim.folder
    }

    /// Removes earlier results, or refuses to if it may not `replace` them.
    pub fn clear(&self, replace: bool) -> Result<()> {
        let clear = || match !replace && self.folder().holds_results()? {
            true => Err(Error::input(format!(
                "{} already holds results; continue them with --resume, replace them with --force, or name another folder with --out",
                self.folder().0.display()
            ))),
            false => self.folder().remove_results(),
        };
        self.claim.world.on_root(clear).map(drop)
    }

    /// The last that is whole. If there are only damaged ones, that is an error.
    pub fn last_checkpoint(&self, reporter: &mut dyn ProgressReporter) -> Result<Option<Checkpoint>> {
        let (world, mut damage) = (&self.claim.world, None::<Error>);
        for step in world.broadcast(|| self.folder().checkpoints())?.into_iter().rev() {
            damage.iter().for_each(|damage| reporter.warn(&format!("{damage}; trying the checkpoint before it")));
            match Checkpoint::open(&self.folder().checkpoint(step), world)? {
                Ok(checkpoint) => return Ok(Some(checkpoint)),
                Err(error) => damage = Some(error),
            }
        }
        damage.map_or(Ok(None), |damage| {
            Err(Error::input(format!(
                "{damage}, and there is no checkpoint before it\n  To start over, give --force without --resume."
            )))
        })
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self {
            times,
            marks,
            first_passing,
            claim: _,
            saving: _,
            results: _,
            tables: _,
            last_checkpoint: _,
            probed: _,
        } = self;
        archive.list("output_times", times)?;
        archive.value("first_passing_checkpoint", first_passing)?;
        archive.value("tables", marks)
    }

    /// Insists that the files have all that they had at the checkpoint of this step, and removes what says otherwise.
    pub fn take_up(&mut self, step: usize) -> Result<()> {
        let folder = self.folder();
        self.claim.world.on_root(|| {
            self.marks.iter().try_for_each(|(name, mark)| mark.check(&folder.0.join(name)))?;
            if !self.times.is_empty() && Results::count_times(&folder.results())? < self.times.len() {
                return Err(Error::reading(&folder.results(), "it lacks some of the times that were written"));
            }
            let later =
                folder.checkpoints()?.into_iter().filter(|&later| later > step).map(|later| folder.checkpoint(later));
            [folder.summary(), folder.report()].into_iter().chain(later).try_for_each(|file| io::remove(&file))
        })?;
        self.last_checkpoint.0 = Some(step);
        Ok(())
    }

    pub fn is_open(&self) -> bool {
        self.results.is_some()
    }

    /// Creates the files or opens them to go on, with room for so many further `outputs`.
    pub fn open(
        &mut self,
        case: &Case,
        problem: &Problem,
        layout: &FieldLayout,
        balance: &Balance,
        mesh: MeshBlock,
        outputs: usize,
    ) -> Result<()> {
        let balance_header = balance.header();
        let balance_header: Vec<&str> = balance_header.iter().map(String::as_str).collect();
        self.probed = 4 + usize::from(problem.solute().is_some());
        let headers = [
            Some((PROBES, &probes::HEADER[..2 + self.probed])),
            Some((BALANCE, &balance_header[..])),
            problem.exact.first().map(|_| (ERRORS, &error_norms::HEADER[..])),
            problem.wells.first().map(|_| (WELLS, &wells::HEADER[..])),
        ];
        let open = |(name, header): (&'static str, &[&str])| {
            Ok((
                name,
                CsvTable::open(self.folder().0.join(name), self.marks.get(name).copied().unwrap_or_default(), header)?,
            ))
        };
        self.tables =
            self.claim.world.on_root(|| headers.into_iter().flatten().map(open).collect())?.unwrap_or_default();

        let contents = Contents {
            mesh,
            fields: &layout.chosen(&self.saving, &problem.units)?,
            earlier_times: &self.times,
            steps: self.times.len() + outputs,
            case: &case.to_string(),
            units: &problem.units,
            volume_unit: &problem.volume_unit(),
        };
        ResultsFile::create(&self.claim, contents).map(|results| self.results = Some(results))
    }

    fn append(&mut self, table: &str, rows: impl IntoIterator<Item = impl Serialize>) -> Result<()> {
        self.tables.get_mut(table).map_or(Ok(()), |table| table.append(rows))
    }

    /// After this step.
    pub fn is_checkpoint_due(&self, step: usize) -> bool {
        let is_late = self.last_checkpoint.1.elapsed().as_secs_f64() >= self.saving.checkpoint_seconds;
        self.saving.checkpoint_steps.is_some_and(|every| step > 0 && step.is_multiple_of(every))
            || self.claim.world.any(is_late)
    }

    pub fn wants_last_checkpoint(&self) -> bool {
        self.saving.kept_checkpoints != Some(0)
    }

    /// For a run that has come this far.
    pub fn begin_checkpoint(&mut self, summary: &Summary) -> NewCheckpoint {
        self.marks = self.tables.iter().map(|(name, table)| (name.to_string(), table.mark)).collect();
        self.last_checkpoint = (Some(summary.steps), Instant::now());
        self.first_passing =
            if self.saving.checkpoint_steps.is_some() { summary.steps + 1 } else { self.first_passing };
        let (must_last, kept) = (
            self.must_last(summary),
            self.saving.kept_checkpoints.map_or((KEPT_CHECKPOINTS, self.first_passing), |kept| (kept.max(1), 0)),
        );
        NewCheckpoint { claim: self.claim.clone(), step: summary.steps, must_last, kept }
    }

    fn must_last(&self, summary: &Summary) -> bool {
        self.claim.world.any(summary.wall_seconds > WORTH_SYNCING)
    }

    /// Closes the results, with these tables added.
    pub fn close(&mut self, summary: &Summary, tables: &[(&str, Vec<Column>)]) -> Result<()> {
        self.claim.release_reserve();
        let is_completed = summary.status == Status::Completed;
        self.results
            .take()
            .map_or(Ok(()), |results| results.finish(tables, self.last_checkpoint.0.is_some() && !is_completed))?;
        match self.saving.compression {
            level @ 1.. if is_completed => io::compress_results(&self.claim, level, self.must_last(summary)),
            _ => Ok(()),
        }
    }

    /// Comes last.
    pub fn write_summary(&self, summary: &Summary) -> Result<()> {
        let drops_checkpoints = summary.status == Status::Completed && !self.wants_last_checkpoint();
        self.claim.release_reserve();
        self.claim
            .world
            .on_root(|| {
                summary
                    .write(&self.claim)
                    .and_then(|()| if drops_checkpoints { prune(self.folder(), (0, 0)) } else { Ok(()) })
            })
            .map(drop)
    }
}

impl Observer for Files {
    fn observe_step(
        &mut self,
        &Moment { time, domain, partition }: &Moment,
        _: bool,
        balance: &Balance,
        wells: &[wells::Row],
    ) -> Result<()> {
        let samples = partition.probes.sample(&domain.problem, domain);
        let probed = self.probed;
        let probes = partition
            .probes
            .probes
            .iter()
            .zip(&samples)
            .map(|(probe, values)| (time, inert(&probe.name), &values[..probed]));
        let wells = wells
            .iter()
            .map(|(name, pressure, rates, pseudo_pressure)| (time, inert(name), pressure, rates, pseudo_pressure));
        let written = self
            .append(PROBES, probes)
            .and_then(|()| self.append(BALANCE, [balance.row(time)]))
            .and_then(|()| self.append(WELLS, wells));
        self.claim.world.agree(written)
    }

    fn observe_output(&mut self, &Moment { time, domain, partition }: &Moment, errors: &[FieldError]) -> Result<()> {
        let fields = partition.layout.collect(domain, |field| self.saving.includes(field.name));
        if let Some(results) = &mut self.results {
            results.write_step(time, &fields)?;
        }
        self.times.push(time);
        let rows = errors.iter().map(|FieldError { field, subdomain, norms }| (time, field, inert(subdomain), norms));
        let written = self.append(ERRORS, rows);
        self.claim.world.agree(written)
    }
}
