//! A text file that a case names, and what can be wrong with it.

use std::path::PathBuf;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::DecimalMark;
use crate::base::error::{Error, Result};
use crate::base::file::{self, MEGABYTE};
use crate::case::typed::error_at;

const MAX_BYTES: u64 = 200 * MEGABYTE;
pub(in crate::case) const MAX_ROWS: usize = 5_000_000;

pub(in crate::case) struct TextFile {
    /// Where the case names the file, for messages.
    pub place: String,
    pub path: PathBuf,
    /// Detected, if absent.
    pub code_page: Option<&'static Encoding>,
    /// Detected, if absent.
    pub decimal_mark: Option<DecimalMark>,
}

impl TextFile {
    pub fn read(&self) -> Result<String> {
        match file::read(&self.path, MAX_BYTES).and_then(|bytes| file::decode(bytes, self.code_page)) {
            Ok(text) => Ok(text.content),
            Err(cause) => Err(self.error(FileFault::new(format!("cannot read it: {cause}")))),
        }
    }

    /// An error that names the place in the case, the file and the line.
    pub fn error(&self, fault: FileFault) -> Error {
        let line = fault.line.map_or(String::new(), |line| format!(":{line}"));
        error_at(&self.place, &format!("{}{line}: {}", self.path.display(), fault.cause))
    }
}

/// What is wrong or doubtful in a file.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::case) struct FileFault {
    /// Counts from 1. Absent for a fault of the file as a whole.
    pub(super) line: Option<usize>,
    pub(super) cause: String,
}

pub(in crate::case) type FileResult<T> = std::result::Result<T, FileFault>;

impl FileFault {
    /// A fault of the file as a whole.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    pub fn too_many_rows(line: usize) -> Self {
        Self::at(line, format!("a file may have at most {MAX_ROWS} rows"))
    }
}
