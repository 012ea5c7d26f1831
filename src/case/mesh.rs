//! The `[mesh]` table.

use std::path::Path;

use super::document::MESH_KINDS;
use super::node::Node;
use super::{Case, TABLES, read_units};
use crate::error::{Error, Result};
use crate::mesh::{BoxMesh, CellData, Groups, MOST_POINTS, Mesh, Source, gmsh};
use crate::parallel::World;
use crate::units::{Dimension, Units};
use crate::vector::{Vector, axes};

/// Roughly the least that a run needs per cell.
const BYTES_PER_CELL: f64 = 400.0;
/// The geometry of a thinner cell would be mostly rounding.
const THINNEST: f64 = 1e-12;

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
    let table = node.table(&["box", "file", "axisymmetric"])?;
    let (kind, node) = table.one_of(MESH_KINDS)?;
    let revolves = |dimension: usize, bounds: [Vector; 2]| match table.get("axisymmetric") {
        Some(node) if node.switch()? => match (dimension, bounds) {
            (2, [low, high]) if low[0] >= -1e-12 * high[0] => Ok(true),
            _ => Err(node.error("this needs a 2D mesh whose first coordinate is the radius, and so is not negative")),
        },
        _ => Ok(false),
    };
    if kind == "box" {
        let mut mesh = read_box(&node, world)?;
        mesh.axisymmetric =
            revolves(mesh.dimension(), [0, mesh.point_count() - 1].map(|point| mesh.point(point as u32)))?;
        let (dimension, groups) = (mesh.dimension(), mesh.groups.clone());
        return Ok((MeshInput::Box(mesh), dimension, groups));
    }
    let path = folder.join(node.text()?);
    let read = world.on_root(|| {
        let (mut mesh, groups, data) =
            gmsh::read(&path, node.units.length.size).map_err(|cause| node.error(&cause.to_string()))?;
        mesh.axisymmetric = revolves(mesh.dimension, Vector::bounds(mesh.points.iter().copied()))?;
        Ok((mesh, groups, data))
    })?;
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

impl Case {
    /// Multiplies the size of its box along an axis.
    pub(crate) fn stretch_box(&mut self, axis: usize, factor: f64) -> Result<()> {
        let (source, si) = (self.source(), Units::default());
        let units = read_units(&Node::root(&source, &si).table(TABLES)?)?;
        let size = Node::root(&source, &units)
            .child("mesh")
            .and_then(|mesh| mesh.child("box")?.child("size")?.list().ok()?.into_iter().nth(axis));
        let size =
            size.ok_or_else(|| Error::input(format!("{}: mesh.box.size needs an entry for each axis", self.file())))?;
        let stretched = factor * size.positive(&[(Dimension::LENGTH, 1.0)])?;
        self.set(&format!("mesh.box.size.{axis}"), &format!("{stretched:e} m"))
    }
}

fn read_box(node: &Node, world: &World) -> Result<BoxMesh> {
    let table = node.table(&["size", "cells", "origin", "grading", "edges"])?;
    if let Some(edges) = table.get("edges") {
        ["size", "cells", "origin", "grading"]
            .into_iter()
            .try_for_each(|key| table.at_most_one_of(&["edges", key]).map(drop))?;
        return listed_box(&edges, world);
    }
    let (sizes, cells) = (table.require("size")?, table.require("cells")?);
    let size =
        sizes.list()?.iter().map(|size| size.positive(&[(Dimension::LENGTH, 1.0)])).collect::<Result<Vec<_>>>()?;
    if !(1..=3).contains(&size.len()) {
        return Err(sizes.error("expected [z], [x, z] or [x, y, z]"));
    }
    let counts =
        cells.per_axis(size.len())?.iter().map(|count| count.integer(1..=usize::MAX)).collect::<Result<Vec<_>>>()?;
    check_size(&cells, &counts, world)?;
    let origin = table.get("origin").map_or(Ok(Vector::ZERO), |origin| origin.vector(size.len(), Dimension::LENGTH))?;
    let mut mesh = BoxMesh::new(origin, Vector::from_coordinates(&size), &counts);
    let gradings = table.get("grading").map_or(Ok(Vec::new()), |node| node.per_axis(size.len()))?;
    for (index, (node, &axis)) in gradings.iter().zip(axes(size.len())).enumerate() {
        let (count, ratio) = (counts[index], node.above(0.0)?);
        if ratio != 1.0 && count > 1 {
            let growth = ratio.ln() / (count - 1) as f64;
            let edge = |point: usize| {
                origin[axis] + size[index] * ((growth * point as f64).exp_m1() / (growth * count as f64).exp_m1())
            };
            mesh.set_edges(axis, ascending(node, (0..=count).map(edge).collect())?);
        }
    }
    Ok(mesh)
}

fn listed_box(node: &Node, world: &World) -> Result<BoxMesh> {
    let lists = node.list()?;
    if !(1..=3).contains(&lists.len()) || lists.iter().any(|list| !list.value.is_array()) {
        return Err(node.error(
            "expected a list of coordinates for each axis: [[z...]], [[x...], [z...]] or [[x...], [y...], [z...]]",
        ));
    }
    let read = |list: &Node| {
        ascending(
            list,
            list.list()?.iter().map(|edge| edge.constant(&[(Dimension::LENGTH, 1.0)])).collect::<Result<_>>()?,
        )
    };
    let edges = lists.iter().map(read).collect::<Result<Vec<_>>>()?;
    let counts: Vec<usize> = edges.iter().map(|edges| edges.len() - 1).collect();
    check_size(node, &counts, world)?;
    let mut mesh = BoxMesh::new(Vector::ZERO, Vector::ZERO, &counts);
    axes(counts.len()).iter().zip(edges).for_each(|(&axis, edges)| mesh.set_edges(axis, edges));
    Ok(mesh)
}

fn ascending(node: &Node, edges: Vec<f64>) -> Result<Vec<f64>> {
    let extent = edges.iter().fold(0.0, |extent, edge| edge.abs().max(extent));
    match edges.len() > 1 && edges.windows(2).all(|pair| pair[1] - pair[0] > THINNEST * extent) {
        true => Ok(edges),
        false => Err(node.error(&format!(
            "there must be two edges or more, each beyond the last by over {THINNEST:e} of the largest coordinate"
        ))),
    }
}

fn check_size(cells: &Node, counts: &[usize], world: &World) -> Result<()> {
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
    Ok(())
}
