//! Reads retention curves and relative permeabilities that are given as tables of points.

use crate::base::error::Result;
use crate::base::text::number;
use crate::case::dimensions::{Accepted, NUMBER, head_or_pressure, pressure_or_head};
use crate::case::toml::{Node, Table};
use crate::material::{CustomRetention, RelativePermeability, Retention, RetentionForm, RetentionPoints, Spline};
use crate::physics::{NONWETTING, Pores, Problem, WETTING};

/// An effective saturation that is this near to 0 or 1 is taken for it.
const ROUNDING: f64 = 1e-9;

/// The list that says how wet each point is.
struct SaturationColumn<'a> {
    node: Node<'a>,
    effective_saturations: Vec<f64>,
}

pub(super) fn read_retention(table: &Table, problem: &Problem, pores: Option<Pores>) -> Result<Retention> {
    let saturations = SaturationColumn::read(table, pores)?;
    let (key, node) = table.one_of(&["pressure_head", "capillary_pressure"])?;
    let is_head = key == "pressure_head";
    let accepted = if is_head { head_or_pressure(problem) } else { pressure_or_head(problem) };
    let pressures = saturations.read_matching_list(&node, &accepted)?;
    // Adding 0 turns −0 into 0.
    let suctions = pressures.iter().map(|&pressure| 0.0 + if is_head { -pressure } else { pressure });
    let mut points: Vec<[f64; 2]> =
        suctions.zip(&saturations.effective_saturations).map(|(suction, &saturation)| [suction, saturation]).collect();
    if points.iter().any(|&[suction, _]| suction < 0.0) {
        let sign = if is_head { "negative" } else { "positive" };
        return Err(node.error(&format!("all values must be zero or {sign}")));
    }
    make_ascending(&mut points, &node)?;

    let saturated_points = points.iter().take_while(|&&[_, saturation]| saturation == 1.0).count();
    if saturated_points == 0 {
        return Err(saturations
            .node
            .error("the wettest point must be at saturation: the porosity, less any residual air"));
    }
    // The last saturated point is the air entry.
    let points = &points[saturated_points - 1..];
    let dries_throughout = points.len() > 1 && points.windows(2).all(|pair| pair[1][1] < pair[0][1]);
    if dries_throughout && let Some(curve) = CustomRetention::new(RetentionForm::Points(RetentionPoints::new(points))) {
        return Ok(Retention::Given(curve.into()));
    }
    Err(saturations.node.error("below saturation, each point must be drier than the one with less suction"))
}

pub(super) fn read_relative_permeability(table: &Table, pores: Option<Pores>) -> Result<RelativePermeability> {
    let saturations = SaturationColumn::read(table, pores)?;
    Ok(RelativePermeability::Points {
        wetting: read_phase_permeability(&table.require("wetting")?, WETTING, &saturations)?,
        nonwetting: table.optional("nonwetting", |node| read_phase_permeability(node, NONWETTING, &saturations))?,
    })
}

/// Reads the relative permeability of one phase, as a function of the effective saturation.
fn read_phase_permeability(node: &Node, phase: usize, saturations: &SaturationColumn) -> Result<Spline> {
    let values = saturations.read_matching_list(node, NUMBER)?;
    let mut points: Vec<[f64; 2]> =
        saturations.effective_saturations.iter().zip(values).map(|(&saturation, value)| [saturation, value]).collect();
    make_ascending(&mut points, &saturations.node)?;

    // A phase that could flow at its residual would be drawn below it.
    let is_wetting = phase == WETTING;
    let residual = if is_wetting { 0.0 } else { 1.0 };
    if points.iter().all(|&[saturation, _]| saturation != residual) {
        points.insert(if is_wetting { 0 } else { points.len() }, [residual, 0.0]);
    }
    let is_valid =
        |&[saturation, value]: &[f64; 2]| (0.0..=1.0).contains(&value) && (saturation != residual || value == 0.0);
    if !points.iter().all(is_valid) {
        return Err(
            node.error("these are relative permeabilities: from 0 to 1, and 0 where the phase is at its residual")
        );
    }
    let goes_wrong_way = |pair: &[[f64; 2]]| if is_wetting { pair[1][1] < pair[0][1] } else { pair[1][1] > pair[0][1] };
    if points.windows(2).any(goes_wrong_way) {
        let trend = if is_wetting { "fall" } else { "rise" };
        return Err(node.error(&format!("the values must not {trend} as the soil gets wetter")));
    }
    Ok(Spline::new(&points))
}

impl<'a> SaturationColumn<'a> {
    /// `pores` are those of the material, if they are the same throughout it.
    fn read(table: &Table<'a>, pores: Option<Pores>) -> Result<Self> {
        let (key, node) = table.one_of(&["water_content", "saturation", "effective_saturation"])?;
        // The value at the residual, and the range from there to saturation.
        let mut residual = 0.0;
        let mut range = 1.0;
        if key != "effective_saturation" {
            let pores = pores.ok_or_else(|| {
                node.error("the porosity or a residual varies in this material, so give `effective_saturation` instead")
            })?;
            let unit = if key == "saturation" { pores.porosity } else { 1.0 };
            residual = pores.residual_water_content / unit;
            range = pores.mobile_content / unit;
        }
        let effective = |entry: &Node| match (entry.constant(NUMBER)? - residual) / range {
            value if value.abs() <= ROUNDING => Ok(0.0),
            value if (value - 1.0).abs() <= ROUNDING => Ok(1.0),
            value if (0.0..1.0).contains(&value) => Ok(value),
            _ => Err(entry.error(&format!(
                "this is outside the range of the material, {} to {}",
                number(residual),
                number(residual + range)
            ))),
        };
        let effective_saturations = node.list()?.iter().map(effective).collect::<Result<Vec<_>>>()?;
        if effective_saturations.len() < 2 {
            return Err(node.error("a table needs two points or more"));
        }
        Ok(Self { node, effective_saturations })
    }

    /// Reads a list that must have a value for each saturation.
    fn read_matching_list(&self, node: &Node, accepted: Accepted) -> Result<Vec<f64>> {
        let length = node.list()?.len();
        let expected = self.effective_saturations.len();
        if length != expected {
            return Err(node.error(&format!("this list has {length} values, but the other has {expected}")));
        }
        node.constants(accepted)
    }
}

/// Orders points by their first coordinate, which comes from the list at `node` and may rise or fall.
fn make_ascending(points: &mut [[f64; 2]], node: &Node) -> Result<()> {
    if points[0][0] > points[1][0] {
        points.reverse();
    }
    if !points.windows(2).all(|pair| pair[0][0] < pair[1][0]) {
        return Err(node.error("the values must either rise or fall throughout, and none may repeat"));
    }
    Ok(())
}
