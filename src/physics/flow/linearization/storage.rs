//! The storage coefficient: the number that stands for the moisture capacity `θ′ = dθ/dw` in the linear system [1/Pa].
//!
//! Below, w is the first unknown, ° marks the start of the time step, and θ′_max is the largest θ′ of the soil.

use super::CourantFactor;
use crate::physics::{Medium, Phase, WETTING};

/// A floor of the coefficient, as a fraction of θ′_max. It keeps the matrix regular where a phase is neither stored nor
/// mobile.
const LEAST_STORAGE: f64 = 1e-14;
/// A floor of an automatic L, as a fraction of θ′_max. It keeps the L-schemes from leaping where θ′ vanishes.
const LEAST_L: f64 = 1e-3;
/// The shortest chord that is more than rounding error, as a fraction of the soil's pressure scale.
const SHORTEST_CHORD: f64 = 1e-6;

/// The choices of the storage coefficient. Each L is in water content per pascal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Storage {
    /// θ′ at the iterate.
    Derivative,
    /// `(θ − θ°) / (w − w°)`.
    Chord,
    /// `max(θ′ + Mτ, 2Mτ)` of Mitra and Pop (2019), given Mτ. Their M bounds `|θ″ ∂w/∂t|`. If Mτ is absent, it is
    /// estimated so at each point.
    ModifiedL(Option<f64>),
    /// An L for each phase.
    Constant([f64; 2]),
    /// One L on the difference of the pressures, as in LDD-II. If it is absent, θ′_max.
    ConstantOnDifference(Option<f64>),
    /// `θ′ + L`, given L.
    DerivativePlusL(f64),
    /// This fraction of θ′_max.
    FractionOfMaximum(f64),
    /// The largest θ′ between w° and the iterate, plus `margin × θ′_max`.
    ///
    /// The L-scheme needs L to bound θ′ between the iterate and the solution. In dry and in saturated soil, this local
    /// bound is far smaller than θ′_max.
    LocalBound { margin: f64 },
    /// `θ′ + margin × θ′_max`, to which each node adds its [Courant number](super::courant) times this factor.
    ///
    /// θ′ bounds nothing far from the solution, so this L needs the limiter, which follows the true curve in long updates.
    Stabilized { courant_factor: CourantFactor, margin: f64 },
}

/// The state of a point at the start of the time step.
#[derive(Clone, Copy)]
pub(crate) struct OldLevel<const N: usize> {
    /// The content of each phase.
    pub contents: [f64; N],
    /// w° [Pa].
    wetness: f64,
    /// θ′(w°) [1/Pa].
    moisture_capacity: f64,
}

impl<const N: usize> Default for OldLevel<N> {
    fn default() -> Self {
        Self { contents: [0.0; N], wetness: 0.0, moisture_capacity: 0.0 }
    }
}

impl<const N: usize> OldLevel<N> {
    pub fn of(medium: &Medium, unknowns: [f64; N]) -> Self {
        let phases = medium.phases(unknowns);
        let contents = phases.map(|phase| phase.content.value);
        Self { contents, wetness: unknowns[0], moisture_capacity: phases[WETTING].content.derivatives[0] }
    }
}

impl Medium<'_> {
    /// A storage coefficient up to this value is no more than the floor that keeps the matrix regular [1/Pa].
    pub fn negligible_storage(&self) -> f64 {
        2.0 * LEAST_STORAGE * self.max_moisture_capacity()
    }
}

impl Storage {
    /// The storage coefficient of the `water` at an iterate with this `wetness`.
    #[inline(always)]
    pub(super) fn coefficient<const N: usize>(
        &self,
        medium: &Medium,
        wetness: f64,
        water: &Phase<N>,
        old: &OldLevel<N>,
    ) -> f64 {
        let max_capacity = medium.max_moisture_capacity();
        let iterate = StoragePoint { medium, wetness, water, old, max_capacity };
        match *self {
            Self::Derivative => iterate.tangent(),
            Self::Chord => iterate.chord(),
            Self::ModifiedL(m_tau) => iterate.modified_l(m_tau),
            Self::Constant(l) => l[WETTING],
            Self::ConstantOnDifference(l) => l.unwrap_or(max_capacity),
            Self::DerivativePlusL(l) => iterate.moisture_capacity() + l,
            Self::FractionOfMaximum(fraction) => fraction * max_capacity,
            Self::LocalBound { margin } => margin * max_capacity + iterate.local_bound(),
            Self::Stabilized { margin, .. } => margin * max_capacity + iterate.tangent(),
        }
    }
}

/// The iterate at one point, with all that a storage coefficient depends on.
///
/// This is the innermost loop of the assembly. The methods are always inlined, so that the struct is never built in
/// memory.
struct StoragePoint<'a, const N: usize> {
    medium: &'a Medium<'a>,
    wetness: f64,
    water: &'a Phase<N>,
    old: &'a OldLevel<N>,
    /// θ′_max.
    max_capacity: f64,
}

impl<const N: usize> StoragePoint<'_, N> {
    /// θ′.
    #[inline(always)]
    fn moisture_capacity(&self) -> f64 {
        self.water.content.derivatives[0]
    }

    /// `|w − w°|` as a fraction of the soil's pressure scale.
    #[inline(always)]
    fn relative_distance(&self) -> f64 {
        (self.wetness - self.old.wetness).abs() / self.medium.pressure_scale()
    }

    #[inline(always)]
    fn with_floor(&self, coefficient: f64) -> f64 {
        coefficient.max(LEAST_STORAGE * self.max_capacity)
    }

    #[inline(always)]
    fn tangent(&self) -> f64 {
        self.with_floor(self.moisture_capacity())
    }

    #[inline(always)]
    fn chord(&self) -> f64 {
        if self.relative_distance() > SHORTEST_CHORD {
            let content_change = self.water.content.value - self.old.contents[WETTING];
            self.with_floor(content_change / (self.wetness - self.old.wetness))
        } else {
            self.tangent()
        }
    }

    #[inline(always)]
    fn modified_l(&self, m_tau: Option<f64>) -> f64 {
        let m_tau = match m_tau {
            Some(given) => given,
            None => self.max_capacity * (0.5 * self.relative_distance()).clamp(LEAST_L, 0.5),
        };
        self.with_floor((self.moisture_capacity() + m_tau).max(2.0 * m_tau))
    }

    /// The largest θ′ between w° and w. Since θ′ has a single peak, that is θ′_max or the value at one of the two ends.
    #[inline(always)]
    fn local_bound(&self) -> f64 {
        let (peak, _) = self.medium.soil.steepest;
        let may_pass_peak = self.medium.memory.is_some() || (self.wetness - peak) * (self.old.wetness - peak) <= 0.0;
        if may_pass_peak {
            self.max_capacity
        } else {
            self.moisture_capacity().max(self.old.moisture_capacity).max(LEAST_L * self.max_capacity)
        }
    }
}
