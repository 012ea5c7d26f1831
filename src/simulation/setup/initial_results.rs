//! Brings each rank the state that an earlier run has left in its cells and points.

use crate::base::error::{Error, Result};
use crate::base::units::Units;
use crate::io::{MeshBlock, StoredTime};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{PressureCondition, Problem, StoredCell, StoredState};

pub(in crate::simulation) fn load(
    world: &World,
    problem: &mut Problem,
    submeshes: &[SubdomainMesh],
    mesh: &MeshBlock,
    is_finite_element: bool,
) -> Result<()> {
    for entry in &mut problem.initials {
        if let PressureCondition::Stored(stored) = &mut entry.value.level {
            let read = read(world, stored, submeshes, mesh, &problem.units, is_finite_element);
            read.map_err(|cause| Error::input(format!("{}: {cause}", entry.place)))?;
        }
    }
    Ok(())
}

fn read(
    world: &World,
    stored: &mut StoredState,
    submeshes: &[SubdomainMesh],
    mesh: &MeshBlock,
    units: &Units,
    is_finite_element: bool,
) -> Result<()> {
    let snapshot = world.agree(StoredTime::open(&stored.path, stored.time))?;
    let [cells, points] = snapshot.compare(mesh, units, world)?;
    stored.time = Some(snapshot.time);
    fill_cells(stored, world, submeshes, cells, |name| {
        snapshot.has_field(name).then(|| world.agree(snapshot.field(name, false, cells, world.block(cells))))
    })?;
    if is_finite_element && snapshot.has_points() {
        let wanted: Vec<usize> =
            submeshes.iter().flat_map(|submesh| &submesh.global_points).map(|&point| point as usize).collect();
        let fetch = |name| {
            Result::Ok(fetch(
                world,
                &wanted,
                points,
                &world.agree(snapshot.field(name, true, points, world.block(points)))?,
            ))
        };
        let pressures = fetch("pressure")?.into_iter().zip(fetch("nonwetting_pressure")?);
        stored.points = wanted.into_iter().map(|point| point as u32).zip(pressures.map(<[f64; 2]>::from)).collect();
    }
    Ok(())
}

/// `block` gives this rank's block of a field in SI, if there is such a field.
fn fill_cells(
    stored: &mut StoredState,
    world: &World,
    submeshes: &[SubdomainMesh],
    cells: usize,
    block: impl Fn(&str) -> Option<Result<Vec<f64>>>,
) -> Result<()> {
    let wanted: Vec<usize> = submeshes.iter().flat_map(|submesh| submesh.global_cells.iter().copied()).collect();
    let optional = |name| block(name).map(|own| Ok(fetch(world, &wanted, cells, &own?))).transpose();
    let field = |name| optional(name)?.ok_or_else(|| Error::reading(&stored.path, format!("it has no field `{name}`")));
    let (wetting, nonwetting, saturations, models) =
        (field("pressure")?, field("nonwetting_pressure")?, field("saturation")?, field("model")?);
    let (ponds, exposures, concentrations) = (optional("ponding")?, optional("exposure")?, optional("concentration")?);
    let cell = |cell: usize| StoredCell {
        pressures: [wetting[cell], nonwetting[cell]],
        saturation: saturations[cell],
        has_air: models[cell] == 1.0,
        exposure: exposures.as_ref().map_or(0.0, |values| values[cell]),
        concentration: concentrations.as_ref().map_or(0.0, |values| values[cell]),
        pond: ponds.as_ref().map(|ponds| ponds[cell]),
    };
    stored.cells = (0..wanted.len()).map(cell).collect();
    Ok(())
}

/// Some of `count` values, of which each rank has its block.
fn fetch(world: &World, wanted: &[usize], count: usize, own: &[f64]) -> Vec<f64> {
    let first = world.block(count).start;
    world.fetch(wanted.iter().copied(), |item| world.block_owner(item, count), |item| own[item - first])
}
