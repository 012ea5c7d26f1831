//! The `[mesh]` table.

use std::path::Path;

use super::document::MESH_KINDS;
use super::node::Node;
use super::{boxes, size};
use crate::base::error::Result;
use crate::base::text;
use crate::base::units::{Dimension, Units};
use crate::base::vector::Vector;
use crate::mesh::generate::{Generated, ShellGrid};
use crate::mesh::{BoxMesh, CellData, Groups, Mesh, MeshSource, generate, gmsh};
use crate::parallel::World;

pub(crate) enum MeshInput {
    Box(Box<BoxMesh>),
    /// Only the root has it.
    Stored(Option<(Mesh, CellData)>),
}

/// What every rank knows of it.
pub(super) struct MeshFacts {
    pub dimension: usize,
    pub groups: Groups,
    /// The axis of the cells that fill wells, if there are any.
    pub well_axis: Option<usize>,
}

pub(super) enum Made {
    Box(Box<BoxMesh>),
    Stored { on_root: Option<(Mesh, Groups, CellData)>, well_axis: Option<usize> },
}

pub(super) fn read(
    node: &Node,
    folder: &Path,
    world: &World,
    warnings: &mut Vec<String>,
) -> Result<(MeshInput, MeshFacts)> {
    let table = node.table(&[MESH_KINDS, &["axisymmetric", "centres"]].concat())?;
    let (kind, node) = table.one_of(MESH_KINDS)?;
    let revolves = |dimension: usize, bounds: [Vector; 2]| match table.get("axisymmetric") {
        Some(node) if node.switch()? => match (dimension, bounds) {
            (2, [low, high]) if low[0] >= -1e-12 * high[0] => Ok(true),
            _ => Err(node.error("this needs a 2D mesh whose first coordinate is the radius, and so is not negative")),
        },
        _ => Ok(false),
    };
    let has_mean_centres =
        table.get("centres").map(|node| node.choice(&["centroids", "corner-means"], |name| name)).transpose()?
            == Some("corner-means");
    let made = match kind {
        "box" => boxes::read(&node, folder, world)?,
        "radial" => radial(&node, world)?,
        "shell" => shell(&node, world)?,
        _ => {
            let path = node.file(folder)?;
            if path.extension().is_some_and(|extension| extension == "geo") {
                return Err(
                    node.error("this is a geometry; mesh it with `gmsh -2` or `gmsh -3`, and name the .msh file")
                );
            }
            let read = || gmsh::read(&path, node.units.length.size).map_err(|cause| node.error(&cause.to_string()));
            Made::Stored { on_root: world.on_root(read)?, well_axis: None }
        }
    };
    let (mut on_root, well_axis) = match made {
        Made::Stored { on_root, well_axis } => (on_root, well_axis),
        Made::Box(mut mesh) => {
            let points = if mesh.distortion.is_some() { world.block(mesh.point_count()) } else { 0..1 };
            let bounds = Vector::bounds(points.chain([mesh.point_count() - 1]).map(|point| mesh.point(point as u32)));
            (mesh.axisymmetric, mesh.has_mean_centres) =
                (world.agree(revolves(mesh.dimension(), bounds))?, has_mean_centres);
            let facts = MeshFacts { dimension: mesh.dimension(), groups: mesh.groups.clone(), well_axis: None };
            return Ok((MeshInput::Box(mesh), facts));
        }
    };
    let (dimension, groups, flaw) = world.broadcast(|| {
        let (mesh, groups, _) = on_root.as_mut().expect("the root has the mesh");
        let flaw = flaw(mesh, kind == "file", node.units);
        mesh.axisymmetric = revolves(mesh.dimension, Vector::bounds(mesh.points.iter().copied()))?;
        mesh.cells.iter_mut().for_each(|cell| cell.has_mean_centre |= has_mean_centres);
        Ok((mesh.dimension, groups.clone(), flaw))
    })?;
    warnings.extend(flaw.map(|flaw| format!("{}: {flaw}", node.place())));
    Ok((MeshInput::Stored(on_root.map(|(mesh, _, data)| (mesh, data))), MeshFacts { dimension, groups, well_axis }))
}

