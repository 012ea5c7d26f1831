//! Galerkin's integrals with a consistent mass. Each element adds to the residual of its node i
//!
//! ```text
//! ∫ (θ − θ_old) φ_i + τ ∫ m K (∇p − ρ g)·∇φ_i
//! ```
//!
//! and to the Jacobian the derivatives of that by the unknowns of each node j.

use std::array;

use super::{Elements, add_local_jacobian, blocks_between, index_pairs};
use crate::base::slices::dot;
use crate::base::vector::Vector;
use crate::discretization::common::balances::LocalBalances;
use crate::discretization::common::connection::{Connection, FluxContext};
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::common::points::Points;
use crate::discretization::fem::nodes::Nodes;
use crate::linear::{BlockPosition, Matrix};
use crate::mesh::{Element, QuadratureRule, simplex};
use crate::physics::{Dual, FluxCoefficients, Phase, Problem, WETTING};

/// What the integrals need of the geometry. Each list runs element after element.
#[derive(Default)]
pub(in crate::discretization::fem) struct GalerkinIntegrals<const N: usize> {
    /// The stiffness matrix `∫ K ∇φ_i·∇φ_j` [m³], row by row.
    stiffness: Vec<f64>,
    /// The block of the Jacobian for each entry of the stiffness matrix.
    blocks: Vec<BlockPosition<N>>,
    /// By node i, the drop of the gravitational potential from the first node: `g·(x_i − x_0)` [m²/s²].
    gravity_drops: Vec<f64>,
    /// For bricks, the weight of each Gauss point [m³].
    gauss_weights: Vec<f64>,
    /// For bricks, all basis functions at each Gauss point.
    gauss_basis: Vec<BasisFunction>,
}

/// One basis function at one Gauss point.
#[derive(Clone, Copy)]
struct BasisFunction {
    value: f64,
    gradient: Vector,
}

/// One phase at one node of a brick.
struct NodalValues<const N: usize> {
    state: Phase<N>,
    /// `θ − θ_old`.
    gain: Dual<N>,
}

/// One phase at one Gauss point of a brick.
#[derive(Default)]
struct GaussPointValues {
    pressure: f64,
    pressure_gradient: Vector,
    mobility: f64,
    /// `θ − θ_old`.
    gain: f64,
}

impl<const N: usize> GalerkinIntegrals<N> {
    pub(super) fn new(problem: &Problem, elements: &Elements<N>, nodes: &Nodes<N>, matrix: &Matrix) -> Self {
        let position = |node| nodes.position(node);
        let rule = if elements.projection.is_some() { QuadratureRule::Laws } else { QuadratureRule::Products };
        let mut integrals = Self::default();
        let mut stiffness = Vec::new();
        for cell in &elements.cells {
            for element in &elements.list[cell.elements.clone()] {
                element.stiffness(&cell.permeability, position, &mut stiffness);
                integrals.stiffness.extend(&stiffness);
                integrals.blocks.extend(blocks_between(element.nodes(), matrix));
                let origin = position(element.nodes()[0]);
                let gravity_drops = element.nodes().iter().map(|&node| problem.gravity.dot(position(node) - origin));
                integrals.gravity_drops.extend(gravity_drops);
                if matches!(element, Element::Simplex(_)) {
                    continue;
                }
                element.for_each_point_of(rule, position, |basis| {
                    let functions = basis.values.iter().zip(&basis.gradients).take(elements.nodes_per_element);
                    integrals
                        .gauss_basis
                        .extend(functions.map(|(&value, &gradient)| BasisFunction { value, gradient }));
                    integrals.gauss_weights.push(basis.weight);
                });
            }
        }
        integrals
    }

    /// Assembles a time step of length `step`. Adds to `storage` the water that each node stores per unit of the wetness [m³/Pa].
    pub fn assemble(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: f64,
        balances: &mut LocalBalances<N>,
        storage: &mut [f64],
    ) {
        let assemble = match elements.nodes_per_element {
            _ if !elements.has_interior_points() => Self::assemble_bricks,
            2 => Self::assemble_simplices::<2>,
            3 => Self::assemble_simplices::<3>,
            _ => Self::assemble_simplices::<4>,
        };
        assemble(self, elements, points, step, balances, storage);
    }

