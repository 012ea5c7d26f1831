//! A linearisation is a choice of derivatives: whether those of the mobility enter the matrix, and what stands for
//! the slope of the storage. Values are never changed, so every choice converges to the same solution.

mod holder;
mod l_scheme;
mod ldd_memory;
mod method;
mod newton;
mod picard;
mod saturation;
mod switching;

pub(crate) use holder::HolderL;
pub(crate) use l_scheme::{LScheme, ModifiedL};
pub(crate) use ldd_memory::{LddI, SaturationL};
pub(crate) use method::{Method, MethodName};
pub(crate) use newton::Auto;
pub(crate) use saturation::{PseudoMonolithic, Relaxation};
pub(crate) use switching::{AdaptiveL, Indicators, Switching};

use std::array;

use crate::physics::{Dual, Medium, NONWETTING, Phase, WETTING};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Linearization {
    pub differentiates_mobility: bool,
    pub storage: Storage,
    /// The unknowns of the linear system are the two pressures, which makes it symmetric and positive definite. A
    /// constant L then acts on each phase's own pressure, as in Seus, Radu and Rohde, and the phases decouple. Any
    /// other slope acts on their difference, as the storage does, or a pocket of trapped air would take thousands of
    /// iterations to find its pressure.
    pub two_pressures: bool,
    pub unknown: Unknown,
}

/// What the solution of the linear system changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unknown {
    Pressure,
    /// By this share of what the system says.
    Saturation(f64),
    /// The same in full, and the capillary pressure in the fluxes lags behind: IMPES.
    ExplicitSaturation,
    /// The pressures and, in soil with memory, the saturation, for which the law has this slope [Pa]; automatic if absent.
    Both(Option<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Storage {
    Derivative,
    /// The slope of the chord from the last time level to the iterate.
    Chord,
    /// `max(θ′ + Mτ, 2Mτ)` of Mitra and Pop (2019), given Mτ. Their M bounds the curvature of θ times the rate of
    /// change, and without one it is estimated so at each point.
    Raised(Option<f64>),
    /// L of each phase, in water content per pascal.
    Constant([f64; 2]),
    /// One L on the difference of the pressures, as in LDD-II. Without one, the steepest slope.
    Common(Option<f64>),
    /// The slope plus this L.
    Padded(f64),
    /// This share of the steepest slope of the soil.
    Share(f64),
    /// The L-scheme needs L to bound the slope between the iterate and the solution. This takes, at each point, the
    /// largest slope between the iterate and the last time level, which is far smaller than the largest of the whole
    /// curve in dry and in saturated soil. `margin` times that largest slope is added.
    LocalBound {
        margin: f64,
    },
}

/// What a step needs to know of a point at the last time level.
#[derive(Clone, Copy)]
pub(crate) struct OldLevel<const N: usize> {
    pub contents: [f64; N],
    wetness: f64,
    capacity: f64,
}

impl<const N: usize> Default for OldLevel<N> {
    fn default() -> Self {
        Self { contents: [0.0; N], wetness: 0.0, capacity: 0.0 }
    }
}

impl<const N: usize> OldLevel<N> {
    pub fn of(medium: &Medium, unknowns: [f64; N]) -> Self {
        let phases = medium.phases(unknowns);
        let contents = phases.map(|phase| phase.content.value);
        Self { contents, wetness: unknowns[0], capacity: phases[WETTING].content.derivatives[0] }
    }
}

// Floors, as fractions of the steepest storage slope.
/// Keeps a matrix regular where a phase is neither stored nor mobile.
const LEAST_SLOPE: f64 = 1e-14;
/// Keeps the L-scheme from leaping where the slope vanishes.
const LEAST_L: f64 = 1e-3;

impl Medium<'_> {
    /// A storage slope up to this is no more than the floor that keeps a matrix regular.
    pub fn negligible_storage(&self) -> f64 {
        2.0 * LEAST_SLOPE * self.steepest_storage()
    }
}

impl Linearization {
    /// The mobilities are frozen at the last iterate, and the linear system is solved for the pressures of the phases.
    pub const fn frozen(storage: Storage) -> Self {
        Self { differentiates_mobility: false, storage, two_pressures: true, unknown: Unknown::Pressure }
    }

