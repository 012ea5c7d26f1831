//! The `[[initial]]`, `[[boundary]]` and `[[source]]` lists.

use super::document::INITIAL_LEVELS;
use super::node::{NUMBER, Node, Table};
use super::{INTERFACE_ACCOUNT, cell_entry, entry, find_groups, open_account};
use crate::error::Result;
use crate::mesh::GroupKind;
use crate::model::{
    Boundary, BoundaryLaw, Entry, Initial, Level, NONWETTING, PHASE_NAMES, Problem, Rate, Source, WETTING,
};
use crate::units::Dimension;
use crate::vector::Vector;

pub(super) fn read(root: &Table, problem: &mut Problem) -> Result<()> {
    if problem.exact.is_empty() {
        root.require("initial")?;
    }
    for node in root.entries("initial")? {
        problem.initials.push(initial(&node, problem)?);
    }
    for node in root.entries("boundary")? {
        let boundary = boundary(&node, problem)?;
        problem.boundaries.push(boundary);
    }
    for (index, node) in root.entries("source")?.iter().enumerate() {
        let table = node.table(&["name", "region", "where", "phase", "value"])?;
        let source = Source {
            account: account(&table, format!("source-{index}"), problem)?,
            phase: phase(&table)?,
            rate: Rate::Given(table.require("value")?.quantity(&[(Dimension::PER_TIME, 1.0)])?.into()),
        };
        problem.sources.push(cell_entry(&table, problem, source)?);
    }
    Ok(())
}

fn initial(node: &Node, problem: &Problem) -> Result<Entry<Initial>> {
    let table = node.table(&["region", "where", "water_table", "pressure_head", "pressure", "saturation", "phase"])?;
    let (key, value) = table.one_of(INITIAL_LEVELS)?;
    let initial = Initial { phase: phase(&table)?, level: level(&key.replace('_', "-"), &value, &table, problem)? };
    if initial.phase == NONWETTING && initial.level.saturation().is_none() {
        return Err(node.error("to start from the nonwetting phase, give `pressure` and `saturation`"));
    }
    cell_entry(&table, problem, initial)
}

fn boundary(node: &Node, problem: &mut Problem) -> Result<Entry<Boundary>> {
    let keys = &["name", "on", "where", "phase", "value", "saturation"][..];
    let (kind, table) =
        node.tagged("type", &["pressure-head", "pressure", "water-table", "inflow"].map(|kind| (kind, keys)))?;
    let value = table.require("value")?;
    let is_exact = value.value.as_str() == Some("exact");
    if is_exact && (problem.exact.is_empty() || kind == "water-table") {
        return Err(value.error("`exact` needs an [[exact]] solution, and the type `pressure` or `inflow`"));
    }
    if is_exact || kind == "inflow" {
        refuse_saturation(&table)?;
    }
    let law = match kind {
        "inflow" if is_exact => BoundaryLaw::Inflow(Rate::Exact),
        "inflow" => BoundaryLaw::Inflow(Rate::Given(value.quantity(&[(Dimension::VELOCITY, 1.0)])?.into())),
        _ if is_exact => BoundaryLaw::Pressure(Level::Exact.into()),
        _ => BoundaryLaw::Pressure(level(kind, &value, &table, problem)?.into()),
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

fn level(kind: &str, value: &Node, table: &Table, problem: &Problem) -> Result<Level> {
    if problem.equation.is_some() && (kind != "pressure" || table.get("saturation").is_some()) {
        return Err(value.error("the unknown u of an [equation] is given as a `pressure`, and only so"));
    }
    if kind == "pressure" {
        let saturation = table.get("saturation").map(|node| node.quantity(NUMBER).map(Box::new)).transpose()?;
        return Ok(Level::Pressure { pressure: value.quantity(&[(Dimension::PRESSURE, 1.0)])?, saturation });
    }
    refuse_saturation(table)?;
    if kind == "pressure-head" {
        let pressure = value.quantity(&[(Dimension::LENGTH, problem.pressure_per_head())])?;
        return Ok(Level::Pressure { pressure, saturation: None });
    }
    if problem.gravity == Vector::ZERO {
        return Err(value.error("a water table needs gravity; give a pressure head instead"));
    }
    Ok(Level::WaterTable(value.quantity(&[(Dimension::LENGTH, 1.0)])?))
}

fn refuse_saturation(table: &Table) -> Result<()> {
    table.get("saturation").map_or(Ok(()), |node| Err(node.error("a saturation goes only with `pressure`")))
}

fn phase(table: &Table) -> Result<usize> {
    table.get("phase").map_or(Ok(WETTING), |node| node.choice(&[WETTING, NONWETTING], |phase| PHASE_NAMES[phase]))
}

/// Entries with the same name share an account.
fn account(table: &Table, default_name: String, problem: &mut Problem) -> Result<usize> {
    let name = table.get("name").map_or(Ok(default_name), |name| name.label())?;
    if name == INTERFACE_ACCOUNT {
        return Err(table.node.error(&format!("the name `{name}` is reserved; choose another")));
    }
    Ok(open_account(problem, &name))
}