/// Where cells that seem to touch pass no water.
fn flaw(mesh: &Mesh, is_from_file: bool, units: &Units) -> Option<String> {
    let remedy = if is_from_file {
        "; if they should touch, merge their nodes (in Gmsh: `Coherence;` or `BooleanFragments`)"
    } else {
        ""
    };
    if let parts @ 2.. = mesh.component_count() {
        return Some(format!(
            "the mesh falls into {parts} parts that share no face, so nothing flows between them{remedy}"
        ));
    }
    let walls = is_from_file.then(|| mesh.walls())?;
    let (first, faces) = (units.show_point(*walls.first()?, mesh.dimension), text::count(walls.len(), "face"));
    Some(format!(
        "cells meet without sharing their nodes at {faces}, which count as boundary; the first is at {first}{remedy}"
    ))
}

pub(super) fn generated(
    node: &Node,
    world: &World,
    well_axis: Option<usize>,
    generate: impl FnOnce() -> Generated,
) -> Result<Made> {
    let made = world.on_root(|| generate().map_err(|cause| node.error(&cause)))?;
    Ok(Made::Stored { on_root: made.map(|(mesh, groups)| (mesh, groups, Vec::new())), well_axis })
}

/// An ascending list of lengths.
fn lengths(node: &Node) -> Result<Vec<f64>> {
    boxes::ascending(
        node,
        node.list()?.iter().map(|length| length.constant(&[(Dimension::LENGTH, 1.0)])).collect::<Result<_>>()?,
    )
}

fn radial(node: &Node, world: &World) -> Result<Made> {
    let table = node.table(&["radii", "rings", "sectors", "aspect", "wellbore", "levels"])?;
    let radii = table.require("radii")?;
    let (inner, outer) = match lengths(&radii)?[..] {
        [inner, outer] if inner > 0.0 => (inner, outer),
        _ => return Err(radii.error("expected the radius of the well and that of the whole mesh")),
    };
    let (rings, aspect) = (boxes::rings(&table, inner)?, table.get("aspect").map_or(Ok(1.0), |node| node.above(0.0))?);
    let is_filled = table.get("wellbore").map_or(Ok(true), |node| node.switch())?;
    let levels = table.get("levels").map_or(Ok(Vec::new()), |node| lengths(&node))?;
    size::check_whole(node, &[rings.count.unwrap_or(1), rings.sectors, levels.len().max(1)], world)?;
    let well_axis = is_filled.then_some(if levels.is_empty() { 1 } else { 2 });
    generated(node, world, well_axis, || generate::radial(rings, outer, aspect, is_filled, &levels))
}

fn shell(node: &Node, world: &World) -> Result<Made> {
    const KEYS: &[&str] = &["cells", "radii"];
    let grids = [
        ("latitude-longitude", KEYS),
        ("voronoi", &["cells", "radii", "lloyd_steps", "seed"]),
        ("dodecahedron", KEYS),
        ("folded", KEYS),
    ];
    let (grid, table) = node.tagged("grid", &grids)?;
    let number = |key, most, default| table.get(key).map_or(Ok(default), |node| node.integer(0..=most));
    let grid = match grid {
        "latitude-longitude" => ShellGrid::LatitudeLongitude,
        "voronoi" => {
            ShellGrid::Voronoi { steps: number("lloyd_steps", 1000, 50)?, seed: number("seed", usize::MAX, 0)? as u64 }
        }
        "dodecahedron" => ShellGrid::Dodecahedron,
        _ => ShellGrid::Folded,
    };
    let (cells, radii) = (table.require("cells")?.integer(32..=10_000_000)?, lengths(&table.require("radii")?)?);
    if radii[0] <= 0.0 {
        return Err(table.require("radii")?.error("must be positive"));
    }
    size::check_whole(node, &[cells, radii.len()], world)?;
    generated(node, world, None, || generate::shell(grid, cells, &radii))
}
