//! The norms of the last increment of the nonlinear iteration, and the indicators of Stokke (2023) that predict the next.
//!
//! Each indicator weighs a linearisation error: the change of storage, or of the flux, that the last linear system did not
//! foresee. Gradients are differences along connections, which is exact for linear elements.

use super::connection::{Connection, FluxContext};
use super::points::Points;
use crate::physics::linearization::Indicators;
use crate::physics::{Phase, WETTING};

/// A moisture capacity θ′ below this fraction of the soil's largest counts as zero, and is not divided by.
const NEGLIGIBLE_CAPACITY: f64 = 1e-9;

/// How much of an [`Increment`] to compute. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub(crate) enum Detail {
    /// The L² norms and the largest changes.
    Squares,
    /// The energy norm.
    Energy,
    /// All [`Indicators`].
    Indicators,
}

/// Squared norms, in SI, of the increment d of the pressures and of the iterate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Increment {
    /// `∫ d²` of each phase.
    pub squares: [f64; 2],
    /// `∫ ΔS²`.
    pub saturation_square: f64,
    /// The volume that the integrals are over.
    pub volume: f64,
    /// `∫ (p − ρ g·x)²`, summed over the phases.
    pub potential_size: f64,
    /// `∫ S²`.
    pub saturation_size: f64,
    /// The largest change of a pressure and of a water content. These two are not squared.
    pub largest_pressure_change: f64,
    pub largest_content_change: f64,
    pub indicators: Indicators,
}

/// Sums an [`Increment`] over the points and connections of a subdomain.
pub(in crate::discretization) struct IncrementSum<'a, const N: usize> {
    points: &'a Points<N>,
    increment: Increment,
    /// The increment at each point, as a solution of the last linear system.
    corrections: Vec<[f64; N]>,
    /// By point. Empty unless the indicators are wanted.
    indicator_data: Vec<IndicatorData<N>>,
}

struct IndicatorData<const N: usize> {
    /// The phases with their true derivatives, whatever the linearisation.
    phases: [Phase<N>; N],
    /// `τ ∫ |K′ ∇Φ|² / K` around the point, with the conductivity K and the potential Φ.
    advection: f64,
}

impl<'a, const N: usize> IncrementSum<'a, N> {
    /// The increment of the points. If the `detail` needs the connections, `add_connections` is called to add them.
    pub fn compute(points: &'a Points<N>, detail: Detail, add_connections: impl FnOnce(&mut Self)) -> Increment {
        let corrections = points.unknowns.iter().zip(&points.previous).map(|(unknowns, previous)| {
            let change = std::array::from_fn(|index| unknowns[index] - previous.unknowns[index]);
            points.previous_linearization.solution(change)
        });
        let mut sum = Self {
            points,
            increment: Increment::default(),
            corrections: corrections.collect(),
            indicator_data: Vec::new(),
        };
        for (point, (&volume, previous)) in points.volumes.iter().zip(&points.previous).enumerate() {
            sum.add_point(point, volume, &previous.phases);
            if detail == Detail::Indicators {
                sum.add_storage_errors(point, volume, &previous.phases);
            }
        }
        if detail > Detail::Squares {
            add_connections(&mut sum);
        }
        sum.finish()
    }

    #[inline]
    fn add_point(&mut self, point: usize, volume: f64, previous_phases: &[Phase<N>; N]) {
        let points = self.points;
        let increment = &mut self.increment;
        let correction = self.corrections[point];
        let site = &points.sites[point];
        let phases = &points.phases[point];
        for (phase, previous) in previous_phases.iter().enumerate() {
            let change = previous.pressure.change(correction);
            increment.squares[phase] += volume * change * change;
            increment.largest_pressure_change = increment.largest_pressure_change.max(change.abs());
            increment.indicators.energy += volume * previous.content.change(correction) * change;

            let specific_weight = points.problem.gravity * points.problem.fluids[phase].density;
            let potential = phases[phase].pressure.value - specific_weight.dot(site.point);
            increment.potential_size += volume * potential * potential;
        }
        let content = phases[WETTING].content.value;
        let content_change = content - previous_phases[WETTING].content.value;
        let saturation = points.medium(point).full_content(WETTING, content) / site.pores.porosity;
        increment.saturation_square += volume * (content_change / site.pores.porosity).powi(2);
        increment.saturation_size += volume * saturation.powi(2);
        increment.largest_content_change = increment.largest_content_change.max(content_change.abs());
        increment.volume += volume;
    }

