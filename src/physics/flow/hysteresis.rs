//! Soil whose saturation depends on its past.
//!
//! The unknown stays the difference `p_w − p_n`. Its *position* on the retention curve is then another number, which
//! follows from the [law](crate::material::Capillarity) over the step. That law rises with the position, so within one
//! step such a soil only has another retention curve, with a flat part where hysteresis holds it.

use crate::material::{ValueAndDerivative, root};
use crate::physics::{Dual, Medium, Phase};

/// At the edge of its flat part, within this share of the soil's scale, the curve has the slope from beyond.
const EDGE: f64 = 1e-9;

/// What a step knows of one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Memory {
    /// Where the step starts from, and the effective saturation there.
    pub position: f64,
    pub effective_saturation: f64,
    pub step: f64,
    pub exposure: f64,
    pub tension: Tension,
    /// A position that it keeps whatever the pressures are.
    pub held: Option<f64>,
}

/// A solute turns the capillary pressure into `factor p_c + shift`. Slopes are by the concentration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tension {
    pub factor: ValueAndDerivative,
    pub shift: ValueAndDerivative,
}

impl Tension {
    pub const NONE: Self = Self {
        factor: ValueAndDerivative { value: 1.0, derivative: 0.0 },
        shift: ValueAndDerivative { value: 0.0, derivative: 0.0 },
    };
}

