//! The boundary faces: their conditions, their fluxes, and the ponds that stand on them.
//!
//! The pressure on a face is no unknown. The laws in [`BoundaryCondition::flux`] eliminate it, given the flux through the
//! [`HalfCell`] behind the face.

use super::FiniteVolumes;
use super::grid::BoundaryFace;
use super::multipoint::damping::DAMPING_THRESHOLD;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::discretization::Pond;
use crate::discretization::common::connection::Connection;
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh};
use crate::physics::{
    BoundaryCondition, BoundaryFlux, BoundaryPoint, BoundaryPressure, Dual, Flows, FluxEnd, HalfCell, HalfCellRule,
    PointFlux, PressureCondition, WETTING,
};

/// The block of the state that has the volume of water per area [m] on each face where water can stand.
pub(super) const PONDS: &str = "ponds";

/// One phase between the centre of a cell and a boundary face.
struct BoundaryHalfCell<'a, const N: usize> {
    fv: &'a FiniteVolumes<N>,
    face: &'a BoundaryFace<N>,
    conditions: &'a [BoundaryCondition; N],
    phase: usize,
    /// With its multi-point correction.
    connection: Connection,
}

impl<const N: usize> HalfCell<N> for BoundaryHalfCell<'_, N> {
    #[inline]
    fn mobility(&self) -> Dual<N> {
        self.fv.points.phases[self.face.cell][self.phase].mobility
    }

    #[inline]
    fn ends(&self, face_pressure: f64, face_wetness: Option<f64>) -> [FluxEnd<N>; 2] {
        let Self { fv, face, phase, .. } = *self;
        let inside = &fv.points.phases[face.cell];
        let mobility = if fv.grid.has_local_mobilities() {
            inside[phase].mobility
        } else {
            let site = fv.points.sites[face.cell].moved_to(face.geometry.centre);
            fv.problem.medium(&site).entering_mobility(phase, face_pressure, face_wetness, self.conditions, inside)
        };
        [inside[phase].end(), FluxEnd { pressure: Dual::constant(face_pressure), mobility }]
    }

    #[inline(always)]
    fn flux(&self, ends: [FluxEnd<N>; 2], rule: HalfCellRule) -> PointFlux<N> {
        let Self { fv, face, phase, mut connection, .. } = *self;
        if rule == HalfCellRule::Flooded && fv.grid.multipoint.is_some() {
            // The correction is damped as it is for a dry cell beside a face between two saturated ones.
            let relative_permeability = self.mobility().value * fv.problem.fluids[phase].viscosity;
            connection.correction *= (relative_permeability / (2.0 * DAMPING_THRESHOLD)).min(1.0);
        }
        let flux = match rule {
            HalfCellRule::Standard => fv.flux(connection, &face.geometry, phase, ends),
            HalfCellRule::Upwind | HalfCellRule::Flooded => fv.step.upwind().flux(connection, phase, ends),
        };
        // The mobility on the face can depend on the unknowns of the cell too, which counts unless mobilities are frozen.
        let face_weight = f64::from(fv.scheme.linearization.differentiates_mobility);
        let [through_cell, through_face] = flux.derivatives;
        let derivatives = std::array::from_fn(|unknown| through_cell[unknown] + face_weight * through_face[unknown]);
        PointFlux { volume: Dual { value: flux.volume, derivatives }, coefficients: flux.coefficients[0] }
    }
}

