//! The laws of a soil, tabulated over the air saturation. The estimate is rough, so the table is not interpolated.

use crate::material::Soil;
use crate::physics::{NONWETTING, Problem};

/// The number of samples. They are evenly spaced in the square root of the air saturation.
const SAMPLES: usize = 256;
/// The floor of dSe/dw, as a fraction of its largest value. It keeps the air's equation regular in a saturated cell.
const LEAST_CAPACITY: f64 = 1e-3;

/// The laws at one air saturation.
#[derive(Clone, Copy)]
pub(super) struct AirLaws {
    /// The mobility of the air [1/(Pa s)].
    pub mobility: f64,
    /// dSe/dw [1/Pa].
    pub capacity: f64,
    /// The largest dSe/dw from here to saturation [1/Pa]. Dry soil hardly responds to a pressure, but passes it on to
    /// wetter soil.
    pub sensitivity: f64,
}

pub(super) struct AirLawTable(Vec<AirLaws>);

impl AirLawTable {
    pub fn new(problem: &Problem, soil: &Soil) -> Self {
        let (_, max_capacity) = soil.steepest;
        let mut samples = Vec::with_capacity(SAMPLES);
        let mut sensitivity = 0.0f64;
        for index in 0..SAMPLES {
            let air_saturation = ((index as f64 + 0.5) / SAMPLES as f64).powi(2);
            let state = soil.at(soil.retention.wetness(1.0 - air_saturation));
            let mobility = state.relative_permeability[NONWETTING].value / problem.fluids[NONWETTING].viscosity;
            let capacity = state.effective_saturation.derivative.max(LEAST_CAPACITY * max_capacity);
            sensitivity = sensitivity.max(capacity);
            samples.push(AirLaws { mobility, capacity, sensitivity });
        }
        Self(samples)
    }

    pub fn at(&self, air_saturation: f64) -> AirLaws {
        let index = (air_saturation.sqrt() * SAMPLES as f64) as usize;
        self.0[index.min(SAMPLES - 1)]
    }
}
