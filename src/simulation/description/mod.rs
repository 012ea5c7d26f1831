//! What `vadose check` prints: the case as it was understood, with units.

mod entries;
mod materials;
mod solute;

use std::fmt;

use super::Simulation;
use crate::base::text::{count, number};
use crate::base::vector::axes;
use crate::case::OutputSettings;
use crate::discretization::Mass;
use crate::material::Fluid;
use crate::mesh::GroupKind;
use crate::observers::survey::Coverage;
use crate::physics::{Entry, Exact, Method, PHASE_NAMES, Patches, Problem};
use crate::solver::Steadiness;
use entries::{describe_boundary, describe_equation, describe_level, describe_roots, describe_well, show_rate};
use materials::describe_material;

impl fmt::Display for Simulation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.headline())?;
        for (label, text) in [self.describe_domain(), self.describe_entries(), self.describe_run()].concat() {
            write!(formatter, "\n  {label:<12} {text}")?;
        }
        Ok(())
    }
}

type Lines = Vec<(String, String)>;

impl Simulation {
    fn describe_domain(&self) -> Lines {
        let Problem { units, dimension, groups, gravity, fluids, patches, model_tolerance, .. } = &*self.domain.problem;
        let [low, high] = self.survey.bounds.map(|corner| units.show_point(corner, *dimension));
        let mut lines = vec![
            ("units".into(), format!("{}, {}, {}", units.length.name, units.time.name, units.pressure.name)),
            (
                "mesh".into(),
                format!(
                    "{dimension}D{}, from {low} to {high}",
                    if self.domain.problem.axisymmetric { " around the z axis" } else { "" }
                ),
            ),
        ];
        for (label, kind) in [("regions", GroupKind::Cells), ("face groups", GroupKind::Faces)] {
            lines.extend(Some((label.into(), groups.labels(kind).join(", "))).filter(|(_, names)| !names.is_empty()));
        }
        if !self.domain.problem.one_phase_model.is_porous_medium() {
            return lines;
        }
        let components: Vec<_> = axes(*dimension).iter().map(|&axis| number(gravity[axis])).collect();
        lines.push(("gravity".into(), format!("[{}] m/s2", components.join(", "))));
        let phases = self.survey.pore_volumes.iter().filter(|&&pores| pores > 0.0).count();
        for (name, fluid) in PHASE_NAMES.iter().zip(fluids).take(phases) {
            let compressibility = match fluid.compressibility {
                0.0 => String::new(),
                Fluid::IDEAL_GAS => ", an ideal gas".into(),
                given => format!(", compressibility {} 1/{}", number(given * units.pressure.size), units.pressure.name),
            };
            lines.push((
                name.to_string(),
                format!("{} kg/m3, {} Pa s{compressibility}", number(fluid.density), number(fluid.viscosity)),
            ));
        }
        if let Some(Patches { two_phase, .. }) = patches {
            let (all, at_start) =
                (count(two_phase.len(), "patch"), two_phase.iter().filter(|&&has_air| has_air).count());
            lines.push(("auto".into(), format!("to a tolerance of {model_tolerance} in saturation, on {all}, of which {at_start} start with two phases")));
        }
        for (model, cells) in self
            .domain
            .problem
            .possible_models()
            .into_iter()
            .zip(self.survey.cells_by_phases)
            .filter(|(_, cells)| *cells > 0 && patches.is_none())
        {
            let subdomains = self.partition.layout.models.iter().filter(|&&other| other == model).count();
            lines
                .push((model.name().into(), format!("{} in {}", count(cells, "cell"), count(subdomains, "subdomain"))));
        }
        lines
    }

