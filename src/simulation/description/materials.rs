//! A material in words, or the coefficients of the general equation that stand in for one.

use super::{show_head, show_quantity};
use crate::base::text::number;
use crate::material::{Capillarity, RelativePermeability, Retention, RetentionForm};
use crate::physics::{Material, Permeability, Problem, Property, ResidualWater};

/// `None` unless the case solves the general equation.
pub(super) fn describe_equation(problem: &Problem) -> Option<String> {
    let equation = problem.equation.as_ref()?;
    let soil = &problem.materials[0].value.soil;
    let Retention::Storage(storage) = &soil.retention else { return None };
    let RelativePermeability::Diffusion(diffusion) = &soil.relative_permeability else { return None };
    let flux: Vec<_> = equation.flux.iter().map(|term| format!("`{}`", term.text)).collect();
    let reaction = equation.reaction.as_ref().map_or("0", |(term, _)| &term.text);
    Some(format!(
        "storage `{}`, diffusion `{}`, flux [{}], reaction `{reaction}`",
        storage.text,
        diffusion.text,
        flux.join(", ")
    ))
}

pub(super) fn describe_material(problem: &Problem, material: &Material) -> Vec<String> {
    let mut lines = vec![describe_pores(problem, material), describe_permeability(problem, &material.permeability)];
    for property in material.properties() {
        if let Property::ByCell(given) = property {
            lines.push(format!("with values from {}", given.text));
        }
    }
    if problem.one_phase_model.drains() {
        let retention = describe_retention(problem, &material.soil.retention);
        let relative_permeability = describe_relative_permeability(problem, &material.soil.relative_permeability);
        lines.push(format!("{retention}; {relative_permeability}"));
    }
    lines.extend(describe_capillarity(problem, &material.capillarity));
    lines
}

/// A property in the unit of this size and name. Of values that are given by cell, the range is shown.
fn show_property(property: &Property, unit_size: f64, unit_name: &str) -> String {
    match property {
        Property::Formula(quantity) => show_quantity(quantity, unit_size, unit_name),
        Property::ByCell(given) => {
            let [least, greatest] = given.range;
            if least <= greatest {
                format!("{} to {} {unit_name}", number(least / unit_size), number(greatest / unit_size))
                    .trim_end()
                    .into()
            } else {
                // The material has no cells.
                "by cell".into()
            }
        }
    }
}

fn describe_pores(problem: &Problem, material: &Material) -> String {
    let pores = &material.pore_space;
    let show_fraction = |property: &Property| show_property(property, 1.0, "");
    let mut text = format!("porosity {}", show_fraction(&pores.porosity));
    match &pores.residual {
        Some(ResidualWater::WaterContent(content)) => {
            text += &format!(", residual water content {}", show_fraction(content))
        }
        Some(ResidualWater::Saturation(saturation)) => {
            text += &format!(", residual saturation {}", show_fraction(saturation))
        }
        None => {}
    }
    if let Some(saturation) = &pores.residual_nonwetting_saturation {
        text += &format!(", residual nonwetting saturation {}", show_fraction(saturation));
    }
    if let Some(storage) = &pores.specific_storage {
        let length = &problem.units.length;
        let unit_size = (problem.pressure_per_head() * length.size).recip();
        text += &format!(", specific storage {}", show_property(storage, unit_size, &format!("1/{}", length.name)));
    }
    if material.rock.compressibility > 0.0 {
        let unit = &problem.units.pressure;
        text += &format!(
            ", growing by {} per {} from {}",
            number(material.rock.compressibility * unit.size),
            unit.name,
            unit.show(material.rock.reference_pressure)
        );
    }
    text
}

fn describe_permeability(problem: &Problem, permeability: &Permeability) -> String {
    let velocity = problem.units.velocity();
    let conductivity =
        show_tensor(permeability, velocity.size * problem.permeability_per_conductivity(), &velocity.name);
    // A formula is shown as the case gives it, which may be for either quantity.
    let has_formula = conductivity.contains('`');
    if has_formula {
        format!("conductivity or permeability {conductivity}")
    } else {
        format!("conductivity {conductivity}, permeability {}", show_tensor(permeability, 1.0, "m2"))
    }
}

fn show_tensor(permeability: &Permeability, unit_size: f64, unit_name: &str) -> String {
    let show_row = |entries: &[Property]| {
        let entries: Vec<_> = entries.iter().map(|entry| show_property(entry, unit_size, "")).collect();
        format!("[{}]", entries.join(", "))
    };
    match permeability {
        Permeability::Isotropic(value) => show_property(value, unit_size, unit_name),
        Permeability::Diagonal(entries) => format!("{} {unit_name}", show_row(entries)),
        Permeability::Full(rows) => {
            let rows: Vec<_> = rows.iter().map(|row| show_row(row)).collect();
            format!("[{}] {unit_name}", rows.join(", "))
        }
    }
}