impl<const N: usize> FiniteVolumes<N> {
    /// Evaluates the boundary conditions for a step, and invalidates the rows that they change.
    pub(super) fn impose_boundaries(&mut self, time_step: TimeStep) -> Result<()> {
        let mut ponds = self.state.block(PONDS).iter();
        for (face, conditions) in self.grid.boundary_faces.iter().zip(&mut self.boundary_conditions) {
            let site = self.points.sites[face.cell].moved_to(face.geometry.centre);
            for (phase, boundary) in face.boundaries(&self.problem) {
                let mut condition =
                    boundary.evaluate::<N>(&self.problem, phase, &site, face.unit_normal(), time_step)?;
                if let Some(surface) = condition.surface_mut()
                    && boundary.ponding().is_some()
                {
                    surface.old_pond = *ponds.next().expect("the state has a pond for each face that can hold one");
                }
                if std::mem::replace(&mut conditions[phase], condition) != condition {
                    self.tiles.invalidate_rows(face.cell);
                }
            }
        }
        if let Some(stencils) = &mut self.grid.multipoint {
            for (phase, corrections) in stencils.corrections.iter_mut().enumerate() {
                if corrections.begin_step(&self.problem, phase, time_step)? {
                    self.tiles.invalidate_all_rows();
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn half_cell(&self, index: usize, phase: usize) -> BoundaryHalfCell<'_, N> {
        let face = &self.grid.boundary_faces[index];
        let mut connection = face.connection;
        if self.grid.multipoint.is_some() {
            let pressure = self.points.phases[face.cell][phase].pressure.value;
            connection = self.corrected(connection, self.grid.boundary_side(index), phase, [pressure; 2]);
        }
        BoundaryHalfCell { fv: self, face, conditions: &self.boundary_conditions[index], phase, connection }
    }

    /// The flux of a phase out through the boundary face with this index.
    pub(super) fn boundary_flux(&self, index: usize, phase: usize) -> BoundaryFlux<N> {
        let half_cell = self.half_cell(index, phase);
        let BoundaryHalfCell { face, conditions, .. } = half_cell;
        let point = BoundaryPoint {
            medium: self.points.medium(face.cell),
            unknowns: &self.points.unknowns[face.cell],
            area: face.area,
            gravity_coefficient: face.gravity_coefficient,
            step: self.step.length,
            differentiates: self.step.differentiates,
        };
        conditions[phase].flux(&point, &BoundaryPressure::Eliminated(half_cell))
    }

    /// The cell and the face as the ends of a flux, if the face has a Dirichlet condition.
    pub(super) fn dirichlet_ends(&self, index: usize, phase: usize) -> Option<[FluxEnd<N>; 2]> {
        let BoundaryCondition::Dirichlet { value, wetness } = self.boundary_conditions[index][phase] else {
            return None;
        };
        Some(self.half_cell(index, phase).ends(value, wetness))
    }

    pub(super) fn add_boundary_flows(&self, accounts: &mut [Flows]) {
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            for (phase, boundary) in face.boundaries(&self.problem) {
                let flux = self.boundary_flux(index, phase);
                let flows = &mut accounts[boundary.account];
                flows.inflow[phase] -= flux.outflow.volume.value;
                self.boundary_conditions[index][phase].itemize(&flux, face.area, flows);
            }
        }
    }

    /// The indices of the faces that have a pond, in the order of the block [`PONDS`].
    fn ponding_faces(&self) -> impl Iterator<Item = usize> {
        let faces = &self.grid.boundary_faces;
        (0..faces.len()).filter(|&index| faces[index].ponding(&self.problem).is_some())
    }

    /// The initial block [`PONDS`].
    pub(super) fn initial_ponds(&self, submesh: &SubdomainMesh) -> Result<Vec<(GlobalDofId, f64)>> {
        let faces: Vec<_> = self.ponding_faces().map(|index| &self.grid.boundary_faces[index]).collect();
        let mut ponds = Vec::new();
        for faces_of_cell in faces.chunk_by(|a, b| a.cell == b.cell) {
            for (number, face) in faces_of_cell.iter().enumerate() {
                let id = GlobalDofId::new(submesh.global_cells[face.cell], DofLocation::Pond, number);
                ponds.push((id, self.initial_pond(submesh, face)?));
            }
        }
        Ok(ponds)
    }

    /// The pond that an earlier run has left on a face, or else the pond that is at rest above the cell.
    fn initial_pond(&self, submesh: &SubdomainMesh, face: &BoundaryFace<N>) -> Result<f64> {
        let problem = &*self.problem;
        let Some(weather) = face.ponding(problem) else { return Ok(0.0) };
        let normal = face.unit_normal();
        let surface = weather.calm_surface::<N>(problem, face.geometry.centre, normal);
        let medium = self.points.medium(face.cell);

        let entry = problem.initial_at(medium.site.point, submesh.mesh.cells[face.cell].membership)?;
        if let PressureCondition::Stored(stored) = &problem.initials[entry].value.condition
            && let Some(depth) = stored.cells[medium.site.cell as usize].pond
        {
            return Ok((depth * problem.sky_fraction(normal)).min(surface.deepest_pond()));
        }
        let cell_pressure = medium.phases(self.state.as_chunks::<N>().0[face.cell])[WETTING].pressure.value;
        Ok(surface.pond_at(cell_pressure + problem.fluids[WETTING].density * face.connection.geopotential_drop))
    }

    pub(super) fn list_ponds(&self) -> Vec<Pond> {
        let pond = |(index, depth): (usize, &f64)| {
            let face = &self.grid.boundary_faces[index];
            let area_from_above = face.area * self.problem.sky_fraction(face.unit_normal());
            Pond { cell: face.cell, volume: depth * face.area, area: area_from_above }
        };
        self.ponding_faces().zip(self.state.block(PONDS)).map(pond).collect()
    }

    /// Enters in the state the ponds that the step last evaluated leaves.
    pub(super) fn store_ponds(&mut self) {
        let ponds: Vec<_> = self.ponding_faces().map(|index| self.boundary_flux(index, WETTING).surface.pond).collect();
        self.state.block_mut(PONDS).copy_from_slice(&ponds);
    }
}
