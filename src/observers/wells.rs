//! Places the wells in the mesh, and reports their pressures and rates.

use crate::base::error::{Error, Result};
use crate::base::vector::{Vector, axes};
use crate::equations::Domain;
use crate::physics::single_phase::pseudo_pressure;
use crate::physics::{Flows, NONWETTING, Problem, WETTING, WellControl};

/// The columns of the table of wells.
pub(crate) const HEADER: [&str; 6] = ["time", "well", "pressure", "water_rate", "nonwetting_rate", "pseudo_pressure"];

/// How far the wells are moved along each axis, as shares of the extent of the mesh. No face is likely to lie along
/// this direction.
const RELATIVE_SHIFT: [f64; 3] = [1e-9, 0.71e-9, 0.43e-9];

/// A well's name, its pressure, its rates by phase and, for a gas, its pseudo-pressure, in the units of the case.
pub(crate) type Row<'a> = (&'a str, f64, [f64; 2], Option<f64>);

/// Moves the wells a little, but not out of the `bounds` of the mesh, so that a well on a face or an edge lies in
/// exactly one cell.
pub(crate) fn move_off_faces(problem: &mut Problem, bounds: [Vector; 2]) {
    let [low, high] = bounds;
    for point in problem.wells.iter_mut().flat_map(|well| &mut well.trajectory) {
        for &axis in axes(problem.dimension) {
            let shift = RELATIVE_SHIFT[axis] * (high[axis] - low[axis]) + 1e-14 * point[axis].abs();
            point[axis] += if point[axis] < high[axis] - 2.0 * shift { shift } else { -shift };
        }
    }
}

/// Fails if a well perforates no cell.
pub(crate) fn check(domain: &Domain) -> Result<()> {
    for (index, well) in domain.problem.wells.iter().enumerate() {
        if domain.flow.wells.perforation_count(index) == 0 {
            return Err(Error::input(format!("{}: this well lies outside the mesh", well.place)));
        }
    }
    Ok(())
}

/// One row for each name. Entries that share a name are one well, which has the pressure of the first entry that is
/// open.
///
/// `last_step` has the flows of the last step by account [m³] and its length [s]. Without it, all wells are at rest.
pub(crate) fn rows<'a>(domain: &'a Domain, last_step: Option<(&[Flows], f64)>) -> Vec<Row<'a>> {
    let problem = &*domain.problem;
    let units = &problem.units;
    let operations = &domain.flow.wells.operations;
    let is_open = |index: usize| last_step.is_some() && operations[index].is_open();
    let resting_pressures = if (0..operations.len()).all(is_open) {
        Vec::new()
    } else {
        domain.flow.wells.resting_pressures(&domain.world, &domain.flow.subdomains)
    };

    let mut rows: Vec<Row> = Vec::new();
    for (index, well) in problem.wells.iter().enumerate() {
        let name = &problem.accounts[well.account];
        if rows.iter().any(|(listed, ..)| listed == name) {
            continue;
        }
        let is_this_well = |entry: usize| problem.wells[entry].account == well.account;
        let pressure = match (index..operations.len()).find(|&entry| is_this_well(entry) && is_open(entry)) {
            Some(open_entry) => operations[open_entry].pressure,
            None => resting_pressures[index],
        };
        let rate_unit = units.volume_size(problem.volume_dimension()) / units.time.size;
        let rates = match last_step {
            Some((flows, length)) => {
                [WETTING, NONWETTING].map(|phase| flows[well.account].inflow[phase] / length / rate_unit)
            }
            None => [0.0; 2],
        };
        let pseudo_pressure = pseudo_pressure(problem, pressure).map(|pseudo| pseudo / units.pressure.size);
        rows.push((name, pressure / units.pressure.size, rates, pseudo_pressure));
    }
    rows
}

/// A warning about the first well that falls short of its rate at this time [s], although no pressure limit was set for
/// it.
pub(crate) fn shortfall(domain: &Domain, time: f64) -> Option<String> {
    let mut wells = domain.problem.wells.iter().zip(&domain.flow.wells.operations);
    let (well, _) = wells.find(|(well, operation)| {
        operation.misses_its_rate() && matches!(well.control, WellControl::Rate { limit: None, .. })
    })?;
    let time = domain.problem.units.time.show(time);
    Some(format!(
        "{}: from t = {time} on, the soil cannot always give or take this rate; set a `pressure_limit`",
        well.place
    ))
}
