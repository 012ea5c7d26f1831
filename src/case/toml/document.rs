//! The document of a case: its text, the changes made to it, and where each of its values comes from.

use std::fmt;
use std::path::{Path, PathBuf};

use toml_edit::{Document, DocumentMut, Item, Value};

use super::{edit, syntax};
use crate::base::error::{Error, Result};
use crate::parallel::World;

/// A case file, with any changes made to it. Only its syntax is checked; [`Simulation::new`] checks the rest.
///
/// It displays as TOML.
///
/// [`Simulation::new`]: crate::Simulation::new
#[derive(Clone, Debug)]
pub struct Case {
    path: PathBuf,
    /// The document as written, which knows the position of each value in the text.
    original: Document<String>,
    /// The document with all changes applied.
    changed: DocumentMut,
    /// Each key that was set, with its value as given.
    changes: Vec<(String, String)>,
    /// A warning if the code page of the file had to be assumed.
    pub(in crate::case) encoding_warning: Option<String>,
}

/// A case as a tree of values that can tell where each came from.
pub(in crate::case) struct ValueTree<'a> {
    case: &'a Case,
    /// The byte positions at which the lines of the original text end.
    line_ends: Vec<usize>,
    pub(super) root: Value,
}

impl Case {
    /// Reads a case file. All ranks call this together.
    pub fn load(path: impl AsRef<Path>, world: &World) -> Result<Self> {
        let path = path.as_ref();
        let (text, encoding_warning) = world.broadcast(|| syntax::load(path))?;
        Ok(Self { encoding_warning, ..Self::parse(&text, path)? })
    }

    /// A case from its text, as if that were the file `path`: paths in the case are relative to it.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_path_buf();
        let original = syntax::parse(text, &path)?;
        Ok(Self { path, changed: original.clone().into_mut(), original, changes: Vec::new(), encoding_warning: None })
    }

    /// Sets a key such as `material.1.porosity`, as `--set` does.
    ///
    /// Lists count from 0, and the number after the last adds an entry. `value` is TOML; anything else is taken as a
    /// string, so that `3 cm/day` needs no quotes.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let key = key.trim();
        let parsed = value.trim().parse::<Value>().unwrap_or_else(|_| value.trim().into());
        // A copy is changed, so that a failure leaves the case as it was.
        let mut changed = self.changed.clone();
        edit::assign(changed.as_item_mut(), key, parsed)
            .map_err(|cause| Error::input(format!("{}: --set {key}: {cause}", self.file())))?;
        self.changed = changed;
        self.changes.push((key.into(), value.into()));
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

    /// The title, as far as it can be told without checking the case.
    pub(crate) fn title(&self) -> String {
        self.changed.get("title").and_then(Item::as_str).map_or(self.name(), String::from)
    }

    /// The number and name of each material, as far as they can be told without checking the case.
    pub(crate) fn material_names(&self) -> Vec<String> {
        let name = |(index, entry): (usize, &Item)| {
            let name = ["name", "region", "soil"].iter().find_map(|key| entry.get(key)?.as_str());
            name.map_or(index.to_string(), |name| format!("{index} {name}"))
        };
        let materials = (0..).map_while(|index| self.changed.get("material")?.get(index));
        materials.enumerate().map(name).collect()
    }

    /// The file, and the changes that make this case of it.
    pub(crate) fn origin(&self) -> (&Path, &[(String, String)]) {
        (&self.path, &self.changes)
    }

    /// The path of the file, for messages.
    pub(crate) fn file(&self) -> String {
        self.path.display().to_string()
    }

    pub(in crate::case) fn tree(&self) -> ValueTree<'_> {
        let line_ends = self.original.raw().match_indices('\n').map(|(position, _)| position).collect();
        ValueTree { case: self, line_ends, root: self.changed.as_table().clone().into_inline_table().into() }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.changed.fmt(formatter)
    }
}

impl ValueTree<'_> {
    /// The folder of the case file, to which paths in the case are relative.
    pub(super) fn folder(&self) -> &Path {
        self.case.path.parent().unwrap_or(Path::new(""))
    }

    /// The file and line of the value at a dotted `path`, or the `--set` that gave it, followed by the path.
    pub(super) fn place(&self, path: &str) -> String {
        let file = self.case.file();
        if path.is_empty() {
            return file;
        }
        // Follows the path through the original text as far as it exists there.
        let mut item = Some(self.case.original.as_item());
        let mut span = None;
        for step in path.split('.') {
            let key = item.and_then(Item::as_table_like).and_then(|table| table.key(step));
            item = item.and_then(|item| item.get(step).or_else(|| item.get(step.parse::<usize>().ok()?)));
            span = key.and_then(|key| key.span()).or(item.and_then(Item::span)).or(span);
        }
        let was_added = item.is_none() && !self.case.changes.is_empty();
        if self.was_set(path) || was_added {
            return format!("{file}: --set {path}");
        }
        match span {
            Some(span) => {
                let line = 1 + self.line_ends.partition_point(|&end| end < span.start);
                format!("{file}:{line}: {path}")
            }
            None => format!("{file}: {path}"),
        }
    }

    /// Whether a `--set` gave the value at a dotted `path`, or a table or list around it.
    fn was_set(&self, path: &str) -> bool {
        let mut remainders = self.case.changes.iter().filter_map(|(key, _)| path.strip_prefix(key.as_str()));
        remainders.any(|rest| rest.is_empty() || rest.starts_with('.'))
    }
}
