//! CSV files that grow with the run: appending to them, resuming them, and reading them back.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

/// A CSV file that is open for appending.
pub(crate) struct CsvTable {
    path: PathBuf,
    file: File,
    /// The end of the last complete row.
    pub position: TablePosition,
}

/// A position in a table: the number of bytes before it, and their CRC-32. A resumed run goes on from there.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TablePosition {
    bytes: u64,
    checksum: u32,
}

impl TablePosition {
    fn advance(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        self.checksum = hasher.finalize();
        self.bytes += bytes.len() as u64;
    }

    /// The position after the first `length` bytes of a file, or at its end if the file is shorter.
    fn in_file(path: &Path, length: u64) -> std::io::Result<Self> {
        let mut reader = BufReader::new(File::open(path)?.take(length));
        let mut mark = Self::default();
        loop {
            let bytes = reader.fill_buf()?;
            if bytes.is_empty() {
                return Ok(mark);
            }
            mark.advance(bytes);
            let consumed = bytes.len();
            reader.consume(consumed);
        }
    }

    /// Fails unless a file still begins with the bytes that it had up to this position.
    pub fn check(self, path: &Path) -> Result<()> {
        let found = Self::in_file(path, self.bytes).map_err(|cause| Error::reading(path, cause))?;
        if found == self { Ok(()) } else { Err(Error::reading(path, "it has been changed or cut short")) }
    }
}

impl CsvTable {
    /// Truncates the file at this position. A file that is then empty gets the header.
    pub fn open(path: PathBuf, position: TablePosition, header: &[impl AsRef<str>]) -> Result<Self> {
        let file =
            File::options().create(true).append(true).open(&path).map_err(|cause| Error::writing(&path, cause))?;
        file.set_len(position.bytes).map_err(|cause| Error::writing(&path, cause))?;
        let mut table = Self { path, file, position };
        if position.bytes == 0 {
            let names: Vec<&str> = header.iter().map(AsRef::as_ref).collect();
            table.append([names])?;
        }
        Ok(table)
    }

    /// Appends rows, and hands them to the system at once so that they outlive a killed run.
    pub fn append(&mut self, rows: impl IntoIterator<Item = impl Serialize>) -> Result<()> {
        let bytes = to_csv(rows);
        if let Err(cause) = self.file.write_all(&bytes) {
            // Half a row could be read as a whole one with a wrong number.
            let _ = self.file.set_len(self.position.bytes);
            return Err(Error::writing(&self.path, cause));
        }
        self.position.advance(&bytes);
        Ok(())
    }
}

/// Formats rows as CSV, without a header.
pub(crate) fn to_csv(rows: impl IntoIterator<Item = impl Serialize>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().has_headers(false).buffer_capacity(256).from_writer(Vec::new());
    for row in rows {
        writer.serialize(row).expect("rows are flat, and equally long");
    }
    writer.into_inner().expect("memory takes any bytes")
}

/// Escapes a user's text with a leading apostrophe if a spreadsheet would take it for a formula.
pub(crate) fn escape_formula(text: &str) -> Cow<'_, str> {
    if looks_like_formula(text) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`escape_formula`].
fn unescape_formula(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(text)
}

fn looks_like_formula(text: &str) -> bool {
    let starts_like_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    starts_like_formula && !text.parse().is_ok_and(f64::is_finite)
}

/// A table that a run has written, or is still writing.
pub(crate) struct StoredTable {
    pub header: Vec<String>,
    rows: Vec<csv::StringRecord>,
}

/// The values of one column in the rows that belong to one probe, well or field.
pub(crate) struct NamedSeries {
    pub name: String,
    /// Pairs of time and value.
    pub points: Vec<(f64, f64)>,
}

impl StoredTable {
    /// A file that does not exist gives an empty table. A last row that lacks its line end is left out.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = match std::fs::read(path) {
            Ok(bytes) => bytes,
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            Err(cause) => return Err(Error::reading(path, cause)),
        };
        let last_line_end = bytes.iter().rposition(|&byte| byte == b'\n').unwrap_or(0);
        let mut reader = csv::Reader::from_reader(&bytes[..last_line_end]);
        let header = reader.headers().map_err(|cause| Error::reading(path, cause))?.iter().map(String::from).collect();
        let rows = reader.records().collect::<csv::Result<_>>().map_err(|cause| Error::reading(path, cause))?;
        Ok(Self { header, rows })
    }

    /// The entry of each row in a column. All are empty if there is no such column.
    pub fn texts(&self, column: &str) -> impl Iterator<Item = &str> {
        let index = self.header.iter().position(|name| name == column);
        self.rows.iter().map(move |row| index.map_or("", |index| unescape_formula(&row[index])))
    }

    /// The number of each row in a column, or NaN where the row has none.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.texts(column).map(|text| text.parse().unwrap_or(f64::NAN)).collect()
    }

    /// Splits a column into one time series per name, in the order of first appearance. `row_names` has one name per row.
    pub fn series<'a>(&self, row_names: impl Iterator<Item = &'a str>, column: &str) -> Vec<NamedSeries> {
        let points = self.numbers("time").into_iter().zip(self.numbers(column));
        let mut index_of_name = HashMap::new();
        let mut series = Vec::new();
        for (name, point) in row_names.zip(points) {
            let index = *index_of_name.entry(name).or_insert(series.len());
            if index == series.len() {
                series.push(NamedSeries { name: name.into(), points: Vec::new() });
            }
            series[index].points.push(point);
        }
        series
    }
}
