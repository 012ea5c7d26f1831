//! The uptake of water by roots, after Feddes, Kowalik and Zaradny (1978).
//!
//! With the potential transpiration T per area of ground, that area A, the root density b and the stress factor α, the
//! volume taken up per volume of soil and time is `α(p) T A b / ∫ b`. No root makes up for another that is stressed.

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::material::ValueAndDerivative;
use crate::physics::Problem;

#[derive(Clone, Debug)]
pub(crate) struct Roots {
    pub account: usize,
    pub transpiration: Quantity,
    /// Uniform if absent.
    pub density: Option<Quantity>,
    pub stress: Feddes,
    /// A and `∫ b`. Unless the case gives the first, both are found once the mesh has been cut.
    pub area: Option<f64>,
    pub total_density: f64,
}

/// α is a trapezoid in the pressure.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feddes {
    /// Where roots that lack air take up nothing, and where they recover fully.
    pub wet: Option<[f64; 2]>,
    /// Where drought begins to tell, at each of two rates of potential transpiration.
    pub onsets: [f64; 2],
    pub demands: [f64; 2],
    pub wilting: f64,
}

impl Roots {
    pub fn density_at(&self, problem: &Problem, point: Vector) -> Result<f64> {
        let Some(density) = &self.density else { return Ok(1.0) };
        match problem.value(density, point, 0.0)? {
            value if value < 0.0 => Err(density.error_at(point, problem.dimension, "cannot be negative")),
            value => Ok(value),
        }
    }

    /// `A / ∫ b`.
    pub fn area_per_density(&self) -> f64 {
        self.area.unwrap_or_default() / self.total_density
    }

    /// T.
    pub fn demand(&self, problem: &Problem, point: Vector, time_step: TimeStep) -> Result<f64> {
        problem.supply_during(&self.transpiration, point, time_step)
    }
}

impl Feddes {
    /// α, with its slope by the pressure.
    #[inline]
    pub fn factor(&self, pressure: f64, demand: f64) -> ValueAndDerivative {
        let high = ((demand - self.demands[1]) / (self.demands[0] - self.demands[1])).clamp(0.0, 1.0);
        let [none, full] = match self.wet {
            Some(wet) if pressure > wet[1] => wet,
            _ => [self.wilting, self.onsets[1] + high * (self.onsets[0] - self.onsets[1])],
        };
        let share = (pressure - none) / (full - none);
        ValueAndDerivative {
            value: share.clamp(0.0, 1.0),
            derivative: if (0.0..1.0).contains(&share) { (full - none).recip() } else { 0.0 },
        }
    }
}
