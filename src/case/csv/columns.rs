//! Finds the columns of a file that have the times and the values.

use super::names::{is_unit, matching_columns, normalized, split_unit};
use super::numbers::is_number;
use super::records::CsvRecord;
use super::{CsvOptions, CsvRecords, DateSpelling, FileFault, FileResult, dates, header};
use crate::base::text;

pub(super) const DATE_NAMES: [&str; 8] =
    ["date", "datum", "fecha", "datetime", "timestamp", "yyyymmdd", "messdatum", "datetimeutc"];
const TIME_OF_DAY_NAMES: [&str; 8] = ["time", "t", "hour", "zeit", "uhrzeit", "heure", "hora", "clock"];
/// The names of columns that are called after the unit in which they count time.
const TIME_UNIT_NAMES: [&str; 6] = ["seconds", "minutes", "hour", "hours", "day", "days"];
const DAY_OF_YEAR_NAMES: [&str; 4] = ["doy", "dayofyear", "yday", "jday"];
/// The names of the columns that together make a date, from the year down to the minute.
const DATE_PART_NAMES: [&[&str]; 5] =
    [&["year", "yr", "yyyy"], &["month", "mo", "mon", "mm"], &["day", "dy", "dd"], &["hour", "hr", "hh"], &["minute"]];

pub(super) struct SeriesColumns {
    /// One column of times or dates; or a date and a time of day; or a year and its day; or year, month, day and perhaps
    /// hour and minute.
    pub times: Vec<usize>,
    pub values: usize,
    /// The row of names, and any rows between it and the values. Empty if the file has no names.
    pub header: Vec<CsvRecord>,
    /// The first row of values.
    pub first_row: CsvRecord,
    delimiter: u8,
}

impl SeriesColumns {
    pub fn find(records: CsvRecords, options: &CsvOptions) -> FileResult<Self> {
        let (header, first_row) = header::find(records, options.column.or(options.time_columns.first().copied()))?;
        let mut columns = Self { times: Vec::new(), values: 0, header, first_row, delimiter: records.delimiter };
        columns.check_width(&columns.first_row)?;
        let named_values = options.column.map(|name| columns.named(name)).transpose()?;
        columns.times = match &options.time_columns[..] {
            [] => columns.detect_times(named_values)?,
            names => names.iter().map(|name| columns.named(name)).collect::<FileResult<_>>()?,
        };
        columns.values = match named_values {
            Some(column) => column,
            None => columns.only_column_besides_times()?,
        };
        if columns.times.contains(&columns.values) {
            return Err(columns.fault("that column is taken for the times; name theirs with `time_column`"));
        }
        Ok(columns)
    }

    /// The row of names, or without one the first row of values.
    fn top_row(&self) -> &CsvRecord {
        self.header.first().unwrap_or(&self.first_row)
    }

    fn fault(&self, cause: impl Into<String>) -> FileFault {
        FileFault::at(self.top_row().line, cause)
    }

    fn names(&self) -> Vec<&str> {
        self.header.first().map_or(Vec::new(), |names| names.fields.iter().filter(|name| !name.is_empty()).collect())
    }

    fn named(&self, name: &str) -> FileResult<usize> {
        let Some(names) = self.header.first() else {
            return Err(self.fault(format!("there is no row of names to look for `{name}` in")));
        };
        let cause = match matching_columns(names, name)[..] {
            [column] => return Ok(column),
            [_, ..] => format!("more than one column is named `{name}`"),
            [] if name.is_ascii() => format!("there is no column `{name}`; {}", text::suggestion(name, &self.names())),
            [] => format!(
                "there is no column `{name}` among {}; if those look garbled, set `encoding`",
                text::list(&self.names())
            ),
        };
        Err(self.fault(cause))
    }

    /// Whether a column has one of these names, which are in lower case.
    pub fn is_called(&self, column: usize, names: &[&str]) -> bool {
        let Some(header) = self.header.first() else { return false };
        let (name, _unit) = split_unit(header.field(column));
        names.contains(&&*normalized(name))
    }

    fn first_called(&self, columns: &[usize], names: &[&str]) -> Option<usize> {
        columns.iter().copied().find(|&column| self.is_called(column, names))
    }

    /// Detects the columns of the time. `values` is the column of values, if the case names it.
    fn detect_times(&self, values: Option<usize>) -> FileResult<Vec<usize>> {
        let row = &self.first_row;
        let candidates: Vec<usize> = row.filled_columns().filter(|&column| Some(column) != values).collect();
        let with_dates: Vec<usize> =
            candidates.iter().copied().filter(|&column| DateSpelling::parse(row.field(column)).is_some()).collect();
        let leading = candidates.first().copied();
        let leads_with_time =
            leading.is_some_and(|column| self.is_called(column, &["time", "t"]) && is_number(row.field(column)));
        let main_column = match with_dates[..] {
            [] if leads_with_time => leading,
            [] => match self.date_parts(&candidates) {
                Some(parts) => return Ok(parts),
                None => self.numeric_time_column(&candidates, values),
            },
            [only] => Some(only),
            [first, ..] => self.first_called(&with_dates, &DATE_NAMES).or(leading.filter(|&leading| leading == first)),
        };
        let main_column = main_column
            .ok_or_else(|| self.fault("it is not clear which column has the times; name it with `time_column`"))?;
        let time_of_day = self.time_of_day_column(&candidates, main_column)?;
        Ok([main_column].into_iter().chain(time_of_day).collect())
    }

