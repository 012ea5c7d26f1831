//! `vadose verify`: runs the shipped suites, and prints their checks as tables in Markdown.

mod algebra;
mod fields;
mod flows;
mod measures;
mod operators;
mod suite;

use std::collections::BTreeMap;
use std::fmt;

use super::shipped::{Bundle, SUITES};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::expression::Expression;
use crate::base::text;
use crate::parallel::World;
use crate::simulation::{ProgressReporter, Simulation};
use algebra::Algebra;
use fields::Gradients;
use measures::Measured;
use suite::{Check, Suite, defect};

const HEADER: [&str; 6] = ["check", "reference", "source", "passes if", "ours, x", "verdict"];

/// The verdicts so far.
#[derive(Default)]
pub(crate) struct Tally {
    passed: usize,
    pub missed: usize,
    reported: usize,
}

/// Runs the suites with these names, or all, as far as the checks with `matching` in their names need. Nothing is written.
pub(crate) fn run(
    names: &[String],
    full: bool,
    matching: &str,
    world: &World,
    reporter: &mut dyn ProgressReporter,
) -> Result<Tally> {
    let find = |name: &String| {
        SUITES.iter().find(|suite| suite.name == name).ok_or_else(|| {
            let known: Vec<_> = SUITES.iter().map(|suite| suite.name).collect();
            Error::input(format!("there is no suite `{name}`; {}", text::suggestion(name, &known)))
        })
    };
    let bundles: Vec<_> =
        if names.is_empty() { SUITES.iter().collect() } else { names.iter().map(find).collect::<Result<_>>()? };
    let mut suites =
        bundles.into_iter().map(|bundle| Ok((bundle, Suite::read(bundle, full)?))).collect::<Result<Vec<_>>>()?;
    suites.iter_mut().for_each(|(_, suite)| suite.checks.retain(|check| check.what.contains(matching)));
    suites.retain(|(_, suite)| !suite.checks.is_empty());
    if suites.is_empty() {
        return Err(Error::input(format!("no check has `{matching}` in its name")));
    }
    let mut tally = Tally::default();
    for (bundle, suite) in suites {
        let mut widths = HEADER.map(|title| title.len().max(10));
        for (column, cell) in suite.checks.iter().flat_map(|check| cells(check, "", "").into_iter().enumerate()) {
            widths[column] = widths[column].max(cell.chars().count());
        }
        let rule = widths.map(|width| "-".repeat(width));
        let head = [HEADER, rule.each_ref().map(String::as_str)].map(|cells| row(cells, widths)).join("\n");
        reporter.say(&format!("### {}\n\n{}\n\n{head}", bundle.name, bundle.about));

        let mut runner = Runner {
            bundle,
            suite: &suite,
            world,
            runs: BTreeMap::new(),
            schemes: BTreeMap::new(),
            gradients: BTreeMap::new(),
        };
        for check in &suite.checks {
            let ours = runner.evaluate(&check.ours, reporter)?;
            let condition = check.pass.as_ref().map(|condition| Expression::parse_in(condition, &["x"]));
            let holds = condition
                .transpose()
                .map_err(|cause| defect(bundle, &cause))?
                .map(|condition| condition.evaluate(&[ours]) == 1.0);
            let (verdict, count) = match holds {
                Some(true) => ("pass", &mut tally.passed),
                None if ours.is_finite() => ("reported", &mut tally.reported),
                _ => ("MISS", &mut tally.missed),
            };
            *count += 1;
            let shown = if ours.is_nan() {
                "run failed".into()
            } else {
                text::rounded(ours, if ours.fract() == 0.0 { 6 } else { 4 })
            };
            reporter.say(&row(cells(check, &shown, verdict), widths));
        }
        reporter.say("");
    }
    Ok(tally)
}

fn cells<'a>(check: &'a Check, ours: &'a str, verdict: &'a str) -> [&'a str; 6] {
    [&check.what, &check.reference, &check.source, check.pass.as_deref().unwrap_or_default(), ours, verdict]
}

fn row(cells: [&str; 6], widths: [usize; 6]) -> String {
    cells.iter().zip(widths).map(|(cell, width)| format!("| {cell:<width$} ")).collect::<String>() + "|"
}

/// Makes each run of a suite once, when a check first needs it.
struct Runner<'a> {
    bundle: &'a Bundle,
    suite: &'a Suite,
    world: &'a World,
    runs: BTreeMap<&'a str, Measured>,
    schemes: BTreeMap<&'a str, Algebra>,
    gradients: BTreeMap<&'a str, Gradients>,
}