    /// Simplices with `C` corners, by the rule of degree 2. The gradients are constant, so the flux needs only the mean mobility.
    fn assemble_simplices<const C: usize>(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: f64,
        balances: &mut LocalBalances<N>,
        storage: &mut [f64],
    ) {
        // The basis function of a corner is `far` at every point, and `far + extra` at the point nearest to it.
        let [near, far, ..] = simplex::degree_two_points(C)[0];
        let extra = near - far;
        let weight = (C as f64).recip();
        let sum = |values: &[Dual<N>; C]| values.iter().fold(Dual::default(), |sum, &value| sum + value);
        for (index, element) in elements.list.iter().enumerate() {
            let nodes: [usize; C] = array::from_fn(|corner| element.nodes()[corner] as usize);
            let interior: [usize; C] = array::from_fn(|corner| elements.points_of(index)[corner] as usize);
            let stiffness = &self.stiffness.as_chunks::<C>().0[C * index..][..C];
            let blocks = &self.blocks.as_chunks::<C>().0[C * index..][..C];
            let gravity_drops = &self.gravity_drops.as_chunks::<C>().0[index];
            for phase in 0..N {
                // The terms of each point in `∫ (θ − θ_old)`, and in τ times the mean of m.
                let gains = interior.map(|point| points.gain(point, phase) * (weight * element.size()));
                let mobilities = interior.map(|point| points.phases[point][phase].mobility * (weight * step));
                let total_gain = sum(&gains);
                let mobility = sum(&mobilities);

                let pressures = nodes.map(|node| points.phases[node][phase].pressure);
                let fluid = points.problem.fluids[phase];
                let density = fluid.density * fluid.relative_density(weight * sum(&pressures).value).value;
                let potentials: [f64; C] =
                    array::from_fn(|j| pressures[j].value - pressures[0].value - density * gravity_drops[j]);

                for (i, &node) in nodes.iter().enumerate() {
                    let row = N * node + phase;
                    let outflow_per_mobility = dot(&stiffness[i], &potentials);
                    let gain = total_gain * far + gains[i] * extra;
                    balances.system.right_side[row] -= gain.value + mobility.value * outflow_per_mobility;
                    for j in 0..C {
                        let on_diagonal = if i == j { extra * extra } else { 0.0 };
                        let by_storage = (gain + gains[j] * extra) * far + gains[i] * on_diagonal;
                        let by_mobility = (mobility * far + mobilities[j] * extra) * outflow_per_mobility;
                        let by_pressure = pressures[j] * (mobility.value * stiffness[i][j]);
                        let derivatives = (by_storage + by_mobility + by_pressure).derivatives;
                        blocks[i][j].add(&mut balances.system.matrix, row, derivatives);
                    }
                    balances.coefficients[node][phase] += FluxCoefficients {
                        conductance: mobility.value * stiffness[i][i],
                        outflow: weight * step * outflow_per_mobility.max(0.0),
                    };
                    storage[node] += if phase == WETTING { gain.derivatives[0] } else { 0.0 };
                }
            }
        }
    }

