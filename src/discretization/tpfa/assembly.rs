//! Fluxes, residual and matrix.

use super::Tpfa;
use crate::discretization::Scheme;
use crate::discretization::connection::{Connection, End, Flux, Passage};
use crate::linear::dot;
use crate::model::{Dual, Imposed};

impl<const N: usize> Tpfa<N> {
    #[inline]
    pub(super) fn flux(&self, connection: Connection, passage: &Passage, phase: usize, ends: [End<N>; 2]) -> Flux<N> {
        let mut flux = self.step.flux(connection, phase, ends);
        if let Some(equation) = &self.problem.equation {
            self.step.advect(equation, *passage, ends.map(|(pressure, _)| pressure), &mut flux);
        }
        flux
    }

    #[inline]
    pub(super) fn inner_flux(&self, index: usize, phase: usize) -> Flux<N> {
        let face = &self.grid.faces[index];
        let ends = face.pair.nodes.map(|cell| self.points.phases[cell as usize][phase].end());
        self.flux(face.connection, &self.grid.passages[index], phase, ends)
    }

    /// Where a pressure is imposed. Both ends depend on the unknowns of the cell.
    pub(super) fn boundary_ends(&self, index: usize, phase: usize) -> Option<[End<N>; 2]> {
        let (face, imposed) = (&self.grid.boundary_faces[index], &self.imposed[index]);
        let Imposed::Pressure { value, .. } = imposed[phase] else { return None };
        let (inside, site) =
            (&self.points.phases[face.cell], self.points.sites[face.cell].moved_to(face.passage.centre));
        let mobility = self.problem.medium(&site).entering_mobility(phase, imposed, inside);
        Some([inside[phase].end(), (Dual::constant(value), mobility)])
    }

    pub(super) fn boundary_flux(&self, index: usize, phase: usize) -> Flux<N> {
        let face = &self.grid.boundary_faces[index];
        match (self.boundary_ends(index, phase), self.imposed[index][phase]) {
            (Some(ends), _) => self.flux(face.connection, &face.passage, phase, ends),
            (None, Imposed::Inflow(rate)) => Flux::fixed(-self.step.length * face.area * rate),
            (None, _) => Flux::fixed(0.0),
        }
    }

    pub(super) fn assemble_all(&mut self, scheme: &Scheme) {
        self.balances.begin(&self.points, &scheme.linearization);
        for index in 0..self.grid.faces.len() {
            for phase in 0..N {
                let flux = self.inner_flux(index, phase);
                self.balances.connect(&self.grid.faces[index].pair, phase, &flux);
            }
        }
        self.assemble_ports(scheme);
        self.assemble_boundary(scheme);
        self.assemble_sources();
        self.assemble_storage(scheme);
    }

    fn assemble_boundary(&mut self, scheme: &Scheme) {
        let follows = f64::from(scheme.linearization.mobility_slopes);
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            for (phase, boundary) in face.boundaries(&self.problem) {
                let (flux, balances) = (self.boundary_flux(index, phase), &mut self.balances);
                let slopes = std::array::from_fn(|by| flux.slopes[0][by] + follows * flux.slopes[1][by]);
                balances.add(face.cell, phase, flux.volume, slopes);
                balances.transport[face.cell][phase] += flux.transport[0];
                balances.inflows[boundary.account][phase] -= flux.volume;
                balances.defect.grounding += dot(&slopes, &scheme.linearization.pressure_shift::<N>()).abs();
                balances.defect.rounding[phase] +=
                    flux.transport[0].conductance * self.points.pressure_rounding(face.cell);
            }
        }
    }

    fn assemble_sources(&mut self) {
        for (&(cell, entry), rates) in self.grid.sources.iter().zip(&self.source_rates) {
            for (phase, rate) in rates.iter().enumerate() {
                let volume = self.step.length * self.points.volumes[cell] * rate;
                self.balances.add(cell, phase, -volume, [0.0; N]);
                self.balances.inflows[self.problem.sources[entry].value.account][phase] += volume;
            }
        }
    }

    /// Comes last, and so can measure each finished residual.
    fn assemble_storage(&mut self, scheme: &Scheme) {
        let (points, balances) = (&self.points, &mut self.balances);
        for (cell, &volume) in points.volumes.iter().enumerate() {
            balances.anchor(points, &scheme.linearization, cell);
            for phase in 0..N {
                let gained = points.gain(cell, phase) * volume;
                balances.add(cell, phase, gained.value, gained.slopes);
                let residual = balances.residual(cell, phase);
                balances.defect.imbalance[phase] += residual;
                balances.judge(points, cell, phase, residual, volume);
            }
        }
    }
}
