//! Finds how the problem that a case states differs from that of an earlier case, so that a restart can refuse it.

use std::collections::BTreeMap;

use toml_edit::Value;

use super::{Case, bare_number};

/// The keys that may change when a run is resumed.
const FREE_KEYS: [&str; 13] = [
    "format",
    "encoding",
    "title",
    "output",
    "probe",
    "solver",
    "subdomain",
    "interface",
    "time.end",
    "time.step",
    "time.growth",
    "time.max_step",
    "time.tolerance",
];
/// The endings of the keys that name files. Files may move, since their contents are compared and not their names.
const FILE_KEYS: [&str; 2] = [".file", ".results"];

/// The values of a case that hold no tables or lists, by their dotted paths.
type Leaves<'a> = BTreeMap<String, &'a Value>;

impl Case {
    /// Describes the first key that matters and has another value in the `earlier` case: its place, and both values.
    pub(crate) fn difference_from(&self, earlier: &Self) -> Option<String> {
        let tree = self.tree();
        let earlier_tree = earlier.tree();
        let now = leaves(&tree.root);
        let before = leaves(&earlier_tree.root);
        let differs = |path: &str| match (now.get(path), before.get(path)) {
            (Some(now), Some(before)) => !is_same(now, before) && !FILE_KEYS.iter().any(|key| path.ends_with(key)),
            _ => true,
        };
        let path = now.keys().chain(before.keys()).find(|path| differs(path))?;
        let show = |leaves: &Leaves| match leaves.get(path) {
            Some(&value) => value.clone().decorated("", "").to_string(),
            None => "not given".into(),
        };
        let place = if now.contains_key(path) { tree.place(path) } else { format!("{}: {path}", self.file()) };
        Some(format!("{place} is {}, but was {}", show(&now), show(&before)))
    }
}

/// All leaves but those under the [`FREE_KEYS`].
fn leaves(root: &Value) -> Leaves<'_> {
    let mut leaves = Leaves::new();
    collect_leaves(String::new(), root, &mut leaves);
    leaves
}

fn collect_leaves<'a>(path: String, value: &'a Value, leaves: &mut Leaves<'a>) {
    if FREE_KEYS.contains(&&*path) {
        return;
    }
    let below = |step: &str| if path.is_empty() { step.to_string() } else { format!("{path}.{step}") };
    match value {
        Value::InlineTable(table) => {
            for (key, value) in table {
                collect_leaves(below(key), value, leaves);
            }
        }
        // An empty list has no leaves, and so equals an absent one.
        Value::Array(list) if list.is_empty() || list.iter().any(is_nested) => {
            for (index, value) in list.iter().enumerate() {
                collect_leaves(below(&index.to_string()), value, leaves);
            }
        }
        _ => {
            leaves.insert(path, value);
        }
    }
}

fn is_nested(value: &Value) -> bool {
    value.is_inline_table() || value.is_array()
}

/// Compares two leaves, ignoring the amount of space between words, and whether a number is written as an integer.
fn is_same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        (Value::String(a), Value::String(b)) => a.value().split_whitespace().eq(b.value().split_whitespace()),
        (Value::Boolean(a), Value::Boolean(b)) => a.value() == b.value(),
        (Value::Datetime(a), Value::Datetime(b)) => a.value() == b.value(),
        _ => bare_number(a).is_some() && bare_number(a) == bare_number(b),
    }
}