    fn describe_entries(&self) -> Lines {
        let (problem, survey) = (&*self.domain.problem, &self.survey);
        let cells = |coverage: &Coverage| count(coverage.total(), "cell");
        let mut lines = Lines::new();
        lines.extend(describe_equation(problem).map(|text| ("equation".into(), text)));
        for (label, entry, coverage) in labelled("material", &problem.materials, &survey.materials)
            .filter(|_| problem.one_phase_model.is_porous_medium())
        {
            let name = entry.value.name.as_ref().map_or(String::new(), |name| format!("{name}, "));
            lines.extend(paragraph(
                label,
                format!("{name}{}: ", cells(coverage)),
                describe_material(problem, &entry.value),
            ));
        }
        for (label, entry, coverage) in labelled("exact", &problem.exact, &survey.exact) {
            let Exact { pressure, nonwetting_pressure, water, is_content, .. } = &entry.value;
            let names =
                ["pressure or head", "nonwetting pressure", if *is_content { "water content" } else { "saturation" }];
            let given = names.into_iter().zip([pressure, nonwetting_pressure, water]);
            let given: Vec<_> =
                given.filter_map(|(name, field)| Some(format!("{name} `{}`", field.as_ref()?.value.text()))).collect();
            lines.push((label, format!("{}: {}", cells(coverage), given.join(", "))));
        }
        for (label, entry, coverage) in labelled("initial", &problem.initials, &survey.initials) {
            let level = describe_level(problem, &entry.value.level, entry.value.phase);
            lines.push((label, format!("{}: {level}", cells(coverage))));
        }
        for (phase, pores) in survey
            .pore_volumes
            .into_iter()
            .enumerate()
            .filter(|(_, pores)| *pores > 0.0 && problem.one_phase_model.is_porous_medium())
        {
            let (volume, unit) = (self.recorder.initial_stock[phase], problem.volume_unit());
            let share = format!("{:.1} % of the pores where it is modelled", 100.0 * volume / pores);
            lines.push((String::new(), format!("{} fluid: {}, {share}", PHASE_NAMES[phase], unit.show(volume))));
        }
        for (label, entry, coverage) in labelled("boundary", &problem.boundaries, &survey.boundaries) {
            let lead = format!("{}, {}: ", problem.accounts[entry.value.account], count(coverage.total(), "face"));
            lines.extend(paragraph(label, lead, describe_boundary(problem, &entry.value)));
        }
        for (label, entry, coverage) in labelled("fixed", &problem.fixed, &survey.fixed) {
            lines.push((
                label,
                format!(
                    "{}, {}: {}",
                    problem.accounts[entry.value.account],
                    cells(coverage),
                    describe_level(problem, &entry.value.level, 0)
                ),
            ));
        }
        for (index, well) in problem.wells.iter().enumerate() {
            lines.push((
                format!("well {index}"),
                describe_well(problem, well, self.domain.flow.wells.perforation_count(index)),
            ));
        }
        for (index, roots) in problem.roots.iter().enumerate() {
            lines.extend(paragraph(format!("roots {index}"), String::new(), describe_roots(problem, &roots.value)));
        }
        for (label, entry, coverage) in labelled("source", &problem.sources, &survey.sources) {
            let (source, time) = (&entry.value, &problem.units.time);
            let rate = show_rate(&source.rate, time.size.recip(), &format!("1/{}", time.name));
            let phase = if entry.implied { "each phase" } else { PHASE_NAMES[source.phase] };
            lines.push((label, format!("{}, {}: {phase} {rate}", problem.accounts[source.account], cells(coverage))));
        }
        if let Some(solute) = problem.solute() {
            lines.extend(paragraph(
                "solute".into(),
                String::new(),
                solute::describe_solute(problem, solute, self.recorder.initial_stock[crate::physics::FIRST_SOLUTE]),
            ));
        }
        lines
    }

    fn describe_time(&self) -> String {
        let (schedule, unit) = (&self.schedule, &self.domain.problem.units.time);
        let [start, end, step] = [schedule.start, schedule.end, schedule.step].map(|time| unit.show(time));
        let date = self.domain.problem.date_at_zero.as_ref().map_or(String::new(), |date| format!("; t = 0 is {date}"));
        let mut steps = schedule.tolerance.map_or(format!("steps of {step}"), |tolerance| {
            format!("adaptive steps of at most {step}, tolerance {tolerance:e}")
        });
        if let Some([first, factor]) = schedule.growth {
            steps = format!("steps that grow from {} by the factor {}, up to {step}", unit.show(first), number(factor));
        }
        if !schedule.changes.is_empty() {
            steps += &format!(", landing on {} of the data", count(schedule.changes.len(), "change"));
        }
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
        let (times, compressed) =
            (count(1 + self.schedule.output_times.len(), "time"), if *compression > 0 { ", compressed" } else { "" });
        let by_steps = checkpoint_steps.map_or(String::new(), |steps| format!("{} or ", count(steps, "step")));
        format!(
            "{fields} at {times}{compressed}; a checkpoint every {by_steps}{} s of wall time",
            number(*checkpoint_seconds)
        )
    }

