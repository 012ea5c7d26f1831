//! Reads what the entries of all lists share: the cells or faces to which they apply.

use crate::base::error::Result;
use crate::case::dimensions::NUMBER;
use crate::case::toml::{Node, Table};
use crate::mesh::GroupKind;
use crate::physics::{Entry, Problem, Selector};

/// An entry that applies to the cells which its `region` and `where` choose.
pub(super) fn cell_entry<T>(table: &Table, problem: &Problem, value: T) -> Result<Entry<T>> {
    let groups = table.optional("region", |region| find_groups(region, problem, GroupKind::Cells))?;
    entry_in_groups(table, groups, value)
}

/// An entry that applies within the `groups`, if there are any, and where its `where` holds.
pub(super) fn entry_in_groups<T>(table: &Table, groups: Option<Vec<u32>>, value: T) -> Result<Entry<T>> {
    let condition = table.optional("where", |condition| condition.field(NUMBER))?;
    Ok(Entry { place: table.node.place(), selector: Selector { groups, condition }, implied: false, value })
}

/// An entry that applies everywhere, and follows from what the case says at `node`.
pub(super) fn implied_entry<T>(node: &Node, value: T) -> Entry<T> {
    Entry { place: node.place(), selector: Selector::default(), implied: true, value }
}

/// The groups of the mesh that a name, a number or a list of them stands for.
pub(super) fn find_groups(node: &Node, problem: &Problem, kind: GroupKind) -> Result<Vec<u32>> {
    let mut groups = Vec::new();
    for node in node.one_or_more() {
        groups.extend(node.locate(problem.groups.find(kind, &node.label()?))?);
    }
    Ok(groups)
}
