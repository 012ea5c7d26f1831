//! The residual and the Jacobian of the flow.
//!
//! The rows of each stale tile are begun with the fluxes between own cells. Two-point fluxes need no interface data for that.
//! Then follow the ports, the boundary, the sources and last the storage, after which the residual norms can be taken.

use std::ops::Range;

use super::FiniteVolumes;
use super::grid::Grid;
use super::multipoint::FaceSide;
use super::tiles::RowStatus;
use crate::base::slices::dot;
use crate::discretization::common::connection::{Connection, Flux};
use crate::mesh::FaceGeometry;
use crate::physics::{BoundaryCondition, Dual, Flows, FluxEnd, PointFlux};
use crate::solver::ResidualNorms;

impl<const N: usize> FiniteVolumes<N> {
    /// The flux through a `face`, with the advective part of the general equation.
    #[inline(never)]
    pub(super) fn flux(
        &self,
        connection: Connection,
        face: &FaceGeometry,
        phase: usize,
        ends: [FluxEnd<N>; 2],
    ) -> Flux<N> {
        let mut flux = self.step.flux(connection, phase, ends);
        if let Some(equation) = &self.problem.equation {
            self.step.advect(equation, *face, ends.map(|end| end.pressure), &mut flux);
        }
        flux
    }

    /// The flux from the first of two cells to the second, through the inner `face` with this number.
    #[inline]
    pub(super) fn inner_flux(&self, cells: [usize; 2], face: usize, phase: usize) -> Flux<N> {
        let two_point = self.grid.connection(cells, face);
        let phases = &self.points.phases;
        let ends = [phases[cells[0]][phase].end(), phases[cells[1]][phase].end()];
        let side = FaceSide { cell: cells[0], face, end: 0 };
        let connection = self.corrected(two_point, side, phase, ends.map(|end| end.pressure.value));
        match self.grid.advection_faces.get(face) {
            Some(geometry) => self.flux(connection, geometry, phase, ends),
            None => self.step.flux(connection, phase, ends),
        }
    }

    /// Each inner face once: its two cells, and its number.
    pub(super) fn inner_faces(&self) -> impl Iterator<Item = ([usize; 2], usize)> {
        // One of the two lists is empty.
        let (two_point_cells, multipoint_faces) = match &self.grid.multipoint {
            None => (0..self.points.sites.len(), &[][..]),
            Some(stencils) => (0..0, &stencils.faces[..]),
        };
        let two_point = two_point_cells.flat_map(|cell| {
            let later = Grid::<N>::row(&self.balances.system.matrix, cell).filter(move |&(other, _)| other > cell);
            later.map(move |(other, block)| ([cell, other], block))
        });
        let multipoint = multipoint_faces.iter().map(|cells| cells.map(|cell| cell as usize)).zip(0..);
        two_point.chain(multipoint.filter(|([cell, other], _)| cell != other))
    }

    /// Overwrites the stale rows with the fluxes through inner faces. Each flux is computed from both sides, so that a row
    /// depends on no other.
    pub(super) fn assemble_inner_fluxes(&mut self) {
        for cells in self.tiles.ranges() {
            let status = self.tiles.status_mut(cells.start);
            if status.rows != RowStatus::Stale {
                continue;
            }
            status.rows = RowStatus::InAssembly;
            *self.tiles.norms_mut(cells.start) = ResidualNorms::default();
            if self.grid.multipoint.is_some() {
                self.begin_multipoint_rows(cells);
            } else {
                self.begin_two_point_rows(cells);
            }
        }
    }

    #[inline]
    fn begin_two_point_rows(&mut self, cells: Range<usize>) {
        let mut blocks = std::mem::take(&mut self.row_blocks);
        for cell in cells {
            for phase in 0..N {
                self.begin_two_point_row(cell, phase, &mut blocks);
            }
        }
        self.row_blocks = blocks;
    }

    #[inline]
    fn begin_two_point_row(&mut self, cell: usize, phase: usize, blocks: &mut [[f64; N]]) {
        let mut outflow = PointFlux::<N>::default();
        let mut add = |block: &mut [f64; N], flux: Flux<N>| {
            outflow.volume = outflow.volume + Dual { value: flux.volume, derivatives: flux.derivatives[0] };
            outflow.coefficients += flux.coefficients[0];
            *block = flux.derivatives[1];
        };
        let grid = &self.grid;
        let phases = &self.points.phases[..];
        let row = Grid::<N>::row(&self.balances.system.matrix, cell).zip(&mut *blocks);
        if grid.advection_faces.is_empty() {
            // The hottest loop of all; what `inner_flux` would look up each time is taken out of it.
            let here = phases[cell][phase].end();
            let drop_to_here = grid.geopotential_drops[cell];
            for ((other, face), block) in row {
                let connection =
                    Connection::new(grid.transmissibilities[face], grid.geopotential_drops[other] - drop_to_here);
                add(block, self.step.flux(connection, phase, [here, phases[other][phase].end()]));
            }
        } else {
            for ((other, face), block) in row {
                add(block, self.inner_flux([cell, other], face, phase));
            }
        }
        self.overwrite_row(cell, phase, blocks, outflow);
    }

