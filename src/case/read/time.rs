//! Reads the `[time]` table, and the times in `[output]`.

use jiff::civil::DateTime;
use toml_edit::Value;

use crate::base::error::Result;
use crate::case::calendar;
use crate::case::checks::schemes;
use crate::case::csv::{DateOrder, DateSpelling};
use crate::case::defaults::{self, OutputTimes, Stepping, TimeOptions};
use crate::case::dimensions::TIME;
use crate::case::toml::{Node, Table, alternatives};
use crate::physics::{CapillaryAverage, ExposureRule, MethodName, Problem};
use crate::solver::{Schedule, Steadiness};

/// Below this tolerance, the estimate of a step's error would measure the error of the solver.
const MIN_TOLERANCE: f64 = 1e-10;
const MAX_STEPS: f64 = 1e9;
const MAX_OUTPUTS: f64 = 1e6;

/// Returns what the case says about time, and the date at time 0 if it gives one.
pub(super) fn read(root: &Table, warnings: &mut Vec<String>) -> Result<(TimeOptions, Option<DateTime>)> {
    let table = root.require("time")?.table()?;
    let date_at_zero = table.optional("start", |node| read_date(node, true))?.flatten();
    let start = table.optional("start", |node| read_instant(node, date_at_zero))?.unwrap_or(0.0);
    let steadiness = match table.optional("steady", Node::boolean)? {
        Some(true) if table.has("end") => Steadiness::AtStart,
        Some(true) => Steadiness::Throughout,
        _ => Steadiness::None,
    };
    let end = match steadiness {
        // Over one unit of time, the volumes in the balance are the steady rates.
        Steadiness::Throughout => start + root.node.units.time.size,
        _ => read_end(&table.require("end")?, date_at_zero)?,
    };
    if start < 0.0 || start >= end * (1.0 - 1e-9) {
        return Err(table.require("start")?.error("must be at least 0, and before the end by at least 1e-9 of it"));
    }
    let mut options = TimeOptions {
        start,
        end,
        steadiness,
        stepping: read_stepping(&table, end, steadiness)?,
        max_step: table.unless_auto("max_step", |node| read_interval(node, end, MAX_STEPS, "steps"))?,
        output_times: OutputTimes::Listed(Vec::new()),
    };
    if let Some((key, node)) = root.section("output")?.at_most_one_of(alternatives::OUTPUT_TIMES)? {
        options.output_times = match key {
            "every" => OutputTimes::Every(read_interval(&node, end, MAX_OUTPUTS, "outputs")?),
            _ => OutputTimes::Listed(read_output_times(&node, &options, date_at_zero, warnings)?),
        };
    }
    Ok((options, date_at_zero))
}

/// Reads the weight θ of the new time level. The `problem` must have its models and its conditions.
pub(super) fn read_theta(root: &Table, schedule: &mut Schedule, problem: &mut Problem) -> Result<()> {
    if let Some(node) = root.section("time")?.get("theta") {
        let theta = node.above(0.0)?;
        node.locate(schemes::check_theta(theta, problem))?;
        schedule.set_theta(theta, problem);
    }
    Ok(())
}

/// Reads what the θ-method averages in the capillary law. The `problem` must have its θ.
pub(super) fn read_capillary_average(root: &Table, method: MethodName, problem: &Problem) -> Result<CapillaryAverage> {
    let names = [(CapillaryAverage::Rate, "rate"), (CapillaryAverage::Pressure, "pressure")];
    let given = root.section("time")?.unless_auto("capillarity", |node| node.named(&names))?;
    Ok(given.unwrap_or(defaults::capillary_average(method, problem.theta)))
}

/// Reads which saturation gives the exposure during a step.
pub(super) fn read_exposure_rule(root: &Table, method: MethodName) -> Result<ExposureRule> {
    let Some(node) = root.section("time")?.get_unless_auto("exposure") else {
        return Ok(defaults::exposure_rule(method));
    };
    let rule = node.named(&[(ExposureRule::Explicit, "explicit"), (ExposureRule::Implicit, "implicit")])?;
    node.locate(schemes::check_exposure_rule(rule, method))?;
    Ok(rule)
}

