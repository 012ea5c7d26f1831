//! What `vadose check` prints: the case as it was understood, with units.

use std::fmt;

use super::Simulation;
use super::survey::Coverage;
use crate::expression::Quantity;
use crate::material::{RelativePermeability, Retention};
use crate::mesh::GroupKind;
use crate::model::{BoundaryLaw, Level, Material, Model, PHASE_NAMES, Permeability, Problem, Residual};
use crate::solver::Method;
use crate::text::{count, number};
use crate::vector::{Vector, axes};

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
        let Problem { units, dimension, groups, gravity, fluids, .. } = &*self.problem;
        let [low, high] = self.survey.bounds.map(|corner| units.show_point(corner, *dimension));
        let mut lines = vec![
            ("units".into(), format!("{}, {}, {}", units.length.name, units.time.name, units.pressure.name)),
            ("mesh".into(), format!("{dimension}D, from {low} to {high}")),
        ];
        for (label, kind) in [("regions", GroupKind::Cells), ("face groups", GroupKind::Faces)] {
            lines.extend(Some((label.into(), groups.labels(kind).join(", "))).filter(|(_, names)| !names.is_empty()));
        }
        let components: Vec<_> = axes(*dimension).iter().map(|&axis| number(gravity[axis])).collect();
        lines.push(("gravity".into(), format!("[{}] m/s2", components.join(", "))));
        let phases = self.layout.models.iter().map(|model| model.phases()).max().unwrap_or(1);
        for (name, fluid) in PHASE_NAMES.iter().zip(fluids).take(phases) {
            lines
                .push((name.to_string(), format!("{} kg/m3, {} Pa s", number(fluid.density), number(fluid.viscosity))));
        }
        for (model, cells) in Model::ALL.into_iter().zip(self.survey.cells_by_model).filter(|(_, cells)| *cells > 0) {
            let subdomains = self.layout.models.iter().filter(|&&other| other == model).count();
            lines
                .push((model.name().into(), format!("{} in {}", count(cells, "cell"), count(subdomains, "subdomain"))));
        }
        lines
    }

    fn describe_entries(&self) -> Lines {
        let (problem, survey) = (&*self.problem, &self.survey);
        let cells = |coverage: &Coverage| count(coverage.total(), "cell");
        let mut lines = Lines::new();
        for (index, (entry, coverage)) in problem.materials.iter().zip(&survey.materials).enumerate() {
            let name = entry.value.name.as_ref().map_or(String::new(), |name| format!("{name}, "));
            let [pores, conduction, laws] = describe_material(problem, &entry.value);
            lines.push((format!("material {index}"), format!("{name}{}: {pores}", cells(coverage))));
            lines.extend([conduction, laws].map(|text| (String::new(), text)));
        }
        for (index, (entry, coverage)) in problem.initials.iter().zip(&survey.initials).enumerate() {
            let level = describe_level(problem, &entry.value.level, entry.value.phase);
            lines.push((format!("initial {index}"), format!("{}: {level}", cells(coverage))));
        }
        for (phase, pores) in survey.pore_volumes.into_iter().enumerate().filter(|(_, pores)| *pores > 0.0) {
            let (volume, unit) = (self.initial_volumes[phase], problem.units.volume(problem.dimension));
            let share = format!("{:.1} % of the pores where it is modelled", 100.0 * volume / pores);
            lines.push((String::new(), format!("{} fluid: {}, {share}", PHASE_NAMES[phase], unit.show(volume))));
        }
        for (index, (entry, coverage)) in problem.boundaries.iter().zip(&survey.boundaries).enumerate() {
            let (boundary, velocity) = (&entry.value, problem.units.velocity());
            let law = match &boundary.law {
                BoundaryLaw::Pressure(level) => describe_level(problem, level, boundary.phase),
                BoundaryLaw::Inflow(rate) => {
                    format!("{} inflow {}", PHASE_NAMES[boundary.phase], show(rate, velocity.size, &velocity.name))
                }
                BoundaryLaw::Atmospheric => "open to the atmosphere".into(),
            };
            let faces = count(coverage.total(), "face");
            lines
                .push((format!("boundary {index}"), format!("{}, {faces}: {law}", problem.accounts[boundary.account])));
        }
        for (index, (entry, coverage)) in problem.sources.iter().zip(&survey.sources).enumerate() {
            let (source, time) = (&entry.value, &problem.units.time);
            let rate = show(&source.rate, time.size.recip(), &format!("1/{}", time.name));
            let name = &problem.accounts[source.account];
            lines.push((
                format!("source {index}"),
                format!("{name}, {}: {} {rate}", cells(coverage), PHASE_NAMES[source.phase]),
            ));
        }
        lines
    }

    fn describe_run(&self) -> Lines {
        let (units, schedule, settings) = (&self.problem.units, &self.schedule, &self.settings);
        let steps = match schedule.tolerance {
            Some(tolerance) => {
                format!("adaptive steps of at most {}, tolerance {tolerance:e}", units.time.show(schedule.step))
            }
            None => format!("steps of {}", units.time.show(schedule.step)),
        };
        let (pressure, velocity) = (&units.pressure, units.velocity());
        let l = settings.l.map_or("automatic".into(), |l| format!("{} 1/{}", number(l * pressure.size), pressure.name));
        let robin = settings
            .robin
            .map_or("automatic".into(), |robin| format!("{}/{}", velocity.show(robin * pressure.size), pressure.name));
        let mut lines = vec![
            ("time".into(), format!("to {} in {steps}", units.time.show(schedule.end))),
            ("output".into(), format!("fields at {}", count(1 + schedule.output_times.len(), "time"))),
            (
                "solver".into(),
                format!(
                    "tpfa with {} mobility, linearization {}, coupling {}",
                    self.problem.face_mobility.name(),
                    settings.method.name(),
                    settings.coupling.name()
                ),
            ),
            (String::new(), format!("L {l}, Robin parameter {robin}, Anderson depth {}", settings.anderson)),
            (
                String::new(),
                format!("tolerance {:e} within {}", settings.tolerance, count(settings.max_iterations, "iteration")),
            ),
        ];
        if settings.method == Method::ModifiedL {
            let unit = format!("1/({} {})", pressure.name, units.time.name);
            let m = settings
                .m
                .map_or("automatic".into(), |m| format!("{} {unit}", number(m * pressure.size * units.time.size)));
            lines.push((String::new(), format!("M {m}")));
        }
        for probe in &self.probes.probes {
            lines.push((
                "probe".into(),
                format!("{} at {}", probe.name, units.show_point(probe.point, self.problem.dimension)),
            ));
        }
        lines
    }
}

