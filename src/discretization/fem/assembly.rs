//! Residual and matrix of the elements, and the rows of the nodes whose pressures are imposed.

use super::elements::Stencil;
use super::mixed::SEEMING_STORAGE;
use super::{FiniteElements, galerkin};
use crate::base::slices::add_multiple;
use crate::discretization::common::connection::Flux;
use crate::discretization::{Mass, Scheme};
use crate::physics::{Dual, WETTING};

impl<const N: usize> FiniteElements<N> {
    /// Everything that needs no word from the neighbours.
    pub(super) fn assemble_elements(&mut self, scheme: &Scheme) {
        let (points, balances, step) = (&self.points, &mut self.balances, &self.step);
        balances.begin(points, &scheme.linearization);
        self.storage.fill(0.0);
        match &self.elements.stencil {
            Stencil::Edges(edges) => {
                for (edge, phase) in edges.iter().flat_map(|edge| (0..N).map(move |phase| (edge, phase))) {
                    let ends = edge.points.map(|point| points.phases[point as usize][phase].end());
                    balances.connect(&edge.pair, phase, &step.flux(edge.connection, phase, ends));
                }
            }
            Stencil::Mixed(cells) => cells.assemble(&self.elements, points, step, balances),
            Stencil::Galerkin(integrals) => {
                galerkin::assemble(&self.elements, integrals, points, step.length, balances, &mut self.storage)
            }
        }
        for (point, &node) in
            self.elements.point_nodes.iter().enumerate().filter(|_| self.elements.mass() == Mass::Lumped)
        {
            let (node, volume) = (node as usize, points.volumes[point]);
            let seeming =
                if self.nodes.list[node].stores { volume } else { SEEMING_STORAGE * self.nodes.list[node].own_volume };
            self.storage[node] += seeming * points.phases[point][WETTING].content.derivatives[0];
            for phase in 0..N {
                let gained = points.gain(point, phase);
                balances.add(node, phase, gained.value * volume, (gained * seeming).derivatives);
            }
        }
        if let Some(equation) = &self.problem.equation {
            for (pair, passage) in &self.elements.passages {
                let mut flux = Flux::fixed(0.0);
                step.advect(
                    equation,
                    *passage,
                    pair.nodes.map(|node| points.phases[node as usize][WETTING].pressure),
                    &mut flux,
                );
                balances.connect(pair, WETTING, &flux);
            }
        }
        add_multiple(&mut balances.system.right_side, 1.0, self.data.loads.as_flattened());
        self.inflows.clone_from(&self.data.inflows);
        self.elements.joints.iter().for_each(|joint| joint.assemble(points, step, balances, &mut self.inflows));
        self.uptakes.assemble(self.uptakes.all(), points, &scheme.linearization, balances);
        self.well_terms.assemble(0..self.nodes.list.len(), points, &scheme.linearization, balances);
        self.assemble_outlets();
        (0..self.nodes.list.len()).for_each(|node| self.balances.anchor(&self.points, &scheme.linearization, node));
    }

    /// Measures the residuals. Where a pressure is imposed, the residual is what enters there.
    pub(super) fn judge_nodes(&mut self) {
        let (points, balances) = (&self.points, &mut self.balances);
        for (index, node) in self.nodes.list.iter().enumerate() {
            for (phase, pressure) in self.data.pressures(index).into_iter().enumerate() {
                let (own, conductance) =
                    (balances.residual(index, phase), balances.coefficients[index][phase].conductance);
                let residual = match node.imposed[phase].zip(pressure) {
                    Some((imposition, pressure)) => {
                        self.inflows[self.nodes.impositions[imposition as usize].boundary(&self.problem).account]
                            [phase] += own;
                        balances.system.norms.level_stiffness += conductance;
                        balances.system.norms.rounding[phase] += conductance * points.pressure_rounding(index);
                        let miss = (points.phases[index][phase].pressure.value - pressure).abs();
                        conductance * (miss - points.pressure_rounding(index)).max(0.0)
                    }
                    None => {
                        balances.system.norms.imbalance[phase] += own;
                        own + self.interfaces.residual_elsewhere(index, phase)
                    }
                };
                if node.leads || pressure.is_some() {
                    balances.judge(points, index, phase, residual, node.volume);
                }
            }
        }
    }

    /// Replaces the balance of each phase whose pressure is held by the equation that it takes its value.
    pub(super) fn hold_pressures(&mut self, scheme: &Scheme) {
        for &node in &self.nodes.constrained {
            let held = self.held_pressures(scheme, node);
            let system = &mut self.balances.system;
            system.constant_mode[N * node..][..N].fill(0.0);
            for (phase, value) in held.into_iter().enumerate().filter_map(|(phase, value)| Some((phase, value?))) {
                let (row, pressure) = (N * node + phase, self.points.phases[node][phase].pressure);
                let correction = value - pressure.value;
                system.low_rank_terms.iter_mut().filter(|tie| tie.node == node).for_each(|tie| tie.column[phase] = 0.0);
                // Where the pressure is itself an unknown its column goes too, which keeps a matrix symmetric.
                let is_unknown = pressure.derivatives == Dual::unknown([0.0; N], phase).derivatives;
                for position in system.matrix.indptr().outer_inds_sz(row) {
                    let other = system.matrix.indices()[position] as usize;
                    if is_unknown {
                        system.right_side[other] -= correction * std::mem::take(&mut system.matrix[[other, row]]);
                    }
                    system.matrix.data_mut()[position] = 0.0;
                }
                let storage = self.nodes.list[node].own_volume * self.points.medium(node).steepest_storage();
                let scale = storage + self.balances.coefficients[node][phase].conductance;
                (0..N).for_each(|by| system.matrix[[row, N * node + by]] = scale * pressure.derivatives[by]);
                system.right_side[row] = scale * correction;
            }
        }
    }
}
