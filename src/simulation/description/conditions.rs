//! Exact solutions, initial and boundary conditions, roots and wells in words.

use super::{show_head, show_quantity, show_unitless};
use crate::base::expression::Quantity;
use crate::base::text::{count, number};
use crate::physics::{
    Boundary, BoundaryLaw, Exact, Feddes, PHASE_NAMES, PressureCondition, Problem, Rate, Roots, Weather, Well,
    WellControl,
};

pub(super) fn show_rate(rate: &Rate, unit_size: f64, unit_name: &str) -> String {
    match rate {
        Rate::Given(quantity) => show_quantity(quantity, unit_size, unit_name),
        Rate::Exact => "as the exact solution needs".into(),
    }
}

/// A pressure that may vary, shown as a head.
fn show_head_quantity(problem: &Problem, pressure: &Quantity) -> String {
    let length = &problem.units.length;
    show_quantity(pressure, problem.pressure_per_head() * length.size, &length.name)
}

pub(super) fn describe_exact_solution(exact: &Exact) -> String {
    let fields = [
        ("pressure or head", &exact.pressure),
        ("nonwetting pressure", &exact.nonwetting_pressure),
        (if exact.is_content { "water content" } else { "saturation" }, &exact.water),
    ];
    let mut formulas = Vec::new();
    for (name, field) in fields {
        if let Some(field) = field {
            formulas.push(format!("{name} `{}`", field.value.text()));
        }
    }
    formulas.join(", ")
}

pub(super) fn describe_pressure_condition(problem: &Problem, condition: &PressureCondition, phase: usize) -> String {
    let units = &problem.units;
    let phase = PHASE_NAMES[phase];
    match condition {
        PressureCondition::Exact => format!("the exact {phase} pressure"),
        PressureCondition::Stored(earlier) => {
            format!("as in {} at t = {}", earlier.path.display(), units.time.show(earlier.time.unwrap_or_default()))
        }
        PressureCondition::WaterContent(content) => format!("water content {}", show_unitless(content)),
        PressureCondition::WaterTable(elevation) => {
            format!("water table at {}", show_quantity(elevation, units.length.size, &units.length.name))
        }
        PressureCondition::Pressure { pressure, saturation } => {
            let mut text = if pressure.is_constant() {
                let value = show_quantity(pressure, units.pressure.size, &units.pressure.name);
                format!("{phase} pressure {value} (head {})", show_head_quantity(problem, pressure))
            } else {
                format!("{phase} pressure or head {}", show_unitless(pressure))
            };
            if let Some(saturation) = saturation {
                text += &format!(", saturation {}", show_unitless(saturation));
            }
            text
        }
    }
}

pub(super) fn describe_boundary(problem: &Problem, boundary: &Boundary) -> Vec<String> {
    let units = &problem.units;
    let line = match &boundary.law {
        BoundaryLaw::Pressure(condition) => describe_pressure_condition(problem, condition, boundary.phase),
        BoundaryLaw::Inflow(rate) => {
            let velocity = units.velocity();
            format!("{} inflow {}", PHASE_NAMES[boundary.phase], show_rate(rate, velocity.size, &velocity.name))
        }
        BoundaryLaw::Atmospheric => "open to the atmosphere".into(),
        BoundaryLaw::FreeDrainage => "free drainage".into(),
        BoundaryLaw::Robin { conductance, pressure } => {
            let unit_size = (problem.pressure_per_head() * units.time.size).recip();
            let conductance = show_quantity(conductance, unit_size, &format!("1/{}", units.time.name));
            format!("a conductance of {conductance} to a head of {}", show_head_quantity(problem, pressure))
        }
        BoundaryLaw::Seepage { level: None } => "seepage face".into(),
        BoundaryLaw::Seepage { level: Some(level) } => {
            let level = show_quantity(level, units.length.size, &units.length.name);
            format!("seepage face above a water level at {level}")
        }
        BoundaryLaw::Weather(weather) => return describe_weather(problem, weather),
    };
    vec![line]
}

fn describe_weather(problem: &Problem, weather: &Weather) -> Vec<String> {
    let velocity = problem.units.velocity();
    let show_flux = |flux: &Option<Quantity>| match flux {
        Some(flux) => show_quantity(flux, velocity.size, &velocity.name),
        None => "none".into(),
    };
    let lowest = show_head(problem, weather.lowest);
    let highest = show_head(problem, weather.highest);
    vec![
        format!("atmosphere; dries to a head of {lowest}, and ponds up to {highest} before water runs off"),
        format!("rain: {}", show_flux(&weather.rain)),
        format!("potential evaporation: {}", show_flux(&weather.evaporation)),
    ]
}

pub(super) fn describe_roots(problem: &Problem, roots: &Roots) -> Vec<String> {
    let velocity = problem.units.velocity();
    let density = roots.density.as_ref().map_or("uniform".into(), show_unitless);
    let ground = match problem.volume_dimension() - 1 {
        0 => String::new(),
        dimension => {
            format!(", under {} of ground", problem.units.volume(dimension).show(roots.area.unwrap_or_default()))
        }
    };
    vec![
        format!("{}: density {density}{ground}", problem.accounts[roots.account]),
        format!("potential transpiration: {}", show_quantity(&roots.transpiration, velocity.size, &velocity.name)),
        format!("uptake: {}", describe_stress_response(problem, &roots.stress)),
    ]
}

fn describe_stress_response(problem: &Problem, feddes: &Feddes) -> String {
    let Feddes { wet, onsets, demands, wilting } = *feddes;
    let head = |pressure: f64| show_head(problem, pressure);
    let wet_end = match wet {
        Some([no_uptake, full_uptake]) => format!("none above {}, full from {}", head(no_uptake), head(full_uptake)),
        None => "full".into(),
    };
    let onset_at =
        |index: usize| format!("{} (at {})", head(onsets[index]), problem.units.velocity().show(demands[index]));
    let onset = if onsets[0] == onsets[1] { head(onsets[0]) } else { format!("{} or {}", onset_at(0), onset_at(1)) };
    format!("{wet_end} down to {onset}, none below {}", head(wilting))
}

pub(super) fn describe_well(problem: &Problem, well: &Well, perforations: usize) -> String {
    let name = &problem.accounts[well.account];
    let connections = count(perforations, "connection");
    let well_index = match well.index {
        Some(index) => format!("index {} in SI", number(index)),
        None => format!("radius {}, skin {}", problem.units.length.show(well.radius), well.skin),
    };
    let control = describe_well_control(problem, well);
    let schedule = well.open.as_ref().map_or(String::new(), |open| format!(", while {}", show_unitless(open)));
    format!("{name}, {connections}, {well_index}: {control}{schedule}")
}

fn describe_well_control(problem: &Problem, well: &Well) -> String {
    let units = &problem.units;
    match &well.control {
        WellControl::Pressure(pressure) => {
            format!("pressure {}", show_quantity(pressure, units.pressure.size, &units.pressure.name))
        }
        WellControl::Rate { rate, limit } => {
            let volume = problem.volume_unit();
            let rate =
                show_quantity(rate, volume.size / units.time.size, &format!("{}/{}", volume.name, units.time.name));
            let fluid = match well.phase {
                Some(phase) => PHASE_NAMES[phase],
                None if well.is_vented => "water",
                None => "water in or all phases out",
            };
            let mut text = format!("rate {rate} ({fluid})");
            if let Some(limit) = *limit {
                text += &format!(", as far as a pressure of {} allows", units.pressure.show(limit));
            }
            text
        }
    }
}
