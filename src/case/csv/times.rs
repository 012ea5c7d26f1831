//! Detects how the times of a file are written. Whatever can be read in two ways needs a key of the case.

use jiff::civil::{Date, DateTime, date};

use super::columns::{DATE_NAMES, SeriesColumns};
use super::numbers::is_number;
use super::records::CsvRecord;
use super::{CsvOptions, DateOrder, DateSpelling, DecimalMark, FileFault, FileResult};
use crate::base::text::excerpt;
use crate::case::calendar::{self, DAY};

/// The values of the key `dates`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::case) enum DateFormat {
    /// Year, month and day are spelt out.
    Spelt(DateOrder),
    /// A count of days, in which 1 January 2000 is 36526.
    Spreadsheet,
    /// Seconds since 1970.
    Unix,
}

impl DateFormat {
    pub const NAMED: [(Self, &str); 5] = [
        (Self::Spelt(DateOrder::DayMonthYear), "day-first"),
        (Self::Spelt(DateOrder::MonthDayYear), "month-first"),
        (Self::Spelt(DateOrder::YearMonthDay), "year-first"),
        (Self::Spreadsheet, "spreadsheet"),
        (Self::Unix, "unix"),
    ];

    /// Returns the local date, and the offset of its time zone from UTC [s].
    pub(super) fn parse(self, text: &str, mark: DecimalMark) -> Option<(DateTime, i32)> {
        let counted = |epoch: Date, unit: f64| Some((calendar::after(epoch.into(), unit * mark.parse(text)?)?, 0));
        match self {
            Self::Spelt(order) => {
                let spelling = DateSpelling::parse_any(text)?;
                Some((spelling.date(order)?, spelling.utc_offset.unwrap_or(0)))
            }
            Self::Spreadsheet => counted(date(1899, 12, 30), DAY),
            Self::Unix => counted(date(1970, 1, 1), 1.0),
        }
    }
}

/// Joins what a row has in the columns of its time into one text.
pub(super) fn joined(record: &CsvRecord, columns: &[usize]) -> String {
    let field = |index: usize| columns.get(index).map_or("0", |&column| record.field(column));
    match columns.len() {
        1 => field(0).into(),
        // A year and its day.
        2 if field(0).len() == 4 => match day_of_year(field(0), field(1)) {
            Some(date) => date.to_string(),
            None => format!("{} {}", field(0), field(1)),
        },
        // A date, and a time of day or an hour.
        2 if field(1).contains(':') => format!("{} {}", field(0), field(1)),
        2 => format!("{} {}:00", field(0), field(1)),
        _ => format!("{}-{}-{} {}:{}", field(0), field(1), field(2), field(3), field(4)),
    }
}

fn day_of_year(year: &str, day: &str) -> Option<Date> {
    let new_year = Date::new(year.parse().ok()?, 1, 1).ok()?;
    new_year.with().day_of_year(day.parse().ok()?).build().ok()
}

/// The format of the dates in the `rows`. `None` if their times are plain numbers.
pub(super) fn detect_date_format(
    rows: impl Iterator<Item = CsvRecord>,
    columns: &SeriesColumns,
    options: &CsvOptions,
) -> FileResult<Option<DateFormat>> {
    if options.date_format.is_some() {
        return Ok(options.date_format);
    }
    let first = joined(&columns.first_row, &columns.times);
    if DateSpelling::parse(&first).is_some() {
        return Ok(Some(DateFormat::Spelt(detect_order(rows, &columns.times)?)));
    }
    if options.has_time_unit || !is_number(&first) {
        return Ok(None);
    }
    // A number is taken for a date only if both its digits and the name of its column say so.
    let is_named_date = columns.is_called(columns.times[0], &DATE_NAMES);
    let formats = match (DateSpelling::is_compact_date(&first), is_named_date) {
        (true, true) => return Ok(Some(DateFormat::Spelt(DateOrder::YearMonthDay))),
        (false, false) => return Ok(None),
        (true, false) => "\"year-first\"",
        (false, true) => "\"spreadsheet\" or \"unix\"",
    };
    Err(FileFault::at(
        columns.first_row.line,
        format!("if `{first}` is a date, set `dates` to {formats}; if it is a time, confirm that with `time_unit`"),
    ))
}

/// Reads rows until only one order of day, month and year fits them all.
fn detect_order(rows: impl Iterator<Item = CsvRecord>, time_columns: &[usize]) -> FileResult<DateOrder> {
    let mut possible = DateOrder::ALL.to_vec();
    // The line and text of the first date that the possible orders read differently.
    let mut ambiguous = None;
    for record in rows {
        let text = joined(&record, time_columns);
        let Some(spelling) = DateSpelling::parse(&text) else { continue };
        if let Some(order) = spelling.order
            && ambiguous.is_none()
        {
            return Ok(order);
        }
        let (fitting, mut dates): (Vec<_>, Vec<_>) =
            possible.iter().filter_map(|&order| Some((order, spelling.date(order)?))).unzip();
        match fitting[..] {
            // A date that fits no order is reported when its row is read.
            [] => continue,
            [only] => return Ok(only),
            _ => possible = fitting,
        }
        dates.dedup();
        if dates.len() > 1 && ambiguous.is_none() {
            ambiguous = Some((record.line, text));
        }
    }
    match ambiguous {
        Some((line, text)) => Err(FileFault::at(line, describe_ambiguity(&text, &possible))),
        None => Ok(possible[0]),
    }
}

fn describe_ambiguity(text: &str, possible: &[DateOrder]) -> String {
    let mut readings = Vec::new();
    for (format, name) in DateFormat::NAMED {
        if matches!(format, DateFormat::Spelt(order) if possible.contains(&order))
            && let Some((date, _)) = format.parse(text, DecimalMark::Point)
        {
            readings.push(format!("\"{name}\" for {}", calendar::show(date)));
        }
    }
    format!("`{}` can be read in more than one way; set `dates` to {}", excerpt(text), readings.join(" or "))
}
