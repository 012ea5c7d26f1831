//! The automatic Robin parameter, from the *admittance* of a subdomain: the volume that it takes up during a step per pascal of
//! the pressure on its interface.
//!
//! Suppose that all its nodes were alike, and that the pressure varied along the interface as a wave with the squared
//! wavenumber κ, in units of the spacing of the nodes. Each layer of nodes would then take up `q = d + κ t`, with the storage d
//! and the conductance t to the next layer. The subdomain beyond the middle of the first layer would take up `√(q (q/4 + t))`.
//! A Robin condition that offers the neighbour this admittance reflects nothing of such a wave.

use crate::discretization::Scheme;
use crate::solver::smoothest_wave;

/// κ of a rough wave.
const ROUGH_WAVE: f64 = 1.0;
/// κ of the roughest wave, which changes its sign from node to node.
const ROUGHEST_WAVE: f64 = 4.0;

/// κ of the two waves for which the Robin parameter is a compromise.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Waves {
    smoothest: f64,
    rough: f64,
}

/// The parts of the admittance for one wave [m³/Pa].
pub(in crate::discretization) struct AdmittanceParts {
    /// d.
    pub storage: f64,
    /// q.
    pub layer: f64,
    /// `√(q (q/4 + t))`.
    pub beyond_middle: f64,
}

impl Waves {
    /// The waves on the interface of a subdomain with so many `nodes`.
    pub fn new(nodes: usize, dimension: usize) -> Self {
        let smoothest = smoothest_wave(nodes, dimension);
        Self { smoothest, rough: if dimension == 1 { smoothest } else { ROUGH_WAVE } }
    }

    /// The geometric mean over both waves of the `admittance` that a discretisation makes of the parts.
    /// `other_conductance` is t of the other phase, if the storage couples the phases.
    pub fn mean(
        self,
        scheme: &Scheme,
        storage: f64,
        conductance: f64,
        other_conductance: Option<f64>,
        admittance: impl Fn(AdmittanceParts) -> f64,
    ) -> f64 {
        // One phase is stored only as fast as the other can leave.
        let storage_for = |wave: f64| match other_conductance {
            Some(other) => (storage.recip() + (wave * other).recip()).recip(),
            None => storage,
        };
        let admittance_for = |wave: f64| {
            let storage = storage_for(wave);
            let layer = storage + wave * conductance;
            admittance(AdmittanceParts { storage, layer, beyond_middle: (layer * (0.25 * layer + conductance)).sqrt() })
        };
        // Where a coarse level acts it leaves only the roughest waves, and a softer condition would amplify them.
        if scheme.coarse_level {
            return admittance_for(ROUGHEST_WAVE);
        }
        (admittance_for(self.smoothest) * admittance_for(self.rough)).sqrt()
    }
}
