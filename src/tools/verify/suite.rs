//! The `reference.toml` of a suite: its runs, and what must hold for them.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::tools::shipped::Bundle;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Suite {
    /// Named lists of changes.
    #[serde(default)]
    variants: BTreeMap<String, Vec<String>>,
    runs: BTreeMap<String, Run>,
    pub checks: Vec<Check>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Run {
    case: String,
    /// Each is `KEY=VALUE` as for `--set`, or the name of a variant.
    #[serde(default)]
    set: Vec<String>,
    /// Further changes, unless the full run is asked for.
    #[serde(default)]
    quick: Vec<String>,
    #[serde(default)]
    crossings: BTreeMap<String, Crossing>,
    #[serde(default)]
    windows: BTreeMap<String, Window>,
}

/// Some time since the beginning of a period in the test of the first well.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Window {
    #[serde(default)]
    pub period: usize,
    pub from: f64,
    pub to: f64,
}

/// Where a field first takes a value along a line, such as a front or a water table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Crossing {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    /// `pressure_head` or `water_content`.
    pub field: String,
    /// Without one, the line serves for the `first` value on it and the `mean`.
    pub value: Option<f64>,
}

impl Crossing {
    /// The probes on its line.
    pub const SAMPLES: usize = 401;

    pub fn point(&self, sample: f64) -> Vec<f64> {
        let share = sample / (Self::SAMPLES - 1) as f64;
        self.from.iter().zip(&self.to).map(|(from, to)| from + share * (to - from)).collect()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Check {
    pub what: String,
    /// A formula in the measures of the runs.
    pub ours: String,
    pub reference: String,
    pub source: String,
    /// A condition on `x`, which is our value. Without one, the value is only reported.
    pub pass: Option<String>,
    only: Option<Mode>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Mode {
    Quick,
    Full,
}

impl Suite {
    pub fn read(bundle: &Bundle, full: bool) -> Result<Self> {
        let text = bundle.file("reference.toml").unwrap_or_default();
        let mut suite: Self = toml_edit::de::from_str(text).map_err(|cause| defect(bundle, &cause.to_string()))?;
        suite.checks.retain(|check| check.only != Some(if full { Mode::Quick } else { Mode::Full }));
        if full {
            suite.runs.values_mut().for_each(|run| run.quick.clear());
        }
        Ok(suite)
    }

    pub fn case(&self, bundle: &Bundle, name: &str) -> Result<Case> {
        let missing = |what: &str| defect(bundle, &format!("there is no `{what}`"));
        let run = self.runs.get(name).ok_or_else(|| missing(name))?;
        let file = format!("{}.toml", run.case);
        let mut case =
            Case::parse(bundle.file(&file).ok_or_else(|| missing(&file))?, format!("{}/{file}", bundle.name))?;
        let expanded = run
            .set
            .iter()
            .chain(&run.quick)
            .flat_map(|change| self.variants.get(change).map_or(std::slice::from_ref(change), Vec::as_slice));
        for change in expanded {
            let (key, value) = change.split_once('=').ok_or_else(|| missing(change))?;
            case.set(key, value)?;
        }
        let probes = run.crossings.iter().flat_map(|(name, crossing)| {
            (0..Crossing::SAMPLES)
                .map(move |sample| format!("{{ name = '{name} {sample}', at = {:?} }}", crossing.point(sample as f64)))
        });
        if !run.crossings.is_empty() {
            case.set("probe", &format!("[{}]", probes.collect::<Vec<_>>().join(", ")))?;
        }
        Ok(case)
    }

    pub fn window(&self, run: &str, name: &str) -> Option<&Window> {
        self.runs.get(run)?.windows.get(name)
    }

    pub fn crossing(&self, run: &str, name: &str) -> Option<&Crossing> {
        self.runs.get(run)?.crossings.get(name)
    }
}

/// A fault in the data that are built into the program.
pub(super) fn defect(bundle: &Bundle, cause: &str) -> Error {
    Error::run(format!("{}/reference.toml: {cause}", bundle.name))
}
