//! Loads the initial state that a case takes from the results of an earlier run, with `initial.results`.
//!
//! Each rank reads its block of a field, and then fetches the values of its own cells and points from the ranks that
//! have read them.

use crate::base::error::{Error, Result};
use crate::base::units::Units;
use crate::io::{MeshBlock, StoredTime};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Model, PressureCondition, Problem, StoredCell, StoredState};

/// Fills in every stored state among the initial conditions. Finite elements also get the pressures at the points, if
/// there are any.
pub(in crate::simulation) fn load(
    world: &World,
    problem: &mut Problem,
    submeshes: &[SubdomainMesh],
    mesh: &MeshBlock,
    is_finite_element: bool,
) -> Result<()> {
    for entry in &mut problem.initials {
        if let PressureCondition::Stored(state) = &mut entry.value.condition {
            read_state(world, state, submeshes, mesh, &problem.units, is_finite_element)
                .map_err(|cause| Error::input(format!("{}: {cause}", entry.place)))?;
        }
    }
    Ok(())
}

fn read_state(
    world: &World,
    state: &mut StoredState,
    submeshes: &[SubdomainMesh],
    mesh: &MeshBlock,
    units: &Units,
    is_finite_element: bool,
) -> Result<()> {
    let results = world.agree(StoredTime::open(&state.path, state.time))?;
    let [cell_count, point_count] = results.check_same_mesh(mesh, units, world)?;
    state.time = Some(results.time);
    read_cells(world, state, &results, submeshes, cell_count)?;
    if is_finite_element && results.has_points() {
        read_points(world, state, &results, submeshes, point_count)?;
    }
    Ok(())
}

fn read_cells(
    world: &World,
    state: &mut StoredState,
    results: &StoredTime,
    submeshes: &[SubdomainMesh],
    cell_count: usize,
) -> Result<()> {
    let global_cells = submeshes.iter().flat_map(|submesh| submesh.global_cells.iter().copied());
    let optional_field = |name: &str| -> Result<Option<Vec<f64>>> {
        if !results.has_field(name) {
            return Ok(None);
        }
        let own_block = world.agree(results.field(name, false, cell_count, world.block(cell_count)))?;
        Ok(Some(world.fetch_from_blocks(global_cells.clone(), cell_count, &own_block)))
    };
    let field = |name: &str| {
        optional_field(name)?.ok_or_else(|| Error::reading(&state.path, format!("it has no field `{name}`")))
    };
    let pressures = field("pressure")?;
    let nonwetting_pressures = field("nonwetting_pressure")?;
    let saturations = field("saturation")?;
    let models = field("model")?;
    let ponds = optional_field("ponding")?;
    let exposures = optional_field("exposure")?;
    let concentrations = optional_field("concentration")?;
    let cells = (0..pressures.len()).map(|cell| StoredCell {
        pressures: [pressures[cell], nonwetting_pressures[cell]],
        saturation: saturations[cell],
        has_air: models[cell] == f64::from(Model::TwoPhase.label()),
        exposure: exposures.as_ref().map_or(0.0, |exposures| exposures[cell]),
        concentration: concentrations.as_ref().map_or(0.0, |concentrations| concentrations[cell]),
        pond: ponds.as_ref().map(|ponds| ponds[cell]),
    });
    state.cells = cells.collect();
    Ok(())
}

fn read_points(
    world: &World,
    state: &mut StoredState,
    results: &StoredTime,
    submeshes: &[SubdomainMesh],
    point_count: usize,
) -> Result<()> {
    let global_points = submeshes.iter().flat_map(|submesh| submesh.global_points.iter().copied());
    let field = |name: &str| -> Result<Vec<f64>> {
        let own_block = world.agree(results.field(name, true, point_count, world.block(point_count)))?;
        Ok(world.fetch_from_blocks(global_points.clone().map(|point| point as usize), point_count, &own_block))
    };
    let pressures = field("pressure")?;
    let nonwetting_pressures = field("nonwetting_pressure")?;
    let by_phase = pressures.into_iter().zip(nonwetting_pressures).map(<[f64; 2]>::from);
    state.points = global_points.zip(by_phase).collect();
    Ok(())
}
