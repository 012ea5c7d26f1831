//! The settings of a run in words: its time steps, its output, its solver and its probes.

use super::LabelledLines;
use crate::base::text::{count, number};
use crate::case::OutputSettings;
use crate::discretization::{Mass, Plan};
use crate::physics::{CapillaryAverage, Method, NONWETTING, WETTING};
use crate::simulation::Simulation;
use crate::solver::{Coupling, Steadiness};

impl Simulation {
    pub(super) fn describe_settings(&self, lines: &mut LabelledLines) {
        lines.add("time", self.describe_time());
        lines.add("output", self.describe_output());
        self.describe_solver(lines);
        self.describe_solver_extras(lines);
        self.describe_subdomains(lines);
        for condition in &self.conditions {
            lines.add("theory", condition);
        }
        let problem = &*self.domain.problem;
        for probe in &self.partition.probes.probes {
            lines.add(
                "probe",
                format!("{} at {}", probe.name, problem.units.show_point(probe.point, problem.dimension)),
            );
        }
    }

    fn describe_time(&self) -> String {
        let problem = &*self.domain.problem;
        let schedule = &self.schedule;
        let [start, end, step] =
            [schedule.start, schedule.end, schedule.step].map(|time| problem.units.time.show(time));
        let mut steps = if let Some([first, factor]) = schedule.growth {
            let first = problem.units.time.show(first);
            format!("steps that grow from {first} by the factor {}, up to {step}", number(factor))
        } else if let Some(tolerance) = schedule.tolerance {
            format!("adaptive steps of at most {step}, tolerance {tolerance:e}")
        } else {
            format!("steps of {step}")
        };
        if !schedule.changes.is_empty() {
            steps += &format!(", landing on {} of the data", count(schedule.changes.len(), "change"));
        }
        let date = problem.date_at_zero.as_ref().map_or(String::new(), |date| format!("; t = 0 is {date}"));
        match schedule.steadiness {
            Steadiness::Throughout => {
                format!("the steady state at {start}, held for {step} so that the balance shows its rates{date}")
            }
            Steadiness::None => format!("from {start} to {end} in {steps}{date}"),
            _ => format!("from the steady state at {start} to {end} in {steps}{date}"),
        }
    }

    fn describe_output(&self) -> String {
        let OutputSettings { fields, compression, checkpoint_steps, checkpoint_seconds, .. } = &self.saving;
        let fields = fields.as_ref().map_or("all fields".into(), |fields| count(fields.len(), "field"));
        // The start is an output time too.
        let times = count(1 + self.schedule.output_times.len(), "time");
        let compressed = if *compression > 0 { ", compressed" } else { "" };
        let by_steps = checkpoint_steps.map_or(String::new(), |steps| format!("{} or ", count(steps, "step")));
        let seconds = number(*checkpoint_seconds);
        format!("{fields} at {times}{compressed}; a checkpoint every {by_steps}{seconds} s of wall time")
    }

    fn describe_solver(&self, lines: &mut LabelledLines) {
        let settings = &self.domain.settings;
        let plan = &self.partition.plan;
        let methods = format!(
            "{} with {}, linearization {}, coupling {}{}",
            plan.kind.name(),
            describe_discretization_options(plan),
            settings.method_name.name(),
            settings.coupling.name(),
            if settings.safeguards { "" } else { ", no safeguards" }
        );
        lines.add("solver", methods);
        let on_or_off = |is_on: bool| if is_on { "on" } else { "off" };
        lines.continue_with(format!(
            "L {}, Robin parameter {}, Anderson depth {}, coarse level {}, shortcuts {}",
            self.show_l(plan.l),
            self.show_robin(plan.robin),
            settings.anderson,
            on_or_off(settings.coarse_level),
            on_or_off(settings.shortcuts)
        ));
        let stopping_test = match settings.stop {
            Some(rule) => format!("{} norm of the increment below {:e}", rule.norm.name(), rule.below),
            None => format!("tolerance {:e}", settings.tolerance),
        };
        lines.continue_with(format!("{stopping_test} within {}", count(settings.max_iterations, "iteration")));
    }

