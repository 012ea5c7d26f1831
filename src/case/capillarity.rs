//! The keys of a material that make its capillary pressure depend on its past.

use super::laws;
use super::node::{Node, Table};
use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::material::{Alteration, Capillarity, Retention, Soil};
use crate::physics::{Pores, Problem};

const KEYS: [&str; 3] = ["dynamic_capillarity", "hysteresis", "wettability"];

/// A term whose coefficient is zero is left out.
pub(super) fn read(table: &Table, problem: &Problem, soil: &Soil, pores: Option<Pores>) -> Result<Capillarity> {
    let nodes @ [dynamic, hysteresis, wettability] = &KEYS.map(|key| table.get(key));
    let mut capillarity = Capillarity {
        dynamic: dynamic.as_ref().map(|node| tau(node, problem)).transpose()?.flatten().map(Into::into),
        alteration: wettability
            .as_ref()
            .map(|node| alteration(node, problem, pores))
            .transpose()?
            .filter(|alteration| alteration.beta > 0.0),
        ..Capillarity::default()
    };
    if let Some(node) = hysteresis {
        let table = node.value.is_inline_table().then(|| node.table(&["half_width", "regularization"])).transpose()?;
        let half_width = table.as_ref().map_or(Ok(node.clone()), |table| table.require("half_width"))?;
        capillarity.play =
            half_width.not_negative(&[(Dimension::PRESSURE, 1.0), (Dimension::LENGTH, problem.pressure_per_head())])?;
        capillarity.ramp = table
            .and_then(|table| table.get("regularization"))
            .map_or(Ok(0.0), |node| node.not_negative(&[(Dimension::PER_TIME, 1.0)]))?;
    }
    match nodes.iter().flatten().next().filter(|_| capillarity.has_memory()) {
        Some(node) if !soil.retention.has_capillarity() || soil.retention.is_saturated() => Err(node.error("this needs a retention law with capillary pressure, and a model that can drain")),
        Some(node) if problem.chooses_models() => Err(node.error("a cell cannot take its past along when its model changes; in place of `auto`, say where there are two phases")),
        _ => Ok(capillarity),
    }
}

fn tau(node: &Node, problem: &Problem) -> Result<Option<Curve>> {
    let accepted = [(Dimension::VISCOSITY, 1.0), (Dimension::of(1, -1), problem.pressure_per_head())];
    let curve = match (Curve::parse(&node.formula()?, "s", 1.0), node.constant(&accepted)) {
        (_, Ok(0.0)) => return Ok(None),
        (_, Ok(constant)) => Curve::parse(&format!("{:e}", constant / node.units.size(Dimension::VISCOSITY)), "s", 1.0)
            .map_err(|cause| node.error(&cause))?,
        (Ok(curve), _) => curve,
        (Err(_), Err(_)) => {
            return Err(node.error(
                "expected a pressure times a time, such as \"2e4 Pa s\", a head times a time, or a formula in `s`",
            ));
        }
    };
    match (1..=1000)
        .map(|step| f64::from(step) / 1000.0)
        .find(|&saturation| !(0.0..f64::INFINITY).contains(&curve.value(saturation)))
    {
        Some(saturation) => Err(node.error(&format!(
            "must be finite and not negative, but is {} at s = {saturation}",
            curve.value(saturation)
        ))),
        None => Ok(Some(curve.scaled(node.units.size(Dimension::VISCOSITY)))),
    }
}

fn alteration(node: &Node, problem: &Problem, pores: Option<Pores>) -> Result<Alteration> {
    let table = node.table(&["beta", "time", "uniform", "retention"])?;
    Ok(Alteration {
        beta: table.require("beta")?.not_negative(super::node::NUMBER)?,
        time: table.require("time")?.positive(&[(Dimension::TIME, 1.0)])?,
        is_uniform: table.get("uniform").map_or(Ok(true), |node| node.switch())?,
        altered: table.get("retention").map_or(Ok(Retention::None), |node| laws::retention(&node, problem, pores))?,
    })
}
