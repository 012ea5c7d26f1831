//! Reads the `[[exact]]` list, and adds the initial values, boundary values and sources that it implies.

use super::entries::{cell_entry, implied_entry};
use crate::base::error::Result;
use crate::case::dimensions::{self, Accepted, NUMBER, PRESSURE};
use crate::case::toml::{Node, Table, alternatives};
use crate::physics::{
    Boundary, BoundaryLaw, DifferentiableField, Exact, Initial, PressureCondition, Problem, Rate, Source, WETTING,
};

/// The ways to derive a source from the fluxes through faces, each with its number of quadrature points on a face.
const FACE_QUADRATURES: [(usize, &str); 2] = [(1, "faces"), (6, "face-integrals")];

/// Comes before the conditions that the case writes out, so that those prevail over the implied ones.
pub(super) fn read(root: &Table, problem: &mut Problem) -> Result<()> {
    for node in root.entries("exact")? {
        let table = node.table()?;
        let solution = read_solution(&table, problem)?;
        check_solution(&table, &solution, problem)?;
        problem.exact.push(cell_entry(&table, problem, solution)?);
    }
    if !problem.exact.is_empty() {
        add_implied_conditions(&root.require("exact")?, problem);
    }
    Ok(())
}

fn add_implied_conditions(node: &Node, problem: &mut Problem) {
    problem.initials.push(implied_entry(node, Initial { phase: WETTING, condition: PressureCondition::Exact }));
    let account = problem.open_account("exact-boundary");
    let phases = problem.models.iter().map(|model| model.value.phases()).max().unwrap_or(1);
    for phase in 0..phases {
        let law = BoundaryLaw::Pressure(PressureCondition::Exact.into());
        problem.boundaries.push(implied_entry(node, Boundary { account, phase, law }));
    }
    if problem.exact.iter().any(|exact| exact.value.derives_source) {
        let account = problem.open_account("exact-source");
        problem.sources.push(implied_entry(node, Source { account, phase: WETTING, rate: Rate::Exact }));
    }
}

fn read_solution(table: &Table, problem: &Problem) -> Result<Exact> {
    let smooth = |node: &Node, accepted: Accepted| -> Result<DifferentiableField> {
        Ok(DifferentiableField::new(node.quantity(accepted)?.differentiable()?, problem.dimension))
    };
    let water = table.at_most_one_of(alternatives::EXACT_WATER)?;
    let mut face_points = 0;
    let mut derives_source = true;
    match table.get("derive_source") {
        Some(node) if node.value.is_str() => face_points = node.named(&FACE_QUADRATURES)?,
        Some(node) => derives_source = node.boolean()?,
        None => {}
    }
    Ok(Exact {
        concentration: table.optional("concentration", |node| smooth(node, NUMBER))?,
        pressure: match table.at_most_one_of(alternatives::EXACT_PRESSURES)? {
            Some(("pressure_head", node)) => Some(smooth(&node, &dimensions::head(problem))?),
            Some((_, node)) => Some(smooth(&node, PRESSURE)?),
            None => None,
        },
        nonwetting_pressure: table.optional("nonwetting_pressure", |node| smooth(node, PRESSURE))?,
        is_content: matches!(water, Some(("water_content", _))),
        water: water.map(|(_, node)| smooth(&node, NUMBER)).transpose()?,
        derives_source,
        face_points,
    })
}

/// Checks that a solution gives fields which the model and the materials can use.
fn check_solution(table: &Table, solution: &Exact, problem: &Problem) -> Result<()> {
    let has_water = solution.water.is_some();
    let cause = if !problem.one_phase_model.is_porous_medium() && (has_water || !table.has("pressure")) {
        "give the unknown u of the [equation] as `pressure`, and nothing else"
    } else if solution.pressure.is_none() && !has_water {
        "give `pressure`, `pressure_head`, `saturation` or `water_content`"
    } else if has_water && problem.materials.iter().any(|entry| !entry.value.pore_space.is_uniform()) {
        "a saturation or water content needs porosities and residuals that are constant in each material"
    } else {
        return Ok(());
    };
    Err(table.node.error(cause))
}

/// Checks that each solution gives neither too few fields nor too many. That depends on whether any soil has a memory,
/// which is known only once the solute has been read.
pub(super) fn check_fields(root: &Table, problem: &Problem) -> Result<()> {
    for (node, entry) in root.entries("exact")?.iter().zip(&problem.exact) {
        let solution = &entry.value;
        let has_pressure_and_water = solution.pressure.is_some() && solution.water.is_some();
        if problem.has_history_dependence() && !has_pressure_and_water {
            return Err(
                node.error("the saturation of a soil with a past does not follow from its pressures; give both")
            );
        }
        if !problem.has_history_dependence() && has_pressure_and_water && solution.nonwetting_pressure.is_some() {
            return Err(node.error("two fields settle the third; leave one out"));
        }
    }
    Ok(())
}
