//! History-dependent soil: hysteresis, dynamic capillarity, wettability alteration and the effect of a surfactant.
//!
//! The unknown stays the pressure difference `p_w − p_n`. The wetness, the soil's *position* on its static retention
//! curve, is then another number, which follows from the [capillary law](crate::material::Capillarity) over the time
//! step. That law increases with the position. So within one step such a soil merely has another retention curve, with
//! a flat part where hysteresis holds the saturation fixed.
//!
//! With the difference `d = p_w − p_n`, its equilibrium value `E = −p_c` and `T′ = τ`, the θ-method can discretise that law
//! in two ways, which are (3.5) and (3.4) of Lunowa, Pop and Koren (2020). The mark ° is for the old time level.
//!
//! ```text
//! rate:      d − E = γ sign(r) + τ(S) r,       θ r + (1 − θ) r° = (S − S°)/Δt
//! pressure:  θ (d − E) + (1 − θ) (d − E)° = γ sign(S − S°) + (T(S) − T(S°))/Δt
//! ```

use std::array;

use crate::material::{ValueAndDerivative, root};
use crate::physics::{Medium, NONWETTING, WETTING};

/// The width of the edge of the flat part, as a fraction of the soil's pressure scale. On that edge the curve already
/// has the derivative from outside the flat part.
const EDGE_WIDTH: f64 = 1e-9;
/// The lower bound of a dimensionless derivative that is divided by.
pub(super) const LEAST_DERIVATIVE: f64 = 1e-9;

/// The quantity of the capillary law that the θ-method averages over a step: the values of the key `time.capillarity`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CapillaryAverage {
    Rate,
    Pressure,
}

/// Which saturation gives the exposure that the capillary law has during a step: the values of the key `time.exposure`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ExposureRule {
    /// The old saturation.
    Explicit,
    /// The new saturation. The law can then fall where a phase first enters, and the step diffuses backwards.
    Implicit,
    /// The new saturation at each point whose law still rises with it, and the old one elsewhere.
    ImplicitWhereMonotone,
}

/// The old time level of a capillary law whose pressure is averaged.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PressureAverage {
    /// The weight θ of the new time level.
    pub theta: f64,
    /// `(d − E)°` [Pa].
    pub old_disequilibrium: f64,
}

/// The state of a history-dependent soil at one point, which is fixed during a time step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CapillaryHistory {
    /// The wetness at the start of the step [Pa].
    pub wetness: f64,
    /// The effective saturation at the start of the step.
    pub effective_saturation: f64,
    /// The implicit part `θ Δt` of the step [s].
    pub step: f64,
    /// Absent if the rate is averaged. The old rate is then a part of `wetness` and `effective_saturation`.
    pub pressure_average: Option<PressureAverage>,
    /// The exposure χ to the nonwetting phase, which alters the wettability.
    pub exposure: f64,
    pub tension: SurfactantEffect,
    /// A wetness that the soil keeps whatever the pressures are [Pa].
    pub held_wetness: Option<f64>,
}

impl CapillaryHistory {
    /// The weight of `d − E` at the new time level in the capillary law.
    fn weight_of_new_level(&self) -> f64 {
        self.pressure_average.map_or(1.0, |average| average.theta)
    }
}

/// The effect of a surfactant, which turns the capillary pressure into `factor × p_c + shift`.
///
/// The derivatives are with respect to the concentration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SurfactantEffect {
    pub factor: ValueAndDerivative,
    pub shift: ValueAndDerivative,
}

impl SurfactantEffect {
    /// Pure water.
    pub const NONE: Self = Self {
        factor: ValueAndDerivative { value: 1.0, derivative: 0.0 },
        shift: ValueAndDerivative { value: 0.0, derivative: 0.0 },
    };
}

