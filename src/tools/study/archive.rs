//! `study.h5`: all that a study has found, in one file.

use std::path::{Path, PathBuf};

use hdf5::types::VarLenUnicode;

use super::row::Row;
use super::table::{Entry, Table};
use crate::base::error::{Error, Result};
use crate::io::{FolderLock, check_stamp, open_to_read, set_text, stamp};

/// The version of its layout. Older ones must stay readable.
const FORMAT: u32 = 1;

pub(crate) fn archive_path(study: &Path) -> PathBuf {
    study.join("study.h5")
}

pub(super) fn write(claim: &FolderLock, table: &Table) -> Result<()> {
    claim.replace_alone(&archive_path(&claim.folder.0), |file| {
        stamp(file, FORMAT)?;
        set_text(file, "title", &table.title.replace('\0', " "))?;
        let (json, columns) =
            (serde_json::to_vec(table).map_err(|cause| cause.to_string())?, file.create_group("table")?);
        file.new_dataset_builder().with_data(&json).create("json")?;
        for (name, entries) in table.columns(true) {
            let (builder, name) = (columns.new_dataset_builder(), name.replace(['/', '\0'], "_"));
            // Two probes may have names that differ only in those characters. The CSV file has both.
            if columns.link_exists(&name) {
                continue;
            }
            match entries.iter().map(number).collect::<Option<Vec<f64>>>() {
                Some(numbers) => builder.with_data(&numbers).create(&*name)?,
                None => builder.with_data(&entries.iter().map(text).collect::<Vec<_>>()).create(&*name)?,
            };
        }
        for (index, row) in table.rows.iter().enumerate().filter(|_| table.kind.scales()) {
            let run = file.create_group(&format!("run-{index}"))?;
            row.by_rank
                .iter()
                .try_for_each(|(name, values)| run.new_dataset_builder().with_data(values).create(&**name).map(drop))?;
        }
        Ok(())
    })
}

fn number(entry: &Entry) -> Option<f64> {
    match entry {
        Entry::Text(text) => text.parse().ok(),
        Entry::Count(count) => Some(*count as f64),
        Entry::Number(number) => Some(*number),
    }
}

fn text(entry: &Entry) -> VarLenUnicode {
    if let Entry::Text(text) = entry { text.parse().unwrap_or_default() } else { VarLenUnicode::new() }
}

pub(crate) fn read_archive(study: &Path) -> Result<Table> {
    let (path, file) = (archive_path(study), open_to_read(&archive_path(study))?);
    let json = check_stamp(&file, FORMAT).and_then(|()| file.dataset("json")?.read_raw::<u8>());
    serde_json::from_slice(&json.map_err(|cause| Error::reading(&path, cause))?)
        .map_err(|cause| Error::reading(&path, cause))
}

/// Those in a folder, whose runs must be those of this table.
pub(super) fn rows_of(study: &Path, table: &Table) -> Result<Vec<Row>> {
    let stored = read_archive(study)?;
    match (stored.kind, &stored.axes, &stored.plan, &stored.case) == (table.kind, &table.axes, &table.plan, &table.case)
    {
        true => Ok(stored.rows),
        false => Err(Error::input(format!(
            "{} holds other runs; give --gather the arguments that started them",
            study.display()
        ))),
    }
}
