//! Wells. Where one touches the soil with the index I, a phase of mobility m leaves the soil at the rate `I m (p − p_well)`.
//! Where the well has the higher pressure, its own fluid enters, with the total mobility of what it displaces.
//!
//! A given rate settles the pressure of the well, once the soil is known. So that pressure is no unknown of its own.

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::physics::{HIGHEST_PRESSURE, Problem, WETTING};

/// As a share of the rate; less is put down to rounding.
const BACKFLOW: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Well {
    /// Where the case gives it, for messages.
    pub place: String,
    pub account: usize,
    /// The fluid in it, and the one that its rate is of. Without one it holds water, and the rate is that of all phases.
    pub phase: Option<usize>,
    /// Whether it moves water alone, since the air in it is open to the atmosphere.
    pub is_vented: bool,
    pub control: Control,
    /// Always, if absent.
    pub open: Option<Quantity>,
    /// A point, or the corners of a path. The pressure of the well is that at the first.
    pub track: Vec<Vector>,
    pub radius: f64,
    pub skin: f64,
    /// Of each cell, if it is given.
    pub index: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Control {
    /// As far as the pressure can keep within its limit.
    Rate {
        rate: Quantity,
        limit: Option<f64>,
    },
    Pressure(Quantity),
}

/// What a well needs to know of the soil at one place where it is open.
#[derive(Clone, Copy)]
pub(crate) struct PerforationState {
    /// By phase, the pressure of the well at which it would be at rest, and its rate per pascal below that.
    pub pressures: [f64; 2],
    pub yields: [f64; 2],
    /// The rate of the well's fluid per pascal above it.
    pub intake: f64,
}

/// How a well runs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct WellOperation {
    /// The phases that can pass; none if the well is shut.
    pub passes: [bool; 2],
    pub pressure: f64,
    /// The phases whose rates add up to the `rate` that is asked for; none if the pressure is given.
    pub counts: [bool; 2],
    pub rate: f64,
    /// The change of that sum per pascal of the well's pressure, or zero where the pressure is at its limit.
    pub stiffness: f64,
}

impl WellOperation {
    pub fn is_open(&self) -> bool {
        self.passes.contains(&true)
    }

    pub fn misses_its_rate(&self) -> bool {
        self.rate != 0.0 && self.stiffness == 0.0
    }
}

impl Well {
    pub fn fluid(&self) -> usize {
        self.phase.unwrap_or(WETTING)
    }

    /// As far as the data of a step settle it.
    pub fn operation(&self, problem: &Problem, time_step: TimeStep) -> Result<WellOperation> {
        let value = |quantity| problem.value_during(quantity, self.track[0], time_step);
        if self.open.as_ref().map_or(Ok(1.0), value)? == 0.0 {
            return Ok(WellOperation::default());
        }
        let own = [0, 1].map(|phase| phase == self.fluid());
        let passes = if self.is_vented { own } else { [true; 2] };
        Ok(match &self.control {
            Control::Pressure(pressure) => {
                WellOperation { passes, pressure: value(pressure)?, ..WellOperation::default() }
            }
            Control::Rate { rate, .. } => match value(rate)? {
                0.0 => WellOperation::default(),
                rate if rate > 0.0 => WellOperation { passes: own, counts: own, rate, ..WellOperation::default() },
                rate => WellOperation {
                    passes,
                    counts: if self.phase.is_some() { own } else { passes },
                    rate,
                    ..WellOperation::default()
                },
            },
        })
    }

    /// Finds the pressure for the rate, if one is asked for. The rate rises with the pressure along straight lines.
    pub fn meet_rate(&self, operation: &mut WellOperation, perforations: &[PerforationState], begins_step: bool) {
        let Control::Rate { limit, .. } = self.control else { return };
        let (WellOperation { counts, rate, .. }, fluid) = (*operation, self.fluid());
        let counted = || {
            perforations
                .iter()
                .flat_map(|perforation| (0..2).filter(|&phase| counts[phase]).map(move |phase| (perforation, phase)))
        };
        // The excess over the rate, and the slopes below and above the pressure.
        let excess = |pressure: f64| {
            counted().fold([-rate, 0.0, 0.0], |[sum, below, above], (perforation, phase)| {
                let rise = pressure - perforation.pressures[phase];
                let derivative = |enters: bool| {
                    if enters { f64::from(phase == fluid) * perforation.intake } else { perforation.yields[phase] }
                };
                [sum + derivative(rise > 0.0) * rise, below + derivative(rise > 0.0), above + derivative(rise >= 0.0)]
            })
        };
        let mut corners: Vec<f64> = counted().map(|(perforation, phase)| perforation.pressures[phase]).collect();
        corners.sort_by(f64::total_cmp);
        let Some(&highest) = corners.last() else { return };
        let corner =
            corners.get(corners.partition_point(|&corner| excess(corner)[0] < 0.0)).copied().unwrap_or(highest);
        let [miss, below, above] = excess(corner);
        let stiffness = if miss < 0.0 { above } else { below };
        let (pressure, limit) = (corner - miss / stiffness, limit.unwrap_or((0.1 * HIGHEST_PRESSURE).copysign(rate)));
        let is_within = if rate > 0.0 { pressure <= limit } else { pressure >= limit };
        (operation.pressure, operation.stiffness) = if is_within { (pressure, stiffness) } else { (limit, 0.0) };
        // One that would run backwards at its limit is shut. To decide that in every iteration could go round in circles.
        if begins_step && !is_within && (excess(limit)[0] + rate) / rate < -BACKFLOW {
            *operation = WellOperation::default();
        }
    }
}
