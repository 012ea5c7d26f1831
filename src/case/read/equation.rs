//! Reads the `[equation]` table: a general parabolic equation in u, which takes the place of models, fluids and materials.

use super::entries::implied_entry;
use super::materials::read_permeability;
use crate::base::error::Result;
use crate::base::expression::{Curve, EquationTerm, Quantity};
use crate::base::units::Dimension;
use crate::case::dimensions::NUMBER;
use crate::case::toml::{Node, Table};
use crate::material::{RelativePermeability, Retention, Soil};
use crate::physics::{GeneralEquation, Material, Permeability, PoreSpace, Problem, Property};

pub(super) fn read(node: &Node, root: &Table, problem: &mut Problem) -> Result<()> {
    if let Some(other) = ["model", "material", "fluid", "gravity"].into_iter().find_map(|key| root.get(key)) {
        return Err(other.error("this has no meaning beside an [equation], which says all about the flow"));
    }
    let table = node.table()?;
    let units = node.units;
    let dimension = problem.dimension;
    let velocity_unit = units.size(Dimension::VELOCITY);

    let storage_node = table.require("storage")?;
    let diffusion_node = table.require("diffusion")?;
    let (formula, exponent) = if storage_node.is_table() {
        let law = PowerLaw::read(&storage_node)?;
        (law.formula(), Some(law.exponent))
    } else {
        (storage_node.formula()?, None)
    };
    let storage = storage_node.locate(Curve::parse(&formula, "u", units.pressure.size))?;
    let diffusion = read_term(&diffusion_node, velocity_unit * units.length.size / units.pressure.size, dimension)?;
    if diffusion.uses_time() {
        return Err(diffusion_node.error("cannot depend on t"));
    }
    let soil = Soil::new(Retention::Storage(storage.into()), RelativePermeability::Diffusion(diffusion.into()));
    problem.materials.push(implied_entry(node, stand_in_material(&table, soil, dimension)?));

    let flux_components = table.optional("flux", |flux| flux.per_axis(dimension))?.unwrap_or_default();
    let reaction = table.optional("reaction", |node| read_term(node, units.time.size.recip(), dimension))?;
    let equation = GeneralEquation {
        exponent,
        flux: flux_components.iter().map(|node| read_term(node, velocity_unit, dimension)).collect::<Result<_>>()?,
        reaction: reaction.map(|term| (term, problem.open_account("reaction"))),
    };
    equation.install(problem);
    Ok(())
}

/// Reads a formula in u, whose value is in units of `unit` in SI.
fn read_term(node: &Node, unit: f64, dimension: usize) -> Result<EquationTerm> {
    node.locate(EquationTerm::parse(&node.formula()?, unit, node.units, dimension))
}

/// The material that stands for the equation. Its porosity is 1, and its permeability is the `anisotropy`.
fn stand_in_material(table: &Table, soil: Soil, dimension: usize) -> Result<Material> {
    let one = Property::Formula(Quantity::parse("1", NUMBER, table.node.units, table.node.place())?);
    let permeability = match table.get("anisotropy") {
        Some(tensor) => read_permeability(&tensor, dimension, |node| node.field(NUMBER).map(Property::Formula))?,
        None => Permeability::Isotropic(one.clone().into()),
    };
    Ok(Material {
        name: None,
        soil,
        capillarity: Default::default(),
        rock: Default::default(),
        pore_space: PoreSpace {
            porosity: one,
            residual: None,
            residual_nonwetting_saturation: None,
            specific_storage: None,
        },
        permeability,
    })
}

/// The storage `max(u, 0)^α`. For 0 < u < ε it may be regularised by a line or a parabola, as in Both and others (2019):
///
/// ```text
/// ε^(α − 1) u (1 + β (1 − u/ε)),     β = 0 for the line, and β = 1 − α for the parabola
/// ```
struct PowerLaw {
    exponent: f64,
    /// Zero for no regularisation.
    epsilon: f64,
    is_quadratic: bool,
}

impl PowerLaw {
    fn read(node: &Node) -> Result<Self> {
        let table = node.table()?;
        let exponent = Self::read_exponent(&table)?;
        let is_regularized = table.has("epsilon") || table.has("regularization");
        let epsilon = if is_regularized { table.require("epsilon")?.above(0.0)? } else { 0.0 };
        let is_quadratic = table.optional("regularization", Node::keyword)? == Some("quadratic");
        Ok(Self { exponent, epsilon, is_quadratic })
    }

    fn read_exponent(table: &Table) -> Result<f64> {
        let law = table.require("law")?.keyword()?;
        if let Some(misplaced) = table.get(if law == "power" { "m" } else { "exponent" }) {
            return Err(misplaced.error("`power` has an `exponent`, and the other laws its inverse `m`"));
        }
        if law == "power" {
            return table.require("exponent")?.above(0.0);
        }
        let node = table.require("m")?;
        let m = node.above(0.0)?;
        let fits_law = if law == "porous-medium" { m >= 1.0 } else { m <= 1.0 };
        if !fits_law {
            return Err(node.error("must be above 1 for `porous-medium`, and below 1 for `fast-diffusion`"));
        }
        Ok(m.recip())
    }

    fn formula(&self) -> String {
        let Self { exponent, epsilon, is_quadratic } = *self;
        let beta = if is_quadratic { 1.0 - exponent } else { 0.0 };
        let near_zero = if epsilon > 0.0 {
            format!("{:e}*u*(1 + {beta}*(1 - u/{epsilon:e}))", epsilon.powf(exponent - 1.0))
        } else {
            "0".into()
        };
        format!("if(u > {epsilon:e}, u^{exponent}, if(u > 0, {near_zero}, 0))")
    }
}
