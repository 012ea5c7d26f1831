//! Brings each rank the values that materials have in its cells. No rank reads more of an HDF5 file than its share.

use std::ops::Range;
use std::path::Path;

use hdf5::types::TypeDescriptor::{Float, Integer, Unsigned};
use hdf5::{Hyperslab, SliceOrIndex};

use crate::decomposition::Piece;
use crate::error::{Error, Result};
use crate::mesh::CellData;
use crate::model::{CellValues, Origin, Problem, Property};
use crate::output::open_to_read;
use crate::parallel::World;
use crate::text;

/// What the values need to know of the mesh.
pub(super) struct Cells {
    /// Their number or, for a box, their numbers along z, y and x.
    pub shape: Vec<usize>,
    /// What came with a mesh file, on the root.
    pub data: CellData,
}

pub(super) fn load(world: &World, problem: &mut Problem, pieces: &[Piece], cells: &Cells) -> Result<()> {
    let wanted = || pieces.iter().flat_map(|piece| piece.global_cells.iter().copied());
    if !problem.has_values_by_cell() {
        return Ok(());
    }
    let all_cells = pieces.iter().flat_map(|piece| piece.geometry.iter().zip(&piece.mesh.cells));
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
                let cells = pieces.iter().flat_map(|piece| &piece.geometry).zip(&materials);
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

/// Some consecutive values of a dataset that is flat or has this shape, give or take axes of length one.
fn read_block(
    file: &hdf5::File,
    name: &str,
    shape: &[usize],
    block: Range<usize>,
) -> std::result::Result<Vec<f64>, String> {
    let dataset = file.dataset(name).map_err(|_| {
        let group = if file.group(name).is_ok() { name } else { name.rsplit_once('/').map_or("", |(group, _)| group) };
        let members = file.group(&format!("/{group}")).and_then(|group| group.member_names()).unwrap_or_default();
        let paths: Vec<_> = members.iter().map(|member| Path::new(group).join(member).display().to_string()).collect();
        format!(
            "there is no dataset `{name}`; {}",
            text::suggestion(name, &paths.iter().map(String::as_str).collect::<Vec<_>>())
        )
    })?;
    if !matches!(
        dataset.dtype().and_then(|kind| kind.to_descriptor()),
        Ok(Float(_) | Integer(_) | Unsigned(_)) | Err(_)
    ) {
        return Err(format!("dataset `{name}` does not hold plain numbers"));
    }
    let (found, count) = (dataset.shape(), shape.iter().product::<usize>());
    let long_axes = |shape: &[usize]| shape.iter().copied().filter(|&length| length != 1).collect::<Vec<_>>();
    if found.is_empty() || ![shape, &[count]].map(long_axes).contains(&long_axes(&found)) {
        let as_box = if shape.len() > 1 { format!(" or {shape:?}, with z first and x last") } else { String::new() };
        return Err(format!("dataset `{name}` has the shape {found:?}, but the cells need [{count}]{as_box}"));
    }
    if block.is_empty() {
        return Ok(Vec::new());
    }
    let axis = found.iter().position(|&length| length > 1).unwrap_or(0);
    let layer = count / found[axis];
    let mut slab: Vec<SliceOrIndex> = found.iter().map(|&length| (0..length).into()).collect();
    slab[axis] = (block.start / layer..block.end.div_ceil(layer)).into();
    let layers = dataset.read_slice::<f64, _, ndarray::IxDyn>(Hyperslab::from(slab));
    let layers = layers.map_err(|cause| {
        format!("cannot read dataset `{name}`; if it is compressed, save it with gzip instead ({cause})")
    })?;
    Ok(layers.into_iter().skip(block.start % layer).take(block.len()).collect())
}
