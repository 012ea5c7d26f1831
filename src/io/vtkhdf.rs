//! `results.vtkhdf`: a transient unstructured grid in VTK's HDF5 layout, written by all ranks together.
//!
//! Cells are in the order of the mesh, whatever the subdomains. Room for every output time is laid out at the start,
//! so writing one changes nothing in the structure of the file but the count of valid steps, which is raised last.
//! No kill can therefore harm the fields. What needs another structure for them, such as more times or compression,
//! makes a new file that replaces the old one whole.

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::FixedAscii;
use hdf5::{Dataset, Extent, Group, H5Type};

use super::mesh_block::Faces;
use super::shared_file::{SharedFile, open_to_read, read_rows, set_attribute, set_text, stamp};
use super::{FolderLock, MeshBlock};
use crate::base::error::{Error, Result};
use crate::base::units::{Unit, Units};
use crate::parallel::World;

/// The sizes of chunks, in rows.
const CHUNK_ROWS: std::ops::Range<usize> = 1 << 10..1 << 20;
/// The mesh is stored once, in one part.
const MESH_LISTS: [&str; 5] = ["NumberOfParts", "PartOffsets", "PointOffsets", "CellOffsets", "ConnectivityIdOffsets"];
const POLYHEDRON_LISTS: [&str; 3] = ["FaceConnectivityOffsets", "FaceOffsetsOffsets", "PolyhedronToFaceIdOffsets"];
const TIMES: &str = "VTKHDF/Steps/Values";
/// More than the structure of the tables at the end takes.
const TABLE_OVERHEAD: usize = 1 << 20;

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

/// What a file is to hold.
pub(crate) struct Contents<'a> {
    pub mesh: MeshBlock,
    pub fields: &'a [Field],
    /// The times that are taken over from the file in the folder, and the number of all.
    pub earlier_times: &'a [f64],
    pub steps: usize,
    pub case: &'a str,
    pub units: &'a Units,
    pub volume_unit: &'a Unit,
}

pub(crate) struct ResultsFile {
    shared: SharedFile,
    /// Each with its rows per step.
    fields: Vec<(Dataset, usize)>,
    written: usize,
}

impl Field {
    fn kind(&self) -> &'static str {
        if self.at_points { "PointData" } else { "CellData" }
    }

    fn path(&self) -> String {
        format!("VTKHDF/{}/{}", self.kind(), self.name)
    }
}

impl ResultsFile {
    pub fn create(claim: &FolderLock, contents: Contents) -> Result<Self> {
        let Contents { fields, steps, earlier_times, .. } = contents;
        let path = claim.folder.results();
        claim.replace(&path, !earlier_times.is_empty(), |shared| lay_out(shared, contents))?;
        claim.hold_reserve()?;
        let shared = SharedFile::open(&path, &claim.world)?;
        let open = |field: &Field| {
            let dataset = shared.together(shared.file.dataset(&field.path()))?;
            let rows = dataset.shape()[0] / steps;
            Ok((dataset, rows))
        };
        Ok(Self { fields: fields.iter().map(open).collect::<Result<_>>()?, shared, written: earlier_times.len() })
    }

    /// Writes all fields at one time. Each of `values` holds one field for this rank's [`World::block`] of its rows.
    pub fn write_step(&mut self, time: f64, values: &[Vec<f64>]) -> Result<()> {
        let shared = &self.shared;
        for ((dataset, rows), values) in self.fields.iter().zip(values) {
            shared.write_rows(dataset, self.written * rows + shared.world.block(*rows).start, values)?;
        }
        shared.write_rows(&shared.together(shared.file.dataset(TIMES))?, self.written, shared.at_root(&[time]))?;
        shared.together(shared.file.flush())?;
        let count = shared.file.group("VTKHDF/Steps").and_then(|steps| steps.attr("NSteps"));
        shared.together(count.and_then(|count| count.write_scalar(&(self.written as i64 + 1))))?;
        self.written += 1;
        shared.together(shared.file.flush())
    }

