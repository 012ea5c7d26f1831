//! The linearisations of the flow equations: Newton's method, Picard's iteration, the L-schemes and their relatives.
//!
//! A linearisation is a choice of derivatives: whether those of the mobility enter the matrix, and which [`Storage`]
//! coefficient stands for the moisture capacity θ′. Values are never changed, so every choice converges to the same
//! solution.

mod courant;
mod holder;
mod l_scheme;
mod ldd_hysteresis;
mod method;
mod newton;
mod picard;
mod saturation;
mod storage;
mod switching;

pub(crate) use courant::{AdaptiveFactor, CourantFactor};
pub(crate) use holder::HolderL;
pub(crate) use l_scheme::{ChoiceOfL, LScheme, ModifiedL};
pub(crate) use ldd_hysteresis::{LddI, SaturationL};
pub(crate) use method::{Method, MethodName};
pub(crate) use newton::Auto;
pub(crate) use saturation::{PseudoMonolithic, Relaxation};
pub(crate) use storage::{OldLevel, Storage};
pub(crate) use switching::{AdaptiveL, Indicators, Switching};

use std::array;

use crate::physics::{Dual, Medium, NONWETTING, Phase, WETTING};

/// The derivatives from which one iteration builds its linear system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Linearization {
    pub differentiates_mobility: bool,
    pub storage: Storage,
    /// Whether the linear system is solved for `p_w` and `p_n`, which makes it symmetric and positive definite, and not
    /// for `p_w − p_n` and `p_n`.
    ///
    /// A constant L then acts on each phase's own pressure, as in Seus, Radu and Rohde, and the phases decouple. Any
    /// other storage coefficient acts on the difference of the pressures, as the true storage does. Otherwise a pocket
    /// of trapped air would take thousands of iterations to find its pressure.
    pub two_pressures: bool,
    pub unknown: Unknown,
}

/// The variable that the solution of the linear system updates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unknown {
    Pressure,
    /// The saturation, with this relaxation factor.
    Saturation(f64),
    /// The saturation without relaxation, while the capillary pressure in the fluxes is explicit: IMPES.
    ExplicitSaturation,
    /// The pressures and, in history-dependent soil, the saturation. The number is the L of the capillary law per unit
    /// of saturation [Pa], which is automatic if absent.
    Both(Option<f64>),
}

impl Linearization {
    /// The mobilities are frozen at the last iterate, and the linear system is solved for the pressures of the phases.
    pub const fn frozen(storage: Storage) -> Self {
        Self { differentiates_mobility: false, storage, two_pressures: true, unknown: Unknown::Pressure }
    }

    /// Replaces the exact derivatives in the `phases` of an iterate with this `wetness`.
    #[inline]
    pub fn apply<const N: usize>(&self, medium: &Medium, wetness: f64, old: &OldLevel<N>, phases: &mut [Phase<N>; N]) {
        let storage = self.storage.coefficient(medium, wetness, &phases[WETTING], old);
        // The derivatives of `p_w − p_n` with respect to the unknowns of the linear system.
        let difference_derivatives = [1.0, -f64::from(self.two_pressures)];
        for (index, phase) in phases.iter_mut().enumerate() {
            if !self.differentiates_mobility {
                phase.mobility = Dual::constant(phase.mobility.value);
            }
            if self.two_pressures {
                phase.pressure.derivatives = Dual::unknown([0.0; N], index).derivatives;
            }
            if self.unknown == Unknown::ExplicitSaturation {
                phase.pressure.derivatives[0] = 0.0;
            }
            let sign = if index == NONWETTING { -1.0 } else { 1.0 };
            phase.content.derivatives = match self.storage {
                Storage::Constant(l) if self.two_pressures => (phase.pressure * l[index]).derivatives,
                _ => array::from_fn(|unknown| sign * storage * difference_derivatives[unknown]),
            };
        }
    }

    /// The linearisation in a subdomain with a given L for each phase, which replaces the automatic L of the L-schemes.
    pub fn with_l(self, l: [f64; 2]) -> Self {
        let storage = match self.storage {
            Storage::LocalBound { .. } => Storage::Constant(l),
            Storage::FractionOfMaximum(fraction) => Storage::Constant(l.map(|l| fraction * l)),
            Storage::ConstantOnDifference(_) => Storage::ConstantOnDifference(Some(l[WETTING])),
            Storage::Derivative if matches!(self.unknown, Unknown::Both(_)) => Storage::DerivativePlusL(l[WETTING]),
            other => other,
        };
        Self { storage, ..self }
    }

    /// Whether the matrix allows for the change of the mobilities, by their derivatives or by a [Courant number](courant) in L.
    #[inline]
    pub fn follows_mobility(&self) -> bool {
        self.differentiates_mobility || matches!(self.storage, Storage::Stabilized { .. })
    }

    /// Whether the linear system falls apart into one system for each phase.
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

    /// The unknowns after a full update, without the limiter.
    pub fn plain_step<const N: usize>(&self, unknowns: [f64; N], solution: [f64; N]) -> [f64; N] {
        let increment = self.increment(solution);
        array::from_fn(|index| unknowns[index] + increment[index])
    }

    /// The solution of the linear system that raises all pressures by one pascal.
    pub fn pressure_shift<const N: usize>(&self) -> [f64; N] {
        array::from_fn(|unknown| f64::from(self.two_pressures || unknown == N - 1))
    }
}
