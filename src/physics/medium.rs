//! The porous medium at one point, which turns the unknowns into the state of each phase.
//!
//! The first unknown is the pressure difference `p_w − p_n`, or the wetness in a soil without capillarity. The second,
//! if there are two phases, is `p_n`. The wetness differs from the first unknown only in history-dependent soil.

use std::array;

use super::phase::nonwetting_unknown;
use super::{CapillaryHistory, Dual, Phase, Pores, Site, WETTING, richards, two_phase};
use crate::base::text;
use crate::material::{Capillarity, Fluid, Rock, Soil, SoilState, ValueAndDerivative};

/// The upper bound of the unknowns [Pa]. A run that needs more is forcing fluid into a place that cannot take it, and
/// should fail before rounding errors dominate.
pub(crate) const HIGHEST_PRESSURE: f64 = 1e9;

/// The soil and the fluids at one point.
#[derive(Clone, Copy)]
pub(crate) struct Medium<'a> {
    pub site: &'a Site,
    pub soil: &'a Soil,
    pub capillarity: &'a Capillarity,
    /// The state of a history-dependent soil. If it is absent, the soil is on its static retention curve.
    pub memory: Option<&'a CapillaryHistory>,
    pub rock: &'a Rock,
    pub fluids: &'a [Fluid; 2],
}

impl Medium<'_> {
    /// The state of each phase, with exact derivatives with respect to the unknowns.
    #[inline]
    pub fn phases<const N: usize>(&self, unknowns: [f64; N]) -> [Phase<N>; N] {
        let difference = Dual::unknown(unknowns, 0);
        let wetness = if self.memory.is_some() {
            difference.chain(self.wetness_at_difference::<N>(difference.value))
        } else {
            difference
        };
        self.phases_at_wetness(difference, nonwetting_unknown(unknowns), wetness)
    }

    /// The state of each phase, where the wetness is given apart from the pressure `difference`.
    #[inline(always)]
    pub(super) fn phases_at_wetness<const N: usize>(
        &self,
        difference: Dual<N>,
        nonwetting_pressure: Dual<N>,
        wetness: Dual<N>,
    ) -> [Phase<N>; N] {
        let state = self.soil_at::<N>(wetness.value);
        let water_content = wetness.chain(state.effective_saturation) * self.site.pores.mobile_content;
        let difference = if self.soil.retention.has_capillarity() { difference } else { Dual::default() };
        array::from_fn(|phase| {
            let pressure = if phase == WETTING { nonwetting_pressure + difference } else { nonwetting_pressure };
            Phase {
                pressure,
                content: if phase == WETTING { water_content } else { water_content * -1.0 },
                mobility: self.mobility(phase, wetness, state.relative_permeability[phase], pressure),
            }
        })
    }

    /// The effective saturation and the relative permeabilities, as a model with `N` phases has them.
    #[inline]
    pub fn soil_at<const N: usize>(&self, wetness: f64) -> SoilState {
        if N == 1 {
            self.soil.at_point(self.site.point, wetness)
        } else {
            self.soil.regularized_for_two_phases_at(wetness)
        }
    }

    /// `(k_r / μ) (ρ / ρ₀)` of a phase [1/(Pa s)], given k_r at this `wetness`.
    #[inline]
    pub(super) fn mobility<const N: usize>(
        &self,
        phase: usize,
        wetness: Dual<N>,
        relative_permeability: ValueAndDerivative,
        pressure: Dual<N>,
    ) -> Dual<N> {
        let fluid = &self.fluids[phase];
        let mobility = wetness.chain(relative_permeability) * fluid.viscosity.recip();
        if fluid.compressibility == 0.0 {
            mobility
        } else {
            mobility * pressure.chain(fluid.relative_density(pressure.value))
        }
    }

    /// The mobility with which a well injects a fluid.
    pub fn injection_mobility<const N: usize>(&self, fluid: usize, phases: &[Phase<N>; N]) -> Dual<N> {
        if N == 1 {
            richards::injection_mobility(self, fluid)
        } else {
            two_phase::injection_mobility(self, fluid, phases)
        }
    }

    /// The volume of a phase per volume of soil: its [`Phase::content`] with the offset added back.
    pub fn full_content(&self, phase: usize, content: f64) -> f64 {
        let Pores { porosity, residual_water_content, .. } = self.site.pores;
        let offset = if phase == WETTING { residual_water_content } else { porosity - residual_water_content };
        content + offset
    }

    /// Projects the unknowns onto the range of the retention curve, keeping the wetting pressure.
    pub fn admissible<const N: usize>(&self, mut unknowns: [f64; N]) -> [f64; N] {
        // Unlike `min` and `max`, `clamp` lets a NaN through, so that a diverged iteration is noticed.
        unknowns = unknowns.map(|unknown| unknown.clamp(f64::NEG_INFINITY, HIGHEST_PRESSURE));
        unknowns[0] = unknowns[0].clamp(self.soil.retention.dry_end_wetness(), f64::INFINITY);
        if let [wetness, nonwetting_pressure] = &mut unknowns[..] {
            two_phase::stop_at_saturation(self, wetness, nonwetting_pressure);
        }
        unknowns
    }

    /// The wetness at a saturation of the pores, or why the soil cannot have that saturation.
    pub(super) fn wetness_at_saturation(&self, saturation: f64) -> Result<f64, String> {
        self.wetness_at_content(saturation, self.site.pores.porosity)
    }

    /// The wetness at the water content `amount × unit`, or why the soil cannot have it. The message counts in that
    /// `unit`.
    pub(super) fn wetness_at_content(&self, amount: f64, unit: f64) -> Result<f64, String> {
        let retention = &self.soil.retention;
        if retention.is_single_phase() {
            return Err("cannot be given in the single-phase model, whose pores are always full".into());
        }
        let Pores { residual_water_content, mobile_content, .. } = self.site.pores;
        let content = amount * unit;
        let effective_saturation = (content - residual_water_content) / mobile_content;
        // A curve with a long tail is still well above its residual at the highest suction that is allowed.
        let least_saturation = self.soil.at(retention.dry_end_wetness()).effective_saturation.value;
        let accepted = (least_saturation - 1e-3).max(-1e-9)..=1.0 + 1e-9;
        if !accepted.contains(&effective_saturation) {
            let show = |content: f64| text::number(content / unit);
            let least = show(residual_water_content + least_saturation * mobile_content);
            let most = show(residual_water_content + mobile_content);
            return Err(format!("{} is outside the range of this material, {least} to {most}", show(content)));
        }
        Ok(retention.wetness(if effective_saturation > 1.0 - 1e-14 { 1.0 } else { effective_saturation }))
    }

    /// The pressures of both phases [Pa], given the `pressure` of one `phase` and the wetness.
    pub(super) fn phase_pressures(&self, phase: usize, pressure: f64, wetness: f64) -> [f64; 2] {
        let difference = if self.soil.retention.has_capillarity() { wetness } else { 0.0 };
        if phase == WETTING { [pressure, pressure - difference] } else { [pressure + difference, pressure] }
    }

    /// The change of wetness over which the saturation changes markedly [Pa].
    pub fn pressure_scale(&self) -> f64 {
        self.soil.retention.pressure_scale()
    }
}
