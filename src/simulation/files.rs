//! The open files of a run.

use super::errors::{self, FieldError};
use super::{RunOptions, Simulation};
use super::{probes, wells};
use crate::error::Result;
use crate::output::{Column, CsvTable, Folder, MeshBlock, ResultsFile, Summary};
use crate::parallel::World;

pub(super) struct Files {
    world: World,
    folder: Folder,
    results: Option<ResultsFile>,
    /// On the root.
    tables: Option<Tables>,
}

struct Tables {
    probes: CsvTable,
    balance: CsvTable,
    errors: Option<CsvTable>,
    wells: Option<CsvTable>,
}

impl Files {
    pub fn claim(options: &RunOptions, world: &World) -> Result<Self> {
        let folder = Folder::at(&options.folder);
        folder.prepare(options.force, world)?;
        Ok(Self { world: world.clone(), folder, results: None, tables: None })
    }

    pub fn create(&mut self, simulation: &Simulation, mesh: MeshBlock, balance_header: Vec<String>) -> Result<()> {
        let (problem, folder) = (&simulation.domain.problem, &self.folder);
        self.tables = self.world.on_root(|| {
            Ok(Tables {
                probes: CsvTable::create(folder.probes(), probes::HEADER)?,
                balance: CsvTable::create(folder.balance(), balance_header)?,
                errors: problem.exact.first().map(|_| CsvTable::create(folder.errors(), errors::HEADER)).transpose()?,
                wells: problem.wells.first().map(|_| CsvTable::create(folder.wells(), wells::HEADER)).transpose()?,
            })
        })?;
        let (fields, steps) =
            (simulation.stage.layout.definitions(&problem.units), 1 + simulation.schedule.output_times.len());
        let results = self.results.insert(ResultsFile::create(&folder.results(), &self.world)?);
        results.lay_out(mesh, &fields, steps, &simulation.case_text, &problem.units)
    }

    pub fn write_rows(&mut self, time: f64, probes: &[(String, [f64; 4])], balance: Vec<f64>) -> Result<()> {
        let written = self.tables.as_mut().map_or(Ok(()), |tables| {
            tables.probes.append(probes.iter().map(|(name, values)| (time, name, values)))?;
            tables.balance.append([balance])
        });
        self.world.agree(written)
    }

    pub fn write_wells(&mut self, time: f64, rows: &[wells::Row]) -> Result<()> {
        let table = self.tables.as_mut().and_then(|tables| tables.wells.as_mut());
        self.world.agree(table.map_or(Ok(()), |table| table.append(rows.iter().map(|row| (time, row)))))
    }

    pub fn write_fields(&mut self, time: f64, fields: &[Vec<f64>], errors: &[FieldError]) -> Result<()> {
        self.results.as_mut().map_or(Ok(()), |results| results.write_step(time, fields))?;
        let rows = errors.iter().map(|FieldError { field, subdomain, norms }| (time, field, subdomain, norms));
        let table = self.tables.as_mut().and_then(|tables| tables.errors.as_mut());
        self.world.agree(table.map_or(Ok(()), |table| table.append(rows)))
    }

    /// Closes the results, with these tables added.
    pub fn close(&mut self, tables: &[(&str, Vec<Column>)]) -> Result<()> {
        self.folder.release_reserve(&self.world);
        self.results.take().map_or(Ok(()), |results| results.finish(tables))
    }

    pub fn write_summary(&self, summary: &Summary) -> Result<()> {
        self.world.on_root(|| summary.write(&self.folder.summary())).map(drop)
    }
}
