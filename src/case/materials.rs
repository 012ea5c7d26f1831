//! The `[[material]]` list.

use std::path::Path;
use std::rc::Rc;

use super::document::{CONDUCTIONS, RESIDUALS};
use super::node::{Accepted, NUMBER, Node, Table};
use super::{capillarity, cell_entry, fluids, laws, properties};
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::units::Dimension;
use crate::material::{RelativePermeability, Retention, Rock, Soil, TEXTURES, Texture};
use crate::physics::{Entry, Material, Model, Permeability, PoreSpace, Pores, Problem, Property, Residual};

const KEYS: &[&str] = &[
    "name",
    "region",
    "where",
    "soil",
    "porosity",
    "conductivity",
    "permeability",
    "residual_water_content",
    "residual_saturation",
    "residual_nonwetting_saturation",
    "specific_storage",
    "compressibility",
    "reference_pressure",
    "retention",
    "air_entry",
    "relative_permeability",
    "dynamic_capillarity",
    "hysteresis",
    "wettability",
    "solute",
];

pub(super) fn read(root: &Table, folder: &Path, problem: &Problem) -> Result<Vec<Entry<Material>>> {
    root.require("material")?;
    let gas = fluids::real_gas(root, problem)?.map(Rc::new);
    let saturated = (problem.one_phase_model == Model::SinglePhase)
        .then_some(Retention::Saturated { scale: problem.units.pressure.size, gas });
    let read_entry = |node: &Node| {
        let table = node.table(KEYS)?;
        cell_entry(&table, problem, material(&table, folder, problem, saturated.clone())?)
    };
    root.entries("material")?.iter().map(read_entry).collect()
}

/// A `saturated` one has no use for the keys that say how it drains.
fn material(table: &Table, folder: &Path, problem: &Problem, saturated: Option<Retention>) -> Result<Material> {
    let texture = table.get("soil").map(|node| texture(&node)).transpose()?;
    let property = |node: &Node, accepted: Accepted| properties::read(node, accepted, folder, problem.dimension);
    let customary = |text: String, accepted: Accepted| {
        Quantity::parse(&text, accepted, &problem.units, table.node.place()).map(Property::Formula)
    };
    let optional = |key, accepted| table.get(key).map(|node| property(&node, accepted)).transpose();

    let per_head = [(Dimension::PER_LENGTH, problem.pressure_per_head().recip()), (Dimension::PER_PRESSURE, 1.0)];
    let mut pore_space = PoreSpace {
        porosity: match (table.get("porosity"), texture) {
            (None, Some(texture)) => customary(texture.porosity.to_string(), NUMBER)?,
            _ => property(&table.require("porosity")?, NUMBER)?,
        },
        residual: match (table.at_most_one_of(RESIDUALS)?, texture) {
            (Some(("residual_saturation", node)), _) => Some(Residual::Saturation(property(&node, NUMBER)?)),
            (Some((_, node)), _) => Some(Residual::WaterContent(property(&node, NUMBER)?)),
            (None, Some(texture)) => {
                Some(Residual::WaterContent(customary(texture.residual_water_content.to_string(), NUMBER)?))
            }
            (None, None) => None,
        },
        residual_nonwetting_saturation: optional("residual_nonwetting_saturation", NUMBER)?,
        specific_storage: optional("specific_storage", &per_head)?,
    };

    let pores = problem.uniform_pores(&pore_space)?;
    let soil = match saturated {
        Some(retention) => {
            (pore_space.residual, pore_space.residual_nonwetting_saturation) = (None, None);
            Soil::new(retention, RelativePermeability::Power { wetting: 1.0, nonwetting: 1.0 })
        }
        None => soil(table, texture, problem, pores)?,
    };
    let conductivity = [(Dimension::VELOCITY, problem.permeability_per_conductivity())];
    let permeability = match (table.at_most_one_of(CONDUCTIONS)?, texture) {
        (None, Some(texture)) => {
            Permeability::Isotropic(customary(format!("{} cm/day", texture.conductivity), &conductivity)?.into())
        }
        _ => {
            let (key, node) = table.one_of(CONDUCTIONS)?;
            let accepted = if key == "conductivity" { conductivity } else { [(Dimension::AREA, 1.0)] };
            permeability(&node, problem.dimension, |node| property(node, &accepted))?
        }
    };
    let name = table.get("name").map(|name| name.label()).transpose()?.or(texture.map(|texture| texture.name.into()));
    let rock = Rock {
        compressibility: table
            .get("compressibility")
            .map_or(Ok(0.0), |node| node.not_negative(&[(Dimension::PER_PRESSURE, 1.0)]))?,
        reference_pressure: table
            .get("reference_pressure")
            .map_or(Ok(0.0), |node| node.constant(&[(Dimension::PRESSURE, 1.0)]))?,
    };
    Ok(Material {
        name,
        capillarity: capillarity::read(table, problem, &soil, pores)?,
        soil,
        rock,
        pore_space,
        permeability,
    })
}

fn soil(table: &Table, texture: Option<Texture>, problem: &Problem, pores: Option<Pores>) -> Result<Soil> {
    let retention = match (table.get("retention"), texture) {
        (None, Some(Texture { alpha, n, .. })) => {
            Retention::VanGenuchten { alpha: 100.0 * alpha / problem.pressure_per_head(), n, air_entry: 0.0 }
        }
        _ => laws::retention(&table.require("retention")?, problem, pores)?,
    };
    let retention = match (retention, table.get("air_entry")) {
        (Retention::VanGenuchten { alpha, n, air_entry: 0.0 }, Some(node)) => {
            Retention::VanGenuchten { alpha, n, air_entry: node.constant(&laws::heads(problem))?.abs() }
        }
        (_, Some(node)) => return Err(node.error("this goes with a van Genuchten curve that has no air entry yet")),
        (retention, None) => retention,
    };
    let relative = match table.get("relative_permeability") {
        Some(node) => laws::relative_permeability(&node, &retention, problem, pores)?,
        None => retention
            .customary_permeability()
            .ok_or_else(|| table.node.error("this retention law implies no `relative_permeability`; give one"))?,
    };

    Ok(Soil::new(retention, relative))
}

fn texture(node: &Node) -> Result<Texture> {
    let name = node.text()?.trim().to_lowercase().replace(['-', '_'], " ");
    TEXTURES
        .into_iter()
        .find(|texture| texture.name == name)
        .map_or_else(|| node.choice(&TEXTURES, |texture| texture.name), Ok)
}

pub(super) fn permeability(
    node: &Node,
    dimension: usize,
    read: impl Fn(&Node) -> Result<Property>,
) -> Result<Permeability> {
    let row = |node: &Node| node.per_axis(dimension)?.iter().map(&read).collect();
    Ok(match node.value.as_array() {
        None => Permeability::Isotropic(Box::new(read(node)?)),
        Some(rows) if rows.iter().any(|row| row.is_array()) => {
            Permeability::Full(node.per_axis(dimension)?.iter().map(row).collect::<Result<_>>()?)
        }
        Some(_) => Permeability::Diagonal(row(node)?),
    })
}
