//! The `[[well]]` list.

use super::conditions::{account, phase};
use super::forcing::{Forcing, ForcingKind};
use super::node::{NUMBER, Node, Table};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::physics::{Control, NONWETTING, Problem, WETTING, Well};

/// A nonwetting fluid with less than this share of the water's density is taken for air.
const GAS: f64 = 0.01;
const KEYS: &[&str] = &[
    "name",
    "at",
    "path",
    "radius",
    "skin",
    "index",
    "phase",
    "rate",
    "pressure",
    "pressure_limit",
    "open",
    "concentration",
];

pub(super) fn read(node: &Node, problem: &mut Problem, forcing: &mut Forcing) -> Result<Well> {
    let table = node.table(KEYS)?;
    if !problem.one_phase_model.is_porous_medium() {
        return Err(node.error("wells are for soils; an [equation] takes a [[source]]"));
    }
    let pressures = [(Dimension::PRESSURE, 1.0), (Dimension::LENGTH, problem.pressure_per_head())];
    let control = match (table.one_of(&["rate", "pressure"])?, table.get("pressure_limit")) {
        (("rate", rate), limit) => Control::Rate {
            rate: forcing.read(&rate, &[(Dimension::of(problem.volume_dimension(), 1), 1.0)], ForcingKind::Rate)?,
            limit: limit.map(|limit| limit.constant(&pressures)).transpose()?,
        },
        (_, Some(limit)) => return Err(limit.error("a limit goes only with a `rate`")),
        ((_, pressure), None) => Control::Pressure(forcing.read(&pressure, &pressures, ForcingKind::Level)?),
    };
    table.at_most_one_of(&["skin", "index"])?;
    table.at_most_one_of(&["radius", "index"])?;
    let index = table.get("index").map(|node| {
        // Like a permeability, a bare index is in SI.
        let dimension = Dimension::of(problem.volume_dimension(), 0);
        if node.value.is_str() { node.positive(&[(dimension, 1.0)]) } else { node.above(0.0) }
    });
    let radius = match table.get("radius") {
        None if index.is_some() => 0.0,
        _ => table.require("radius")?.positive(&[(Dimension::LENGTH, 1.0)])?,
    };
    let (known, [water, other]) =
        (problem.accounts.len(), [WETTING, NONWETTING].map(|phase| problem.fluids[phase].density));
    let account = account(&table, format!("well-{}", problem.wells.len()), problem)?;
    if account < known && problem.wells.iter().all(|well| well.account != account) {
        return Err(node.error(&format!(
            "`{}` is already the name of something other than a well; choose another",
            problem.accounts[account]
        )));
    }
    Ok(Well {
        place: node.place(),
        account,
        is_vented: table.get("phase").is_none() && other < GAS * water,
        phase: table.get("phase").map(|_| phase(&table)).transpose()?,
        control,
        open: table.get("open").map(|node| forcing.read(&node, NUMBER, ForcingKind::Supply)).transpose()?,
        track: track(&table, problem.dimension)?,
        radius,
        skin: table.get("skin").map_or(Ok(0.0), |node| node.constant(NUMBER))?,
        index: index.transpose()?,
    })
}

fn track(table: &Table, dimension: usize) -> Result<Vec<Vector>> {
    let point = |node: &Node| node.vector(dimension, Dimension::LENGTH);
    match table.one_of(&["at", "path"])? {
        ("at", node) => Ok(vec![point(&node)?]),
        (_, node) => match node.list()?.iter().map(point).collect::<Result<Vec<_>>>()? {
            points if points.len() > 1 && points.windows(2).all(|pair| pair[0] != pair[1]) => Ok(points),
            _ => Err(node.error("expected two points or more, each different from the last")),
        },
    }
}
