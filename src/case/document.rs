//! The text of a case, and changes to it.

use std::fmt;
use std::path::{Path, PathBuf};

use toml_edit::{Array, Document, DocumentMut, InlineTable, Item, Value};

use super::syntax;
use crate::base::error::{Error, Result};
use crate::parallel::World;

// Keys of which a table may have only one. Setting one removes the others.
pub(super) const MESH_KINDS: &[&str] = &["box", "file", "radial", "shell"];
pub(super) const CONDUCTIONS: &[&str] = &["conductivity", "permeability"];
pub(super) const RESIDUALS: &[&str] = &["residual_water_content", "residual_saturation"];
pub(super) const INITIAL_LEVELS: &[&str] = &["water_table", "pressure_head", "pressure", "water_content", "results"];
pub(super) const OUTPUT_TIMES: &[&str] = &["times", "every"];
pub(super) const EXACT_PRESSURES: &[&str] = &["pressure_head", "pressure"];
pub(super) const EXACT_WATERS: &[&str] = &["saturation", "water_content"];
/// Each with the table or list of the case in which it applies.
const ALTERNATIVES: [(&str, &[&str]); 7] = [
    ("mesh", MESH_KINDS),
    ("material", CONDUCTIONS),
    ("material", RESIDUALS),
    ("initial", INITIAL_LEVELS),
    ("output", OUTPUT_TIMES),
    ("exact", EXACT_PRESSURES),
    ("exact", EXACT_WATERS),
];

/// A case file, with any changes made to it. Only its syntax is checked; [`Simulation::new`] checks the rest.
///
/// It displays as TOML.
///
/// [`Simulation::new`]: crate::Simulation::new
#[derive(Clone, Debug)]
pub struct Case {
    path: PathBuf,
    /// As written, with positions.
    original: Document<String>,
    changed: DocumentMut,
    /// Each key that was set, with its value as given.
    changes: Vec<(String, String)>,
    /// About the way in which the file was saved.
    pub(super) warning: Option<String>,
}

/// A case as a tree of values that can tell where each came from.
pub(super) struct Source<'a> {
    case: &'a Case,
    /// Where the lines of the original text end.
    line_ends: Vec<usize>,
    pub root: Value,
}

impl Case {
    /// Reads a case file. All ranks call this together.
    pub fn load(path: impl AsRef<Path>, world: &World) -> Result<Self> {
        let path = path.as_ref();
        let (text, warning) = world.broadcast(|| syntax::load(path))?;
        Ok(Self { warning, ..Self::parse(&text, path)? })
    }

    /// A case from its text, as if that were the file `path`: paths in the case are relative to it.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_path_buf();
        let original = syntax::parse(text, &path)?;
        Ok(Self { path, changed: original.clone().into_mut(), original, changes: Vec::new(), warning: None })
    }

    /// Sets a key such as `material.1.porosity`, as `--set` does.
    ///
    /// Lists count from 0, and the number after the last adds an entry. `value` is TOML; anything else is taken as a
    /// string, so that `3 cm/day` needs no quotes.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let (key, given) = (key.trim(), value);
        let value = value.trim().parse::<Value>().unwrap_or_else(|_| value.trim().into());
        let mut changed = self.changed.clone();
        assign(changed.as_item_mut(), &key.split('.').collect::<Vec<_>>(), value)
            .map_err(|cause| Error::input(format!("{}: --set {key}: {cause}", self.file())))?;
        self.changed = changed;
        self.changes.push((key.into(), given.into()));
        Ok(())
    }

    /// The name of the file, without its folder and extension.
    pub(crate) fn name(&self) -> String {
        self.path.file_stem().map_or("case".into(), |stem| stem.to_string_lossy().into())
    }

    /// The numbers of cells along the axes, if the mesh is a box.
    pub(crate) fn box_cells(&self) -> Option<Vec<i64>> {
        self.changed.get("mesh")?.get("box")?.get("cells")?.as_array()?.iter().map(Value::as_integer).collect()
    }

    /// As far as it can be told without checking the case.
    pub(crate) fn title(&self) -> String {
        self.changed.get("title").and_then(Item::as_str).map_or(self.name(), String::from)
    }

    /// Likewise, each with its number.
    pub(crate) fn material_names(&self) -> Vec<String> {
        let name = |(index, entry): (usize, &Item)| {
            let name = ["name", "region", "soil"].iter().find_map(|key| entry.get(key)?.as_str());
            name.map_or(index.to_string(), |name| format!("{index} {name}"))
        };
        (0..).map_while(|index| self.changed.get("material")?.get(index)).enumerate().map(name).collect()
    }

    /// The file, and the changes that make this case of it.
    pub(crate) fn origin(&self) -> (&Path, &[(String, String)]) {
        (&self.path, &self.changes)
    }

    pub(crate) fn file(&self) -> String {
        self.path.display().to_string()
    }

    pub(super) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub(super) fn source(&self) -> Source<'_> {
        let line_ends = self.original.raw().match_indices('\n').map(|(position, _)| position).collect();
        Source { case: self, line_ends, root: self.changed.as_table().clone().into_inline_table().into() }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.changed.fmt(formatter)
    }
}

