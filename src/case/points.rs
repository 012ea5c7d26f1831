//! Soil laws that are given as tables.

use super::laws::heads;
use super::node::{Accepted, NUMBER, Node, Table};
use crate::base::error::Result;
use crate::base::text::number;
use crate::base::units::Dimension;
use crate::material::{Form, GivenRetention, RelativePermeability, Retention, RetentionPoints, Spline};
use crate::physics::{PHASE_NAMES, Pores, Problem};

pub(super) const RETENTION_KEYS: &[&str] =
    &["pressure_head", "capillary_pressure", "water_content", "saturation", "effective_saturation"];
pub(super) const PERMEABILITY_KEYS: &[&str] =
    &["water_content", "saturation", "effective_saturation", "wetting", "nonwetting"];
const WATERS: &[&str] = &["water_content", "saturation", "effective_saturation"];
const ROUNDING: f64 = 1e-9;

pub(super) fn retention(table: &Table, problem: &Problem, pores: Option<Pores>) -> Result<Retention> {
    let (waters, saturations) = effective_saturations(table, pores)?;
    let (key, node) = table.one_of(&RETENTION_KEYS[..2])?;
    let (accepted, sign, wanted) = match key {
        "pressure_head" => (heads(problem), -1.0, "zero or negative"),
        _ => ([(Dimension::PRESSURE, 1.0), heads(problem)[0]], 1.0, "zero or positive"),
    };
    let pressures = column(&node, &accepted, saturations.len())?;
    let mut points: Vec<[f64; 2]> =
        pressures.iter().zip(saturations).map(|(pressure, saturation)| [0.0 + sign * pressure, saturation]).collect();
    if points.iter().any(|point| point[0] < 0.0) {
        return Err(node.error(&format!("all values must be {wanted}")));
    }
    ascend(&mut points, &node)?;
    // The last saturated point is the air entry.
    let saturated = points.iter().take_while(|point| point[1] == 1.0).count();
    if saturated == 0 {
        return Err(waters.error("the wettest point must be at saturation: the porosity, less any residual air"));
    }
    let points = &points[saturated - 1..];
    let falls = points.len() > 1 && points.windows(2).all(|pair| pair[1][1] < pair[0][1]);
    let curve = falls.then(|| GivenRetention::new(Form::Points(RetentionPoints::new(points)))).flatten();
    curve
        .map(|curve| Retention::Given(curve.into()))
        .ok_or_else(|| waters.error("below saturation, each point must be drier than the one with less suction"))
}

pub(super) fn relative_permeability(table: &Table, pores: Option<Pores>) -> Result<RelativePermeability> {
    let (waters, saturations) = effective_saturations(table, pores)?;
    let spline = |phase: usize, node: Node| {
        let values = column(&node, NUMBER, saturations.len())?;
        let mut points: Vec<[f64; 2]> =
            saturations.iter().zip(values).map(|(&saturation, value)| [saturation, value]).collect();
        ascend(&mut points, &waters)?;
        // A phase that could flow where there is none of it would be drawn below zero.
        let (absent, sign, trend) = [(0.0, 1.0, "fall"), (1.0, -1.0, "rise")][phase];
        if points.iter().all(|point| point[0] != absent) {
            points.insert(phase * points.len(), [absent, 0.0]);
        }
        if points
            .iter()
            .any(|&[saturation, value]| !(0.0..=1.0).contains(&value) || (saturation == absent && value > 0.0))
        {
            return Err(
                node.error("these are relative permeabilities: from 0 to 1, and 0 where the phase is at its residual")
            );
        }
        if points.windows(2).any(|pair| sign * (pair[1][1] - pair[0][1]) < 0.0) {
            return Err(node.error(&format!("the values must not {trend} as the soil gets wetter")));
        }
        Ok(Spline::new(&points))
    };
    Ok(RelativePermeability::Points {
        wetting: spline(0, table.require(PHASE_NAMES[0])?)?,
        nonwetting: table.get(PHASE_NAMES[1]).map(|node| spline(1, node)).transpose()?,
    })
}

fn effective_saturations<'a>(table: &Table<'a>, pores: Option<Pores>) -> Result<(Node<'a>, Vec<f64>)> {
    let (key, node) = table.one_of(WATERS)?;
    let (least, time_step) = match (key, pores) {
        ("effective_saturation", _) => (0.0, 1.0),
        (_, None) => {
            return Err(node
                .error("the porosity or a residual varies in this material, so give `effective_saturation` instead"));
        }
        (_, Some(pores)) => {
            let unit = if key == "saturation" { pores.porosity } else { 1.0 };
            (pores.residual_water_content / unit, pores.capacity / unit)
        }
    };
    let effective = |entry: &Node| match (entry.constant(NUMBER)? - least) / time_step {
        value if value.abs() <= ROUNDING => Ok(0.0),
        value if (value - 1.0).abs() <= ROUNDING => Ok(1.0),
        value if (0.0..1.0).contains(&value) => Ok(value),
        _ => Err(entry.error(&format!(
            "this is outside the range of the material, {} to {}",
            number(least),
            number(least + time_step)
        ))),
    };
    let saturations = node.list()?.iter().map(effective).collect::<Result<Vec<_>>>()?;
    if saturations.len() < 2 {
        return Err(node.error("a table needs two points or more"));
    }
    Ok((node, saturations))
}

fn column(node: &Node, accepted: Accepted, length: usize) -> Result<Vec<f64>> {
    let entries = node.list()?;
    if entries.len() != length {
        return Err(node.error(&format!("this list has {} values, but the other has {length}", entries.len())));
    }
    entries.iter().map(|entry| entry.constant(accepted)).collect()
}

/// Points may come in either order.
fn ascend(points: &mut [[f64; 2]], node: &Node) -> Result<()> {
    if points[0][0] > points[1][0] {
        points.reverse();
    }
    match points.windows(2).all(|pair| pair[0][0] < pair[1][0]) {
        true => Ok(()),
        false => Err(node.error("the values must either rise or fall throughout, and none may repeat")),
    }
}
