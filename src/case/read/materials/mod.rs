//! Reads what the flow is of and in: the `[fluid]` tables and the `[[material]]` list.

mod capillarity;
mod fluids;
mod laws;
mod properties;
mod tabulated;

pub(super) use fluids::read_fluids;

use std::rc::Rc;

use super::entries::cell_entry;
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::units::Dimension;
use crate::case::dimensions::{self, Accepted, NUMBER, PER_PRESSURE, PRESSURE};
use crate::case::toml::{Node, Table, alternatives};
use crate::material::{RelativePermeability, Retention, Rock, Soil, TEXTURES, Texture};
use crate::physics::{Entry, Material, Model, Permeability, PoreSpace, Pores, Problem, Property, ResidualWater};

pub(super) fn read(root: &Table, problem: &Problem) -> Result<Vec<Entry<Material>>> {
    root.require("material")?;
    let gas = fluids::read_real_gas(root, problem)?.map(Rc::new);
    let is_single_phase = problem.one_phase_model == Model::SinglePhase;
    let saturated = is_single_phase.then_some(Retention::Saturated { scale: problem.units.pressure.size, gas });
    let mut materials = Vec::new();
    for node in root.entries("material")? {
        let table = node.table()?;
        let texture = table.optional("soil", read_texture)?;
        let material = MaterialReader { table: &table, texture, problem }.material(saturated.clone())?;
        materials.push(cell_entry(&table, problem, material)?);
    }
    Ok(materials)
}

/// Reads the name of a texture class, in any case and with any separator between its words.
fn read_texture(node: &Node) -> Result<Texture> {
    let name = node.text()?.trim().to_lowercase().replace(['-', '_'], " ");
    match TEXTURES.into_iter().find(|texture| texture.name == name) {
        Some(texture) => Ok(texture),
        None => node.choice(&TEXTURES, |texture| texture.name),
    }
}

/// Reads one entry of the list.
struct MaterialReader<'a> {
    table: &'a Table<'a>,
    /// The texture class, which gives the parameters that the entry leaves out.
    texture: Option<Texture>,
    problem: &'a Problem,
}

