//! The `[[boundary]]` list.

use super::conditions::{account, level, phase, refuse_saturation};
use super::forcing::{Forcing, ForcingKind};
use super::laws::heads;
use super::node::{Node, Table, WATER_FLUX};
use super::{entry, find_groups};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::mesh::GroupKind;
use crate::physics::{Boundary, BoundaryLaw, Entry, PressureCondition, Problem, Rate, WETTING, Weather};

const COMMON: &[&str] = &["name", "on", "where", "phase", "concentration", "held_concentration"];
const GIVEN: &[&str] = &["value", "saturation"];
const TYPES: &[(&str, &[&str])] = &[
    ("pressure-head", GIVEN),
    ("pressure", GIVEN),
    ("water-table", GIVEN),
    ("inflow", GIVEN),
    ("free-drainage", &[]),
    ("seepage", &["value"]),
    ("atmosphere", &["rain", "evaporation", "min_head", "max_ponding"]),
    ("robin", &["value", "conductance"]),
];
/// The head in soil that is in balance with air of 93 % humidity [m].
const DEFAULT_MIN_HEAD: f64 = -1000.0;

pub(super) fn read(node: &Node, problem: &mut Problem, forcing: &mut Forcing) -> Result<Entry<Boundary>> {
    let keys: Vec<_> = TYPES.iter().map(|(_, own)| [COMMON, own].concat()).collect();
    let (kind, table) =
        node.tagged("type", &TYPES.iter().zip(&keys).map(|((name, _), keys)| (*name, &keys[..])).collect::<Vec<_>>())?;
    let law = match kind {
        "pressure-head" | "pressure" | "water-table" | "inflow" => given(kind, &table, problem, forcing)?,
        _ => responsive(kind, &table, problem, forcing)?,
    };
    let (groups, default_name) = match table.get("on") {
        None => (None, "all".into()),
        Some(on) if on.value.as_str() == Some("all") => (None, "all".into()),
        Some(on) => {
            let labels = on.one_or_more().iter().map(Node::label).collect::<Result<Vec<_>>>()?;
            (Some(find_groups(&on, problem, GroupKind::Faces)?), labels.join("+"))
        }
    };
    entry(&table, groups, Boundary { account: account(&table, default_name, problem)?, phase: phase(&table)?, law })
}

/// A pressure or an inflow.
fn given(kind: &str, table: &Table, problem: &Problem, forcing: &mut Forcing) -> Result<BoundaryLaw> {
    let value = table.require("value")?;
    let is_exact = value.value.as_str() == Some("exact");
    if is_exact && (problem.exact.is_empty() || kind == "water-table") {
        return Err(value.error("`exact` needs an [[exact]] solution, and the type `pressure` or `inflow`"));
    }
    if is_exact || kind == "inflow" {
        refuse_saturation(table)?;
    }
    Ok(match kind {
        "inflow" if is_exact => BoundaryLaw::Inflow(Rate::Exact),
        "inflow" => BoundaryLaw::Inflow(Rate::Given(
            forcing.read(&value, &[(Dimension::VELOCITY, 1.0)], ForcingKind::Rate)?.into(),
        )),
        _ if is_exact => BoundaryLaw::Pressure(PressureCondition::Exact.into()),
        _ => BoundaryLaw::Pressure(
            level(kind, &value, table, problem, |node, accepted| forcing.read(node, accepted, ForcingKind::Level))?
                .into(),
        ),
    })
}

/// A flow that responds to the state of the soil.
fn responsive(kind: &str, table: &Table, problem: &Problem, forcing: &mut Forcing) -> Result<BoundaryLaw> {
    if !problem.one_phase_model.is_porous_medium() {
        return Err(table.require("type")?.error("this is for soils; an [equation] takes `pressure` and `inflow`"));
    }
    if phase(table)? != WETTING {
        return Err(table
            .require("phase")?
            .error(&format!("a boundary of the type `{kind}` is for the wetting phase")));
    }
    if problem.gravity == Vector::ZERO
        && (kind == "free-drainage" || (kind == "seepage" && table.get("value").is_some()))
    {
        return Err(table.require("type")?.error("free drainage and water levels need gravity"));
    }
    let per_head = problem.pressure_per_head().recip();
    Ok(match kind {
        "free-drainage" => BoundaryLaw::FreeDrainage,
        "seepage" => {
            let level =
                table.get("value").map(|node| forcing.read(&node, &[(Dimension::LENGTH, 1.0)], ForcingKind::Level));
            BoundaryLaw::Seepage { level: level.transpose()?.map(Box::new) }
        }
        "robin" => {
            let accepted = [(Dimension::PER_TIME, per_head), (Dimension::VELOCITY_PER_PRESSURE, 1.0)];
            BoundaryLaw::Robin {
                conductance: forcing.read(&table.require("conductance")?, &accepted, ForcingKind::Supply)?.into(),
                pressure: forcing.read(&table.require("value")?, &heads(problem), ForcingKind::Level)?.into(),
            }
        }
        _ => {
            let mut rate =
                |key| table.get(key).map(|node| forcing.read(&node, WATER_FLUX, ForcingKind::Supply)).transpose();
            let lowest = table.get("min_head").map_or(Ok(DEFAULT_MIN_HEAD / per_head), |node| {
                match node.constant(&heads(problem))? {
                    pressure if pressure < 0.0 => Ok(pressure),
                    _ => Err(node
                        .error("must be negative: it is the head at which the surface is too dry to evaporate more")),
                }
            })?;
            let highest = table.get("max_ponding").map_or(Ok(0.0), |node| node.not_negative(&heads(problem)))?;
            BoundaryLaw::Weather(
                Weather { rain: rate("rain")?, evaporation: rate("evaporation")?, lowest, highest }.into(),
            )
        }
    })
}
