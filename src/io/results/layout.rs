//! Lays out a new results file: the mesh, the room for all output times, and what describes the run.

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::FixedAscii;
use hdf5::{Dataset, Extent, Group, H5Type};

use super::mesh_block::{MeshBlock, MeshCounts, PolyhedronFaces};
use super::{data_group, field_path};
use crate::base::error::{Error, Result};
use crate::base::units::{Unit, Units};
use crate::io::FORMAT;
use crate::io::shared_file::{SharedFile, open_to_read, read_rows, set_attribute, set_text_attribute, stamp};

/// Several output times of a small field share a chunk of up to this many rows.
const SMALL_CHUNK_ROWS: usize = 1 << 10;
/// An output time of a large field is split into chunks of at most this many rows.
const MAX_CHUNK_ROWS: usize = 1 << 20;
/// The lists that give the offset of each output time's mesh. All are zero, since the mesh is stored once.
const MESH_OFFSET_LISTS: [&str; 4] = ["PartOffsets", "PointOffsets", "CellOffsets", "ConnectivityIdOffsets"];
/// The further lists of offsets that a mesh with polyhedra needs.
const POLYHEDRON_OFFSET_LISTS: [&str; 3] =
    ["FaceConnectivityOffsets", "FaceOffsetsOffsets", "PolyhedronToFaceIdOffsets"];

/// The description of an output field on the cells or the points.
pub(crate) struct OutputField {
    pub name: &'static str,
    pub unit: String,
    /// 1 for a scalar, and 3 for a vector.
    pub components: usize,
    /// Whether its values are whole numbers that name something, such as the material.
    pub is_label: bool,
    pub at_points: bool,
}

impl OutputField {
    pub(super) fn path(&self) -> String {
        field_path(self.name, self.at_points)
    }
}

/// What a results file is to hold.
pub(crate) struct ResultsContents<'a> {
    pub mesh: MeshBlock,
    pub fields: &'a [OutputField],
    /// The output times whose fields are copied from the results file that is already in the folder.
    pub earlier_times: &'a [f64],
    /// The number of all output times, the earlier ones included.
    pub steps: usize,
    /// The text of the case.
    pub case: &'a str,
    pub units: &'a Units,
    pub volume_unit: &'a Unit,
}

/// Fills an empty file with all but the fields that are yet to be computed.
pub(super) fn lay_out(shared: &SharedFile, contents: ResultsContents) -> Result<()> {
    let ResultsContents { mesh, fields, earlier_times, steps, case, units, volume_unit } = contents;

    let grid = shared.agree(shared.file.create_group("VTKHDF"))?;
    let has_polyhedra = shared.world.any(!mesh.faces.ends.is_empty());
    let vtkhdf_version: [i64; 2] = if has_polyhedra { [2, 5] } else { [2, 0] };
    shared.agree(grid.new_attr_builder().with_data(&vtkhdf_version).create("Version"))?;
    if has_polyhedra {
        write_polyhedron_faces(shared, &grid, &mesh.faces)?;
    }
    let totals = write_mesh(shared, &grid, mesh, units)?;

    let step_lists = StepLists { shared, group: shared.agree(grid.create_group("Steps"))?, steps };
    step_lists.add_times(earlier_times, &units.time)?;
    step_lists.add_mesh_offsets(has_polyhedra)?;

    // Until the new file is complete, `shared.path` still leads to the earlier one.
    let earlier_file = (!earlier_times.is_empty()).then(|| open_to_read(&shared.path));
    let earlier_file = shared.world.agree(earlier_file.transpose())?;
    for field in fields {
        let rows_per_step = if field.at_points { totals.points } else { totals.cells };
        let shape = TransientShape { steps, rows_per_step, components: field.components };
        let dataset = if field.is_label {
            allocate::<i32>(shared, &shared.file, &field.path(), shape)?
        } else {
            allocate::<f64>(shared, &shared.file, &field.path(), shape)?
        };
        shared.agree(set_text_attribute(&dataset, "units", &field.unit))?;
        let offsets_name = format!("{}Offsets/{}", data_group(field.at_points), field.name);
        step_lists.add(&offsets_name, |step| step * rows_per_step)?;
        if let Some(earlier_file) = &earlier_file {
            copy_earlier_rows(shared, earlier_file, &dataset, earlier_times.len() * rows_per_step)?;
        }
    }

    write_provenance(shared, case, units, volume_unit)
}