    /// Closes the file, and adds tables of the given names beside the grid. The room that was not used is dropped, but
    /// not that of the fields if they are `needed` to resume the run.
    pub fn finish(self, tables: &[(&str, Vec<Column>)], needed: bool) -> Result<()> {
        let Self { shared, fields, written } = self;
        let (path, world) = (shared.path.clone(), shared.world.clone());
        let lengths: Vec<_> = fields.into_iter().map(|(field, rows)| (field.name(), written * rows)).collect();
        shared.close()?;

        // The root does the rest alone: after shrinking a dataset together, ranks hang in closing the file.
        let complete = |file: &hdf5::File| -> hdf5::Result<()> {
            for (name, columns) in tables {
                let table = file.create_group(&format!("vadose/{name}"))?;
                for (name, values) in columns {
                    table.new_dataset_builder().with_data(values).create(*name)?;
                }
            }
            let steps = file.group("VTKHDF/Steps")?;
            for group in steps.groups()?.iter().chain([&steps]) {
                group
                    .datasets()?
                    .iter()
                    .filter(|list| list.size() > written)
                    .try_for_each(|list| list.resize(written))?;
            }
            for (name, rows) in lengths.iter().filter(|_| !needed) {
                let dataset = file.dataset(name)?;
                dataset.resize([&[*rows], &dataset.shape()[1..]].concat())?;
            }
            Ok(())
        };
        let on_root = || {
            // HDF5 refuses a file that is shorter than its header says, as a kill in what follows could leave it.
            let numbers: usize = tables.iter().flat_map(|table| &table.1).map(|column| column.1.len()).sum();
            let lengthen =
                |file: std::fs::File| file.set_len(file.metadata()?.len() + (8 * numbers + TABLE_OVERHEAD) as u64);
            std::fs::File::options()
                .write(true)
                .open(&path)
                .and_then(lengthen)
                .map_err(|cause| Error::writing(&path, cause))?;
            let alone = SharedFile::open(&path, &World::alone())?;
            alone.together(complete(&alone.file)).and(alone.close())
        };
        world.on_root(on_root).map(drop)
    }
}

fn lay_out(
    shared: &SharedFile,
    Contents { mesh, fields, earlier_times, steps, case, units, volume_unit }: Contents,
) -> Result<()> {
    let grid = shared.together(shared.file.create_group("VTKHDF"))?;
    let has_polyhedra = shared.world.any(!mesh.faces.ends.is_empty());
    shared.together(grid.new_attr_builder().with_data(&[2i64, if has_polyhedra { 5 } else { 0 }]).create("Version"))?;
    if has_polyhedra {
        write_faces(shared, &grid, &mesh.faces)?;
    }
    let counts = write_mesh(shared, &grid, mesh, units)?;

    let lists = shared.together(grid.create_group("Steps"))?;
    shared.together(set_attribute(&lists, "NSteps", &(earlier_times.len() as i64)))?;
    let times = reserve::<f64>(shared, &lists, "Values", [steps, 1, 1])?;
    shared.together(set_text(&times, "units", &units.time.name))?;
    shared.write_rows(&times, 0, shared.at_root(earlier_times))?;
    let add_list = |name: &str, value: &dyn Fn(usize) -> usize| {
        let values: Vec<i64> = (0..steps).map(|step| value(step) as i64).collect();
        shared.write_rows(&reserve::<i64>(shared, &lists, name, [steps, 1, 1])?, 0, shared.at_root(&values))
    };
    MESH_LISTS
        .into_iter()
        .chain(POLYHEDRON_LISTS.into_iter().filter(|_| has_polyhedra))
        .try_for_each(|name| add_list(name, &|_| usize::from(name == "NumberOfParts")))?;

    let earlier = shared.world.agree(earlier_times.first().map(|_| open_to_read(&shared.path)).transpose())?;
    for field in fields {
        let rows = counts[usize::from(field.at_points)];
        let reserve = if field.is_label { reserve::<i32> } else { reserve::<f64> };
        let dataset = reserve(shared, &shared.file, &field.path(), [steps, rows, field.components])?;
        shared.together(set_text(&dataset, "units", &field.unit))?;
        add_list(&format!("{}Offsets/{}", field.kind(), field.name), &|step| step * rows)?;
        earlier.iter().try_for_each(|earlier| take_over(shared, earlier, &dataset, earlier_times.len() * rows))?;
    }

    let origin = shared.together(shared.file.create_group("vadose"))?;
    shared.together(stamp(&origin, super::FORMAT))?;
    for (name, unit) in [
        ("length_unit", &units.length),
        ("time_unit", &units.time),
        ("pressure_unit", &units.pressure),
        ("volume_unit", volume_unit),
    ] {
        shared.together(set_text(&origin, name, &unit.name))?;
    }
    // Parallel HDF5 cannot write datasets of strings.
    shared.write_list(&origin, "case", case.as_bytes()).map(drop)
}

