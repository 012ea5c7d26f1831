//! CSV files that grow with the run.

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

pub(crate) struct CsvTable {
    path: PathBuf,
    file: File,
    pub mark: Mark,
}

/// How far a table has come.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mark {
    bytes: u64,
    checksum: u32,
}

impl Mark {
    fn add(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { bytes: self.bytes + bytes.len() as u64, checksum: hasher.finalize() };
    }

    /// Insists that a file still begins with what it had at this mark.
    pub fn check(self, path: &Path) -> Result<()> {
        let read = || -> std::io::Result<Self> {
            let (mut reader, mut found) = (BufReader::new(File::open(path)?.take(self.bytes)), Self::default());
            while let bytes @ [_, ..] = reader.fill_buf()? {
                let length = bytes.len();
                found.add(bytes);
                reader.consume(length);
            }
            Ok(found)
        };
        match read().map_err(|cause| Error::reading(path, cause))? == self {
            true => Ok(()),
            false => Err(Error::reading(path, "it has been changed or cut short")),
        }
    }
}

impl CsvTable {
    /// Drops what the file has beyond the mark. If that leaves nothing, it gets the header.
    pub fn open(path: PathBuf, mark: Mark, header: &[impl AsRef<str>]) -> Result<Self> {
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .and_then(|file| file.set_len(mark.bytes).map(|()| file));
        let mut table = Self { file: file.map_err(|cause| Error::writing(&path, cause))?, path, mark };
        table.append((mark.bytes == 0).then(|| header.iter().map(AsRef::as_ref).collect::<Vec<_>>()))?;
        Ok(table)
    }

    /// Appends rows, and hands them to the system at once so that they outlive a killed run.
    pub fn append(&mut self, rows: impl IntoIterator<Item = impl Serialize>) -> Result<()> {
        let bytes = to_csv(rows);
        if let Err(cause) = self.file.write_all(&bytes) {
            // Half a row could be read as a whole one with a wrong number.
            let _ = self.file.set_len(self.mark.bytes);
            return Err(Error::writing(&self.path, cause));
        }
        self.mark.add(&bytes);
        Ok(())
    }
}

pub(crate) fn to_csv(rows: impl IntoIterator<Item = impl Serialize>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().has_headers(false).buffer_capacity(256).from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.serialize(row).expect("rows are flat, and equally long"));
    writer.into_inner().expect("memory takes any bytes")
}

/// Users' text, with an apostrophe before it if a spreadsheet would take it for a formula.
pub(crate) fn inert(text: &str) -> Cow<'_, str> {
    match is_like_formula(text) {
        true => format!("'{text}").into(),
        false => text.into(),
    }
}

/// Undoes [`inert`].
fn as_given(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_like_formula(rest)).unwrap_or(text)
}

fn is_like_formula(text: &str) -> bool {
    (text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']))
        && !text.parse().is_ok_and(f64::is_finite)
}

/// A table that a run has written, or is still writing.
pub(crate) struct StoredTable {
    pub header: Vec<String>,
    rows: Vec<csv::StringRecord>,
}

impl StoredTable {
    /// One that does not exist is empty. A last row that lacks its end is left out.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = match std::fs::read(path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            bytes => bytes.map_err(|cause| Error::reading(path, cause))?,
        };
        let end = bytes.iter().rposition(|&byte| byte == b'\n').unwrap_or(0);
        let mut reader = csv::Reader::from_reader(&bytes[..end]);
        let header = reader.headers().map_err(|cause| Error::reading(path, cause))?.iter().map(String::from).collect();
        Ok(Self {
            header,
            rows: reader.records().collect::<csv::Result<_>>().map_err(|cause| Error::reading(path, cause))?,
        })
    }

    pub fn texts(&self, column: &str) -> impl Iterator<Item = &str> {
        let index = self.header.iter().position(|name| name == column);
        self.rows.iter().map(move |row| index.map_or("", |index| as_given(&row[index])))
    }

    /// NaN where there is none.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.texts(column).map(|text| text.parse().unwrap_or(f64::NAN)).collect()
    }

    /// For each of the `names` that the rows have, in the order of first appearance: a column over time.
    pub fn series<'a>(&self, names: impl Iterator<Item = &'a str>, column: &str) -> Vec<(String, Vec<(f64, f64)>)> {
        let (mut places, mut series) = (std::collections::HashMap::new(), Vec::new());
        for (name, point) in names.zip(self.numbers("time").into_iter().zip(self.numbers(column))) {
            let place = *places.entry(name).or_insert_with(|| {
                series.push((name.to_string(), Vec::new()));
                series.len() - 1
            });
            series[place].1.push(point);
        }
        series
    }
}