    /// The settings of the solver that only some cases have.
    fn describe_solver_extras(&self, lines: &mut LabelledLines) {
        let settings = &self.domain.settings;
        if self.schedule.theta < 1.0 {
            lines.continue_with(format!("the θ-method with θ = {}", self.schedule.theta));
        }
        if settings.local_iterations > 1 && settings.coupling == Coupling::Ldd {
            lines.continue_with(format!("up to {} local iterations between two exchanges", settings.local_iterations));
        }
        if self.domain.problem.capillary_average == CapillaryAverage::Pressure {
            lines.continue_with("each step averages the pressure of the capillary law");
        }
        if self.domain.problem.solute().is_some() {
            lines.continue_with(format!("{} coupling of the solute", settings.splitting.name()));
        }
        if let Some(l) = self.holder_l() {
            lines.continue_with(format!("the Hölder L-scheme takes L = {}", self.show_l(Some([l; 2]))));
        }
        if let Method::ModifiedL(modified) = &settings.method {
            let pressure = &self.domain.problem.units.pressure;
            let time = &self.domain.problem.units.time;
            let m = match modified.m {
                Some(m) => format!("{} 1/({} {})", number(m * pressure.size * time.size), pressure.name, time.name),
                None => "automatic".into(),
            };
            lines.continue_with(format!("M {m}"));
        }
    }

    /// The subdomains and interfaces that the case names.
    fn describe_subdomains(&self, lines: &mut LabelledLines) {
        let plan = &self.partition.plan;
        for (entry, coverage) in plan.parts.iter().zip(&self.survey.parts) {
            let part = &entry.value;
            let l = self.show_l(part.l.or(plan.l));
            lines.add("subdomain", format!("{}, {}: L {l}", part.name, count(coverage.total(), "cell")));
        }
        for interface in &plan.interfaces {
            let [first, second] = interface.between.map(|part| &plan.parts[part].value.name);
            let robin =
                self.show_robin([WETTING, NONWETTING].map(|phase| interface.robin[phase].or(plan.robin[phase])));
            lines.add("interface", format!("{first} and {second}: Robin parameter {robin}"));
        }
    }

    /// The L of each phase [1/Pa], in the units of the case.
    fn show_l(&self, l: Option<[f64; 2]>) -> String {
        let pressure = &self.domain.problem.units.pressure;
        match l {
            Some(l) => join_phases(l.map(|l| format!("{} 1/{}", number(l * pressure.size), pressure.name))),
            None => "automatic".into(),
        }
    }

    /// The Robin parameter of each phase [m/s/Pa], in the units of the case.
    fn show_robin(&self, robin: [Option<f64>; 2]) -> String {
        let units = &self.domain.problem.units;
        join_phases(robin.map(|robin| match robin {
            Some(robin) => format!("{}/{}", units.velocity().show(robin * units.pressure.size), units.pressure.name),
            None => "automatic".into(),
        }))
    }
}

fn describe_discretization_options(plan: &Plan) -> String {
    let mobility = plan.face_mobility.name();
    if plan.kind.is_meshless() {
        format!("a smoothing length of {} cells", plan.smoothing)
    } else if plan.kind.is_continuous() {
        match plan.mass {
            Mass::Consistent if plan.laws_at_gauss_points => "a consistent mass and laws at Gauss points".into(),
            Mass::Consistent => "a consistent mass".into(),
            Mass::Lumped => format!("a lumped mass and {mobility} mobility"),
        }
    } else if plan.kind.is_polynomial() {
        match plan.penalty {
            Some(penalty) => format!("a penalty of {penalty}"),
            None => "a penalty that follows the mobility".into(),
        }
    } else {
        format!("{mobility} mobility")
    }
}

/// One text for both phases, which names them only if their values differ.
fn join_phases(by_phase: [String; 2]) -> String {
    let [wetting, nonwetting] = by_phase;
    if wetting == nonwetting { wetting } else { format!("{wetting} (wetting) and {nonwetting} (nonwetting)") }
}
