//! The volume balances of a subdomain over one step [m³], one for each phase at each node: their residual, their Jacobian and
//! the residual norms.
//!
//! A *node* is a place that has unknowns, such as a cell. The nodes are the first of the [`Points`].

use super::connection::Flux;
use super::points::Points;
use crate::linear::{BlockPosition, Matrix};
use crate::partition::Link;
use crate::physics::linearization::Storage;
use crate::physics::{FluxCoefficients, Linearization, PointFlux, WETTING};
use crate::solver::{LargestResidual, LocalSystem, ResidualNorms};

/// A closed domain full of incompressible fluid has no pressure level. Strengthening the diagonal by this fraction
/// keeps its matrix regular, and leaves the residual, hence the solution, untouched.
const DIAGONAL_REGULARIZATION: f64 = 1e-12;
/// For the active set, a relative change of pressure counts as a residual per volume of this multiple.
const RESIDUAL_PER_PRESSURE_CHANGE: f64 = 0.01;
/// The relative error that rounding is taken to leave in one term of a balance.
pub(in crate::discretization) const ROUNDING: f64 = 4.0 * f64::EPSILON;

pub(in crate::discretization) struct LocalBalances<const N: usize> {
    pub system: LocalSystem,
    /// The diagonal block of each node in the matrix.
    diagonals: Vec<BlockPosition<N>>,
    /// By node and phase, the sums over all fluxes out of the node.
    pub coefficients: Vec<[FluxCoefficients; N]>,
    /// By node and phase, the largest magnitude of any pressure in the stencil [Pa]. Empty without multi-point fluxes.
    pub largest_stencil_pressures: Vec<[f64; N]>,
}

/// Two nodes and, in the rows of each, the block of the other.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct NodePair<const N: usize> {
    pub nodes: [u32; 2],
    blocks: [BlockPosition<N>; 2],
}

impl<const N: usize> NodePair<N> {
    pub fn find(matrix: &Matrix, [a, b]: [usize; 2]) -> Self {
        Self {
            nodes: [a as u32, b as u32],
            blocks: [BlockPosition::find(matrix, a, b), BlockPosition::find(matrix, b, a)],
        }
    }
}

impl<const N: usize> LocalBalances<N> {
    /// `volumes` has the control volume of each node [m³], and `port_nodes` the node of each port.
    pub fn new(matrix: Matrix, links: Vec<Link>, volumes: &[f64], port_nodes: impl Iterator<Item = usize>) -> Self {
        let nodes = volumes.len();
        let equation_nodes = (0..nodes).flat_map(|node| [node; N]).chain(port_nodes);
        let equation_volumes = equation_nodes.map(|node| volumes[node]).collect();
        Self {
            diagonals: (0..nodes).map(|node| BlockPosition::find(&matrix, node, node)).collect(),
            coefficients: vec![[FluxCoefficients::default(); N]; nodes],
            largest_stencil_pressures: Vec::new(),
            system: LocalSystem::new(matrix, N, links, equation_volumes),
        }
    }

    /// Clears the system for an assembly, and starts its norms with what the points store.
    pub fn begin(&mut self, points: &Points<N>, linearization: &Linearization) {
        self.system.matrix.data_mut().fill(0.0);
        self.system.right_side.fill(0.0);
        self.coefficients.fill([FluxCoefficients::default(); N]);
        self.system.node_residuals.fill(0.0);
        self.system.norms = ResidualNorms::default();
        points.add_storage_to_norms(0..points.sites.len(), linearization, &mut self.system.norms);
    }

    pub fn residual(&self, node: usize, phase: usize) -> f64 {
        -self.system.right_side[N * node + phase]
    }

    /// Adds a volume that leaves a node or is stored in it, with its derivatives by the unknowns there.
    #[inline]
    pub fn add(&mut self, node: usize, phase: usize, volume: f64, derivatives: [f64; N]) {
        self.system.right_side[N * node + phase] -= volume;
        self.diagonals[node].add(&mut self.system.matrix, N * node + phase, derivatives);
    }

    /// Adds water that leaves the domain at a node. Of the coefficients of that flux, only the conductance is taken.
    pub fn add_water_sink(&mut self, node: usize, flux: &PointFlux<N>, points: &Points<N>) {
        let outflow = flux.volume;
        let conductance = flux.coefficients.conductance;
        self.add(node, WETTING, outflow.value, outflow.derivatives);
        self.coefficients[node][WETTING].conductance += conductance;
        self.system.norms.level_stiffness += conductance;
        self.system.norms.rounding[WETTING] +=
            conductance * points.pressure_rounding(node) + ROUNDING * outflow.value.abs();
    }

