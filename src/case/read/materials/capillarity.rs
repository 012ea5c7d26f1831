//! Reads the keys of a material that make its capillary pressure depend on its history: dynamic capillarity, hysteresis
//! and the alteration of wettability.

use super::laws;
use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::case::dimensions::{NUMBER, PER_TIME, TIME, pressure_or_head};
use crate::case::toml::{Node, Table};
use crate::material::{Capillarity, Retention, Soil, WettabilityAlteration};
use crate::physics::{Pores, Problem};

/// The number of saturations at which a formula for τ is checked.
const TAU_SAMPLES: u32 = 1000;

/// A term whose coefficient is zero is left out.
pub(super) fn read(material: &Table, problem: &Problem, soil: &Soil, pores: Option<Pores>) -> Result<Capillarity> {
    let dynamic = material.get("dynamic_capillarity");
    let hysteresis = material.get("hysteresis");
    let wettability = material.get("wettability");
    let mut capillarity = Capillarity::default();
    if let Some(node) = &dynamic {
        capillarity.dynamic = read_tau(node, problem)?.map(Into::into);
    }
    if let Some(node) = &wettability {
        let alteration = read_alteration(node, problem, pores)?;
        capillarity.alteration = (alteration.beta > 0.0).then_some(alteration);
    }
    if let Some(node) = &hysteresis {
        read_hysteresis(node, problem, &mut capillarity)?;
    }

    if capillarity.has_memory()
        && let Some(node) = dynamic.or(hysteresis).or(wettability)
    {
        if !soil.retention.has_capillarity() || soil.retention.is_single_phase() {
            return Err(node.error("this needs a retention law with capillary pressure, and a model that can drain"));
        }
        if problem.chooses_models() {
            return Err(node.error("a cell cannot take its past along when its model changes; in place of `auto`, say where there are two phases"));
        }
    }
    Ok(capillarity)
}

/// Reads the half-width of the hysteresis loop, alone or in a table with its regularisation.
fn read_hysteresis(node: &Node, problem: &Problem, capillarity: &mut Capillarity) -> Result<()> {
    let accepted = pressure_or_head(problem);
    if node.is_table() {
        let table = node.table()?;
        capillarity.hysteresis_half_width = table.require("half_width")?.not_negative(&accepted)?;
        capillarity.regularization_rate =
            table.optional("regularization", |node| node.not_negative(PER_TIME))?.unwrap_or(0.0);
    } else {
        capillarity.hysteresis_half_width = node.not_negative(&accepted)?;
    }
    Ok(())
}

/// Reads the coefficient τ of dynamic capillarity [Pa s], as a function of the saturation. `None` if it is zero.
fn read_tau(node: &Node, problem: &Problem) -> Result<Option<Curve>> {
    let head_times_time = Dimension::of(1, -1);
    let accepted = [(Dimension::VISCOSITY, 1.0), (head_times_time, problem.pressure_per_head())];
    let unit = node.units.size(Dimension::VISCOSITY);
    let formula = node.formula()?;
    let curve = match node.constant(&accepted) {
        Ok(0.0) => return Ok(None),
        Ok(constant) => node.locate(Curve::parse(&format!("{:e}", constant / unit), "s", 1.0))?,
        Err(_) => Curve::parse(&formula, "s", 1.0).map_err(|_| {
            node.error(
                "expected a pressure times a time, such as \"2e4 Pa s\", a head times a time, or a formula in `s`",
            )
        })?,
    };
    for sample in 1..=TAU_SAMPLES {
        let saturation = f64::from(sample) / f64::from(TAU_SAMPLES);
        let tau = curve.value(saturation);
        if !(0.0..f64::INFINITY).contains(&tau) {
            return Err(node.error(&format!("must be finite and not negative, but is {tau} at s = {saturation}")));
        }
    }
    Ok(Some(curve.scaled(unit)))
}

fn read_alteration(node: &Node, problem: &Problem, pores: Option<Pores>) -> Result<WettabilityAlteration> {
    let table = node.table()?;
    Ok(WettabilityAlteration {
        beta: table.require("beta")?.not_negative(NUMBER)?,
        time: table.require("time")?.positive(TIME)?,
        is_uniform: table.optional("uniform", Node::boolean)?.unwrap_or(true),
        altered: table
            .optional("retention", |node| laws::read_retention(node, problem, pores))?
            .unwrap_or(Retention::None),
    })
}