/// A constant in the unit of this size and name, or else the formula as given.
fn show(quantity: &Quantity, size: f64, unit: &str) -> String {
    match quantity.at(Vector::ZERO, 3, 0.0) {
        Ok(value) if quantity.is_constant() => format!("{} {unit}", number(value / size)).trim_end().into(),
        _ => format!("`{}`", quantity.text()),
    }
}

fn describe_level(problem: &Problem, level: &Level, phase: usize) -> String {
    let (length, pressure) = (&problem.units.length, &problem.units.pressure);
    match level {
        Level::WaterTable(surface) => format!("water table at {}", show(surface, length.size, &length.name)),
        Level::Pressure { pressure: given, saturation } => {
            let mut text = format!("{} pressure ", PHASE_NAMES[phase]);
            text += &match given.is_constant() {
                true => {
                    let head = show(given, problem.pressure_per_head() * length.size, &length.name);
                    format!("{} (head {head})", show(given, pressure.size, &pressure.name))
                }
                false => format!("or head `{}`", given.text()),
            };
            text + &saturation
                .as_ref()
                .map_or(String::new(), |saturation| format!(", saturation {}", show(saturation, 1.0, "")))
        }
    }
}

fn describe_material(problem: &Problem, material: &Material) -> [String; 3] {
    let mut pores = format!("porosity {}", show(&material.porosity, 1.0, ""));
    pores += &match &material.residual {
        Some(Residual::WaterContent(content)) => format!(", residual water content {}", show(content, 1.0, "")),
        Some(Residual::Saturation(saturation)) => format!(", residual saturation {}", show(saturation, 1.0, "")),
        None => String::new(),
    };
    if let Some(saturation) = &material.residual_nonwetting_saturation {
        pores += &format!(", residual nonwetting saturation {}", show(saturation, 1.0, ""));
    }

    let tensor = |size: f64, unit: &str| {
        let row = |entries: &Vec<Quantity>| {
            format!("[{}]", entries.iter().map(|entry| show(entry, size, "")).collect::<Vec<_>>().join(", "))
        };
        match &material.permeability {
            Permeability::Isotropic(value) => show(value, size, unit),
            Permeability::Diagonal(entries) => format!("{} {unit}", row(entries)),
            Permeability::Full(rows) => format!("[{}] {unit}", rows.iter().map(row).collect::<Vec<_>>().join(", ")),
        }
    };
    let velocity = problem.units.velocity();
    let conductivity = tensor(velocity.size * problem.permeability_per_conductivity(), &velocity.name);
    let conduction = match conductivity.contains('`') {
        true => format!("conductivity or permeability {conductivity}"),
        false => format!("conductivity {conductivity}, permeability {}", tensor(1.0, "m2")),
    };

    let length = &problem.units.length;
    let alpha =
        |alpha: f64| format!("alpha {} 1/{}", number(alpha * problem.pressure_per_head() * length.size), length.name);
    let retention = match material.soil.retention {
        Retention::VanGenuchten { alpha: given, n } => format!("van Genuchten with {} and n {n}", alpha(given)),
        Retention::BrooksCorey { entry_pressure, lambda } => {
            format!(
                "Brooks-Corey with entry pressure {} and lambda {lambda}",
                problem.units.pressure.show(entry_pressure)
            )
        }
        Retention::Gardner { alpha: given } => format!("Gardner with {}", alpha(given)),
        Retention::Formula(ref formula) => {
            format!("saturation `{}` with pc in {}", formula.curve.text, problem.units.pressure.name)
        }
        Retention::None => "no capillary pressure".into(),
    };
    let relative = match material.soil.relative_permeability {
        RelativePermeability::Mualem { m } => format!("Mualem with m {}", number(m)),
        RelativePermeability::Formula(ref formulas) => format!("`{}` and `{}`", formulas.0[0].text, formulas.0[1].text),
        RelativePermeability::Burdine { lambda } => format!("Burdine with lambda {lambda}"),
        RelativePermeability::Power { wetting, nonwetting } => {
            format!("powers {wetting} and {nonwetting} of the saturations")
        }
    };
    [pores, conduction, format!("{retention}; {relative}")]
}
