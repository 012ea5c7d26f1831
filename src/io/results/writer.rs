//! Writes the fields into a results file, one output time after the other, and the tables at the end of the run.

use std::path::Path;

use hdf5::Dataset;

use super::layout::{ResultsContents, lay_out};
use super::{STEPS_GROUP, TIMES_DATASET};
use crate::base::error::{Error, Result};
use crate::io::FolderLock;
use crate::io::shared_file::SharedFile;
use crate::parallel::World;

/// An upper bound on the HDF5 metadata of the tables that are added at the end [bytes].
const TABLE_OVERHEAD: usize = 1 << 20;

/// The name and the values of a column of a table. Every rank has all the values.
pub(crate) type Column = (&'static str, Vec<f64>);

/// The results file of a run in progress, open on all ranks.
pub(crate) struct ResultsFile {
    shared: SharedFile,
    fields: Vec<FieldDataset>,
    /// The number of output times in the file so far.
    steps_written: usize,
}

/// The values of one field at all output times, one time after the other.
struct FieldDataset {
    dataset: Dataset,
    /// The number of cells or of points.
    rows_per_step: usize,
}

impl ResultsFile {
    /// Lays out a new file in place of any earlier one, and opens it for writing.
    pub fn create(lock: &FolderLock, contents: ResultsContents) -> Result<Self> {
        let ResultsContents { fields, steps, earlier_times, .. } = contents;
        let path = lock.folder.results();
        // The new file replaces the only copy of the earlier fields, so it must survive a loss of power.
        let durable = !earlier_times.is_empty();
        lock.replace(&path, durable, |shared| lay_out(shared, contents))?;
        lock.hold_reserve()?;

        let shared = SharedFile::open(&path, &lock.world)?;
        let mut datasets = Vec::with_capacity(fields.len());
        for field in fields {
            let dataset = shared.agree(shared.file.dataset(&field.path()))?;
            let rows_per_step = dataset.shape()[0] / steps;
            datasets.push(FieldDataset { dataset, rows_per_step });
        }
        Ok(Self { shared, fields: datasets, steps_written: earlier_times.len() })
    }

    /// Writes all fields at one time. Each of `values` holds one field for this rank's [`World::block`] of its rows.
    pub fn write_step(&mut self, time: f64, values: &[Vec<f64>]) -> Result<()> {
        let shared = &self.shared;
        for (field, values) in self.fields.iter().zip(values) {
            let first_row = self.steps_written * field.rows_per_step + shared.world.block(field.rows_per_step).start;
            shared.write_rows(&field.dataset, first_row, values)?;
        }
        self.write_time(time)?;
        shared.agree(shared.file.flush())?;

        // The step becomes valid only once all its data are in the file.
        let count = shared.file.group(STEPS_GROUP).and_then(|steps| steps.attr("NSteps"));
        shared.agree(count.and_then(|count| count.write_scalar(&(self.steps_written as i64 + 1))))?;
        self.steps_written += 1;
        shared.agree(shared.file.flush())
    }

    fn write_time(&self, time: f64) -> Result<()> {
        let shared = &self.shared;
        let times = shared.agree(shared.file.dataset(TIMES_DATASET))?;
        shared.write_rows(&times, self.steps_written, shared.at_root(&[time]))
    }

    /// Closes the file, and adds the named tables beside the grid. The room for output times that were not reached is
    /// dropped, except that the fields keep theirs if the run `may_resume`.
    pub fn finish(self, tables: &[(&str, Vec<Column>)], may_resume: bool) -> Result<()> {
        let Self { shared, fields, steps_written } = self;
        let path = shared.path.clone();
        let world = shared.world.clone();
        let rows_written: Vec<(String, usize)> =
            fields.into_iter().map(|field| (field.dataset.name(), steps_written * field.rows_per_step)).collect();
        shared.close()?;

        let complete = |file: &hdf5::File| -> hdf5::Result<()> {
            write_tables(file, tables)?;
            shrink_step_lists(file, steps_written)?;
            if !may_resume {
                shrink_fields(file, &rows_written)?;
            }
            Ok(())
        };
        // The root does the rest alone: after shrinking a dataset together, ranks hang in closing the file.
        world.on_root(|| {
            make_room_for_tables(&path, tables).map_err(|cause| Error::writing(&path, cause))?;
            let alone = SharedFile::open(&path, &World::alone())?;
            let completed = alone.agree(complete(&alone.file));
            let closed = alone.close();
            completed.and(closed)
        })?;
        Ok(())
    }
}

/// Lengthens the file ahead of the tables. HDF5 refuses a file that is shorter than its header says, as it could be if
/// the run were killed while the tables are added.
fn make_room_for_tables(path: &Path, tables: &[(&str, Vec<Column>)]) -> std::io::Result<()> {
    let value_count: usize = tables.iter().flat_map(|(_, columns)| columns).map(|(_, values)| values.len()).sum();
    let extra_bytes = size_of::<f64>() * value_count + TABLE_OVERHEAD;
    let file = std::fs::File::options().write(true).open(path)?;
    file.set_len(file.metadata()?.len() + extra_bytes as u64)
}

fn write_tables(file: &hdf5::File, tables: &[(&str, Vec<Column>)]) -> hdf5::Result<()> {
    for (table_name, columns) in tables {
        let table = file.create_group(&format!("vadose/{table_name}"))?;
        for (column_name, values) in columns {
            table.new_dataset_builder().with_data(values).create(*column_name)?;
        }
    }
    Ok(())
}

/// Shortens every list that has one entry per output time to the times that were written.
fn shrink_step_lists(file: &hdf5::File, steps_written: usize) -> hdf5::Result<()> {
    let steps = file.group(STEPS_GROUP)?;
    for group in steps.groups()?.iter().chain([&steps]) {
        for list in &group.datasets()? {
            if list.size() > steps_written {
                list.resize(steps_written)?;
            }
        }
    }
    Ok(())
}

/// Shortens each named dataset to the given number of rows.
fn shrink_fields(file: &hdf5::File, rows_written: &[(String, usize)]) -> hdf5::Result<()> {
    for (name, rows) in rows_written {
        let dataset = file.dataset(name)?;
        let mut shape = dataset.shape();
        shape[0] = *rows;
        dataset.resize(shape)?;
    }
    Ok(())
}
