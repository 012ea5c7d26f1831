//! The state that an earlier run has left in its results.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::{Medium, Problem};
use crate::vector::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Earlier {
    pub path: PathBuf,
    /// The last if absent. Filled in, as all that follows, once the mesh has been cut.
    pub time: Option<f64>,
    /// By the number that a cell has on this rank.
    pub cells: Vec<StoredCell>,
    /// Both pressures at the points of this rank, if both runs have them.
    points: FxHashMap<[u64; 3], [f64; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoredCell {
    pub pressures: [f64; 2],
    pub saturation: f64,
    pub has_air: bool,
}

impl Earlier {
    pub fn new(path: PathBuf, time: Option<f64>) -> Self {
        Self { path, time, cells: Vec::new(), points: FxHashMap::default() }
    }

    pub fn insert_point(&mut self, point: Vector, pressures: [f64; 2]) {
        self.points.insert(point.0.map(f64::to_bits), pressures);
    }

    /// The wetness and the nonwetting pressure, in a model with `N` phases. The water stays as it was if the model changes.
    pub(super) fn unknowns<const N: usize>(&self, problem: &Problem, medium: &Medium) -> Result<[f64; 2], String> {
        let (point, cell) = (medium.site.point, self.cells[medium.site.cell as usize]);
        let [wetting, nonwetting] = self.points.get(&point.0.map(f64::to_bits)).copied().unwrap_or(cell.pressures);
        let air = match (N, cell.has_air) {
            (1, _) => 0.0,
            (_, true) => nonwetting,
            (_, false) => problem.resting_pressure(point),
        };
        let retention = &medium.soil.retention;
        Ok(match wetting - nonwetting {
            _ if !retention.has_capillarity() => [medium.wetness(cell.saturation)?, air],
            // In saturated soil the pressure of the absent phase is only a convention.
            wetness if wetness >= retention.wettest() - 1e-12 * wetting.abs() && (N == 1 || !cell.has_air) => {
                [wetting - air, air]
            }
            wetness => [wetness, air],
        })
    }
}
