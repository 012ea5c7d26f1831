//! The `[[exact]]` list, and the initial values, boundary values and sources that it implies.

use super::document::{EXACT_PRESSURES, EXACT_WATERS};
use super::node::{Accepted, NUMBER, Node, Table};
use super::{cell_entry, implied, open_account};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::physics::{
    Boundary, BoundaryLaw, Entry, Exact, Initial, Material, PressureCondition, Problem, Rate, Smooth, Source, WETTING,
};

const KEYS: &[&str] = &[
    "region",
    "where",
    "pressure",
    "pressure_head",
    "nonwetting_pressure",
    "saturation",
    "water_content",
    "concentration",
    "derive_source",
];

/// Comes before the lists that the case writes out, so that their entries prevail.
pub(super) fn read(root: &Table, problem: &mut Problem) -> Result<()> {
    for node in root.entries("exact")? {
        let entry = entry(&node.table(KEYS)?, problem)?;
        problem.exact.push(entry);
    }
    let Some(node) = root.get("exact").filter(|_| !problem.exact.is_empty()) else { return Ok(()) };
    problem.initials.push(implied(&node, Initial { phase: WETTING, level: PressureCondition::Exact }));
    let account = open_account(problem, "exact-boundary");
    for phase in 0..problem.models.iter().map(|model| model.value.phases()).max().unwrap_or(1) {
        problem.boundaries.push(implied(
            &node,
            Boundary { account, phase, law: BoundaryLaw::Pressure(PressureCondition::Exact.into()) },
        ));
    }
    if problem.exact.iter().any(|exact| exact.value.derives_source) {
        let account = open_account(problem, "exact-source");
        problem.sources.push(implied(&node, Source { account, phase: WETTING, rate: Rate::Exact }));
    }
    Ok(())
}

/// Comes once it is known whether any soil has a memory.
pub(super) fn check(root: &Table, problem: &Problem) -> Result<()> {
    for (node, Entry { value: exact, .. }) in root.entries("exact")?.iter().zip(&problem.exact) {
        let has_both = exact.pressure.is_some() && exact.water.is_some();
        if problem.has_memory() && !has_both {
            return Err(
                node.error("the saturation of a soil with a past does not follow from its pressures; give both")
            );
        }
        if !problem.has_memory() && has_both && exact.nonwetting_pressure.is_some() {
            return Err(node.error("two fields settle the third; leave one out"));
        }
    }
    Ok(())
}

fn entry(table: &Table, problem: &Problem) -> Result<Entry<Exact>> {
    let smooth = |node: &Node, accepted: Accepted| {
        Ok(Smooth::new(node.quantity(accepted)?.differentiable()?, problem.dimension))
    };
    let pressure = |(key, node): (&str, Node)| match key {
        "pressure_head" => smooth(&node, &[(Dimension::LENGTH, problem.pressure_per_head())]),
        _ => smooth(&node, &[(Dimension::PRESSURE, 1.0)]),
    };
    let water = table.at_most_one_of(EXACT_WATERS)?;
    let derivation = table.get("derive_source");
    let face_points = derivation
        .as_ref()
        .filter(|node| node.value.is_str())
        .map(|node| node.choice(&[("faces", 1), ("face-integrals", 6)], |choice| choice.0))
        .transpose()?
        .map_or(0, |choice| choice.1);
    let exact = Exact {
        face_points,
        concentration: table.get("concentration").map(|node| smooth(&node, NUMBER)).transpose()?,
        pressure: table.at_most_one_of(EXACT_PRESSURES)?.map(pressure).transpose()?,
        nonwetting_pressure: table.at_most_one_of(&["nonwetting_pressure"])?.map(pressure).transpose()?,
        is_content: matches!(water, Some(("water_content", _))),
        water: water.map(|(_, node)| smooth(&node, NUMBER)).transpose()?,
        derives_source: derivation.filter(|_| face_points == 0).map_or(Ok(true), |node| node.switch())?,
    };
    let varies = |entry: &Entry<Material>| !entry.value.pore_space.is_uniform();
    let cause = match (exact.pressure.is_some(), exact.water.is_some(), exact.nonwetting_pressure.is_some()) {
        (_, water, _) if !problem.one_phase_model.is_porous_medium() && (water || table.get("pressure").is_none()) => {
            "give the unknown u of the [equation] as `pressure`, and nothing else"
        }
        (false, false, _) => "give `pressure`, `pressure_head`, `saturation` or `water_content`",

        (_, true, _) if problem.materials.iter().any(varies) => {
            "a saturation or water content needs porosities and residuals that are constant in each material"
        }
        _ => return cell_entry(table, problem, exact),
    };
    Err(table.node.error(cause))
}
