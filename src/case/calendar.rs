//! Converts between dates and times in seconds. There is no summer time.

use jiff::SignedDuration;
use jiff::civil::DateTime;

/// The length of a day [s].
pub(super) const DAY: f64 = 86_400.0;

pub(super) fn seconds_since(origin: DateTime, date: DateTime) -> f64 {
    date.duration_since(origin).as_secs_f64()
}

/// The date that lies `seconds` after `origin`, to the nearest second. `None` if the calendar does not reach that far.
pub(super) fn after(origin: DateTime, seconds: f64) -> Option<DateTime> {
    let duration = SignedDuration::try_from_secs_f64(seconds.round()).ok()?;
    origin.checked_add(duration).ok()
}

/// Formats a date, with its time of day unless that is midnight.
pub(super) fn show(date: DateTime) -> String {
    date.to_string().trim_end_matches("T00:00:00").replace('T', " ")
}
