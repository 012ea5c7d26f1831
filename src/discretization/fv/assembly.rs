//! Fluxes, residual and matrix.

use super::FiniteVolumes;
use super::grid::Grid;
use super::tiles::Rows;
use crate::base::slices::dot;
use crate::discretization::Scheme;
use crate::discretization::common::connection::{Connection, Flux, Passage};
use crate::linear::Matrix;
use crate::physics::{BoundaryCondition, Dual, Flows, FluxCoefficients, FluxEnd, PointFlux};
use crate::solver::ResidualNorms;

/// Room for the longest row.
#[derive(Default)]
pub(super) struct Scratch<const N: usize> {
    pub couplings: Vec<[f64; N]>,
    pub slots: Vec<[f64; 2]>,
    pub faded: Vec<(usize, [f64; 2])>,
}

impl<const N: usize> Scratch<N> {
    pub fn new(grid: &Grid<N>, matrix: &Matrix) -> Self {
        let width =
            |cell| Grid::<N>::row(matrix, cell).len() + grid.wide.as_ref().map_or(0, |wide| wide.ports.of(cell).len());
        let widest = (0..grid.depths.len()).map(width).max().unwrap_or_default();
        Self { couplings: vec![[0.0; N]; widest], slots: vec![[0.0; 2]; widest], faded: Vec::new() }
    }
}

impl<const N: usize> FiniteVolumes<N> {
    #[inline(never)]
    pub(super) fn flux(
        &self,
        connection: Connection,
        passage: &Passage,
        phase: usize,
        ends: [FluxEnd<N>; 2],
    ) -> Flux<N> {
        let mut flux = self.step.flux(connection, phase, ends);
        if let Some(equation) = &self.problem.equation {
            self.step.advect(equation, *passage, ends.map(|end| end.pressure), &mut flux);
        }
        flux
    }

    /// Through an inner face with this number.
    #[inline]
    pub(super) fn inner_flux(&self, cells: [usize; 2], block: usize, phase: usize) -> Flux<N> {
        let (connection, phases) = (self.grid.connection(cells, block), &self.points.phases);
        let ends = [phases[cells[0]][phase].end(), phases[cells[1]][phase].end()];
        let connection =
            self.pushed(connection, Self::inner_reach(cells[0], block), phase, ends.map(|end| end.pressure.value));
        match self.grid.passages.get(block) {
            Some(passage) => self.flux(connection, passage, phase, ends),
            None => self.step.flux(connection, phase, ends),
        }
    }

    /// Each face between two cells once: the cells, and its number.
    pub(super) fn inner_faces(&self) -> impl Iterator<Item = ([usize; 2], usize)> {
        let of_matrix = (0..self.points.sites.len()).take_while(|_| self.grid.wide.is_none()).flat_map(|cell| {
            let later = Grid::<N>::row(&self.balances.system.matrix, cell).filter(move |&(other, _)| other > cell);
            later.map(move |(other, block)| ([cell, other], block))
        });
        let listed = self
            .grid
            .wide
            .iter()
            .flat_map(|wide| wide.faces.iter().map(|cells| cells.map(|cell| cell as usize)).zip(0..));
        of_matrix.chain(listed.filter(|([cell, other], _)| cell != other))
    }

    /// Writes the fluxes between cells into the rows that are stale. Each is computed from both sides, so that a row
    /// depends on no other.
    pub(super) fn begin_rows(&mut self) {
        for cells in self.tiles.ranges() {
            if self.tiles.of(cells.start).rows == Rows::Stale {
                self.tiles.of(cells.start).rows = Rows::Begun;
                *self.tiles.norms(cells.start) = ResidualNorms::default();
                match self.grid.wide {
                    Some(_) => cells.for_each(|cell| (0..N).for_each(|phase| self.begin_wide_row(cell, phase))),
                    None => {
                        let mut couplings = std::mem::take(&mut self.scratch.couplings);
                        cells.for_each(|cell| (0..N).for_each(|phase| self.begin_row(cell, phase, &mut couplings)));
                        self.scratch.couplings = couplings;
                    }
                }
            }
        }
    }

    #[inline]
    fn begin_row(&mut self, cell: usize, phase: usize, couplings: &mut [[f64; N]]) {
        let (mut outflow, mut coefficients) = (Dual::<N>::default(), FluxCoefficients::default());

        let mut add = |coupling: &mut [f64; N], flux: Flux<N>| {
            outflow = outflow + Dual { value: flux.volume, derivatives: flux.derivatives[0] };
            coefficients += flux.coefficients[0];
            *coupling = flux.derivatives[1];
        };
        let (grid, phases) = (&self.grid, &self.points.phases[..]);
        let row = Grid::<N>::row(&self.balances.system.matrix, cell).zip(&mut *couplings);
        if grid.passages.is_empty() {
            // The hottest loop of all; what `inner_flux` would look up each time is taken out of it.
            let (here, depth) = (phases[cell][phase].end(), grid.depths[cell]);
            for ((other, block), coupling) in row {
                let connection = Connection::new(grid.transmissibilities[block], grid.depths[other] - depth);
                add(coupling, self.step.flux(connection, phase, [here, phases[other][phase].end()]));
            }
        } else {
            row.for_each(|((other, block), coupling)| add(coupling, self.inner_flux([cell, other], block, phase)));
        }
        self.start_row(cell, phase, couplings, outflow, coefficients);
    }

