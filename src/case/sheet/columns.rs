//! Which columns of a file have the times and the values.

use super::dates::Written;
use super::names::{folded, is_unit, matching, split_unit};
use super::numbers::is_number;
use super::records::{Record, Records};
use super::{Fault, Request, at, dates, heading};
use crate::base::text;

pub(super) const DATE_NAMES: [&str; 8] =
    ["date", "datum", "fecha", "datetime", "timestamp", "yyyymmdd", "messdatum", "datetimeutc"];
const TIME_NAMES: [&str; 8] = ["time", "t", "hour", "zeit", "uhrzeit", "heure", "hora", "clock"];
/// Of columns that count time in that unit.
const SPAN_NAMES: [&str; 6] = ["seconds", "minutes", "hour", "hours", "day", "days"];
const DAY_OF_YEAR_NAMES: [&str; 4] = ["doy", "dayofyear", "yday", "jday"];
/// Of columns that make a date together.
const PART_NAMES: [&[&str]; 5] =
    [&["year", "yr", "yyyy"], &["month", "mo", "mon", "mm"], &["day", "dy", "dd"], &["hour", "hr", "hh"], &["minute"]];

pub(super) struct Columns {
    /// One with times or dates; or a date and a time of day; or a year and its day; or year, month, day and perhaps hour and minute.
    pub times: Vec<usize>,
    pub values: usize,
    /// The row of names, and any rows between it and the values.
    pub header: Vec<Record>,
    pub first: Record,
    delimiter: u8,
}

impl Columns {
    pub fn find(records: Records, request: &Request) -> Result<Self, Fault> {
        let (header, first) = heading::find(records, request.column.or(request.time_columns.first().copied()))?;
        let mut columns = Self { times: Vec::new(), values: 0, header, first, delimiter: records.delimiter };
        columns.check_width(&columns.first)?;
        let values = request.column.map(|name| columns.named(name)).transpose()?;
        columns.times = match &request.time_columns[..] {
            [] => columns.usual_times(values)?,
            names => names.iter().map(|name| columns.named(name)).collect::<Result<_, _>>()?,
        };
        columns.values = values.map_or_else(|| columns.only_other(), Ok)?;
        match columns.times.contains(&columns.values) {
            true => Err(columns.fault("that column is taken for the times; name theirs with `time_column`".into())),
            false => Ok(columns),
        }
    }

    fn fault(&self, cause: String) -> Fault {
        at(self.header.first().unwrap_or(&self.first).line, cause)
    }

    fn names(&self) -> Vec<&str> {
        self.header.first().map_or(Vec::new(), |names| names.fields.iter().filter(|name| !name.is_empty()).collect())
    }

    fn named(&self, name: &str) -> Result<usize, Fault> {
        let cause = match self.header.first().map(|names| matching(names, name)).as_deref() {
            Some(&[column]) => return Ok(column),
            Some([_, ..]) => format!("more than one column is named `{name}`"),
            Some([]) if name.is_ascii() => {
                format!("there is no column `{name}`; {}", text::suggestion(name, &self.names()))
            }
            Some([]) => format!(
                "there is no column `{name}` among {}; if those look garbled, set `encoding`",
                text::list(&self.names())
            ),
            None => format!("there is no row of names to look for `{name}` in"),
        };
        Err(self.fault(cause))
    }

    /// Whether a column has one of these names, which are in lower case.
    pub fn is_called(&self, column: usize, names: &[&str]) -> bool {
        self.header.first().is_some_and(|header| names.contains(&&*folded(split_unit(header.field(column)).0)))
    }