impl<'a> Runner<'a> {
    fn evaluate(&mut self, formula: &'a str, reporter: &mut dyn ProgressReporter) -> Result<f64> {
        let words = formula.split(|character: char| !character.is_alphanumeric() && !matches!(character, '_' | '.'));
        let names: Vec<&str> =
            words.filter(|word| word.contains('.') && word.starts_with(char::is_alphabetic)).collect();
        let expression = Expression::parse_in(formula, &names).map_err(|cause| defect(self.bundle, &cause))?;
        let values = names.iter().map(|name| self.measure(name, reporter)).collect::<Result<Vec<_>>>()?;
        Ok(expression.evaluate(&values))
    }

    fn measure(&mut self, name: &'a str, reporter: &mut dyn ProgressReporter) -> Result<f64> {
        let parts: Vec<&str> = name.split('.').collect();
        let bundle = self.bundle;
        let unknown = || defect(bundle, &format!("there is no measure `{name}`"));
        if algebra::NAMES.contains(&parts[1]) {
            self.ensure_scheme(parts[0])?;
            let [run, "unlike", other] = parts[..] else {
                return self.schemes[parts[0]].get(&parts[1..]).ok_or_else(unknown);
            };
            return self.ensure_scheme(other).map(|()| self.schemes[run].unlike(&self.schemes[other]));
        }
        if let [run, "exact", probe, what] = parts[..] {
            return fields::exact(&self.suite.case(bundle, run)?, probe, what)?.ok_or_else(unknown);
        }
        if let [run, "operator", ref name @ ..] = parts[..] {
            return operators::measure(&self.suite.case(bundle, run)?, name)?.ok_or_else(unknown);
        }
        self.ensure(parts[0], reporter)?;
        if let [run, "flows", ref name @ ..] = parts[..] {
            let record = &self.runs[run].record;
            return if record.outcome.is_ok() {
                flows::measure(&self.suite.case(bundle, run)?, &record.outputs, self.world, name)?.ok_or_else(unknown)
            } else {
                Ok(f64::NAN)
            };
        }
        if let [run, "gradients", ref name @ ..] = parts[..] {
            if !self.gradients.contains_key(run) {
                self.gradients.insert(
                    run,
                    Gradients::new(&self.suite.case(bundle, run)?, &self.runs[run].record.outputs, self.world)?,
                );
            }
            return self.gradients[run]
                .get(name)
                .map(|value| if self.runs[run].record.outcome.is_ok() { value } else { f64::NAN })
                .ok_or_else(unknown);
        }
        if let [run, "wettest"] = parts[..] {
            return Ok(self.runs[run].wettest(self.world));
        }
        if let [run, kind @ ("minima" | "lowest" | "highest"), ref probe @ ..] = parts[..] {
            self.ensure_scheme(run)?;
            let pressures = self.runs[run].pressures(self.world);
            let extreme = pressures.iter().copied().reduce(if kind == "lowest" { f64::min } else { f64::max });
            return if kind == "minima" {
                self.schemes[run].minima(&pressures, probe.first().copied())
            } else {
                extreme
            }
            .ok_or_else(unknown);
        }
        if let [run, name, kind] = parts[..]
            && let Some(window) = self.suite.window(run, name)
        {
            return self.runs[run].within(window, kind).ok_or_else(unknown);
        }
        if let [run, kind @ ("difference" | "saturations"), other] = parts[..] {
            self.ensure(other, reporter)?;
            return Ok(self.runs[run].difference(&self.runs[other], kind == "saturations", self.world));
        }
        if let [run, name, ref kind @ ..] = parts[..]
            && let Some(crossing) = self.suite.crossing(run, name)
        {
            return Ok(self.runs[run].along(name, crossing, kind));
        }
        self.runs[parts[0]].get(&parts[1..]).ok_or_else(unknown)
    }

    fn ensure_scheme(&mut self, run: &'a str) -> Result<()> {
        if !self.schemes.contains_key(run) {
            self.schemes.insert(run, Algebra::new(&self.suite.case(self.bundle, run)?)?);
        }
        Ok(())
    }

    fn ensure(&mut self, run: &'a str, reporter: &mut dyn ProgressReporter) -> Result<()> {
        if !self.runs.contains_key(run) {
            let simulation = Simulation::new(&self.suite.case(self.bundle, run)?, self.world)?;
            let storage_bounds = simulation.storage_bounds();
            let record = simulation
                .record(self.suite.checks.iter().any(|check| check.ours.contains(&format!("{run}.flows."))), reporter);
            // Some runs are meant to fail, but only for lack of convergence.
            if let Err(error) = &record.outcome
                && error.kind() == ErrorKind::Input
            {
                return Err(error.clone());
            }
            self.runs.insert(run, Measured { record, storage_bounds });
        }
        Ok(())
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { passed, missed, reported } = self;
        write!(formatter, "{} passed, {missed} missed, and {reported} more reported.", text::count(*passed, "check"))
    }
}
