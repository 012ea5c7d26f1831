//! The automatic Robin parameter: what a subdomain takes up per pascal of the pressure on its interface.
//!
//! If all its nodes were alike, and the pressure varied along the interface as a wave of squared number κ per node,
//! each layer of nodes would take up `q = d + κ t`, with the storage d and the conductance t to the next layer. The
//! subdomain beyond the middle of the first layer would take up `√(q (q/4 + t))`. A Robin condition that offers the
//! neighbour this admittance reflects nothing of such a wave.

use std::f64::consts::FRAC_PI_2;

/// κ of the smoothest and of a rough wave.
#[derive(Clone, Copy)]
pub(super) struct Waves([f64; 2]);

/// The parts of the admittance for one wave.
pub(super) struct Uptake {
    /// d.
    pub storage: f64,
    /// q.
    pub layer: f64,
    pub beyond_middle: f64,
}

impl Waves {
    pub fn new(nodes: usize, dimension: usize) -> Self {
        let smoothest = (FRAC_PI_2 / (nodes as f64).powf((dimension as f64).recip())).powi(2);
        Self([smoothest, if dimension == 1 { smoothest } else { 1.0 }])
    }

    /// The geometric mean over both waves. `other` is the conductance of the other phase, if the storage ties them.
    pub fn mean(self, storage: f64, conductance: f64, other: Option<f64>, admittance: impl Fn(Uptake) -> f64) -> f64 {
        let [smooth, rough] = self.0.map(|wave| {
            // One phase is stored only as fast as the other can leave.
            let storage = other.map_or(storage, |other| (storage.recip() + (wave * other).recip()).recip());
            let layer = storage + wave * conductance;
            admittance(Uptake { storage, layer, beyond_middle: (layer * (0.25 * layer + conductance)).sqrt() })
        });
        (smooth * rough).sqrt()
    }
}
