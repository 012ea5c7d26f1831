//! Residual and matrix of the elements, and the rows of the nodes whose pressures are imposed.

use std::array;

use super::Lagrange;
use super::elements::{Element, Stencil, Stiffness};
use crate::discretization::Scheme;
use crate::discretization::balances::Balances;
use crate::discretization::connection::Flux;
use crate::discretization::points::Points;
use crate::linear::{add_multiple, dot};
use crate::mesh::simplex;
use crate::model::{Dual, Transport, WETTING};

impl<const N: usize> Lagrange<N> {
    /// Everything that needs no word from the neighbours.
    pub(super) fn assemble_elements(&mut self, scheme: &Scheme) {
        let (points, balances, step) = (&self.points, &mut self.balances, &self.step);
        balances.begin(points, &scheme.linearization);
        self.storage.fill(0.0);
        match &self.elements.stencil {
            Stencil::Edges { edges, point_nodes } => {
                for (edge, phase) in edges.iter().flat_map(|edge| (0..N).map(move |phase| (edge, phase))) {
                    let ends = edge.points.map(|point| points.phases[point as usize][phase].end());
                    balances.connect(&edge.pair, phase, &step.flux(edge.connection, phase, ends));
                }
                for (point, (&node, &volume)) in point_nodes.iter().zip(&points.volumes).enumerate() {
                    self.storage[node as usize] += volume * points.phases[point][WETTING].content.slopes[0];
                    for phase in 0..N {
                        let gained = points.gain(point, phase) * volume;
                        balances.add(node as usize, phase, gained.value, gained.slopes);
                    }
                }
            }
            Stencil::Galerkin(stiffness) => {
                let assemble = [galerkin::<N, 2>, galerkin::<N, 3>, galerkin::<N, 4>][self.problem.dimension - 1];
                assemble(&self.elements.list, stiffness, points, step.length, balances, &mut self.storage);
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
        self.uptakes.assemble(self.uptakes.all(), points, &scheme.linearization, balances);
        self.completions.assemble(0..self.nodes.list.len(), points, &scheme.linearization, balances);
        self.assemble_outlets();
        (0..self.nodes.list.len()).for_each(|node| self.balances.anchor(&self.points, &scheme.linearization, node));
    }

    /// Measures the residuals. Where a pressure is imposed, the residual is what enters there.
    pub(super) fn judge_nodes(&mut self) {
        let (points, balances) = (&self.points, &mut self.balances);
        for (index, node) in self.nodes.list.iter().enumerate() {
            for (phase, pressure) in self.data.pressures(index).into_iter().enumerate() {
                let (own, conductance) =
                    (balances.residual(index, phase), balances.transport[index][phase].conductance);
                let residual = match node.imposed[phase].zip(pressure) {
                    Some((imposition, pressure)) => {
                        self.inflows[self.nodes.impositions[imposition as usize].boundary(&self.problem).account]
                            [phase] += own;
                        balances.defect.grounding += conductance;
                        balances.defect.rounding[phase] += conductance * points.pressure_rounding(index);
                        let miss = (points.phases[index][phase].pressure.value - pressure).abs();
                        conductance * (miss - points.pressure_rounding(index)).max(0.0)
                    }
                    None => {
                        balances.defect.imbalance[phase] += own;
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
            system.pressure_shift[N * node..][..N].fill(0.0);
            for (phase, value) in held.into_iter().enumerate().filter_map(|(phase, value)| Some((phase, value?))) {
                let (row, pressure) = (N * node + phase, self.points.phases[node][phase].pressure);
                let correction = value - pressure.value;
                system.ties.iter_mut().filter(|tie| tie.node == node).for_each(|tie| tie.conductances[phase] = 0.0);
                // Where the pressure is itself an unknown its column goes too, which keeps a matrix symmetric.
                let is_unknown = pressure.slopes == Dual::unknown([0.0; N], phase).slopes;
                for position in system.matrix.indptr().outer_inds_sz(row) {
                    let other = system.matrix.indices()[position] as usize;
                    if is_unknown {
                        system.right_side[other] -= correction * std::mem::take(&mut system.matrix[[other, row]]);
                    }
                    system.matrix.data_mut()[position] = 0.0;
                }
                let storage = self.nodes.list[node].own_volume * self.points.medium(node).steepest_storage();
                let scale = storage + self.balances.transport[node][phase].conductance;
                (0..N).for_each(|by| system.matrix[[row, N * node + by]] = scale * pressure.slopes[by]);
                system.right_side[row] = scale * correction;
            }
        }
    }
}

/// Galerkin's method on elements with `C` corners.
fn galerkin<const N: usize, const C: usize>(
    elements: &[Element],
    stiffness: &[Stiffness<N>],
    points: &Points<N>,
    step: f64,
    balances: &mut Balances<N>,
    storage: &mut [f64],
) {
    // The basis function of a corner is `far` at every point, and `far + extra` at the point nearest to it.
    let [near, far, ..] = simplex::inner_points(C)[0];
    let (extra, share) = (near - far, (C as f64).recip());
    let sum = |values: &[Dual<N>; C]| values.iter().fold(Dual::default(), |sum, &value| sum + value);
    for (element, stiffness) in elements.iter().zip(stiffness) {
        let nodes: [usize; C] = array::from_fn(|corner| element.simplex.nodes[corner] as usize);
        let inner: [usize; C] = array::from_fn(|corner| element.points[corner] as usize);
        for phase in 0..N {
            let gains = inner.map(|point| points.gain(point, phase) * (share * element.simplex.size));
            let mobilities = inner.map(|point| points.phases[point][phase].mobility * (share * step));
            let pressures = nodes.map(|node| points.phases[node][phase].pressure);
            let (gain, mobility, fluid) = (sum(&gains), sum(&mobilities), points.problem.fluids[phase]);
            let density = fluid.density * fluid.compression(share * sum(&pressures).value).value;
            let potentials: [f64; C] =
                array::from_fn(|j| pressures[j].value - pressures[0].value - density * stiffness.falls[j]);
            for (i, &node) in nodes.iter().enumerate() {
                let (row, drive) = (N * node + phase, dot(&stiffness.entries[i][..C], &potentials));
                let gained = gain * far + gains[i] * extra;
                balances.system.right_side[row] -= gained.value + mobility.value * drive;
                for j in 0..C {
                    let stored =
                        (gained + gains[j] * extra) * far + gains[i] * if i == j { extra * extra } else { 0.0 };
                    let carried = (mobility * far + mobilities[j] * extra) * drive;
                    let conducted = pressures[j] * (mobility.value * stiffness.entries[i][j]);
                    stiffness.blocks[i][j].add(&mut balances.system.matrix, row, (stored + carried + conducted).slopes);
                }
                let conductance = mobility.value * stiffness.entries[i][i];
                balances.transport[node][phase] += Transport { conductance, outflow: share * step * drive.max(0.0) };
                storage[node] += if phase == WETTING { gained.slopes[0] } else { 0.0 };
            }
        }
    }
}
