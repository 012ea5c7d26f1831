//! Brings each rank the state that an earlier run has left in its cells and points.

use crate::decomposition::Piece;
use crate::error::{Error, Result};
use crate::model::{Earlier, Level, Problem, StoredCell};
use crate::output::{MeshBlock, Snapshot};
use crate::parallel::World;
use crate::units::Units;

pub(super) fn load(
    world: &World,
    problem: &mut Problem,
    pieces: &[Piece],
    mesh: &MeshBlock,
    is_nodal: bool,
) -> Result<()> {
    for entry in &mut problem.initials {
        if let Level::Earlier(earlier) = &mut entry.value.level {
            let read = read(world, earlier, pieces, mesh, &problem.units, is_nodal);
            read.map_err(|cause| Error::input(format!("{}: {cause}", entry.place)))?;
        }
    }
    Ok(())
}

fn read(
    world: &World,
    earlier: &mut Earlier,
    pieces: &[Piece],
    mesh: &MeshBlock,
    units: &Units,
    is_nodal: bool,
) -> Result<()> {
    let snapshot = world.agree(Snapshot::open(&earlier.path, earlier.time))?;
    let [cells, points] = snapshot.compare(mesh, units, world)?;
    earlier.time = Some(snapshot.time);
    let fetch = |name: &str, at_points: bool, wanted: &[usize]| -> Result<Vec<f64>> {
        let count = if at_points { points } else { cells };
        let block = world.block(count);
        let own = world.agree(snapshot.field(name, at_points, count, block.clone()))?;
        Ok(world.fetch(wanted.iter().copied(), |item| world.block_owner(item, count), |item| own[item - block.start]))
    };

    let wanted: Vec<usize> = pieces.iter().flat_map(|piece| piece.global_cells.iter().copied()).collect();
    let [wetting, nonwetting, saturations, models] =
        ["pressure", "nonwetting_pressure", "saturation", "model"].map(|name| fetch(name, false, &wanted));
    let pressures = wetting?.into_iter().zip(nonwetting?).map(<[f64; 2]>::from);
    let cell =
        |((pressures, saturation), model)| StoredCell { pressures, saturation, has_air: model != 0.0, pond: None };
    earlier.cells = pressures.zip(saturations?).zip(models?).map(cell).collect();

    if snapshot.has_field("ponding") {
        earlier
            .cells
            .iter_mut()
            .zip(fetch("ponding", false, &wanted)?)
            .for_each(|(cell, depth)| cell.pond = Some(depth));
    }
    if is_nodal && snapshot.has_points() {
        let wanted: Vec<usize> =
            pieces.iter().flat_map(|piece| &piece.global_points).map(|&point| point as usize).collect();
        let pressures = fetch("pressure", true, &wanted)?.into_iter().zip(fetch("nonwetting_pressure", true, &wanted)?);
        earlier.points = wanted.into_iter().map(|point| point as u32).zip(pressures.map(<[f64; 2]>::from)).collect();
    }
    Ok(())
}
