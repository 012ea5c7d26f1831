//! Makes a time series span the run: checks that it begins in time, and holds or repeats it beyond its end.

use super::ForcingReader;
use super::file::{Covers, SeriesFile};
use super::points::SeriesPoints;
use crate::base::error::{Error, Result};
use crate::case::csv::MAX_ROWS;
use crate::case::toml::Node;

/// Times that differ by this fraction of the run are the same.
const ROUNDING: f64 = 1e-9;

/// `is_dated` says that the file has dates.
pub(super) fn span_run(
    file: &SeriesFile,
    series: &mut SeriesPoints,
    is_dated: bool,
    run: &mut ForcingReader,
) -> Result<()> {
    let slack = ROUNDING * (run.end - run.start);
    if series.start() > run.start + slack {
        return Err(late_beginning(file, series, is_dated, run, slack));
    }
    let beyond = file.table.optional("beyond", Node::keyword)?;
    let is_constant = series.end == series.start() && (beyond.is_some() || !is_dated);
    if series.end >= run.end - slack || is_constant {
        return Ok(());
    }

    let show = |time| run.show_time(time, file.table.node.units);
    let shortfall = format!("it ends at {}, but the run at {}", show(series.end), show(run.end));
    let remedy = "set `beyond` to \"hold\" or \"repeat\"";
    match beyond {
        Some("repeat") => {
            let period = series.end - series.start();
            let cycles = ((run.end - series.start()) / period).ceil();
            if cycles * series.points.len() as f64 > MAX_ROWS as f64 {
                return Err(file.error(format!("{shortfall}, and repeating it would make over {MAX_ROWS} rows")));
            }
            repeat(&mut series.points, file.covers, period, cycles as usize);
        }
        // A series holds its last value by itself.
        Some(_) => {}
        None if is_dated => return Err(file.error(format!("{shortfall}; shorten time.end, or {remedy}"))),
        None => run.warnings.push(file.error(format!("{shortfall}, so its last value is held; {remedy}")).to_string()),
    }
    Ok(())
}

/// The error for a series that begins after the run, with the likeliest remedy.
fn late_beginning(file: &SeriesFile, series: &SeriesPoints, is_dated: bool, run: &ForcingReader, slack: f64) -> Error {
    let start = series.start();
    let first_interval = series.points.get(1).map_or(0.0, |&[time, _]| time - start);
    let remedy = if file.covers == Covers::Following && start - first_interval <= run.start + slack {
        "if each row is for the interval that ends at its time, as loggers write it, set `covers = \"preceding\"`; otherwise"
    } else if !is_dated && start > run.end {
        "if its times are dates, set `dates` to \"spreadsheet\" or \"unix\"; otherwise"
    } else {
        "add the earlier rows, or"
    };
    let show = |time| run.show_time(time, file.table.node.units);
    file.error(format!("it begins at {}, but the run at {}; {remedy} set time.start", show(start), show(run.start)))
}

/// Appends copies of the points, each a `period` later, until there are so many `cycles`.
fn repeat(points: &mut Vec<[f64; 2]>, covers: Covers, period: f64, cycles: usize) {
    // With values at instants, the end of one cycle stands for the beginning of the next.
    let cycle = points[usize::from(covers == Covers::Instant)..].to_vec();
    for count in 1..cycles {
        let shift = count as f64 * period;
        points.extend(cycle.iter().map(|&[time, value]| [time + shift, value]));
    }
}
