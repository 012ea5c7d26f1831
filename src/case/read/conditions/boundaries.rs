//! Reads the entries of the `[[boundary]]` list.

use super::pressure::{PressureForm, refuse_saturation};
use super::{read_account, read_phase};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::case::defaults::physics::MIN_SURFACE_HEAD;
use crate::case::dimensions::{LENGTH, VELOCITY, WATER_FLUX, head_or_pressure};
use crate::case::read::entries::{entry_in_groups, find_groups};
use crate::case::read::series::{ForcingKind, ForcingReader};
use crate::case::toml::{Node, Table};
use crate::mesh::GroupKind;
use crate::physics::{Boundary, BoundaryLaw, Entry, PressureCondition, Problem, Rate, WETTING, Weather};

pub(super) fn read(node: &Node, problem: &mut Problem, forcing: &mut ForcingReader) -> Result<Entry<Boundary>> {
    let (kind, table) = node.tagged_table("type")?;
    let law = match PressureForm::named(kind) {
        Some(form) => read_dirichlet(form, &table, problem, forcing)?,
        None if kind == "inflow" => read_neumann(&table, problem, forcing)?,
        None => read_state_dependent(kind, &table, problem, forcing)?,
    };
    let mut groups = None;
    let mut default_name = String::from("all");
    if let Some(on) = table.get("on").filter(|on| !on.is_word("all")) {
        default_name = on.one_or_more().iter().map(Node::label).collect::<Result<Vec<_>>>()?.join("+");
        groups = Some(find_groups(&on, problem, GroupKind::Faces)?);
    }
    let account = read_account(&table, default_name, problem)?;
    entry_in_groups(&table, groups, Boundary { account, phase: read_phase(&table)?, law })
}

fn read_dirichlet(
    form: PressureForm,
    table: &Table,
    problem: &Problem,
    forcing: &mut ForcingReader,
) -> Result<BoundaryLaw> {
    let value = table.require("value")?;
    let saturation = table.get("saturation");
    let condition = if is_exact(&value, !problem.exact.is_empty() && form != PressureForm::WaterTable)? {
        refuse_saturation(saturation)?;
        PressureCondition::Exact
    } else {
        form.read(&value, saturation, problem, |node, accepted| forcing.read(node, accepted, ForcingKind::Level))?
    };
    Ok(BoundaryLaw::Pressure(condition.into()))
}

fn read_neumann(table: &Table, problem: &Problem, forcing: &mut ForcingReader) -> Result<BoundaryLaw> {
    let value = table.require("value")?;
    let is_exact = is_exact(&value, !problem.exact.is_empty())?;
    refuse_saturation(table.get("saturation"))?;
    let rate =
        if is_exact { Rate::Exact } else { Rate::Given(forcing.read(&value, VELOCITY, ForcingKind::Rate)?.into()) };
    Ok(BoundaryLaw::Inflow(rate))
}

/// Whether a value asks for the exact solution. That is refused unless it `is_available` for this boundary.
fn is_exact(value: &Node, is_available: bool) -> Result<bool> {
    let is_exact = value.is_word("exact");
    if is_exact && !is_available {
        return Err(value.error("`exact` needs an [[exact]] solution, and the type `pressure` or `inflow`"));
    }
    Ok(is_exact)
}

/// Reads a boundary whose flux depends on the state of the soil.
fn read_state_dependent(
    kind: &str,
    table: &Table,
    problem: &Problem,
    forcing: &mut ForcingReader,
) -> Result<BoundaryLaw> {
    let type_node = table.require("type")?;
    if !problem.one_phase_model.is_porous_medium() {
        return Err(type_node.error("this is for soils; an [equation] takes `pressure` and `inflow`"));
    }
    if read_phase(table)? != WETTING {
        let phase = table.require("phase")?;
        return Err(phase.error(&format!("a boundary of the type `{kind}` is for the wetting phase")));
    }
    let needs_gravity = kind == "free-drainage" || (kind == "seepage" && table.has("value"));
    if needs_gravity && problem.gravity == Vector::ZERO {
        return Err(type_node.error("free drainage and water levels need gravity"));
    }
    Ok(match kind {
        "free-drainage" => BoundaryLaw::FreeDrainage,
        "seepage" => {
            let level = table.optional("value", |node| forcing.read(node, LENGTH, ForcingKind::Level))?;
            BoundaryLaw::Seepage { level: level.map(Box::new) }
        }
        "robin" => read_robin(table, problem, forcing)?,
        "atmosphere" => BoundaryLaw::Weather(read_weather(table, problem, forcing)?.into()),
        _ => unreachable!("keys.txt lists the boundary type `{kind}`, which has no reader"),
    })
}

fn read_robin(table: &Table, problem: &Problem, forcing: &mut ForcingReader) -> Result<BoundaryLaw> {
    let accepted =
        [(Dimension::PER_TIME, problem.pressure_per_head().recip()), (Dimension::VELOCITY_PER_PRESSURE, 1.0)];
    let conductance = forcing.read(&table.require("conductance")?, &accepted, ForcingKind::NonNegative)?;
    let pressure = forcing.read(&table.require("value")?, &head_or_pressure(problem), ForcingKind::Level)?;
    Ok(BoundaryLaw::Robin { conductance: conductance.into(), pressure: pressure.into() })
}

fn read_weather(table: &Table, problem: &Problem, forcing: &mut ForcingReader) -> Result<Weather> {
    let accepted = head_or_pressure(problem);
    let mut lowest = MIN_SURFACE_HEAD / problem.pressure_per_head().recip();
    if let Some(node) = table.get("min_head") {
        lowest = node.constant(&accepted)?;
        if lowest >= 0.0 {
            return Err(
                node.error("must be negative: it is the head at which the surface is too dry to evaporate more")
            );
        }
    }
    let highest = table.optional("max_ponding", |node| node.not_negative(&accepted))?.unwrap_or(0.0);
    let mut flux = |key| table.optional(key, |node| forcing.read(node, WATER_FLUX, ForcingKind::NonNegative));
    Ok(Weather { rain: flux("rain")?, evaporation: flux("evaporation")?, lowest, highest })
}