    fn usual_times(&self, values: Option<usize>) -> Result<Vec<usize>, Fault> {
        let first = &self.first;
        let others: Vec<usize> = first.filled().filter(|&column| Some(column) != values).collect();
        let called = |names: &[&str]| others.iter().copied().find(|&column| self.is_called(column, names));
        let dated: Vec<usize> =
            others.iter().copied().filter(|&column| Written::read(first.field(column)).is_some()).collect();
        let parts: Vec<usize> = PART_NAMES.iter().map_while(|names| called(names)).collect();
        let is_unnamed = |column: usize| self.header.first().is_some_and(|names| names.field(column).is_empty());
        let leading = |names: &[&str]| others.first().copied().filter(|&column| self.is_called(column, names));
        // A first column without a name is the number of the row, as pandas and R write it.
        let may_be_times = |&column: &usize| {
            others.len() == 1
                || (values.is_none_or(|values| column < values) && (!is_unnamed(column) || first.filled().count() == 2))
        };
        let date = match dated[..] {
            [] if leading(&["time", "t"]).is_some_and(|column| is_number(first.field(column))) => {
                others.first().copied()
            }
            [] if parts.len() >= 3 => return Ok(parts),
            [] if !parts.is_empty() && called(&DAY_OF_YEAR_NAMES).is_some() => {
                return Ok([parts[0]].into_iter().chain(called(&DAY_OF_YEAR_NAMES)).collect());
            }
            [] => called(&DATE_NAMES)
                .or(leading(&SPAN_NAMES))
                .or(called(&["time", "zeit"]))
                .or(others.first().copied().filter(may_be_times)),
            [only] => Some(only),
            [leading, ..] => dated
                .iter()
                .copied()
                .find(|&column| self.is_called(column, &DATE_NAMES))
                .or((leading == others[0]).then_some(leading)),
        };
        let date = date.ok_or_else(|| {
            self.fault("it is not clear which column has the times; name it with `time_column`".into())
        })?;
        let clock = if self.header.is_empty() { Some(date + 1) } else { called(&TIME_NAMES) };
        let clock =
            clock.filter(|&column| !first.field(date).contains(':') && dates::clock(first.field(column)).is_some());
        if self.delimiter == b' ' && clock.is_none() && dates::clock(first.field(date + 1)).is_some() {
            return Err(self.fault("the times of day have no name of their own, so the names may not fit the columns; use commas, or list both in `time_column`".into()));
        }
        Ok([date].into_iter().chain(clock).collect())
    }

    fn only_other(&self) -> Result<usize, Fault> {
        let mut others: Vec<usize> = self
            .header
            .first()
            .into_iter()
            .chain([&self.first])
            .flat_map(Record::filled)
            .filter(|column| !self.times.contains(column))
            .collect();
        others.sort_unstable();
        others.dedup();
        match others[..] {
            [only] => Ok(only),
            [] => Ok(self.times[0] + 1),
            _ if self.header.is_empty() => Err(self.fault(format!(
                "it has {} columns; give it a row of names, and name one with `column`",
                self.first.fields.len()
            ))),
            _ => Err(self.fault(format!("it has the columns {}; name one with `column`", text::list(&self.names())))),
        }
    }

    /// What the header has in brackets after the name of a column, or else as a unit below it.
    pub fn unit(&self, column: usize) -> Option<String> {
        let (names, below) = self.header.split_first()?;
        let lower = || {
            below
                .iter()
                .map(|record| record.field(column).trim_matches(['(', ')', '[', ']']))
                .filter(|field| !["", "-"].contains(field))
        };
        let own_name = Some(names.field(column)).filter(|_| self.is_called(column, &SPAN_NAMES));
        split_unit(names.field(column))
            .1
            .or_else(|| lower().find(|field| is_unit(field)).or(own_name).or(lower().next()).map(String::from))
    }

    /// A decimal comma between commas makes a row longer, and a field that was left out would shift the others.
    pub fn check_width(&self, record: &Record) -> Result<(), Fault> {
        let model = self.header.first().unwrap_or(&self.first);
        let (length, usual) = (record.fields.len(), model.fields.len().max(self.first.fields.len()));
        let named = if self.header.is_empty() {
            usual
        } else {
            self.header.iter().flat_map(Record::filled).max().map_or(0, |last| last + 1)
        };
        let is_long = length > usual || record.filled().any(|column| column >= named);
        let is_short = (length..usual).any(|column| is_number(self.first.field(column)));
        let remedy = match self.delimiter {
            b' ' if length != model.fields.len() => {
                "; with spaces between the fields, none may be empty or hold a space, so use commas"
            }
            _ if is_long && length <= model.fields.len() => {
                return Err(at(record.line, "this row has a value in a column without a name"));
            }
            b',' if is_long => "; with decimal commas, put semicolons between the fields",
            _ if is_long || is_short => "",
            _ => return Ok(()),
        };
        Err(at(
            record.line,
            format!(
                "this row has {}, but line {} has {}{remedy}",
                text::count(length, "field"),
                model.line,
                model.fields.len()
            ),
        ))
    }
}
