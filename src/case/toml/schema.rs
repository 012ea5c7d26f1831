//! The JSON Schema of case files, for editors. It is made from the list of keys.

use serde_json::{Value, json};

use super::keys::{TableKeys, ValueForm};

/// The schema as indented JSON.
pub(crate) fn schema() -> String {
    format!("{:#}", case_schema())
}

fn case_schema() -> Value {
    let mut schema = table_schema(TableKeys::root());
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "A case of vadose".into();
    schema
}

fn table_schema(keys: TableKeys) -> Value {
    let mut properties = json!({});
    for key in keys.all() {
        properties[key.name] = any_of(&key.forms());
        properties[key.name]["description"] = key.meaning.into();
    }
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

fn any_of(forms: &[ValueForm]) -> Value {
    match forms {
        [only] => form_schema(only),
        _ => json!({ "anyOf": forms.iter().map(form_schema).collect::<Vec<_>>() }),
    }
}

fn form_schema(form: &ValueForm) -> Value {
    match form {
        ValueForm::Quantity => json!({ "type": ["number", "string"] }),
        ValueForm::Name => json!({ "type": ["integer", "string"] }),
        ValueForm::Text => json!({ "type": "string" }),
        ValueForm::Count => json!({ "type": "integer", "minimum": 0 }),
        ValueForm::Switch => json!({ "type": "boolean" }),
        ValueForm::Table(keys) => table_schema(*keys),
        ValueForm::List(entries) => json!({ "type": "array", "items": any_of(entries) }),
        ValueForm::Choices(choices) => json!({ "enum": choices }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn alternatives(form: &Value) -> &[Value] {
        form["anyOf"].as_array().map_or(std::slice::from_ref(form), Vec::as_slice)
    }

    /// Validates a value, by the part of JSON Schema that is in use.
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
    fn the_schema_admits_every_shipped_case_and_no_misspelling() {
        let schema = case_schema();
        let admits = |text: &str| admits(&schema, &crate::Case::parse(text, "case.toml").unwrap().tree().root);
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
