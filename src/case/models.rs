//! The `[[model]]` list.

use super::cell_entry;
use super::node::Table;
use crate::base::error::Result;
use crate::physics::{Choice, Model, Problem, SINGLE_PHASE};

pub(super) fn read(root: &Table, problem: &mut Problem) -> Result<()> {
    let (entries, richards) = (root.entries("model")?, Choice::Fixed(Model::Richards));
    let choices: Vec<_> =
        Choice::ALL.map(|choice| (choice.name(), choice)).into_iter().chain([(SINGLE_PHASE, richards)]).collect();
    for node in &entries {
        let table = node.table(&["type", "region", "where", "tolerance"])?;
        let (name, model) = table.get("type").map_or(Ok(choices[0]), |kind| kind.choice(&choices, |(name, _)| name))?;
        if name == SINGLE_PHASE && (entries.len() > 1 || table.get("region").or(table.get("where")).is_some()) {
            return Err(node.error(
                "this model holds everywhere or nowhere; beside others, `richards` serves for saturated regions too",
            ));
        }
        if let Some(node) = table.get("tolerance") {
            problem.model_tolerance = node.above(1e-5)?;
        }
        problem.is_single_phase = name == SINGLE_PHASE;
        problem.models.push(cell_entry(&table, problem, model)?);
    }
    Ok(())
}
