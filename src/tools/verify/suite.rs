//! The `reference.toml` of a suite: its runs, and what must hold for them.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::tools::shipped::Bundle;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Suite {
    /// Named lists of changes to a case, which several runs can share.
    #[serde(default)]
    variants: BTreeMap<String, Vec<String>>,
    runs: BTreeMap<String, SuiteRun>,
    pub checks: Vec<Check>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SuiteRun {
    /// The name of the case file, without `.toml`.
    case: String,
    /// The changes to the case. Each is `KEY=VALUE` as for `--set`, or the name of a variant.
    #[serde(default)]
    set: Vec<String>,
    /// Further changes, unless the full run is asked for.
    #[serde(default)]
    quick: Vec<String>,
    #[serde(default)]
    crossings: BTreeMap<String, Crossing>,
    #[serde(default)]
    windows: BTreeMap<String, WellTestWindow>,
}

impl SuiteRun {
    /// The probes along the lines of all crossings, as a TOML array. Each is named by its crossing and its index.
    fn crossing_probes(&self) -> String {
        let mut probes = Vec::new();
        for (name, crossing) in &self.crossings {
            for sample in 0..Crossing::SAMPLES {
                probes.push(format!("{{ name = '{name} {sample}', at = {:?} }}", crossing.point(sample as f64)));
            }
        }
        format!("[{}]", probes.join(", "))
    }
}

/// An interval of the time since the beginning of a period of constant rate, in the test of the first well.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WellTestWindow {
    /// The index of the period, counted from 0.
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
    /// The value that is crossed. Without one, the line serves for the `first` value on it and for the `mean`.
    pub value: Option<f64>,
}

impl Crossing {
    /// The number of probes that are spaced evenly along the line.
    const SAMPLES: usize = 401;

    /// The point of the probe with this index, which may be fractional.
    pub fn point(&self, sample: f64) -> Vec<f64> {
        let fraction = sample / (Self::SAMPLES - 1) as f64;
        self.from.iter().zip(&self.to).map(|(from, to)| from + fraction * (to - from)).collect()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Check {
    /// The name of the check.
    what: String,
    /// The name of the check in the quick mode, if the quick run is not what `what` says.
    quick_what: Option<String>,
    /// A formula in the measures of the runs.
    pub ours: String,
    /// The value to compare with, as it is printed.
    pub reference: String,
    /// Where the reference value comes from.
    pub source: String,
    /// The condition on our value `x` that means agreement with the reference.
    pub pass: String,
    /// Our own figure, if it is known to miss the condition.
    pub known: Option<KnownDifference>,
    /// Restricts the check to the quick or to the full runs.
    only: Option<VerifyMode>,
}

impl Check {
    /// The name that is printed.
    pub fn label(&self) -> &str {
        self.quick_what.as_ref().unwrap_or(&self.what)
    }

    /// Whether the `text` occurs in the name that is printed, or in the name of the full check.
    pub fn matches(&self, text: &str) -> bool {
        self.label().contains(text) || self.what.contains(text)
    }

    /// Refuses a known difference that could not fail, or that is not explained.
    fn validate(&self, bundle: &Bundle) -> Result<()> {
        let Some(known) = &self.known else { return Ok(()) };
        let cause = if !known.value.is_finite() {
            "`known.value` must be finite"
        } else if !(0.0..1.0).contains(&known.within) {
            "`known.within` is a share of the value, and must be at least 0 and below 1"
        } else if known.evidence.trim().is_empty() {
            "`known.evidence` is empty"
        } else {
            return Ok(());
        };
        Err(suite_error(bundle, &format!("check `{}`: {cause}", self.what)))
    }
}

/// A figure of ours that misses the condition of its check. It is pinned from our own output, so that a change shows.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct KnownDifference {
    pub value: f64,
    /// The tolerance, as a share of the `value`.
    pub within: f64,
    /// What is known about the cause.
    pub evidence: String,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum VerifyMode {
    Quick,
    Full,
}

impl Suite {
    /// Reads the suite with the runs and the checks of the `full` mode, or else of the quick mode.
    pub fn read(bundle: &Bundle, full: bool) -> Result<Self> {
        let text = bundle.file("reference.toml").unwrap_or_default();
        let mut suite: Self = toml_edit::de::from_str(text).map_err(|cause| suite_error(bundle, &cause.to_string()))?;
        suite.checks.iter().try_for_each(|check| check.validate(bundle))?;
        let mode = if full { VerifyMode::Full } else { VerifyMode::Quick };
        suite.checks.retain(|check| check.only.is_none_or(|only| only == mode));
        if full {
            for run in suite.runs.values_mut() {
                run.quick.clear();
            }
            for check in &mut suite.checks {
                check.quick_what = None;
            }
        }
        Ok(suite)
    }

    /// The case of the named run, with all its changes.
    pub fn case(&self, bundle: &Bundle, name: &str) -> Result<Case> {
        let missing = |what: &str| suite_error(bundle, &format!("there is no `{what}`"));
        let run = self.runs.get(name).ok_or_else(|| missing(name))?;
        let file = format!("{}.toml", run.case);
        let text = bundle.file(&file).ok_or_else(|| missing(&file))?;
        let mut case = Case::parse(text, format!("{}/{file}", bundle.name))?;

        for change in run.set.iter().chain(&run.quick) {
            let assignments = self.variants.get(change).map_or(std::slice::from_ref(change), Vec::as_slice);
            for assignment in assignments {
                let (key, value) = assignment.split_once('=').ok_or_else(|| missing(assignment))?;
                case.set(key, value)?;
            }
        }
        if !run.crossings.is_empty() {
            case.set("probe", &run.crossing_probes())?;
        }
        Ok(case)
    }

    pub fn window(&self, run: &str, name: &str) -> Option<&WellTestWindow> {
        self.runs.get(run)?.windows.get(name)
    }

    pub fn crossing(&self, run: &str, name: &str) -> Option<&Crossing> {
        self.runs.get(run)?.crossings.get(name)
    }
}

/// The error for a fault in the data that are built into the program.
pub(super) fn suite_error(bundle: &Bundle, cause: &str) -> Error {
    Error::run(format!("{}/reference.toml: {cause}", bundle.name))
}
