//! Reads `mesh.box`.

use super::{read_ascending_lengths, read_rings, read_seed};
use crate::base::error::{Error, Result};
use crate::base::units::{Dimension, Units};
use crate::base::vector::Vector;
use crate::case::Case;
use crate::case::dimensions::{LENGTH, NUMBER};
use crate::case::mesh::description::{BoxCells, BoxDescription, GridLines, TerrainSource};
use crate::case::read::read_units;
use crate::case::read::series::read_text_file;
use crate::case::toml::{Node, Table};
use crate::case::typed::Located;
use crate::mesh::Distortion;
use crate::mesh::generate::{Split, WellGrid};

/// The keys that space the grid lines, in place of a list of `edges`.
const SPACING_KEYS: &[&str] = &["size", "cells", "origin", "grading"];
/// The keys that move points.
const DISTORTION_KEYS: &[&str] = &["perturbation", "bottom", "top", "shear", "map"];
const SPLITS: [(Split, &str); 2] = [(Split::Simplices, "simplices"), (Split::Pyramids, "pyramids")];

pub(super) fn read(node: &Node) -> Result<BoxDescription> {
    let table = node.table()?;
    table.refuse_beside("edges", SPACING_KEYS)?;
    let grid_lines = match table.get("edges") {
        Some(edges) => read_listed_lines(&edges)?,
        None => read_spaced_lines(&table)?,
    };
    let dimension = grid_lines.value.counts().len();
    if dimension == 1
        && let Some(node) = table.any_except(&[SPACING_KEYS, &["edges"]].concat())
    {
        return Err(node.error("this is for a box in 2D or 3D"));
    }

    let is_cut = table.optional("terrain", Node::keyword)? == Some("cut");
    table.refuse_beside("wells", &[DISTORTION_KEYS, &["split", "ghost_cells"]].concat())?;
    table.refuse_beside("ghost_cells", &["split"])?;
    let has_ghost_cells = table.optional("ghost_cells", Node::boolean)?.unwrap_or(false);
    let terrain = read_terrain(&table, dimension)?;
    if is_cut {
        table.refuse_beside("terrain", &["perturbation", "shear", "map", "split", "ghost_cells"])?;
        return Ok(BoxDescription { grid_lines, has_ghost_cells, terrain, distortion: None, cells: BoxCells::Cut });
    }

    let is_distorted = DISTORTION_KEYS.iter().any(|key| table.has(key));
    let distortion = if is_distorted { Some(read_distortion(&table, dimension)?) } else { None };
    let cells = match (table.get("split"), table.get("wells")) {
        (Some(split), _) => BoxCells::Split(split.named(&SPLITS)?),
        (None, Some(wells)) => read_wells(&wells, dimension)?,
        (None, None) => BoxCells::Whole,
    };
    Ok(BoxDescription { grid_lines, has_ghost_cells, terrain, distortion, cells })
}

fn read_spaced_lines(table: &Table) -> Result<Located<GridLines>> {
    let size_node = table.require("size")?;
    let cells_node = table.require("cells")?;
    let size: Vec<f64> = size_node.list()?.iter().map(|length| length.positive(LENGTH)).collect::<Result<_>>()?;
    let dimension = size.len();
    if !(1..=3).contains(&dimension) {
        return Err(size_node.error("expected [z], [x, z] or [x, y, z]"));
    }
    let counts =
        cells_node.per_axis(dimension)?.iter().map(|count| count.integer(1..=usize::MAX)).collect::<Result<_>>()?;
    let origin = table.optional("origin", |node| node.vector(dimension, Dimension::LENGTH))?.unwrap_or(Vector::ZERO);
    let grading_nodes = table.optional("grading", |node| node.per_axis(dimension))?.unwrap_or_default();
    let gradings = grading_nodes.iter().map(|node| Ok(node.located(node.above(0.0)?))).collect::<Result<_>>()?;
    Ok(cells_node.located(GridLines::Spaced { origin, size, counts, gradings }))
}

fn read_listed_lines(node: &Node) -> Result<Located<GridLines>> {
    let lists = node.list()?;
    if !(1..=3).contains(&lists.len()) || lists.iter().any(|list| !list.value.is_array()) {
        return Err(node.error(
            "expected a list of coordinates for each axis: [[z...]], [[x...], [z...]] or [[x...], [y...], [z...]]",
        ));
    }
    let edges = lists.iter().map(read_ascending_lengths).collect::<Result<_>>()?;
    Ok(node.located(GridLines::Listed(edges)))
}

