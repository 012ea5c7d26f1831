//! A time series as a CSV file has it: a column of times and a column of values, in the units of the file.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use super::columns::SeriesColumns;
use super::{CsvRecords, DateFormat, DateSpelling, DecimalMark, FileFault, FileResult, MAX_ROWS, numbers, times};
use crate::base::text::excerpt;
use crate::case::calendar;

/// The numbers that archives commonly put in place of a missing value.
const USUAL_MISSING_CODES: [f64; 9] = [-999.0, -999.9, -9999.0, -9999.9, -99999.0, 99.99, 999.9, 9999.0, 9999.9];

#[derive(Serialize, Deserialize)]
pub(in crate::case) struct SeriesRow {
    pub line: usize,
    /// In seconds since the first date if the rows have dates, and otherwise as written.
    pub time: f64,
    /// As written. NaN if it is missing.
    pub value: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(in crate::case) struct CsvSeries {
    /// At least one row, by ascending time.
    pub rows: Vec<SeriesRow>,
    /// The date of the first row in the file, if the rows have dates.
    pub first_date: Option<DateTime>,
    /// The unit that the header gives for the times.
    pub time_unit: Option<String>,
    /// The unit that the header gives for the values.
    pub value_unit: Option<String>,
    pub warnings: Vec<FileFault>,
}

/// What a case says about a file. Whatever is absent is detected.
#[derive(Default)]
pub(in crate::case) struct CsvOptions<'a> {
    /// The name of the column of values.
    pub column: Option<&'a str>,
    pub time_columns: Vec<&'a str>,
    /// Whether the case gives a unit of time, which confirms that numbers are times and not dates.
    pub has_time_unit: bool,
    pub date_format: Option<DateFormat>,
    pub decimal_mark: Option<DecimalMark>,
    /// The numbers or words that stand for a missing value.
    pub missing_codes: Vec<String>,
}

impl CsvSeries {
    pub fn parse(text: &str, options: &CsvOptions) -> FileResult<Self> {
        let records = CsvRecords::new(text)?;
        let columns = SeriesColumns::find(records, options)?;
        let first_line = columns.first_row.line;
        let rows = || records.iter().skip_while(|record| record.as_ref().is_ok_and(|record| record.line < first_line));
        if let Some((index, _)) = text.lines().enumerate().filter(|(_, line)| !line.is_empty()).nth(MAX_ROWS) {
            return Err(FileFault::too_many_rows(index + 1));
        }
        let date_format = times::detect_date_format(rows().map_while(Result::ok), &columns, options)?;
        let mark = match options.decimal_mark {
            Some(mark) => mark,
            None => records.detect_decimal_mark(first_line, &[columns.times[0], columns.values])?,
        };

        let mut series = Self {
            time_unit: columns.unit(columns.times[0]),
            value_unit: columns.unit(columns.values),
            ..Self::default()
        };
        let mut first_utc_offset = None;
        // The first of some rows without a time. They are a footer, unless another row with a time follows.
        let mut footer = None;
        for record in rows() {
            let record = record?;
            // Files that were joined repeat their header.
            if columns.header.iter().any(|names| names.fields == record.fields) {
                continue;
            }
            let time_text = times::joined(&record, &columns.times);
            let time = match date_format {
                None => mark.parse(&time_text),
                // If the offset changes with the season, the first one holds.
                Some(format) => format.parse(&time_text, mark).map(|(date, utc_offset)| {
                    let first_date = *series.first_date.get_or_insert(date);
                    let clock_shift = utc_offset - *first_utc_offset.get_or_insert(utc_offset);
                    calendar::seconds_since(first_date, date) - f64::from(clock_shift)
                }),
            };
            let Some(time) = time else {
                let fault = FileFault::at(record.line, unreadable_time(&time_text, date_format));
                if series.rows.is_empty() || time_text.starts_with(|first: char| first.is_ascii_digit()) {
                    return Err(fault);
                }
                footer.get_or_insert(fault);
                continue;
            };
            if let Some(fault) = footer {
                return Err(fault);
            }
            columns.check_width(&record)?;
            let value = parse_value(record.field(columns.values), mark, &options.missing_codes)
                .map_err(|cause| FileFault::at(record.line, cause))?;
            series.rows.push(SeriesRow { line: record.line, time, value });
        }

        if let Some(FileFault { line, .. }) = footer {
            series
                .warnings
                .push(FileFault { line, cause: "the rows from here on have no time, and are left out".into() });
        }
        if options.missing_codes.is_empty() {
            series.warn_of_missing_code();
        }
        series.warn_of_century(&times::joined(&columns.first_row, &columns.times));
        series.sort()?;
        Ok(series)
    }