impl Medium<'_> {
    /// That of the pores, at an effective one.
    pub fn saturation(&self, effective: ValueAndDerivative) -> ValueAndDerivative {
        let pores = &self.site.pores;
        ValueAndDerivative {
            value: (pores.residual_water_content + pores.capacity * effective.value) / pores.porosity,
            derivative: pores.capacity * effective.derivative / pores.porosity,
        }
    }

    /// The negated capillary pressure at rest and without a solute.
    fn at_rest(&self, memory: &Memory, position: f64, effective: ValueAndDerivative) -> ValueAndDerivative {
        let alteration = self.capillarity.alteration.as_ref();
        alteration.map_or(ValueAndDerivative { value: position, derivative: 1.0 }, |alteration| {
            alteration.blend(position, [effective, self.saturation(effective)], memory.exposure)
        })
    }

    /// The difference of the pressures that takes the soil to a position with this saturation, in this `direction`.
    fn law(&self, memory: &Memory, position: f64, effective: ValueAndDerivative, direction: f64) -> ValueAndDerivative {
        let (rest, Tension { factor, shift }) = (self.at_rest(memory, position, effective), memory.tension);
        let per_step = self.site.pores.capacity / (self.site.pores.porosity * memory.step);
        let rate = ValueAndDerivative {
            value: per_step * (effective.value - memory.effective_saturation),
            derivative: per_step * effective.derivative,
        };
        let resistance = self.capillarity.resistance(self.saturation(effective), rate, direction);
        ValueAndDerivative {
            value: factor.value * rest.value - shift.value + resistance.value,
            derivative: factor.value * rest.derivative + resistance.derivative,
        }
    }

    /// Where a difference of the pressures takes the soil on its retention curve.
    #[inline]
    pub fn position<const N: usize>(&self, difference: f64) -> ValueAndDerivative {
        self.memory.map_or(ValueAndDerivative { value: difference, derivative: 1.0 }, |memory| {
            memory.held.map_or_else(|| self.invert::<N>(memory, difference), ValueAndDerivative::flat)
        })
    }

    #[inline(never)]
    fn invert<const N: usize>(&self, memory: &Memory, difference: f64) -> ValueAndDerivative {
        let (retention, start) = (&self.soil.retention, memory.position);
        let excess =
            difference - self.law(memory, start, ValueAndDerivative::flat(memory.effective_saturation), 0.0).value;
        if self.capillarity.ramp == 0.0 && excess.abs() < self.capillarity.play - EDGE * self.pressure_scale() {
            return ValueAndDerivative::flat(start);
        }
        let beyond = difference - self.wettest();
        if beyond > 0.0 {
            return ValueAndDerivative::flat(retention.wettest() + beyond.max(EDGE * self.pressure_scale()));
        }
        let miss = |position| {
            let law = self.law(memory, position, self.soil_at::<N>(position).effective_saturation, excess.signum());
            ValueAndDerivative { value: law.value - difference, ..law }
        };
        let bounds =
            if excess >= 0.0 { [start, retention.wettest()] } else { [retention.wetness(0.0).min(start), start] };
        let value = if beyond == 0.0 {
            retention.wettest()
        } else {
            root(miss, start, bounds, f64::EPSILON * difference.abs())
        };
        ValueAndDerivative { value, derivative: miss(value).derivative.max(EDGE).recip() }
    }

    /// The least difference of the pressures at which the soil is saturated.
    #[inline]
    pub fn wettest(&self) -> f64 {
        match self.memory {
            None => self.soil.retention.wettest(),
            Some(Memory { held: Some(_), .. }) => f64::INFINITY,
            Some(_) => self.difference_at(1.0),
        }
    }

    /// The same for any effective saturation.
    pub fn difference_at(&self, effective_saturation: f64) -> f64 {
        let position = self.soil.retention.wetness(effective_saturation);
        self.memory.map_or(position, |memory| {
            self.law(
                memory,
                position,
                ValueAndDerivative::flat(effective_saturation),
                if position > memory.position { 1.0 } else { -1.0 },
            )
            .value
        })
    }

    /// The largest slope of the water content by the difference of the pressures, roughly.
    #[inline]
    pub fn steepest_storage(&self) -> f64 {
        let (position, derivative) = self.soil.steepest;
        let stiffness = |memory: &Memory| {
            let effective = ValueAndDerivative { value: memory.effective_saturation, derivative };
            let ramp = if self.capillarity.ramp > 0.0 { self.capillarity.play / self.capillarity.ramp } else { 0.0 };
            (self.law(memory, position, effective, 0.0).derivative
                - ramp * self.saturation(effective).derivative / memory.step)
                .max(EDGE)
        };
        self.site.pores.capacity * derivative / self.memory.map_or(1.0, stiffness)
    }

    /// The change of the unknowns that keeps the saturation when the exposure has grown from an `earlier` one. The more mobile a phase
    /// is, the less its pressure changes.
    pub fn realignment<const N: usize>(&self, earlier: f64) -> [f64; N] {
        let Some(memory) = self.memory.filter(|memory| memory.exposure != earlier) else { return [0.0; N] };
        let soil = self.soil_at::<N>(memory.position);
        let [before, now] = [earlier, memory.exposure].map(|exposure| {
            self.at_rest(&Memory { exposure, ..*memory }, memory.position, soil.effective_saturation).value
        });
        let [water, other] = [0, 1].map(|phase| soil.relative_permeability[phase].value / self.fluids[phase].viscosity);
        std::array::from_fn(|index| {
            memory.tension.factor.value
                * (now - before)
                * if index == 0 { 1.0 } else { -water / (water + other).max(f64::MIN_POSITIVE) }
        })
    }

    /// By how much the difference of the pressures must rise with the concentration to keep the saturation of these phases.
    pub fn pull_of_solute<const N: usize>(&self, difference: f64) -> f64 {
        let Some(memory) = self.memory else { return 0.0 };
        let position = self.position::<N>(difference).value.min(self.soil.retention.wettest());
        memory.tension.factor.derivative
            * self.at_rest(memory, position, self.soil_at::<N>(position).effective_saturation).value
            - memory.tension.shift.derivative
    }

    /// For the LDD-I scheme of Lunowa, Pop and Koren (2020), in which the position is part of the iterate. The mobilities are
    /// those there, and the saturation makes up for what the law misses, at so many pascals per unit.
    pub fn relaxed_phases<const N: usize>(
        &self,
        unknowns: [f64; N],
        position: f64,
        stiffness: Option<f64>,
    ) -> [Phase<N>; N] {
        let Some(memory) = self.memory else { return self.phases(unknowns) };
        let (difference, effective) = (Dual::unknown(unknowns, 0), self.soil_at::<N>(position).effective_saturation);
        let law = self.law(memory, position, effective, (effective.value - memory.effective_saturation).signum());
        let steepest = || {
            let bound = self
                .law(&Memory { effective_saturation: effective.value, ..*memory }, position, effective, 0.0)
                .derivative;
            bound / self.saturation(effective).derivative.max(EDGE * self.soil.steepest.1)
        };
        let gain =
            (difference - Dual::constant(law.value)) * (self.site.pores.porosity / stiffness.unwrap_or_else(steepest));
        let mut phases = self.phases_of(difference, nonwetting_unknown(unknowns), Dual::constant(position));
        phases.iter_mut().zip([1.0, -1.0]).for_each(|(phase, sign)| phase.content = phase.content + gain * sign);
        phases
    }
}

#[inline]
pub(in crate::physics) fn nonwetting_unknown<const N: usize>(unknowns: [f64; N]) -> Dual<N> {
    if N == 1 { Dual::default() } else { Dual::unknown(unknowns, 1) }
}
