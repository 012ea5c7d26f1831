//! Settles how the times of a file are written. Whatever can be read in two ways needs a key of the case.

use jiff::civil::{Date, DateTime, date};

use super::columns::{Columns, DATE_NAMES};
use super::dates::{Order, Written};
use super::numbers::Mark;
use super::records::Record;
use super::{Fault, Request, at};
use crate::base::text;
use crate::case::calendar;

/// The values of the key `dates`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::case) enum Dates {
    Spelt(Order),
    /// Days, of which 1 January 2000 is 36526.
    Spreadsheet,
    /// Seconds since 1970.
    Unix,
}

impl Dates {
    pub const NAMED: [(Self, &str); 5] = [
        (Self::Spelt(Order::Day), "day-first"),
        (Self::Spelt(Order::Month), "month-first"),
        (Self::Spelt(Order::Year), "year-first"),
        (Self::Spreadsheet, "spreadsheet"),
        (Self::Unix, "unix"),
    ];

    /// With the offset of its time zone in seconds.
    pub(super) fn read(self, text: &str, mark: Mark) -> Option<(DateTime, i32)> {
        let count = |origin: Date, unit: f64| Some((calendar::after(origin.into(), unit * mark.read(text)?)?, 0));
        match self {
            Self::Spelt(order) => {
                spelt(text).and_then(|written| Some((written.date(order)?, written.offset.unwrap_or(0))))
            }
            Self::Spreadsheet => count(date(1899, 12, 30), 86_400.0),
            Self::Unix => count(date(1970, 1, 1), 1.0),
        }
    }
}

pub(super) fn spelt(text: &str) -> Option<Written> {
    Written::read(text).or_else(|| Written::compact(text))
}

/// What a row has in the columns of its time, as one text.
pub(super) fn joined(record: &Record, columns: &[usize]) -> String {
    let field = |index: usize| columns.get(index).map_or("0", |&column| record.field(column));
    match columns.len() {
        1 => field(0).into(),
        2 if field(0).len() == 4 => day_of_year(field(0), field(1))
            .map_or_else(|| format!("{} {}", field(0), field(1)), |date| date.to_string()),
        2 if field(1).contains(':') => format!("{} {}", field(0), field(1)),
        2 => format!("{} {}:00", field(0), field(1)),
        _ => format!("{}-{}-{} {}:{}", field(0), field(1), field(2), field(3), field(4)),
    }
}

fn day_of_year(year: &str, day: &str) -> Option<Date> {
    Date::new(year.parse().ok()?, 1, 1).ok()?.with().day_of_year(day.parse().ok()?).build().ok()
}

/// None if they are plain numbers.
pub(super) fn settle(
    rows: impl Iterator<Item = Record>,
    columns: &Columns,
    request: &Request,
) -> Result<Option<Dates>, Fault> {
    let (first, line) = (joined(&columns.first, &columns.times), columns.first.line);
    if request.dates.is_some() {
        return Ok(request.dates);
    }
    if Written::read(&first).is_none() {
        let is_compact = Written::compact(&first).is_some_and(|written| written.date(Order::Year).is_some());
        let ask = |key: &str| {
            Err(at(
                line,
                format!("if `{first}` is a date, set `dates` to {key}; if it is a time, confirm that with `time_unit`"),
            ))
        };
        return match (is_compact, columns.is_called(columns.times[0], &DATE_NAMES)) {
            _ if request.has_time_unit || !super::numbers::is_number(&first) => Ok(None),
            (true, true) => Ok(Some(Dates::Spelt(Order::Year))),
            (true, false) => ask("\"year-first\""),
            (false, true) => ask("\"spreadsheet\" or \"unix\""),
            (false, false) => Ok(None),
        };
    }
    let (mut orders, mut doubt) = (Order::ALL.to_vec(), None);
    for record in rows {
        let text = joined(&record, &columns.times);
        let Some(written) = Written::read(&text) else { continue };
        if let Some(order) = written.order.filter(|_| doubt.is_none()) {
            return Ok(Some(Dates::Spelt(order)));
        }
        // A date that fits no order is reported when its row is read.
        let (fitting, mut dates): (Vec<_>, Vec<_>) =
            orders.iter().filter_map(|&order| Some((order, written.date(order)?))).unzip();
        if fitting.len() == 1 {
            return Ok(Some(Dates::Spelt(fitting[0])));
        }
        orders.retain(|order| fitting.is_empty() || fitting.contains(order));
        dates.dedup();
        if dates.len() > 1 && doubt.is_none() {
            doubt = Some((record.line, text));
        }
    }
    let Some((line, text)) = doubt else { return Ok(Some(Dates::Spelt(orders[0]))) };
    let reading = |(dates, name): &(Dates, &str)| match dates {
        Dates::Spelt(order) if orders.contains(order) => {
            Some(format!("\"{name}\" for {}", calendar::show(dates.read(&text, Mark::Point)?.0)))
        }
        _ => None,
    };
    let readings: Vec<String> = Dates::NAMED.iter().filter_map(reading).collect();
    Err(at(
        line,
        format!(
            "`{}` can be read in more than one way; set `dates` to {}",
            text::excerpt(&text),
            readings.join(" or ")
        ),
    ))
}
