//! The fluid phases: their numbering, and their state at a point.
//!
//! Code that is generic in `N` serves models with one phase and with two. `N` is also the number of unknowns at a
//! point.

use std::array;

use super::Dual;

pub(crate) const WETTING: usize = 0;
pub(crate) const NONWETTING: usize = 1;
/// The index of the first solute among the conserved quantities, which begin with the two phases.
pub(crate) const FIRST_SOLUTE: usize = 2;
pub(crate) const PHASE_NAMES: [&str; 2] = ["wetting", "nonwetting"];

/// One phase at one point, with derivatives with respect to the unknowns there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Phase<const N: usize> {
    /// The pressure above atmospheric pressure [Pa].
    pub pressure: Dual<N>,
    /// The volume of the phase per volume of soil, less its value at residual water saturation. With that offset a dry
    /// soil loses no digits.
    pub content: Dual<N>,
    /// `k_r / μ` times the relative density `ρ / ρ₀` [1/(Pa s)].
    pub mobility: Dual<N>,
}

/// Converts the unknowns of either model into those of a model with `N` phases, keeping the wetting pressure.
pub(crate) fn unknowns_for_model<const N: usize>(unknowns: [f64; 2]) -> [f64; N] {
    let [wetness, nonwetting_pressure] = unknowns;
    array::from_fn(|index| if N == 1 { wetness + nonwetting_pressure } else { unknowns[index] })
}

/// Pads the values of `N` phases with zeros to the values of two.
pub(crate) fn pad_to_two_phases<T: Copy + Default, const N: usize>(values: [T; N]) -> [T; 2] {
    array::from_fn(|index| values.get(index).copied().unwrap_or_default())
}

/// The nonwetting pressure as an independent variable. In a model with one phase it is the constant zero.
#[inline]
pub(super) fn nonwetting_unknown<const N: usize>(unknowns: [f64; N]) -> Dual<N> {
    if N == 1 { Dual::default() } else { Dual::unknown(unknowns, 1) }
}
