//! The flows between wells and the nodes of a subdomain.

use std::array;
use std::ops::Range;

use super::balances::Balances;
use super::perforation::Perforation;
use super::points::{Points, at_nodes};
use crate::physics::{
    Dual, Flows, FluxCoefficients, Linearization, Medium, PerforationState, Phase, Problem, Site, WellOperation, widen,
};
use crate::solver::LowRankTerm;

pub(in crate::discretization) struct WellTerms {
    /// By ascending node.
    list: Vec<WellTerm>,
    operations: Vec<WellOperation>,
    pub step: f64,
}

struct WellTerm {
    node: usize,
    well: usize,
    index: f64,
    /// `g·(x − x_well)`, from the point at which the well's pressure counts.
    fall: f64,
}

impl WellTerm {
    /// The pressure in the well here, less that at its first point. The fluid in it is as dense as it is in the soil.
    fn lift<const N: usize>(&self, fluid: usize, medium: &Medium, phases: &[Phase<N>; N]) -> f64 {
        medium.fluids[fluid].density
            * medium.fluids[fluid].compression(phases[fluid.min(N - 1)].pressure.value).value
            * self.fall
    }
}

impl WellTerms {
    /// Each perforation is shared equally among the `nodes` of its cell.
    pub fn new(
        problem: &Problem,
        perforations: Vec<Perforation>,
        sites: &[Site],
        nodes: impl Fn(usize) -> Vec<usize>,
    ) -> Self {
        let mut list = Vec::new();
        for Perforation { cell, well, index } in perforations {
            let (nodes, top) = (nodes(cell), problem.wells[well].track[0]);
            let (index, fall) =
                (index / nodes.len() as f64, |node: usize| problem.gravity.dot(sites[node].point - top));
            list.extend(nodes.into_iter().map(|node| WellTerm { node, well, index, fall: fall(node) }));
        }
        list.sort_by_key(|completion| completion.node);
        Self { list, operations: vec![WellOperation::default(); problem.wells.len()], step: 0.0 }
    }

    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        self.list.iter().map(|completion| completion.node)
    }

    /// Each with its well, at the unknowns in a `state`.
    pub fn perforation_states<const N: usize>(
        &self,
        points: &Points<N>,
        state: &[f64],
    ) -> Vec<(usize, PerforationState)> {
        let contact = |completion @ &WellTerm { node, well, index, .. }: &WellTerm| {
            let (medium, fluid) = (points.medium(node), points.problem.wells[well].fluid());
            let phases = medium.phases(medium.admissible(state.as_chunks::<N>().0[node]));
            let (lift, intake) =
                (completion.lift(fluid, &medium, &phases), index * medium.injection_mobility(fluid, &phases).value);
            let (pressures, yields) =
                (phases.map(|phase| phase.pressure.value - lift), phases.map(|phase| index * phase.mobility.value));
            (well, PerforationState { pressures: widen(pressures), yields: widen(yields), intake })
        };
        self.list.iter().map(contact).collect()
    }

    pub fn operate(&mut self, operations: &[WellOperation]) {
        self.operations.copy_from_slice(operations);
    }

    /// The volume of each phase that leaves the soil during the step, and how that depends on its pressure and mobility.
    fn outflows<const N: usize>(&self, completion: &WellTerm, points: &Points<N>) -> [(Dual<N>, FluxCoefficients); N] {
        let (operation, fluid) = (self.operations[completion.well], points.problem.wells[completion.well].fluid());
        let (medium, phases, index) =
            (points.medium(completion.node), &points.phases[completion.node], self.step * completion.index);
        let lift = completion.lift(fluid, &medium, phases);
        array::from_fn(|phase| {
            let drive =
                Dual { value: phases[phase].pressure.value - lift - operation.pressure, ..phases[phase].pressure };
            let mobility = match drive.value >= 0.0 {
                true if operation.passes[phase] => phases[phase].mobility,
                false if operation.passes[phase] && phase == fluid => medium.injection_mobility(fluid, phases),
                _ => Dual::default(),
            };
            let outflow = if operation.passes[phase] { index * drive.value.max(0.0) } else { 0.0 };
            (mobility * drive * index, FluxCoefficients { conductance: index * mobility.value, outflow })
        })
    }

    /// Those at some nodes.
    pub fn assemble<const N: usize>(
        &self,
        nodes: Range<usize>,
        points: &Points<N>,
        linearization: &Linearization,
        balances: &mut Balances<N>,
    ) {
        for number in at_nodes(&self.list, nodes, |completion| completion.node) {
            let completion @ &WellTerm { node, well, .. } = &self.list[number];
            let (WellOperation { counts, stiffness, .. }, outflows) =
                (self.operations[well], self.outflows(completion, points));
            // Under a given rate, the pressure of the well follows the soil by this much.
            let per_volume = if stiffness > 0.0 { (self.step * stiffness).recip() } else { 0.0 };
            let follows = (0..N)
                .filter(|&phase| counts[phase])
                .fold(Dual::default(), |sum, phase| sum + outflows[phase].0 * per_volume);
            // The node's own part in that would spoil a symmetric matrix.
            let in_matrix = if linearization.two_pressures { Dual::default() } else { follows };
            for (phase, (outflow, coefficients)) in outflows.into_iter().enumerate() {
                balances.add(node, phase, outflow.value, (outflow - in_matrix * coefficients.conductance).derivatives);
                let held = if counts[phase] { 1.0 - (coefficients.conductance * per_volume).min(1.0) } else { 1.0 };
                balances.coefficients[node][phase] += FluxCoefficients {
                    conductance: held * coefficients.conductance,
                    outflow: held * coefficients.outflow,
                };
                balances.system.norms.level_stiffness +=
                    if stiffness > 0.0 && counts[phase] { 0.0 } else { coefficients.conductance };
                balances.system.norms.rounding[phase] += coefficients.conductance * points.pressure_rounding(node);
            }
            let conductances =
                widen(outflows.map(|(_, coefficients)| if stiffness > 0.0 { coefficients.conductance } else { 0.0 }));
            balances.system.low_rank_terms.resize(self.list.len(), LowRankTerm::default());
            balances.system.low_rank_terms[number] = LowRankTerm {
                shared_unknown: well,
                node,
                column: conductances,
                weights: widen(follows.derivatives),
                in_matrix: widen(in_matrix.derivatives),
            };
        }
    }

    /// Each with its node, its well and the water that enters there.
    pub fn inflows<const N: usize>(&self, points: &Points<N>) -> impl Iterator<Item = (usize, usize, f64)> {
        self.list
            .iter()
            .map(|completion| (completion.node, completion.well, -self.outflows(completion, points)[0].0.value))
    }

    pub fn add_flows<const N: usize>(&self, points: &Points<N>, accounts: &mut [Flows]) {
        for completion in &self.list {
            let inflows = accounts[points.problem.wells[completion.well].account].inflow.iter_mut();
            inflows.zip(self.outflows(completion, points)).for_each(|(inflow, (outflow, _))| *inflow -= outflow.value);
        }
    }
}
