//! `mesh.box`.

use std::path::Path;

use super::mesh::{Made, generated};
use super::node::{NUMBER, Node, Table};
use super::{Case, TABLES, heights, read_units, size};
use crate::base::error::{Error, Result};
use crate::base::units::{Dimension, Units};
use crate::base::vector::{Vector, axes};
use crate::mesh::generate::{Rings, Split, WellGrid};
use crate::mesh::{BoxMesh, Distortion, Height, MeshSource, generate};
use crate::parallel::World;

/// The geometry of a thinner cell would be mostly rounding.
const THINNEST: f64 = 1e-12;
const LENGTH: &[(Dimension, f64)] = &[(Dimension::LENGTH, 1.0)];
const KEYS: &[&str] = &[
    "size",
    "cells",
    "origin",
    "grading",
    "edges",
    "ghost_cells",
    "perturbation",
    "seed",
    "bottom",
    "top",
    "terrain",
    "shear",
    "map",
    "split",
    "wells",
];
const DISTORTIONS: [&str; 5] = ["perturbation", "bottom", "top", "shear", "map"];

pub(super) fn read(node: &Node, folder: &Path, world: &World) -> Result<Made> {
    let table = node.table(KEYS)?;
    let mut mesh = plain_box(&table, world)?;
    let dimension = mesh.dimension();
    if let Some(node) = KEYS[5..].iter().find_map(|key| table.get(key)).filter(|_| dimension == 1) {
        return Err(node.error("this is for a box in 2D or 3D"));
    }
    let is_cut =
        table.get("terrain").map(|node| node.choice(&["following", "cut"], |name| name)).transpose()? == Some("cut");
    let refuse_beside =
        |key: &str, others: &[&str]| others.iter().try_for_each(|other| table.at_most_one_of(&[key, other]).map(drop));
    refuse_beside("wells", &[&DISTORTIONS[..], &["split", "ghost_cells"]].concat())?;
    refuse_beside("ghost_cells", &["split"])?;
    if table.get("ghost_cells").map_or(Ok(false), |node| node.switch())? {
        mesh = mesh.with_ghosts();
    }
    if is_cut || table.get("split").or(table.get("wells")).is_some() {
        let pieces = if table.get("split").is_some() { [2, 6][dimension - 2] } else { 1 };
        size::check_whole(node, &[pieces * mesh.cell_count()], world)?;
    }
    let [bottom, top] =
        ["bottom", "top"].map(|key| table.get(key).map(|node| heights::read(&node, &mesh, folder, world)).transpose());
    let terrain = [bottom?, top?];
    if let Some(node) = table.get("terrain").filter(|_| terrain.iter().all(Option::is_none)) {
        return Err(node.error("give the `top` or the `bottom` too"));
    }
    if is_cut {
        refuse_beside("terrain", &["perturbation", "shear", "map", "split", "ghost_cells"])?;
        return generated(node, world, None, || generate::cut(&mesh, &terrain));
    }
    if DISTORTIONS.iter().any(|key| table.get(key).is_some()) {
        mesh.distortion = Some(distortion(&table, terrain, dimension)?);
        check_cells(node, &mesh, world)?;
    }
    if let Some(split) = table.get("split") {
        let (_, split) =
            split.choice(&[("simplices", Split::Simplices), ("pyramids", Split::Pyramids)], |(name, _)| name)?;
        return generated(node, world, None, || generate::split(&mesh, split));
    }
    match table.get("wells") {
        Some(list) => {
            let (along, wells) = well_grids(&list, dimension)?;
            generated(&list, world, Some(along), || generate::around_wells(&mesh, along, &wells))
        }
        None => Ok(Made::Box(mesh.into())),
    }
}

fn distortion(table: &Table, terrain: [Option<Height>; 2], dimension: usize) -> Result<Distortion> {
    let perturbation = table.get("perturbation").map_or(Ok(0.0), |node| match node.not_negative(NUMBER)? {
        share if share < 0.5 => Ok(share),
        _ => Err(node.error("must be below 0.5: it is the largest shift of a point, as a share of the spacing")),
    })?;
    let map = table.get("map").map_or(Ok(Vec::new()), |node| node.per_axis(dimension))?;
    Ok(Distortion {
        perturbation,
        seed: table.get("seed").map_or(Ok(0), |node| node.integer(0..=usize::MAX))? as u64,
        terrain,
        shear: table.get("shear").map_or(Ok(0.0), |node| node.constant(NUMBER))?,
        map: map.iter().map(|node| node.field(LENGTH)).collect::<Result<_>>()?,
    })
}

