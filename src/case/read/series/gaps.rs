//! Finds the values and the rows that a time series lacks, and fills the gaps as the case asks.

use super::file::{Covers, GapFilling, SeriesFile};
use crate::base::error::Result;
use crate::case::csv::{CsvSeries, FileFault, SeriesRow};

/// Intervals within this factor of each other count as even, as months do. A longer interval is a gap.
const EVEN_RATIO: f64 = 1.2;

/// Sets the rows without a value to zero or removes them. Returns their number.
pub(super) fn fill_missing_values(file: &SeriesFile, rows: &mut Vec<SeriesRow>) -> Result<usize> {
    let Some(first) = rows.iter().find(|row| row.value.is_nan()) else { return Ok(0) };
    let Some(filling) = file.gap_filling else {
        let choices = if file.covers == Covers::Instant { "\"interpolate\"" } else { "\"zero\" or \"hold\"" };
        let cause = format!("the value is missing; fill it in, or set `gaps` to {choices}");
        return Err(file.text_file.error(FileFault::at(first.line, cause)));
    };
    let count = rows.iter().filter(|row| row.value.is_nan()).count();
    if count == rows.len() {
        return Err(file.error("that column has no values"));
    }
    match filling {
        GapFilling::Bridged => rows.retain(|row| !row.value.is_nan()),
        GapFilling::Zero => {
            for row in rows.iter_mut().filter(|row| row.value.is_nan()) {
                row.value = 0.0;
            }
        }
    }
    Ok(count)
}

/// Where most rows are evenly spaced, a longer interval means that rows are missing. Puts a row with zero into each such
/// gap, and returns their number.
pub(super) fn fill_missing_rows(
    file: &SeriesFile,
    series: &mut CsvSeries,
    warnings: &mut Vec<String>,
) -> Result<usize> {
    let given_interval = file.interval()?;
    let rows = &mut series.rows;
    let bridges_gaps = file.covers == Covers::Instant || file.gap_filling == Some(GapFilling::Bridged);
    // Without dates, and unless the case says more, the rows just mark the times at which the value changes.
    let expects_even_rows = file.gap_filling.is_some() || given_interval.is_some() || series.first_date.is_some();
    if bridges_gaps || !expects_even_rows || rows.len() < 2 {
        return Ok(0);
    }

    let Some(interval) = given_interval.or_else(|| usual_interval(rows)) else {
        let remedy = "if there is nothing between them, set `gaps = \"zero\"` and the `interval` that a row covers";
        if file.gap_filling.is_some() {
            return Err(file.error(format!("its rows are unevenly spaced; {remedy}")));
        }
        let cause = format!(
            "its rows are unevenly spaced, and each is taken to reach the next; {remedy}, and otherwise `gaps = \"hold\"`"
        );
        warnings.push(file.error(cause).to_string());
        return Ok(0);
    };

    let mut zeros = Vec::new();
    for (before, after) in rows.iter().zip(&rows[1..]) {
        if after.time - before.time >= EVEN_RATIO * interval {
            if file.gap_filling.is_none() {
                let cause = "rows are missing before this one; set `gaps` to \"zero\" or \"hold\"";
                return Err(file.text_file.error(FileFault::at(after.line, cause)));
            }
            let time = if file.covers == Covers::Following { before.time + interval } else { after.time - interval };
            zeros.push(SeriesRow { line: after.line, time, value: 0.0 });
        }
    }
    let count = zeros.len();
    rows.extend(zeros);
    rows.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(count)
}

/// The median interval between two or more rows [s], if most intervals are near it.
fn usual_interval(rows: &[SeriesRow]) -> Option<f64> {
    let mut intervals: Vec<f64> = rows.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    intervals.sort_by(f64::total_cmp);
    let median = intervals[(intervals.len() - 1) / 2];
    let is_even = |interval: f64| interval < EVEN_RATIO * median && median < EVEN_RATIO * interval;
    let even = intervals.iter().filter(|&&interval| is_even(interval)).count();
    (2 * even > intervals.len()).then_some(median)
}
