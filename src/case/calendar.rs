//! Dates, and the times that they stand for. There are no time zones and no summer time.

use jiff::civil::DateTime;
use toml_edit::Value;

use super::node::Node;
use crate::error::Result;

/// Whether a text begins as `2020-03-28` does, and so is no formula.
pub(super) fn looks_like_date(text: &str) -> bool {
    let mut parts = text.trim().splitn(3, '-');
    let mut digits = || parts.next().map(|part| (part.bytes().take_while(u8::is_ascii_digit).count(), part.len()));
    matches!([digits(), digits(), digits()], [Some((4, 4)), Some((2, 2) | (1, 1)), Some((1 | 2, _))])
}

pub(super) fn parse(text: &str) -> std::result::Result<DateTime, String> {
    let text = text.trim();
    if text.contains('+') || text.matches('-').count() > 2 {
        return Err(format!("`{text}` has a time zone; give all dates in one, and leave it out"));
    }
    let date = text.strip_suffix('Z').unwrap_or(text).parse();
    date.map_err(|_| format!("`{text}` is no date; write it as 2020-03-28 or 2020-03-28 14:30"))
}

/// The date that a value of the case is, if it is one.
pub(super) fn read(node: &Node) -> Result<Option<DateTime>> {
    let text = match node.value {
        Value::Datetime(date) => date.value().to_string(),
        Value::String(text) if looks_like_date(text.value()) => text.value().clone(),
        _ => return Ok(None),
    };
    parse(&text).map(Some).map_err(|cause| node.error(&cause))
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
