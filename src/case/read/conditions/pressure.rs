//! Reads a prescribed pressure, as initial states, Dirichlet boundaries and fixed cells give it.

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::vector::Vector;
use crate::case::dimensions::{self, Accepted, LENGTH, NUMBER, PRESSURE};
use crate::case::toml::Node;
use crate::physics::{PressureCondition, Problem};

/// The terms in which a pressure is given.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PressureForm {
    Pressure,
    Head,
    WaterTable,
}

impl PressureForm {
    /// The form that a key or a type of boundary names.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "pressure" => Some(Self::Pressure),
            "pressure_head" | "pressure-head" => Some(Self::Head),
            "water_table" | "water-table" => Some(Self::WaterTable),
            _ => None,
        }
    }

    /// Reads a `value` of this form, with any `saturation` that is given beside it.
    pub fn read(
        self,
        value: &Node,
        saturation: Option<Node>,
        problem: &Problem,
        mut read_quantity: impl FnMut(&Node, Accepted) -> Result<Quantity>,
    ) -> Result<PressureCondition> {
        if self != Self::Pressure || saturation.is_some() {
            require_soil(value, problem)?;
        }
        match self {
            Self::Pressure => {
                let saturation = saturation.map(|node| read_quantity(&node, NUMBER).map(Box::new)).transpose()?;
                Ok(PressureCondition::Pressure { pressure: read_quantity(value, PRESSURE)?, saturation })
            }
            Self::Head => {
                refuse_saturation(saturation)?;
                let pressure = read_quantity(value, &dimensions::head(problem))?;
                Ok(PressureCondition::Pressure { pressure, saturation: None })
            }
            Self::WaterTable => {
                refuse_saturation(saturation)?;
                if problem.gravity == Vector::ZERO {
                    return Err(value.error("a water table needs gravity; give a pressure head instead"));
                }
                Ok(PressureCondition::WaterTable(read_quantity(value, LENGTH)?))
            }
        }
    }
}

/// Refuses a `value` that only a soil can have, if the problem is a general equation.
pub(super) fn require_soil(value: &Node, problem: &Problem) -> Result<()> {
    if !problem.one_phase_model.is_porous_medium() {
        return Err(value.error("the unknown u of an [equation] is given as a `pressure`, and only so"));
    }
    Ok(())
}

pub(super) fn refuse_saturation(saturation: Option<Node>) -> Result<()> {
    match saturation {
        Some(node) => Err(node.error("a saturation goes only with `pressure`")),
        None => Ok(()),
    }
}
