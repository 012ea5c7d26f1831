//! `results.vtkhdf`: a transient unstructured grid in VTK's HDF5 layout, written by all ranks together.
//!
//! Cells are in the order of the mesh, whatever the subdomains. Room for every output time is laid out at the start,
//! so writing one changes nothing in the structure of the file but the count of valid steps, which is raised last.
//! A run that is killed therefore leaves a readable file.

use std::path::{Path, PathBuf};

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::{FixedAscii, VarLenUnicode};
use hdf5::{Dataset, Extent, Group, H5Type, Location};
use ndarray::{ArrayView1, ArrayView2};

use super::MeshBlock;
use crate::error::{Error, Result};
use crate::parallel::World;
use crate::units::Units;

/// The sizes of chunks, in rows.
const CHUNK_ROWS: std::ops::Range<usize> = 1 << 10..1 << 20;

/// A field on the cells or the points.
pub(crate) struct Field {
    pub name: &'static str,
    pub unit: String,
    pub components: usize,
    pub is_label: bool,
    pub at_points: bool,
}

/// A named list of numbers that every rank has.
pub(crate) type Column = (&'static str, Vec<f64>);

pub(crate) struct ResultsFile {
    path: PathBuf,
    world: World,
    file: hdf5::File,
    /// Each with its rows per step.
    fields: Vec<(Dataset, usize)>,
    /// The lists with one entry per step; the first holds the times.
    step_lists: Vec<Dataset>,
    written: usize,
}

impl ResultsFile {
    pub fn create(path: &Path, world: &World) -> Result<Self> {
        let file = hdf5::File::with_options()
            .with_fapl(|access| {
                world.share_file(access);
                // A lock would keep viewers out while the run lasts.
                // Without buffers, a write that fails does so at once and not when the file is closed.
                access.file_locking(false).sieve_buf_size(0).chunk_cache(0, 0, 0.0)
            })
            .create(path);
        let file = world.agree(file.map_err(|cause| failure(path, &cause)))?;
        Ok(Self {
            path: path.into(),
            world: world.clone(),
            file,
            fields: Vec::new(),
            step_lists: Vec::new(),
            written: 0,
        })
    }

    /// Writes the mesh and the case, and makes room for `steps` times.
    pub fn lay_out(
        &mut self,
        mesh: MeshBlock,
        fields: &[Field],
        steps: usize,
        case: &str,
        units: &Units,
    ) -> Result<()> {
        let grid = self.together(self.file.create_group("VTKHDF"))?;
        let counts = self.write_mesh(&grid, mesh, units)?;
        self.lay_out_steps(&grid, steps, units)?;
        for field in fields {
            self.lay_out_field(&grid, field, steps, counts[usize::from(field.at_points)])?;
        }
        self.write_origin(case, units)?;
        self.together(self.file.flush())
    }

    /// Writes all fields at one time. Each of `values` holds one field for this rank's [`World::block`] of its rows.
    pub fn write_step(&mut self, time: f64, values: &[Vec<f64>]) -> Result<()> {
        for ((dataset, rows), values) in self.fields.iter().zip(values) {
            self.write_rows(dataset, self.written * rows + self.world.block(*rows).start, values)?;
        }
        self.write_rows(&self.step_lists[0], self.written, self.at_root(&[time]))?;
        self.together(self.file.flush())?;
        let count = self.file.group("VTKHDF/Steps").and_then(|steps| steps.attr("NSteps"));
        self.together(count.and_then(|count| count.write_scalar(&(self.written as i64 + 1))))?;
        self.written += 1;
        self.together(self.file.flush())
    }

    /// Closes the file, drops the room that was not used, and adds tables of the given names beside the grid.
    pub fn finish(self, tables: &[(&str, Vec<Column>)]) -> Result<()> {
        let Self { path, world, file, fields, step_lists, written } = self;
        let fields = fields.into_iter().map(|(field, rows)| (field.name(), written * rows));
        let lengths: Vec<_> = fields.chain(step_lists.into_iter().map(|list| (list.name(), written))).collect();
        world.agree(file.close().map_err(|cause| failure(&path, &cause)))?;
        // The root does the rest alone: after shrinking a dataset together, ranks hang in closing the file.
        let complete = || -> hdf5::Result<()> {
            let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open_rw(&path)?;
            for (name, rows) in lengths {
                let dataset = file.dataset(&name)?;
                dataset.resize([&[rows], &dataset.shape()[1..]].concat())?;
            }
            for (name, columns) in tables {
                let table = file.create_group(&format!("vadose/{name}"))?;
                for (name, values) in columns {
                    table.new_dataset_builder().with_data(values).create(*name)?;
                }
            }
            file.flush()?;
            file.close()
        };
        world.on_root(|| complete().map_err(|cause| failure(&path, &cause))).map(drop)
    }

    /// Returns the numbers of cells and of points.
    fn write_mesh(&self, grid: &Group, mut mesh: MeshBlock, units: &Units) -> Result<[usize; 2]> {
        let counts = self.world.gather([mesh.points.len() / 3, mesh.types.len(), mesh.connectivity.len()]);
        let sum = |ranks: usize| [0, 1, 2].map(|kind| counts[..ranks].iter().map(|counts| counts[kind]).sum::<usize>());
        let ([first_point, first_cell, first_node], [points, cells, nodes]) =
            (sum(self.world.rank()), sum(counts.len()));
        mesh.ends.iter_mut().for_each(|end| *end += first_node as i64);

        // Readers insist on exactly this kind and length of string.
        let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("the name is 16 ASCII letters");
        self.together(set_attribute(grid, "Type", &kind))?;
        self.together(grid.new_attr_builder().with_data(&[2i64, 0]).create("Version"))?;
        for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", nodes)]
        {
            self.write_list(grid, name, &[count as i64])?;
        }
        let coordinates = self.write_dataset(grid, "Points", &[points, 3], first_point, &mesh.points)?;
        self.together(set_text(&coordinates, "units", &units.length.name))?;
        let connectivity = self.together(grid.new_dataset::<i64>().shape([nodes]).create("Connectivity"))?;
        self.write_rows(&connectivity, first_node, &mesh.connectivity)?;
        self.write_dataset(grid, "Types", &[cells], first_cell, &mesh.types)?;
        let offsets = self.write_dataset(grid, "Offsets", &[cells + 1], first_cell + 1, &mesh.ends)?;
        self.write_rows(&offsets, 0, self.at_root(&[0i64]))?;
        Ok([cells, points])
    }

    fn lay_out_steps(&mut self, grid: &Group, steps: usize, units: &Units) -> Result<()> {
        let list = self.together(grid.create_group("Steps"))?;
        self.together(set_attribute(&list, "NSteps", &0i64))?;
        let times = self.reserve::<f64>(&list, "Values", steps, 1, 1)?;
        self.together(set_text(&times, "units", &units.time.name))?;
        self.step_lists.push(times);

        // The mesh is stored once, in one part.
        for name in ["NumberOfParts", "PartOffsets", "PointOffsets", "CellOffsets", "ConnectivityIdOffsets"] {
            self.add_step_list(&list, name, &vec![i64::from(name == "NumberOfParts"); steps])?;
        }
        Ok(())
    }

    fn lay_out_field(&mut self, grid: &Group, field: &Field, steps: usize, rows: usize) -> Result<()> {
        let kind = if field.at_points { "PointData" } else { "CellData" };
        let [data, offsets] = [kind.into(), format!("Steps/{kind}Offsets")].map(|name: String| {
            self.together(if grid.link_exists(&name) { grid.group(&name) } else { grid.create_group(&name) })
        });
        let reserve = if field.is_label { Self::reserve::<i32> } else { Self::reserve::<f64> };
        let dataset = reserve(self, &data?, field.name, steps, rows, field.components)?;
        self.together(set_text(&dataset, "units", &field.unit))?;
        self.fields.push((dataset, rows));
        self.add_step_list(&offsets?, field.name, &(0..steps).map(|step| (step * rows) as i64).collect::<Vec<_>>())
    }

    fn add_step_list(&mut self, group: &Group, name: &str, values: &[i64]) -> Result<()> {
        let list = self.reserve::<i64>(group, name, values.len(), 1, 1)?;
        self.write_rows(&list, 0, self.at_root(values))?;
        self.step_lists.push(list);
        Ok(())
    }

    fn write_origin(&self, case: &str, units: &Units) -> Result<()> {
        let group = self.together(self.file.create_group("vadose"))?;
        self.together(set_attribute(&group, "format", &super::FORMAT))?;
        self.together(set_text(&group, "version", super::VERSION))?;
        for (name, unit) in
            [("length_unit", &units.length), ("time_unit", &units.time), ("pressure_unit", &units.pressure)]
        {
            self.together(set_text(&group, name, &unit.name))?;
        }
        // Parallel HDF5 cannot write datasets of strings.
        self.write_list(&group, "case", case.as_bytes())
    }

    /// A dataset whose place in the file is fixed now, and which can shrink.
    fn reserve<T: H5Type>(
        &self,
        group: &Group,
        name: &str,
        steps: usize,
        rows_per_step: usize,
        components: usize,
    ) -> Result<Dataset> {
        let chunk = match rows_per_step {
            rows if rows < CHUNK_ROWS.start => rows * steps.min(CHUNK_ROWS.start / rows),
            rows => rows.div_ceil(rows.div_ceil(CHUNK_ROWS.end)),
        };
        let axes = if components == 1 { 1 } else { 2 };
        let shape = [Extent::resizable(steps * rows_per_step), Extent::fixed(components)];
        let builder = group.new_dataset::<T>().chunk(&[chunk, components][..axes]).shape(&shape[..axes]);
        self.together(builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name))
    }

    /// A dataset whose values every rank has.
    fn write_list<T: H5Type>(&self, group: &Group, name: &str, values: &[T]) -> Result<()> {
        self.write_dataset(group, name, &[values.len()], 0, self.at_root(values)).map(drop)
    }

    fn write_dataset<T: H5Type>(
        &self,
        group: &Group,
        name: &str,
        shape: &[usize],
        first: usize,
        values: &[T],
    ) -> Result<Dataset> {
        let dataset = self.together(group.new_dataset::<T>().shape(shape).create(name))?;
        self.write_rows(&dataset, first, values)?;
        Ok(dataset)
    }

    /// Each rank writes its own rows, which may be none.
    fn write_rows<T: H5Type>(&self, dataset: &Dataset, first: usize, values: &[T]) -> Result<()> {
        self.together(match dataset.shape().get(1) {
            _ if values.is_empty() => Ok(()),
            None => dataset.write_slice(ArrayView1::from(values), first..first + values.len()),
            Some(&width) => ArrayView2::from_shape((values.len() / width, width), values)
                .map_err(hdf5::Error::from)
                .and_then(|rows| dataset.write_slice(rows, (first..first + rows.nrows(), ..))),
        })
    }

    fn at_root<'a, T>(&self, values: &'a [T]) -> &'a [T] {
        if self.world.is_root() { values } else { &[] }
    }

    /// Most calls of HDF5 are collective, so no rank may go on to the next when one has failed.
    fn together<T>(&self, result: hdf5::Result<T>) -> Result<T> {
        self.world.agree(result.map_err(|cause| failure(&self.path, &cause)))
    }
}

/// HDF5 buries the reason that the system gave among descriptors and addresses.
fn failure(path: &Path, cause: &hdf5::Error) -> Error {
    let text = cause.to_string();
    let reason = text.split_once("error message = '").and_then(|(_, rest)| rest.split('\'').next());
    Error::writing(path, reason.unwrap_or(&text))
}

fn set_attribute<T: H5Type>(location: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(value)
}

fn set_text(location: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_attribute(location, name, &text.parse::<VarLenUnicode>().map_err(|cause| cause.to_string())?)
}