fn read_end(node: &Node, date_at_zero: Option<DateTime>) -> Result<f64> {
    let end = read_instant(node, date_at_zero)?;
    if end <= 0.0 {
        return Err(node.error("expected a positive value, or a date after the start"));
    }
    Ok(end)
}

fn read_stepping(table: &Table, end: f64, steadiness: Steadiness) -> Result<Stepping> {
    let takes_steps = steadiness != Steadiness::Throughout;
    if takes_steps && let Some(growth) = table.get("growth") {
        let step = table.get("step").ok_or_else(|| growth.error("give the first `step` too"))?;
        let first = step.positive(TIME)?;
        if first <= 1e-13 * end {
            return Err(step.error("must be more than 1e-13 of the end"));
        }
        return Ok(Stepping::Growing { first, factor: growth.above(1.000_001)? });
    }
    if let Some(step) = table.get_unless_auto("step") {
        return read_interval(&step, end, MAX_STEPS, "steps").map(Stepping::Fixed);
    }
    let tolerance = if takes_steps { table.unless_auto("tolerance", |node| node.above(MIN_TOLERANCE))? } else { None };
    Ok(Stepping::Adaptive { tolerance })
}

/// Reads an interval [s] that may fit at most `max_count` times before the `end`. The `noun` says what it would make.
fn read_interval(node: &Node, end: f64, max_count: f64, noun: &str) -> Result<f64> {
    let interval = node.positive(TIME)?;
    if end / interval > max_count {
        return Err(node.error(&format!("this makes more than {max_count:e} {noun}; check its unit")));
    }
    Ok(interval)
}

fn read_output_times(
    list: &Node,
    options: &TimeOptions,
    date_at_zero: Option<DateTime>,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let mut times = Vec::new();
    for entry in list.list()? {
        let time = read_instant(&entry, date_at_zero)?;
        if time < 0.0 && date_at_zero.is_none() {
            return Err(entry.error("a run starts at time 0, or at time.start"));
        }
        if options.is_before_start(time) {
            warnings.push(format!("{}: this is before the start", entry.place()));
        } else if options.is_after_end(time) {
            warnings.push(format!("{}: this is after the end", entry.place()));
        }
        times.push(time);
    }
    Ok(times)
}

/// Reads a time or a date, as seconds since time 0.
fn read_instant(node: &Node, date_at_zero: Option<DateTime>) -> Result<f64> {
    match (read_date(node, date_at_zero.is_some())?, date_at_zero) {
        (Some(date), Some(origin)) => Ok(calendar::seconds_since(origin, date)),
        (Some(_), None) => Err(node.error("to give a date here, give time.start as a date too")),
        (None, _) => node.constant(TIME),
    }
}

/// The date that a value is, if it is one. Unless a date `is_expected`, `10/24/60` is a formula.
fn read_date(node: &Node, is_expected: bool) -> Result<Option<DateTime>> {
    let is_date =
        |text: &str| DateSpelling::parse(text).is_some_and(|spelling| is_expected || !spelling.lacks_century());
    let text = match node.value {
        Value::Datetime(date) => date.value().to_string(),
        Value::String(text) if is_date(text.value()) => text.value().clone(),
        Value::Integer(number) if DateSpelling::is_compact_date(&number.value().to_string()) => {
            return Err(node.error("if this is a date, write it as 2020-03-28; if it is a time, give its unit"));
        }
        _ => return Ok(None),
    };
    unambiguous_date(&text).map(Some).map_err(|cause| node.error(&format!("`{text}` {cause}")))
}

fn unambiguous_date(text: &str) -> std::result::Result<DateTime, &'static str> {
    const NO_DATE: &str = "is no date; write it as 2020-03-28 or 2020-03-28 14:30";
    let spelling = DateSpelling::parse(text).ok_or(NO_DATE)?;
    if spelling.utc_offset.is_some_and(|offset| offset != 0) {
        return Err("has a time zone; leave that out");
    }
    let mut dates: Vec<DateTime> = DateOrder::ALL.into_iter().filter_map(|order| spelling.date(order)).collect();
    dates.dedup();
    match dates[..] {
        [] => Err(NO_DATE),
        [date] if !spelling.lacks_century() => Ok(date),
        _ => Err("can be read as more than one date; write it as 2020-03-28"),
    }
}
