//! Limits the change of the unknowns at one point, in a nonlinear iteration and in the predictor of a time step.
//!
//! Adding the solution of the linear system to the pressure overshoots wildly in dry soil, and next to saturation,
//! where van Genuchten's permeability has an infinite derivative. So the update follows the point's own nonlinearity
//! instead. With the neighbours held fixed and the nonwetting pressure eliminated, the point's balance depends on its
//! wetness w through the increasing function
//!
//! ```text
//! φ(w) = V θ(w) + f_n (b_w w + c_w m_w(w)) − f_w c_n m_n(w),     f_α = b_α / (b_w + b_n)
//! ```
//!
//! Here V is the volume, θ the water content, m a mobility, and b and c are the [`FluxCoefficients`]. Richards'
//! equation has `f_n = 1`. The new wetness is the one at which φ has changed by as much as the linear system predicted.
//! The update is thus a step in saturation where storage dominates, in pressure where conduction does, and in
//! permeability where gravity does. It differs from the plain update only at second order.

use std::array;

use crate::material::{ValueAndDerivative, bisect_bits};
use crate::physics::{Linearization, Medium, NONWETTING, Phase, WETTING};

/// The relative error in the change of φ that is accepted. A change of wetness that is this small against the scale of
/// the soil is not limited at all.
const TOLERANCE: f64 = 0.02;
/// The largest change of the effective saturation in one iteration with two phases, whose mobilities have inflection
/// points.
const MAX_SATURATION_CHANGE: f64 = 0.2;
/// Below this effective saturation, the pressure says less and less about the amount of water.
const TRACE_OF_WATER: f64 = 1e-6;

/// The derivatives of the volume of one phase that leaves a point during a time step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FluxCoefficients {
    /// b: the derivative with respect to the phase's pressure at the point, at fixed mobilities [m³/Pa].
    pub conductance: f64,
    /// c: the derivative with respect to the phase's mobility at the point [m³ Pa s].
    pub outflow: f64,
}

impl std::ops::AddAssign for FluxCoefficients {
    fn add_assign(&mut self, other: Self) {
        self.conductance += other.conductance;
        self.outflow += other.outflow;
    }
}

/// The function φ of one point, counted from the current iterate.
struct LocalBalance<'a, const N: usize> {
    /// The wetness of the current iterate.
    start: f64,
    /// The phases at the current iterate.
    start_phases: &'a [Phase<N>; N],
    volume: f64,
    /// f_n.
    air_fraction: f64,
    /// `f_n b_w`, or zero in a soil without capillarity.
    conductance: f64,
    /// The factor of each phase's mobility, `f_n c_w` and `−f_w c_n`, or zero if the linearisation takes no account of
    /// the mobilities.
    mobility_factors: [f64; 2],
}

impl<'a, const N: usize> LocalBalance<'a, N> {
    #[inline(always)]
    fn new(
        medium: &Medium,
        linearization: &Linearization,
        volume: f64,
        coefficients: &[FluxCoefficients; N],
        start_phases: &'a [Phase<N>; N],
        start: f64,
    ) -> Self {
        let water = coefficients[WETTING];
        let air = coefficients.get(NONWETTING);
        let air_fraction = air.map_or(1.0, |air| {
            let total = water.conductance + air.conductance;
            if total > 0.0 { air.conductance / total } else { 0.0 }
        });
        let conductance = if medium.soil.retention.has_capillarity() { air_fraction * water.conductance } else { 0.0 };
        let mobility_factors = if linearization.follows_mobility() {
            [air_fraction * water.outflow, air.map_or(0.0, |air| (air_fraction - 1.0) * air.outflow)]
        } else {
            [0.0; 2]
        };
        Self { start, start_phases, volume, air_fraction, conductance, mobility_factors }
    }

