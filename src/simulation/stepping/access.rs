//! What a program reads from a simulation between steps, and what it sets.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::text::number;
use crate::io::PhaseBalance;
use crate::simulation::{Progress, Simulation};

/// The balances of a simulation from its start to the time that it has reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Balances {
    /// The balance of the wetting phase.
    pub water: PhaseBalance,
    /// The balance of the nonwetting phase, over the two-phase regions.
    pub nonwetting: PhaseBalance,
    /// The balance of each solute. Its amounts are volumes times concentrations.
    pub solutes: Vec<PhaseBalance>,
}

impl Simulation {
    /// The time that has been reached. This and all other numbers here are in the units of the case.
    pub fn time(&self) -> f64 {
        self.recorder.summary.time_reached
    }

    /// The time at which the case ends.
    pub fn end_time(&self) -> f64 {
        self.domain.problem.units.time.express(self.schedule.end)
    }

    /// The times after the start at which the case wants its fields. The last is the end time.
    pub fn output_times(&self) -> Vec<f64> {
        self.schedule.output_times.iter().map(|&time| self.domain.problem.units.time.express(time)).collect()
    }

    /// How far the simulation has come, with its counts.
    pub fn progress(&self) -> Progress<'_> {
        let control = &self.stepper.control;
        let time = control.time();
        let elapsed = time - self.schedule.start;
        Progress {
            fraction: if elapsed > 0.0 { elapsed / (self.schedule.end - self.schedule.start) } else { 0.0 },
            step: self.recorder.last_step,
            is_output_time: control.schedule.is_output_time(time),
            summary: &self.recorder.summary,
        }
    }

    /// What is stored, and what has come and gone through each boundary and source.
    pub fn balance(&self) -> Balances {
        self.recorder.balances(&self.domain)
    }

    /// A field at the time reached, such as `pressure_head` or `water_content`, with the values that
    /// [`Results::field`](crate::Results::field) would give. Every rank gets all cells, in the order of the mesh.
    pub fn field(&mut self, name: &str) -> Result<Vec<f64>> {
        let fields = self.partition.layout.definitions(&self.domain.problem.units);
        let names: Vec<&str> = fields.iter().filter(|field| !field.at_points).map(|field| field.name).collect();
        self.domain.world.agree(if names.contains(&name) {
            Ok(())
        } else {
            let advice = text::suggestion(name, &names);
            Err(Error::input(format!("{}: this simulation has no field `{name}`; {advice}", self.case.file())))
        })?;
        self.check_can_go_on()?;
        self.ensure_evaluated()?;
        let own = self.partition.layout.collect(&self.domain, |field| field.name == name && !field.at_points).concat();
        Ok(self.domain.world.all_gather(own).concat())
    }

    /// The keys that [`set_value`](Self::set_value) takes: all that could come from a CSV file. They are the values of the case's
    /// boundaries, sources, roots and wells, such as `boundary.0.rain` or `source.1.value`.
    pub fn settable_keys(&self) -> Vec<&str> {
        self.inputs.iter().map(|input| input.key.as_str()).collect()
    }

    /// Gives one of the [`settable_keys`](Self::settable_keys) this value, at all places and from the time reached on. The number
    /// means what it would mean in the case file without a unit.
    ///
    /// The step control takes a new value as a jump in the data, as it does a new row of a file.
    pub fn set_value(&mut self, key: &str, value: f64) -> Result<()> {
        self.check_same_on_all_ranks(&format!("the value of {key}"), value)?;
        let input = self.inputs.iter().find(|input| input.key == key).ok_or_else(|| {
            let keys = self.settable_keys();
            let advice = if keys.is_empty() { "it has none".into() } else { text::suggestion(key, &keys) };
            Error::input(format!(
                "{}: `{key}` is no value of a boundary, source, well or roots of this case; {advice}",
                self.case.file()
            ))
        });
        let has_changed = self.domain.world.agree(input.and_then(|input| input.set(value)))?;
        if !has_changed {
            return Ok(());
        }
        if self.recorder.has_begun() {
            let now = self.stepper.control.time();
            self.schedule.add_change(now);
            self.stepper.control.schedule.add_change(now);
        } else {
            // The fluxes of the initial state follow the new value.
            self.is_evaluated = false;
        }
        Ok(())
    }

    /// Announces the times at which values will be [set](Self::set_value). Steps then land on them.
    ///
    /// This is never needed, but saves steps. Adaptive steps may be longer in a run whose data change often, since their errors
    /// then cancel, and a file tells the step control of all its changes in advance. With the same times announced, values set from
    /// outside give the results of a file, bit for bit.
    pub fn announce_changes(&mut self, times: &[f64]) -> Result<()> {
        self.check_same_on_all_ranks("the sum of the announced times", times.iter().sum())?;
        let unit = self.domain.problem.units.time.size;
        let now = self.stepper.control.time();
        let is_ahead = |time: &f64| *time > now && !self.schedule.coincide(*time, now);
        let ahead = times.iter().map(|time| time * unit).filter(is_ahead);
        let mut schedule = self.schedule.clone();
        schedule.land_on(self.schedule.changes.iter().copied().chain(ahead).collect());
        self.set_changes(schedule.changes);
        Ok(())
    }

    pub(in crate::simulation) fn set_changes(&mut self, changes: Vec<f64>) {
        // The search for a steady start has a schedule of its own.
        if !self.stepper.control.seeks_steady_state() {
            self.stepper.control.schedule.changes.clone_from(&changes);
        }
        self.schedule.changes = changes;
    }

    /// The results hold the text of the case, which does not say what has been set from outside.
    pub(in crate::simulation) fn warning_of_inputs(&self) -> Option<String> {
        let set: Vec<&str> =
            self.inputs.iter().filter(|input| input.setting.get().is_some()).map(|input| &*input.key).collect();
        (!set.is_empty()).then(|| {
            format!(
                "{}: a program has set {}, so the case alone does not give these results",
                self.case.file(),
                set.join(", ")
            )
        })
    }

    /// A folder whose run had already ended has given the simulation a summary, but no state.
    fn check_can_go_on(&self) -> Result<()> {
        if self.finished_before.is_some() {
            return Err(Error::input(format!(
                "{}: the run in its folder had already ended; read it with `Results`",
                self.case.file()
            )));
        }
        Ok(())
    }

    /// Ranks with different arguments would take different steps, and wait for each other for ever.
    pub(in crate::simulation) fn check_same_on_all_ranks(&self, what: &str, value: f64) -> Result<()> {
        let mut bounds = if value.is_finite() { [value, -value] } else { [f64::INFINITY; 2] };
        self.domain.world.maximum(&mut bounds);
        let [largest, negated_least] = bounds;
        let cause = if largest.is_infinite() {
            "must be a finite number".into()
        } else if largest != -negated_least {
            format!("must be the same on all ranks, but ranges from {} to {}", number(-negated_least), number(largest))
        } else {
            return Ok(());
        };
        Err(Error::input(format!("{}: {what} {cause}", self.case.file())))
    }
}
