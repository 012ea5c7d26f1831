//! CSV files that grow with the run.

use std::fs::File;
use std::path::PathBuf;

use crate::error::{Error, Result};

pub(crate) struct CsvTable {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl CsvTable {
    pub fn create(path: PathBuf, header: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Self> {
        let mut writer = csv::WriterBuilder::new()
            .has_headers(false)
            .from_path(&path)
            .map_err(|cause| Error::writing(&path, cause))?;
        writer.write_record(header).map_err(|cause| Error::writing(&path, cause))?;
        Ok(Self { path, writer })
    }

    /// Appends rows, and hands them to the system at once so that they outlive a killed run.
    pub fn append(&mut self, rows: impl IntoIterator<Item = impl serde::Serialize>) -> Result<()> {
        let written = rows.into_iter().try_for_each(|row| self.writer.serialize(row));
        written.and_then(|()| Ok(self.writer.flush()?)).map_err(|cause| Error::writing(&self.path, cause))
    }
}
