//! Brings each rank the values that materials have in its cells. No rank reads more of an HDF5 file than its share.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::io::{open_to_read, read_block};
use crate::mesh::CellData;
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{CellValues, Origin, Problem, Property};

/// What the values need to know of the mesh.
pub(in crate::simulation) struct Cells {
    /// Their number or, for a box, their numbers along z, y and x.
    pub shape: Vec<usize>,
    /// What came with a mesh file, on the root.
    pub data: CellData,
}

pub(in crate::simulation) fn load(
    world: &World,
    problem: &mut Problem,
    submeshes: &[SubdomainMesh],
    cells: &Cells,
) -> Result<()> {
    let wanted = || submeshes.iter().flat_map(|submesh| submesh.global_cells.iter().copied());
    if !problem.has_values_by_cell() {
        return Ok(());
    }
    let all_cells = submeshes.iter().flat_map(|submesh| submesh.geometry.iter().zip(&submesh.mesh.cells));
    let materials = all_cells.map(|(geometry, cell)| problem.material_at(geometry.centre, cell.membership));
    let materials: Vec<usize> = world.agree(materials.collect())?;
    let entries = problem.materials.iter_mut().enumerate();
    for (material, property) in
        entries.flat_map(|(index, entry)| entry.value.properties_mut().map(move |property| (index, property)))
    {
        let Property::ByCell(CellValues { place, origin, scale, values, range, .. }) = property else { continue };
        let failed = |cause: String| Error::input(format!("{place}: {cause}"));
        *values = match origin {
            Origin::LogNormal { field, sigma } => {
                let cells = submeshes.iter().flat_map(|submesh| &submesh.geometry).zip(&materials);
                cells
                    .map(
                        |(cell, &own)| {
                            if own == material { libm::exp(*sigma * field.at(cell.centre)) } else { f64::NAN }
                        },
                    )
                    .collect()
            }
            Origin::MeshData(name) => {
                let all = world.on_root(|| find(&cells.data, name).map_err(failed))?.unwrap_or_default();
                world.fetch(wanted(), |_| 0, |cell| all[cell])
            }
            Origin::Hdf5 { path, dataset } => {
                let count = cells.shape.iter().product();
                let block = world.block(count);
                let file = world.agree(open_to_read(path).map_err(|cause| failed(cause.to_string())))?;
                let own = read_block(&file, dataset, &cells.shape, block.clone());
                let own = world.agree(own.map_err(|cause| failed(format!("{}: {cause}", path.display()))))?;
                world.fetch(wanted(), |cell| world.block_owner(cell, count), |cell| own[cell - block.start])
            }
        };
        values.iter_mut().for_each(|value| *value *= *scale);
        let used = values.iter().zip(&materials).filter(|(_, own)| **own == material);
        *range = used.fold([f64::MIN; 2], |[least, most], (&value, _)| [least.max(-value), most.max(value)]);
        world.maximum(range);
        range[0] = -range[0];
    }
    Ok(())
}

fn find<'a>(data: &'a CellData, name: &str) -> std::result::Result<&'a [f64], String> {
    let names: Vec<&str> = data.iter().map(|(name, _)| name.as_str()).collect();
    match data.iter().find(|known| known.0 == name) {
        Some((_, values)) => values.as_deref().map_err(|cause| format!("in the mesh file, {cause}")),
        None if names.is_empty() => {
            Err("the mesh has no data; they come from the $ElementData sections of a Gmsh file".into())
        }
        None => Err(format!("the mesh has no data `{name}`; {}", text::suggestion(name, &names))),
    }
}
