//! The JSON Schema of case files, for editors. Debug builds check each key and choice that is read against it.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::sheet::Dates;
use crate::discretization::{DiscretizationKind, Mass};
use crate::equations::Norm;
use crate::material::{Covariance, TEXTURES};
use crate::physics::{Choice, FaceMobility, MethodName, PHASE_NAMES};
use crate::solver::{Coupling, Splitting};

const KEYS: &str = include_str!("keys.txt");

static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let mut schema = table(&section("case"));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A case of vadose".into();
    schema
});

pub(crate) fn schema() -> String {
    format!("{:#}", *SCHEMA)
}

/// The lines under `== name`.
fn section(name: &str) -> Vec<&'static str> {
    let lines = KEYS.lines().skip_while(|line| line.strip_prefix("== ") != Some(name)).skip(1);
    lines.take_while(|line| !line.starts_with("== ")).filter(|line| !line.is_empty()).collect()
}

fn table(lines: &[&str]) -> Value {
    let depth = |line: &str| line.len() - line.trim_start().len();
    let mut properties = json!({});
    for entry in lines.chunk_by(|_, next| depth(next) > depth(lines[0])) {
        if let Some(shared) = entry[0].trim().strip_prefix('+') {
            let Value::Object(keys) = table(&section(shared))["properties"].take() else { continue };
            keys.into_iter().for_each(|(key, form)| properties[key] = form);
            continue;
        }
        let parts: Vec<&str> = entry[0].splitn(3, ": ").collect();
        let mut form = forms(parts[1], &entry[1..]);
        form["description"] = parts[2].into();
        parts[0].split_whitespace().for_each(|key| properties[key] = form.clone());
    }
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

fn forms(words: &str, below: &[&str]) -> Value {
    let (mut forms, mut choices) = (Vec::new(), Vec::new());
    for word in words.split_whitespace() {
        match word {
            _ if word.starts_with('[') => {
                let items = self::forms(&word[1..word.len() - 1].replace('|', " "), below);
                forms.push(json!({ "type": "array", "items": items }));
            }
            "QUANTITY" => forms.push(json!({ "type": ["number", "string"] })),
            "NAME" => forms.push(json!({ "type": ["integer", "string"] })),
            "TEXT" => forms.push(json!({ "type": "string" })),
            "COUNT" => forms.push(json!({ "type": "integer", "minimum": 0 })),
            "SWITCH" => forms.push(json!({ "type": "boolean" })),
            "TABLE" => forms.push(table(below)),
            _ if word.starts_with('+') => forms.push(table(&section(&word[1..]))),
            _ => choices.extend(names(word)),
        }
    }
    forms.extend((!choices.is_empty()).then(|| json!({ "enum": choices })));
    if forms.len() == 1 { forms.remove(0) } else { json!({ "anyOf": forms }) }
}

/// The choices that a word stands for.
fn names(word: &str) -> Vec<&str> {
    match word {
        "COUPLINGS" => Coupling::ALL.map(Coupling::name).into(),
        "COVARIANCES" => Covariance::ALL.map(Covariance::name).into(),
        "DATES" => Dates::NAMED.map(|(_, name)| name).into(),
        "DISCRETIZATIONS" => DiscretizationKind::NAMED.map(|(_, name)| name).into(),
        "LINEARIZATIONS" => MethodName::ALL.map(MethodName::name).into(),
        "MASSES" => Mass::ALL.map(Mass::name).into(),
        "MEANS" => FaceMobility::ALL.map(FaceMobility::name).into(),
        "MODELS" => Choice::ALL.map(Choice::name).into(),
        "NORMS" => Norm::ALL.map(Norm::name).into(),
        "PHASES" => PHASE_NAMES.into(),
        "SOLUTE-COUPLINGS" => Splitting::ALL.map(Splitting::name).into(),
        "TEXTURES" => TEXTURES.map(|texture| texture.name).into(),
        _ => vec![word],
    }
}

fn alternatives(form: &Value) -> &[Value] {
    form["anyOf"].as_array().map_or(std::slice::from_ref(form), Vec::as_slice)
}

/// Whether all `words` are keys or choices at a dotted `path`.
pub(super) fn offers(path: &str, words: &[&str]) -> bool {
    let found = path.split_terminator('.').fold(vec![&*SCHEMA], |forms, step| {
        let below = |form: &'static Value| {
            if step.parse::<usize>().is_ok() { &form["items"] } else { &form["properties"][step] }
        };
        forms.into_iter().map(below).flat_map(alternatives).collect()
    });
    let has = |form: &Value, word: &str| {
        form["properties"].get(word).is_some()
            || form["enum"].as_array().is_some_and(|names| names.contains(&word.into()))
    };
    words.iter().all(|word| found.iter().any(|form| has(form, word)))
}

/// Where a key is known, among the top level and the tables just below it.
pub(super) fn homes(key: &str) -> Vec<String> {
    let tables =
        super::TABLES.iter().filter_map(|name| match (offers(name, &[key]), offers(&format!("{name}.0"), &[key])) {
            (true, _) => Some(format!("in [{name}]")),
            (_, true) => Some(format!("in [[{name}]]")),
            _ => None,
        });
    offers("", &[key]).then(|| "at the top of the file, before any table".into()).into_iter().chain(tables).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The part of JSON Schema that is in use.
    fn admits(form: &Value, value: &toml_edit::Value) -> bool {
        use toml_edit::Value::*;
        alternatives(form).iter().any(|form| {
            let is = |kind: &str| {
                form["type"] == kind || form["type"].as_array().is_some_and(|kinds| kinds.contains(&kind.into()))
            };
            match value {
                InlineTable(table) => {
                    is("object") && table.iter().all(|(key, value)| admits(&form["properties"][key], value))
                }
                Array(list) => is("array") && list.iter().all(|value| admits(&form["items"], value)),
                String(text) => {
                    is("string")
                        || form["enum"].as_array().is_some_and(|names| names.contains(&text.value().as_str().into()))
                }
                Datetime(_) => is("string"),
                Integer(_) => is("integer") || is("number"),
                Float(_) => is("number"),
                Boolean(_) => is("boolean"),
            }
        })
    }

    #[test]
    fn it_admits_every_shipped_case_and_no_misspelling() {
        let admits = |text: &str| admits(&SCHEMA, &crate::Case::parse(text, "case.toml").unwrap().source().root);
        let files =
            crate::tools::shipped::EXAMPLES.iter().chain(crate::tools::shipped::SUITES).flat_map(|bundle| bundle.files);
        for (name, text) in files.filter(|(name, _)| name.ends_with(".toml") && *name != "reference.toml") {
            assert!(admits(text), "{name}");
        }
        for text in ["tilte = 'a'", "solver.coupling = 'lld'", "[material]", "mesh.box.cells = [1.5]"] {
            assert!(!admits(text), "{text}");
        }
    }
}