    fn describe_run(&self) -> Lines {
        let (units, settings) = (&self.domain.problem.units, &self.domain.settings);
        let (plan, pressure, velocity) = (&self.partition.plan, &units.pressure, units.velocity());
        let by_phase = |[wetting, nonwetting]: [String; 2]| match wetting == nonwetting {
            true => wetting,
            false => format!("{wetting} (wetting) and {nonwetting} (nonwetting)"),
        };
        let show_l = |l: Option<[f64; 2]>| {
            l.map_or("automatic".into(), |l| {
                by_phase(l.map(|l| format!("{} 1/{}", number(l * pressure.size), pressure.name)))
            })
        };
        let show_robin = |robin: [Option<f64>; 2]| {
            by_phase(robin.map(|robin| {
                robin.map_or("automatic".into(), |robin| {
                    format!("{}/{}", velocity.show(robin * pressure.size), pressure.name)
                })
            }))
        };
        let space = match (plan.kind.is_continuous(), plan.mass) {
            _ if plan.kind.is_meshless() => format!("a smoothing length of {} cells", plan.smoothing),
            (false, _) if plan.kind.is_polynomial() => plan
                .penalty
                .map_or("a penalty that follows the mobility".into(), |penalty| format!("a penalty of {penalty}")),
            (true, Mass::Consistent) => "a consistent mass".into(),
            (true, Mass::Lumped) => format!("a lumped mass and {} mobility", plan.face_mobility.name()),
            (false, _) => format!("{} mobility", plan.face_mobility.name()),
        };
        let stop = settings.stop.map_or(format!("tolerance {:e}", settings.tolerance), |rule| {
            format!("{} norm of the increment below {:e}", rule.norm.name(), rule.below)
        });
        let (method, coupling) = (settings.method_name.name(), settings.coupling.name());
        let safeguards = if settings.safeguards { "" } else { ", no safeguards" };
        let switch = |on: bool| if on { "on" } else { "off" };
        let mut lines = vec![
            ("time".into(), self.describe_time()),
            ("output".into(), self.describe_output()),
            (
                "solver".into(),
                format!("{} with {space}, linearization {method}, coupling {coupling}{safeguards}", plan.kind.name()),
            ),
            (
                String::new(),
                format!(
                    "L {}, Robin parameter {}, Anderson depth {}, coarse level {}, shortcuts {}",
                    show_l(plan.l),
                    show_robin(plan.robin),
                    settings.anderson,
                    switch(settings.coarse_level),
                    switch(settings.shortcuts)
                ),
            ),
            (String::new(), format!("{stop} within {}", count(settings.max_iterations, "iteration"))),
        ];
        lines.extend(
            (self.schedule.theta < 1.0)
                .then(|| (String::new(), format!("the θ-method with θ = {}", self.schedule.theta))),
        );
        lines.extend(
            self.domain
                .problem
                .solute()
                .map(|_| (String::new(), format!("{} coupling of the solute", settings.splitting.name()))),
        );
        if let Some(l) = self.holder_l() {
            lines.push((String::new(), format!("the Hölder L-scheme takes L = {}", show_l(Some([l; 2])))));
        }
        if let Method::ModifiedL(modified) = &settings.method {
            let unit = format!("1/({} {})", pressure.name, units.time.name);
            let m = modified
                .m
                .map_or("automatic".into(), |m| format!("{} {unit}", number(m * pressure.size * units.time.size)));
            lines.push((String::new(), format!("M {m}")));
        }
        for (part, coverage) in plan.parts.iter().map(|part| &part.value).zip(&self.survey.parts) {
            lines.push((
                "subdomain".into(),
                format!("{}, {}: L {}", part.name, count(coverage.total(), "cell"), show_l(part.l.or(plan.l))),
            ));
        }
        for interface in &plan.interfaces {
            let [first, second] = interface.between.map(|part| &plan.parts[part].value.name);
            let robin = show_robin([0, 1].map(|phase| interface.robin[phase].or(plan.robin[phase])));
            lines.push(("interface".into(), format!("{first} and {second}: Robin parameter {robin}")));
        }
        lines.extend(self.conditions.iter().map(|condition| ("theory".into(), condition.clone())));
        for probe in &self.partition.probes.probes {
            lines.push((
                "probe".into(),
                format!("{} at {}", probe.name, units.show_point(probe.point, self.domain.problem.dimension)),
            ));
        }
        lines
    }
}

/// Several texts under one label, the first of them after a `lead`.
fn paragraph(mut label: String, mut lead: String, texts: Vec<String>) -> Lines {
    texts.into_iter().map(|text| (std::mem::take(&mut label), std::mem::take(&mut lead) + &text)).collect()
}

/// The entries of a list that matter, each with the list's name and its number there.
fn labelled<'a, T>(
    list: &'a str,
    entries: &'a [Entry<T>],
    coverage: &'a [Coverage],
) -> impl Iterator<Item = (String, &'a Entry<T>, &'a Coverage)> {
    let implied = entries.iter().filter(|entry| entry.implied).count();
    let all = entries
        .iter()
        .zip(coverage)
        .enumerate()
        .filter(|(_, (entry, coverage))| !entry.implied || coverage.total() > 0);
    all.map(move |(index, (entry, coverage))| {
        (index.checked_sub(implied).map_or(list.into(), |index| format!("{list} {index}")), entry, coverage)
    })
}
