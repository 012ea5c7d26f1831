//! `vadose verify`: runs the shipped suites, and prints their checks as tables in Markdown.
//!
//! A suite's `reference.toml` names some runs and some checks. A check is a formula in *measures* such as
//! `trench.iterations`: the name of a run, and then what to measure. The module `evaluator` lists the kinds of measures.
//! A check passes, is missed, or is a known difference; the module `verdict` decides which.

mod edge_fluxes;
mod evaluator;
mod exact;
mod flux_matrix;
mod gradients;
mod measures;
mod operators;
mod suite;
#[cfg(test)]
mod tests;
mod verdict;

use super::shipped::{Bundle, SUITES};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::parallel::World;
use crate::simulation::ProgressReporter;
use evaluator::MeasureEvaluator;
use suite::{Check, Suite, suite_error};
use verdict::{Verdict, VerdictCounts};

const COLUMNS: usize = 6;
const HEADER: [&str; COLUMNS] = ["check", "reference", "source", "passes if", "ours, x", "verdict"];
/// Rows are printed as their checks are made, so a column must be wide enough for a value that is not yet known.
const MIN_COLUMN_WIDTH: usize = 10;

/// Makes the checks with `matching` in their names, of the suites with these `names` or else of all. Only the runs that
/// those checks need are made, and no files are written.
pub(crate) fn run(
    names: &[String],
    full: bool,
    matching: &str,
    world: &World,
    reporter: &mut dyn ProgressReporter,
) -> Result<VerdictCounts> {
    let mut suites = Vec::new();
    for bundle in find_bundles(names)? {
        let mut suite = Suite::read(bundle, full)?;
        suite.checks.retain(|check| check.matches(matching));
        if !suite.checks.is_empty() {
            suites.push((bundle, suite));
        }
    }
    if suites.is_empty() {
        return Err(Error::input(format!("no check has `{matching}` in its name")));
    }
    let mut counts = VerdictCounts::default();
    for (bundle, suite) in suites {
        run_suite(bundle, &suite, world, reporter, &mut counts)?;
    }
    Ok(counts)
}

/// The suites with these names, or all if there are no names.
fn find_bundles(names: &[String]) -> Result<Vec<&'static Bundle>> {
    if names.is_empty() {
        return Ok(SUITES.iter().collect());
    }
    let find = |name: &String| {
        SUITES.iter().find(|suite| suite.name == name).ok_or_else(|| {
            let known: Vec<_> = SUITES.iter().map(|suite| suite.name).collect();
            Error::input(format!("there is no suite `{name}`; {}", text::suggestion(name, &known)))
        })
    };
    names.iter().map(find).collect()
}

/// Prints the table of a suite row by row and then its known differences, and adds its verdicts to the `counts`.
fn run_suite(
    bundle: &Bundle,
    suite: &Suite,
    world: &World,
    reporter: &mut dyn ProgressReporter,
    counts: &mut VerdictCounts,
) -> Result<()> {
    let widths = column_widths(&suite.checks);
    let header = markdown_row(HEADER, widths);
    let dashes = widths.map(|width| "-".repeat(width));
    let rule = markdown_row(dashes.each_ref().map(String::as_str), widths);
    reporter.say(&format!("### {}\n\n{}\n\n{header}\n{rule}", bundle.name, bundle.about));

    let mut evaluator = MeasureEvaluator::new(bundle, suite, world);
    let mut notes = String::new();
    for check in &suite.checks {
        let value = evaluator.evaluate(&check.ours, reporter)?;
        let verdict = Verdict::of(check, value).map_err(|cause| suite_error(bundle, &cause))?;
        counts.add(verdict);
        reporter.say(&markdown_row(row_entries(check, &format_value(value), verdict.label()), widths));
        notes.extend(note_on_known_difference(check, verdict));
    }
    if !notes.is_empty() {
        reporter.say(&format!("\nKnown differences:\n{notes}"));
    }
    reporter.say("");
    Ok(())
}

/// An item of the list below the table: the recorded figure and its evidence, or else why the record no longer holds.
fn note_on_known_difference(check: &Check, verdict: Verdict) -> Option<String> {
    let known = check.known.as_ref()?;
    let figure = format!("{} within {} %", format_value(known.value), text::rounded(100.0 * known.within, 3));
    let note = match verdict {
        Verdict::KnownDifference => format!("recorded as {figure}. {}", known.evidence),
        Verdict::DifferenceGone => format!("MISS, since it meets its condition but is recorded as {figure}."),
        _ => format!("MISS, since it has moved from the recorded {figure}."),
    };
    Some(format!("\n- {}: {note}", check.label()))
}

/// Whole numbers get more digits, since they are mostly counts.
fn format_value(value: f64) -> String {
    if value.is_nan() {
        return "run failed".into();
    }
    let digits = if value.fract() == 0.0 { 6 } else { 4 };
    text::rounded(value, digits)
}

fn column_widths(checks: &[Check]) -> [usize; COLUMNS] {
    let mut widths = HEADER.map(|title| title.len().max(MIN_COLUMN_WIDTH));
    for check in checks {
        let longest_verdict = if check.known.is_some() { Verdict::KnownDifference } else { Verdict::Passed };
        for (width, entry) in widths.iter_mut().zip(row_entries(check, "", longest_verdict.label())) {
            *width = entry.chars().count().max(*width);
        }
    }
    widths
}

fn row_entries<'a>(check: &'a Check, value: &'a str, verdict: &'a str) -> [&'a str; COLUMNS] {
    [check.label(), &check.reference, &check.source, &check.pass, value, verdict]
}

fn markdown_row(entries: [&str; COLUMNS], widths: [usize; COLUMNS]) -> String {
    entries.iter().zip(widths).map(|(entry, width)| format!("| {entry:<width$} ")).collect::<String>() + "|"
}
