//! What the program chooses where a case says nothing: numerical policy, and customary physical values.
//!
//! The policy of the nonlinear iteration is in [`Settings::choose`](crate::equations::Settings::choose).

mod discretization;
pub(super) mod physics;
mod time;

pub(super) use discretization::DiscretizationOptions;
pub(super) use time::{BACKWARD_EULER, OutputTimes, Stepping, TimeOptions, capillary_average, exposure_rule};

use super::OutputSettings;

/// The error of saturation that the model `auto` may make by using Richards' equation.
pub(super) const MODEL_TOLERANCE: f64 = 0.01;
/// The number of cells in each ring around a well.
pub(super) const RING_SECTORS: usize = 16;
/// The number of iterations of Lloyd's algorithm that even out a Voronoi grid.
pub(super) const LLOYD_STEPS: usize = 50;
/// The level of gzip if compression is merely switched on. Higher levels take much longer, and gain little on
/// floating-point numbers.
pub(super) const GZIP_LEVEL: u8 = 2;
/// The wall-clock time between checkpoints [s].
const CHECKPOINT_SECONDS: f64 = 600.0;

impl Default for OutputSettings {
    fn default() -> Self {
        Self {
            fields: None,
            compression: 0,
            checkpoint_steps: None,
            checkpoint_seconds: CHECKPOINT_SECONDS,
            kept_checkpoints: None,
        }
    }
}
