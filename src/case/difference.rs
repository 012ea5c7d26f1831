//! How the problem that a case states differs from that of another.

use std::collections::BTreeMap;

use toml_edit::Value;

use super::Case;

/// What a run may change on its way. Files may move, since what they hold is compared, and not their names.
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
const FILE_KEYS: [&str; 2] = [".file", ".results"];

impl Case {
    /// The first key that matters and has another value in the `earlier` case: its place, and both values.
    pub(crate) fn difference_from(&self, earlier: &Self) -> Option<String> {
        let sources = [self.source(), earlier.source()];
        let [now, before] = sources.each_ref().map(|source| {
            let mut leaves = BTreeMap::new();
            collect_leaves(String::new(), &source.root, &mut leaves);
            leaves
        });
        let differs = |path: &&String| {
            now.get(*path)
                .zip(before.get(*path))
                .is_none_or(|(now, before)| !is_same(now, before) && !FILE_KEYS.iter().any(|key| path.ends_with(key)))
        };
        let path = now.keys().chain(before.keys()).find(differs)?;
        let show = |value: Option<&&Value>| {
            value.map_or("not given".into(), |&value| value.clone().decorated("", "").to_string())
        };
        let place = if now.contains_key(path) { sources[0].place(path) } else { format!("{}: {path}", self.file()) };
        Some(format!("{place} is {}, but was {}", show(now.get(path)), show(before.get(path))))
    }
}

fn collect_leaves<'a>(path: String, value: &'a Value, leaves: &mut BTreeMap<String, &'a Value>) {
    let below = |step: &str| if path.is_empty() { step.to_string() } else { format!("{path}.{step}") };
    match value {
        _ if FREE_KEYS.contains(&&*path) => {}
        Value::InlineTable(table) => {
            for (key, value) in table {
                collect_leaves(below(key), value, leaves);
            }
        }
        Value::Array(list) if list.iter().all(Value::is_inline_table) || list.iter().any(is_nested) => {
            list.iter().enumerate().for_each(|(index, value)| collect_leaves(below(&index.to_string()), value, leaves));
        }
        _ => drop(leaves.insert(path, value)),
    }
}

fn is_nested(value: &Value) -> bool {
    value.is_inline_table() || value.is_array()
}

fn is_same(a: &Value, b: &Value) -> bool {
    let number = |value: &Value| value.as_float().or(value.as_integer().map(|number| number as f64));
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        (Value::String(a), Value::String(b)) => a.value().split_whitespace().eq(b.value().split_whitespace()),
        (Value::Boolean(a), Value::Boolean(b)) => a.value() == b.value(),
        (Value::Datetime(a), Value::Datetime(b)) => a.value() == b.value(),
        _ => number(a).is_some() && number(a) == number(b),
    }
}
