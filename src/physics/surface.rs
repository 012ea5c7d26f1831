//! A boundary that is open to the sky or the air: the ground under the weather, or a seepage face.
//!
//! What enters is a falling function of the pressure p on the surface:
//!
//! ```text
//! p < dry            the rain; nothing evaporates
//! p = dry            anything between those above and below
//! dry < p < air      the rain less the potential evaporation, and what is left of a pond
//! air < p < full     the same, less a pond of the depth that has this pressure
//! p = full           anything less; the rest runs off
//! ```
//!
//! A seepage face is the same without weather and pond. Volumes here are per area of the boundary and per step.

use super::{Flows, Item, Problem, WETTING};
use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::material::ValueAndDerivative;

/// Where the pressure on the surface is an unknown, evaporation fades within this share of the dry limit.
const FADING: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct Weather {
    /// Per area as seen from above.
    pub rain: Option<Quantity>,
    pub evaporation: Option<Quantity>,
    /// The pressures of the dry limit and under the deepest pond.
    pub lowest: f64,
    pub highest: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Surface {
    pub rain: f64,
    pub evaporation: f64,
    /// When the step began.
    pub pond: f64,
    pub dry: f64,
    pub air: f64,
    pub full: f64,
    /// The pond per pascal.
    pub storage: f64,
    is_seepage: bool,
}

/// How a step leaves a surface.
#[derive(Clone, Copy, Default)]
pub(crate) struct SurfaceState {
    pub pond: f64,
    pub overflows: bool,
}

impl Weather {
    /// The surface without rain and evaporation, where it has this outward unit `normal`.
    pub fn calm<const N: usize>(&self, problem: &Problem, point: Vector, normal: Vector) -> Surface {
        let (air, gravity) = (problem.open_air::<N>(point), problem.gravity.length());
        let weight =
            if gravity > 0.0 { problem.fluids[WETTING].density * gravity } else { problem.pressure_per_head() };
        let exposure = problem.exposure(normal);
        let full = if exposure > 0.0 { air + self.highest * weight / problem.pressure_per_head() } else { air };
        Surface { dry: air + self.lowest, air, full, storage: exposure / weight, ..Surface::default() }
    }

    pub(super) fn surface<const N: usize>(
        &self,
        problem: &Problem,
        point: Vector,
        normal: Vector,
        time_step: TimeStep,
    ) -> Result<Surface> {
        let depth = |rate: &Option<Quantity>| {
            rate.as_ref().map_or(Ok(0.0), |rate| {
                Ok(problem.supply_during(rate, point, time_step)? * problem.exposure(normal) * time_step.length)
            })
        };
        Ok(Surface {
            rain: depth(&self.rain)?,
            evaporation: depth(&self.evaporation)?,
            ..self.calm::<N>(problem, point, normal)
        })
    }
}

impl Surface {
    pub(super) fn seepage(air: f64) -> Self {
        Self { dry: f64::MIN, air, full: air, is_seepage: true, ..Self::default() }
    }

    /// What enters if nothing stays or runs off, and the soil is wet enough to evaporate freely.
    pub fn supply(&self) -> f64 {
        self.rain + self.pond - self.evaporation
    }

    pub fn pond_at(&self, pressure: f64) -> f64 {
        self.storage * (pressure.min(self.full) - self.air).max(0.0)
    }

    /// What enters at a known pressure, with the two jumps made steep slopes: `stiffness` runs off per pascal.
    pub fn inflow_at(&self, pressure: f64, stiffness: f64) -> (ValueAndDerivative, SurfaceState) {
        let standing =
            SurfaceState { pond: self.pond_at(pressure), overflows: pressure >= self.full && stiffness > 0.0 };
        let (mut value, mut derivative) = (self.supply() - standing.pond, 0.0);
        if standing.overflows {
            (value, derivative) = (value - stiffness * (pressure - self.full), -stiffness);
        } else if (self.air..self.full).contains(&pressure) {
            derivative = -self.storage;
        } else if self.evaporation > 0.0 && pressure < self.fading_from() {
            let drought = (self.fading_from() - pressure) / (self.fading_from() - self.dry);
            value += self.evaporation * drought.min(1.0);
            derivative = if drought <= 1.0 { self.evaporation / (self.dry - self.fading_from()) } else { 0.0 };
        }
        (ValueAndDerivative { value, derivative }, standing)
    }

    fn fading_from(&self) -> f64 {
        self.dry + FADING * (self.air - self.dry)
    }

    /// The pressure at which an update must stop, if it would pass over a steep part of [`inflow_at`](Self::inflow_at).
    pub fn stop(&self, from: f64, to: f64) -> Option<f64> {
        let passes = |low: f64, high: f64| from.min(to) < low && from.max(to) > high;
        if from < self.full && to > self.full {
            return Some(self.full);
        }
        (self.evaporation > 0.0 && passes(self.dry, self.fading_from())).then(|| self.dry.midpoint(self.fading_from()))
    }

    /// Itemises an `inflow` through this `area`.
    pub fn add_flows(&self, inflow: f64, standing: SurfaceState, area: f64, flows: &mut Flows) {
        let lost = (self.rain + self.pond - standing.pond - inflow).max(0.0);
        let evaporation = lost.min(self.evaporation);
        let overflow = if standing.overflows { lost - evaporation } else { 0.0 };
        flows.pond += area * self.pond;
        for (item, depth) in [
            (Item::Rain, self.rain),
            (if self.is_seepage { Item::Seepage } else { Item::Runoff }, overflow),
            (Item::Evaporation, evaporation),
            (Item::PotentialEvaporation, self.evaporation),
            (Item::Ponded, standing.pond - self.pond),
        ] {
            flows[item] += area * depth;
        }
    }
}
