//! Places the wells in the mesh, and reports on them.

use crate::base::error::{Error, Result};
use crate::base::vector::{Vector, axes};
use crate::equations::Domain;
use crate::physics::single_phase::pseudo_pressure;
use crate::physics::{Control, Flows, Problem};

pub(crate) const HEADER: [&str; 6] = ["time", "well", "pressure", "water_rate", "nonwetting_rate", "pseudo_pressure"];
/// By axis, as shares of the mesh. No face is likely to lie along this direction.
const NUDGE: [f64; 3] = [1e-9, 0.71e-9, 0.43e-9];

/// A well's name, its pressure and its rates, in the units of the case; and for a gas, its pseudo-pressure.
pub(crate) type Row<'a> = (&'a str, f64, [f64; 2], Option<f64>);

/// Moves the wells a little towards the middle of the mesh, so that one on a face or an edge lies in exactly one cell.
pub(crate) fn move_off_faces(problem: &mut Problem, [low, high]: [Vector; 2]) {
    for point in problem.wells.iter_mut().flat_map(|well| &mut well.track) {
        for &axis in axes(problem.dimension) {
            let reach = NUDGE[axis] * (high[axis] - low[axis]) + 1e-14 * point[axis].abs();
            point[axis] += if point[axis] < high[axis] - 2.0 * reach { reach } else { -reach };
        }
    }
}

pub(crate) fn check(domain: &Domain) -> Result<()> {
    match domain.problem.wells.iter().enumerate().find(|&(number, _)| domain.flow.wells.perforation_count(number) == 0)
    {
        Some((_, well)) => Err(Error::input(format!("{}: this well lies outside the mesh", well.place))),
        None => Ok(()),
    }
}

/// One for each name: after a step with these flows and this length, or else at rest.
pub(crate) fn rows<'a>(domain: &'a Domain, step: Option<(&[Flows], f64)>) -> Vec<Row<'a>> {
    let (problem, operations, mut rows) = (&*domain.problem, &domain.flow.wells.operations, Vec::<Row>::new());
    let is_open = |well: usize| step.is_some() && operations[well].is_open();
    let resting = if (0..operations.len()).all(is_open) {
        Vec::new()
    } else {
        domain.flow.wells.resting_pressures(&domain.world, &domain.flow.subdomains)
    };
    for (number, well) in problem.wells.iter().enumerate() {
        let name = &problem.accounts[well.account];
        if rows.iter().all(|row| row.0 != name) {
            let open = (number..operations.len())
                .find(|&other| problem.wells[other].account == well.account && is_open(other));
            let pressure = open.map_or_else(|| resting[number], |open| operations[open].pressure);
            let unit = problem.units.volume_size(problem.volume_dimension()) / problem.units.time.size;
            let rates = step
                .map_or([0.0; 2], |(flows, step)| [0, 1].map(|phase| flows[well.account].inflow[phase] / step / unit));
            rows.push((
                name,
                pressure / problem.units.pressure.size,
                rates,
                pseudo_pressure(problem, pressure).map(|pseudo| pseudo / problem.units.pressure.size),
            ));
        }
    }
    rows
}

/// The first well that falls short of its rate although no limit was set for it.
pub(crate) fn shortfall(domain: &Domain, time: f64) -> Option<String> {
    let mut wells = domain.problem.wells.iter().zip(&domain.flow.wells.operations);
    let (well, _) = wells.find(|(well, operation)| {
        operation.misses_its_rate() && matches!(well.control, Control::Rate { limit: None, .. })
    })?;
    let time = domain.problem.units.time.show(time);
    Some(format!(
        "{}: from t = {time} on, the soil cannot always give or take this rate; set a `pressure_limit`",
        well.place
    ))
}
