//! Places the wells in the mesh, and reports on them.

use crate::error::{Error, Result};
use crate::model::{Control, Flows, Problem};
use crate::solver::Domain;
use crate::vector::{Vector, axes};

pub(super) const HEADER: [&str; 5] = ["time", "well", "pressure", "water_rate", "nonwetting_rate"];
/// By axis, as shares of the mesh. No face is likely to lie along this direction.
const NUDGE: [f64; 3] = [1e-9, 0.71e-9, 0.43e-9];

/// A well's name, its pressure unless it is shut, and its rates; all in the units of the case.
pub(super) type Row<'a> = (&'a str, Option<f64>, [f64; 2]);

/// Moves the wells a little towards the middle of the mesh, so that one on a face or an edge lies in exactly one cell.
pub(super) fn nudge(problem: &mut Problem, [low, high]: [Vector; 2]) {
    for point in problem.wells.iter_mut().flat_map(|well| &mut well.track) {
        for &axis in axes(problem.dimension) {
            let reach = NUDGE[axis] * (high[axis] - low[axis]) + 1e-14 * point[axis].abs();
            point[axis] += if point[axis] < high[axis] - 2.0 * reach { reach } else { -reach };
        }
    }
}

pub(super) fn check(domain: &Domain) -> Result<()> {
    match domain.problem.wells.iter().enumerate().find(|&(number, _)| domain.wells.contact_count(number) == 0) {
        Some((_, well)) => Err(Error::input(format!("{}: this well lies outside the mesh", well.place))),
        None => Ok(()),
    }
}

/// One for each name, after a step of this length.
pub(super) fn rows<'a>(domain: &'a Domain, flows: &[Flows], step: f64) -> Vec<Row<'a>> {
    let (problem, mut rows) = (&*domain.problem, Vec::<Row>::new());
    for (well, operation) in problem.wells.iter().zip(&domain.wells.operations) {
        let (name, pressure) = (
            &problem.accounts[well.account],
            operation.is_open().then(|| operation.pressure / problem.units.pressure.size),
        );
        let unit = problem.units.volume_size(problem.volume_dimension()) / problem.units.time.size;
        match rows.iter_mut().find(|row| row.0 == name) {
            Some(row) => row.1 = row.1.or(pressure),
            None => rows.push((name, pressure, flows[well.account].inflow.map(|volume| volume / step / unit))),
        }
    }
    rows
}

/// The first well that falls short of its rate although no limit was set for it.
pub(super) fn shortfall(domain: &Domain, time: f64) -> Option<String> {
    let mut wells = domain.problem.wells.iter().zip(&domain.wells.operations);
    let (well, _) = wells.find(|(well, operation)| {
        operation.misses_its_rate() && matches!(well.control, Control::Rate { limit: None, .. })
    })?;
    let time = domain.problem.units.time.show(time);
    Some(format!(
        "{}: from t = {time} on, the soil cannot always give or take this rate; set a `pressure_limit`",
        well.place
    ))
}
