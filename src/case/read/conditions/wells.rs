//! Reads the entries of the `[[well]]` list.

use super::{read_account, read_phase};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::case::defaults::physics::wells_are_vented;
use crate::case::dimensions::{LENGTH, NUMBER, pressure_or_head};
use crate::case::read::series::{ForcingKind, ForcingReader};
use crate::case::toml::{Node, Table};
use crate::physics::{Problem, Well, WellControl};

pub(super) fn read(node: &Node, problem: &mut Problem, forcing: &mut ForcingReader) -> Result<Well> {
    let table = node.table()?;
    if !problem.one_phase_model.is_porous_medium() {
        return Err(node.error("wells are for soils; an [equation] takes a [[source]]"));
    }
    let control = read_control(&table, problem, forcing)?;
    // A given well index takes the place of the skin and the radius.
    table.at_most_one_of(&["skin", "index"])?;
    table.at_most_one_of(&["radius", "index"])?;
    let radius = if table.has("index") { 0.0 } else { table.require("radius")?.positive(LENGTH)? };
    let account = read_well_account(&table, problem)?;
    let phase = if table.has("phase") { Some(read_phase(&table)?) } else { None };
    Ok(Well {
        place: node.place(),
        account,
        is_vented: phase.is_none() && wells_are_vented(problem),
        phase,
        control,
        open: table.optional("open", |node| forcing.read(node, NUMBER, ForcingKind::NonNegative))?,
        trajectory: read_trajectory(&table, problem.dimension)?,
        radius,
        skin: table.optional("skin", |node| node.constant(NUMBER))?.unwrap_or(0.0),
        index: table.optional("index", |node| read_well_index(node, problem))?,
    })
}

fn read_control(table: &Table, problem: &Problem, forcing: &mut ForcingReader) -> Result<WellControl> {
    let pressures = pressure_or_head(problem);
    let (key, value) = table.one_of(&["rate", "pressure"])?;
    if key == "rate" {
        let volume_per_time = Dimension::of(problem.volume_dimension(), 1);
        return Ok(WellControl::Rate {
            rate: forcing.read(&value, &[(volume_per_time, 1.0)], ForcingKind::Rate)?,
            limit: table.optional("pressure_limit", |limit| limit.constant(&pressures))?,
        });
    }
    if let Some(limit) = table.get("pressure_limit") {
        return Err(limit.error("a limit goes only with a `rate`"));
    }
    Ok(WellControl::Pressure(forcing.read(&value, &pressures, ForcingKind::Level)?))
}

/// Wells may share an account with each other, but with nothing else.
fn read_well_account(table: &Table, problem: &mut Problem) -> Result<usize> {
    let earlier_accounts = problem.accounts.len();
    let account = read_account(table, format!("well-{}", problem.wells.len()), problem)?;
    if account < earlier_accounts && problem.wells.iter().all(|well| well.account != account) {
        let name = &problem.accounts[account];
        return Err(table
            .node
            .error(&format!("`{name}` is already the name of something other than a well; choose another")));
    }
    Ok(account)
}

/// A bare well index is in SI, as a bare permeability is.
fn read_well_index(node: &Node, problem: &Problem) -> Result<f64> {
    let volume = Dimension::of(problem.volume_dimension(), 0);
    if node.value.is_str() { node.positive(&[(volume, 1.0)]) } else { node.above(0.0) }
}

/// Reads the one point of a well, or the points along its screen.
fn read_trajectory(table: &Table, dimension: usize) -> Result<Vec<Vector>> {
    let read_point = |node: &Node| node.vector(dimension, Dimension::LENGTH);
    let (key, node) = table.one_of(&["at", "path"])?;
    if key == "at" {
        return Ok(vec![read_point(&node)?]);
    }
    let points = node.list()?.iter().map(read_point).collect::<Result<Vec<_>>>()?;
    if points.len() < 2 || points.windows(2).any(|pair| pair[0] == pair[1]) {
        return Err(node.error("expected two points or more, each different from the last"));
    }
    Ok(points)
}