    /// Bricks, by Gauss's rule. Contents and mobilities are interpolated from their values at the nodes, as the pressures are,
    /// unless a [projection](super::projection) has mobilities at the Gauss points. Mobilities at Gauss points are frozen.
    fn assemble_bricks(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: f64,
        balances: &mut LocalBalances<N>,
        storage: &mut [f64],
    ) {
        let problem = &*points.problem;
        let count = elements.nodes_per_element;
        let gauss_count = self.gauss_weights.len() / elements.list.len();
        let mut jacobian = vec![Dual::<N>::default(); count * count];
        let mut nodal_values = Vec::new();
        // Each cell is one element.
        for (element, cell) in elements.cells.iter().enumerate() {
            let nodes = elements.list[element].nodes();
            for phase in 0..N {
                nodal_values.clear();
                nodal_values.extend(elements.points_of(element).iter().map(|&point| NodalValues {
                    state: points.phases[point as usize][phase],
                    gain: points.gain(point as usize, phase),
                }));
                jacobian.fill(Dual::default());
                for gauss_point in gauss_count * element..gauss_count * (element + 1) {
                    let weight = self.gauss_weights[gauss_point];
                    let basis = &self.gauss_basis[count * gauss_point..][..count];
                    let here = GaussPointValues::interpolate(basis, &nodal_values);
                    let evaluated = elements.projection.as_ref().and_then(|laws| laws.mobility(gauss_point, phase));
                    // A parabola through positive values can dip below zero. There the mobility is zero, and so are its derivatives.
                    let mobility = evaluated.unwrap_or(here.mobility.max(0.0));
                    let follows_nodes = f64::from(evaluated.is_none() && here.mobility >= 0.0);
                    let fluid = problem.fluids[phase];
                    let density = fluid.density * fluid.relative_density(here.pressure).value;
                    let potential_gradient = here.pressure_gradient + problem.gravity * -density;

                    for (i, (&node, test)) in nodes.iter().zip(basis).enumerate() {
                        let node = node as usize;
                        let mass = weight * test.value;
                        let conormal = cell.permeability.times(test.gradient) * (step * weight);
                        let outflow_per_mobility = conormal.dot(potential_gradient);
                        balances.system.right_side[N * node + phase] -=
                            mass * here.gain + mobility * outflow_per_mobility;
                        for ((entry, trial), nodal) in jacobian[count * i..].iter_mut().zip(basis).zip(&nodal_values) {
                            let by_storage = nodal.gain * (mass * trial.value);
                            let by_mobility =
                                nodal.state.mobility * (follows_nodes * trial.value * outflow_per_mobility);
                            let by_pressure = nodal.state.pressure * (mobility * conormal.dot(trial.gradient));
                            *entry = *entry + by_storage + by_mobility + by_pressure;
                        }
                        balances.coefficients[node][phase] += FluxCoefficients {
                            conductance: mobility * conormal.dot(test.gradient),
                            outflow: (test.value * outflow_per_mobility).max(0.0),
                        };
                        storage[node] +=
                            if phase == WETTING { mass * nodal_values[i].gain.derivatives[0] } else { 0.0 };
                    }
                }
                add_local_jacobian(
                    nodes,
                    &self.blocks[count * count * element..],
                    &jacobian,
                    phase,
                    &mut balances.system.matrix,
                );
            }
        }
    }

    /// Adds each pair of nodes of each element as a connection, whose mobility is the mean over the points of the element.
    pub(super) fn add_to_increment(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
        sum: &mut IncrementSum<N>,
    ) {
        let count = elements.nodes_per_element;
        for (index, element) in elements.list.iter().enumerate() {
            let stiffness = &self.stiffness[count * count * index..];
            let gravity_drops = &self.gravity_drops[count * index..];
            for (i, j) in index_pairs(count) {
                let nodes = [element.nodes()[i] as usize, element.nodes()[j] as usize];
                let connection = Connection::new(-stiffness[count * i + j], gravity_drops[j] - gravity_drops[i]);
                let (potential_drop, _) =
                    step.potential_drop(connection, phase, &nodes.map(|node| points.phases[node][phase].end()));
                let change = sum.pressure_change(nodes[0], phase) - sum.pressure_change(nodes[1], phase);
                let weight = step.length * connection.transmissibility / count as f64;
                for &point in elements.points_of(index) {
                    sum.add_conductance(point as usize, phase, weight, potential_drop, change);
                }
            }
        }
    }
}

impl GaussPointValues {
    #[inline]
    fn interpolate<const N: usize>(basis: &[BasisFunction], nodal_values: &[NodalValues<N>]) -> Self {
        // The gradient is formed from differences, which keeps its digits where the pressure is large.
        let reference_pressure = nodal_values[0].state.pressure.value;
        let mut values = Self::default();
        for (function, NodalValues { state, gain }) in basis.iter().zip(nodal_values) {
            values.pressure += function.value * state.pressure.value;
            values.pressure_gradient += function.gradient * (state.pressure.value - reference_pressure);
            values.mobility += function.value * state.mobility.value;
            values.gain += function.value * gain.value;
        }
        values
    }
}