fn check_cells(node: &Node, mesh: &BoxMesh, world: &World) -> Result<()> {
    let mut plain = mesh.clone();
    plain.distortion = None;
    world.agree(world.block(mesh.cell_count()).try_for_each(|index| {
        let alone = mesh.isolate(index);
        let geometry = alone.geometry_of(0);
        let fault = match geometry.volume {
            volume if volume.is_nan() => Some("gets no place: a formula has no value there"),
            volume if volume < 0.0 => Some("is turned inside out"),
            _ => alone.fault(&alone.cells[0], &geometry),
        };
        let place = || node.units.show_point(plain.centre(index), mesh.dimension());
        fault.map_or(Ok(()), |fault| Err(node.error(&format!("the cell that comes from {} {fault}", place()))))
    }))
}

/// The axis along which they all run, and each one.
fn well_grids(list: &Node, dimension: usize) -> Result<(usize, Vec<WellGrid>)> {
    let (mut common, mut wells) = (None, Vec::new());
    for node in list.one_or_more() {
        let table = node.table(&["at", "along", "radius", "rings", "sectors", "margin"])?;
        let along = match table.get("along") {
            Some(node) if dimension == 2 => return Err(node.error("in 2D a well runs across the plane")),
            Some(node) => node.choice(&[0, 1, 2], |axis| ["x", "y", "z"][axis])?,
            None => dimension - 1,
        };
        if *common.get_or_insert(along) != along {
            return Err(node.error("all wells must run along the same axis"));
        }
        if let Some(node) =
            table.get("sectors").filter(|node| !matches!(node.value.as_integer(), Some(4 | 8 | 16 | 32)))
        {
            return Err(node.error("expected 4, 8, 16 or 32"));
        }
        let (at, rings) = (table.require("at")?, rings(&table, table.require("radius")?.positive(LENGTH)?)?);
        let [first, second] = &at.list()?[..] else {
            return Err(at.error("expected the two coordinates across the well"));
        };

        let margin = table.chosen("margin").map(|node| node.integer(1..=100)).transpose()?;
        wells.push(WellGrid { at: [first.constant(LENGTH)?, second.constant(LENGTH)?], rings, margin });
    }
    Ok((common.unwrap_or(dimension - 1), wells))
}

pub(super) fn rings(table: &Table, radius: f64) -> Result<Rings> {
    let count = table.chosen("rings").map(|node| node.integer(1..=2000)).transpose()?;
    Ok(Rings { radius, count, sectors: table.get("sectors").map_or(Ok(16), |node| node.integer(3..=2000))? })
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
        let stretched = factor * size.positive(LENGTH)?;
        self.set(&format!("mesh.box.size.{axis}"), &format!("{stretched:e} m"))
    }
}

fn plain_box(table: &Table, world: &World) -> Result<BoxMesh> {
    if let Some(edges) = table.get("edges") {
        ["size", "cells", "origin", "grading"]
            .into_iter()
            .try_for_each(|key| table.at_most_one_of(&["edges", key]).map(drop))?;
        return listed_box(&edges, world);
    }
    let (sizes, cells) = (table.require("size")?, table.require("cells")?);
    let size = sizes.list()?.iter().map(|size| size.positive(LENGTH)).collect::<Result<Vec<_>>>()?;
    if !(1..=3).contains(&size.len()) {
        return Err(sizes.error("expected [z], [x, z] or [x, y, z]"));
    }
    let counts =
        cells.per_axis(size.len())?.iter().map(|count| count.integer(1..=usize::MAX)).collect::<Result<Vec<_>>>()?;
    size::check_shared(&cells, &counts, world)?;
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
    let read =
        |list: &Node| ascending(list, list.list()?.iter().map(|edge| edge.constant(LENGTH)).collect::<Result<_>>()?);
    let edges = lists.iter().map(read).collect::<Result<Vec<_>>>()?;
    let counts: Vec<usize> = edges.iter().map(|edges| edges.len() - 1).collect();
    size::check_shared(node, &counts, world)?;
    let mut mesh = BoxMesh::new(Vector::ZERO, Vector::ZERO, &counts);
    axes(counts.len()).iter().zip(edges).for_each(|(&axis, edges)| mesh.set_edges(axis, edges));
    Ok(mesh)
}

pub(super) fn ascending(node: &Node, edges: Vec<f64>) -> Result<Vec<f64>> {
    let extent = edges.iter().fold(0.0, |extent, edge| edge.abs().max(extent));
    match edges.len() > 1 && edges.windows(2).all(|pair| pair[1] - pair[0] > THINNEST * extent) {
        true => Ok(edges),
        false => Err(node.error(&format!(
            "there must be two edges or more, each beyond the last by over {THINNEST:e} of the largest coordinate"
        ))),
    }
}
