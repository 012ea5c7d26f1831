//! Applies the solution of a linear system to the unknowns of one point.
//!
//! Adding it to the pressure overshoots wildly in dry soil, and next to saturation where van Genuchten's permeability
//! has an infinite slope. So the step follows the point's own nonlinearity instead. With the neighbours held still and
//! the pressure level eliminated, the point's balance depends on its wetness w through the increasing function
//!
//! ```text
//! φ(w) = V θ(w) + f_n (b_w w + c_w m_w(w)) − f_w c_n m_n(w),     f_α = b_α / (b_w + b_n)
//! ```
//!
//! with b and c as in [`FluxCoefficients`]; Richards has `f_n = 1`. The new wetness is the one at which φ has changed by as
//! much as the linear system assumed. That is a step in saturation where storage dominates, in pressure where
//! conduction does, and in permeability where gravity does. It differs from the plain step only at second order.

use crate::material::halfway_in_magnitude;
use crate::physics::{Linearization, Medium, NONWETTING, Phase, WETTING};

/// How one phase at a point is tied to its surroundings during a step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FluxCoefficients {
    /// b: the volume that leaves per pascal of its own pressure, at fixed mobilities.
    pub conductance: f64,
    /// c: the volume that leaves per unit of its own mobility.
    pub outflow: f64,
}

impl std::ops::AddAssign for FluxCoefficients {
    fn add_assign(&mut self, other: Self) {
        self.conductance += other.conductance;
        self.outflow += other.outflow;
    }
}

/// The relative miss in the change of φ that is accepted.
const SLACK: f64 = 0.02;

/// In one iteration with two phases, where mobility has inflections.
const MOST_SATURATION_CHANGE: f64 = 0.2;
/// Below this effective saturation, a pressure says less and less about the water.
const TRACE_OF_WATER: f64 = 1e-6;

