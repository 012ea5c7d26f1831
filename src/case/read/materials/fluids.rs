//! Reads the `[fluid]` tables.

use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::case::dimensions::{PER_PRESSURE, VISCOSITY};
use crate::case::toml::{Node, Table};
use crate::material::{Fluid, RealGas};
use crate::physics::{Model, PHASE_NAMES, Problem};

/// Changes the default `fluids` by what the case says of them.
pub(in crate::case::read) fn read_fluids(root: &Table, fluids: &mut [Fluid; 2]) -> Result<()> {
    let tables = root.section("fluid")?;
    for (fluid, phase) in fluids.iter_mut().zip(PHASE_NAMES) {
        read_fluid(&tables.section(phase)?, fluid)?;
    }
    Ok(())
}

fn read_fluid(table: &Table, fluid: &mut Fluid) -> Result<()> {
    table.refuse_beside("compressibility", &["z_factor"])?;
    let is_real_gas = table.has("z_factor");
    if let Some(node) = table.get("density") {
        fluid.density = node.positive(&[(Dimension::DENSITY, 1.0)])?;
    }
    if let Some(node) = table.get("viscosity") {
        let varies = is_real_gas && !is_constant_viscosity(&node);
        fluid.viscosity = if varies { read_function_of_pressure(&node)?.value(0.0) } else { node.positive(VISCOSITY)? };
    }
    fluid.compressibility = match table.get("compressibility") {
        Some(node) if node.is_word("ideal-gas") || node.is_word("ideal gas") => Fluid::IDEAL_GAS_COMPRESSIBILITY,
        Some(node) => node.not_negative(PER_PRESSURE)?,
        None if is_real_gas => Fluid::IDEAL_GAS_COMPRESSIBILITY,
        None => 0.0,
    };
    Ok(())
}

/// Reads how the fluid of a single-phase model differs from an ideal gas, if the case gives it a `z_factor`.
pub(super) fn read_real_gas(root: &Table, problem: &Problem) -> Result<Option<RealGas>> {
    const REFUSAL: &str = "a real gas needs the model `single-phase`, whose fluid is the wetting one";
    let tables = root.section("fluid")?;
    if let Some(z_factor) = tables.section("nonwetting")?.get("z_factor") {
        return Err(z_factor.error(REFUSAL));
    }
    let wetting = tables.section("wetting")?;
    let Some(z_factor) = wetting.get("z_factor") else { return Ok(None) };
    if problem.one_phase_model != Model::SinglePhase {
        return Err(z_factor.error(REFUSAL));
    }
    let varying_viscosity = wetting.get("viscosity").filter(|node| !is_constant_viscosity(node));
    Ok(Some(RealGas {
        z_factor: read_function_of_pressure(&z_factor)?,
        viscosity: varying_viscosity.as_ref().map(read_function_of_pressure).transpose()?,
    }))
}

fn is_constant_viscosity(node: &Node) -> bool {
    node.constant(VISCOSITY).is_ok()
}

/// Reads a positive formula in `p`.
fn read_function_of_pressure(node: &Node) -> Result<Curve> {
    let curve = node.locate(Curve::parse(&node.formula()?, "p", node.units.pressure.size))?;
    if curve.value(0.0) > 0.0 {
        Ok(curve)
    } else {
        Err(node.error("must be positive at atmospheric pressure, where p = 0"))
    }
}
