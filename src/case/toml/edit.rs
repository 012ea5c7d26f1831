//! Sets a value in a TOML document by its dotted path, as `--set` does.

use toml_edit::{Array, InlineTable, Item, TableLike, Value};

/// Groups of keys of which a table may have only one. Setting one key of a group removes the others.
pub(in crate::case) mod alternatives {
    pub const MESH_KINDS: &[&str] = &["box", "file", "radial", "shell"];
    pub const PERMEABILITIES: &[&str] = &["conductivity", "permeability"];
    pub const RESIDUALS: &[&str] = &["residual_water_content", "residual_saturation"];
    pub const INITIAL_STATES: &[&str] = &["water_table", "pressure_head", "pressure", "water_content", "results"];
    pub const OUTPUT_TIMES: &[&str] = &["times", "every"];
    pub const EXACT_PRESSURES: &[&str] = &["pressure_head", "pressure"];
    pub const EXACT_WATER: &[&str] = &["saturation", "water_content"];

    /// Each group, with the top-level table or list in which it applies.
    pub(super) const ALL: [(&str, &[&str]); 7] = [
        ("mesh", MESH_KINDS),
        ("material", PERMEABILITIES),
        ("material", RESIDUALS),
        ("initial", INITIAL_STATES),
        ("output", OUTPUT_TIMES),
        ("exact", EXACT_PRESSURES),
        ("exact", EXACT_WATER),
    ];
}

const MAX_DEPTH: usize = 16;

/// Puts a value at a dotted path below `root`, and makes the tables and list entries on the way that are missing.
pub(super) fn assign(root: &mut Item, path: &str, value: Value) -> Result<(), String> {
    let steps: Vec<&str> = path.split('.').collect();
    if steps.len() > MAX_DEPTH || steps.iter().any(|step| step.is_empty() || step.contains('[')) {
        return Err("expected a key such as solver.subdomains or material.0.porosity".into());
    }
    let mut item = root;
    for (depth, &step) in steps.iter().enumerate() {
        let parent = steps[..depth].join(".");
        if let Ok(index) = step.parse::<usize>() {
            item = list_entry(item, &parent, index)?;
            continue;
        }
        let table = as_table(item, &parent, step)?;
        let next_step = steps.get(depth + 1);
        if next_step.is_none() {
            remove_alternatives(table, steps[0], step);
        }
        if !table.contains_key(step) {
            let holds_list = next_step.is_some_and(|next| next.parse::<usize>().is_ok());
            table.insert(step, if holds_list { Array::new().into() } else { InlineTable::new().into() });
        }
        item = table.get_mut(step).ok_or("the key cannot be set")?;
    }
    *item = match value {
        // An entry of a `[[list]]` has to stay a table with a header.
        Value::InlineTable(table) if item.is_table() => Item::Table(table.into_table()),
        _ if item.is_table() => {
            return Err("this is a table; set one of its keys, or give all as { key = value }".into());
        }
        value => Item::Value(value.decorated(" ", "")),
    };
    Ok(())
}

/// The item at `path` as a table in which `key` is to be set.
fn as_table<'a>(item: &'a mut Item, path: &str, key: &str) -> Result<&'a mut dyn TableLike, String> {
    if item.is_array() || item.is_array_of_tables() {
        return Err(format!("`{path}` is a list; choose an entry, as in {path}.0.{key}"));
    }
    if item.is_none() {
        *item = InlineTable::new().into();
    }
    item.as_table_like_mut().ok_or_else(|| format!("`{path}` is not a table"))
}

/// An entry of the list at `path`. The index after the last adds an entry.
fn list_entry<'a>(item: &'a mut Item, path: &str, index: usize) -> Result<&'a mut Item, String> {
    match item {
        Item::ArrayOfTables(list) if index == list.len() => list.push(Default::default()),
        Item::Value(Value::Array(list)) if index == list.len() => list.push(InlineTable::new()),
        Item::ArrayOfTables(_) | Item::Value(Value::Array(_)) => {}
        _ => return Err(format!("`{path}` is not a list")),
    }
    item.get_mut(index).ok_or_else(|| format!("`{path}` has no entry {index}; lists count from 0"))
}

fn remove_alternatives(table: &mut dyn TableLike, top_level_key: &str, key: &str) {
    for (scope, group) in alternatives::ALL {
        if scope == top_level_key && group.contains(&key) {
            for other in group.iter().filter(|&&other| other != key) {
                table.remove(other);
            }
        }
    }
}
