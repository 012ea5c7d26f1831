//! Reads the conditions that act within cells: the entries of `[[source]]` and `[[fixed]]`.
//!
//! An entry without a name is named after its `index` in the list.

use super::pressure::PressureForm;
use super::{read_account, read_phase};
use crate::base::error::Result;
use crate::case::dimensions::PER_TIME;
use crate::case::read::entries::cell_entry;
use crate::case::read::series::{ForcingKind, ForcingReader};
use crate::case::toml::Node;
use crate::physics::{Entry, Fixed, PressureCondition, Problem, Rate, Source};

pub(super) fn read_source(
    node: &Node,
    index: usize,
    problem: &mut Problem,
    forcing: &mut ForcingReader,
) -> Result<Entry<Source>> {
    let table = node.table()?;
    let source = Source {
        account: read_account(&table, format!("source-{index}"), problem)?,
        phase: read_phase(&table)?,
        rate: Rate::Given(forcing.read(&table.require("value")?, PER_TIME, ForcingKind::Rate)?.into()),
    };
    cell_entry(&table, problem, source)
}

pub(super) fn read_fixed(
    node: &Node,
    index: usize,
    problem: &mut Problem,
    forcing: &mut ForcingReader,
) -> Result<Entry<Fixed>> {
    let table = node.table()?;
    let (key, value) = table.one_of(&["water_table", "pressure_head", "pressure"])?;
    let form = PressureForm::named(key).expect("each of the keys is a pressure");
    let condition = if value.is_word("exact") {
        if problem.exact.is_empty() || form == PressureForm::WaterTable {
            return Err(value.error("`exact` needs an [[exact]] solution, and stands for a pressure"));
        }
        PressureCondition::Exact
    } else {
        form.read(&value, None, problem, |node, accepted| forcing.read(node, accepted, ForcingKind::Level))?
    };
    let account = read_account(&table, format!("fixed-{index}"), problem)?;
    cell_entry(&table, problem, Fixed { account, condition })
}
