//! The `[time]` and `[output]` tables and the `[[probe]]` list.

use jiff::civil::DateTime;

use super::calendar;
use super::document::OUTPUT_TIMES;
use super::node::{Accepted, Node, Table};
use super::saving::OUTPUT_KEYS;
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::physics::{PressureCondition, Problem};
use crate::solver::{Schedule, Steadiness};

const TIME: Accepted = &[(Dimension::TIME, 1.0)];

const DEFAULT_TIME_TOLERANCE: f64 = 4e-3;
/// Below this, the estimate of the error is that of the solver.
const LEAST_TIME_TOLERANCE: f64 = 1e-10;
/// Without `max_step`, an adaptive run takes at least this many steps, so that it notices changes in the data.
const LEAST_STEPS: f64 = 100.0;
const MOST_STEPS: f64 = 1e9;
const MOST_OUTPUTS: f64 = 1e6;

#[derive(Clone)]
pub(crate) struct Probe {
    pub name: String,
    pub point: Vector,
    /// Where the case gives it, for messages.
    pub place: String,
}

/// The schedule, still without the changes of the data, and the date at time 0 if the case gives one.
pub(super) fn read(root: &Table, warnings: &mut Vec<String>) -> Result<(Schedule, Option<DateTime>)> {
    let table =
        root.require("time")?.table(&["start", "end", "step", "growth", "max_step", "tolerance", "steady", "theta"])?;
    let origin = table.get("start").map(|node| calendar::read(&node, true)).transpose()?.flatten();
    let instant = |node: &Node| match (calendar::read(node, origin.is_some())?, origin) {
        (Some(date), Some(origin)) => Ok(calendar::seconds_since(origin, date)),
        (Some(_), None) => Err(node.error("to give a date here, give time.start as a date too")),
        (None, _) => node.constant(TIME),
    };
    let start = table.get("start").map_or(Ok(0.0), |node| instant(&node))?;
    let steady = table.get("steady").map_or(Ok(false), |node| node.switch())?;
    let only_steady = steady && table.get("end").is_none();
    // Over one unit of time, the volumes in the balance are the steady rates.
    let end = if only_steady { start + root.node.units.time.size } else { instant(&table.require("end")?)? };
    if end <= 0.0 && !only_steady {
        return Err(table.require("end")?.error("expected a positive value, or a date after the start"));
    }
    if start < 0.0 || start >= end * (1.0 - 1e-9) {
        return Err(table.require("start")?.error("must be at least 0, and before the end by at least 1e-9 of it"));
    }
    let duration = end - start;
    let interval = |node: Node, most: f64, noun: &str| match node.positive(TIME)? {
        interval if end / interval > most => {
            Err(node.error(&format!("this makes more than {most:e} {noun}; check its unit")))
        }
        interval => Ok(interval.min(duration)),
    };
    let step = |key| table.chosen(key).map(|node| interval(node, MOST_STEPS, "steps")).transpose();
    let growth = table.get("growth").filter(|_| !only_steady).map(|node| {
        let first = table.get("step").ok_or_else(|| node.error("give the first `step` too"))?.positive(TIME)?;
        match first > 1e-13 * end {
            true => Ok([first, node.above(1.000_001)?]),
            false => Err(table.require("step")?.error("must be more than 1e-13 of the end")),
        }
    });
    let growth = growth.transpose()?;
    let (step, tolerance) = match (if growth.is_some() { Some(duration) } else { step("step")? }, step("max_step")?) {
        _ if only_steady => (duration, None),
        (Some(fixed), most) => (fixed.min(most.unwrap_or(end)), None),
        (None, most) => {
            let tolerance = table
                .chosen("tolerance")
                .map_or(Ok(DEFAULT_TIME_TOLERANCE), |node| node.above(LEAST_TIME_TOLERANCE))?;
            (most.unwrap_or(duration / LEAST_STEPS), Some(tolerance))
        }
    };

    let mut output_times = Vec::new();
    match root.section("output", OUTPUT_KEYS)?.at_most_one_of(OUTPUT_TIMES)? {
        Some(("every", node)) => {
            let every = interval(node, MOST_OUTPUTS, "outputs")?;
            output_times.extend((1..=(duration / every) as usize).map(|count| start + count as f64 * every));
        }
        Some((_, node)) => {
            for entry in node.list()? {
                match instant(&entry)? {
                    time if time < 0.0 && origin.is_none() => {
                        return Err(entry.error("a run starts at time 0, or at time.start"));
                    }
                    time if time < start * (1.0 - 1e-12) => {
                        warnings.push(format!("{}: this is before the start", entry.place()))
                    }
                    time if time > end * (1.0 + 1e-12) => {
                        warnings.push(format!("{}: this is after the end", entry.place()))
                    }
                    time => output_times.push(time),
                }
            }
        }
        None => {}
    }
    output_times.retain(|&time| start * (1.0 + 1e-12) < time && time < end * (1.0 - 1e-12));
    output_times.push(end);
    output_times.sort_by(f64::total_cmp);
    output_times.dedup_by(|later, earlier| *later < *earlier * (1.0 + 1e-13));
    let steadiness = match (steady, only_steady) {
        (false, _) => Steadiness::None,
        (true, false) => Steadiness::AtStart,
        (true, true) => Steadiness::Throughout,
    };
    Ok((
        Schedule {
            theta: 1.0,
            has_first_rates: false,
            start,
            end,
            step,
            growth,
            tolerance,
            output_times,
            changes: Vec::new(),
            steadiness,
        },
        origin,
    ))
}

/// Enters the weight of the new time level.
pub(super) fn weigh(root: &Table, schedule: &mut Schedule, problem: &mut Problem) -> Result<()> {
    let Some(node) = root.require("time")?.child("theta") else { return Ok(()) };
    let theta = match node.above(0.0)? {
        theta if theta > 1.0 => return Err(node.error("must be at most 1, which is backward Euler")),
        theta
            if theta < 1.0
                && (problem.chooses_models()
                    || problem.boundaries.iter().any(|entry| entry.value.ponding().is_some())) =>
        {
            return Err(node.error("ponds and the model `auto` need backward Euler, which is theta = 1"));
        }
        theta => theta,
    };
    schedule.has_first_rates = schedule.steadiness == Steadiness::None
        && problem.initials.iter().all(|entry| matches!(entry.value.level, PressureCondition::Exact));
    (schedule.theta, problem.theta) = (theta, theta);
    Ok(())
}

pub(super) fn probes(root: &Table, dimension: usize) -> Result<Vec<Probe>> {
    let mut probes: Vec<Probe> = Vec::new();
    for (index, node) in root.entries("probe")?.iter().enumerate() {
        let table = node.table(&["name", "at"])?;
        let name = table.get("name").map_or(Ok(format!("probe-{index}")), |name| name.label())?;
        if probes.iter().any(|probe| probe.name == name) {
            return Err(node.error(&format!("there is already a probe named `{name}`")));
        }
        let at = table.require("at")?;
        probes.push(Probe { name, point: at.vector(dimension, Dimension::LENGTH)?, place: at.place() });
    }
    Ok(probes)
}
