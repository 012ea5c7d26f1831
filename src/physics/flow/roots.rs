//! The uptake of water by roots, after Feddes, Kowalik and Zaradny (1978).
//!
//! With the potential transpiration T per area of ground, that area A, the root density b and the stress factor α, the
//! volume taken up per volume of soil and time is `α(p) T A b / ∫ b`. No root makes up for another that is stressed.

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::material::ValueAndDerivative;
use crate::physics::{BudgetItem, Dual, Flows, FluxCoefficients, PointFlux, Problem, WETTING};

#[derive(Clone, Debug)]
pub(crate) struct Roots {
    /// The entry of the balance that counts the uptake.
    pub account: usize,
    /// T [m/s].
    pub transpiration: Quantity,
    /// b, which is uniform if absent.
    pub density: Option<Quantity>,
    pub stress: Feddes,
    /// A [m²]. Unless the case gives it, it is found once the mesh has been partitioned.
    pub area: Option<f64>,
    /// `∫ b`, which is found once the mesh has been partitioned.
    pub total_density: f64,
}

/// The stress factor α, which is a trapezoid in the pressure.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feddes {
    /// h1 and h2 [Pa]: the pressures at which roots that lack air take up nothing, and at which they recover fully.
    pub wet: Option<[f64; 2]>,
    /// h3 [Pa]: the pressure at which drought begins to reduce the uptake, for each of the `demands`.
    pub onsets: [f64; 2],
    /// A high and a low rate of potential transpiration [m/s].
    pub demands: [f64; 2],
    /// h4 [Pa]: the wilting point.
    pub wilting: f64,
}

impl Roots {
    pub fn density_at(&self, problem: &Problem, point: Vector) -> Result<f64> {
        let Some(density) = &self.density else { return Ok(1.0) };
        let value = problem.value(density, point, 0.0)?;
        if value < 0.0 {
            return Err(density.error_at(point, problem.dimension, "cannot be negative"));
        }
        Ok(value)
    }

    /// `A / ∫ b`.
    pub fn area_per_density(&self) -> f64 {
        self.area.unwrap_or_default() / self.total_density
    }

    /// The potential transpiration T during a step [m/s].
    pub fn demand(&self, problem: &Problem, point: Vector, time_step: TimeStep) -> Result<f64> {
        problem.nonnegative_during(&self.transpiration, point, time_step)
    }

    /// The water that the roots at one point take up during a `step`. They serve this `area` of ground, at the `demand` T.
    ///
    /// Roots that lack air take less as the soil gets wetter, which would make a definite matrix indefinite. So a negative
    /// derivative is kept only for a linearisation that `differentiates` the mobilities too.
    #[inline]
    pub fn uptake<const N: usize>(
        &self,
        pressure: Dual<N>,
        area: f64,
        demand: f64,
        step: f64,
        differentiates: bool,
    ) -> PointFlux<N> {
        let stress = self.stress.factor(pressure.value, demand);
        let [value, derivative] = [stress.value, stress.derivative].map(|factor| factor * step * area * demand);
        let conductance = derivative.max(0.0);
        let derivative = if differentiates { derivative } else { conductance };
        PointFlux {
            volume: pressure.chain(ValueAndDerivative { value, derivative }),
            coefficients: FluxCoefficients { conductance, outflow: 0.0 },
        }
    }

    /// Adds the [`uptake`](Self::uptake) at one point to the account of the roots.
    #[inline]
    pub fn add_flows(&self, pressure: f64, area: f64, demand: f64, step: f64, accounts: &mut [Flows]) {
        let volume = self.uptake(Dual::<0>::constant(pressure), area, demand, step, false).volume.value;
        let flows = &mut accounts[self.account];
        flows.inflow[WETTING] -= volume;
        flows[BudgetItem::Transpiration] += volume;
        flows[BudgetItem::PotentialTranspiration] += step * area * demand;
    }
}

impl Feddes {
    /// α, with its derivative by the pressure.
    #[inline]
    fn factor(&self, pressure: f64, demand: f64) -> ValueAndDerivative {
        // α runs linearly from 0 to 1 between these two pressures.
        let [no_uptake, full_uptake] = match self.wet {
            Some([anoxic, recovered]) if pressure > recovered => [anoxic, recovered],
            _ => [self.wilting, self.drought_onset(demand)],
        };
        let share = (pressure - no_uptake) / (full_uptake - no_uptake);
        ValueAndDerivative {
            value: share.clamp(0.0, 1.0),
            derivative: if (0.0..1.0).contains(&share) { (full_uptake - no_uptake).recip() } else { 0.0 },
        }
    }

    /// h3, interpolated linearly between the two demands.
    #[inline]
    fn drought_onset(&self, demand: f64) -> f64 {
        let [high_demand, low_demand] = self.demands;
        let [onset_at_high, onset_at_low] = self.onsets;
        let weight = ((demand - low_demand) / (high_demand - low_demand)).clamp(0.0, 1.0);
        onset_at_low + weight * (onset_at_high - onset_at_low)
    }
}
