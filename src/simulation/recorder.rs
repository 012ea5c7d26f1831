//! Follows a run, and keeps its files up to date if it has any.

use std::time::Instant;

use super::balance::Balance;
use super::cautions::{self, NOTABLE_ERROR, NOTABLE_IMBALANCE};
use super::errors::{self, FieldError};

use super::files::Files;
use super::history::History;
use super::stage::Stage;
use super::{RunOptions, Simulation, wells};

use crate::error::Result;

use crate::output::{MeshBlock, Status, Summary};
use crate::solver::{Accepted, Attempt, Domain};

/// What is known of a run once it has ended, in the units of its case. Only `state` differs between ranks.
pub(crate) struct Record {
    pub outcome: Result<()>,
    pub summary: Summary,
    pub history: History,
    /// The last head, saturation, water content and nonwetting pressure at each probe.
    pub probes: Vec<(String, [f64; 4])>,
    /// At each output time.
    pub errors: Vec<Vec<FieldError>>,
    /// The last wetting and nonwetting pressure in this rank's block of the cells, and the saturation, if no files were written.
    pub state: [Vec<f64>; 2],
    /// The edge of a cube of the mean volume of a cell, relative to that of the domain.
    pub cell_size: f64,
}

pub(super) struct Recorder {
    files: Option<Files>,
    pub summary: Summary,
    balance: Balance,
    history: History,
    probes: Vec<(String, [f64; 4])>,
    errors: Vec<Vec<FieldError>>,
    last_output: Option<f64>,
    has_shortfall: bool,
    started: Instant,
    setup_seconds: f64,
    output_seconds: f64,
}

impl Recorder {
    /// Claims the folder.
    pub fn new(simulation: &Simulation, options: Option<&RunOptions>) -> Result<Self> {
        let (world, problem) = (&simulation.domain.world, &simulation.domain.problem);
        let files = options.map(|options| Files::claim(options, world)).transpose()?;

        let mut summary = Summary::new(simulation.title.clone());
        (summary.cells, summary.ranks, summary.subdomains) =
            (simulation.stage.layout.cells, world.size(), simulation.stage.layout.models.len());
        let (units, volume) = (&problem.units, problem.volume_unit());
        let named =
            [("length", &units.length), ("time", &units.time), ("pressure", &units.pressure), ("volume", &volume)];
        summary.units.extend(named.map(|(kind, unit)| (kind.into(), unit.name.clone())));
        (summary.time_reached, summary.date_at_zero) =
            (units.time.express(problem.start), problem.date_at_zero.clone());
        Ok(Self {
            files,
            summary,
            balance: Balance::new(problem, &simulation.survey),
            history: History::default(),
            probes: simulation.stage.probes.probes.iter().map(|probe| (probe.name.clone(), [0.0; 4])).collect(),
            errors: Vec::new(),
            last_output: None,
            has_shortfall: false,
            started: simulation.started,
            setup_seconds: simulation.started.elapsed().as_secs_f64(),
            output_seconds: 0.0,
        })
    }

    pub fn create_files(&mut self, simulation: &Simulation, mesh: MeshBlock) -> Result<()> {
        let clock = Instant::now();
        self.files.as_mut().map_or(Ok(()), |files| files.create(simulation, mesh, self.balance.header()))?;
        self.output_seconds += clock.elapsed().as_secs_f64();
        Ok(())
    }

    /// The models of some patches have changed, and two-phase cells now hold these volumes.
    pub fn book_switch(&mut self, domain: &Domain, stored: [f64; 2]) {
        self.balance.switch(domain.problem.switch_account, stored);
        self.summary.model_changes += 1;
        self.summary.subdomains = domain.subdomain_count;
    }

    pub fn count_work(&mut self, attempt: &Attempt) {
        self.summary.nonlinear_iterations += attempt.iterations.len();
        self.summary.sweeps += attempt.sweeps();
        self.summary.wall_seconds = self.started.elapsed().as_secs_f64();
    }

