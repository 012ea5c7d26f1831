//! The `[mesh]` table.

use std::path::Path;

use super::document::MESH_KINDS;
use super::node::Node;
use crate::error::Result;
use crate::mesh::{BoxMesh, CellData, Groups, MOST_POINTS, Mesh, Source, gmsh};
use crate::parallel::World;
use crate::units::Dimension;
use crate::vector::Vector;

/// Roughly the least that a run needs per cell.
const BYTES_PER_CELL: f64 = 400.0;

pub(crate) enum MeshInput {
    Box(BoxMesh),
    /// Only the root has it.
    File(Option<(Mesh, CellData)>),
}

/// The mesh, its dimension and its groups.
pub(super) fn read(
    node: &Node,
    folder: &Path,
    world: &World,
    warnings: &mut Vec<String>,
) -> Result<(MeshInput, usize, Groups)> {
    let (kind, node) = node.table(MESH_KINDS)?.one_of(MESH_KINDS)?;
    if kind == "box" {
        let mesh = read_box(&node, world)?;
        let (dimension, groups) = (mesh.dimension(), mesh.groups.clone());
        return Ok((MeshInput::Box(mesh), dimension, groups));
    }
    let path = folder.join(node.text()?);
    let read =
        world.on_root(|| gmsh::read(&path, node.units.length.size).map_err(|cause| node.error(&cause.to_string())))?;
    let facts = read.as_ref().map(|(mesh, groups, _)| (mesh.dimension, groups.clone(), mesh.separate_parts()));
    let (dimension, groups, parts) = world.gather(facts).swap_remove(0).unwrap_or_default();
    if parts > 1 {
        warnings.push(format!(
            "{}: the mesh falls into {parts} parts that share no face, so nothing flows between them; if they should \
             touch, merge their nodes (in Gmsh: `Coherence;` or `BooleanFragments`)",
            node.place()
        ));
    }
    Ok((MeshInput::File(read.map(|(mesh, _, data)| (mesh, data))), dimension, groups))
}

fn read_box(node: &Node, world: &World) -> Result<BoxMesh> {
    let table = node.table(&["size", "cells", "origin"])?;
    let (sizes, cells) = (table.require("size")?, table.require("cells")?);
    let size =
        sizes.list()?.iter().map(|size| size.positive(&[(Dimension::LENGTH, 1.0)])).collect::<Result<Vec<_>>>()?;
    if !(1..=3).contains(&size.len()) {
        return Err(sizes.error("expected [z], [x, z] or [x, y, z]"));
    }
    let counts =
        cells.per_axis(size.len())?.iter().map(|count| count.integer(1..=usize::MAX)).collect::<Result<Vec<_>>>()?;
    if counts.iter().map(|&count| count as f64 + 1.0).product::<f64>() > MOST_POINTS as f64 {
        return Err(cells.error(&format!("a mesh may have at most {MOST_POINTS} points")));
    }
    // Asking for the memory without touching it turns a later abort into an error.
    let needed = BYTES_PER_CELL * world.block(counts.iter().product()).len() as f64;
    if world.any(Vec::<u8>::new().try_reserve_exact(needed as usize).is_err()) {
        let gigabytes = (needed / 1e9).ceil();
        return Err(
            cells.error(&format!("each rank would need over {gigabytes} GB, which it cannot get; use more nodes"))
        );
    }
    let origin = table.get("origin").map_or(Ok(Vector::ZERO), |origin| origin.vector(size.len(), Dimension::LENGTH))?;
    Ok(BoxMesh::new(origin, Vector::from_coordinates(&size), &counts))
}