impl Medium<'_> {
    /// A change of the wetting pressure, relative to that pressure or, where it is small, to the soil's own scale.
    #[inline]
    pub fn relative_change<const N: usize>(&self, water: &Phase<N>, change: f64) -> f64 {
        let significance = match self.soil.retention.is_soil() {
            true => (water.content.value / (TRACE_OF_WATER * self.site.pores.capacity)).min(1.0),
            false => 1.0,
        };
        significance * change.abs() / (water.pressure.value.abs() + self.soil.retention.pressure_scale())
    }

    /// The unknowns that follow `earlier` and `now` after this multiple of the time between them.
    ///
    /// The wetness goes as far as a straight line in it or in the saturation says, whichever is less. Behind a front
    /// the first overshoots wildly, and in a draining soil the second.
    pub fn extrapolate<const N: usize>(&self, earlier: [f64; N], now: [f64; N], ratio: f64) -> [f64; N] {
        let mut next: [f64; N] = std::array::from_fn(|index| now[index] + ratio * (now[index] - earlier[index]));
        let retention = &self.soil.retention;
        let room = retention.wettest() - now[0];
        if retention.is_soil()
            && earlier[0].min(now[0]).min(next[0]) < retention.wettest()
            && (next[0] - now[0]).abs() > SLACK * room.min(retention.pressure_scale())
        {
            let [before, saturation] =
                [earlier[0], now[0]].map(|wetness| self.soil.at(wetness).effective_saturation.value);
            let change = (ratio * (saturation - before)).clamp(-0.5 * saturation, 0.5 * (1.0 - saturation));
            let by_saturation = if room > 0.0 { retention.wetness(saturation + change) } else { retention.wettest() };
            next[0] = by_saturation.max(now[0].min(next[0])).min(now[0].max(next[0]));
        }
        next
    }

    /// The unknowns after one iteration. `phases` are those from which the linear system was built.
    pub fn advance<const N: usize>(
        &self,
        linearization: &Linearization,
        volume: f64,
        coefficients: &[FluxCoefficients; N],
        phases: &[Phase<N>; N],
        unknowns: [f64; N],
        solution: [f64; N],
    ) -> [f64; N] {
        let (water, air) = (coefficients[WETTING], coefficients.get(NONWETTING));
        let increment = linearization.increment(solution);
        let mut next = linearization.plain_step(unknowns, solution);
        let retention = &self.soil.retention;
        let (start, plain, wettest) = (unknowns[0], next[0], self.wettest());
        let nearly_linear = retention.is_soil()
            && self.memory.is_none_or(|_| self.capillarity.play == 0.0)
            && increment[0].abs() <= SLACK * (wettest - start).min(retention.pressure_scale());
        if nearly_linear || start.min(plain) > wettest || increment[0] == 0.0 || !plain.is_finite() {
            return next;
        }

        let total = air.map_or(0.0, |air| water.conductance + air.conductance);
        let air_share = air.map_or(1.0, |air| if total > 0.0 { air.conductance / total } else { 0.0 });
        let conductance = if retention.has_capillarity() { air_share * water.conductance } else { 0.0 };
        let outflow = match linearization.differentiates_mobility {
            true => [air_share * water.outflow, air.map_or(0.0, |air| (air_share - 1.0) * air.outflow)],
            false => [0.0; 2],
        };
        // The change of φ from the start, with its slope.
        let change = |wetness: f64, there: &[Phase<N>; N]| {
            let mut value = volume * (there[WETTING].content.value - phases[WETTING].content.value);
            let mut derivative = volume * there[WETTING].content.derivatives[0] + conductance;
            for phase in 0..N {
                value += outflow[phase] * (there[phase].mobility.value - phases[phase].mobility.value);
                derivative += outflow[phase] * there[phase].mobility.derivatives[0];
            }
            (value + conductance * (wetness - start), derivative)
        };
        let assumed = change(start, phases).1 * increment[0];

        // A step is only ever shortened, except that a vanishing nonwetting phase may go at once.
        let vanishing = N == 2 && plain > start && linearization.differentiates_mobility;
        let farthest = if retention.is_soil() {
            self.within_reach::<N>(start, phases[WETTING].content.value, if vanishing { wettest } else { plain })
        } else {
            plain
        };
        next[0] = find_root(start, farthest, |wetness| {
            let (value, derivative) = change(
                wetness,
                &self.phases(std::array::from_fn(|index| if index == 0 { wetness } else { unknowns[index] })),
            );
            (value / assumed - 1.0, derivative / assumed)
        });
        if N == 2 && retention.has_capillarity() {
            // The better connected phase keeps the pressure that was solved for.
            next[NONWETTING] += (1.0 - air_share) * (plain - next[0]);
            let most = unknowns[NONWETTING].abs() + retention.pressure_scale();
            next[NONWETTING] = next[NONWETTING].clamp(unknowns[NONWETTING] - most, unknowns[NONWETTING] + most);
        }
        next
    }

    /// The same for a scheme whose unknown is the saturation, which takes this `share` of its step.
    pub fn advance_saturation<const N: usize>(
        &self,
        water: &Phase<N>,
        unknowns: [f64; N],
        solution: [f64; N],
        share: f64,
    ) -> [f64; N] {
        let saturation = (water.content.value + share * water.content.change(solution)) / self.site.pores.capacity;
        let mut next: [f64; N] = std::array::from_fn(|index| unknowns[index] + solution[index]);
        if N == 2 || saturation < 1.0 {
            next[0] = self.difference_at(saturation.clamp(0.01 * water.content.value / self.site.pores.capacity, 1.0));
        }
        next
    }

    /// The wetness nearest to `wanted` that one iteration may reach from `start`, where there is this much water.
    ///
    /// A linear system that sees dry neighbours asks for enormous pressures to drive water into them.
    fn within_reach<const N: usize>(&self, start: f64, content: f64, wanted: f64) -> f64 {
        let retention = &self.soil.retention;
        let (wettest, scale) = (self.wettest(), retention.pressure_scale() + 2.0 * self.capillarity.play);
        let mut lowest = (start.min(wettest) - start.min(wettest).abs() - scale).max(retention.driest());
        let mut highest = if start < wettest { wettest + scale } else { f64::INFINITY };
        if self.memory.is_some() && start < wettest {
            // In a short step it would take any pressure to saturate the soil.
            highest = highest.min(retention.wettest() + 2.0 * (start - retention.wettest()).max(0.0) + scale);
        }
        let saturation = content / self.site.pores.capacity;
        if N == 2 && saturation > MOST_SATURATION_CHANGE {
            lowest = lowest.max(self.difference_at(saturation - MOST_SATURATION_CHANGE));
        }
        // Beyond the dry end of such a curve nothing is stored, and just before it any amount.
        if retention.is_inverse() && saturation > TRACE_OF_WATER {
            lowest = lowest.max(self.difference_at(0.5 * saturation));
        }
        if N == 2 && saturation < 1.0 - MOST_SATURATION_CHANGE {
            highest = highest.min(self.difference_at(saturation + MOST_SATURATION_CHANGE));
        }
        wanted.min(highest).max(lowest)
    }
}

/// Where a function that rises from −1 at `start` is near zero, or `end` if it has not passed zero there.
fn find_root(start: f64, end: f64, value_and_slope: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut short, mut beyond, mut point) = (start, end, end);
    for attempt in 0..100 {
        let (value, derivative) = value_and_slope(point);
        if value.abs() <= SLACK || value.is_nan() {
            return point;
        }
        *(if value < 0.0 { &mut short } else { &mut beyond }) = point;
        let newton = point - value / derivative;
        let inside = (newton > short) == (newton < beyond) && newton != short && newton != beyond && !newton.is_nan();
        point = if inside && attempt % 3 != 2 { newton } else { halfway_in_magnitude(short, beyond) };
        if point == short || point == beyond {
            break;
        }
    }
    beyond
}