    /// Adds the linearisation error of the storage. It must be called for each point in turn.
    fn add_storage_errors(&mut self, point: usize, volume: f64, previous_phases: &[Phase<N>; N]) {
        let points = self.points;
        let phases = points.medium(point).phases(points.unknowns[point]);
        self.indicator_data.push(IndicatorData { phases, advection: 0.0 });

        let previous = previous_phases[WETTING].content;
        let foreseen = previous.value + previous.change(self.corrections[point]);
        let squared_error = volume * (foreseen - points.phases[point][WETTING].content.value).powi(2);
        if let Some(capacity) = self.moisture_capacity(point) {
            self.increment.indicators.storage_error_for_newton += squared_error / capacity;
        }
        self.increment.indicators.storage_error_for_l += squared_error / previous.derivatives[0];
    }

    /// The true θ′ at a point, unless it is negligible.
    fn moisture_capacity(&self, point: usize) -> Option<f64> {
        let capacity = self.indicator_data[point].phases[WETTING].content.derivatives[0];
        (capacity > NEGLIGIBLE_CAPACITY * self.points.medium(point).max_moisture_capacity()).then_some(capacity)
    }

    /// The increment of the pressure of a phase at a point.
    pub fn pressure_change(&self, point: usize, phase: usize) -> f64 {
        self.points.previous[point].phases[phase].pressure.change(self.corrections[point])
    }

    /// Adds a connection between two points.
    pub fn add_connection(&mut self, step: &FluxContext, connection: Connection, phase: usize, points: [usize; 2]) {
        let ends = points.map(|point| self.points.phases[point][phase].end());
        let (potential_drop, weights) = step.potential_drop(connection, phase, &ends);
        let change = self.pressure_change(points[0], phase) - self.pressure_change(points[1], phase);
        for (point, weight) in points.into_iter().zip(weights) {
            self.add_conductance(
                point,
                phase,
                step.length * connection.transmissibility * weight,
                potential_drop,
                change,
            );
        }
    }

    /// Adds the part of a connection whose conductance is `weight` times the mobility at a point. The last update has changed
    /// its potential drop by `change`, to `potential_drop`.
    pub fn add_conductance(&mut self, point: usize, phase: usize, weight: f64, potential_drop: f64, change: f64) {
        let previous_mobility = self.points.previous[point].phases[phase].mobility;
        let mobility = self.points.phases[point][phase].mobility.value;
        self.add_constant_conductance(weight * previous_mobility.value, change);
        if !self.indicator_data.is_empty() && mobility > 0.0 {
            let foreseen = previous_mobility.change(self.corrections[point]) * (potential_drop - change);
            let error = (mobility - previous_mobility.value) * potential_drop - foreseen;
            self.increment.indicators.flux_error += weight * error * error / mobility;

            let IndicatorData { phases, advection } = &mut self.indicator_data[point];
            *advection += weight * (phases[phase].mobility.derivatives[0] * potential_drop).powi(2) / mobility;
        }
    }

    /// Adds a conductance that does not depend on the unknowns, across which the potential drop has changed by `change`.
    pub fn add_constant_conductance(&mut self, conductance: f64, change: f64) {
        self.increment.indicators.energy += conductance * change * change;
    }

    fn finish(mut self) -> Increment {
        for (point, data) in self.indicator_data.iter().enumerate() {
            let volume = self.points.volumes[point];
            if let Some(capacity) = self.moisture_capacity(point)
                && volume > 0.0
            {
                let largest = &mut self.increment.indicators.advection;
                *largest = largest.max(data.advection / (capacity * volume));
            }
        }
        self.increment
    }
}
