//! The steps of a time step and of an iteration with finite elements, as the solver calls them.

use super::FiniteElements;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::discretization::RobinData;
use crate::partition::State;
use crate::physics::WETTING;
use crate::solver::{InterfaceData, LocalSystem, Subproblem};

impl<const N: usize> Subproblem for FiniteElements<N> {
    fn state(&self) -> &State {
        &self.state
    }

    fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    fn state_weights(&self, weights: &mut Vec<f64>) {
        // All copies of a node together count once.
        let per_pascal =
            |node: usize| (self.points.medium(node).pressure_scale() * self.nodes.list[node].copies.sqrt()).recip();
        weights.extend((0..self.nodes.list.len()).flat_map(|node| [per_pascal(node); N]));
        // An interface flux counts as the pressure that would drive it.
        let flux_weight = |(node, scale): (usize, f64)| if scale > 0.0 { per_pascal(node) / scale } else { 0.0 };
        weights.extend(self.interface_flux_scales().map(flux_weight));
        self.points.history_weights(weights);
    }

    fn begin_step(&mut self, time_step: TimeStep) -> Result<()> {
        self.step.time = time_step.end;
        self.step.length = time_step.length;
        self.well_terms.step = time_step.length;

        self.points.load_history(&self.state, time_step);
        self.interpolate_state();
        self.points.begin_step(0..self.points.sites.len());
        self.points.apply_explicit_part();
        if let Some(projection) = &mut self.elements.projection {
            projection.begin_step(&self.points);
        }
        self.points.keep_saturations(self.nodes.list.len(), &mut self.state);
        if self.interface.starts_from_gradients {
            self.rebuild_interface_fluxes();
        }

        self.elements.forget_predicted_outflows();
        self.impose_outlets(time_step)?;
        for face in &mut self.elements.dg_faces {
            face.evaluate_dirichlet_values(&self.problem, time_step)?;
        }
        self.root_terms.begin_step(&self.problem, time_step, drop)?;
        self.loads.evaluate(&self.problem, &self.nodes, time_step)?;
        self.dirichlet.evaluate(&self.problem, &self.nodes, time_step)
    }

    fn extrapolate(&mut self, earlier: &[f64], ratio: f64) {
        self.points.extrapolate(self.nodes.list.len(), &mut self.state, earlier, ratio);
        self.stop_at_limits();
        if self.interface.starts_from_gradients {
            self.interpolate_state();
            self.rebuild_interface_fluxes();
        }
    }

    fn evaluate(&mut self, outgoing: &mut [InterfaceData]) {
        let scheme = self.scheme;
        if scheme.safeguards {
            self.set_dirichlet_values();
        }
        self.points.load_iterated_positions(&self.state);
        self.interpolate_state();
        if let Some(projection) = &mut self.elements.projection {
            projection.evaluate(&mut self.points);
        }
        self.points.evaluate(0..self.points.sites.len(), &scheme.linearization, self.step.time, self.step.length);
        // The other copies of a node need the residual and the conductances of this one, so the elements cannot wait.
        self.assemble_subdomain();
        self.write_interface_data(outgoing);
    }

    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem {
        self.ports.sum_received(incoming, &mut self.balances.coefficients);
        self.measure_residuals();
        self.assemble_interface(incoming);
        self.assemble_dirichlet_rows();
        &mut self.balances.system
    }

    fn system(&self) -> &LocalSystem {
        &self.balances.system
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        let scheme = self.scheme;
        if scheme.robin_data == RobinData::Carried {
            self.update_interface_fluxes(solution);
        }
        let corrections = &solution.as_chunks::<N>().0[..self.nodes.list.len()];
        if scheme.safeguards && scheme.linearization.differentiates_mobility {
            self.elements.predict_outflows(&self.points, &self.step, corrections);
        }
        for (node, &correction) in corrections.iter().enumerate() {
            self.state.as_chunks_mut().0[node] = self.updated_unknowns(node, correction);
        }
        self.stop_at_limits();

        // The closure borrows all of `self`, so the state is taken out meanwhile.
        let mut state = std::mem::take(&mut self.state);
        self.points.update_iterated_positions(&mut state, &scheme.linearization, || self.values_at_points(solution));
        self.state = state;

        let changes = (0..).zip(corrections).map(|(node, &correction)| self.points.relative_change(node, correction));
        changes.fold(0.0, f64::max)
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        let first = gains.len();
        gains.extend(self.points.gains().take(self.nodes.list.len()));
        for (node, gain) in self.nodes.list.iter().zip(&mut gains[first..]) {
            // No step is short enough to follow a jump of a Dirichlet value.
            if node.dirichlet_indices[WETTING].is_some() || !node.has_storage {
                *gain = 0.0;
            }
        }
    }

    fn end_step(&mut self) -> bool {
        self.points.store_history(&mut self.state);
        !self.points.has_filled()
    }
}