impl MaterialReader<'_> {
    /// A material that stays `saturated` has that retention law, and no use for the keys that say how it drains.
    fn material(&self, saturated: Option<Retention>) -> Result<Material> {
        let mut pore_space = self.pore_space()?;
        let pores = self.problem.uniform_pores(&pore_space)?;
        let soil = match saturated {
            Some(retention) => {
                pore_space.residual = None;
                pore_space.residual_nonwetting_saturation = None;
                Soil::new(retention, RelativePermeability::Power { wetting: 1.0, nonwetting: 1.0 })
            }
            None => self.soil(pores)?,
        };
        Ok(Material {
            permeability: self.permeability()?,
            name: self.table.optional("name", Node::label)?.or(self.texture.map(|texture| texture.name.into())),
            rock: self.rock()?,
            capillarity: capillarity::read(self.table, self.problem, &soil, pores)?,
            soil,
            pore_space,
        })
    }

    fn property(&self, node: &Node, accepted: Accepted) -> Result<Property> {
        properties::read(node, accepted, self.problem.dimension)
    }

    /// A property that the texture class gives, as if the entry had this `text`.
    fn texture_property(&self, text: &str, accepted: Accepted) -> Result<Property> {
        Quantity::parse(text, accepted, &self.problem.units, self.table.node.place()).map(Property::Formula)
    }

    fn pore_space(&self) -> Result<PoreSpace> {
        let porosity = match self.texture {
            Some(texture) if !self.table.has("porosity") => {
                self.texture_property(&texture.porosity.to_string(), NUMBER)?
            }
            _ => self.property(&self.table.require("porosity")?, NUMBER)?,
        };
        let residual = match (self.table.at_most_one_of(alternatives::RESIDUALS)?, self.texture) {
            (Some(("residual_saturation", node)), _) => Some(ResidualWater::Saturation(self.property(&node, NUMBER)?)),
            (Some((_, node)), _) => Some(ResidualWater::WaterContent(self.property(&node, NUMBER)?)),
            (None, Some(texture)) => Some(ResidualWater::WaterContent(
                self.texture_property(&texture.residual_water_content.to_string(), NUMBER)?,
            )),
            (None, None) => None,
        };
        let optional = |key, accepted: Accepted| self.table.optional(key, |node| self.property(node, accepted));
        Ok(PoreSpace {
            porosity,
            residual,
            residual_nonwetting_saturation: optional("residual_nonwetting_saturation", NUMBER)?,
            specific_storage: optional("specific_storage", &dimensions::per_head_or_pressure(self.problem))?,
        })
    }

    /// `pores` are those of the material, if they are the same throughout it.
    fn soil(&self, pores: Option<Pores>) -> Result<Soil> {
        let mut retention = match self.texture {
            // Texture classes give α per centimetre.
            Some(Texture { alpha, n, .. }) if !self.table.has("retention") => {
                Retention::VanGenuchten { alpha: 100.0 * alpha / self.problem.pressure_per_head(), n, air_entry: 0.0 }
            }
            _ => laws::read_retention(&self.table.require("retention")?, self.problem, pores)?,
        };
        if let Some(node) = self.table.get("air_entry") {
            let Retention::VanGenuchten { alpha, n, air_entry: 0.0 } = retention else {
                return Err(node.error("this goes with a van Genuchten curve that has no air entry yet"));
            };
            retention = Retention::VanGenuchten { alpha, n, air_entry: laws::read_suction(&node, self.problem)? };
        }
        let relative_permeability = match self.table.get("relative_permeability") {
            Some(node) => laws::read_relative_permeability(&node, &retention, self.problem, pores)?,
            None => retention.customary_permeability().ok_or_else(|| {
                self.table.node.error("this retention law implies no `relative_permeability`; give one")
            })?,
        };
        Ok(Soil::new(retention, relative_permeability))
    }

    fn permeability(&self) -> Result<Permeability> {
        let conductivity = [(Dimension::VELOCITY, self.problem.permeability_per_conductivity())];
        if self.table.at_most_one_of(alternatives::PERMEABILITIES)?.is_none()
            && let Some(texture) = self.texture
        {
            let value = self.texture_property(&format!("{} cm/day", texture.conductivity), &conductivity)?;
            return Ok(Permeability::Isotropic(value.into()));
        }
        let (key, node) = self.table.one_of(alternatives::PERMEABILITIES)?;
        let accepted = if key == "conductivity" { conductivity } else { [(Dimension::AREA, 1.0)] };
        read_permeability(&node, self.problem.dimension, |node| self.property(node, &accepted))
    }

    fn rock(&self) -> Result<Rock> {
        Ok(Rock {
            compressibility: self
                .table
                .optional("compressibility", |node| node.not_negative(PER_PRESSURE))?
                .unwrap_or(0.0),
            reference_pressure: self
                .table
                .optional("reference_pressure", |node| node.constant(PRESSURE))?
                .unwrap_or(0.0),
        })
    }
}

/// Reads one value, a value for each axis, or the rows of a tensor.
pub(super) fn read_permeability(
    node: &Node,
    dimension: usize,
    read_component: impl Fn(&Node) -> Result<Property>,
) -> Result<Permeability> {
    let read_row = |node: &Node| node.per_axis(dimension)?.iter().map(&read_component).collect();
    Ok(match node.value.as_array() {
        None => Permeability::Isotropic(read_component(node)?.into()),
        Some(rows) if rows.iter().any(|row| row.is_array()) => {
            Permeability::Full(node.per_axis(dimension)?.iter().map(read_row).collect::<Result<_>>()?)
        }
        Some(_) => Permeability::Diagonal(read_row(node)?),
    })
}
