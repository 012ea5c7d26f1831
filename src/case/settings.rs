//! The `[solver]`, `[time]` and `[output]` tables and the `[[probe]]` list.

use super::document::OUTPUT_TIMES;
use super::node::{Accepted, NUMBER, Node, Table};
use crate::discretization::Coupling;
use crate::error::Result;
use crate::model::{FaceMobility, Problem};
use crate::solver::{Method, Schedule, Settings};
use crate::units::Dimension;
use crate::vector::Vector;

const TIME: Accepted = &[(Dimension::TIME, 1.0)];

const DEFAULT_TOLERANCE: f64 = 1e-8;
const DEFAULT_TIME_TOLERANCE: f64 = 1e-3;
const DEFAULT_ANDERSON_DEPTH: usize = 20;
/// Without `max_step`, an adaptive run takes at least this many steps, so that it notices changes in the data.
const LEAST_STEPS: f64 = 100.0;
const MOST_STEPS: f64 = 1e9;
const MOST_OUTPUTS: f64 = 1e6;

pub(crate) struct Probe {
    pub name: String,
    pub point: Vector,
    /// Where the case gives it, for messages.
    pub place: String,
}

const SOLVER_KEYS: &[&str] = &[
    "discretization",
    "face_mobility",
    "linearization",
    "coupling",
    "subdomains",
    "anderson",
    "l",
    "m",
    "robin",
    "tolerance",
    "max_iterations",
];

pub(super) fn face_mobility(root: &Table) -> Result<FaceMobility> {
    let chosen = root.section("solver", SOLVER_KEYS)?.chosen("face_mobility");
    chosen.map_or(Ok(FaceMobility::Upwind), |node| node.choice(&FaceMobility::ALL, FaceMobility::name))
}

/// The settings, and the number of subdomains if it is given.
pub(super) fn solver(root: &Table, problem: &Problem) -> Result<(Settings, Option<usize>)> {
    let table = root.section("solver", SOLVER_KEYS)?;
    if let Some(node) = table.chosen("discretization") {
        node.choice(&["tpfa"], |name| name)?;
    }
    let method = table.get("linearization").map_or(Ok(Method::Auto), |node| node.choice(&Method::ALL, Method::name))?;
    if method.freezes_mobility()
        && let Some(material) = problem.materials.iter().find(|entry| !entry.value.soil.retention.has_capillarity())
    {
        let cause =
            format!("this scheme solves for two pressures, so it needs the capillarity that {} lacks", material.place);
        return Err(table.require("linearization")?.error(&cause));
    }
    let coupling =
        table.chosen("coupling").map_or(Ok(Coupling::Krylov), |node| node.choice(&Coupling::ALL, Coupling::name))?;
    let anderson = match table.chosen("anderson") {
        Some(node) if node.value.is_bool() => DEFAULT_ANDERSON_DEPTH * usize::from(node.value.as_bool() == Some(true)),
        Some(node) => node.integer(0..=1000)?,
        None if method == Method::Newton => 0,
        None => DEFAULT_ANDERSON_DEPTH,
    };
    let positive = |key, accepted: Accepted| table.chosen(key).map(|node| node.positive(accepted)).transpose();
    let per_head = problem.pressure_per_head().recip();
    let m = table.chosen("m").map(|node| match node.constant(&[(Dimension::PER_PRESSURE_AND_TIME, 1.0)])? {
        m if m < 0.0 => Err(node.error("cannot be negative")),
        m => Ok(m),
    });
    let converges_fast = !method.freezes_mobility() && coupling == Coupling::Krylov;
    let settings = Settings {
        method,
        coupling,
        anderson,
        l: positive("l", &[(Dimension::PER_PRESSURE, 1.0), (Dimension::PER_LENGTH, per_head)])?,
        m: m.transpose()?,
        robin: positive("robin", &[(Dimension::VELOCITY_PER_PRESSURE, 1.0), (Dimension::PER_TIME, per_head)])?,
        tolerance: positive("tolerance", NUMBER)?.unwrap_or(DEFAULT_TOLERANCE),
        max_iterations: match table.chosen("max_iterations") {
            Some(node) => node.integer(1..=usize::MAX)?,
            None if converges_fast => 100,
            None => 5000,
        },
    };
    Ok((settings, table.chosen("subdomains").map(|node| node.integer(1..=usize::MAX)).transpose()?))
}

pub(super) fn schedule(root: &Table, warnings: &mut Vec<String>) -> Result<Schedule> {
    let table = root.require("time")?.table(&["end", "step", "max_step", "tolerance"])?;
    let end = table.require("end")?.positive(TIME)?;
    let interval = |node: Node, most: f64, noun: &str| match node.positive(TIME)? {
        interval if end / interval > most => {
            Err(node.error(&format!("this makes more than {most:e} {noun}; check its unit")))
        }
        interval => Ok(interval.min(end)),
    };
    let step = |key| table.chosen(key).map(|node| interval(node, MOST_STEPS, "steps")).transpose();
    let (step, tolerance) = match (step("step")?, step("max_step")?) {
        (Some(fixed), most) => (fixed.min(most.unwrap_or(end)), None),
        (None, most) => {
            let tolerance =
                table.chosen("tolerance").map_or(Ok(DEFAULT_TIME_TOLERANCE), |node| node.positive(NUMBER))?;
            (most.unwrap_or(end / LEAST_STEPS), Some(tolerance))
        }
    };

    let mut output_times = Vec::new();
    match root.section("output", OUTPUT_TIMES)?.at_most_one_of(OUTPUT_TIMES)? {
        Some(("every", node)) => {
            let every = interval(node, MOST_OUTPUTS, "outputs")?;
            output_times.extend((1..=(end / every) as usize).map(|count| count as f64 * every));
        }
        Some((_, node)) => {
            for entry in node.list()? {
                match entry.constant(TIME)? {
                    time if time < 0.0 => return Err(entry.error("a run starts at time 0")),
                    time if time > end * (1.0 + 1e-12) => {
                        warnings.push(format!("{}: this is after the end", entry.place()))
                    }
                    time => output_times.push(time),
                }
            }
        }
        None => {}
    }
    output_times.retain(|&time| 0.0 < time && time < end * (1.0 - 1e-12));
    output_times.push(end);
    output_times.sort_by(f64::total_cmp);
    output_times.dedup_by(|later, earlier| *later < *earlier * (1.0 + 1e-13));
    Ok(Schedule { end, step, tolerance, output_times })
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
