//! Loads the material properties that are given cell by cell. No rank reads more of an HDF5 file than its block.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::io::{open_to_read, read_cell_values};
use crate::mesh::CellData;
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{CellValueSource, CellValues, Problem, Property};

/// What loading needs to know of the whole mesh.
pub(in crate::simulation) struct Cells {
    /// The number of cells or, for a box, their numbers along z, y and x.
    pub shape: Vec<usize>,
    /// The data that came with a mesh file. Only the root has them.
    pub data: CellData,
}

/// Fills in the values and the range of every property that is given by cell, for this rank's cells and their halos.
pub(in crate::simulation) fn load(
    world: &World,
    problem: &mut Problem,
    submeshes: &[SubdomainMesh],
    cells: &Cells,
) -> Result<()> {
    if !problem.has_values_by_cell() {
        return Ok(());
    }
    let local_cells = submeshes.iter().flat_map(|submesh| submesh.geometry.iter().zip(&submesh.mesh.cells));
    let materials = local_cells.map(|(geometry, cell)| problem.material_at(geometry.centre, cell.membership));
    let materials: Vec<usize> = world.agree(materials.collect())?;
    for (material, entry) in problem.materials.iter_mut().enumerate() {
        let has_material = |cell: usize| materials[cell] == material;
        for property in entry.value.properties_mut() {
            let Property::ByCell(given) = property else { continue };
            given.values = unscaled_values(world, given, submeshes, cells, has_material)?;
            for value in &mut given.values {
                *value *= given.scale;
            }
            let in_material = given.values.iter().zip(&materials).filter(|&(_, &own)| own == material);
            given.range = global_range(world, in_material.map(|(&value, _)| value));
        }
    }
    Ok(())
}

/// The values of a property in this rank's cells, as its origin has them. `has_material` takes the number of a cell on
/// this rank.
fn unscaled_values(
    world: &World,
    property: &CellValues,
    submeshes: &[SubdomainMesh],
    cells: &Cells,
    has_material: impl Fn(usize) -> bool,
) -> Result<Vec<f64>> {
    let global_cells = submeshes.iter().flat_map(|submesh| submesh.global_cells.iter().copied());
    let error = |cause: String| Error::input(format!("{}: {cause}", property.place));
    match &property.origin {
        CellValueSource::LogNormal { field, sigma } => {
            let geometries = submeshes.iter().flat_map(|submesh| &submesh.geometry);
            let values = geometries.enumerate().map(|(cell, geometry)| {
                if has_material(cell) { libm::exp(*sigma * field.at(geometry.centre)) } else { f64::NAN }
            });
            Ok(values.collect())
        }
        CellValueSource::MeshData(name) => {
            let on_root = world.on_root(|| find_mesh_data(&cells.data, name).map_err(error))?.unwrap_or_default();
            Ok(world.fetch(global_cells, |_| 0, |cell| on_root[cell]))
        }
        CellValueSource::Hdf5 { path, dataset } => {
            let count = cells.shape.iter().product();
            let file = world.agree(open_to_read(path).map_err(|cause| error(cause.to_string())))?;
            let own_block = read_cell_values(&file, dataset, &cells.shape, world.block(count));
            let own_block = world.agree(own_block.map_err(|cause| error(format!("{}: {cause}", path.display()))))?;
            Ok(world.fetch_from_blocks(global_cells, count, &own_block))
        }
    }
}

/// The least and the greatest of the values on all ranks.
fn global_range(world: &World, values: impl Iterator<Item = f64>) -> [f64; 2] {
    // The minimum is negated, so that one reduction finds both.
    let mut maxima =
        values.fold([f64::MIN; 2], |[negated_least, greatest], value| [negated_least.max(-value), greatest.max(value)]);
    world.maximum(&mut maxima);
    let [negated_least, greatest] = maxima;
    [-negated_least, greatest]
}

fn find_mesh_data<'a>(data: &'a CellData, name: &str) -> std::result::Result<&'a [f64], String> {
    let names: Vec<&str> = data.iter().map(|(name, _)| name.as_str()).collect();
    match data.iter().find(|(known, _)| known == name) {
        Some((_, values)) => values.as_deref().map_err(|cause| format!("in the mesh file, {cause}")),
        None if names.is_empty() => {
            Err("the mesh has no data; they come from the $ElementData sections of a Gmsh file".into())
        }
        None => Err(format!("the mesh has no data `{name}`; {}", text::suggestion(name, &names))),
    }
}
