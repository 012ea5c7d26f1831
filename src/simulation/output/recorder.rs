//! Follows a run, and keeps its files up to date if it has any.

use std::path::Path;

use super::files::Files;
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::io::{MeshBlock, Status, Summary};
use crate::observers::balance::Balance;
use crate::observers::cautions::{NOTABLE_ERROR, NOTABLE_IMBALANCE};
use crate::observers::clock::Clock;
use crate::observers::error_norms::FieldError;
use crate::observers::history::StepHistory;
use crate::observers::probes::Sampled;
use crate::observers::well_test::Reading;
use crate::observers::{cautions, error_norms, wells};
use crate::parallel::Work;
use crate::partition::CheckpointArchive;
use crate::physics::Flows;
use crate::simulation::Simulation;
use crate::simulation::partition::Partition;
use crate::simulation::restart::checkpoints::NewCheckpoint;
use crate::solver::{Accepted, Attempt, Domain};

const MOST_CELLS_KEPT: usize = 10_000;

/// What is known of a run once it has ended, in the units of its case. Only `state` differs between ranks.
pub(crate) struct Record {
    pub outcome: Result<()>,
    pub summary: Summary,
    pub history: StepHistory,
    /// The last values at each probe.
    pub probes: Vec<(String, Sampled)>,
    /// At each output time.
    pub outputs: Vec<Output>,
    /// If no files were written.
    pub first_well: Vec<Reading>,
    /// The last wetting and nonwetting pressure in this rank's block of the cells, and the saturation, if no files were written.
    pub state: [Vec<f64>; 2],
}

/// What a run without files keeps of an output time.
pub(crate) struct Output {
    pub time: f64,
    pub errors: Vec<FieldError>,
    pub probes: Vec<Sampled>,
    /// As in a [`Record`], if the mesh is small.
    pub state: [Vec<f64>; 2],
    /// If they are wanted, those of the own cells: the number of each in the mesh, the centre of a face, and the rate in SI.
    pub outflows: Vec<(usize, Vector, f64)>,
}

pub(in crate::simulation) struct Recorder {
    files: Option<Files>,
    pub summary: Summary,
    pub keeps_outflows: bool,
    balance: Balance,
    history: StepHistory,
    probes: Vec<(String, Sampled)>,
    outputs: Vec<Output>,
    first_well: Vec<Reading>,
    last_output: Option<f64>,
    has_shortfall: bool,
    clock: Clock,
}

impl Recorder {
    pub fn new(simulation: &Simulation, files: Option<Files>) -> Self {
        let problem = &simulation.domain.problem;
        let mut summary = Summary::default();
        let (units, volume) = (&problem.units, problem.volume_unit());
        let named =
            [("length", &units.length), ("time", &units.time), ("pressure", &units.pressure), ("volume", &volume)];
        summary.units.extend(named.map(|(kind, unit)| (kind.into(), unit.name.clone())));
        (summary.time_reached, summary.date_at_zero) =
            (units.time.express(problem.start), problem.date_at_zero.clone());
        Self {
            files,
            summary: of_this_job(summary, simulation),
            balance: Balance::new(problem, &simulation.survey),
            history: StepHistory::default(),
            probes: simulation
                .partition
                .probes
                .probes
                .iter()
                .map(|probe| (probe.name.clone(), Sampled::default()))
                .collect(),
            outputs: Vec::new(),
            first_well: Vec::new(),
            last_output: None,
            has_shortfall: false,
            keeps_outflows: false,
            clock: simulation.clock.clone(),
        }
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        // The probes, errors and wells are in the files, and only a run without files needs them from here.
        let Self {
            files,
            summary,
            balance,
            history,
            last_output,
            has_shortfall,
            clock,
            probes: _,
            outputs: _,
            first_well: _,
            keeps_outflows: _,
        } = self;
        archive.value("summary", summary)?;
        archive.value("last_output", last_output)?;
        archive.value("has_shortfall", has_shortfall)?;
        balance.checkpoint(archive)?;
        history.checkpoint(archive)?;
        clock.checkpoint(archive)?;
        files.as_mut().map_or(Ok(()), |files| files.checkpoint(archive))
    }

    /// Comes after a checkpoint has been read.
    pub fn take_up(&mut self, simulation: &Simulation) -> Result<()> {
        self.summary = of_this_job(std::mem::take(&mut self.summary), simulation);
        self.files.as_mut().map_or(Ok(()), |files| files.take_up(self.summary.steps))
    }

