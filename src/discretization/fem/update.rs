//! The update of the unknowns at the nodes by a correction, and their interpolation to the points of the elements.

use super::FiniteElements;
use super::dirichlet::Preserve;
use super::elements::regularizing_volumes;
use crate::discretization::Mass;
use crate::physics::{FluxCoefficients, NONWETTING, WETTING};

/// To the limiter, a phase with a Dirichlet value is perfectly connected: it has this multiple of the node's total conductance.
const DIRICHLET_CONDUCTANCE: f64 = 1e12;

impl<const N: usize> FiniteElements<N> {
    /// The unknowns of a node after an iteration that has found this `correction`.
    pub(super) fn updated_unknowns(&self, node: usize, correction: [f64; N]) -> [f64; N] {
        let start = self.points.unknowns[node];
        let unlimited = self.scheme.linearization.plain_step(start, correction);
        let prescribed = self.enforced_pressures(node);

        let least_wetness = start[0].min(unlimited[0]);
        let stays_saturated = || least_wetness >= self.points.medium(node).saturation_wetness();
        let needs_limiter = prescribed.contains(&None) && (self.stops_at_saturation(node) || !stays_saturated());
        let next =
            if needs_limiter { self.limited_unknowns(node, correction, prescribed, least_wetness) } else { unlimited };
        self.with_pressures(node, prescribed, next, Preserve::Wetness)
    }

    /// The unknowns of a node after as much of a `correction` as the limiter allows. `least_wetness` is the drier end of the
    /// unlimited update.
    #[inline]
    fn limited_unknowns(
        &self,
        index: usize,
        correction: [f64; N],
        prescribed: [Option<f64>; N],
        least_wetness: f64,
    ) -> [f64; N] {
        let scheme = &self.scheme;
        let node = &self.nodes.list[index];
        let volume = if node.has_storage {
            node.volume
        } else {
            let capacity = self.points.phases[index][WETTING].content.derivatives[0];
            regularizing_volumes(node.volume, capacity, &self.balances.coefficients[index])[WETTING]
        };
        let coefficients = self.limiter_coefficients(index, prescribed);
        let mut next = self.points.updated_unknowns(scheme, index, volume, &coefficients, correction);
        if !(scheme.safeguards && scheme.linearization.differentiates_mobility) {
            return next;
        }

        // Between materials, the one that allows the shortest step decides.
        let start = self.points.unknowns[index];
        for site in node.other_soils.iter().filter(|site| !self.problem.is_history_dependent(site.material as usize)) {
            let medium = self.problem.medium(site);
            if least_wetness < medium.soil.retention.saturation_wetness() {
                let phases = medium.phases(start);
                let limited =
                    medium.limited_update(&scheme.linearization, volume, &coefficients, &phases, start, correction);
                if (limited[0] - start[0]).abs() < (next[0] - start[0]).abs() {
                    next = limited;
                }
            }
        }
        next
    }

    /// How each phase of a node is connected to its surroundings, given the pressures that are `prescribed` there.
    #[inline]
    fn limiter_coefficients(&self, node: usize, prescribed: [Option<f64>; N]) -> [FluxCoefficients; N] {
        let mut coefficients = self.balances.coefficients[node];
        let total: f64 = coefficients.iter().map(|phase| phase.conductance).sum();
        let conductance = DIRICHLET_CONDUCTANCE * total + f64::MIN_POSITIVE;
        for (coefficients, pressure) in coefficients.iter_mut().zip(prescribed) {
            if pressure.is_some() {
                *coefficients = FluxCoefficients { conductance, outflow: 0.0 };
            }
        }
        coefficients
    }

    /// Whether the wetness of a node stops at saturation. It cannot where the nonwetting pressure is prescribed, or where the mean
    /// mobility of an element draws that phase from a node that has none. There the wetness rises further, as under Richards.
    fn stops_at_saturation(&self, node: usize) -> bool {
        N == 1
            || (self.elements.mass() == Mass::Lumped && self.nodes.list[node].dirichlet_indices[NONWETTING].is_none())
    }

    /// Projects the unknowns in the state onto the retention curve, and interpolates them to all points.
    pub(super) fn interpolate_state(&mut self) {
        for node in 0..self.nodes.list.len() {
            let medium = self.points.medium(node);
            let unknowns = self.state.as_chunks::<N>().0[node];
            let admissible = if self.stops_at_saturation(node) {
                medium.admissible(unknowns)
            } else {
                unknowns.map(|unknown| medium.admissible([unknown])[0])
            };
            self.state.as_chunks_mut().0[node] = admissible;
            self.points.unknowns[node] = admissible;
        }
        self.elements.interpolate(&mut self.points.unknowns);
    }

    /// Interpolates to all points a state or a solution, each of which begins with its values at the nodes.
    pub(super) fn values_at_points(&self, vector: &[f64]) -> Vec<[f64; N]> {
        let mut values = vector.as_chunks().0[..self.nodes.list.len()].to_vec();
        values.resize(self.points.sites.len(), [0.0; N]);
        self.elements.interpolate(&mut values);
        values
    }
}