    /// Takes the initial state.
    pub fn begin(&mut self, simulation: &Simulation) -> Result<()> {
        let clock = Instant::now();
        self.balance.open(simulation.initial_volumes, &simulation.domain.flows());
        self.take_rows(&simulation.domain, &simulation.stage)?;
        self.output(&simulation.domain, &simulation.stage, simulation.schedule.start)?;
        self.output_seconds += clock.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn record(&mut self, domain: &Domain, stage: &Stage, attempt: &Attempt) -> Result<()> {
        let clock = Instant::now();
        self.history.add(attempt, &domain.problem.units.time);
        self.count_work(attempt);
        let Some(Accepted { stored, flows, residual }) = &attempt.accepted else {
            self.summary.rejected_steps += 1;
            return Ok(());
        };
        self.summary.steps += 1;
        self.summary.time_reached = domain.problem.units.time.express(attempt.time);
        self.summary.largest_residual = self.summary.largest_residual.max(*residual);
        self.balance.book(*stored, flows);
        if self.files.is_some() || attempt.is_output_time {
            self.take_rows(domain, stage)?;
        }
        if let Some(files) = self.files.as_mut().filter(|_| !domain.problem.wells.is_empty()) {
            files.write_wells(self.summary.time_reached, &wells::rows(domain, flows, attempt.step))?;
        }
        if let Some(warning) = wells::shortfall(domain, attempt.time).filter(|_| !self.has_shortfall) {
            self.has_shortfall = true;
            self.summary.warnings.push(warning);
        }
        if attempt.is_output_time {
            self.output(domain, stage, attempt.time)?;
            if self.summary.warnings.is_empty() {
                let ill_posed = cautions::ill_posed(&domain.problem, domain, attempt.time, attempt.step)?;
                self.summary.warnings.extend(ill_posed.or(cautions::blocked_front(&domain.problem, domain)));
            }
        }
        self.output_seconds += clock.elapsed().as_secs_f64();
        self.summary.wall_seconds = self.started.elapsed().as_secs_f64();
        Ok(())
    }

    fn take_rows(&mut self, domain: &Domain, stage: &Stage) -> Result<()> {
        let (time, samples) = (self.summary.time_reached, stage.probes.sample(&domain.problem, domain));
        self.probes.iter_mut().zip(samples).for_each(|((_, values), sample)| *values = sample);
        self.files.as_mut().map_or(Ok(()), |files| files.write_rows(time, &self.probes, self.balance.row(time)))
    }

    /// Measures the errors and writes the fields, unless that has been done for this time.
    pub fn output(&mut self, domain: &Domain, stage: &Stage, time: f64) -> Result<()> {
        if self.last_output.replace(time) == Some(time) {
            return Ok(());
        }
        let errors = errors::measure(&domain.problem, &stage.plan, domain, time)?;
        if let Some(files) = &mut self.files {
            files.write_fields(
                domain.problem.units.time.express(time),
                &stage.layout.collect(&domain.problem, domain),
                &errors,
            )?;
        }
        let overall = errors.iter().filter(|error| error.subdomain == errors::WHOLE);
        self.summary.errors = overall.map(|error| (error.field.into(), error.norms)).collect();
        self.errors.push(errors);
        Ok(())
    }

    /// Closes the files and writes the summary, whatever the outcome. The first error is the one that is kept.
    pub fn finish(mut self, simulation: &Simulation, mut outcome: Result<()>) -> Record {
        let (Simulation { domain, stage: Stage { layout, .. }, .. }, wall) =
            (simulation, self.started.elapsed().as_secs_f64());
        let mut seconds =
            [self.setup_seconds, wall - self.setup_seconds - self.output_seconds, self.output_seconds, wall];
        domain.world.maximum(&mut seconds);
        if let Some(files) = &mut self.files {
            let timings = ["setup", "solve", "output", "total"]
                .into_iter()
                .zip(seconds)
                .map(|(name, seconds)| (name, vec![seconds]));
            let mut tables = self.history.tables();
            tables.push(("seconds", timings.collect()));
            outcome = outcome.and(files.close(&tables));
        }

        let summary = &mut self.summary;
        summary.wall_seconds = seconds[3];
        [summary.water, summary.nonwetting] = self.balance.totals();
        let (residual, balance) =
            (summary.largest_residual, summary.water.balance_error.max(summary.nonwetting.balance_error));
        if simulation.settings.stop.is_some() && residual.max(balance) > NOTABLE_ERROR {
            summary.warnings.push(format!(
                "{}: solver.stop ended steps that were far from solved: it left a residual of {residual:.1e} and a balance error of {balance:.1e}",
                domain.problem.file
            ));
        }
        if simulation.settings.stop.is_none() && balance > NOTABLE_IMBALANCE * simulation.settings.tolerance {
            summary.warnings.push(format!(
                "{}: rounding left a balance error of {balance:.1e}; check the units of the conductivity, the step and the pressures",
                domain.problem.file
            ));
        }
        summary.status = if outcome.is_ok() { Status::Completed } else { Status::Failed };
        summary.error = outcome.as_ref().err().map(ToString::to_string);
        Record {
            outcome: outcome.and(self.files.as_ref().map_or(Ok(()), |files| files.write_summary(summary))),
            state: if self.files.is_none() { layout.state(&domain.problem, domain) } else { Default::default() },
            cell_size: (layout.cells as f64).powf(-(domain.problem.dimension as f64).recip()),
            summary: self.summary,
            history: self.history,
            probes: self.probes,
            errors: self.errors,
        }
    }
}
