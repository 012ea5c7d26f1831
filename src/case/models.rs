//! The `[[model]]` list.

use super::cell_entry;
use super::node::Table;
use crate::base::error::Result;
use crate::physics::{Choice, Model, Problem};

pub(super) fn read(root: &Table, problem: &mut Problem) -> Result<()> {
    let entries = root.entries("model")?;
    for node in &entries {
        let table = node.table(&["type", "region", "where", "tolerance"])?;
        let model = table
            .get("type")
            .map_or(Ok(Choice::Fixed(Model::Richards)), |kind| kind.choice(&Choice::ALL, Choice::name))?;
        let is_single_phase = model == Choice::Fixed(Model::SinglePhase);
        if is_single_phase && (entries.len() > 1 || table.get("region").or(table.get("where")).is_some()) {
            return Err(node.error(
                "this model holds everywhere or nowhere; beside others, `richards` serves for saturated regions too",
            ));
        }
        if let Some(node) = table.get("tolerance") {
            problem.model_tolerance = node.above(1e-5)?;
        }
        if is_single_phase {
            problem.one_phase_model = Model::SinglePhase;
        }
        problem.models.push(cell_entry(&table, problem, model)?);
    }
    Ok(())
}
