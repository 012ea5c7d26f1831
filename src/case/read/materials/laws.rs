//! Reads the `retention` and the `relative_permeability` of a material.
//!
//! The readers take the `pores` of the material, if those are the same throughout it.

use super::tabulated;
use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::case::defaults::physics::MUALEM_CONNECTIVITY;
use crate::case::dimensions::{NUMBER, head_or_pressure, per_head_or_pressure, pressure_or_head};
use crate::case::toml::{Node, Table};
use crate::material::{CustomRetention, PermeabilityFormulas, RelativePermeability, Retention};
use crate::physics::{Pores, Problem};

pub(super) fn read_retention(node: &Node, problem: &Problem, pores: Option<Pores>) -> Result<Retention> {
    let (law, table) = node.tagged_table("law")?;
    let alpha = || table.require("alpha")?.positive(&per_head_or_pressure(problem));
    Ok(match law {
        "van-genuchten" => Retention::VanGenuchten {
            alpha: alpha()?,
            n: table.require("n")?.above(1.0)?,
            air_entry: table.optional("air_entry", |node| read_suction(node, problem))?.unwrap_or(0.0),
        },
        "brooks-corey" => Retention::BrooksCorey {
            entry_pressure: table.require("entry_pressure")?.positive(&pressure_or_head(problem))?,
            lambda: table.require("lambda")?.above(0.0)?,
        },
        "gardner" => Retention::Gardner { alpha: alpha()? },
        "haverkamp" => {
            let beta = table.require("beta")?.above(1.0)?;
            Retention::Haverkamp { half: read_haverkamp_half(&table, beta, problem)?, beta }
        }
        "kosugi" => read_kosugi(&table, problem)?,
        "table" => tabulated::read_retention(&table, problem, pores)?,
        "formula" => read_retention_formula(&table, problem)?,
        "none" => Retention::None,
        _ => unreachable!("keys.txt lists the retention law `{law}`, which has no reader"),
    })
}

/// Reads a suction [Pa], which people write with either sign.
pub(super) fn read_suction(node: &Node, problem: &Problem) -> Result<f64> {
    Ok(node.constant(&head_or_pressure(problem))?.abs())
}

fn read_kosugi(table: &Table, problem: &Problem) -> Result<Retention> {
    let median = table.require("median_suction")?.positive(&head_or_pressure(problem))?;
    let sigma_node = table.require("sigma")?;
    let sigma = sigma_node.above(0.0)?;
    if sigma > 10.0 {
        return Err(sigma_node.error("must be at most 10"));
    }
    Ok(Retention::Kosugi { median, sigma })
}

/// Reads the saturation as a formula in `pc`, or the capillary pressure as a formula in `s`.
fn read_retention_formula(table: &Table, problem: &Problem) -> Result<Retention> {
    let (key, node) = table.one_of(&["saturation", "capillary_pressure"])?;
    let pressure_unit = problem.units.pressure.size;
    let retention = if key == "saturation" {
        CustomRetention::of_formula(read_curve(&node, "pc", pressure_unit)?)
    } else {
        CustomRetention::of_inverse(read_curve(&node, "s", 1.0)?.scaled(pressure_unit))
    };
    Ok(Retention::Given(node.locate(retention)?.into()))
}

pub(super) fn read_relative_permeability(
    node: &Node,
    retention: &Retention,
    problem: &Problem,
    pores: Option<Pores>,
) -> Result<RelativePermeability> {
    let (law, table) = node.tagged_table("law")?;
    let positive = |key| table.require(key)?.above(0.0);
    Ok(match law {
        "mualem" => read_mualem(&table, retention)?,
        "burdine" => RelativePermeability::Burdine { lambda: positive("lambda")? },
        "power" => RelativePermeability::Power { wetting: positive("wetting")?, nonwetting: positive("nonwetting")? },
        "haverkamp" if !retention.has_capillarity() => {
            return Err(node.error("this law depends on the capillary pressure, which the material lacks"));
        }
        "haverkamp" => {
            let gamma = positive("gamma")?;
            RelativePermeability::Haverkamp { half: read_haverkamp_half(&table, gamma, problem)?, gamma }
        }
        "table" => tabulated::read_relative_permeability(&table, pores)?,
        "formula" => {
            let wetting = read_curve(&table.require("wetting")?, "s", 1.0)?;
            let nonwetting = read_curve(&table.require("nonwetting")?, "s", 1.0)?;
            let must_be_monotone = table.optional("monotone", Node::boolean)?.unwrap_or(true);
            let formulas = node.locate(PermeabilityFormulas::new([wetting, nonwetting], must_be_monotone))?;
            RelativePermeability::Formula(formulas.into())
        }
        _ => unreachable!("keys.txt lists the relative permeability `{law}`, which has no reader"),
    })
}

fn read_mualem(table: &Table, retention: &Retention) -> Result<RelativePermeability> {
    // With a connectivity below −2/m, a soil would conduct better as it dries.
    let connectivity = |m: f64| -> Result<f64> {
        Ok(table.optional("connectivity", |node| node.above(-2.0 / m))?.unwrap_or(MUALEM_CONNECTIVITY))
    };
    let given_n = table.optional("n", |node| node.above(1.0))?;
    Ok(match (retention, given_n) {
        (&Retention::VanGenuchten { n, .. }, _) if given_n.is_none_or(|given| given == n) => {
            RelativePermeability::MualemOfRetention { connectivity: connectivity(1.0 - 1.0 / n)? }
        }
        (Retention::Kosugi { .. }, None) => {
            RelativePermeability::MualemOfRetention { connectivity: connectivity(1.0)? }
        }
        (_, None) => {
            return Err(table.node.error(
                "Mualem's model has no closed form for this retention law; give the `n` of a van Genuchten curve",
            ));
        }
        (_, Some(n)) => {
            let m = 1.0 - 1.0 / n;
            RelativePermeability::Mualem { m, connectivity: connectivity(m)? }
        }
    })
}

/// Reads the suction [Pa] at which Haverkamp's `a / (a + |h|^exponent)` is a half.
fn read_haverkamp_half(table: &Table, exponent: f64, problem: &Problem) -> Result<f64> {
    let head = table.require("a")?.positive(NUMBER)?.powf(exponent.recip());
    Ok(head * table.unit_size("unit", &head_or_pressure(problem))?)
}

/// Reads a formula in one `variable`, which is in units of `unit` in SI.
fn read_curve(node: &Node, variable: &str, unit: f64) -> Result<Curve> {
    node.locate(Curve::parse(node.text()?, variable, unit))
}
