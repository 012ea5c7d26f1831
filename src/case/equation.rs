//! The `[equation]` table, which takes the place of models, fluids and materials.

use super::node::{NUMBER, Node, Table};
use super::{implied, materials, open_account};
use crate::base::error::Result;
use crate::base::expression::{Curve, Quantity, Term};
use crate::base::units::Dimension;
use crate::material::{RelativePermeability, Retention, Soil};
use crate::physics::{GeneralEquation, Material, Permeability, PoreSpace, Problem, Property};

pub(super) fn read(node: &Node, root: &Table, problem: &mut Problem) -> Result<()> {
    if let Some(other) = ["model", "material", "fluid", "gravity"].into_iter().find_map(|key| root.get(key)) {
        return Err(other.error("this has no meaning beside an [equation], which says all about the flow"));
    }
    let table = node.table(&["storage", "diffusion", "anisotropy", "flux", "reaction"])?;
    let (units, dimension) = (node.units, problem.dimension);
    let term = |node: &Node, unit: f64| {
        Term::parse(&node.formula()?, unit, units, dimension).map_err(|cause| node.error(&cause))
    };
    let velocity = units.size(Dimension::VELOCITY);

    let (storage, diffusion) = (table.require("storage")?, table.require("diffusion")?);
    let (formula, exponent) =
        if storage.value.is_inline_table() { power_law(&storage)? } else { (storage.formula()?, None) };
    let curve = Curve::parse(&formula, "u", units.pressure.size).map_err(|cause| storage.error(&cause))?;
    let coefficient = term(&diffusion, velocity * units.length.size / units.pressure.size)?;
    if coefficient.uses_time() {
        return Err(diffusion.error("cannot depend on t"));
    }
    let one = Property::Formula(Quantity::parse("1", NUMBER, units, node.place())?);
    let material = Material {
        name: None,
        capillarity: Default::default(),
        rock: Default::default(),
        soil: Soil::new(Retention::Storage(curve.into()), RelativePermeability::Diffusion(coefficient.into())),
        permeability: match table.get("anisotropy") {
            Some(tensor) => {
                materials::permeability(&tensor, dimension, |node| node.field(NUMBER).map(Property::Formula))?
            }
            None => Permeability::Isotropic(one.clone().into()),
        },
        pore_space: PoreSpace {
            porosity: one,
            residual: None,
            residual_nonwetting_saturation: None,
            specific_storage: None,
        },
    };
    problem.materials.push(implied(node, material));

    let components = table.get("flux").map_or(Ok(Vec::new()), |flux| flux.per_axis(dimension))?;
    let reaction = table.get("reaction").map(|node| term(&node, units.time.size.recip())).transpose()?;
    let equation = GeneralEquation {
        exponent,
        flux: components.iter().map(|component| term(component, velocity)).collect::<Result<_>>()?,
        reaction: reaction.map(|term| (term, open_account(problem, "reaction"))),
    };
    equation.install(problem);
    Ok(())
}

/// `max(u, 0)^α` as a formula, and α. Below some ε it may be a line or a parabola, as in Both and others (2019).
fn power_law(node: &Node) -> Result<(String, Option<f64>)> {
    let table = node.table(&["law", "exponent", "m", "regularization", "epsilon"])?;
    let law = table.require("law")?.choice(&["power", "porous-medium", "fast-diffusion"], |name| name)?;
    if let Some(other) = table.get(if law == "power" { "m" } else { "exponent" }) {
        return Err(other.error("`power` has an `exponent`, and the other laws its inverse `m`"));
    }
    let given = table.require(if law == "power" { "exponent" } else { "m" })?;
    let exponent = match (law, given.above(0.0)?) {
        ("power", exponent) => exponent,
        (_, m) if m == 1.0 || (m > 1.0) == (law == "porous-medium") => m.recip(),
        _ => return Err(given.error("must be above 1 for `porous-medium`, and below 1 for `fast-diffusion`")),
    };
    let epsilon = if table.get("epsilon").or(table.get("regularization")).is_some() {
        table.require("epsilon")?.above(0.0)?
    } else {
        0.0
    };
    let bend =
        match table.get("regularization").map(|node| node.choice(&["linear", "quadratic"], |name| name)).transpose()? {
            Some("quadratic") => 1.0 - exponent,
            _ => 0.0,
        };
    let start = if epsilon > 0.0 {
        format!("{:e}*u*(1 + {bend}*(1 - u/{epsilon:e}))", epsilon.powf(exponent - 1.0))
    } else {
        "0".into()
    };
    Ok((format!("if(u > {epsilon:e}, u^{exponent}, if(u > 0, {start}, 0))"), Some(exponent)))
}
