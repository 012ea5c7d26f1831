//! A column of times and a column of numbers from a CSV file, as spreadsheets, loggers and scripts write it.

mod columns;
pub(super) mod dates;
mod heading;
mod names;
mod numbers;
mod records;
#[cfg(test)]
mod tests;
mod times;

pub(super) use names::split_factor;
pub(super) use numbers::Mark;
pub(super) use records::{Record, Records};
pub(super) use times::Dates;

use std::path::Path;

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use super::calendar;
use super::node::Table;
use crate::base::error::{Error, Result};
use crate::base::file;
use crate::base::file::MEGABYTE;
use crate::base::text::excerpt;
use columns::Columns;

const MOST_BYTES: u64 = 200 * MEGABYTE;
pub(super) const MOST_ROWS: usize = 5_000_000;
/// The numbers that archives put in place of a missing value.
const CODES: [f64; 9] = [-999.0, -999.9, -9999.0, -9999.9, -99999.0, 99.99, 999.9, 9999.0, 9999.9];

/// As written in the file.
#[derive(Serialize, Deserialize)]
pub(super) struct Row {
    pub line: usize,
    /// In seconds since the first date, if the rows have dates.
    pub time: f64,
    /// NaN if it is missing.
    pub value: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sheet {
    /// At least one, by ascending time.
    pub rows: Vec<Row>,
    pub first_date: Option<DateTime>,
    /// What the header gives as the units of the times and of the values.
    pub units: [Option<String>; 2],
    pub warnings: Vec<Fault>,
}

/// What the case says of a file.
#[derive(Default)]
pub(super) struct Request<'a> {
    pub column: Option<&'a str>,
    pub time_columns: Vec<&'a str>,
    pub has_time_unit: bool,
    pub dates: Option<Dates>,
    pub decimal: Option<Mark>,
    /// The codes for a missing value.
    pub missing: Vec<String>,
}

/// What is wrong with a file, and on which line.
pub(super) type Fault = (Option<usize>, String);

pub(super) fn at(line: usize, cause: impl Into<String>) -> Fault {
    (Some(line), cause.into())
}

/// A table of the case that names a `file` of text, and perhaps its `encoding` and `decimal` mark.
pub(super) struct Named<'a> {
    pub table: Table<'a>,
    pub path: std::path::PathBuf,
}

impl<'a> Named<'a> {
    pub fn new(table: Table<'a>, folder: &Path) -> Result<Self> {
        Ok(Self { path: table.require("file")?.file(folder)?, table })
    }

    pub fn fault(&self, (line, cause): Fault) -> Error {
        let line = line.map_or(String::new(), |line| format!(":{line}"));
        self.table.node.error(&format!("{}{line}: {cause}", self.path.display()))
    }

    pub fn text(&self) -> Result<String> {
        let code_page = self.table.get("encoding").map(|node| node.code_page()).transpose()?;
        let text = file::read(&self.path, MOST_BYTES).and_then(|bytes| file::decode(bytes, code_page));
        Ok(text.map_err(|cause| self.fault((None, format!("cannot read it: {cause}"))))?.content)
    }

    pub fn decimal(&self) -> Result<Option<Mark>> {
        self.table.get("decimal").map(|node| node.choice(&Mark::ALL, Mark::name)).transpose()
    }
}