/// Reads the bottom and the top.
fn read_terrain(table: &Table, dimension: usize) -> Result<[Option<Located<TerrainSource>>; 2]> {
    let bottom = table.optional("bottom", |node| read_surface(node, dimension))?;
    let top = table.optional("top", |node| read_surface(node, dimension))?;
    match table.get("terrain") {
        Some(node) if bottom.is_none() && top.is_none() => Err(node.error("give the `top` or the `bottom` too")),
        _ => Ok([bottom, top]),
    }
}

fn read_surface(node: &Node, dimension: usize) -> Result<Located<TerrainSource>> {
    if node.is_table() {
        let table = node.table()?;
        let file = read_text_file(&table)?;
        return Ok(node.located(TerrainSource::File { file, length_unit: table.unit_size("unit", LENGTH)? }));
    }
    let formula = node.field(LENGTH)?;
    if formula.uses("z") || (dimension == 2 && formula.uses("y")) {
        return Err(node.error("a height cannot depend on the vertical coordinate"));
    }
    Ok(node.located(TerrainSource::Formula(formula.into())))
}

/// Reads a distortion, but for its terrain.
fn read_distortion(table: &Table, dimension: usize) -> Result<Distortion> {
    let perturbation = table.optional("perturbation", read_perturbation)?.unwrap_or(0.0);
    let map = table.optional("map", |node| node.per_axis(dimension))?.unwrap_or_default();
    Ok(Distortion {
        perturbation,
        seed: read_seed(table)?,
        terrain: [None, None],
        shear: table.optional("shear", |node| node.constant(NUMBER))?.unwrap_or(0.0),
        map: map.iter().map(|node| node.field(LENGTH)).collect::<Result<_>>()?,
    })
}

fn read_perturbation(node: &Node) -> Result<f64> {
    let fraction = node.not_negative(NUMBER)?;
    if fraction >= 0.5 {
        return Err(node.error("must be below 0.5: it is the largest shift of a point, as a share of the spacing"));
    }
    Ok(fraction)
}

fn read_wells(list: &Node, dimension: usize) -> Result<BoxCells> {
    let default_axis = dimension - 1;
    let mut common_axis = None;
    let mut wells = Vec::new();
    for node in list.one_or_more() {
        let table = node.table()?;
        let axis = match table.get("along") {
            Some(along) if dimension == 2 => return Err(along.error("in 2D a well runs across the plane")),
            Some(along) => along.named(&[(0, "x"), (1, "y"), (2, "z")])?,
            None => default_axis,
        };
        if *common_axis.get_or_insert(axis) != axis {
            return Err(node.error("all wells must run along the same axis"));
        }
        wells.push(read_well_grid(&table)?);
    }
    Ok(BoxCells::AroundWells { axis: common_axis.unwrap_or(default_axis), wells: list.located(wells) })
}

fn read_well_grid(table: &Table) -> Result<WellGrid> {
    if let Some(sectors) = table.get("sectors")
        && !matches!(sectors.value.as_integer(), Some(4 | 8 | 16 | 32))
    {
        return Err(sectors.error("expected 4, 8, 16 or 32"));
    }
    let at = table.require("at")?;
    let rings = read_rings(table, table.require("radius")?.positive(LENGTH)?)?;
    let [first, second] = &at.list()?[..] else {
        return Err(at.error("expected the two coordinates across the well"));
    };
    let margin = table.unless_auto("margin", |node| node.integer(1..=100))?;
    Ok(WellGrid { at: [first.constant(LENGTH)?, second.constant(LENGTH)?], rings, margin })
}

impl Case {
    /// Multiplies the size of the case's box along an axis.
    pub(crate) fn stretch_box(&mut self, axis: usize, factor: f64) -> Result<()> {
        let tree = self.tree();
        let units = read_units(&Node::root(&tree, &Units::default()))?;
        let sizes = Node::root(&tree, &units).child("mesh").and_then(|mesh| mesh.child("box")?.child("size"));
        let Some(size) = sizes.and_then(|sizes| sizes.list().ok()?.into_iter().nth(axis)) else {
            return Err(Error::input(format!("{}: mesh.box.size needs an entry for each axis", self.file())));
        };
        let stretched = factor * size.positive(LENGTH)?;
        self.set(&format!("mesh.box.size.{axis}"), &format!("{stretched:e} m"))
    }
}
