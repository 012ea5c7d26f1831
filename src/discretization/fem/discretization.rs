//! What the flow model needs of finite elements beyond the solver's steps: wells, increments and the flows of each account.

use super::FiniteElements;
use crate::base::slices::add_multiple;
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::{Detail, Discretization, Increment, RobinData, Scheme};
use crate::physics::{Flows, PerforationState, WellOperation};
use crate::solver::InterfaceData;

impl<const N: usize> Discretization for FiniteElements<N> {
    fn set_scheme(&mut self, scheme: Scheme) {
        self.scheme = scheme;
        self.step.differentiates = scheme.linearization.differentiates_mobility;
        self.balances.system.structure = scheme.structure(N, self.conduction_is_definite);
        // With carried Robin data, sweeps with the full incomplete factors need not converge.
        self.balances.system.needs_full_ilu =
            scheme.robin_data == RobinData::Equilibrated && self.elements.needs_full_ilu();
    }

    fn send_copies(&self, outgoing: &mut [InterfaceData]) {
        self.ports.send_unknowns(self.state.as_chunks().0, outgoing);
    }

    fn receive_copies(&mut self, incoming: &[InterfaceData]) {
        self.ports.adopt_leading_unknowns(incoming, self.state.as_chunks_mut().0);
    }

    fn perforation_states(&self) -> Vec<(usize, PerforationState)> {
        self.well_terms.perforation_states(&self.points, &self.state)
    }

    fn operate(&mut self, operations: &[WellOperation]) {
        self.well_terms.operate(operations);
    }

    fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>) {
        self.points.content_changes(&solution[..self.balances.system.unknowns()], changes);
    }

    fn increment(&self, detail: Detail) -> Increment {
        IncrementSum::compute(&self.points, detail, |sum| self.elements.add_to_increment(&self.points, &self.step, sum))
    }

    fn count_increments_from_here(&mut self) {
        self.points.remember_iterate(self.scheme.linearization);
    }

    fn add_flows(&self, accounts: &mut [Flows]) {
        self.points.add_flows(accounts);
        for (flows, inflows) in accounts.iter_mut().zip(&self.inflows) {
            add_multiple(&mut flows.inflow, 1.0, inflows);
        }
        self.add_outlet_flows(accounts);
        self.root_terms.add_flows(&self.points, accounts);
        self.well_terms.add_flows(&self.points, accounts);
    }
}
