//! Reads CSV files as spreadsheets, loggers and scripts write them.
//!
//! [`CsvSeries::parse`] finds a column of times and a column of values. It detects the delimiter, the header, the decimal
//! mark and the format of dates. Whatever can be read in two ways is refused, with the key of the case that settles it.

mod columns;
mod dates;
mod file;
mod header;
mod names;
mod numbers;
mod records;
mod series;
#[cfg(test)]
mod tests;
mod times;

pub(super) use dates::{DateOrder, DateSpelling};
pub(super) use file::{FileFault, FileResult, MAX_ROWS, TextFile};
pub(super) use names::split_factor;
pub(super) use numbers::DecimalMark;
pub(super) use records::CsvRecords;
pub(super) use series::{CsvOptions, CsvSeries, SeriesRow};
pub(super) use times::DateFormat;
