//! The `retention` and `relative_permeability` of a material.

use super::node::{Accepted, NUMBER, Node, Table};
use super::points;
use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::material::{GivenRetention, PermeabilityFormulas, RelativePermeability, Retention};
use crate::physics::{PHASE_NAMES, Pores, Problem};

/// `pores` are those of the material, if they are the same throughout it.
pub(super) fn retention(node: &Node, problem: &Problem, pores: Option<Pores>) -> Result<Retention> {
    let (law, table) = node.tagged(
        "law",
        &[
            ("van-genuchten", &["alpha", "n", "air_entry"]),
            ("brooks-corey", &["entry_pressure", "lambda"]),
            ("gardner", &["alpha"]),
            ("haverkamp", &["a", "beta", "unit"]),
            ("kosugi", &["median_suction", "sigma"]),
            ("table", points::RETENTION_KEYS),
            ("formula", &["saturation", "capillary_pressure"]),
            ("none", &[]),
        ],
    )?;
    let weight = problem.pressure_per_head();
    let alpha =
        || table.require("alpha")?.positive(&[(Dimension::PER_LENGTH, weight.recip()), (Dimension::PER_PRESSURE, 1.0)]);
    let above = |key, least| table.require(key)?.above(least);
    Ok(match law {
        "van-genuchten" => Retention::VanGenuchten {
            alpha: alpha()?,
            n: above("n", 1.0)?,
            // Suctions are written with either sign.
            air_entry: table.get("air_entry").map_or(Ok(0.0), |node| node.constant(&heads(problem)))?.abs(),
        },
        "brooks-corey" => Retention::BrooksCorey {
            entry_pressure: table
                .require("entry_pressure")?
                .positive(&[(Dimension::PRESSURE, 1.0), (Dimension::LENGTH, weight)])?,
            lambda: above("lambda", 0.0)?,
        },
        "gardner" => Retention::Gardner { alpha: alpha()? },
        "haverkamp" => {
            let beta = above("beta", 1.0)?;
            Retention::Haverkamp { half: haverkamp_half(&table, beta, problem)?, beta }
        }
        "kosugi" => Retention::Kosugi {
            median: table.require("median_suction")?.positive(&heads(problem))?,
            sigma: match above("sigma", 0.0)? {
                sigma if sigma > 10.0 => return Err(table.require("sigma")?.error("must be at most 10")),
                sigma => sigma,
            },
        },
        "table" => points::retention(&table, problem, pores)?,
        "formula" => {
            let ((key, node), unit) =
                (table.one_of(&["saturation", "capillary_pressure"])?, problem.units.pressure.size);
            let formula = if key == "saturation" {
                GivenRetention::of_formula(curve(&node, "pc", unit)?)
            } else {
                GivenRetention::of_inverse(curve(&node, "s", 1.0)?.scaled(unit))
            };
            Retention::Given(formula.map_err(|cause| node.error(&cause))?.into())
        }
        _ => Retention::None,
    })
}

pub(super) fn relative_permeability(
    node: &Node,
    retention: &Retention,
    problem: &Problem,
    pores: Option<Pores>,
) -> Result<RelativePermeability> {
    let (law, table) = node.tagged(
        "law",
        &[
            ("mualem", &["n", "connectivity"]),
            ("burdine", &["lambda"]),
            ("power", &PHASE_NAMES),
            ("haverkamp", &["a", "gamma", "unit"]),
            ("table", points::PERMEABILITY_KEYS),
            ("formula", &["wetting", "nonwetting", "monotone"]),
        ],
    )?;
    let above = |key, least| table.require(key)?.above(least);
    Ok(match law {
        "mualem" => mualem(&table, retention)?,
        "burdine" => RelativePermeability::Burdine { lambda: above("lambda", 0.0)? },
        "haverkamp" if !retention.has_capillarity() => {
            return Err(node.error("this law depends on the capillary pressure, which the material lacks"));
        }
        "haverkamp" => {
            let gamma = above("gamma", 0.0)?;
            RelativePermeability::Haverkamp { half: haverkamp_half(&table, gamma, problem)?, gamma }
        }
        "table" => points::relative_permeability(&table, pores)?,
        "formula" => {
            let [wetting, nonwetting] = PHASE_NAMES.map(|phase| curve(&table.require(phase)?, "s", 1.0));
            let formulas = PermeabilityFormulas::new(
                [wetting?, nonwetting?],
                table.get("monotone").map_or(Ok(true), |node| node.switch())?,
            );
            RelativePermeability::Formula(formulas.map_err(|cause| node.error(&cause))?.into())
        }
        _ => RelativePermeability::Power { wetting: above("wetting", 0.0)?, nonwetting: above("nonwetting", 0.0)? },
    })
}

/// A head, or with a unit also a pressure.
pub(super) fn heads(problem: &Problem) -> [(Dimension, f64); 2] {
    [(Dimension::LENGTH, problem.pressure_per_head()), (Dimension::PRESSURE, 1.0)]
}

fn mualem(table: &Table, retention: &Retention) -> Result<RelativePermeability> {
    let given = table.get("n").map(|n| n.above(1.0)).transpose()?;
    // Below the least connectivity, a soil would conduct better as it dries.
    let connectivity = |m: f64| table.get("connectivity").map_or(Ok(0.5), |node| node.above(-2.0 / m));
    Ok(match (retention, given) {
        (&Retention::VanGenuchten { n, .. }, _) if given.is_none_or(|given| given == n) => {
            RelativePermeability::OwnMualem { connectivity: connectivity(1.0 - 1.0 / n)? }
        }
        (Retention::Kosugi { .. }, None) => RelativePermeability::OwnMualem { connectivity: connectivity(1.0)? },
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

/// The suction at which `a / (a + |h|^exponent)` is a half.
fn haverkamp_half(table: &Table, exponent: f64, problem: &Problem) -> Result<f64> {
    let accepted: Accepted = &heads(problem);
    let root = table.require("a")?.positive(NUMBER)?.powf(exponent.recip());
    Ok(root * table.unit("unit", accepted)?)
}

fn curve(node: &Node, variable: &str, unit: f64) -> Result<Curve> {
    Curve::parse(node.text()?, variable, unit).map_err(|cause| node.error(&cause))
}
