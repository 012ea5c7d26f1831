//! Follows a run and keeps its files up to date.

use std::rc::Rc;
use std::time::Instant;

use super::balance::Balance;
use super::fields::{self, Layout};
use super::history::History;
use super::probes::{self, Probes};
use super::{RunOptions, Simulation};
use crate::error::Result;
use crate::model::Problem;
use crate::output::{CsvTable, Folder, MeshBlock, ResultsFile, Status, Summary};
use crate::parallel::World;
use crate::solver::{Attempt, Domain};
use crate::units::Unit;

pub(super) struct Recorder {
    world: World,
    problem: Rc<Problem>,
    folder: Folder,
    pub summary: Summary,
    balance: Balance,
    history: History,
    results: Option<ResultsFile>,
    /// The probes and the balance, on the root.
    tables: Option<[CsvTable; 2]>,
    fields_written_at: Option<f64>,
    started: Instant,
    setup_seconds: f64,
    output_seconds: f64,
}

impl Recorder {
    /// Claims the folder.
    pub fn new(simulation: &Simulation, options: &RunOptions) -> Result<Self> {
        let (world, problem) = (&simulation.domain.world, &simulation.problem);
        let folder = Folder::at(&options.folder);
        folder.prepare(options.force, world)?;

        let mut summary = Summary::new(simulation.title.clone());
        (summary.cells, summary.ranks, summary.subdomains) =
            (simulation.layout.cells, world.size(), simulation.layout.models.len());
        let (units, volume) = (&problem.units, problem.units.volume(problem.dimension));
        let named =
            [("length", &units.length), ("time", &units.time), ("pressure", &units.pressure), ("volume", &volume)];
        summary.units.extend(named.map(|(kind, unit)| (kind.into(), unit.name.clone())));
        Ok(Self {
            world: world.clone(),
            problem: problem.clone(),
            folder,
            summary,
            balance: Balance::new(problem, &simulation.survey, simulation.initial_volumes),
            history: History::default(),
            results: None,
            tables: None,
            fields_written_at: None,
            started: simulation.started,
            setup_seconds: simulation.started.elapsed().as_secs_f64(),
            output_seconds: 0.0,
        })
    }

    pub fn time_unit(&self) -> &Unit {
        &self.problem.units.time
    }

    /// Creates the files, and writes the initial state.
    pub fn begin(&mut self, simulation: &Simulation, mesh: MeshBlock) -> Result<()> {
        let clock = Instant::now();
        self.tables = self.world.on_root(|| {
            Ok([
                CsvTable::create(self.folder.probes(), probes::HEADER)?,
                CsvTable::create(self.folder.balance(), self.balance.header())?,
            ])
        })?;
        let (units, steps) = (&self.problem.units, 1 + simulation.schedule.output_times.len());
        let fields = fields::definitions(units);
        let results = self.results.insert(ResultsFile::create(&self.folder.results(), &self.world)?);
        results.lay_out(mesh, &fields, steps, &simulation.case_text, units)?;
        self.write_rows(&simulation.domain, &simulation.layout, &simulation.probes)?;
        self.write_fields(&simulation.domain, &simulation.layout, 0.0)?;
        self.output_seconds += clock.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn record(&mut self, domain: &Domain, layout: &Layout, probes: &Probes, attempt: &Attempt) -> Result<()> {
        let clock = Instant::now();
        self.history.add(attempt, &self.problem.units.time);
        self.summary.nonlinear_iterations += attempt.iterations.len();
        self.summary.sweeps += attempt.sweeps();
        let Some(stored) = attempt.stored else {
            self.summary.rejected_steps += 1;
            return Ok(());
        };
        self.summary.steps += 1;
        self.summary.time_reached = self.time_unit().express(attempt.time);
        self.balance.book(domain, stored);
        self.write_rows(domain, layout, probes)?;
        if attempt.is_output_time {
            self.write_fields(domain, layout, attempt.time)?;
        }
        self.output_seconds += clock.elapsed().as_secs_f64();
        self.summary.wall_seconds = self.started.elapsed().as_secs_f64();
        Ok(())
    }

    fn write_rows(&mut self, domain: &Domain, layout: &Layout, probes: &Probes) -> Result<()> {
        let (time, samples) = (self.summary.time_reached, probes.sample(&self.problem, domain, layout));
        let written = self.tables.as_mut().map_or(Ok(()), |[probe_table, balance_table]| {
            probe_table.append(probes.probes.iter().zip(samples).map(|(probe, values)| (time, &probe.name, values)))?;
            balance_table.append([self.balance.row(time)])
        });
        self.world.agree(written)
    }

    /// Writes the fields, unless those of this time are there already.
    pub fn write_fields(&mut self, domain: &Domain, layout: &Layout, time: f64) -> Result<()> {
        match &mut self.results {
            Some(results) if self.fields_written_at.replace(time) != Some(time) => {
                results.write_step(self.problem.units.time.express(time), &layout.collect(&self.problem, domain))
            }
            _ => Ok(()),
        }
    }

    /// Closes the files and writes the summary, whatever the outcome. The first error is the one returned.
    pub fn finish(mut self, outcome: Result<()>) -> Result<Summary> {
        self.folder.release_reserve(&self.world);
        let wall = self.started.elapsed().as_secs_f64();
        let mut seconds =
            [self.setup_seconds, wall - self.setup_seconds - self.output_seconds, self.output_seconds, wall];
        self.world.maximum(&mut seconds);
        let timings =
            ["setup", "solve", "output", "total"].into_iter().zip(seconds).map(|(name, seconds)| (name, vec![seconds]));
        let mut tables = self.history.tables();
        tables.push(("seconds", timings.collect()));
        let outcome = outcome.and(self.results.map_or(Ok(()), |results| results.finish(&tables)));

        let summary = &mut self.summary;
        summary.wall_seconds = seconds[3];
        [summary.water, summary.nonwetting] = self.balance.totals();
        summary.status = if outcome.is_ok() { Status::Completed } else { Status::Failed };
        summary.error = outcome.as_ref().err().map(ToString::to_string);
        outcome.and(self.world.on_root(|| summary.write(&self.folder.summary()))).map(|_| self.summary)
    }
}