    /// Overwrites a balance with the `outflow` through the inner faces of its cell. `blocks` has the further derivatives of that
    /// outflow, by the unknowns of each cell in the row.
    #[inline]
    pub(super) fn overwrite_row(&mut self, cell: usize, phase: usize, blocks: &[[f64; N]], outflow: PointFlux<N>) {
        let system = &mut self.balances.system;
        let row = N * cell + phase;
        let positions = system.matrix.indptr().outer_inds_sz(row);
        for (entry, derivative) in system.matrix.data_mut()[positions].iter_mut().zip(blocks.as_flattened()) {
            *entry = *derivative;
        }
        system.right_side[row] = 0.0;
        system.node_residuals[cell] = 0.0;
        self.balances.coefficients[cell][phase] = outflow.coefficients;
        self.balances.add(cell, phase, outflow.volume.value, outflow.volume.derivatives);
    }

    /// Brings all rows up to date, and returns the residual norms of the subdomain.
    pub(super) fn assemble_all(&mut self) -> ResidualNorms {
        self.assemble_inner_fluxes();
        self.assemble_ports();
        self.assemble_boundary();
        self.assemble_sources();
        self.finish_rows();
        self.fixed.clear_robin_conditions(&mut self.balances.system);
        self.tiles.total_norms()
    }

    fn assemble_boundary(&mut self) {
        let shift = self.scheme.linearization.pressure_shift::<N>();
        for index in 0..self.grid.boundary_faces.len() {
            let cell = self.grid.boundary_faces[index].cell;
            if !self.tiles.is_in_assembly(cell) {
                continue;
            }
            for phase in 0..N {
                if matches!(self.boundary_conditions[index][phase], BoundaryCondition::NoFlow) {
                    continue;
                }
                let PointFlux { volume, coefficients } = self.boundary_flux(index, phase).outflow;
                self.balances.add(cell, phase, volume.value, volume.derivatives);
                self.balances.coefficients[cell][phase] += coefficients;
                let mut conductance = coefficients.conductance;
                if self.grid.multipoint.is_some() {
                    conductance += self.add_correction_derivatives(self.grid.boundary_side(index), phase, conductance);
                }
                let norms = self.tiles.norms_mut(cell);
                norms.level_stiffness += dot(&volume.derivatives, &shift).abs();
                norms.rounding[phase] += conductance * self.points.pressure_rounding(cell);
            }
        }
    }

    fn assemble_sources(&mut self) {
        for (source, rates) in self.grid.sources.iter().zip(&self.source_rates) {
            if self.tiles.is_in_assembly(source.cell) {
                for (phase, &rate) in rates.iter().enumerate() {
                    let inflow = self.step.length * self.points.volumes[source.cell] * rate;
                    self.balances.add(source.cell, phase, -inflow, [0.0; N]);
                }
            }
        }
    }

    /// Adds roots, wells and storage to the rows in assembly, and takes the norms of the finished residuals.
    fn finish_rows(&mut self) {
        let linearization = self.scheme.linearization;
        let points = &self.points;
        let balances = &mut self.balances;
        for cells in self.tiles.ranges() {
            if !self.tiles.is_in_assembly(cells.start) {
                continue;
            }
            // The norms of the system stand for those of the tile while it is finished.
            balances.system.norms = *self.tiles.norms_mut(cells.start);
            points.add_storage_to_norms(cells.clone(), &linearization, &mut balances.system.norms);
            self.root_terms.assemble(self.root_terms.at(cells.clone()), points, &linearization, balances);
            self.well_terms.assemble(cells.clone(), points, &linearization, balances);
            self.fixed.add_inflows(cells.clone(), points, balances);
            for cell in cells.clone() {
                let volume = points.volumes[cell];
                balances.add_courant_storage(points, &linearization, cell);
                balances.regularize_diagonal(points, &linearization, cell);
                for phase in 0..N {
                    let stored = points.gain(cell, phase) * volume;
                    balances.add(cell, phase, stored.value, stored.derivatives);
                    let residual = balances.residual(cell, phase);
                    balances.system.norms.imbalance[phase] += residual;
                    balances.add_to_norms(points, cell, phase, residual, volume);
                }
            }
            self.fixed.impose_dirichlet_rows(cells.clone(), points, balances);
            *self.tiles.norms_mut(cells.start) = balances.system.norms;
            self.tiles.status_mut(cells.start).rows = RowStatus::UpToDate;
        }
    }

    pub(super) fn add_source_flows(&self, accounts: &mut [Flows]) {
        for (source, rates) in self.grid.sources.iter().zip(&self.source_rates) {
            let flows = &mut accounts[self.problem.sources[source.entry].value.account];
            for (inflow, rate) in flows.inflow.iter_mut().zip(rates) {
                *inflow += self.step.length * self.points.volumes[source.cell] * rate;
            }
        }
    }
}
