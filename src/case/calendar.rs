//! Dates, and the times that they stand for. There is no summer time.

use jiff::civil::DateTime;
use toml_edit::Value;

use super::node::Node;
use super::sheet::dates::{Order, Written};
use crate::base::error::Result;

/// Whether a text is spelt as a date is, and so is no formula.
pub(super) fn looks_like_date(text: &str) -> bool {
    Written::read(text).is_some()
}

/// The date that a value of the case is, if it is one. Unless one `is_expected`, `10/24/60` is a formula.
pub(super) fn read(node: &Node, is_expected: bool) -> Result<Option<DateTime>> {
    let text = match node.value {
        Value::Datetime(date) => date.value().to_string(),
        Value::String(text)
            if Written::read(text.value()).is_some_and(|written| is_expected || !written.lacks_century()) =>
        {
            text.value().clone()
        }
        Value::Integer(number)
            if Written::compact(&number.value().to_string())
                .and_then(|written| written.date(Order::Year))
                .is_some() =>
        {
            return Err(node.error("if this is a date, write it as 2020-03-28; if it is a time, give its unit"));
        }
        _ => return Ok(None),
    };
    let written = Written::read(&text);
    let mut dates: Vec<_> = Order::ALL.into_iter().filter_map(|order| written?.date(order)).collect();
    dates.dedup();
    let cause = match (written, &dates[..]) {
        (Some(Written { offset: Some(offset), .. }), _) if offset != 0 => "has a time zone; leave that out",
        (Some(written), [date]) if !written.lacks_century() => return Ok(Some(*date)),
        (_, []) => "is no date; write it as 2020-03-28 or 2020-03-28 14:30",
        _ => "can be read as more than one date; write it as 2020-03-28",
    };
    Err(node.error(&format!("`{text}` {cause}")))
}

pub(super) fn seconds_since(origin: DateTime, date: DateTime) -> f64 {
    date.duration_since(origin).as_secs_f64()
}

/// A date, with its time of day unless that is midnight.
pub(super) fn show(date: DateTime) -> String {
    date.to_string().trim_end_matches("T00:00:00").replace('T', " ")
}

/// The date so many seconds after another, unless no calendar reaches that far.
pub(super) fn after(origin: DateTime, seconds: f64) -> Option<DateTime> {
    origin.checked_add(jiff::SignedDuration::try_from_secs_f64(seconds.round()).ok()?).ok()
}