impl Medium<'_> {
    /// Converts an `effective` saturation into the saturation of the pores.
    pub fn saturation(&self, effective: ValueAndDerivative) -> ValueAndDerivative {
        let pores = &self.site.pores;
        ValueAndDerivative {
            value: (pores.residual_water_content + pores.mobile_content * effective.value) / pores.porosity,
            derivative: pores.mobile_content * effective.derivative / pores.porosity,
        }
    }

    /// `−p_c` in equilibrium and without a surfactant, after an `exposure` [Pa]. `effective` is Se at the `position`.
    fn static_difference(&self, exposure: f64, position: f64, effective: ValueAndDerivative) -> ValueAndDerivative {
        match &self.capillarity.alteration {
            Some(alteration) => alteration.blend(position, [effective, self.saturation(effective)], exposure),
            None => ValueAndDerivative { value: position, derivative: 1.0 },
        }
    }

    /// `E = −p_c` at a `position`, with the exposure and the surfactant of the `memory` [Pa]. `effective` is Se there.
    fn equilibrium_difference(
        &self,
        memory: &CapillaryHistory,
        position: f64,
        effective: ValueAndDerivative,
    ) -> ValueAndDerivative {
        let clean = self.static_difference(memory.exposure, position, effective);
        let SurfactantEffect { factor, shift } = memory.tension;
        ValueAndDerivative {
            value: factor.value * clean.value - shift.value,
            derivative: factor.value * clean.derivative,
        }
    }

    /// `d − E` of a soil that is in the state of its `memory` under this pressure `difference` [Pa].
    ///
    /// A saturated soil is at rest, however high the pressure of its water is.
    pub fn disequilibrium(&self, memory: &CapillaryHistory, difference: f64) -> f64 {
        if memory.effective_saturation >= 1.0 {
            return 0.0;
        }
        let effective = ValueAndDerivative::constant(memory.effective_saturation);
        difference - self.equilibrium_difference(memory, memory.wetness, effective).value
    }

    /// The `d − E` that takes the soil to an `effective` saturation within the step [Pa].
    fn required_disequilibrium(
        &self,
        memory: &CapillaryHistory,
        effective: ValueAndDerivative,
        direction: f64,
    ) -> ValueAndDerivative {
        let weight = memory.weight_of_new_level();
        let rate_per_change = weight * self.site.pores.mobile_content / (self.site.pores.porosity * memory.step);
        let rate = ValueAndDerivative {
            value: rate_per_change * (effective.value - memory.effective_saturation),
            derivative: rate_per_change * effective.derivative,
        };
        let saturation = self.saturation(effective);
        let hysteresis = self.capillarity.hysteresis_term(rate, direction);
        let dynamic = if memory.pressure_average.is_some() {
            let old_saturation = self.saturation(ValueAndDerivative::constant(memory.effective_saturation));
            self.capillarity.mean_dynamic_term(old_saturation.value, saturation, rate)
        } else {
            self.capillarity.dynamic_term(saturation, rate)
        };
        let of_old_level = memory.pressure_average.map_or(0.0, |old| (1.0 - old.theta) * old.old_disequilibrium);
        ValueAndDerivative {
            value: (hysteresis.value + dynamic.value - of_old_level) / weight,
            derivative: (hysteresis.derivative + dynamic.derivative) / weight,
        }
    }

    /// The capillary law: the difference `p_w − p_n` that takes the soil to a `position` within the step [Pa].
    ///
    /// `effective` is Se at that position, and `direction` stands for the sign of ∂S/∂t.
    pub(super) fn capillary_law(
        &self,
        memory: &CapillaryHistory,
        position: f64,
        effective: ValueAndDerivative,
        direction: f64,
    ) -> ValueAndDerivative {
        let equilibrium = self.equilibrium_difference(memory, position, effective);
        let disequilibrium = self.required_disequilibrium(memory, effective, direction);
        ValueAndDerivative {
            value: equilibrium.value + disequilibrium.value,
            derivative: equilibrium.derivative + disequilibrium.derivative,
        }
    }

    /// The wetness to which a pressure `difference` takes the soil, and its derivative with respect to that difference.
    #[inline]
    pub fn wetness_at_difference<const N: usize>(&self, difference: f64) -> ValueAndDerivative {
        match self.memory {
            None => ValueAndDerivative { value: difference, derivative: 1.0 },
            Some(CapillaryHistory { held_wetness: Some(position), .. }) => ValueAndDerivative::constant(*position),
            Some(memory) => self.invert_capillary_law::<N>(memory, difference),
        }
    }

    #[inline(never)]
    fn invert_capillary_law<const N: usize>(&self, memory: &CapillaryHistory, difference: f64) -> ValueAndDerivative {
        let retention = &self.soil.retention;
        let start = memory.wetness;
        let start_saturation = ValueAndDerivative::constant(memory.effective_saturation);
        // Positive if the soil wets, and negative if it drains.
        let imbalance = difference - self.capillary_law(memory, start, start_saturation, 0.0).value;
        let half_width = self.capillarity.hysteresis_half_width / memory.weight_of_new_level();
        let is_on_flat_part = self.capillarity.regularization_rate == 0.0
            && imbalance.abs() < half_width - EDGE_WIDTH * self.pressure_scale();
        if is_on_flat_part {
            return ValueAndDerivative::constant(start);
        }
        let beyond_saturation = difference - self.saturation_wetness();
        if beyond_saturation > 0.0 {
            let margin = beyond_saturation.max(EDGE_WIDTH * self.pressure_scale());
            return ValueAndDerivative::constant(retention.saturation_wetness() + margin);
        }
        let residual = |position| {
            let effective = self.soil_at::<N>(position).effective_saturation;
            let law = self.capillary_law(memory, position, effective, imbalance.signum());
            ValueAndDerivative { value: law.value - difference, ..law }
        };
        let bracket = if imbalance >= 0.0 {
            [start, retention.saturation_wetness()]
        } else {
            [retention.wetness(0.0).min(start), start]
        };
        let position = if beyond_saturation == 0.0 {
            retention.saturation_wetness()
        } else {
            root(residual, start, bracket, f64::EPSILON * difference.abs())
        };
        ValueAndDerivative { value: position, derivative: residual(position).derivative.max(LEAST_DERIVATIVE).recip() }
    }

    /// The least pressure difference at which the soil is saturated [Pa].
    #[inline]
    pub fn saturation_wetness(&self) -> f64 {
        match self.memory {
            None => self.soil.retention.saturation_wetness(),
            Some(CapillaryHistory { held_wetness: Some(_), .. }) => f64::INFINITY,
            Some(_) => self.difference_at(1.0),
        }
    }

    /// The pressure difference that takes the soil to an effective saturation [Pa].
    pub fn difference_at(&self, effective_saturation: f64) -> f64 {
        let position = self.soil.retention.wetness(effective_saturation);
        let Some(memory) = self.memory else { return position };
        let direction = if position > memory.wetness { 1.0 } else { -1.0 };
        self.capillary_law(memory, position, ValueAndDerivative::constant(effective_saturation), direction).value
    }

    /// The largest moisture capacity `dθ/d(p_w − p_n)` of the soil [1/Pa]. In history-dependent soil it is an estimate.
    #[inline]
    pub fn max_moisture_capacity(&self) -> f64 {
        let (position, derivative) = self.soil.steepest;
        // The derivative of the capillary law with respect to the position, without the steep ramp that regularises
        // hysteresis.
        let law_derivative = |memory: &CapillaryHistory| {
            let effective = ValueAndDerivative { value: memory.effective_saturation, derivative };
            let play_per_rate = if self.capillarity.regularization_rate > 0.0 {
                self.capillarity.hysteresis_half_width / self.capillarity.regularization_rate
            } else {
                0.0
            };
            let with_ramp = self.capillary_law(memory, position, effective, 0.0).derivative;
            let of_ramp = play_per_rate * self.saturation(effective).derivative / memory.step;
            (with_ramp - of_ramp).max(LEAST_DERIVATIVE)
        };
        self.site.pores.mobile_content * derivative / self.memory.map_or(1.0, law_derivative)
    }

    /// The change of the unknowns that keeps the saturation when the wettability has altered since an
    /// `earlier_exposure`.
    ///
    /// The more mobile a phase is, the less its pressure changes.
    pub fn wettability_shift<const N: usize>(&self, earlier_exposure: f64) -> [f64; N] {
        let Some(memory) = self.memory.filter(|memory| memory.exposure != earlier_exposure) else { return [0.0; N] };
        let soil = self.soil_at::<N>(memory.wetness);
        let difference_after =
            |exposure: f64| self.static_difference(exposure, memory.wetness, soil.effective_saturation).value;
        let change =
            memory.tension.factor.value * (difference_after(memory.exposure) - difference_after(earlier_exposure));
        let mobility = |phase: usize| soil.relative_permeability[phase].value / self.fluids[phase].viscosity;
        let total_mobility = (mobility(WETTING) + mobility(NONWETTING)).max(f64::MIN_POSITIVE);
        array::from_fn(|index| if index == 0 { change } else { change * (-mobility(WETTING) / total_mobility) })
    }

    /// The derivative of `p_w − p_n` with respect to the exposure, at a fixed `effective` saturation [Pa].
    pub fn difference_per_exposure(&self, effective: f64) -> f64 {
        let Some(memory) = self.memory else { return 0.0 };
        let Some(alteration) = &self.capillarity.alteration else { return 0.0 };
        let saturation = self.saturation(ValueAndDerivative::constant(effective)).value;
        let position = self.soil.retention.wetness(effective);
        memory.tension.factor.value * alteration.blend_per_exposure(position, [effective, saturation], memory.exposure)
    }

    /// Whether the capillary law rises with the saturation at an `effective` one, although the exposure falls by
    /// `exposure_per_saturation` for each unit of it. This is assumption A4 of Kassa and others (2020).
    pub fn law_rises_with_implicit_exposure<const N: usize>(
        &self,
        effective: f64,
        exposure_per_saturation: f64,
    ) -> bool {
        let Some(memory) = self.memory else { return true };
        let position = self.soil.retention.wetness(effective);
        let effective = self.soil_at::<N>(position).effective_saturation;
        let exposure_derivative = -exposure_per_saturation * self.saturation(effective).derivative;
        let at_fixed_exposure = self.capillary_law(memory, position, effective, 0.0).derivative;
        at_fixed_exposure + self.difference_per_exposure(effective.value) * exposure_derivative > 0.0
    }

    /// The derivative of `p_w − p_n` with respect to the concentration of the surfactant, at the fixed saturation that
    /// this pressure `difference` gives.
    pub fn difference_per_concentration<const N: usize>(&self, difference: f64) -> f64 {
        let Some(memory) = self.memory else { return 0.0 };
        let position = self.wetness_at_difference::<N>(difference).value.min(self.soil.retention.saturation_wetness());
        let effective = self.soil_at::<N>(position).effective_saturation;
        let equilibrium = self.static_difference(memory.exposure, position, effective);
        memory.tension.factor.derivative * equilibrium.value - memory.tension.shift.derivative
    }
}
