//! The automatic Robin parameter: what a subdomain takes up per pascal of the pressure on its interface.
//!
//! If all its nodes were alike, and the pressure varied along the interface as a wave of squared number κ per node,
//! each layer of nodes would take up `q = d + κ t`, with the storage d and the conductance t to the next layer. The
//! subdomain beyond the middle of the first layer would take up `√(q (q/4 + t))`. A Robin condition that offers the
//! neighbour this admittance reflects nothing of such a wave.

use crate::discretization::Scheme;
use crate::solver::{Coupling, smoothest_wave};

/// κ of a rough wave, and of the roughest.
const ROUGH: [f64; 2] = [1.0, 4.0];

/// κ of the smoothest and of a rough wave.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Waves([f64; 2]);

/// The parts of the admittance for one wave.
pub(in crate::discretization) struct Uptake {
    /// d.
    pub storage: f64,
    /// q.
    pub layer: f64,
    pub beyond_middle: f64,
}

impl Waves {
    pub fn new(nodes: usize, dimension: usize) -> Self {
        let smoothest = smoothest_wave(nodes, dimension);
        Self([smoothest, if dimension == 1 { smoothest } else { ROUGH[0] }])
    }

    /// The geometric mean over both waves. `other` is the conductance of the other phase, if the storage ties them.
    pub fn mean(
        self,
        scheme: &Scheme,
        storage: f64,
        conductance: f64,
        other: Option<f64>,
        admittance: impl Fn(Uptake) -> f64,
    ) -> f64 {
        // One phase is stored only as fast as the other can leave.
        let stored = |wave: f64| other.map_or(storage, |other| (storage.recip() + (wave * other).recip()).recip());
        let of = |wave: f64| {
            let (storage, layer) = (stored(wave), stored(wave) + wave * conductance);
            admittance(Uptake { storage, layer, beyond_middle: (layer * (0.25 * layer + conductance)).sqrt() })
        };
        // Where a coarse level acts it leaves only the roughest waves, and a softer condition would amplify them.
        let is_loose = stored(self.0[0]) < self.0[0] * conductance;
        if scheme.coarse_level && (scheme.coupling == Coupling::Krylov || is_loose) {
            return of(ROUGH[1]);
        }
        (of(self.0[0]) * of(self.0[1])).sqrt()
    }
}