    fn warn_of_missing_code(&mut self) {
        if let Some(row) = self.rows.iter().find(|row| USUAL_MISSING_CODES.contains(&row.value)) {
            let cause = format!("if {0} stands for a missing value, set `missing = {0}`", row.value);
            self.warnings.push(FileFault::at(row.line, cause));
        }
    }

    /// `first_time` is the text of the time in the first row.
    fn warn_of_century(&mut self, first_time: &str) {
        if let Some(date) = self.first_date
            && DateSpelling::parse_any(first_time).is_some_and(DateSpelling::lacks_century)
        {
            let cause = format!("`{first_time}` has no century, and is read as {}", calendar::show(date));
            self.warnings.push(FileFault::at(self.rows[0].line, cause));
        }
    }

    /// Reverses rows of which the newest comes first. Any other disorder is a mistake.
    fn sort(&mut self) -> FileResult<()> {
        if self.rows.windows(2).all(|pair| pair[0].time > pair[1].time) {
            self.rows.reverse();
        }
        let Some([earlier, later]) = self.rows.windows(2).find(|pair| pair[0].time >= pair[1].time) else {
            return Ok(());
        };
        let repeats_date = earlier.time == later.time && self.first_date.is_some();
        let remedy = if !repeats_date {
            ""
        } else if self.rows.iter().take(2).all(|row| row.time == later.time) {
            "; if the time of day has a column of its own, list both in `time_column`, and keep the rows of one station and quantity"
        } else {
            "; if the clocks were put back there, give standard time or offsets such as +01:00"
        };
        let cause = format!("its time does not come after the time on line {}{remedy}", earlier.line);
        Err(FileFault::at(later.line, cause))
    }
}

/// Says why a text is no time.
fn unreadable_time(text: &str, date_format: Option<DateFormat>) -> String {
    let quoted = excerpt(text);
    if text.is_empty() {
        "the time is missing".into()
    } else if !text.contains(|character: char| character.is_ascii_digit()) {
        format!("`{quoted}` stands among the times; remove this row, and any second table below it")
    } else if date_format.is_none() {
        format!("`{quoted}` is neither a number nor a date such as 2020-03-28 14:30")
    } else {
        format!("`{quoted}` is no date of the kind that this file has; 2020-03-28 14:30 always serves")
    }
}

/// The number in a field, or NaN if the field stands for a missing value.
fn parse_value(field: &str, mark: DecimalMark, missing_codes: &[String]) -> Result<f64, String> {
    let number = mark.parse(field);
    let matches = |code: &String| code == field || (number.is_some() && DecimalMark::Point.parse(code) == number);
    if missing_codes.iter().any(matches) {
        return Ok(f64::NAN);
    }
    match number {
        Some(value) => Ok(value),
        None if numbers::is_blank(field) => Ok(f64::NAN),
        None if numbers::is_number(field) => {
            Err(format!("`{field}` does not have the `decimal` mark of this file, which is `{}`", mark.name()))
        }
        None => Err(format!("`{0}` is not a number; if it stands for none, set `missing = \"{0}\"`", excerpt(field))),
    }
}
