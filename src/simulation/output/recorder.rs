//! Keeps the counts, the balance and the warnings of a run, and shows each step to the observers.

use super::files::Files;
use super::transcript::Transcript;
use super::{Moment, Observer};
use crate::base::error::Result;
use crate::equations::Domain;
use crate::io::Summary;
use crate::observers::balance::Balance;
use crate::observers::cautions::{NOTABLE_ERROR, NOTABLE_IMBALANCE};
use crate::observers::clock::Clock;
use crate::observers::history::StepHistory;
use crate::observers::survey::Survey;
use crate::observers::{cautions, error_norms, wells};
use crate::parallel::Work;
use crate::partition::CheckpointArchive;
use crate::physics::{FIRST_SOLUTE, Flows, NONWETTING, WETTING};
use crate::simulation::Balances;
use crate::simulation::partition::Partition;
use crate::solver::{Attempt, Schedule, Steadiness};

pub(in crate::simulation) struct Recorder {
    pub summary: Summary,
    pub history: StepHistory,
    pub clock: Clock,
    pub balance: Balance,
    /// The observers.
    pub files: Option<Files>,
    pub transcript: Option<Transcript>,
    /// By conserved quantity, what is stored at the start, or so far in the search for a steady start.
    pub initial_stock: Vec<f64>,
    /// The length of the last accepted step, in the unit of the case.
    pub last_step: f64,
    /// The time of the last output [s], once the run through time has begun.
    last_output: Option<f64>,
    /// Whether there has been a warning that a well falls short of its rate.
    has_shortfall: bool,
}

impl Recorder {
    /// The domain must have been evaluated at its initial state.
    pub fn new(title: String, domain: &Domain, survey: &Survey, clock: Clock) -> Self {
        let problem = &domain.problem;
        let units = &problem.units;
        let volume = problem.volume_unit();
        let named_units =
            [("length", &units.length), ("time", &units.time), ("pressure", &units.pressure), ("volume", &volume)];
        let mut summary = Summary::default().with_versions();
        summary.title = title;
        summary.units.extend(named_units.map(|(kind, unit)| (kind.into(), unit.name.clone())));
        summary.time_reached = units.time.express(problem.start);
        summary.date_at_zero.clone_from(&problem.date_at_zero);
        summary.cells = survey.cells();
        summary.ranks = domain.world.size();
        summary.subdomains = domain.subdomain_count;
        let mut balance = Balance::new(problem, survey);
        balance.open(&domain.stored, &[]);
        Self {
            summary,
            history: StepHistory::default(),
            clock,
            balance,
            files: None,
            transcript: None,
            initial_stock: domain.stored.clone(),
            last_step: 0.0,
            last_output: None,
            has_shortfall: false,
        }
    }

    /// Shows the archive all that the recorder carries from step to step, but for the clock and the files.
    pub fn checkpoint(&mut self, domain: &Domain, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self {
            summary,
            history,
            balance,
            initial_stock,
            last_output,
            has_shortfall,
            last_step,
            clock: _,
            files: _,
            transcript: _,
        } = self;
        let title = summary.title.clone();
        archive.value("initial_volumes", initial_stock)?;
        archive.value("summary", summary)?;
        archive.value("last_output", last_output)?;
        archive.value("has_shortfall", has_shortfall)?;
        balance.checkpoint(archive)?;
        history.checkpoint(archive)?;
        *last_step = history.last_accepted_length();
        // These may differ between the jobs of a run.
        *summary = std::mem::take(summary).with_versions();
        summary.title = title;
        summary.ranks = domain.world.size();
        summary.subdomains = domain.subdomain_count;
        Ok(())
    }

    /// Whether the run through time has begun.
    pub fn has_begun(&self) -> bool {
        self.last_output.is_some()
    }

    pub fn has_output_at(&self, time: f64) -> bool {
        self.last_output == Some(time)
    }

    fn count_work(&mut self, attempt: &Attempt) {
        self.summary.nonlinear_iterations += attempt.iterations.len();
        self.summary.sweeps += attempt.sweeps();
        self.summary.wall_seconds = self.clock.seconds();
    }

    /// Records an attempt on the way to a steady start.
    pub fn record_search(&mut self, domain: &Domain, attempt: &Attempt) {
        self.count_work(attempt);
        if attempt.is_accepted {
            self.initial_stock.clone_from(&domain.stored);
            self.last_step = domain.problem.units.time.express(attempt.step);
        }
    }

    /// Records the state from which the run through time starts. The domain must have been evaluated there.
    pub fn record_start(&mut self, domain: &Domain, partition: &Partition, schedule: &Schedule) -> Result<()> {
        let _timer = domain.world.time(Work::Output);
        let flows = domain.flows();
        self.balance.open(&self.initial_stock, &flows);
        // The wells of a steady start run already, and the others are at rest.
        let well_flows = (schedule.steadiness != Steadiness::None).then_some((&flows[..], schedule.step));
        self.show_step(domain, partition, true, well_flows)?;
        self.record_output(domain, partition, schedule.start)
    }

