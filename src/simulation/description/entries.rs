//! One entry of a case in words.

use crate::expression::Quantity;
use crate::material::{RelativePermeability, Retention};
use crate::model::{Level, Material, PHASE_NAMES, Permeability, Problem, Property, Rate, Residual};
use crate::text::number;
use crate::vector::Vector;

pub(super) fn describe_equation(problem: &Problem) -> Option<String> {
    let (equation, soil) = (problem.equation.as_ref()?, &problem.materials[0].value.soil);
    let (Retention::Storage(storage), RelativePermeability::Diffusion(diffusion)) =
        (&soil.retention, &soil.relative_permeability)
    else {
        return None;
    };
    let flux: Vec<_> = equation.flux.iter().map(|term| format!("`{}`", term.text)).collect();
    let reaction = equation.reaction.as_ref().map_or("0", |(term, _)| &term.text);
    Some(format!(
        "storage `{}`, diffusion `{}`, flux [{}], reaction `{reaction}`",
        storage.text,
        diffusion.text,
        flux.join(", ")
    ))
}

pub(super) fn show_rate(rate: &Rate, size: f64, unit: &str) -> String {
    match rate {
        Rate::Given(quantity) => show(quantity, size, unit),
        Rate::Exact => "as the exact solution needs".into(),
    }
}

/// A constant in the unit of this size and name, or else the formula as given.
fn show(quantity: &Quantity, size: f64, unit: &str) -> String {
    match quantity.at(Vector::ZERO, 3, 0.0) {
        Ok(value) if quantity.is_constant() => format!("{} {unit}", number(value / size)).trim_end().into(),
        _ => format!("`{}`", quantity.text()),
    }
}

pub(super) fn describe_level(problem: &Problem, level: &Level, phase: usize) -> String {
    let (length, pressure) = (&problem.units.length, &problem.units.pressure);
    match level {
        Level::Exact => format!("the exact {} pressure", PHASE_NAMES[phase]),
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

fn show_property(property: &Property, size: f64, unit: &str) -> String {
    match property {
        Property::Formula(quantity) => show(quantity, size, unit),
        Property::ByCell(given) => {
            let [least, most] = given.range.map(|value| number(value / size));
            if given.range[0] <= given.range[1] {
                format!("{least} to {most} {unit}").trim_end().into()
            } else {
                "by cell".into()
            }
        }
    }
}

pub(super) fn describe_material(problem: &Problem, material: &Material) -> Vec<String> {
    let mut pores = format!("porosity {}", show_property(&material.porosity, 1.0, ""));
    pores += &match &material.residual {
        Some(Residual::WaterContent(content)) => {
            format!(", residual water content {}", show_property(content, 1.0, ""))
        }
        Some(Residual::Saturation(saturation)) => {
            format!(", residual saturation {}", show_property(saturation, 1.0, ""))
        }
        None => String::new(),
    };
    if let Some(saturation) = &material.residual_nonwetting_saturation {
        pores += &format!(", residual nonwetting saturation {}", show_property(saturation, 1.0, ""));
    }

    let tensor = |size: f64, unit: &str| {
        let row = |entries: &Vec<Property>| {
            format!("[{}]", entries.iter().map(|entry| show_property(entry, size, "")).collect::<Vec<_>>().join(", "))
        };
        match &material.permeability {
            Permeability::Isotropic(value) => show_property(value, size, unit),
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
        Retention::Storage(ref curve) => format!("storage `{}`", curve.text),
        Retention::None => "no capillary pressure".into(),
    };
    let relative = match material.soil.relative_permeability {
        RelativePermeability::Mualem { m } => format!("Mualem with m {}", number(m)),
        RelativePermeability::Formula(ref formulas) => format!("`{}` and `{}`", formulas.0[0].text, formulas.0[1].text),
        RelativePermeability::Diffusion(ref term) => format!("diffusion `{}`", term.text),
        RelativePermeability::Burdine { lambda } => format!("Burdine with lambda {lambda}"),
        RelativePermeability::Power { wetting, nonwetting } => {
            format!("powers {wetting} and {nonwetting} of the saturations")
        }
    };
    let origins = material.properties().filter_map(|property| match property {
        Property::ByCell(given) => Some(format!("with values from {}", given.text)),
        Property::Formula(_) => None,
    });
    [pores, conduction].into_iter().chain(origins).chain([format!("{retention}; {relative}")]).collect()
}
