//! Wells, controlled by their rate or by their pressure.
//!
//! Through a perforation with the well index I, a phase of mobility m leaves the soil at the rate
//!
//! ```text
//! q = I m (p − p_well)
//! ```
//!
//! Where the well has the higher pressure, its own fluid enters, with the total mobility of the phases that it
//! displaces.
//!
//! Once the state of the soil is known, a given rate determines `p_well`. So that pressure is not an unknown of its
//! own.

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::physics::{HIGHEST_PRESSURE, Problem, WETTING};

/// Backflow below this fraction of the target rate is put down to rounding.
const BACKFLOW_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Well {
    /// Where the case gives the well, for messages.
    pub place: String,
    /// The term of the mass balance that counts the well.
    pub account: usize,
    /// The fluid in the well, to which its rate refers. If absent, the well holds water and the rate is the sum over
    /// all phases.
    pub phase: Option<usize>,
    /// Whether the well moves water alone, since the air in it is open to the atmosphere.
    pub is_vented: bool,
    pub control: WellControl,
    /// The well is shut while this formula is zero. Without a formula it is always open.
    pub open: Option<Quantity>,
    /// A point, or the vertices of a polyline. The pressure of the well refers to the first point.
    pub trajectory: Vec<Vector>,
    /// The radius of the bore [m].
    pub radius: f64,
    /// The dimensionless skin factor.
    pub skin: f64,
    /// The well index of each perforated cell, if the case gives it.
    pub index: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum WellControl {
    /// A target rate, positive for injection, which is met as far as the pressure can keep within its `limit` [Pa].
    Rate {
        rate: Quantity,
        limit: Option<f64>,
    },
    Pressure(Quantity),
}

/// The state of the soil at one perforation, as the well sees it.
#[derive(Clone, Copy)]
pub(crate) struct PerforationState {
    /// For each phase, the pressure of the well at which that phase does not flow [Pa].
    pub pressures: [f64; 2],
    /// The productivity of each phase: its rate per pascal of drawdown [m³/(Pa s)].
    pub productivities: [f64; 2],
    /// The injectivity: the rate of the well's fluid per pascal of overpressure [m³/(Pa s)].
    pub injectivity: f64,
}

/// The operating state of a well. The default is a shut well.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct WellOperation {
    /// Whether each phase can pass. None can if the well is shut.
    pub passes: [bool; 2],
    /// The pressure of the well [Pa].
    pub pressure: f64,
    /// Whether each phase counts towards the target `rate`. None does under pressure control.
    pub counts: [bool; 2],
    /// The target rate, positive for injection [m³/s].
    pub rate: f64,
    /// The derivative of the counted rate with respect to the well's pressure, or zero if that pressure is at its
    /// limit.
    pub rate_derivative: f64,
}

impl WellOperation {
    pub fn is_open(&self) -> bool {
        self.passes.contains(&true)
    }

    /// Whether the limit of the pressure keeps the well from its target rate.
    pub fn misses_its_rate(&self) -> bool {
        self.rate != 0.0 && self.rate_derivative == 0.0
    }
}

impl Well {
    /// The phase that the well holds and injects.
    pub fn fluid(&self) -> usize {
        self.phase.unwrap_or(WETTING)
    }

    /// The operation during a step, as far as the case determines it. [`meet_rate`](Self::meet_rate) adds the pressure
    /// for a rate.
    pub fn operation(&self, problem: &Problem, time_step: TimeStep) -> Result<WellOperation> {
        let value = |quantity| problem.value_during(quantity, self.trajectory[0], time_step);
        let shut = WellOperation::default();
        if let Some(open) = &self.open
            && value(open)? == 0.0
        {
            return Ok(shut);
        }
        let own_fluid = [0, 1].map(|phase| phase == self.fluid());
        let passes = if self.is_vented { own_fluid } else { [true; 2] };
        let rate = match &self.control {
            WellControl::Pressure(pressure) => return Ok(WellOperation { passes, pressure: value(pressure)?, ..shut }),
            WellControl::Rate { rate, .. } => value(rate)?,
        };
        Ok(if rate == 0.0 {
            shut
        } else if rate > 0.0 {
            WellOperation { passes: own_fluid, counts: own_fluid, rate, ..shut }
        } else {
            let counts = if self.phase.is_some() { own_fluid } else { passes };
            WellOperation { passes, counts, rate, ..shut }
        })
    }

    /// Under rate control, sets the pressure of the `operation` so that the well meets its rate, or else to its limit.
    pub fn meet_rate(&self, operation: &mut WellOperation, perforations: &[PerforationState], begins_step: bool) {
        let WellControl::Rate { limit, .. } = self.control else { return };
        let rate = operation.rate;
        let curve = RateCurve { perforations, counts: operation.counts, fluid: self.fluid(), target: rate };
        let Some(kink) = curve.kink_next_to_target() else { return };
        let at_kink = curve.at(kink);
        let derivative = if at_kink.excess < 0.0 { at_kink.derivative_above } else { at_kink.derivative_below };
        let pressure = kink - at_kink.excess / derivative;

        let limit = limit.unwrap_or((0.1 * HIGHEST_PRESSURE).copysign(rate));
        let is_within_limit = if rate > 0.0 { pressure <= limit } else { pressure >= limit };
        if is_within_limit {
            operation.pressure = pressure;
            operation.rate_derivative = derivative;
            return;
        }
        operation.pressure = limit;
        operation.rate_derivative = 0.0;
        // A well that would run backwards at its limit is shut. Deciding that anew in every iteration could make it
        // cycle.
        if begins_step && (curve.at(limit).excess + rate) / rate < -BACKFLOW_TOLERANCE {
            *operation = WellOperation::default();
        }
    }
}

/// The rate of a well as a function of its pressure. It is increasing and piecewise linear, with a kink wherever a
/// phase reverses its direction in a perforation.
struct RateCurve<'a> {
    perforations: &'a [PerforationState],
    /// Whether each phase counts towards the rate.
    counts: [bool; 2],
    /// The phase that the well injects.
    fluid: usize,
    target: f64,
}

/// A point of a [`RateCurve`], with the one-sided derivatives with respect to the pressure.
struct RatePoint {
    /// The rate minus the target [m³/s].
    excess: f64,
    derivative_below: f64,
    derivative_above: f64,
}

impl RateCurve<'_> {
    fn counted_phases(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&phase| self.counts[phase])
    }

    fn at(&self, pressure: f64) -> RatePoint {
        let mut point = RatePoint { excess: -self.target, derivative_below: 0.0, derivative_above: 0.0 };
        for perforation in self.perforations {
            for phase in self.counted_phases() {
                let overpressure = pressure - perforation.pressures[phase];
                let injectivity = f64::from(phase == self.fluid) * perforation.injectivity;
                let productivity = perforation.productivities[phase];
                let below = if overpressure > 0.0 { injectivity } else { productivity };
                let above = if overpressure >= 0.0 { injectivity } else { productivity };
                point.excess += below * overpressure;
                point.derivative_below += below;
                point.derivative_above += above;
            }
        }
        point
    }

    /// The pressure of the lowest kink at which the rate reaches the target, or else of the highest kink.
    fn kink_next_to_target(&self) -> Option<f64> {
        let mut kinks = Vec::new();
        for perforation in self.perforations {
            kinks.extend(self.counted_phases().map(|phase| perforation.pressures[phase]));
        }
        kinks.sort_by(f64::total_cmp);
        let first_to_reach = kinks.partition_point(|&kink| self.at(kink).excess < 0.0);
        kinks.get(first_to_reach).or(kinks.last()).copied()
    }
}
