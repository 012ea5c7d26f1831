//! An initial condition taken from the results of an earlier run, which may have had another model.

use std::array;
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::physics::{Medium, NONWETTING, Problem, Site, WETTING, pad_to_two_phases, richards};

/// The state in a results file. The time and the values are filled in once the mesh has been partitioned.
#[derive(Clone, Debug)]
pub(crate) struct StoredState {
    pub path: PathBuf,
    /// The time of the state [s]. If it is absent, the last state in the file is meant.
    pub time: Option<f64>,
    /// The state of each cell, by its index on this rank.
    pub cells: Vec<StoredCell>,
    /// The pressures of both phases by the global index of a mesh point, if both runs have values at points.
    pub points: FxHashMap<u32, [f64; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StoredCell {
    /// The pressure of each phase [Pa].
    pub pressures: [f64; 2],
    pub saturation: f64,
    /// Whether the cell had the two-phase model.
    pub has_air: bool,
    /// The exposure χ that alters the wettability, or zero if the earlier run had none.
    pub exposure: f64,
    /// The concentration of the solute, or zero if the earlier run had none.
    pub concentration: f64,
    /// The depth of the water ponded on the cell [m], if the earlier run could have any.
    pub pond: Option<f64>,
}

impl StoredCell {
    /// The state of a cell that has these unknowns, and neither history-dependent soil nor a solute.
    pub fn of_unknowns<const N: usize>(medium: &Medium, unknowns: [f64; N]) -> Self {
        let phases = medium.phases(medium.admissible(unknowns));
        let water_content = medium.full_content(WETTING, phases[WETTING].content.value);
        Self {
            pressures: pad_to_two_phases(phases.map(|phase| phase.pressure.value)),
            saturation: (water_content / medium.site.pores.porosity).min(1.0),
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

    pub(in crate::physics) fn cell_at(&self, site: &Site) -> &StoredCell {
        &self.cells[site.cell as usize]
    }

    /// The pressures of both phases at a mesh point: the stored ones, or else a mean over the cells around the point.
    pub fn pressures_at<'a>(
        &self,
        problem: &Problem,
        point: Vector,
        global_index: u32,
        cells_around: impl ExactSizeIterator<Item = &'a Site>,
    ) -> [f64; 2] {
        if let Some(&pressures) = self.points.get(&global_index) {
            return pressures;
        }
        let weight = (cells_around.len() as f64).recip();
        let mut means = [0.0; 2];
        for site in cells_around {
            let pressures = self.cell_at(site).pressures;
            // Averaging the potential of the water keeps a hydrostatic state hydrostatic, also on the boundary.
            let hydrostatic_rise = problem.fluids[WETTING].density * problem.gravity.dot(point - site.point);
            means[WETTING] += weight * (pressures[WETTING] + hydrostatic_rise);
            means[NONWETTING] += weight * pressures[NONWETTING];
        }
        means
    }

    /// Both unknowns of a model with `N` phases, for the given `pressures` or else for those of the site's cell.
    ///
    /// If the earlier run had another model there, the amount of water is conserved.
    pub fn unknowns<const N: usize>(
        &self,
        problem: &Problem,
        site: &Site,
        pressures: Option<[f64; 2]>,
    ) -> Result<[f64; 2]> {
        let cell = self.cell_at(site);
        let medium = problem.medium(site);
        let retention = &medium.soil.retention;
        let [water_pressure, stored_air_pressure] = pressures.unwrap_or(cell.pressures);
        let air_pressure = if N == 1 {
            richards::AIR_PRESSURE
        } else if cell.has_air {
            stored_air_pressure
        } else {
            problem.resting_pressure(site.point)
        };
        if !retention.has_capillarity() {
            let wetness = medium
                .wetness_at_saturation(cell.saturation)
                .map_err(|cause| Error::input(format!("{}: a saturation of {cause}", self.path.display())))?;
            return Ok([wetness, air_pressure]);
        }
        if problem.is_history_dependent(site.material as usize) {
            return Ok([water_pressure - air_pressure, air_pressure]);
        }

        let wetness = water_pressure - stored_air_pressure;
        let wettest = retention.saturation_wetness();
        let is_saturated = wetness >= wettest - 1e-12 * water_pressure.abs();
        // In saturated soil the pressure of the absent air is only a convention, so the water pressure is what is kept.
        Ok(match (cell.has_air, N == 2) {
            (false, false) if is_saturated => [water_pressure, air_pressure],
            (true, false) if is_saturated => [water_pressure.max(wettest), air_pressure],
            (false, true) if is_saturated => [wettest, water_pressure - wettest],
            (true, false) | (false, true) => {
                [wetness_in_other_model::<N>(&medium, wetness, stored_air_pressure, air_pressure), air_pressure]
            }
            (false, false) | (true, true) => [wetness, air_pressure],
        })
    }
}

/// The wetness at which a model with `N` phases holds as much water as the other model did at `old_wetness`.
fn wetness_in_other_model<const N: usize>(
    medium: &Medium,
    old_wetness: f64,
    old_air_pressure: f64,
    air_pressure: f64,
) -> f64 {
    let old_compressed = if N == 1 {
        compressed_water(medium, [old_wetness, old_air_pressure])
    } else {
        compressed_water(medium, [old_wetness])
    };
    let wetness = medium.soil.convert_wetness(old_wetness, N == 2);
    // Another air pressure compresses soil and water by another amount. One Newton step makes up for that, unless it
    // would go a good part of the way to saturation.
    let unknowns: [f64; N] = array::from_fn(|index| [wetness, air_pressure][index]);
    let moisture_capacity = medium.phases(unknowns)[WETTING].content.derivatives[0];
    let correction = (old_compressed - compressed_water(medium, unknowns)) / moisture_capacity;
    let suction = medium.soil.retention.saturation_wetness() - wetness;
    if correction.abs() < 0.1 * suction { wetness + correction } else { wetness }
}

/// The water content that compression adds to that of rigid pores.
fn compressed_water<const N: usize>(medium: &Medium, unknowns: [f64; N]) -> f64 {
    medium.compressive_storage(&medium.phases(unknowns), false)[WETTING].value
}
