//! The size of the last increment, and the indicators of Stokke (2023) that predict the next.
//!
//! Each indicator weighs what the last linear system missed: the change of storage that it did not foresee, and that
//! of the flux. Gradients are differences along connections, which is exact for linear elements.

use super::connection::{Connection, FluxContext};
use super::points::Points;
use crate::physics::linearization::Indicators;
use crate::physics::{Phase, WETTING};

/// A storage slope below this fraction of the steepest counts as none, and is not divided by.
const DEGENERATE: f64 = 1e-9;

/// How much of an [`Increment`] to work out. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub(crate) enum Detail {
    Squares,
    Energy,
    Indicators,
}

/// Squares of norms, in SI. With the increment d, the storage coefficient c and the conductivity K:
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Increment {
    /// `∫ d²` of each phase.
    pub squares: [f64; 2],
    /// `∫ ΔS²`, and the volume that it is over.
    pub saturation_square: f64,
    pub volume: f64,
    /// The size of the iterate: `∫ (p − ρ g·x)²` of both phases together, and `∫ S²`.
    pub potential_size: f64,
    pub saturation_size: f64,
    /// The largest change of a pressure and of a water content. These are not squared.
    pub largest_pressure_change: f64,
    pub largest_content_change: f64,
    pub indicators: Indicators,
}

/// An [`Increment`] in the making.
pub(in crate::discretization) struct IncrementSum<'a, const N: usize> {
    points: &'a Points<N>,
    increment: Increment,
    /// The increment at each point, as a solution of the last linear system.
    moved: Vec<[f64; N]>,
    /// For the indicators, at each point: the phases with their true derivatives, and `τ ∫ |K′ ∇Φ|² / K`.
    exact: Vec<([Phase<N>; N], f64)>,
}

impl<'a, const N: usize> IncrementSum<'a, N> {
    /// The increment of the points, and of the connections that `add_connections` adds if they are needed.
    pub fn take(points: &'a Points<N>, detail: Detail, add_connections: impl FnOnce(&mut Self)) -> Increment {
        let moved = points.unknowns.iter().zip(&points.before).map(|(now, (before, _))| {
            points.linearization_before.solution(std::array::from_fn(|index| now[index] - before[index]))
        });
        let mut tally = Self { points, increment: Increment::default(), moved: moved.collect(), exact: Vec::new() };
        for (point, (&volume, (_, before))) in points.volumes.iter().zip(&points.before).enumerate() {
            let moved = tally.moved[point];
            for (index, phase) in before.iter().enumerate() {
                let change = phase.pressure.change(moved);
                tally.increment.squares[index] += volume * change * change;
                let weight = points.problem.gravity * points.problem.fluids[index].density;
                let potential = points.phases[point][index].pressure.value - weight.dot(points.sites[point].point);
                tally.increment.potential_size += volume * potential * potential;
                tally.increment.largest_pressure_change = tally.increment.largest_pressure_change.max(change.abs());
                tally.increment.indicators.energy += volume * phase.content.change(moved) * change;
            }
            let (water, porosity) = (points.phases[point][WETTING].content.value, points.sites[point].pores.porosity);
            let gained = water - before[WETTING].content.value;
            tally.increment.saturation_square += volume * (gained / porosity).powi(2);
            tally.increment.volume += volume;
            tally.increment.saturation_size +=
                volume * (points.medium(point).full_content(WETTING, water) / porosity).powi(2);
            tally.increment.largest_content_change = tally.increment.largest_content_change.max(gained.abs());
            if detail == Detail::Indicators {
                tally.exact.push((points.medium(point).phases(points.unknowns[point]), 0.0));
                let (then, now) = (before[WETTING].content, points.phases[point][WETTING].content);
                let miss = volume * (then.value + then.change(moved) - now.value).powi(2);
                tally.increment.indicators.storage_error_for_newton +=
                    tally.capacity(point).map_or(0.0, |derivative| miss / derivative);
                tally.increment.indicators.storage_error_for_l += miss / then.derivatives[0];
            }
        }
        if detail > Detail::Squares {
            add_connections(&mut tally);
        }
        tally.finish()
    }

    fn capacity(&self, point: usize) -> Option<f64> {
        let least = DEGENERATE * self.points.medium(point).steepest_storage();
        Some(self.exact[point].0[WETTING].content.derivatives[0]).filter(|&derivative| derivative > least)
    }

    pub fn pressure_change(&self, point: usize, phase: usize) -> f64 {
        self.points.before[point].1[phase].pressure.change(self.moved[point])
    }

    /// Adds a connection between two points.
    pub fn connect(&mut self, step: &FluxContext, connection: Connection, phase: usize, points: [usize; 2]) {
        let (drive, weights) =
            step.drive(connection, phase, &points.map(|point| self.points.phases[point][phase].end()));
        let change = self.pressure_change(points[0], phase) - self.pressure_change(points[1], phase);
        for (point, weight) in points.into_iter().zip(weights) {
            self.conduct(point, phase, step.length * connection.transmissibility * weight, drive, change);
        }
    }

    /// Adds the part of a connection whose conductance is `weight` times the mobility at a point. Its drive is now
    /// `drive`, having changed by `change`.
    pub fn conduct(&mut self, point: usize, phase: usize, weight: f64, drive: f64, change: f64) {
        let (before, now) =
            (self.points.before[point].1[phase].mobility, self.points.phases[point][phase].mobility.value);
        self.conduct_fixed(weight * before.value, change);
        if !self.exact.is_empty() && now > 0.0 {
            let miss = (now - before.value) * drive - before.change(self.moved[point]) * (drive - change);
            self.increment.indicators.flux_error += weight * miss * miss / now;
            let (phases, advection) = &mut self.exact[point];
            *advection += weight * (phases[phase].mobility.derivatives[0] * drive).powi(2) / now;
        }
    }

    /// Adds a conductance that does not depend on the unknowns.
    pub fn conduct_fixed(&mut self, conductance: f64, change: f64) {
        self.increment.indicators.energy += conductance * change * change;
    }

    fn finish(mut self) -> Increment {
        for (point, (_, advection)) in self.exact.iter().enumerate() {
            if let Some(derivative) = self.capacity(point).filter(|_| self.points.volumes[point] > 0.0) {
                self.increment.indicators.advection =
                    self.increment.indicators.advection.max(advection / (derivative * self.points.volumes[point]));
            }
        }
        self.increment
    }
}