    /// For a run that has `reached` this time.
    pub fn open_files(&mut self, simulation: &Simulation, mesh: MeshBlock, reached: f64) -> Result<()> {
        let _timer = simulation.domain.world.time(Work::Output);
        let is_ahead = |&&time: &&f64| time > reached || (time == simulation.schedule.end && !self.has_output_at(time));
        let outputs = usize::from(!self.has_begun()) + simulation.schedule.output_times.iter().filter(is_ahead).count();
        self.files.as_mut().map_or(Ok(()), |files| files.open(simulation, mesh, outputs, &self.balance.header()))
    }

    pub fn folder(&self) -> Option<&Path> {
        self.files.as_ref().map(|files| &*files.folder().0)
    }

    pub fn has_begun(&self) -> bool {
        self.last_output.is_some()
    }

    pub fn has_output_at(&self, time: f64) -> bool {
        self.last_output == Some(time)
    }

    pub fn is_checkpoint_due(&self) -> bool {
        self.files.as_ref().is_some_and(|files| files.is_checkpoint_due(self.summary.steps))
    }

    pub fn wants_last_checkpoint(&self) -> bool {
        self.files.as_ref().is_some_and(Files::wants_last_checkpoint)
    }

    pub fn begin_checkpoint(&mut self) -> Option<NewCheckpoint> {
        self.files.as_mut().map(|files| files.begin_checkpoint(&self.summary))
    }

    /// The models of some patches have changed, and two-phase cells now hold these volumes.
    pub fn book_switch(&mut self, domain: &Domain, stored: [f64; 3]) {
        self.balance.switch(domain.problem.switch_account, stored);
        self.summary.model_changes += 1;
        self.summary.subdomains = domain.subdomain_count;
    }

    pub fn count_work(&mut self, attempt: &Attempt) {
        self.summary.nonlinear_iterations += attempt.iterations.len();
        self.summary.sweeps += attempt.sweeps();
        self.summary.wall_seconds = self.clock.seconds();
    }

    /// Takes the initial state.
    pub fn begin(&mut self, simulation: &Simulation) -> Result<()> {
        let _timer = simulation.domain.world.time(Work::Output);
        self.balance.open(simulation.initial_volumes, &simulation.domain.flows());
        self.take_rows(&simulation.domain, &simulation.partition)?;
        let steady =
            (simulation.schedule.steadiness != crate::solver::Steadiness::None).then(|| simulation.domain.flows());
        self.take_wells(&simulation.domain, steady.as_deref().map(|flows| (flows, simulation.schedule.step)))?;
        self.output(&simulation.domain, &simulation.partition, simulation.schedule.start)?;
        Ok(())
    }

