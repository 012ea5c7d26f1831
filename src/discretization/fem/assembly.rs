//! The residual and the Jacobian of a subdomain without its interfaces, and the norms of the residual.

use super::FiniteElements;
use super::elements::{Formulation, regularizing_volumes};
use crate::base::slices::add_multiple;
use crate::discretization::Mass;
use crate::discretization::common::connection::Flux;
use crate::physics::WETTING;

impl<const N: usize> FiniteElements<N> {
    /// Assembles every term that needs no data from the neighbours.
    pub(super) fn assemble_subdomain(&mut self) {
        let linearization = self.scheme.linearization;
        self.balances.begin(&self.points, &linearization);
        self.storage.fill(0.0);
        self.assemble_elements();
        if self.elements.mass() == Mass::Lumped {
            self.assemble_lumped_storage();
        }
        self.assemble_advection();

        add_multiple(&mut self.balances.system.right_side, 1.0, self.loads.by_node.as_flattened());
        self.inflows.clone_from(&self.loads.by_account);
        for face in &self.elements.dg_faces {
            face.assemble(&self.points, &self.step, &mut self.balances, &mut self.inflows);
        }
        self.root_terms.assemble(self.root_terms.all(), &self.points, &linearization, &mut self.balances);
        self.well_terms.assemble(0..self.nodes.list.len(), &self.points, &linearization, &mut self.balances);
        self.assemble_outlets();
        for node in 0..self.nodes.list.len() {
            self.storage[node] += self.balances.add_courant_storage(&self.points, &linearization, node);
            self.balances.regularize_diagonal(&self.points, &linearization, node);
        }
    }

    /// Adds the Darcy fluxes within the elements, and with a consistent mass their storage too.
    fn assemble_elements(&mut self) {
        let Self { elements, points, step, balances, storage, .. } = self;
        match &elements.formulation {
            Formulation::Lumped(edges) => edges.assemble(points, step, balances),
            Formulation::Galerkin(integrals) => integrals.assemble(elements, points, step.length, balances, storage),
            Formulation::Mixed(cells) => cells.assemble(elements, points, step, balances),
        }
    }

    /// Adds `(θ − θ_old) V` of each point to the balance of its node.
    fn assemble_lumped_storage(&mut self) {
        let Self { nodes, elements, points, balances, storage, .. } = self;
        for (point, &index) in elements.point_nodes.iter().enumerate() {
            let index = index as usize;
            let node = &nodes.list[index];
            let volume = points.volumes[point];
            let capacity = points.phases[point][WETTING].content.derivatives[0];
            let volumes_in_jacobian = if node.has_storage {
                [volume; N]
            } else {
                regularizing_volumes(node.own_volume, capacity, &balances.coefficients[index])
            };
            storage[index] += volumes_in_jacobian[WETTING] * capacity;
            for (phase, volume_in_jacobian) in volumes_in_jacobian.into_iter().enumerate() {
                let gain = points.gain(point, phase);
                balances.add(index, phase, gain.value * volume, (gain * volume_in_jacobian).derivatives);
            }
        }
    }

    /// Adds the advective flux of the general equation, if the problem has one.
    fn assemble_advection(&mut self) {
        let Some(equation) = &self.problem.equation else { return };
        for (pair, face) in &self.elements.dual_faces {
            let values = pair.nodes.map(|node| self.points.phases[node as usize][WETTING].pressure);
            let mut flux = Flux::fixed(0.0);
            self.step.advect(equation, *face, values, &mut flux);
            self.balances.add_flux(pair, WETTING, &flux);
        }
    }

    /// Enters the residual of each node in the norms. The residual of a shared node is the sum over its copies, and the leading copy
    /// enters it. At a Dirichlet node the residual of the balance is the inflow, and the error of the pressure counts in its place.
    pub(super) fn measure_residuals(&mut self) {
        let Self { problem, nodes, points, ports, dirichlet, balances, inflows, .. } = self;
        for (index, node) in nodes.list.iter().enumerate() {
            for (phase, prescribed) in dirichlet.pressures(index).into_iter().enumerate() {
                let own_residual = balances.residual(index, phase);
                let norms = &mut balances.system.norms;
                let residual = if let Some(prescribed) = prescribed
                    && let Some(condition) = nodes.dirichlet_condition(index, phase)
                {
                    inflows[condition.boundary(problem).account][phase] += own_residual;
                    let conductance = balances.coefficients[index][phase].conductance;
                    let rounding = points.pressure_rounding(index);
                    norms.level_stiffness += conductance;
                    norms.rounding[phase] += conductance * rounding;
                    let error = (points.phases[index][phase].pressure.value - prescribed).abs();
                    conductance * (error - rounding).max(0.0)
                } else {
                    norms.imbalance[phase] += own_residual;
                    own_residual + ports.other_copies[index][phase].residual
                };
                // Every copy notes the residual, so that all of them enter the active set together, but the norms count it once.
                let norms_before = balances.system.norms;
                balances.add_to_norms(points, index, phase, residual, node.volume);
                if !node.is_leading && prescribed.is_none() {
                    balances.system.norms = norms_before;
                }
            }
        }
    }
}