    /// The columns of a date that is spread over several: year, month, day and so on, or a year and its day.
    fn date_parts(&self, candidates: &[usize]) -> Option<Vec<usize>> {
        let parts: Vec<usize> =
            DATE_PART_NAMES.iter().map_while(|names| self.first_called(candidates, names)).collect();
        if parts.len() >= 3 {
            return Some(parts);
        }
        let year = *parts.first()?;
        Some(vec![year, self.first_called(candidates, &DAY_OF_YEAR_NAMES)?])
    }

    /// Where no field is spelt as a date: the column whose name or position marks it as the time.
    fn numeric_time_column(&self, candidates: &[usize], values: Option<usize>) -> Option<usize> {
        let leading = *candidates.first()?;
        // A first column without a name is the number of the row, as pandas and R write it.
        let is_row_number = self.header.first().is_some_and(|names| names.field(leading).is_empty())
            && self.first_row.filled_columns().count() != 2;
        let precedes_values = values.is_none_or(|values| leading < values);
        let may_be_time = candidates.len() == 1 || (precedes_values && !is_row_number);
        self.first_called(candidates, &DATE_NAMES)
            .or(self.is_called(leading, &TIME_UNIT_NAMES).then_some(leading))
            .or(self.first_called(candidates, &["time", "zeit"]))
            .or(may_be_time.then_some(leading))
    }

    /// The column with the time of day that goes with the column `date`, if there is one.
    fn time_of_day_column(&self, candidates: &[usize], date: usize) -> FileResult<Option<usize>> {
        let has_time_of_day = |column: usize| dates::parse_time_of_day(self.first_row.field(column)).is_some();
        let candidate =
            if self.header.is_empty() { Some(date + 1) } else { self.first_called(candidates, &TIME_OF_DAY_NAMES) };
        let date_has_own = self.first_row.field(date).contains(':');
        let column = candidate.filter(|&column| !date_has_own && has_time_of_day(column));
        if self.delimiter == b' ' && column.is_none() && has_time_of_day(date + 1) {
            return Err(self.fault("the times of day have no name of their own, so the names may not fit the columns; use commas, or list both in `time_column`"));
        }
        Ok(column)
    }

    fn only_column_besides_times(&self) -> FileResult<usize> {
        let filled = self.top_row().filled_columns().chain(self.first_row.filled_columns());
        let mut others: Vec<usize> = filled.filter(|column| !self.times.contains(column)).collect();
        others.sort_unstable();
        others.dedup();
        match others[..] {
            [only] => Ok(only),
            [] => Ok(self.times[0] + 1),
            _ if self.header.is_empty() => Err(self.fault(format!(
                "it has {} columns; give it a row of names, and name one with `column`",
                self.first_row.fields.len()
            ))),
            _ => Err(self.fault(format!("it has the columns {}; name one with `column`", text::list(&self.names())))),
        }
    }

    /// The unit of a column: what the header has after its name, or else below its name.
    pub fn unit(&self, column: usize) -> Option<String> {
        let (names, lower_rows) = self.header.split_first()?;
        let name = names.field(column);
        if let (_, Some(unit)) = split_unit(name) {
            return Some(unit);
        }
        let fields_below = lower_rows.iter().map(|row| row.field(column).trim_matches(['(', ')', '[', ']']));
        let mut fields_below = fields_below.filter(|field| !["", "-"].contains(field));
        let known_unit = fields_below.clone().find(|field| is_unit(field));
        let name_as_unit = self.is_called(column, &TIME_UNIT_NAMES).then_some(name);
        known_unit.or(name_as_unit).or(fields_below.next()).map(String::from)
    }

    /// Checks the number of fields in a row. A decimal comma between commas makes a row longer, and a field that was left
    /// out would shift the others.
    pub fn check_width(&self, record: &CsvRecord) -> FileResult<()> {
        let top_row = self.top_row();
        let width = record.fields.len();
        let top_width = top_row.fields.len();
        let usual_width = top_width.max(self.first_row.fields.len());
        let named_width = if self.header.is_empty() {
            usual_width
        } else {
            self.header.iter().flat_map(CsvRecord::filled_columns).max().map_or(0, |last| last + 1)
        };
        let is_long = width > usual_width || record.filled_columns().any(|column| column >= named_width);
        let is_short = (width..usual_width).any(|column| is_number(self.first_row.field(column)));
        let remedy = if self.delimiter == b' ' && width != top_width {
            "; with spaces between the fields, none may be empty or hold a space, so use commas"
        } else if is_long && width <= top_width {
            return Err(FileFault::at(record.line, "this row has a value in a column without a name"));
        } else if is_long && self.delimiter == b',' {
            "; with decimal commas, put semicolons between the fields"
        } else if is_long || is_short {
            ""
        } else {
            return Ok(());
        };
        let fields = text::count(width, "field");
        Err(FileFault::at(
            record.line,
            format!("this row has {fields}, but line {} has {top_width}{remedy}", top_row.line),
        ))
    }
}