/// The group `VTKHDF/Steps`, whose lists have one entry for each output time.
struct StepLists<'a> {
    shared: &'a SharedFile,
    group: Group,
    steps: usize,
}

impl StepLists<'_> {
    /// Makes room for all output times, and enters the earlier ones as the only valid steps.
    fn add_times(&self, earlier_times: &[f64], unit: &Unit) -> Result<()> {
        let shared = self.shared;
        shared.agree(set_attribute(&self.group, "NSteps", &(earlier_times.len() as i64)))?;
        let times = self.allocate::<f64>("Values")?;
        shared.agree(set_text_attribute(&times, "units", &unit.name))?;
        shared.write_rows(&times, 0, shared.at_root(earlier_times))
    }

    /// Points every output time to the same mesh, which is stored in one part.
    fn add_mesh_offsets(&self, has_polyhedra: bool) -> Result<()> {
        self.add("NumberOfParts", |_| 1)?;
        for name in MESH_OFFSET_LISTS {
            self.add(name, |_| 0)?;
        }
        if has_polyhedra {
            for name in POLYHEDRON_OFFSET_LISTS {
                self.add(name, |_| 0)?;
            }
        }
        Ok(())
    }

    fn add(&self, name: &str, value_at_step: impl Fn(usize) -> usize) -> Result<()> {
        let values: Vec<i64> = (0..self.steps).map(|step| value_at_step(step) as i64).collect();
        let list = self.allocate::<i64>(name)?;
        self.shared.write_rows(&list, 0, self.shared.at_root(&values))
    }

    fn allocate<T: H5Type>(&self, name: &str) -> Result<Dataset> {
        let shape = TransientShape { steps: self.steps, rows_per_step: 1, components: 1 };
        allocate::<T>(self.shared, &self.group, name, shape)
    }
}

/// Writes the group `vadose`: the versions, the units and the text of the case.
fn write_provenance(shared: &SharedFile, case: &str, units: &Units, volume_unit: &Unit) -> Result<()> {
    let group = shared.agree(shared.file.create_group("vadose"))?;
    shared.agree(stamp(&group, FORMAT))?;
    for (name, unit) in [
        ("length_unit", &units.length),
        ("time_unit", &units.time),
        ("pressure_unit", &units.pressure),
        ("volume_unit", volume_unit),
    ] {
        shared.agree(set_text_attribute(&group, name, &unit.name))?;
    }
    // Parallel HDF5 cannot write datasets of strings.
    shared.write_list(&group, "case", case.as_bytes())?;
    Ok(())
}

/// Copies the first `rows` of a dataset from the dataset of the same name in an earlier file. To bound the memory, each
/// rank copies at most one chunk's worth of rows in a round.
fn copy_earlier_rows(shared: &SharedFile, earlier_file: &hdf5::File, dataset: &Dataset, rows: usize) -> Result<()> {
    let world = &shared.world;
    let source = earlier_file.dataset(&dataset.name());
    let rows_per_round = MAX_CHUNK_ROWS * world.size();
    for round_start in (0..rows).step_by(rows_per_round) {
        let block = world.block((rows - round_start).min(rows_per_round));
        let own_rows = round_start + block.start..round_start + block.end;
        let values = source.clone().and_then(|source| read_rows::<f64>(&source, own_rows.clone()));
        let values = world.agree(values.map_err(|cause| Error::reading(&shared.path, cause)))?;
        shared.write_rows(dataset, own_rows.start, &values)?;
    }
    Ok(())
}