fn assign(mut item: &mut Item, steps: &[&str], value: Value) -> std::result::Result<(), String> {
    const MOST_STEPS: usize = 16;
    if steps.len() > MOST_STEPS || steps.iter().any(|step| step.is_empty() || step.contains('[')) {
        return Err("expected a key such as solver.subdomains or material.0.porosity".into());
    }
    for (depth, &step) in steps.iter().enumerate() {
        let parent = steps[..depth].join(".");
        let Ok(index) = step.parse::<usize>() else {
            if item.is_array() || item.is_array_of_tables() {
                return Err(format!("`{parent}` is a list; choose an entry, as in {parent}.0.{step}"));
            }
            if item.is_none() {
                *item = InlineTable::new().into();
            }
            let table = item.as_table_like_mut().ok_or(format!("`{parent}` is not a table"))?;
            if depth + 1 == steps.len() {
                let alternatives = ALTERNATIVES
                    .into_iter()
                    .filter(|(within, keys)| *within == steps[0] && keys.contains(&step))
                    .flat_map(|(_, keys)| keys);
                alternatives.filter(|&&key| key != step).for_each(|key| drop(table.remove(key)));
            }
            if !table.contains_key(step) {
                let holds_list = steps.get(depth + 1).is_some_and(|next| next.parse::<usize>().is_ok());
                table.insert(step, if holds_list { Array::new().into() } else { InlineTable::new().into() });
            }
            item = table.get_mut(step).ok_or("the key cannot be set")?;
            continue;
        };
        match item {
            Item::ArrayOfTables(list) if index == list.len() => list.push(Default::default()),
            Item::Value(Value::Array(list)) if index == list.len() => list.push(InlineTable::new()),
            Item::ArrayOfTables(_) | Item::Value(Value::Array(_)) => {}
            _ => return Err(format!("`{parent}` is not a list")),
        }
        item = item.get_mut(index).ok_or(format!("`{parent}` has no entry {index}; lists count from 0"))?;
    }
    *item = match value {
        // An entry of `[[list]]` has to stay a table with a header.
        Value::InlineTable(table) if item.is_table() => Item::Table(table.into_table()),
        _ if item.is_table() => {
            return Err("this is a table; set one of its keys, or give all as { key = value }".into());
        }
        value => Item::Value(value.decorated(" ", "")),
    };
    Ok(())
}

impl Source<'_> {
    /// Whether the value at a dotted `path` comes from a `--set`.
    fn is_set(&self, path: &str) -> bool {
        let below = |(key, _): &(String, String)| path.strip_prefix(key.as_str());
        self.case.changes.iter().filter_map(below).any(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    /// The file and line of the value at a dotted `path`, or the `--set` that gave it, followed by the path.
    pub fn place(&self, path: &str) -> String {
        let file = self.case.file();
        if path.is_empty() {
            return file;
        }
        let (mut item, mut span) = (Some(self.case.original.as_item()), None);
        for step in path.split('.') {
            let key = item.and_then(Item::as_table_like).and_then(|table| table.key(step));
            item = item.and_then(|item| item.get(step).or_else(|| item.get(step.parse::<usize>().ok()?)));
            span = key.and_then(|key| key.span()).or(item.and_then(Item::span)).or(span);
        }
        let from_set = self.is_set(path) || (item.is_none() && !self.case.changes.is_empty());
        match span {
            _ if from_set => format!("{file}: --set {path}"),
            Some(span) => {
                format!("{file}:{}: {path}", 1 + self.line_ends.partition_point(|&end| end < span.start))
            }
            None => format!("{file}: {path}"),
        }
    }
}
