//! Converts the rows of a time series to values in SI, each with the time from which it holds.

use jiff::civil::DateTime;

use super::file::{Covers, SeriesFile};
use crate::base::error::Result;
use crate::base::units::{Dimension, Unit};
use crate::case::calendar::{self, DAY};
use crate::case::csv::{CsvSeries, split_factor};
use crate::case::dimensions::{Accepted, LENGTH};

pub(super) struct SeriesPoints {
    /// Each time [s], with the value in SI that holds from it.
    pub points: Vec<[f64; 2]>,
    /// The time until which the last value holds [s].
    pub end: f64,
    /// The unit in which the file has the values. Empty for the unit of the case.
    pub unit: String,
    /// Whether the file has the depth of water in each interval, and not its rate.
    pub is_depth: bool,
}

impl SeriesPoints {
    pub fn start(&self) -> f64 {
        self.points[0][0]
    }

    pub fn delay(&mut self, seconds: f64) {
        for [time, _] in &mut self.points {
            *time += seconds;
        }
        self.end += seconds;
    }
}

pub(super) fn convert(
    file: &SeriesFile,
    series: &CsvSeries,
    accepted: Accepted,
    warnings: &mut Vec<String>,
) -> Result<SeriesPoints> {
    let bounds = interval_bounds(series, file.covers, file.interval()?);
    let (bare_dimension, _) = accepted[0];
    let is_depth = |unit: &str| {
        let (_factor, unit) = split_factor(unit);
        bare_dimension == Dimension::VELOCITY && Unit::parse(unit).is_ok_and(|unit| unit.dimension == Dimension::LENGTH)
    };
    // The size of a unit as it applies to the first row, so that a depth can be compared with a rate.
    let size_in_first_row = |unit: &str| {
        if !is_depth(unit) {
            file.unit_size(unit, accepted)
        } else if file.covers != Covers::Instant && bounds[1] > bounds[0] {
            Ok(file.unit_size(unit, LENGTH)? / (bounds[1] - bounds[0]))
        } else {
            Err(file.error("a depth needs rows that cover intervals; give a rate such as mm/day"))
        }
    };
    let unit = file.choose_unit("unit", series.value_unit.as_deref(), size_in_first_row, warnings)?;
    let is_depth = is_depth(&unit.name);
    let size = if is_depth { file.unit_size(&unit.name, LENGTH)? } else { unit.size };

    let points = series.rows.iter().zip(bounds.windows(2)).map(|(row, interval)| {
        let value = row.value * size;
        [interval[0], if is_depth { value / (interval[1] - interval[0]) } else { value }]
    });
    Ok(SeriesPoints { points: points.collect(), end: bounds[series.rows.len()], unit: unit.name, is_depth })
}

/// The times that bound the intervals of the rows [s], which are one more than the rows.
///
/// The rows leave the interval at one end open. That interval is the `given_interval`, or else as long as its neighbour,
/// except that a series without dates begins at 0.
fn interval_bounds(series: &CsvSeries, covers: Covers, given_interval: Option<f64>) -> Vec<f64> {
    let mut times: Vec<f64> = series.rows.iter().map(|row| row.time).collect();
    let first = times[0];
    let last = times[times.len() - 1];
    let length_of = |pair: Option<&[f64]>| pair.map_or(0.0, |pair| pair[1] - pair[0]);
    // The sign of the neighbour's length says in which direction to go from `time`.
    let far_end = |time: f64, neighbour: f64| match given_interval {
        Some(interval) => time + interval.copysign(neighbour),
        None => time + calendar_month(series.first_date, time, neighbour).unwrap_or(neighbour),
    };
    match covers {
        Covers::Following => times.push(far_end(last, length_of(times.windows(2).next_back()))),
        Covers::Preceding if series.first_date.is_none() && given_interval.is_none() && first > 0.0 => {
            times.insert(0, 0.0)
        }
        Covers::Preceding => times.insert(0, far_end(first, -length_of(times.windows(2).next()))),
        Covers::Instant => times.push(last),
    }
    times
}

/// If a signed `length` is about a month: the signed length of the calendar month from `time` after the `origin` [s].
fn calendar_month(origin: Option<DateTime>, time: f64, length: f64) -> Option<f64> {
    if !(28.0..=31.0).contains(&(length.abs() / DAY)) {
        return None;
    }
    let date = calendar::after(origin?, time)?;
    let one_month = jiff::Span::new().months(length.signum() as i64);
    Some(calendar::seconds_since(date, date.checked_add(one_month).ok()?))
}
