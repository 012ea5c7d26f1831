//! The measures of the error that Richards' equation makes in one cell, each as an effective saturation.
//!
//! - [Withheld water](CellStep::withheld_water): an excess pressure of the air keeps out water that Richards' equation
//!   lets in.
//! - [Leaked air](CellStep::leaked_air): trapped air escapes from a two-phase cell into Richards cells, which take any
//!   amount. It adds to the water that can be withheld.
//! - [Spurious drainage](CellStep::spurious_drainage): Richards' equation drains a cell that no air can reach.
//!
//! The error of a cell is the larger of the first and the last.

use super::TRACE_OF_AIR;
use super::air_laws::AirLawTable;
use super::air_network::AirCell;
use crate::discretization::PointValues;
use crate::material::Soil;

/// One cell during the step under review.
pub(super) struct CellStep<'a> {
    pub cell: &'a AirCell,
    pub laws: &'a AirLawTable,
    pub soil: &'a Soil,
    /// The air saturation at the start of the step.
    pub air_before: f64,
    /// The air saturation at the end of the step.
    pub air_after: f64,
    /// The air `C p` that could not escape, according to the air's equation.
    pub retained: f64,
    /// The excess pressure p according to the air's equation [Pa].
    pub estimated_pressure: f64,
    /// The solution in the cell, if it has two phases.
    pub two_phase_values: Option<&'a PointValues>,
}

impl CellStep<'_> {
    /// The magnitude of the excess pressure that the two-phase model has computed, or zero in a Richards cell [Pa].
    ///
    /// Unlike the estimate, it also shows air that has come to rest under pressure.
    fn computed_pressure(&self) -> f64 {
        self.two_phase_values.map_or(0.0, |values| (values.nonwetting_pressure - self.cell.resting_pressure).abs())
    }

    /// The water that the estimated or the computed excess pressure keeps out of the cell, which has `leaked` some air
    /// so far.
    pub fn withheld_water(&self, leaked: f64) -> f64 {
        // Where the air is below atmospheric pressure, neighbouring Richards cells supply any amount of it.
        let draws_air = self.cell.richards_transmissibility > 0.0
            && self.air_after.max(self.air_before) > TRACE_OF_AIR
            && self.estimated_pressure < 0.0;
        let upper_bound = if draws_air { 1.0 } else { self.air_after + self.retained.abs() + leaked };
        let pressure = self.estimated_pressure.abs().max(self.computed_pressure());
        upper_bound.min(self.laws.at(upper_bound).sensitivity * pressure)
    }

    /// Whether the cell holds air under a pressure that matters, by both the estimate and the two-phase model.
    pub fn is_leaking(&self, tolerance: f64) -> bool {
        let pressure = self.computed_pressure().min(self.estimated_pressure.abs());
        self.laws.at(1.0).sensitivity * pressure > 0.5 * tolerance && self.air_after > TRACE_OF_AIR
    }

    /// The air that the computed excess pressure drives through the cell into Richards cells, in a `step` [s].
    ///
    /// The air that the cell itself has lost does not count, since it would have left anyway.
    pub fn leaked_air(&self, step: f64) -> f64 {
        let mobility = self.laws.at(self.air_after).mobility;
        let volume = step * mobility * self.cell.richards_transmissibility * self.computed_pressure();
        let own_air = (self.air_before - self.air_after).max(0.0);
        (volume / self.cell.mobile_volume - own_air).max(0.0)
    }

    /// In a two-phase cell, the further air that Richards' equation would let in at the same water pressure.
    pub fn spurious_drainage(&self) -> f64 {
        match self.two_phase_values {
            Some(values) if self.soil.retention.has_capillarity() => {
                let wetness = values.pressure - self.cell.resting_pressure;
                let air_by_richards = 1.0 - self.soil.at(wetness).effective_saturation.value;
                air_by_richards - self.air_after
            }
            _ => 0.0,
        }
    }
}
