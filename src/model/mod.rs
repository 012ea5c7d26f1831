//! The flow models, at one point in space. They know no discretisation.
//!
//! For each phase α, with content θ (volume of fluid per volume of soil), mobility `m = k_r / μ` and source q:
//!
//! ```text
//! ∂θ_α/∂t + ∇·F_α = q_α,     F_α = −m_α K (∇p_α − ρ_α g)
//! ```
//!
//! The two-phase model solves both equations, for the wetness (see [`crate::material`]) and the nonwetting pressure.
//! The Richards model solves the first, with the nonwetting pressure at zero, which is atmospheric. So one code serves
//! both, and `N` is the number of phases and of unknowns.

mod boundary;
mod dual;
mod face_mobility;
mod linearization;
mod problem;
mod update;

pub(crate) use boundary::{Boundary, BoundaryLaw, Imposed};
pub(crate) use dual::Dual;
pub(crate) use face_mobility::FaceMobility;
pub(crate) use linearization::{Linearization, OldLevel, Storage};
pub(crate) use problem::{Entry, Initial, Level, Material, Permeability, Problem, Residual, Selector, Source};
pub(crate) use update::Transport;

use std::array;

use crate::material::{Fluid, Sloped, Soil, SoilState};

pub(crate) const WETTING: usize = 0;
pub(crate) const NONWETTING: usize = 1;
pub(crate) const PHASE_NAMES: [&str; 2] = ["wetting", "nonwetting"];

/// A run that needs more is forcing fluid into a place that cannot take it, and should fail before rounding rules [Pa].
pub(crate) const HIGHEST_PRESSURE: f64 = 1e9;

/// The discriminants are the values of the output field `model`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    Richards = 0,
    TwoPhase = 1,
}

impl Model {
    pub const ALL: [Self; 2] = [Self::Richards, Self::TwoPhase];

    pub fn name(self) -> &'static str {
        ["richards", "two-phase"][self as usize]
    }

    pub fn phases(self) -> usize {
        self as usize + 1
    }

    /// The work per cell, relative to Richards.
    pub fn cost(self) -> f64 {
        [1.0, 3.0][self as usize]
    }
}

/// The pore space at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pores {
    pub porosity: f64,
    pub residual_water_content: f64,
    /// The water content between residual and full.
    pub capacity: f64,
}

/// Soil and fluids at one point.
#[derive(Clone, Copy)]
pub(crate) struct Medium<'a> {
    pub pores: Pores,
    pub soil: &'a Soil,
    pub fluids: &'a [Fluid; 2],
}

/// One phase at one point, with derivatives by the unknowns there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Phase<const N: usize> {
    pub pressure: Dual<N>,
    /// Counted from the phase's content at residual water saturation, so that a dry soil loses no digits.
    pub content: Dual<N>,
    pub mobility: Dual<N>,
}

impl Medium<'_> {
    pub fn phases<const N: usize>(&self, unknowns: [f64; N]) -> [Phase<N>; N] {
        let wetness = Dual::unknown(unknowns, 0);
        let nonwetting_pressure = if N == 1 { Dual::default() } else { Dual::unknown(unknowns, 1) };
        let state = self.soil_at::<N>(wetness.value);
        let water = wetness.through(state.effective_saturation) * self.pores.capacity;
        let suction = if self.soil.retention.has_capillarity() { wetness } else { Dual::default() };
        array::from_fn(|phase| Phase {
            pressure: if phase == WETTING { nonwetting_pressure + suction } else { nonwetting_pressure },
            content: if phase == WETTING { water } else { water * -1.0 },
            mobility: self.mobility(phase, wetness, state.relative_permeability[phase]),
        })
    }

    fn soil_at<const N: usize>(&self, wetness: f64) -> SoilState {
        if N == 1 { self.soil.at(wetness) } else { self.soil.with_air_at(wetness) }
    }

    fn mobility<const N: usize>(&self, phase: usize, wetness: Dual<N>, permeability: Sloped) -> Dual<N> {
        wetness.through(permeability) * self.fluids[phase].viscosity.recip()
    }

    /// The content of a phase, as users count it.
    pub fn full_content(&self, phase: usize, content: f64) -> f64 {
        let Pores { porosity, residual_water_content, .. } = self.pores;
        content + if phase == WETTING { residual_water_content } else { porosity - residual_water_content }
    }

    /// The nearest unknowns that lie on the retention curve, with the same wetting pressure.
    ///
    /// Under Richards the wetness goes on rising as the pressure of saturated soil. With two phases it stops at
    /// saturation, where the pressure of the absent phase is by convention that at which it would enter.
    pub fn admissible<const N: usize>(&self, mut unknowns: [f64; N]) -> [f64; N] {
        let retention = &self.soil.retention;
        unknowns = unknowns.map(|unknown| unknown.clamp(f64::NEG_INFINITY, HIGHEST_PRESSURE));
        unknowns[0] = unknowns[0].clamp(retention.driest(), f64::INFINITY);
        if let [wetness, nonwetting_pressure] = &mut unknowns[..]
            && *wetness > retention.wettest()
        {
            if retention.has_capillarity() {
                *nonwetting_pressure += *wetness - retention.wettest();
            }
            *wetness = retention.wettest();
        }
        unknowns
    }

    /// The wetness at an actual saturation, if the soil can have it.
    fn wetness(&self, saturation: f64) -> Result<f64, String> {
        let Pores { porosity, residual_water_content, capacity } = self.pores;
        let effective = (saturation * porosity - residual_water_content) / capacity;
        // A curve with a long tail is still well above its residual at the highest suction that is allowed.
        let driest = self.soil.at(self.soil.retention.driest()).effective_saturation.value;
        if !((driest - 1e-3).max(-1e-9)..=1.0 + 1e-9).contains(&effective) {
            let [given, least, most] =
                [saturation * porosity, residual_water_content + driest * capacity, residual_water_content + capacity]
                    .map(|content| crate::text::number(content / porosity));
            return Err(format!("{given} is outside the range of this material, {least} to {most}"));
        }
        Ok(self.soil.retention.wetness(if effective > 1.0 - 1e-14 { 1.0 } else { effective }))
    }

    /// Both pressures, given one of them and the wetness.
    fn pressures(&self, phase: usize, pressure: f64, wetness: f64) -> [f64; 2] {
        let suction = if self.soil.retention.has_capillarity() { wetness } else { 0.0 };
        if phase == WETTING { [pressure, pressure - suction] } else { [pressure + suction, pressure] }
    }

    /// The largest slope of the water content by the wetness.
    pub fn steepest_storage(&self) -> f64 {
        self.pores.capacity * self.soil.steepest.1
    }
}