    /// `φ(w) − φ(start)` and `φ′(w)`, given the `phases` at the wetness w.
    #[inline(always)]
    fn change(&self, wetness: f64, phases: &[Phase<N>; N]) -> ValueAndDerivative {
        let content = phases[WETTING].content;
        let mut value = self.volume * (content.value - self.start_phases[WETTING].content.value);
        let mut derivative = self.volume * content.derivatives[0] + self.conductance;
        for (index, phase) in phases.iter().enumerate() {
            let factor = self.mobility_factors[index];
            value += factor * (phase.mobility.value - self.start_phases[index].mobility.value);
            derivative += factor * phase.mobility.derivatives[0];
        }
        ValueAndDerivative { value: value + self.conductance * (wetness - self.start), derivative }
    }
}

impl Medium<'_> {
    /// A `change` of the wetting pressure, relative to that pressure plus the soil's pressure scale. It counts for less
    /// where there is only a trace of water.
    #[inline]
    pub fn relative_change<const N: usize>(&self, water: &Phase<N>, change: f64) -> f64 {
        let weight = if self.soil.retention.is_soil() {
            (water.content.value / (TRACE_OF_WATER * self.site.pores.mobile_content)).min(1.0)
        } else {
            1.0
        };
        weight * change.abs() / (water.pressure.value.abs() + self.soil.retention.pressure_scale())
    }

    /// Extrapolates the unknowns beyond `current`, over `ratio` times the interval from `earlier` to `current`.
    ///
    /// The wetness is extrapolated linearly in itself or in the saturation, whichever moves it less. Behind a front the
    /// first overshoots wildly, and in a draining soil the second.
    pub fn extrapolate<const N: usize>(&self, earlier: [f64; N], current: [f64; N], ratio: f64) -> [f64; N] {
        let mut next: [f64; N] = array::from_fn(|index| current[index] + ratio * (current[index] - earlier[index]));
        let retention = &self.soil.retention;
        let suction = retention.saturation_wetness() - current[0];
        let needs_limit = retention.is_soil()
            && earlier[0].min(current[0]).min(next[0]) < retention.saturation_wetness()
            && (next[0] - current[0]).abs() > TOLERANCE * suction.min(retention.pressure_scale());
        if needs_limit {
            let [earlier_saturation, saturation] =
                [earlier[0], current[0]].map(|wetness| self.soil.at(wetness).effective_saturation.value);
            // The saturation goes at most half of the way to either of its bounds.
            let change = (ratio * (saturation - earlier_saturation)).clamp(-0.5 * saturation, 0.5 * (1.0 - saturation));
            let by_saturation =
                if suction > 0.0 { retention.wetness(saturation + change) } else { retention.saturation_wetness() };
            let lowest = current[0].min(next[0]);
            let highest = current[0].max(next[0]);
            next[0] = by_saturation.max(lowest).min(highest);
        }
        next
    }

    /// The unknowns after the limited update by the `solution` of a linear system, which was built from these `phases`.
    pub fn limited_update<const N: usize>(
        &self,
        linearization: &Linearization,
        volume: f64,
        coefficients: &[FluxCoefficients; N],
        phases: &[Phase<N>; N],
        unknowns: [f64; N],
        solution: [f64; N],
    ) -> [f64; N] {
        let retention = &self.soil.retention;
        let increment = linearization.increment(solution)[0];
        let mut next = linearization.plain_step(unknowns, solution);
        let start = unknowns[0];
        let unlimited = next[0];
        let wettest = self.saturation_wetness();
        let is_nearly_linear = retention.is_soil()
            && (self.memory.is_none() || self.capillarity.hysteresis_half_width == 0.0)
            && increment.abs() <= TOLERANCE * (wettest - start).min(retention.pressure_scale());
        if is_nearly_linear || start.min(unlimited) > wettest || increment == 0.0 || !unlimited.is_finite() {
            return next;
        }

        let balance = LocalBalance::new(self, linearization, volume, coefficients, phases, start);
        let courant_storage = self.courant_storage(linearization, start, phases, coefficients);
        let predicted_change = (balance.change(start, phases).derivative + courant_storage) * increment;
        // An update is only ever shortened, except that a vanishing nonwetting phase may go at once.
        let air_may_vanish = N == 2 && unlimited > start && linearization.follows_mobility();
        let farthest = if retention.is_soil() {
            let wanted = if air_may_vanish { wettest } else { unlimited };
            self.clamp_to_trust_region::<N>(start, phases[WETTING].content.value, wanted)
        } else {
            unlimited
        };
        next[0] = safeguarded_newton(start, farthest, |wetness| {
            let trial = self.phases(array::from_fn(|index| if index == 0 { wetness } else { unknowns[index] }));
            let change = balance.change(wetness, &trial);
            ValueAndDerivative {
                value: change.value / predicted_change - 1.0,
                derivative: change.derivative / predicted_change,
            }
        });
        if N == 2 && retention.has_capillarity() {
            // The phase with the larger conductance keeps the pressure that was solved for.
            next[NONWETTING] += (1.0 - balance.air_fraction) * (unlimited - next[0]);
            let air_pressure = unknowns[NONWETTING];
            let max_change = air_pressure.abs() + retention.pressure_scale();
            next[NONWETTING] = next[NONWETTING].clamp(air_pressure - max_change, air_pressure + max_change);
        }
        next
    }

    /// The wetness nearest to `wanted` that one iteration may reach from `start`, where the water has this `content`.
    ///
    /// The bounds are needed because a linear system that sees dry neighbours asks for enormous pressures to drive
    /// water into them.
    fn clamp_to_trust_region<const N: usize>(&self, start: f64, content: f64, wanted: f64) -> f64 {
        let retention = &self.soil.retention;
        let wettest = self.saturation_wetness();
        let scale = retention.pressure_scale() + 2.0 * self.capillarity.hysteresis_half_width;
        // The capillary pressure may roughly double, and an unsaturated soil may just pass saturation.
        let unsaturated_start = start.min(wettest);
        let mut lowest = (unsaturated_start - unsaturated_start.abs() - scale).max(retention.dry_end_wetness());
        let mut highest = if start < wettest { wettest + scale } else { f64::INFINITY };
        if self.memory.is_some() && start < wettest {
            // With dynamic capillarity, the pressure that saturates the soil grows without bound as the step gets
            // shorter.
            highest = highest
                .min(retention.saturation_wetness() + 2.0 * (start - retention.saturation_wetness()).max(0.0) + scale);
        }
        let saturation = content / self.site.pores.mobile_content;
        if N == 2 && saturation > MAX_SATURATION_CHANGE {
            lowest = lowest.max(self.difference_at(saturation - MAX_SATURATION_CHANGE));
        }
        // A curve given as p_c(Se) stores nothing beyond its dry end, and any amount just before it.
        if retention.is_inverse() && saturation > TRACE_OF_WATER {
            lowest = lowest.max(self.difference_at(0.5 * saturation));
        }
        if N == 2 && saturation < 1.0 - MAX_SATURATION_CHANGE {
            highest = highest.min(self.difference_at(saturation + MAX_SATURATION_CHANGE));
        }
        wanted.min(highest).max(lowest)
    }
}

/// A root, to within [`TOLERANCE`], of a function that rises from −1 at `start` towards `end`. Returns `end` if the
/// function is still negative there.
///
/// Newton's method gives way to bisection in every third iteration, and whenever it would leave the bracket.
fn safeguarded_newton(start: f64, end: f64, function: impl Fn(f64) -> ValueAndDerivative) -> f64 {
    const MAX_ITERATIONS: i32 = 100;
    // The ends of the bracket: one short of the root, and one beyond it.
    let mut short = start;
    let mut beyond = end;
    let mut point = end;
    for iteration in 0..MAX_ITERATIONS {
        let ValueAndDerivative { value, derivative } = function(point);
        if value.abs() <= TOLERANCE || value.is_nan() {
            return point;
        }
        if value < 0.0 {
            short = point;
        } else {
            beyond = point;
        }
        let newton = point - value / derivative;
        let is_inside =
            (newton > short) == (newton < beyond) && newton != short && newton != beyond && !newton.is_nan();
        point = if is_inside && iteration % 3 != 2 { newton } else { bisect_bits(short, beyond) };
        if point == short || point == beyond {
            break;
        }
    }
    beyond
}
