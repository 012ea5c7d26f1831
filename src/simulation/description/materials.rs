//! A material in words.

use super::entries::show;
use crate::base::text::number;
use crate::material::{Capillarity, Form, RelativePermeability, Retention, Soil};
use crate::physics::{Material, Permeability, Problem, Property, Residual};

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
    let (space, length) = (&material.pore_space, &problem.units.length);
    let per_length = format!("1/{}", length.name);
    let mut pores = format!("porosity {}", show_property(&space.porosity, 1.0, ""));
    pores += &match &space.residual {
        Some(Residual::WaterContent(content)) => {
            format!(", residual water content {}", show_property(content, 1.0, ""))
        }
        Some(Residual::Saturation(saturation)) => {
            format!(", residual saturation {}", show_property(saturation, 1.0, ""))
        }
        None => String::new(),
    };
    if let Some(saturation) = &space.residual_nonwetting_saturation {
        pores += &format!(", residual nonwetting saturation {}", show_property(saturation, 1.0, ""));
    }

    if let Some(storage) = &space.specific_storage {
        pores += &format!(
            ", specific storage {}",
            show_property(storage, (problem.pressure_per_head() * length.size).recip(), &per_length)
        );
    }
    if material.rock.compressibility > 0.0 {
        let (unit, rock) = (&problem.units.pressure, material.rock);
        pores += &format!(
            ", growing by {} per {} from {}",
            number(rock.compressibility * unit.size),
            unit.name,
            unit.show(rock.reference_pressure)
        );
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

    let origins = material.properties().filter_map(|property| match property {
        Property::ByCell(given) => Some(format!("with values from {}", given.text)),
        Property::Formula(_) => None,
    });
    [pores, conduction]
        .into_iter()
        .chain(origins)
        .chain(problem.one_phase_model.drains().then(|| describe_laws(problem, &material.soil)))
        .chain(describe_memory(problem, &material.capillarity))
        .collect()
}

fn describe_memory(problem: &Problem, Capillarity { dynamic, play, ramp, alteration }: &Capillarity) -> Vec<String> {
    let (pressure, time) = (&problem.units.pressure, &problem.units.time);
    let regularised = if *ramp > 0.0 {
        format!(", regularised below a rate of {} 1/{}", number(ramp * time.size), time.name)
    } else {
        String::new()
    };
    let lines = [
        dynamic.as_ref().map(|tau| {
            format!(
                "dynamic capillarity of {} {} {}",
                tau.text.parse().map_or(format!("`{}`", tau.text), number),
                pressure.name,
                time.name
            )
        }),
        (*play > 0.0).then(|| {
            format!(
                "hysteresis of {} (head {}) to either side{regularised}",
                pressure.show(*play),
                problem.units.length.show(play / problem.pressure_per_head())
            )
        }),
        alteration.as_ref().map(|alteration| {
            format!(
                "{} alteration of wettability with beta {} over {}, towards {} capillary pressure",
                if alteration.is_uniform { "uniform" } else { "non-uniform" },
                number(alteration.beta),
                time.show(alteration.time),
                if alteration.altered.has_capillarity() { "another" } else { "no" }
            )
        }),
    ];
    lines.into_iter().flatten().collect()
}

fn describe_laws(problem: &Problem, soil: &Soil) -> String {
    let (length, pressure) = (&problem.units.length, &problem.units.pressure);
    let alpha =
        |alpha: f64| format!("alpha {} 1/{}", number(alpha * problem.pressure_per_head() * length.size), length.name);
    let head = |suction: f64| length.show(suction / problem.pressure_per_head());
    let retention = match soil.retention {
        Retention::VanGenuchten { alpha: given, n, air_entry: 0.0 } => {
            format!("van Genuchten with {} and n {n}", alpha(given))
        }
        Retention::VanGenuchten { alpha: given, n, air_entry } => format!(
            "van Genuchten with {} and n {n}, changed to saturate at an air entry of {}",
            alpha(given),
            head(air_entry)
        ),
        Retention::BrooksCorey { entry_pressure, lambda } => {
            format!(
                "Brooks-Corey with entry pressure {} (head {}) and lambda {lambda}",
                pressure.show(entry_pressure),
                head(entry_pressure)
            )
        }
        Retention::Gardner { alpha: given } => format!("Gardner with {}", alpha(given)),
        Retention::Haverkamp { half, beta } => {
            format!("Haverkamp with beta {beta}, half drained at a suction of {}", head(half))
        }
        Retention::Kosugi { median, sigma } => {
            format!("Kosugi with a median suction of {} and sigma {sigma}", head(median))
        }
        Retention::Given(ref given) => match &given.form {
            Form::Formula(curve) => format!("saturation `{}` with pc in {}", curve.text, pressure.name),
            Form::Inverse(inverse) => format!("capillary pressure `{}` {}", inverse.curve.text, pressure.name),
            Form::Points(points) => format!("a smooth curve through {} points", points.spline.points()),
        },
        Retention::Storage(ref curve) => format!("storage `{}`", curve.text),
        Retention::Saturated { .. } | Retention::None => "no capillary pressure".into(),
    };
    let relative = match soil.relative_permeability {
        RelativePermeability::Mualem { m, connectivity } => {
            format!("Mualem with m {} and connectivity {connectivity}", number(m))
        }
        RelativePermeability::OwnMualem { connectivity } => format!("Mualem with connectivity {connectivity}"),
        RelativePermeability::Haverkamp { half, gamma } => {
            format!("Haverkamp with gamma {gamma}, half as permeable at a suction of {}", head(half))
        }
        RelativePermeability::Points { ref wetting, .. } => format!("permeability through {} points", wetting.points()),
        RelativePermeability::Formula(ref formulas) => format!("`{}` and `{}`", formulas.0[0].text, formulas.0[1].text),
        RelativePermeability::Diffusion(ref term) => format!("diffusion `{}`", term.text),
        RelativePermeability::Burdine { lambda } => format!("Burdine with lambda {lambda}"),
        RelativePermeability::Power { wetting, nonwetting } => {
            format!("powers {wetting} and {nonwetting} of the saturations")
        }
    };
    format!("{retention}; {relative}")
}