    /// Adds a flux from the first node of a pair to the second.
    #[inline]
    pub fn add_flux(&mut self, pair: &NodePair<N>, phase: usize, flux: &Flux<N>) {
        let [first, second] = pair.nodes.map(|node| node as usize);
        let reversed = flux.derivatives.map(|derivatives| derivatives.map(|derivative| -derivative));
        self.add(first, phase, flux.volume, flux.derivatives[0]);
        self.add(second, phase, -flux.volume, reversed[1]);
        pair.blocks[0].add(&mut self.system.matrix, N * first + phase, flux.derivatives[1]);
        pair.blocks[1].add(&mut self.system.matrix, N * second + phase, reversed[0]);
        self.coefficients[first][phase] += flux.coefficients[0];
        self.coefficients[second][phase] += flux.coefficients[1];
    }

    /// Regularises the diagonal of a node, and sets its part of the constant mode. All its conductances must have been added.
    #[inline]
    pub fn regularize_diagonal(&mut self, points: &Points<N>, linearization: &Linearization, node: usize) {
        for (phase, state) in points.phases[node].iter().enumerate() {
            let regularization = DIAGONAL_REGULARIZATION * self.coefficients[node][phase].conductance;
            self.add(node, phase, 0.0, (state.pressure * regularization).derivatives);
            self.system.norms.level_stiffness -= regularization;
        }
        // A shift of the pressures may change the outflow no more through the mobility than by conduction. Next to saturation
        // the ratio of the two can be 1e20, and the mere rounding of a shift would wreck the solution.
        let shift = linearization.pressure_shift::<N>();
        let FluxCoefficients { conductance, outflow } = self.coefficients[node][WETTING];
        let through_mobility = outflow * points.phases[node][WETTING].mobility.change(shift);
        let scale = if through_mobility > conductance { conductance / through_mobility } else { 1.0 };
        self.system.constant_mode.as_chunks_mut().0[node] = shift.map(|entry| entry * scale);
    }

    /// Adds the part of L that depends on the fluxes out of a node, and returns it times the volume [m³/Pa]. It acts on the
    /// wetness, which is the first unknown. All conductances of the node must have been added.
    #[inline]
    pub fn add_courant_storage(&mut self, points: &Points<N>, linearization: &Linearization, node: usize) -> f64 {
        if !matches!(linearization.storage, Storage::Stabilized { .. }) {
            return 0.0;
        }
        let linearization = &points.linearization_at(node, linearization);
        let wetness = points.unknowns[node][0];
        let storage =
            points.medium(node).courant_storage(linearization, wetness, &points.phases[node], &self.coefficients[node]);
        for phase in 0..N {
            let mut derivatives = [0.0; N];
            derivatives[0] = if phase == WETTING { storage } else { -storage };
            self.add(node, phase, 0.0, derivatives);
        }
        storage
    }

    /// Enters the `residual` of a node with this control `volume` in the residual norms, and in the node's own residual.
    #[inline]
    pub fn add_to_norms(&mut self, points: &Points<N>, node: usize, phase: usize, residual: f64, volume: f64) {
        let state = &points.phases[node][phase];
        let FluxCoefficients { conductance, outflow } = self.coefficients[node][phase];
        let site = &points.sites[node];

        let content = site.pores.mobile_content.max(state.content.value.abs());
        let volume_rounding = ROUNDING * (volume * content + outflow * state.mobility.value);
        let pressure_rounding = points.pressure_rounding(node)
            + self.largest_stencil_pressures.get(node).map_or(0.0, |pressures| ROUNDING * pressures[phase]);
        // The residual per volume that rounding cannot explain.
        let excess = (residual.abs() - volume_rounding - conductance * pressure_rounding) / volume;
        if excess > 0.0 {
            // In dry soil, a residual that is nothing as a water content can be much as a pressure.
            let content_per_pascal = state.content.derivatives[0].abs() + conductance / volume;
            let pressure_change = if phase == WETTING {
                points.medium(node).relative_change(state, excess / content_per_pascal)
            } else {
                0.0
            };
            let node_residual = &mut self.system.node_residuals[node];
            *node_residual = node_residual.max(excess).max(RESIDUAL_PER_PRESSURE_CHANGE * pressure_change);
        }

        let norms = &mut self.system.norms;
        if excess > norms.largest.size || norms.squares == 0.0 {
            norms.largest = LargestResidual {
                size: excess.max(0.0),
                point: site.point,
                component: phase,
                value: state.pressure.value,
            };
        }
        norms.squares += (residual / volume).powi(2);
        // The rounding of pressures only moves fluid between nodes, and so explains no imbalance.
        norms.rounding[phase] += volume_rounding;
    }
}
