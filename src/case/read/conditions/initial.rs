//! Reads the `[[initial]]` list.

use super::pressure::{PressureForm, refuse_saturation, require_soil};
use super::read_phase;
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::case::dimensions::{NUMBER, TIME};
use crate::case::read::entries::{cell_entry, implied_entry};
use crate::case::toml::Table;
use crate::case::toml::alternatives::INITIAL_STATES;
use crate::physics::{Initial, NONWETTING, PressureCondition, Problem, StoredState, WETTING};

pub(super) fn read(root: &Table, problem: &mut Problem, is_steady: bool) -> Result<()> {
    if problem.exact.is_empty() && !root.has("initial") {
        if !is_steady {
            return Err(root.node.error("`initial` is missing; add [[initial]] with a `water_table` or a `pressure_head`, or set time.steady = true"));
        }
        // The search for a steady state has to begin somewhere.
        let pressure = Quantity::parse("0", NUMBER, &problem.units, root.node.place())?;
        let condition = PressureCondition::Pressure { pressure, saturation: None };
        problem.initials.push(implied_entry(&root.node, Initial { phase: WETTING, condition }));
    }
    for node in root.entries("initial")? {
        let table = node.table()?;
        let condition = read_state(&table, problem)?;
        let phase = read_phase(&table)?;
        if phase == NONWETTING && condition.saturation().is_none() {
            return Err(node.error("to start from the nonwetting phase, give `pressure` and `saturation`"));
        }
        problem.initials.push(cell_entry(&table, problem, Initial { phase, condition })?);
    }
    Ok(())
}

fn read_state(table: &Table, problem: &Problem) -> Result<PressureCondition> {
    let saturation = table.get("saturation");
    if table.at_most_one_of(INITIAL_STATES)?.is_none()
        && let Some(saturation) = saturation
    {
        return Err(saturation.error("a saturation goes only with `pressure`; on its own, give the `water_content`"));
    }
    let (key, value) = table.one_of(INITIAL_STATES)?;
    if key == "results" {
        refuse_saturation(saturation)?;
        let time = table.optional("time", |time| time.constant(TIME))?;
        return Ok(PressureCondition::Stored(StoredState::new(value.file()?, time)));
    }
    if let Some(time) = table.get("time") {
        return Err(time.error("a time goes only with `results`"));
    }
    if key == "water_content" {
        require_soil(&value, problem)?;
        refuse_saturation(saturation)?;
        return value.field(NUMBER).map(PressureCondition::WaterContent);
    }
    let form = PressureForm::named(key).expect("the other initial states are pressures");
    form.read(&value, saturation, problem, |node, accepted| node.quantity(accepted))
}