/// Copies the first rows of a dataset from its namesake in an earlier file.
fn take_over(shared: &SharedFile, earlier: &hdf5::File, dataset: &Dataset, rows: usize) -> Result<()> {
    let (world, source) = (&shared.world, earlier.dataset(&dataset.name()));
    for first in (0..rows).step_by(CHUNK_ROWS.end * world.size()) {
        let own = world.block((rows - first).min(CHUNK_ROWS.end * world.size()));
        let values = source.clone().and_then(|source| read_rows::<f64>(&source, first + own.start..first + own.end));
        let values = world.agree(values.map_err(|cause| Error::reading(&shared.path, cause)))?;
        shared.write_rows(dataset, first + own.start, &values)?;
    }
    Ok(())
}

/// Returns the numbers of cells and of points.
fn write_mesh(shared: &SharedFile, grid: &Group, mut mesh: MeshBlock, units: &Units) -> Result<[usize; 2]> {
    let ([first_cell, first_point, first_node], [cells, points, nodes]) = mesh.place(&shared.world);
    mesh.ends.iter_mut().for_each(|end| *end += first_node as i64);

    // Readers insist on exactly this kind and length of string.
    let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("the name is 16 ASCII letters");
    shared.together(set_attribute(grid, "Type", &kind))?;

    for (name, count) in [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", nodes)] {
        shared.write_list(grid, name, &[count as i64])?;
    }
    let coordinates = shared.write_dataset(grid, "Points", &[points, 3], first_point, &mesh.points)?;
    shared.together(set_text(&coordinates, "units", &units.length.name))?;
    let connectivity = shared.together(grid.new_dataset::<i64>().shape([nodes]).create("Connectivity"))?;
    shared.write_rows(&connectivity, first_node, &mesh.connectivity)?;
    shared.write_dataset(grid, "Types", &[cells], first_cell, &mesh.types)?;
    let offsets = shared.write_dataset(grid, "Offsets", &[cells + 1], first_cell + 1, &mesh.ends)?;
    shared.write_rows(&offsets, 0, shared.at_root(&[0i64]))?;
    Ok([cells, points])
}

fn write_faces(shared: &SharedFile, grid: &Group, Faces { connectivity, ends, cell_ends }: &Faces) -> Result<()> {
    let [corners, faces, cells] = shared.world.share([connectivity.len(), ends.len(), cell_ends.len()]);
    for (name, count) in
        [("NumberOfFaces", faces), ("NumberOfFaceConnectivityIds", corners), ("NumberOfPolyhedronToFaceIds", faces)]
    {
        shared.write_list(grid, name, &[count as i64])?;
    }
    let [offsets, cell_offsets] = [ends, cell_ends].map(|ends| [&[0], &ends[..]].concat());
    let numbers: Vec<i64> = (0..ends.len() as i64).collect();
    let lists = [
        ("FaceConnectivity", corners, connectivity),
        ("FaceOffsets", faces + 1, &offsets),
        ("PolyhedronToFaces", faces, &numbers),
        ("PolyhedronOffsets", cells + 1, &cell_offsets),
    ];
    lists.into_iter().try_for_each(|(name, length, values)| {
        shared.write_dataset(grid, name, &[length], 0, shared.at_root(values)).map(drop)
    })
}

/// A dataset whose place in the file is fixed now, and which can shrink.
fn reserve<T: H5Type>(
    shared: &SharedFile,
    group: &Group,
    name: &str,
    [steps, rows_per_step, components]: [usize; 3],
) -> Result<Dataset> {
    let chunk = match rows_per_step {
        rows if rows < CHUNK_ROWS.start => rows * steps.min(CHUNK_ROWS.start / rows),
        rows => rows.div_ceil(rows.div_ceil(CHUNK_ROWS.end)),
    };
    let axes = if components == 1 { 1 } else { 2 };
    let shape = [Extent::resizable(steps * rows_per_step), Extent::fixed(components)];
    let builder = group.new_dataset::<T>().chunk(&[chunk, components][..axes]).shape(&shape[..axes]);
    shared.together(builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name))
}
