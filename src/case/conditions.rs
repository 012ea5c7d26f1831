//! The `[[initial]]`, `[[fixed]]` and `[[source]]` lists, and what they share with the boundaries.

use super::document::INITIAL_LEVELS;
use super::forcing::{Forcing, ForcingKind};
use super::node::{Accepted, NUMBER, Node, Table};
use super::{INTERFACE_ACCOUNT, SWITCH_ACCOUNT, boundaries, cell_entry, implied, open_account, roots, wells};
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::physics::{
    Entry, Fixed, Initial, NONWETTING, PHASE_NAMES, PressureCondition, Problem, Rate, Source, StoredState, WETTING,
};

pub(super) fn read(root: &Table, problem: &mut Problem, forcing: &mut Forcing, is_steady: bool) -> Result<()> {
    if problem.exact.is_empty() && is_steady && root.get("initial").is_none() {
        // The search for a steady state has to begin somewhere.
        let pressure = Quantity::parse("0", NUMBER, &problem.units, root.node.place())?;
        problem.initials.push(implied(
            &root.node,
            Initial { phase: WETTING, level: PressureCondition::Pressure { pressure, saturation: None } },
        ));
    } else if problem.exact.is_empty() && root.get("initial").is_none() {
        return Err(root.node.error("`initial` is missing; add [[initial]] with a `water_table` or a `pressure_head`, or set time.steady = true"));
    }
    for node in root.entries("initial")? {
        problem.initials.push(initial(&node, problem, forcing)?);
    }
    for node in root.entries("boundary")? {
        let boundary = boundaries::read(&node, problem, forcing)?;
        problem.boundaries.push(boundary);
    }
    for (index, node) in root.entries("fixed")?.iter().enumerate() {
        let table =
            node.table(&["name", "region", "where", "water_table", "pressure_head", "pressure", "concentration"])?;
        let (key, value) = table.one_of(&INITIAL_LEVELS[..3])?;
        let level = match value.value.as_str() {
            Some("exact") if problem.exact.is_empty() || key == "water_table" => {
                return Err(value.error("`exact` needs an [[exact]] solution, and stands for a pressure"));
            }
            Some("exact") => PressureCondition::Exact,
            _ => level(&key.replace('_', "-"), &value, &table, problem, |node, accepted| {
                forcing.read(node, accepted, ForcingKind::Level)
            })?,
        };
        let fixed = Fixed { account: account(&table, format!("fixed-{index}"), problem)?, level };
        problem.fixed.push(cell_entry(&table, problem, fixed)?);
    }
    for (index, node) in root.entries("source")?.iter().enumerate() {
        let table = node.table(&["name", "region", "where", "phase", "value", "concentration"])?;
        let source = Source {
            account: account(&table, format!("source-{index}"), problem)?,
            phase: phase(&table)?,
            rate: Rate::Given(
                forcing.read(&table.require("value")?, &[(Dimension::PER_TIME, 1.0)], ForcingKind::Rate)?.into(),
            ),
        };
        problem.sources.push(cell_entry(&table, problem, source)?);
    }
    for node in root.entries("roots")? {
        let roots = roots::read(&node, problem, forcing)?;
        problem.roots.push(roots);
    }
    for node in root.entries("well")? {
        let well = wells::read(&node, problem, forcing)?;
        problem.wells.push(well);
    }
    Ok(())
}

fn initial(node: &Node, problem: &Problem, forcing: &Forcing) -> Result<Entry<Initial>> {
    let table = node.table(&[
        "region",
        "where",
        "water_table",
        "pressure_head",
        "pressure",
        "water_content",
        "saturation",
        "phase",
        "results",
        "time",
        "concentration",
    ])?;
    if let (None, Some(saturation)) = (table.at_most_one_of(INITIAL_LEVELS)?, table.get("saturation")) {
        return Err(saturation.error("a saturation goes only with `pressure`; on its own, give the `water_content`"));
    }
    let (key, value) = table.one_of(INITIAL_LEVELS)?;
    let level = match (key, table.get("time")) {
        ("results", time) => {
            refuse_saturation(&table)?;
            let time = time.map(|time| time.constant(&[(Dimension::TIME, 1.0)])).transpose()?;
            PressureCondition::Stored(StoredState::new(value.file(forcing.folder)?, time))
        }
        (_, Some(time)) => return Err(time.error("a time goes only with `results`")),
        ("water_content", _) if problem.one_phase_model.is_porous_medium() => {
            refuse_saturation(&table).and(value.field(NUMBER)).map(PressureCondition::WaterContent)?
        }
        _ => level(&key.replace('_', "-"), &value, &table, problem, |node, accepted| node.quantity(accepted))?,
    };
    let initial = Initial { phase: phase(&table)?, level };
    if initial.phase == NONWETTING && initial.level.saturation().is_none() {
        return Err(node.error("to start from the nonwetting phase, give `pressure` and `saturation`"));
    }
    cell_entry(&table, problem, initial)
}

/// `read` turns a value into a quantity.
pub(super) fn level(
    kind: &str,
    value: &Node,
    table: &Table,
    problem: &Problem,
    mut read: impl FnMut(&Node, Accepted) -> Result<Quantity>,
) -> Result<PressureCondition> {
    if !problem.one_phase_model.is_porous_medium() && (kind != "pressure" || table.get("saturation").is_some()) {
        return Err(value.error("the unknown u of an [equation] is given as a `pressure`, and only so"));
    }
    if kind == "pressure" {
        let saturation = table.get("saturation").map(|node| read(&node, NUMBER).map(Box::new)).transpose()?;
        return Ok(PressureCondition::Pressure { pressure: read(value, &[(Dimension::PRESSURE, 1.0)])?, saturation });
    }
    refuse_saturation(table)?;
    if kind == "pressure-head" {
        return Ok(PressureCondition::Pressure {
            pressure: read(value, &[(Dimension::LENGTH, problem.pressure_per_head())])?,
            saturation: None,
        });
    }
    if problem.gravity == Vector::ZERO {
        return Err(value.error("a water table needs gravity; give a pressure head instead"));
    }
    Ok(PressureCondition::WaterTable(read(value, &[(Dimension::LENGTH, 1.0)])?))
}

pub(super) fn refuse_saturation(table: &Table) -> Result<()> {
    table.get("saturation").map_or(Ok(()), |node| Err(node.error("a saturation goes only with `pressure`")))
}

pub(super) fn phase(table: &Table) -> Result<usize> {
    table.get("phase").map_or(Ok(WETTING), |node| node.choice(&[WETTING, NONWETTING], |phase| PHASE_NAMES[phase]))
}

/// Entries with the same name share an account.
pub(super) fn account(table: &Table, default_name: String, problem: &mut Problem) -> Result<usize> {
    let name = table.get("name").map_or(Ok(default_name), |name| name.label())?;
    if [INTERFACE_ACCOUNT, SWITCH_ACCOUNT].contains(&&*name) {
        return Err(table.node.error(&format!("the name `{name}` is reserved; choose another")));
    }
    Ok(open_account(problem, &name))
}