/// One line each for dynamic capillarity, hysteresis and the alteration of wettability, as far as the material has
/// them.
fn describe_capillarity(problem: &Problem, capillarity: &Capillarity) -> Vec<String> {
    let pressure = &problem.units.pressure;
    let time = &problem.units.time;
    let mut lines = Vec::new();
    if let Some(tau) = &capillarity.dynamic {
        let tau = tau.text.parse().map_or(format!("`{}`", tau.text), number);
        lines.push(format!("dynamic capillarity of {tau} {} {}", pressure.name, time.name));
    }
    if capillarity.hysteresis_half_width > 0.0 {
        let head = show_head(problem, capillarity.hysteresis_half_width);
        let mut line =
            format!("hysteresis of {} (head {head}) to either side", pressure.show(capillarity.hysteresis_half_width));
        if capillarity.regularization_rate > 0.0 {
            line += &format!(
                ", regularised below a rate of {} 1/{}",
                number(capillarity.regularization_rate * time.size),
                time.name
            );
        }
        lines.push(line);
    }
    if let Some(alteration) = &capillarity.alteration {
        lines.push(format!(
            "{} alteration of wettability with beta {} over {}, towards {} capillary pressure",
            if alteration.is_uniform { "uniform" } else { "non-uniform" },
            number(alteration.beta),
            time.show(alteration.time),
            if alteration.altered.has_capillarity() { "another" } else { "no" }
        ));
    }
    lines
}

fn describe_retention(problem: &Problem, retention: &Retention) -> String {
    let length = &problem.units.length;
    let pressure = &problem.units.pressure;
    let show_alpha =
        |alpha: f64| format!("alpha {} 1/{}", number(alpha * problem.pressure_per_head() * length.size), length.name);
    let head = |suction: f64| show_head(problem, suction);
    match *retention {
        Retention::VanGenuchten { alpha, n, air_entry: 0.0 } => {
            format!("van Genuchten with {} and n {n}", show_alpha(alpha))
        }
        Retention::VanGenuchten { alpha, n, air_entry } => format!(
            "van Genuchten with {} and n {n}, changed to saturate at an air entry of {}",
            show_alpha(alpha),
            head(air_entry)
        ),
        Retention::BrooksCorey { entry_pressure, lambda } => format!(
            "Brooks-Corey with entry pressure {} (head {}) and lambda {lambda}",
            pressure.show(entry_pressure),
            head(entry_pressure)
        ),
        Retention::Gardner { alpha } => format!("Gardner with {}", show_alpha(alpha)),
        Retention::Haverkamp { half, beta } => {
            format!("Haverkamp with beta {beta}, half drained at a suction of {}", head(half))
        }
        Retention::Kosugi { median, sigma } => {
            format!("Kosugi with a median suction of {} and sigma {sigma}", head(median))
        }
        Retention::Given(ref given) => match &given.form {
            RetentionForm::Formula(curve) => format!("saturation `{}` with pc in {}", curve.text, pressure.name),
            RetentionForm::Inverse(inverse) => format!("capillary pressure `{}` {}", inverse.curve.text, pressure.name),
            RetentionForm::Points(points) => format!("a smooth curve through {} points", points.spline.points()),
        },
        Retention::Storage(ref curve) => format!("storage `{}`", curve.text),
        Retention::Saturated { .. } | Retention::None => "no capillary pressure".into(),
    }
}

fn describe_relative_permeability(problem: &Problem, law: &RelativePermeability) -> String {
    match *law {
        RelativePermeability::Mualem { m, connectivity } => {
            format!("Mualem with m {} and connectivity {connectivity}", number(m))
        }
        RelativePermeability::MualemOfRetention { connectivity } => format!("Mualem with connectivity {connectivity}"),
        RelativePermeability::Haverkamp { half, gamma } => {
            format!("Haverkamp with gamma {gamma}, half as permeable at a suction of {}", show_head(problem, half))
        }
        RelativePermeability::Points { ref wetting, .. } => format!("permeability through {} points", wetting.points()),
        RelativePermeability::Formula(ref formulas) => {
            let [wetting, nonwetting] = &formulas.0;
            format!("`{}` and `{}`", wetting.text, nonwetting.text)
        }
        RelativePermeability::Diffusion(ref term) => format!("diffusion `{}`", term.text),
        RelativePermeability::Burdine { lambda } => format!("Burdine with lambda {lambda}"),
        RelativePermeability::Power { wetting, nonwetting } => {
            format!("powers {wetting} and {nonwetting} of the saturations")
        }
    }
}
