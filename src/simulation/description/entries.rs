//! One entry of a case in words.

use crate::base::expression::Quantity;
use crate::base::text::{count, number};
use crate::base::vector::Vector;
use crate::material::{RelativePermeability, Retention};
use crate::physics::{
    Boundary, BoundaryLaw, Control, Feddes, PHASE_NAMES, PressureCondition, Problem, Rate, Roots, Weather, Well,
};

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
pub(super) fn show(quantity: &Quantity, size: f64, unit: &str) -> String {
    match quantity.at(Vector::ZERO, 3, 0.0) {
        Ok(value) if quantity.is_constant() => format!("{} {unit}", number(value / size)).trim_end().into(),
        _ if quantity.is_series() => quantity.text().into(),
        _ => format!("`{}`", quantity.text()),
    }
}

pub(super) fn describe_level(problem: &Problem, level: &PressureCondition, phase: usize) -> String {
    let (length, pressure) = (&problem.units.length, &problem.units.pressure);
    match level {
        PressureCondition::Exact => format!("the exact {} pressure", PHASE_NAMES[phase]),
        PressureCondition::Stored(earlier) => format!(
            "as in {} at t = {}",
            earlier.path.display(),
            problem.units.time.show(earlier.time.unwrap_or_default())
        ),
        PressureCondition::WaterContent(content) => format!("water content {}", show(content, 1.0, "")),
        PressureCondition::WaterTable(surface) => {
            format!("water table at {}", show(surface, length.size, &length.name))
        }
        PressureCondition::Pressure { pressure: given, saturation } => {
            let mut text = format!("{} pressure ", PHASE_NAMES[phase]);
            text += &match given.is_constant() {
                true => {
                    let head = show(given, problem.pressure_per_head() * length.size, &length.name);
                    format!("{} (head {head})", show(given, pressure.size, &pressure.name))
                }
                false => format!("or head {}", show(given, 1.0, "")),
            };
            text + &saturation
                .as_ref()
                .map_or(String::new(), |saturation| format!(", saturation {}", show(saturation, 1.0, "")))
        }
    }
}

pub(super) fn describe_boundary(problem: &Problem, boundary: &Boundary) -> Vec<String> {
    let (velocity, length) = (problem.units.velocity(), &problem.units.length);
    let per_head = problem.pressure_per_head();
    let line = match &boundary.law {
        BoundaryLaw::Pressure(level) => describe_level(problem, level, boundary.phase),
        BoundaryLaw::Inflow(rate) => {
            format!("{} inflow {}", PHASE_NAMES[boundary.phase], show_rate(rate, velocity.size, &velocity.name))
        }
        BoundaryLaw::Atmospheric => "open to the atmosphere".into(),
        BoundaryLaw::FreeDrainage => "free drainage".into(),
        BoundaryLaw::Robin { conductance, pressure } => format!(
            "a conductance of {} to a head of {}",
            show(conductance, (per_head * problem.units.time.size).recip(), &format!("1/{}", problem.units.time.name)),
            show(pressure, per_head * length.size, &length.name)
        ),
        BoundaryLaw::Seepage { level: None } => "seepage face".into(),
        BoundaryLaw::Seepage { level: Some(level) } => {
            format!("seepage face above a water level at {}", show(level, length.size, &length.name))
        }
        BoundaryLaw::Weather(weather) => {
            let Weather { rain, evaporation, lowest, highest } = &**weather;
            let rate = |rate: &Option<Quantity>| {
                rate.as_ref().map_or("none".into(), |rate| show(rate, velocity.size, &velocity.name))
            };
            let [lowest, highest] = [lowest, highest].map(|pressure| length.show(pressure / per_head));
            return vec![
                format!("atmosphere; dries to a head of {lowest}, and ponds up to {highest} before water runs off"),
                format!("rain: {}", rate(rain)),
                format!("potential evaporation: {}", rate(evaporation)),
            ];
        }
    };
    vec![line]
}

pub(super) fn describe_roots(problem: &Problem, roots: &Roots) -> Vec<String> {
    let (velocity, length) = (problem.units.velocity(), &problem.units.length);
    let density = roots.density.as_ref().map_or("uniform".into(), |density| show(density, 1.0, ""));
    let ground = match problem.volume_dimension() - 1 {
        0 => String::new(),
        dimension => {
            format!(", under {} of ground", problem.units.volume(dimension).show(roots.area.unwrap_or_default()))
        }
    };
    let Feddes { wet, onsets, demands, wilting } = roots.stress;
    let head = |pressure: f64| length.show(pressure / problem.pressure_per_head());
    let wet = wet.map_or(String::new(), |[none, full]| format!("none above {}, full from {} ", head(none), head(full)));
    let onset = |index: usize| format!("{} (at {})", head(onsets[index]), velocity.show(demands[index]));
    let onset = if onsets[0] == onsets[1] { head(onsets[0]) } else { format!("{} or {}", onset(0), onset(1)) };
    vec![
        format!("{}: density {density}{ground}", problem.accounts[roots.account]),
        format!("potential transpiration: {}", show(&roots.transpiration, velocity.size, &velocity.name)),
        format!("uptake: {}down to {onset}, none below {}", if wet.is_empty() { "full " } else { &wet }, head(wilting)),
    ]
}

pub(super) fn describe_well(problem: &Problem, well: &Well, contacts: usize) -> String {
    let (units, volume) = (&problem.units, problem.volume_unit());
    let control = match &well.control {
        Control::Pressure(pressure) => {
            format!("pressure {}", show(pressure, units.pressure.size, &units.pressure.name))
        }
        Control::Rate { rate, limit } => {
            let of = well.phase.map_or(if well.is_vented { "water" } else { "water in or all phases out" }, |phase| {
                PHASE_NAMES[phase]
            });
            let limit = limit.map_or(String::new(), |limit| {
                format!(", as far as a pressure of {} allows", units.pressure.show(limit))
            });
            format!(
                "rate {} ({of}){limit}",
                show(rate, volume.size / units.time.size, &format!("{}/{}", volume.name, units.time.name))
            )
        }
    };
    let index = well.index.map_or(format!("radius {}, skin {}", units.length.show(well.radius), well.skin), |index| {
        format!("index {} in SI", number(index))
    });
    let open = well.open.as_ref().map_or(String::new(), |open| format!(", while {}", show(open, 1.0, "")));
    format!("{}, {}, {index}: {control}{open}", problem.accounts[well.account], count(contacts, "connection"))
}