impl Sheet {
    pub fn parse(text: &str, request: &Request) -> std::result::Result<Self, Fault> {
        let records = Records::new(text)?;
        let columns = Columns::find(records, request)?;
        let rows =
            || records.iter().skip_while(|record| record.as_ref().is_ok_and(|record| record.line < columns.first.line));
        if let Some(beyond) = text.lines().enumerate().filter(|(_, line)| !line.is_empty()).nth(MOST_ROWS) {
            return Err(at(beyond.0 + 1, format!("a file may have at most {MOST_ROWS} rows")));
        }
        let dates = times::settle(rows().map_while(std::result::Result::ok), &columns, request)?;
        let mark = request
            .decimal
            .map_or_else(|| records.mark(columns.first.line, &[columns.times[0], columns.values]), Ok)?;
        let mut sheet =
            Self { units: [columns.times[0], columns.values].map(|column| columns.unit(column)), ..Self::default() };
        let (mut zone, mut footer) = (None, None);
        for record in rows() {
            let record = record?;
            // Files that were joined repeat their header.
            if columns.header.iter().any(|names| names.fields == record.fields) {
                continue;
            }
            let written = times::joined(&record, &columns.times);
            let time = match dates {
                None => mark.read(&written),
                // If the offset changes with the season, the first one holds.
                Some(dates) => dates.read(&written, mark).map(|(date, offset)| {
                    calendar::seconds_since(*sheet.first_date.get_or_insert(date), date)
                        - f64::from(offset - *zone.get_or_insert(offset))
                }),
            };
            let Some(time) = time else {
                let fault = at(record.line, unreadable_time(&written, dates));
                if sheet.rows.is_empty() || written.starts_with(|first: char| first.is_ascii_digit()) {
                    return Err(fault);
                }
                footer.get_or_insert(fault);
                continue;
            };
            footer.take().map_or_else(|| columns.check_width(&record), Err)?;
            let value = value(record.field(columns.values), mark, request).map_err(|cause| at(record.line, cause))?;
            sheet.rows.push(Row { line: record.line, time, value });
        }
        sheet
            .warnings
            .extend(footer.map(|(line, _)| (line, "the rows from here on have no time, and are left out".into())));
        sheet.review(&times::joined(&columns.first, &columns.times), request);
        sheet.sort().map(|()| sheet)
    }

    fn review(&mut self, first_time: &str, request: &Request) {
        if let Some(row) = self.rows.iter().find(|row| request.missing.is_empty() && CODES.contains(&row.value)) {
            self.warnings
                .push(at(row.line, format!("if {0} stands for a missing value, set `missing = {0}`", row.value)));
        }
        if let Some(date) =
            self.first_date.filter(|_| times::spelt(first_time).is_some_and(dates::Written::lacks_century))
        {
            self.warnings.push(at(
                self.rows[0].line,
                format!("`{first_time}` has no century, and is read as {}", calendar::show(date)),
            ));
        }
    }

    /// The newest row may come first, but any other disorder is a mistake.
    fn sort(&mut self) -> std::result::Result<(), Fault> {
        if self.rows.windows(2).all(|pair| pair[0].time > pair[1].time) {
            self.rows.reverse();
        }
        let Some([earlier, later]) = self.rows.windows(2).find(|pair| pair[0].time >= pair[1].time) else {
            return Ok(());
        };
        let remedy = match earlier.time == later.time && self.first_date.is_some() {
            true if self.rows[..self.rows.len().min(2)].iter().all(|row| row.time == later.time) => {
                "; if the time of day has a column of its own, list both in `time_column`, and keep the rows of one station and quantity"
            }
            true => "; if the clocks were put back there, give standard time or offsets such as +01:00",
            false => "",
        };
        Err(at(later.line, format!("its time does not come after the time on line {}{remedy}", earlier.line)))
    }
}

fn unreadable_time(written: &str, dates: Option<Dates>) -> String {
    match dates {
        _ if written.is_empty() => "the time is missing".into(),
        _ if !written.contains(|character: char| character.is_ascii_digit()) => {
            format!("`{}` stands among the times; remove this row, and any second table below it", excerpt(written))
        }
        None => format!("`{}` is neither a number nor a date such as 2020-03-28 14:30", excerpt(written)),
        Some(_) => {
            format!("`{}` is no date of the kind that this file has; 2020-03-28 14:30 always serves", excerpt(written))
        }
    }
}

fn value(field: &str, mark: Mark, request: &Request) -> std::result::Result<f64, String> {
    let number = mark.read(field);
    match number {
        _ if request
            .missing
            .iter()
            .any(|code| code == field || (number.is_some() && Mark::Point.read(code) == number)) =>
        {
            Ok(f64::NAN)
        }
        Some(value) => Ok(value),
        None if numbers::is_blank(field) => Ok(f64::NAN),
        None if numbers::is_number(field) => {
            Err(format!("`{field}` does not have the `decimal` mark of this file, which is `{}`", mark.name()))
        }
        None => Err(format!("`{0}` is not a number; if it stands for none, set `missing = \"{0}\"`", excerpt(field))),
    }
}
