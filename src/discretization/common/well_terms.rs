//! Distributes the perforations of wells over the nodes of a subdomain, and assembles their fluxes. The law is
//! [`Well::perforation_fluxes`](crate::physics::Well::perforation_fluxes).
//!
//! Under a given rate, the pressure of a well depends on the soil at all its perforations. That pressure is eliminated, which
//! adds a [`LowRankTerm`] to the Jacobian.

use std::ops::Range;

use super::balances::LocalBalances;
use super::perforation::Perforation;
use super::points::{Points, at_nodes};
use crate::physics::{
    Dual, Flows, FluxCoefficients, Linearization, PerforationState, PointFlux, Problem, Site, WETTING, WellOperation,
    pad_to_two_phases,
};
use crate::solver::LowRankTerm;

pub(in crate::discretization) struct WellTerms {
    /// By ascending node.
    terms: Vec<WellTerm>,
    /// How each well of the problem runs.
    operations: Vec<WellOperation>,
    /// The length of the step [s].
    pub step: f64,
}

/// One node's share of one perforation.
struct WellTerm {
    node: usize,
    well: usize,
    /// The well index [m³].
    index: f64,
    /// `g·(x − x_well)`, from the point at which the pressure of the well counts [m²/s²].
    geopotential_drop: f64,
}

impl WellTerms {
    /// Shares each perforation equally among the nodes of its cell.
    pub fn new(
        problem: &Problem,
        perforations: Vec<Perforation>,
        sites: &[Site],
        nodes_of_cell: impl Fn(usize) -> Vec<usize>,
    ) -> Self {
        let mut terms = Vec::new();
        for Perforation { cell, well, index } in perforations {
            let nodes = nodes_of_cell(cell);
            let index = index / nodes.len() as f64;
            let reference_point = problem.wells[well].trajectory[0];
            for node in nodes {
                let geopotential_drop = problem.gravity.dot(sites[node].point - reference_point);
                terms.push(WellTerm { node, well, index, geopotential_drop });
            }
        }
        terms.sort_by_key(|term| term.node);
        Self { terms, operations: vec![WellOperation::default(); problem.wells.len()], step: 0.0 }
    }

    /// The node of each term.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().map(|term| term.node)
    }

    /// For each term, the number of its well and the soil at the unknowns in a `state`.
    pub fn perforation_states<const N: usize>(
        &self,
        points: &Points<N>,
        state: &[f64],
    ) -> Vec<(usize, PerforationState)> {
        let unknowns = state.as_chunks::<N>().0;
        let state_of = |term: &WellTerm| {
            let well = &points.problem.wells[term.well];
            let medium = points.medium(term.node);
            let phases = medium.phases(medium.admissible(unknowns[term.node]));
            (term.well, well.perforation_state(&medium, &phases, term.index, term.geopotential_drop))
        };
        self.terms.iter().map(state_of).collect()
    }

    pub fn operate(&mut self, operations: &[WellOperation]) {
        self.operations.copy_from_slice(operations);
    }

    fn fluxes<const N: usize>(&self, term: &WellTerm, points: &Points<N>) -> [PointFlux<N>; N] {
        points.problem.wells[term.well].perforation_fluxes(
            &self.operations[term.well],
            &points.medium(term.node),
            &points.phases[term.node],
            self.step * term.index,
            term.geopotential_drop,
        )
    }

    /// Adds the terms at some nodes to the balances.
    pub fn assemble<const N: usize>(
        &self,
        nodes: Range<usize>,
        points: &Points<N>,
        linearization: &Linearization,
        balances: &mut LocalBalances<N>,
    ) {
        for number in at_nodes(&self.terms, nodes, |term| term.node) {
            let low_rank_term = self.assemble_term(&self.terms[number], points, linearization, balances);
            balances.system.low_rank_terms.resize(self.terms.len(), LowRankTerm::default());
            balances.system.low_rank_terms[number] = low_rank_term;
        }
    }

    /// Adds one term to the balances of its node, and returns how the node and the pressure of the well depend on each other.
    fn assemble_term<const N: usize>(
        &self,
        term: &WellTerm,
        points: &Points<N>,
        linearization: &Linearization,
        balances: &mut LocalBalances<N>,
    ) -> LowRankTerm {
        let node = term.node;
        let WellOperation { counts, rate_derivative, .. } = self.operations[term.well];
        let is_rate_controlled = rate_derivative > 0.0;
        let fluxes = self.fluxes(term, points);

        // To keep a given rate, the pressure of the well rises by so much per further volume that leaves the soil here.
        let pressure_per_volume = if is_rate_controlled { (self.step * rate_derivative).recip() } else { 0.0 };
        let mut well_pressure = Dual::default();
        for phase in (0..N).filter(|&phase| counts[phase]) {
            well_pressure = well_pressure + fluxes[phase].volume * pressure_per_volume;
        }
        // The node's own effect on the pressure of the well would spoil a symmetric matrix.
        let in_matrix = if linearization.two_pressures { Dual::default() } else { well_pressure };

        for (phase, PointFlux { volume, coefficients }) in fluxes.into_iter().enumerate() {
            let FluxCoefficients { conductance, outflow } = coefficients;
            balances.add(node, phase, volume.value, (volume - in_matrix * conductance).derivatives);

            // The share of a change of the flux that is left once the pressure of the well has followed.
            let net_share = if counts[phase] { 1.0 - (conductance * pressure_per_volume).min(1.0) } else { 1.0 };
            balances.coefficients[node][phase] +=
                FluxCoefficients { conductance: net_share * conductance, outflow: net_share * outflow };

            let norms = &mut balances.system.norms;
            norms.level_stiffness += if is_rate_controlled && counts[phase] { 0.0 } else { conductance };
            norms.rounding[phase] += conductance * points.pressure_rounding(node);
        }
        LowRankTerm {
            shared_unknown: term.well,
            node,
            column: pad_to_two_phases(
                fluxes.map(|flux| if is_rate_controlled { flux.coefficients.conductance } else { 0.0 }),
            ),
            weights: pad_to_two_phases(well_pressure.derivatives),
            in_matrix: pad_to_two_phases(in_matrix.derivatives),
        }
    }

    /// For each term: its node, its well and the volume of water that enters the soil there.
    pub fn inflows<const N: usize>(&self, points: &Points<N>) -> impl Iterator<Item = (usize, usize, f64)> {
        self.terms.iter().map(|term| (term.node, term.well, -self.fluxes(term, points)[WETTING].volume.value))
    }

    pub fn add_flows<const N: usize>(&self, points: &Points<N>, accounts: &mut [Flows]) {
        for term in &self.terms {
            let flows = &mut accounts[points.problem.wells[term.well].account];
            for (inflow, flux) in flows.inflow.iter_mut().zip(self.fluxes(term, points)) {
                *inflow -= flux.volume.value;
            }
        }
    }
}
