//! Reads one output time of a results file, block by block and in SI, for another run to start from.

use std::ops::Range;
use std::path::Path;

use hdf5::Location;

use super::mesh_block::MeshCounts;
use super::{MeshBlock, Results, TIMES_DATASET, field_path};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::units::{Unit, Units};
use crate::io::RunFolder;
use crate::io::shared_file::{read_rows, text_attribute};
use crate::parallel::World;

/// Coordinates or times count as equal if they differ by no more than this fraction of the largest.
const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The fields of an earlier run at one of its output times.
pub(crate) struct StoredTime {
    results: Results,
    /// The index among the output times.
    index: usize,
    /// The output time [s].
    pub time: f64,
}

impl StoredTime {
    /// `path` is a run's folder or its results file. Without a `time` [s], the last output time is taken.
    pub fn open(path: &Path, time: Option<f64>) -> Result<Self> {
        let file_path = if path.is_file() { path.into() } else { RunFolder::at(path).results() };
        let results = Results::open_file(&file_path)?;
        let time_unit = results.with_path(results.file.dataset(TIMES_DATASET).and_then(|times| unit_of(&times)))?;
        let times: Vec<f64> = results.times().iter().map(|time| time * time_unit.size).collect();
        let Some(&last) = times.last() else {
            return Err(Error::reading(&results.path, "it holds no fields"));
        };

        let wanted = time.unwrap_or(last);
        let distance = |index: usize| (times[index] - wanted).abs();
        let index = (0..times.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or_default();
        if distance(index) > RELATIVE_TOLERANCE * last {
            let nearest = time_unit.show(times[index]);
            let cause = format!("it has no fields at that time; the nearest are at {nearest}");
            return Err(Error::reading(&results.path, cause));
        }
        Ok(Self { results, index, time: times[index] })
    }

    /// Fails unless the ranks' blocks make up the stored mesh. Returns the numbers of its cells and of its points.
    pub fn check_same_mesh(&self, mesh: &MeshBlock, units: &Units, world: &World) -> Result<[usize; 2]> {
        let (before, total) = mesh.offsets_and_totals(world);
        let verdict = self.mesh_difference(mesh, before, total, units).and_then(|difference| match difference {
            Some(difference) => Err(format!("it belongs to another mesh: {difference}").into()),
            None => Ok(()),
        });
        world.agree(self.results.with_path(verdict))?;
        Ok([total.cells, total.points])
    }

    /// Says how the stored mesh differs from the mesh of which this rank has a `block`, if it does. `before` counts
    /// what the lower ranks hold.
    fn mesh_difference(
        &self,
        block: &MeshBlock,
        before: MeshCounts,
        total: MeshCounts,
        units: &Units,
    ) -> hdf5::Result<Option<String>> {
        let file = &self.results.file;
        let stored_cells = file.dataset("VTKHDF/Types")?.size();
        let points = file.dataset("VTKHDF/Points")?;
        let connectivity = file.dataset("VTKHDF/Connectivity")?;
        if stored_cells != total.cells {
            return Ok(Some(format!("it has {}, and this one {}", text::count(stored_cells, "cell"), total.cells)));
        }
        if points.size() != 3 * total.points || connectivity.size() != total.corners {
            return Ok(Some("its cells have other corners".into()));
        }
        if block.points.is_empty() {
            return Ok(None);
        }

        let stored_coordinates = read_rows::<f64>(&points, before.points..before.points + block.point_count())?;
        let to_own_unit = unit_of(&points)?.size / units.length.size;
        let largest_coordinate = block.points.iter().fold(0.0, |largest, coordinate| coordinate.abs().max(largest));
        let tolerance = RELATIVE_TOLERANCE * largest_coordinate;
        let same_points = stored_coordinates
            .iter()
            .zip(&block.points)
            .all(|(stored, own)| (stored * to_own_unit - own).abs() <= tolerance);
        let own_corners = before.corners..before.corners + block.connectivity.len();
        if same_points && read_rows::<u32>(&connectivity, own_corners)? == block.connectivity {
            Ok(None)
        } else {
            Ok(Some("its cells lie elsewhere".into()))
        }
    }

    /// Whether the file has fields at the points.
    pub fn has_points(&self) -> bool {
        self.results.file.link_exists("VTKHDF/PointData")
    }

    /// Whether the file has this field on the cells.
    pub fn has_field(&self, name: &str) -> bool {
        self.results.file.link_exists(&format!("VTKHDF/CellData/{name}"))
    }

    /// Reads some `rows` of a field, in SI.
    pub fn field(&self, name: &str, at_points: bool, rows_per_step: usize, rows: Range<usize>) -> Result<Vec<f64>> {
        let read = || -> hdf5::Result<Vec<f64>> {
            let dataset = self.results.file.dataset(&field_path(name, at_points))?;
            let unit = unit_of(&dataset)?;
            let first_row = self.index * rows_per_step;
            let values: Vec<f64> = read_rows(&dataset, first_row + rows.start..first_row + rows.end)?;
            if !at_points && values.iter().any(|value| !value.is_finite()) {
                return Err(format!("its field `{name}` is not finite").into());
            }
            Ok(values.iter().map(|value| value * unit.size).collect())
        };
        self.results.with_path(read())
    }
}

fn unit_of(location: &Location) -> hdf5::Result<Unit> {
    Ok(Unit::parse(&text_attribute(location, "units")?)?)
}