    #[inline]
    pub(super) fn start_row(
        &mut self,
        cell: usize,
        phase: usize,
        couplings: &[[f64; N]],
        outflow: Dual<N>,
        coefficients: FluxCoefficients,
    ) {
        let (system, row) = (&mut self.balances.system, N * cell + phase);
        let positions = system.matrix.indptr().outer_inds_sz(row);
        system.matrix.data_mut()[positions]
            .iter_mut()
            .zip(couplings.as_flattened())
            .for_each(|(entry, value)| *entry = *value);
        (system.right_side[row], system.node_residuals[cell]) = (0.0, 0.0);
        self.balances.coefficients[cell][phase] = coefficients;
        self.balances.add(cell, phase, outflow.value, outflow.derivatives);
    }

    pub(super) fn assemble_all(&mut self, scheme: &Scheme) -> ResidualNorms {
        self.begin_rows();
        self.assemble_ports();
        self.assemble_boundary(scheme);
        for (&(cell, _), rates) in self.grid.sources.iter().zip(&self.source_rates) {
            for (phase, rate) in rates.iter().enumerate().filter(|_| self.tiles.is_begun(cell)) {
                self.balances.add(cell, phase, -self.step.length * self.points.volumes[cell] * rate, [0.0; N]);
            }
        }
        self.assemble_storage(scheme);
        self.fixed.silence(&mut self.balances.system);
        self.tiles.total_norms()
    }

    fn assemble_boundary(&mut self, scheme: &Scheme) {
        for index in 0..self.grid.boundary_faces.len() {
            let cell = self.grid.boundary_faces[index].cell;
            for phase in 0..N {
                if !self.tiles.is_begun(cell) || self.imposed[index][phase] == BoundaryCondition::NoFlow {
                    continue;
                }
                let PointFlux { volume, coefficients } = self.boundary_flux(index, phase).outflow;
                self.balances.add(cell, phase, volume.value, volume.derivatives);
                self.balances.coefficients[cell][phase] += coefficients;
                let conductance = coefficients.conductance
                    + self.add_push(self.boundary_reach(index), phase, coefficients.conductance);
                let norms = self.tiles.norms(cell);
                norms.level_stiffness += dot(&volume.derivatives, &scheme.linearization.pressure_shift::<N>()).abs();
                norms.rounding[phase] += conductance * self.points.pressure_rounding(cell);
            }
        }
    }

    /// Comes last, and so can measure each finished residual.
    fn assemble_storage(&mut self, scheme: &Scheme) {
        let (points, balances) = (&self.points, &mut self.balances);
        for cells in self.tiles.ranges() {
            if !self.tiles.is_begun(cells.start) {
                continue;
            }
            balances.system.norms = *self.tiles.norms(cells.start);
            points.take_stock(cells.clone(), &scheme.linearization, &mut balances.system.norms);
            self.uptakes.assemble(self.uptakes.at(cells.clone()), points, &scheme.linearization, balances);
            self.well_terms.assemble(cells.clone(), points, &scheme.linearization, balances);
            self.fixed.supply(cells.clone(), points, balances);
            for (cell, volume) in cells.clone().map(|cell| (cell, points.volumes[cell])) {
                balances.anchor(points, &scheme.linearization, cell);
                for phase in 0..N {
                    let gained = points.gain(cell, phase) * volume;
                    balances.add(cell, phase, gained.value, gained.derivatives);
                    let residual = balances.residual(cell, phase);
                    balances.system.norms.imbalance[phase] += residual;
                    balances.judge(points, cell, phase, residual, volume);
                }
            }
            self.fixed.hold(cells.clone(), points, balances);
            *self.tiles.norms(cells.start) = balances.system.norms;
            self.tiles.of(cells.start).rows = Rows::Current;
        }
    }

    pub(super) fn add_source_flows(&self, accounts: &mut [Flows]) {
        for (&(cell, entry), rates) in self.grid.sources.iter().zip(&self.source_rates) {
            for (inflow, rate) in accounts[self.problem.sources[entry].value.account].inflow.iter_mut().zip(rates) {
                *inflow += self.step.length * self.points.volumes[cell] * rate;
            }
        }
    }
}