    pub fn record(&mut self, domain: &Domain, partition: &Partition, attempt: &Attempt) -> Result<()> {
        let _timer = domain.world.time(Work::Output);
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
            self.take_rows(domain, partition)?;
        }
        self.take_wells(domain, Some((flows, attempt.step)))?;
        if let Some(warning) = wells::shortfall(domain, attempt.time).filter(|_| !self.has_shortfall) {
            self.has_shortfall = true;
            self.summary.warnings.push(warning);
        }
        if attempt.is_output_time {
            self.output(domain, partition, attempt.time)?;
            if self.summary.warnings.is_empty() {
                let ill_posed = cautions::ill_posed(&domain.problem, domain, attempt.time, attempt.step)?;
                self.summary.warnings.extend(ill_posed.or(cautions::blocked_front(&domain.problem, domain)));
            }
        }
        self.summary.wall_seconds = self.clock.seconds();
        Ok(())
    }

    fn take_wells(&mut self, domain: &Domain, step: Option<(&[Flows], f64)>) -> Result<()> {
        if domain.problem.wells.is_empty() {
            return Ok(());
        }
        let (time, rows) = (self.summary.time_reached, wells::rows(domain, step));
        let Some(files) = &mut self.files else {
            let (_, pressure, rates, pseudo) = rows[0];
            self.first_well.push(Reading { time, pressure: pseudo.unwrap_or(pressure), rate: rates[0] + rates[1] });
            return Ok(());
        };
        files.write_wells(time, &rows)
    }

    fn take_rows(&mut self, domain: &Domain, partition: &Partition) -> Result<()> {
        let (time, samples) = (self.summary.time_reached, partition.probes.sample(&domain.problem, domain));
        self.probes.iter_mut().zip(samples).for_each(|((_, values), sample)| *values = sample);
        self.files.as_mut().map_or(Ok(()), |files| files.write_rows(time, &self.probes, self.balance.row(time)))
    }

    /// Measures the errors and writes the fields, unless that has been done for this time.
    pub fn output(&mut self, domain: &Domain, partition: &Partition, time: f64) -> Result<()> {
        if self.last_output.replace(time) == Some(time) {
            return Ok(());
        }
        let errors = error_norms::measure(&domain.problem, &partition.plan, domain, time)?;
        if let Some(files) = &mut self.files {
            let fields = partition.layout.collect(domain, |field| files.saves(field));
            files.write_fields(domain.problem.units.time.express(time), &fields, &errors)?;
        }
        let overall = errors.iter().filter(|error| error.subdomain == error_norms::WHOLE);
        self.summary.errors = overall.map(|error| (error.field.into(), error.norms)).collect();
        if self.files.is_none() {
            let state = if partition.layout.cells <= MOST_CELLS_KEPT {
                partition.layout.state(&domain.problem, domain)
            } else {
                Default::default()
            };
            let outflows = if self.keeps_outflows { partition.layout.outflows(domain) } else { Vec::new() };
            self.outputs.push(Output {
                outflows,
                time: domain.problem.units.time.express(time),
                errors,
                probes: self.probes.iter().map(|probe| probe.1).collect(),
                state,
            });
        }
        Ok(())
    }

    /// Closes the files and writes the summary, whatever the outcome. The first error is the one that is kept.
    pub fn finish(mut self, simulation: &Simulation, outcome: Result<Status>) -> Record {
        let Simulation { domain, partition: Partition { layout, .. }, .. } = simulation;
        let (summary, (seconds, timings)) = (&mut self.summary, self.clock.tables(layout.own_cells().count()));
        (summary.status, summary.wall_seconds) = (*outcome.as_ref().unwrap_or(&Status::Failed), seconds);
        let mut outcome = outcome.map(drop);
        if let Some(files) = &mut self.files {
            outcome = outcome.and(files.close(summary, &[self.history.tables(), timings.into()].concat()));
        }
        summary.case_warnings.clone_from(&simulation.warnings);
        let [water, nonwetting, solute] = self.balance.totals();
        (summary.water, summary.nonwetting, summary.solute) =
            (water, nonwetting, domain.problem.solute().map(|_| solute));
        let (residual, balance) =
            (summary.largest_residual, summary.water.balance_error.max(summary.nonwetting.balance_error));
        if simulation.settings.stop.is_some() && residual.max(balance) > NOTABLE_ERROR {
            summary.warnings.push(format!(
                "{}: solver.stop ended steps that were far from solved: it left a residual of {residual:.1e} and a balance error of {balance:.1e}",
                domain.problem.file
            ));
        }
        if simulation.partition.plan.kind.is_meshless() {
            summary.warnings.push(format!(
                "{}: meshless operators do not conserve mass, so the balance means nothing",
                domain.problem.file
            ));
        } else if simulation.settings.stop.is_none() && balance > NOTABLE_IMBALANCE * simulation.settings.tolerance {
            summary.warnings.push(format!(
                "{}: rounding left a balance error of {balance:.1e}; check the units of the conductivity, the step and the pressures",
                domain.problem.file
            ));
        }
        summary.status = if outcome.is_ok() { summary.status } else { Status::Failed };
        summary.error = outcome.as_ref().err().map(ToString::to_string);
        Record {
            outcome: outcome.and(self.files.as_ref().map_or(Ok(()), |files| files.write_summary(summary))),
            state: if self.files.is_none() { layout.state(&domain.problem, domain) } else { Default::default() },

            summary: self.summary,
            history: self.history,
            probes: self.probes,
            outputs: self.outputs,
            first_well: self.first_well,
        }
    }
}

/// Enters what may differ between the jobs of a run.
fn of_this_job(summary: Summary, Simulation { title, domain, partition, .. }: &Simulation) -> Summary {
    Summary {
        title: title.clone(),
        cells: partition.layout.cells,
        ranks: domain.world.size(),
        subdomains: domain.subdomain_count,
        ..summary.stamped()
    }
}