    pub fn record_attempt(&mut self, domain: &Domain, partition: &Partition, attempt: &Attempt) -> Result<()> {
        let _timer = domain.world.time(Work::Output);
        let time_unit = &domain.problem.units.time;
        self.history.add(attempt, time_unit);
        self.count_work(attempt);
        if !attempt.is_accepted {
            self.summary.rejected_steps += 1;
            return Ok(());
        }
        self.summary.steps += 1;
        self.summary.time_reached = time_unit.express(attempt.time);
        self.summary.largest_residual = self.summary.largest_residual.max(domain.residual);
        self.last_step = self.history.last_accepted_length();
        self.balance.add_step(&domain.stored, &domain.step_flows);
        self.show_step(domain, partition, attempt.is_output_time, Some((&domain.step_flows, attempt.step)))?;
        if !self.has_shortfall
            && let Some(warning) = wells::shortfall(domain, attempt.time)
        {
            self.has_shortfall = true;
            self.summary.warnings.push(warning);
        }
        if attempt.is_output_time {
            self.record_output(domain, partition, attempt.time)?;
            if self.summary.warnings.is_empty() {
                let ill_posed = cautions::ill_posed(&domain.problem, domain, attempt.time, attempt.step)?;
                self.summary.warnings.extend(ill_posed.or(cautions::blocked_front(&domain.problem, domain)));
            }
        }
        self.summary.wall_seconds = self.clock.seconds();
        Ok(())
    }

    /// Records that the models of some patches have changed. The new domain must have been evaluated.
    pub fn record_model_change(&mut self, domain: &Domain) {
        self.balance.add_model_change(domain.problem.switch_account, &domain.stored);
        self.summary.model_changes += 1;
        self.summary.subdomains = domain.subdomain_count;
    }

    /// `well_flows` are the flows of the last step with its length, unless the wells are at rest.
    fn show_step(
        &mut self,
        domain: &Domain,
        partition: &Partition,
        is_output_time: bool,
        well_flows: Option<(&[Flows], f64)>,
    ) -> Result<()> {
        let moment = Moment { time: self.summary.time_reached, domain, partition };
        let wells = wells::rows(domain, well_flows);
        observers(&mut self.files, &mut self.transcript)
            .try_for_each(|observer| observer.observe_step(&moment, is_output_time, &self.balance, &wells))
    }

    /// Measures the errors and shows the observers the fields, unless that has been done for this time [s].
    pub fn record_output(&mut self, domain: &Domain, partition: &Partition, time: f64) -> Result<()> {
        if self.last_output.replace(time) == Some(time) {
            return Ok(());
        }
        let errors = error_norms::measure(&domain.problem, &partition.plan, domain, time)?;
        let moment = Moment { time: domain.problem.units.time.express(time), domain, partition };
        observers(&mut self.files, &mut self.transcript)
            .try_for_each(|observer| observer.observe_output(&moment, &errors))?;
        let overall = errors.iter().filter(|error| error.subdomain == error_norms::WHOLE);
        self.summary.errors = overall.map(|error| (error.field.into(), error.norms)).collect();
        Ok(())
    }

    pub fn balances(&self, domain: &Domain) -> Balances {
        Balances {
            water: self.balance.total(WETTING),
            nonwetting: self.balance.total(NONWETTING),
            solutes: (0..domain.transports.len()).map(|solute| self.balance.total(FIRST_SOLUTE + solute)).collect(),
        }
    }

    /// Enters the balances in the summary, with a warning if they do not close.
    pub fn sum_up(&mut self, domain: &Domain, partition: &Partition) {
        let Balances { water, nonwetting, solutes } = self.balances(domain);
        let imbalance = water.balance_error.max(nonwetting.balance_error);
        let residual = self.summary.largest_residual;
        self.summary.water = water;
        self.summary.nonwetting = nonwetting;
        self.summary.solute = solutes.into_iter().next();

        let file = &domain.problem.file;
        let settings = &domain.settings;
        if settings.stop.is_some() && residual.max(imbalance) > NOTABLE_ERROR {
            self.summary.warnings.push(format!(
                "{file}: solver.stop ended steps that were far from solved: it left a residual of {residual:.1e} and a balance error of {imbalance:.1e}"
            ));
        }
        if partition.plan.kind.is_meshless() {
            self.summary
                .warnings
                .push(format!("{file}: meshless operators do not conserve mass, so the balance means nothing"));
        } else if settings.stop.is_none() && imbalance > NOTABLE_IMBALANCE * settings.tolerance {
            self.summary.warnings.push(format!(
                "{file}: rounding left a balance error of {imbalance:.1e}; check the units of the conductivity, the step and the pressures"
            ));
        }
    }
}

fn observers<'a>(
    files: &'a mut Option<Files>,
    transcript: &'a mut Option<Transcript>,
) -> impl Iterator<Item = &'a mut dyn Observer> {
    let files = files.as_mut().map(|files| files as &mut dyn Observer);
    let transcript = transcript.as_mut().map(|transcript| transcript as &mut dyn Observer);
    files.into_iter().chain(transcript)
}
