//! The volume balances of a subdomain over one step, in m³: one for each phase at each node.
//!
//! A *node* is a place that has unknowns, such as a cell. The nodes are the first of the [`Points`].

use super::connection::Flux;
use super::points::Points;
use crate::linear::{Block, Matrix};
use crate::partition::Link;
use crate::physics::{FluxCoefficients, Linearization, PointFlux, WETTING};
use crate::solver::{LargestResidual, LocalSystem, ResidualNorms};

/// A closed domain full of incompressible fluid has no pressure level. Strengthening the diagonal by this fraction
/// keeps its matrix regular, and leaves the residual, hence the solution, untouched.
const ANCHOR: f64 = 1e-12;
/// A relative change of pressure is as urgent as a residual of this multiple.
const PRESSURE_URGENCY: f64 = 0.01;

pub(in crate::discretization) struct Balances<const N: usize> {
    pub system: LocalSystem,
    diagonals: Vec<Block<N>>,
    pub coefficients: Vec<[FluxCoefficients; N]>,
    /// With multi-point fluxes, the largest size of any pressure that enters each row.
    pub farthest: Vec<[f64; N]>,
}

/// Two nodes and, in the rows of each, the block of the other.
#[derive(Clone, Copy)]
pub(in crate::discretization) struct Pair<const N: usize> {
    pub nodes: [u32; 2],
    blocks: [Block<N>; 2],
}

impl<const N: usize> Pair<N> {
    pub fn find(matrix: &Matrix, [a, b]: [usize; 2]) -> Self {
        Self { nodes: [a as u32, b as u32], blocks: [Block::find(matrix, a, b), Block::find(matrix, b, a)] }
    }
}

impl<const N: usize> Balances<N> {
    /// `volumes` has that of each node, and `port_nodes` the node of each port.
    pub fn new(matrix: Matrix, links: Vec<Link>, volumes: &[f64], port_nodes: impl Iterator<Item = usize>) -> Self {
        let nodes = volumes.len();
        let rows = (0..nodes).flat_map(|node| [node; N]).chain(port_nodes);
        let volumes: Vec<f64> = rows.map(|node| volumes[node]).collect();
        Self {
            diagonals: (0..nodes).map(|node| Block::find(&matrix, node, node)).collect(),
            coefficients: vec![[FluxCoefficients::default(); N]; nodes],
            farthest: Vec::new(),
            system: LocalSystem::new(matrix, N, links, volumes),
        }
    }

    /// Starts an assembly with what the points store.
    pub fn begin(&mut self, points: &Points<N>, linearization: &Linearization) {
        self.system.matrix.data_mut().fill(0.0);
        self.system.right_side.fill(0.0);
        self.coefficients.fill([FluxCoefficients::default(); N]);
        self.system.node_residuals.fill(0.0);
        self.system.norms = ResidualNorms::default();
        points.take_stock(0..points.sites.len(), linearization, &mut self.system.norms);
    }

    pub fn residual(&self, node: usize, phase: usize) -> f64 {
        -self.system.right_side[N * node + phase]
    }

    /// Adds a volume that leaves a node or stays in it, with its derivatives by the unknowns there.
    #[inline]
    pub fn add(&mut self, node: usize, phase: usize, volume: f64, derivatives: [f64; N]) {
        self.system.right_side[N * node + phase] -= volume;
        self.diagonals[node].add(&mut self.system.matrix, N * node + phase, derivatives);
    }

    /// Adds water that leaves the domain at a node.
    pub fn add_water_sink(&mut self, node: usize, flux: &PointFlux<N>, points: &Points<N>) {
        let outflow = flux.volume;
        let conductance = flux.coefficients.conductance;
        self.add(node, WETTING, outflow.value, outflow.derivatives);
        self.coefficients[node][WETTING].conductance += conductance;
        self.system.norms.level_stiffness += conductance;
        self.system.norms.rounding[WETTING] +=
            conductance * points.pressure_rounding(node) + 4.0 * f64::EPSILON * outflow.value.abs();
    }

    /// Adds a flux from the first node of a pair to the second.
    #[inline]
    pub fn connect(&mut self, pair: &Pair<N>, phase: usize, flux: &Flux<N>) {
        let [first, second] = pair.nodes.map(|node| node as usize);
        let reversed = flux.derivatives.map(|derivatives| derivatives.map(|derivative| -derivative));
        self.add(first, phase, flux.volume, flux.derivatives[0]);
        self.add(second, phase, -flux.volume, reversed[1]);
        pair.blocks[0].add(&mut self.system.matrix, N * first + phase, flux.derivatives[1]);
        pair.blocks[1].add(&mut self.system.matrix, N * second + phase, reversed[0]);
        self.coefficients[first][phase] += flux.coefficients[0];
        self.coefficients[second][phase] += flux.coefficients[1];
    }

    /// Keeps the rows of a node regular, once all its conductances are in, and says how to shift its pressures.
    #[inline]
    pub fn anchor(&mut self, points: &Points<N>, linearization: &Linearization, node: usize) {
        for (phase, state) in points.phases[node].iter().enumerate() {
            self.add(
                node,
                phase,
                0.0,
                (state.pressure * (ANCHOR * self.coefficients[node][phase].conductance)).derivatives,
            );
            self.system.norms.level_stiffness -= ANCHOR * self.coefficients[node][phase].conductance;
        }
        // A shift may change the outflow no more through mobility than by conduction. Next to saturation the ratio of
        // the two can be 1e20, and the mere rounding of a shift would wreck the solution.
        let (shift, coefficients) = (linearization.pressure_shift::<N>(), self.coefficients[node][WETTING]);
        let carried = coefficients.outflow * points.phases[node][WETTING].mobility.change(shift);
        let scale = if carried > coefficients.conductance { coefficients.conductance / carried } else { 1.0 };
        self.system.constant_mode.as_chunks_mut().0[node] = shift.map(|entry| entry * scale);
    }

    /// Enters in the defect a residual of a node that has this volume.
    #[inline]
    pub fn judge(&mut self, points: &Points<N>, node: usize, phase: usize, residual: f64, volume: f64) {
        let (state, coefficients, site) =
            (&points.phases[node][phase], self.coefficients[node][phase], &points.sites[node]);
        let content = site.pores.capacity.max(state.content.value.abs());
        let rounding = 4.0 * f64::EPSILON * (volume * content + coefficients.outflow * state.mobility.value);
        let blur = points.pressure_rounding(node)
            + self.farthest.get(node).map_or(0.0, |sizes| 4.0 * f64::EPSILON * sizes[phase]);
        let excess = (residual.abs() - rounding - coefficients.conductance * blur) / volume;
        if excess > 0.0 {
            // In dry soil, a residual that is nothing as a water content can be much as a pressure.
            let resistance = state.content.derivatives[0].abs() + coefficients.conductance / volume;
            let by_pressure =
                if phase == WETTING { points.medium(node).relative_change(state, excess / resistance) } else { 0.0 };
            let node_residuals = &mut self.system.node_residuals[node];
            *node_residuals = node_residuals.max(excess).max(PRESSURE_URGENCY * by_pressure);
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
        // The rounding of pressures only moves fluid between nodes.
        norms.rounding[phase] += rounding;
    }
}
