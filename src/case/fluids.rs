//! The `[fluid]` tables.

use super::node::{Node, Table};
use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::material::{Fluid, RealGas};
use crate::physics::{Model, Problem};

const KEYS: &[&str] = &["density", "viscosity", "compressibility", "z_factor"];

pub(super) fn read(fluids: &Table, phase: &str, default: Fluid) -> Result<Fluid> {
    let table = fluids.section(phase, KEYS)?;
    let property =
        |key, dimension, default| table.get(key).map_or(Ok(default), |node| node.positive(&[(dimension, 1.0)]));
    let is_real_gas = table.at_most_one_of(&["compressibility", "z_factor"])?.is_some_and(|(key, _)| key == "z_factor");
    Ok(Fluid {
        density: property("density", Dimension::DENSITY, default.density)?,
        viscosity: match table
            .get("viscosity")
            .filter(|node| is_real_gas && node.constant(&[(Dimension::VISCOSITY, 1.0)]).is_err())
        {
            Some(formula) => curve(&formula)?.value(0.0),
            None => property("viscosity", Dimension::VISCOSITY, default.viscosity)?,
        },
        compressibility: table.get("compressibility").map_or(
            Ok(if is_real_gas { Fluid::IDEAL_GAS } else { 0.0 }),
            |node| match node.value.as_str() {
                Some("ideal-gas" | "ideal gas") => Ok(Fluid::IDEAL_GAS),
                _ => node.not_negative(&[(Dimension::PER_PRESSURE, 1.0)]),
            },
        )?,
    })
}

/// How the fluid of a single-phase model differs from an ideal gas, if the case says so.
pub(super) fn real_gas(root: &Table, problem: &Problem) -> Result<Option<RealGas>> {
    let given = |phase: &str, key: &str| root.get("fluid")?.child(phase)?.child(key);
    if let Some(node) = given("nonwetting", "z_factor")
        .or(given("wetting", "z_factor").filter(|_| problem.one_phase_model != Model::SinglePhase))
    {
        return Err(node.error("a real gas needs the model `single-phase`, whose fluid is the wetting one"));
    }
    let Some(z_factor) = given("wetting", "z_factor") else { return Ok(None) };
    let viscosity = given("wetting", "viscosity").filter(|node| node.constant(&[(Dimension::VISCOSITY, 1.0)]).is_err());
    Ok(Some(RealGas { z_factor: curve(&z_factor)?, viscosity: viscosity.as_ref().map(curve).transpose()? }))
}

fn curve(node: &Node) -> Result<Curve> {
    let curve = Curve::parse(&node.formula()?, "p", node.units.pressure.size).map_err(|cause| node.error(&cause))?;
    Some(curve)
        .filter(|curve| curve.value(0.0) > 0.0)
        .ok_or_else(|| node.error("must be positive at atmospheric pressure, where p = 0"))
}
