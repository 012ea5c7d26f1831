//! The start of the Robin data in Seus, Radu and Rohde, by their equations (72) and (73). At every time step
//!
//! ```text
//! g = F·n − λ p,        F = −m K (∇p − ρ g)
//! ```
//!
//! with the old pressures, and on each side with the gradient in its own element. The state keeps `∫ φ F·n` in place of g.
//! Such a flux is only of first order in the width of the cells, so the two sides start each step in disagreement.

use super::TP_R_FLUXES;
use crate::base::vector::Vector;
use crate::discretization::fem::FiniteElements;
use crate::discretization::fem::nodes::{InterfaceFacet, SharedNode};
use crate::discretization::fem::ports::{NodePort, PortRole};
use crate::physics::{NONWETTING, WETTING, tp_r};
use crate::solver::INTERFACE_FLUXES;

impl<const N: usize> FiniteElements<N> {
    /// Replaces the interface fluxes in the state by those that the gradients of its pressures drive.
    pub(in crate::discretization::fem) fn rebuild_interface_fluxes(&mut self) {
        let outflows: Vec<f64> = self.ports.list.iter().map(|port| self.port_outflow(port)).collect();
        self.state.block_mut(INTERFACE_FLUXES).copy_from_slice(&outflows);

        let tp_r_nodes = self.interface.tp_r_nodes.iter();
        let fluxes: Vec<[f64; 2]> =
            tp_r_nodes.map(|tp_r| self.tp_r_outflows(self.nodes.shared_node(tp_r.node))).collect();
        self.state.block_mut(TP_R_FLUXES).copy_from_slice(fluxes.as_flattened());
    }

    /// The outflow through a port [m³/s]. At a cross point, all that a follower exchanges passes its port to the
    /// leading copy, unless the conditions are pairwise.
    fn port_outflow(&self, port: &NodePort) -> f64 {
        let shared = self.nodes.shared_node(port.node);
        if port.pairwise_robin.is_some() {
            let facets = shared.facets_between(self.interface.subdomain, port.neighbour);
            return self.outflow_through(facets, self.interface.subdomain, shared, port.phase);
        }
        let facets = shared.facets.iter();
        match port.role {
            PortRole::ToLeader => self.outflow_through(facets, self.interface.subdomain, shared, port.phase),
            PortRole::ToFollower => -self.outflow_through(facets, port.neighbour, shared, port.phase),
            PortRole::DataOnly { .. } => 0.0,
        }
    }

    /// The outflow of a phase from one of the subdomains at a shared node through these `facets`, by the gradients in this subdomain [m³/s].
    fn outflow_through<'a>(
        &self,
        facets: impl Iterator<Item = &'a InterfaceFacet>,
        subdomain: usize,
        shared: &SharedNode,
        phase: usize,
    ) -> f64 {
        let outflow = |facet: &InterfaceFacet| {
            let normal = facet.normal_out_of(subdomain)?;
            Some(self.darcy_flux(shared, facet, phase).dot(normal))
        };
        facets.filter_map(outflow).sum()
    }

    /// The nonwetting outflows from this subdomain and from the Richards side, at a node with the TP-R condition [m³/s].
    fn tp_r_outflows(&self, shared: &SharedNode) -> [f64; 2] {
        let water_pressure = self.points.unknowns[shared.node].iter().sum();
        let mut own_outflow = 0.0;
        let mut condition = tp_r::RobinCondition::default();
        for face in &shared.richards_faces {
            own_outflow += self.darcy_flux(shared, &shared.facets[face.facet], NONWETTING).dot(face.normal);
            if self.interface.gravity_start {
                condition.start_with_gravity(&self.problem, &face.site, water_pressure, face.permeability, face.normal);
            }
        }
        let [_, richards_outflow] = condition.first_fluxes();
        [own_outflow, richards_outflow]
    }

    /// F of a phase on a facet [m/s], with the mobility at the shared node. For a facet between two other subdomains, any own
    /// cell at the node stands in.
    fn darcy_flux(&self, shared: &SharedNode, facet: &InterfaceFacet, phase: usize) -> Vector {
        let cell = &self.elements.cells[facet.own_cell];
        let [wetness_gradient, nonwetting_gradient] = self.solution_in_cell(cell, facet.centre).gradients;
        let gradient = if phase == WETTING { wetness_gradient + nonwetting_gradient } else { nonwetting_gradient };

        let site = cell.site.moved_to(self.nodes.list[shared.node].site.point);
        let unknowns = self.points.unknowns[shared.node];
        let state = self.problem.medium(&site).phases(unknowns)[phase];
        let specific_weight = self.problem.gravity * self.step.density(phase, [state.pressure.value; 2]);
        let darcy = cell.permeability.times(specific_weight - gradient) * state.mobility.value;
        darcy + self.advective_flux(site.point, unknowns[0])
    }
}