    /// Replaces the exact derivatives in `phases`.
    #[inline]
    pub fn apply<const N: usize>(&self, medium: &Medium, wetness: f64, old: &OldLevel<N>, phases: &mut [Phase<N>; N]) {
        let (steepest_wetness, steepest) = (medium.soil.steepest.0, medium.steepest_storage());
        let derivative = phases[WETTING].content.derivatives[0];
        let moved = || (wetness - old.wetness).abs() / medium.soil.retention.pressure_scale();
        let storage = match self.storage {
            // A very short chord is all rounding.
            Storage::Chord if moved() > 1e-6 => {
                let gained = phases[WETTING].content.value - old.contents[WETTING];
                (gained / (wetness - old.wetness)).max(LEAST_SLOPE * steepest)
            }
            Storage::Derivative | Storage::Chord => derivative.max(LEAST_SLOPE * steepest),
            Storage::Raised(given) => {
                let raise = given.unwrap_or_else(|| steepest * (0.5 * moved()).clamp(LEAST_L, 0.5));
                (derivative + raise).max(2.0 * raise).max(LEAST_SLOPE * steepest)
            }
            Storage::Padded(l) => derivative + l,
            Storage::Constant(l) => l[WETTING],
            Storage::Common(l) => l.unwrap_or(steepest),
            Storage::Share(share) => share * steepest,
            Storage::LocalBound { margin } => {
                let passes_steepest =
                    medium.memory.is_some() || (wetness - steepest_wetness) * (old.wetness - steepest_wetness) <= 0.0;
                margin * steepest
                    + if passes_steepest { steepest } else { derivative.max(old.capacity).max(LEAST_L * steepest) }
            }
        };
        for (index, phase) in phases.iter_mut().enumerate() {
            if !self.differentiates_mobility {
                phase.mobility = Dual::constant(phase.mobility.value);
            }
            let sign = if index == NONWETTING { -1.0 } else { 1.0 };
            if self.two_pressures {
                phase.pressure.derivatives = Dual::unknown([0.0; N], index).derivatives;
            }
            if self.unknown == Unknown::ExplicitSaturation {
                phase.pressure.derivatives[0] = 0.0;
            }
            phase.content.derivatives = match self.storage {
                Storage::Constant(l) if self.two_pressures => (phase.pressure * l[index]).derivatives,
                _ => array::from_fn(|by| sign * storage * [1.0, -f64::from(self.two_pressures)][by]),
            };
        }
    }

    /// For a subdomain whose L is given: that takes the place of what the L-schemes would find for themselves.
    pub fn with_l(self, l: [f64; 2]) -> Self {
        let storage = match self.storage {
            Storage::LocalBound { .. } => Storage::Constant(l),
            Storage::Share(share) => Storage::Constant(l.map(|l| share * l)),
            Storage::Common(_) => Storage::Common(Some(l[WETTING])),
            Storage::Derivative if matches!(self.unknown, Unknown::Both(_)) => Storage::Padded(l[WETTING]),
            other => other,
        };
        Self { storage, ..self }
    }

    pub fn decouples_phases(&self) -> bool {
        self.two_pressures && matches!(self.storage, Storage::Constant(_))
    }

    /// The change of the unknowns that a solution of the linear system stands for.
    pub fn increment<const N: usize>(&self, mut solution: [f64; N]) -> [f64; N] {
        if self.two_pressures && N == 2 {
            solution[0] -= solution[NONWETTING];
        }
        solution
    }

    /// The solution of the linear system that stands for a change of the unknowns.
    pub fn solution<const N: usize>(&self, mut increment: [f64; N]) -> [f64; N] {
        if self.two_pressures && N == 2 {
            increment[0] += increment[NONWETTING];
        }
        increment
    }

    /// The unknowns after an iteration without safeguards.
    pub fn plain_step<const N: usize>(&self, unknowns: [f64; N], solution: [f64; N]) -> [f64; N] {
        let increment = self.increment(solution);
        array::from_fn(|index| unknowns[index] + increment[index])
    }

    /// The solution of the linear system that raises all pressures by one pascal.
    pub fn pressure_shift<const N: usize>(&self) -> [f64; N] {
        array::from_fn(|unknown| f64::from(self.two_pressures || unknown == N - 1))
    }
}
