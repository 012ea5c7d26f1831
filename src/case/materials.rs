//! The `[[material]]` list.

use std::path::Path;

use super::document::{CONDUCTIONS, RESIDUALS};
use super::node::{NUMBER, Node, Table};
use super::{cell_entry, properties};
use crate::error::Result;
use crate::expression::Curve;
use crate::material::{PermeabilityFormulas, RelativePermeability, Retention, RetentionFormula, Soil};
use crate::model::{Entry, Material, PHASE_NAMES, Permeability, Problem, Property, Residual};
use crate::units::Dimension;

const KEYS: &[&str] = &[
    "name",
    "region",
    "where",
    "porosity",
    "conductivity",
    "permeability",
    "residual_water_content",
    "residual_saturation",
    "residual_nonwetting_saturation",
    "retention",
    "relative_permeability",
];

pub(super) fn read(root: &Table, folder: &Path, problem: &Problem) -> Result<Vec<Entry<Material>>> {
    root.require("material")?;
    let read_entry = |node: &Node| {
        let table = node.table(KEYS)?;
        cell_entry(&table, problem, material(&table, folder, problem)?)
    };
    root.entries("material")?.iter().map(read_entry).collect()
}

fn material(table: &Table, folder: &Path, problem: &Problem) -> Result<Material> {
    let number = |node: Node| properties::read(&node, NUMBER, folder, problem.dimension);
    let retention = retention(&table.require("retention")?, problem)?;
    let relative = match table.get("relative_permeability") {
        Some(node) => relative_permeability(&node)?,
        None => retention
            .customary_permeability()
            .ok_or_else(|| table.node.error("this retention law implies no `relative_permeability`; give one"))?,
    };
    let residual = match table.at_most_one_of(RESIDUALS)? {
        Some(("residual_saturation", node)) => Some(Residual::Saturation(number(node)?)),
        Some((_, node)) => Some(Residual::WaterContent(number(node)?)),
        None => None,
    };
    let (key, node) = table.one_of(CONDUCTIONS)?;
    let accepted = match key {
        "conductivity" => (Dimension::VELOCITY, problem.permeability_per_conductivity()),
        _ => (Dimension::AREA, 1.0),
    };
    Ok(Material {
        name: table.get("name").map(|name| name.label()).transpose()?,
        soil: Soil::new(retention, relative),
        porosity: number(table.require("porosity")?)?,
        residual,
        residual_nonwetting_saturation: table.get("residual_nonwetting_saturation").map(number).transpose()?,
        permeability: permeability(&node, problem.dimension, |node| {
            properties::read(node, &[accepted], folder, problem.dimension)
        })?,
    })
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

fn retention(node: &Node, problem: &Problem) -> Result<Retention> {
    let (law, table) = node.tagged(
        "law",
        &[
            ("van-genuchten", &["alpha", "n"]),
            ("brooks-corey", &["entry_pressure", "lambda"]),
            ("gardner", &["alpha"]),
            ("formula", &["saturation"]),
            ("none", &[]),
        ],
    )?;
    let weight = problem.pressure_per_head();
    let alpha =
        || table.require("alpha")?.positive(&[(Dimension::PER_LENGTH, weight.recip()), (Dimension::PER_PRESSURE, 1.0)]);
    Ok(match law {
        "van-genuchten" => Retention::VanGenuchten { alpha: alpha()?, n: table.require("n")?.above(1.0)? },
        "brooks-corey" => Retention::BrooksCorey {
            entry_pressure: table
                .require("entry_pressure")?
                .positive(&[(Dimension::PRESSURE, 1.0), (Dimension::LENGTH, weight)])?,
            lambda: table.require("lambda")?.above(0.0)?,
        },
        "gardner" => Retention::Gardner { alpha: alpha()? },
        "formula" => {
            let node = table.require("saturation")?;
            let formula = RetentionFormula::new(curve(&node, "pc", problem.units.pressure.size)?);
            Retention::Formula(formula.map_err(|cause| node.error(&cause))?.into())
        }
        _ => Retention::None,
    })
}

fn relative_permeability(node: &Node) -> Result<RelativePermeability> {
    let (law, table) = node.tagged(
        "law",
        &[("mualem", &["n"]), ("burdine", &["lambda"]), ("power", &PHASE_NAMES), ("formula", &PHASE_NAMES)],
    )?;
    let above = |key, least| table.require(key)?.above(least);
    Ok(match law {
        "mualem" => RelativePermeability::Mualem { m: 1.0 - 1.0 / above("n", 1.0)? },
        "burdine" => RelativePermeability::Burdine { lambda: above("lambda", 0.0)? },
        "formula" => {
            let [wetting, nonwetting] = PHASE_NAMES.map(|phase| curve(&table.require(phase)?, "s", 1.0));
            let formulas = PermeabilityFormulas::new([wetting?, nonwetting?]);
            RelativePermeability::Formula(formulas.map_err(|cause| node.error(&cause))?.into())
        }
        _ => RelativePermeability::Power { wetting: above("wetting", 0.0)?, nonwetting: above("nonwetting", 0.0)? },
    })
}

fn curve(node: &Node, variable: &str, unit: f64) -> Result<Curve> {
    Curve::parse(node.text()?, variable, unit).map_err(|cause| node.error(&cause))
}
