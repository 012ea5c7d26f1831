//! Reads the *forcing*: the values of boundaries, sources, roots and wells. Each is a formula, or a time series from a CSV
//! file.
//!
//! A series is read in steps: [`mod@file`] parses it, [`gaps`] fills what is missing, [`points`] converts its rows to SI, and
//! [`coverage`] makes it span the run.

mod coverage;
mod file;
mod gaps;
mod points;

pub(super) use file::read_text_file;

use jiff::civil::DateTime;

use crate::base::error::Result;
use crate::base::expression::{Interpolation, Quantity, Series};
use crate::base::text;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::case::checks::unit_warnings;
use crate::case::csv::{FileFault, SeriesRow};
use crate::case::dimensions::Accepted;
use crate::case::toml::Node;
use crate::case::{SettableValue, calendar};
use crate::parallel::World;
use crate::solver::{Schedule, Steadiness};
use file::{Covers, SeriesFile};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ForcingKind {
    /// A rate of either sign, such as an inflow.
    Rate,
    /// A rate or a concentration that cannot be negative, such as rain.
    NonNegative,
    /// A state, such as a pressure or a water level.
    Level,
}

/// Reads each value of the forcing, and collects what the run must know of them all.
pub(super) struct ForcingReader<'a> {
    world: &'a World,
    /// The period for which the run needs values [s].
    start: f64,
    end: f64,
    /// The date at time 0: that of the case, or else the one at which the first dated file begins.
    pub date_at_zero: Option<DateTime>,
    /// The times at which any of the values jumps or bends [s].
    pub changes: Vec<f64>,
    /// The values that come from files, each with its key.
    pub series: Vec<(String, Quantity)>,
    /// All values that have been read.
    pub inputs: Vec<SettableValue>,
    pub warnings: &'a mut Vec<String>,
}

impl<'a> ForcingReader<'a> {
    pub fn new(
        schedule: &Schedule,
        date_at_zero: Option<DateTime>,
        world: &'a World,
        warnings: &'a mut Vec<String>,
    ) -> Self {
        let start = schedule.start;
        // A steady state needs the values at the start alone.
        let end = if schedule.steadiness == Steadiness::Throughout { start } else { schedule.end };
        Self { world, start, end, date_at_zero, changes: Vec::new(), series: Vec::new(), inputs: Vec::new(), warnings }
    }

    /// Whether the run seeks a steady state, and takes no steps in time.
    pub fn is_only_steady(&self) -> bool {
        self.start == self.end
    }

    pub fn read(&mut self, node: &Node, accepted: Accepted, kind: ForcingKind) -> Result<Quantity> {
        if let Some(name) = node.value.as_str().filter(|name| name.ends_with(".csv")) {
            return Err(
                node.error(&format!("write {{ file = \"{name}\", column = \"...\", unit = \"...\" }} to read a file"))
            );
        }
        let mut quantity =
            if node.is_table() { self.read_series(node, accepted, kind)? } else { node.quantity(accepted)? };
        let may_be_negative = kind != ForcingKind::NonNegative;
        if !may_be_negative && quantity.is_constant() && quantity.at(Vector::ZERO, 3, 0.0)? < 0.0 {
            return Err(node.error("cannot be negative"));
        }
        self.changes.extend(quantity.changes(self.start, self.end));
        if quantity.is_series() {
            self.series.push((node.path.clone(), quantity.clone()));
        }
        let (bare_dimension, factor) = accepted[0];
        self.inputs.push(SettableValue {
            key: node.path.clone(),
            place: node.place(),
            setting: quantity.make_settable(),
            scale: factor * node.units.size(bare_dimension),
            may_be_negative,
        });
        Ok(quantity)
    }

    fn read_series(&mut self, node: &Node, accepted: Accepted, kind: ForcingKind) -> Result<Quantity> {
        let default_covers = if kind == ForcingKind::Level { Covers::Instant } else { Covers::Following };
        let file = SeriesFile::new(node, default_covers)?;
        let mut parsed = file.parse(self.world, self.warnings)?;
        if kind == ForcingKind::NonNegative
            && let Some(row) = parsed.rows.iter().find(|row| row.value < 0.0)
        {
            let cause =
                format!("{0} cannot be negative; if it stands for a missing value, set `missing = {0}`", row.value);
            return Err(file.text_file.error(FileFault::at(row.line, cause)));
        }
        let written_rows = parsed.rows.len();
        let missing_values = gaps::fill_missing_values(&file, &mut parsed.rows)?;
        let missing_rows = gaps::fill_missing_rows(&file, &mut parsed, self.warnings)?;
        let mut converted = points::convert(&file, &parsed, accepted, self.warnings)?;
        self.warnings.extend(unit_warnings::weather_warning(
            node,
            &converted.points,
            converted.end,
            converted.is_depth,
        ));

        let mut time_shift = 0.0;
        if let Some(first_date) = parsed.first_date {
            let beginning = calendar::after(first_date, converted.start()).unwrap_or(first_date);
            time_shift = calendar::seconds_since(*self.date_at_zero.get_or_insert(beginning), first_date);
        }
        converted.delay(time_shift);
        let from = self.show_time(converted.start(), node.units);
        let to = self.show_time(converted.end, node.units);
        coverage::span_run(&file, &mut converted, parsed.first_date.is_some(), self)?;

        let column = file.text("column")?.map_or(String::new(), |name| format!("`{name}` of "));
        let path = file.text_file.path.display();
        let unit = if converted.unit.is_empty() { "the units of the case" } else { &converted.unit };
        let rows = describe_rows(&file, written_rows, missing_values + missing_rows)?;
        let covers = file.covers.description();
        let values = describe_values(&parsed.rows);
        let description = format!("{column}{path} in {unit} ({rows} from {from} to {to}, {covers}; {values})");
        let shape = match (file.covers, kind) {
            (Covers::Instant, ForcingKind::Level) => Interpolation::LinearLevel,
            (Covers::Instant, _) => Interpolation::LinearRate,
            _ => Interpolation::PiecewiseConstant,
        };
        Ok(Quantity::of_series(Series::new(&converted.points, shape), description, node.units, node.place()))
    }

    /// Formats a time [s] as a date if the case has dates, and otherwise in the unit of the case.
    fn show_time(&self, time: f64, units: &Units) -> String {
        match self.date_at_zero.and_then(|origin| calendar::after(origin, time)) {
            Some(date) => calendar::show(date),
            None => units.time.show(time),
        }
    }
}

fn describe_rows(file: &SeriesFile, rows: usize, gaps: usize) -> Result<String> {
    let rows = text::count(rows, "row");
    if gaps == 0 {
        return Ok(rows);
    }
    let filling = file.text("gaps")?.unwrap_or_default();
    Ok(format!("{rows} with {} filled by `{filling}`", text::count(gaps, "gap")))
}

fn describe_values(rows: &[SeriesRow]) -> String {
    let values = || rows.iter().map(|row| row.value);
    let lowest = text::number(values().fold(f64::NAN, f64::min));
    let highest = text::number(values().fold(f64::NAN, f64::max));
    let sum = text::number(values().sum());
    format!("values from {lowest} to {highest}, with the sum {sum}")
}
