//! The Hölder L-scheme (Both, Kumar, Nordbotten, Pop and Radu 2019), for a storage with `|b(u) − b(v)| ≤ L_b |u − v|^α`.
//!
//! With any L the squared error falls to a floor. This L puts the floor at half of a tolerance, if the diffusion is 1.

use super::{Linearization, Storage};
use crate::base::time_step::TimeStep;

/// The parameters are in the units of the case.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HolderL {
    pub tolerance: f64,
    /// α.
    pub exponent: f64,
    /// L_b.
    pub constant: f64,
    /// The volume of the domain. The side of a cube that is as large stands for its Poincaré constant.
    pub volume: f64,
    pub dimension: usize,
    /// The sizes in SI of the units of time and of u.
    pub time_unit: f64,
    pub pressure_unit: f64,
}

impl HolderL {
    /// L [1/Pa] for a step of this length [s].
    pub fn l(&self, step: f64) -> f64 {
        let Self { tolerance, exponent: alpha, constant, volume, dimension, time_unit, pressure_unit } = *self;
        if alpha >= 1.0 {
            return alpha * constant / pressure_unit;
        }
        let base = (constant * (2.0 * alpha).powf(alpha)).powi(2) / (1.0 + alpha).powf(1.0 + alpha);
        let floor = 0.5 * (1.0 - alpha) * base.powf((1.0 - alpha).recip()) * volume;
        let excess = 4.0 * floor * volume.powf(2.0 / dimension as f64) * time_unit / (step * tolerance);
        excess.powf((1.0 - alpha) / (1.0 + alpha)).ceil() / pressure_unit
    }

    pub(super) fn linearization(&self, step: TimeStep) -> Linearization {
        Linearization::frozen(Storage::Constant([self.l(step.length); 2]))
    }
}
