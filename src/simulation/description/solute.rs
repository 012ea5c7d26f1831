//! A solute in words.

use super::show_unitless;
use crate::base::text::number;
use crate::base::units::Units;
use crate::physics::{Inlet, InletConcentration, Problem, Solute, SoluteMaterial};

/// `initial_stock` is the amount at the start, as a volume [m³] times the unit of concentration.
pub(super) fn describe_solute(problem: &Problem, solute: &Solute, initial_stock: f64) -> Vec<String> {
    let initial_stock = problem.volume_unit().show(initial_stock);
    let mut lines = vec![format!("{}, at first {initial_stock} times the unit of concentration", solute.name)];
    for (index, material) in solute.materials.iter().enumerate() {
        lines.push(format!("in material {index}: {}", describe_transport_properties(&problem.units, material)));
    }

    if let Some((reaction, _)) = &solute.reaction {
        lines.push(format!("reaction `{}`", reaction.text));
    }
    let [tension_factor, pressure_shift] = &solute.tension;
    if let Some(factor) = tension_factor {
        lines.push(format!("surface tension `{}`", factor.text));
    }
    if let Some(shift) = pressure_shift {
        lines.push(format!("shift of the capillary pressure `{}`", shift.text));
    }

    let mut describe_inlets = |concentrations: &[InletConcentration], inlet: fn(usize) -> Inlet| {
        for (index, concentration) in concentrations.iter().enumerate() {
            let name = &problem.accounts[problem.account_of(inlet(index))];
            lines.extend(describe_inlet(name, concentration));
        }
    };
    describe_inlets(&solute.boundaries, Inlet::Boundary);
    describe_inlets(&solute.sources, Inlet::Source);
    describe_inlets(&solute.wells, Inlet::Well);
    describe_inlets(&solute.fixed, Inlet::Fixed);
    lines
}

fn describe_transport_properties(units: &Units, material: &SoluteMaterial) -> String {
    let Units { length, time, .. } = units;
    let show_diffusivity =
        |value: f64| format!("{} {}2/{}", number(value * time.size / length.size.powi(2)), length.name, time.name);
    let [longitudinal, transverse] = material.dispersivities.map(|value| length.show(value));
    let mut text = format!("dispersivities {longitudinal} along the flow and {transverse} across");
    if material.diffusion > 0.0 {
        text += &format!(", diffusion {} in free water", show_diffusivity(material.diffusion));
    }
    if material.bulk_diffusion > 0.0 {
        text += &format!(", diffusion {} in the bulk", show_diffusivity(material.bulk_diffusion));
    }
    if material.sorption > 0.0 {
        text += &format!(", sorption {}", number(material.sorption));
    }
    if material.decay > 0.0 {
        text += &format!(", a half-life of {}", time.show(std::f64::consts::LN_2 / material.decay));
    }
    text
}

/// `None` unless the case gives the inlet a concentration.
fn describe_inlet(name: &str, concentration: &InletConcentration) -> Option<String> {
    match concentration {
        InletConcentration::Carried(Some(given)) => {
            Some(format!("the water from {name} has the concentration {}", show_unitless(given)))
        }
        InletConcentration::Held(given) => {
            Some(format!("{name} is held at the concentration {}", show_unitless(given)))
        }
        InletConcentration::Carried(None) | InletConcentration::Exact => None,
    }
}
