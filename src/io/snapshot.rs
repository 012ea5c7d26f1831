//! Reads one time of a results file piece by piece and in SI, for another run to start from.

use std::ops::Range;
use std::path::Path;

use hdf5::Location;

use super::shared_file::{read_rows, text_of};
use super::{MeshBlock, Results};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::units::{Unit, Units};
use crate::parallel::World;

/// Relative to the largest of their kind, coordinates and times that differ by this much are the same.
const ROUNDING: f64 = 1e-9;

pub(crate) struct StoredTime {
    results: Results,
    index: usize,
    pub time: f64,
}

impl StoredTime {
    /// `path` is a run's folder or its results file. Without a time, the last one is taken.
    pub fn open(path: &Path, time: Option<f64>) -> Result<Self> {
        let results =
            Results::open_file(&if path.is_file() { path.into() } else { super::Folder::at(path).results() })?;
        let failed = |cause: String| Error::reading(&results.path, cause);
        let unit = results
            .file
            .dataset("VTKHDF/Steps/Values")
            .and_then(|times| unit(&times))
            .map_err(|cause| failed(cause.to_string()))?;
        let times: Vec<f64> = results.times().iter().map(|time| time * unit.size).collect();
        let last = *times.last().ok_or_else(|| failed("it holds no fields".into()))?;
        let distance = |index: &usize| (times[*index] - time.unwrap_or(last)).abs();
        let index = (0..times.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default();
        if distance(&index) > ROUNDING * last {
            return Err(failed(format!(
                "it has no fields at that time; the nearest are at {}",
                unit.show(times[index])
            )));
        }
        Ok(Self { results, index, time: times[index] })
    }

    /// Insists that the ranks' blocks make up the stored mesh, and returns its numbers of cells and points.
    pub fn compare(&self, mesh: &MeshBlock, units: &Units, world: &World) -> Result<[usize; 2]> {
        let ([_, first_point, first_node], [cells, points, nodes]) = mesh.place(world);
        let compare = || -> hdf5::Result<()> {
            let [types, stored, corners] =
                ["Types", "Points", "Connectivity"].map(|name| self.results.file.dataset(&format!("VTKHDF/{name}")));
            let (stored_cells, stored, corners) = (types?.size(), stored?, corners?);
            let difference = if stored_cells != cells {
                format!("it has {}, and this one {cells}", text::count(stored_cells, "cell"))
            } else if stored.size() != 3 * points || corners.size() != nodes {
                "its cells have other corners".into()
            } else if mesh.points.is_empty() {
                return Ok(());
            } else {
                let theirs = read_rows::<f64>(&stored, first_point..first_point + mesh.points.len() / 3)?;
                let scale = unit(&stored)?.size / units.length.size;
                let slack =
                    ROUNDING * mesh.points.iter().fold(0.0, |largest, coordinate| coordinate.abs().max(largest));
                let same_points =
                    theirs.iter().zip(&mesh.points).all(|(theirs, ours)| (theirs * scale - ours).abs() <= slack);
                let own_nodes = first_node..first_node + mesh.connectivity.len();
                if same_points && read_rows::<u32>(&corners, own_nodes)? == mesh.connectivity {
                    return Ok(());
                }
                "its cells lie elsewhere".into()
            };
            Err(format!("it belongs to another mesh: {difference}").into())
        };
        world.agree(compare().map_err(|cause| Error::reading(&self.results.path, cause))).map(|()| [cells, points])
    }

    pub fn has_points(&self) -> bool {
        self.results.file.link_exists("VTKHDF/PointData")
    }

    pub fn has_field(&self, name: &str) -> bool {
        self.results.file.link_exists(&format!("VTKHDF/CellData/{name}"))
    }

    /// Some `rows` of a field that has `count` of them at each time.
    pub fn field(&self, name: &str, at_points: bool, count: usize, rows: Range<usize>) -> Result<Vec<f64>> {
        let read = || -> hdf5::Result<Vec<f64>> {
            let dataset = self
                .results
                .file
                .dataset(&format!("VTKHDF/{}/{name}", if at_points { "PointData" } else { "CellData" }))?;
            let (first, size) = (self.index * count, unit(&dataset)?.size);
            let values: Vec<f64> = read_rows(&dataset, first + rows.start..first + rows.end)?;
            if !at_points && values.iter().any(|value| !value.is_finite()) {
                return Err(format!("its field `{name}` is not finite").into());
            }
            Ok(values.iter().map(|value| value * size).collect())
        };
        read().map_err(|cause| Error::reading(&self.results.path, cause))
    }
}

fn unit(location: &Location) -> hdf5::Result<Unit> {
    Ok(Unit::parse(&text_of(location, "units")?)?)
}
