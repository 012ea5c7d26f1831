//! The state that an earlier run has left in its results.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::physics::{Medium, Problem, Site, WETTING, widen};

#[derive(Clone, Debug)]
pub(crate) struct StoredState {
    pub path: PathBuf,
    /// The last if absent. Filled in, as all that follows, once the mesh has been cut.
    pub time: Option<f64>,
    /// By the number that a cell has on this rank.
    pub cells: Vec<StoredCell>,
    /// Both pressures by the number of a point in the whole mesh, if both runs have them.
    pub points: FxHashMap<u32, [f64; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoredCell {
    pub pressures: [f64; 2],
    pub saturation: f64,
    pub has_air: bool,
    /// Both are zero if that run had none.
    pub exposure: f64,
    pub concentration: f64,
    /// The depth of the water on it, if that run could have any.
    pub pond: Option<f64>,
}

impl StoredCell {
    /// A cell without memory or solute that has these unknowns.
    pub fn of_unknowns<const N: usize>(medium: &Medium, unknowns: [f64; N]) -> Self {
        let phases = medium.phases(medium.admissible(unknowns));
        Self {
            pressures: widen(phases.map(|phase| phase.pressure.value)),
            saturation: (medium.full_content(WETTING, phases[WETTING].content.value) / medium.site.pores.porosity)
                .min(1.0),
            has_air: N == 2,
            exposure: 0.0,
            concentration: 0.0,
            pond: None,
        }
    }
}

impl StoredState {
    pub fn new(path: PathBuf, time: Option<f64>) -> Self {
        Self { path, time, cells: Vec::new(), points: FxHashMap::default() }
    }

    /// Both pressures at a point of the mesh, which has this number and these cells around it.
    pub fn pressures_at<'a>(
        &self,
        problem: &Problem,
        point: Vector,
        number: u32,
        around: impl ExactSizeIterator<Item = &'a Site>,
    ) -> [f64; 2] {
        let share = (around.len() as f64).recip();
        // A mean of potentials keeps a state of rest, also on the boundary.
        let add = |[wetting, nonwetting]: [f64; 2], site: &Site| {
            let (cell, gain) = (self.cells[site.cell as usize], problem.gravity.dot(point - site.point));
            [
                wetting + share * (cell.pressures[0] + problem.fluids[WETTING].density * gain),
                nonwetting + share * cell.pressures[1],
            ]
        };
        self.points.get(&number).copied().unwrap_or_else(|| around.fold([0.0; 2], add))
    }

    /// The wetness and the nonwetting pressure in a model with `N` phases, for these `pressures` or else those of the cell.
    /// The water stays as it was if the model changes.
    pub fn unknowns<const N: usize>(
        &self,
        problem: &Problem,
        site: &Site,
        pressures: Option<[f64; 2]>,
    ) -> Result<[f64; 2]> {
        let (point, cell, medium) = (site.point, self.cells[site.cell as usize], problem.medium(site));
        let [wetting, nonwetting] = pressures.unwrap_or(cell.pressures);
        let refusal = |cause| Error::input(format!("{}: a saturation of {cause}", self.path.display()));
        let air = match (N, cell.has_air) {
            (1, _) => 0.0,
            (_, true) => nonwetting,
            (_, false) => problem.resting_pressure(point),
        };
        let retention = &medium.soil.retention;
        Ok(match wetting - nonwetting {
            _ if !retention.has_capillarity() => {
                [medium.wetness(cell.saturation, site.pores.porosity).map_err(refusal)?, air]
            }
            _ if problem.remembers(site.material as usize) => [wetting - air, air],
            // In saturated soil the pressure of the absent phase is only a convention.
            wetness if wetness >= retention.wettest() - 1e-12 * wetting.abs() && (N == 1 || !cell.has_air) => {
                match (N, cell.has_air) {
                    (1, true) => [wetting.max(retention.wettest()), air],
                    (1, false) => [wetting, air],
                    _ => [retention.wettest(), wetting - retention.wettest()],
                }
            }
            wetness if cell.has_air != (N == 2) => {
                let before = if cell.has_air {
                    compressed_water(&medium, [wetness, nonwetting])
                } else {
                    compressed_water(&medium, [wetness])
                };
                let wetness = medium.soil.matching(wetness, N == 2);
                // Another pressure of the air compresses soil and water by another amount.
                let unknowns: [f64; N] = std::array::from_fn(|index| [wetness, air][index]);
                let derivative = medium.phases(unknowns)[WETTING].content.derivatives[0];
                let shift = (before - compressed_water(&medium, unknowns)) / derivative;
                [if shift.abs() < 0.1 * (retention.wettest() - wetness) { wetness + shift } else { wetness }, air]
            }
            wetness => [wetness, air],
        })
    }
}

fn compressed_water<const N: usize>(medium: &Medium, unknowns: [f64; N]) -> f64 {
    medium.compressed(&medium.phases(unknowns), false)[WETTING].value
}
