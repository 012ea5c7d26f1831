//! `study.h5`: all that a study has found, in one file.
//!
//! The dataset `json` holds the whole table, and is what vadose reads back. For other programs, the group `table` has a
//! dataset for each column, and in a scaling study the group `run-N` has the figures of each rank of run N.

use std::path::{Path, PathBuf};

use hdf5::types::VarLenUnicode;

use super::row::StudyRow;
use super::table::{StudyTable, TableEntry};
use crate::base::error::{Error, Result};
use crate::io::{FolderLock, check_version_stamp, open_to_read, set_text_attribute, stamp};

/// The version of the layout of the archive. Files of older versions must stay readable.
const FORMAT: u32 = 1;

pub(crate) fn archive_path(study: &Path) -> PathBuf {
    study.join("study.h5")
}

pub(super) fn write(lock: &FolderLock, table: &StudyTable) -> Result<()> {
    lock.replace_alone(&archive_path(&lock.folder.0), |file| {
        stamp(file, FORMAT)?;
        set_text_attribute(file, "title", &table.title.replace('\0', " "))?;
        let json = serde_json::to_vec(table).map_err(|cause| cause.to_string())?;
        let columns = file.create_group("table")?;
        file.new_dataset_builder().with_data(&json).create("json")?;
        write_columns(&columns, table)?;
        if table.kind.is_scaling() {
            for (index, row) in table.rows.iter().enumerate() {
                let run = file.create_group(&format!("run-{index}"))?;
                for (name, values) in &row.by_rank {
                    run.new_dataset_builder().with_data(values).create(name.as_str())?;
                }
            }
        }
        Ok(())
    })
}

/// Writes each column as numbers if all its entries are numbers, and otherwise as texts.
fn write_columns(group: &hdf5::Group, table: &StudyTable) -> hdf5::Result<()> {
    for column in table.columns() {
        let name = column.name.replace(['/', '\0'], "_");
        // Two probes may have names that differ only in those characters. The CSV file has both.
        if group.link_exists(&name) {
            continue;
        }
        let numbers: Option<Vec<f64>> = column.entries.iter().map(as_number).collect();
        if let Some(numbers) = numbers {
            group.new_dataset_builder().with_data(&numbers).create(name.as_str())?;
        } else {
            let texts: Vec<VarLenUnicode> = column.entries.iter().map(as_text).collect();
            group.new_dataset_builder().with_data(&texts).create(name.as_str())?;
        }
    }
    Ok(())
}

fn as_number(entry: &TableEntry) -> Option<f64> {
    match entry {
        TableEntry::Text(text) => text.parse().ok(),
        TableEntry::Count(count) => Some(*count as f64),
        TableEntry::Number(number) => Some(*number),
    }
}

fn as_text(entry: &TableEntry) -> VarLenUnicode {
    if let TableEntry::Text(text) = entry { text.parse().unwrap_or_default() } else { VarLenUnicode::new() }
}

pub(crate) fn read_archive(study: &Path) -> Result<StudyTable> {
    let path = archive_path(study);
    let file = open_to_read(&path)?;
    let json = check_version_stamp(&file, FORMAT).and_then(|()| file.dataset("json")?.read_raw::<u8>());
    let json = json.map_err(|cause| Error::reading(&path, cause))?;
    serde_json::from_slice(&json).map_err(|cause| Error::reading(&path, cause))
}

/// Reads the rows in the archive of a study, which must have been planned with the same runs as `table`.
pub(super) fn read_matching_rows(study: &Path, table: &StudyTable) -> Result<Vec<StudyRow>> {
    let stored = read_archive(study)?;
    let is_same_study = stored.kind == table.kind
        && stored.axes == table.axes
        && stored.plan == table.plan
        && stored.case == table.case;
    if !is_same_study {
        return Err(Error::input(format!(
            "{} holds other runs; give --gather the arguments that started them",
            study.display()
        )));
    }
    Ok(stored.rows)
}