/// Writes the ranks' blocks one after the other, and returns the size of the whole mesh.
fn write_mesh(shared: &SharedFile, grid: &Group, mut mesh: MeshBlock, units: &Units) -> Result<MeshCounts> {
    let (before, total) = mesh.offsets_and_totals(&shared.world);
    for end in &mut mesh.ends {
        *end += before.corners as i64;
    }

    // Readers insist on exactly this kind and length of string.
    let grid_type = FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("the name is 16 ASCII letters");
    shared.agree(set_attribute(grid, "Type", &grid_type))?;

    shared.write_list(grid, "NumberOfPoints", &[total.points as i64])?;
    shared.write_list(grid, "NumberOfCells", &[total.cells as i64])?;
    shared.write_list(grid, "NumberOfConnectivityIds", &[total.corners as i64])?;

    let coordinates = shared.write_dataset(grid, "Points", &[total.points, 3], before.points, &mesh.points)?;
    shared.agree(set_text_attribute(&coordinates, "units", &units.length.name))?;
    let connectivity = shared.agree(grid.new_dataset::<i64>().shape([total.corners]).create("Connectivity"))?;
    shared.write_rows(&connectivity, before.corners, &mesh.connectivity)?;
    shared.write_dataset(grid, "Types", &[total.cells], before.cells, &mesh.types)?;
    // VTK's offsets are the ends of the cells, after a leading zero.
    let offsets = shared.write_dataset(grid, "Offsets", &[total.cells + 1], before.cells + 1, &mesh.ends)?;
    shared.write_rows(&offsets, 0, shared.at_root(&[0i64]))?;
    Ok(total)
}

/// Writes the faces that the root has, since it holds the whole of any mesh with polyhedra.
fn write_polyhedron_faces(shared: &SharedFile, grid: &Group, faces: &PolyhedronFaces) -> Result<()> {
    let [corner_count, face_count, cell_count] =
        shared.world.broadcast_value([faces.connectivity.len(), faces.ends.len(), faces.cell_ends.len()]);
    shared.write_list(grid, "NumberOfFaces", &[face_count as i64])?;
    shared.write_list(grid, "NumberOfFaceConnectivityIds", &[corner_count as i64])?;
    shared.write_list(grid, "NumberOfPolyhedronToFaceIds", &[face_count as i64])?;

    let face_offsets = [&[0], &faces.ends[..]].concat();
    let cell_offsets = [&[0], &faces.cell_ends[..]].concat();
    // No face is shared, so the polyhedra name the faces in order.
    let face_ids: Vec<i64> = (0..faces.ends.len() as i64).collect();
    for (name, length, values) in [
        ("FaceConnectivity", corner_count, &faces.connectivity),
        ("FaceOffsets", face_count + 1, &face_offsets),
        ("PolyhedronToFaces", face_count, &face_ids),
        ("PolyhedronOffsets", cell_count + 1, &cell_offsets),
    ] {
        shared.write_dataset(grid, name, &[length], 0, shared.at_root(values))?;
    }
    Ok(())
}

/// The size of a dataset that holds the same number of rows for each output time.
#[derive(Clone, Copy)]
struct TransientShape {
    steps: usize,
    rows_per_step: usize,
    components: usize,
}

/// Creates a dataset whose place in the file is fixed at once. It is chunked, so that it can shrink later.
fn allocate<T: H5Type>(shared: &SharedFile, group: &Group, name: &str, shape: TransientShape) -> Result<Dataset> {
    let TransientShape { steps, rows_per_step, components } = shape;
    let chunk_rows = if rows_per_step < SMALL_CHUNK_ROWS {
        let steps_per_chunk = steps.min(SMALL_CHUNK_ROWS / rows_per_step);
        rows_per_step * steps_per_chunk
    } else {
        let chunks_per_step = rows_per_step.div_ceil(MAX_CHUNK_ROWS);
        rows_per_step.div_ceil(chunks_per_step)
    };
    let axes = if components == 1 { 1 } else { 2 };
    let extents = [Extent::resizable(steps * rows_per_step), Extent::fixed(components)];
    let builder = group.new_dataset::<T>().chunk(&[chunk_rows, components][..axes]).shape(&extents[..axes]);
    shared.agree(builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never).create(name))
}
