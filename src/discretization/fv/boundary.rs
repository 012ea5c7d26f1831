//! The fluxes through boundary faces. The pressure on a face is no unknown: it is given, or follows from that in the cell.

use super::FiniteVolumes;
use super::multipoint::fading::FADING;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::discretization::Pond;
use crate::discretization::common::connection::{Connection, End, Flux};
use crate::material::ValueAndDerivative;
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh};
use crate::physics::{BoundaryCondition, Dual, Flows, PressureCondition, Surface, SurfaceState, WETTING};

/// The block of the state that has the volume of water per area on each face where water can stand.
pub(super) const PONDS: &str = "ponds";

impl<const N: usize> FiniteVolumes<N> {
    /// Evaluates the conditions.
    pub(super) fn impose_boundaries(&mut self, time_step: TimeStep) -> Result<()> {
        let mut ponds = self.state.block(PONDS).iter();
        for (face, imposed) in self.grid.boundary_faces.iter().zip(&mut self.imposed) {
            let site = self.points.sites[face.cell].moved_to(face.passage.centre);
            for (phase, boundary) in face.boundaries(&self.problem) {
                let mut now =
                    boundary.impose::<N>(&self.problem, phase, &site, face.passage.normal / face.area, time_step)?;
                if let BoundaryCondition::Surface(surface) = &mut now
                    && boundary.ponding().is_some()
                {
                    surface.pond = ponds.next().copied().unwrap_or_default();
                }
                if std::mem::replace(&mut imposed[phase], now) != now {
                    self.tiles.disturb(face.cell);
                }
            }
        }
        for (phase, pushes) in self.grid.wide.iter_mut().flat_map(|wide| wide.phases.iter_mut().enumerate()) {
            if pushes.begin_step(&self.problem, phase, time_step)? {
                self.tiles.ranges().for_each(|cells| self.tiles.disturb(cells.start));
            }
        }
        Ok(())
    }

    fn boundary_connection(&self, index: usize, phase: usize) -> Connection {
        let face = &self.grid.boundary_faces[index];
        self.pushed(
            face.connection,
            self.boundary_reach(index),
            phase,
            [self.points.phases[face.cell][phase].pressure.value; 2],
        )
    }

    /// The faces that have a pond in the state, in its order.
    pub(super) fn ponding_faces(&self) -> impl Iterator<Item = usize> {
        let faces = &self.grid.boundary_faces;
        (0..faces.len()).filter(|&index| {
            faces[index]
                .boundaries(&self.problem)
                .any(|(phase, boundary)| phase == WETTING && boundary.ponding().is_some())
        })
    }

    /// The initial ponds: those that an earlier run has left, or else those at rest above the cells.
    pub(super) fn initial_ponds(&self, submesh: &SubdomainMesh) -> Result<Vec<(GlobalDofId, f64)>> {
        let problem = &*self.problem;
        let pond = |index: usize| {
            let face = &self.grid.boundary_faces[index];
            let Some(weather) = face.boundaries(problem).find_map(|(_, boundary)| boundary.ponding()) else {
                return Result::Ok(0.0);
            };
            let (normal, medium) = (face.passage.normal / face.area, self.points.medium(face.cell));
            let surface = weather.calm::<N>(problem, face.passage.centre, normal);
            let entry = problem.initial_at(medium.site.point, submesh.mesh.cells[face.cell].membership)?;
            if let PressureCondition::Stored(stored) = &problem.initials[entry].value.level
                && let Some(depth) = stored.cells[medium.site.cell as usize].pond
            {
                return Ok((depth * problem.exposure(normal)).min(surface.pond_at(surface.full)));
            }
            let water = medium.phases(self.state.as_chunks::<N>().0[face.cell])[WETTING];
            Ok(surface.pond_at(water.pressure.value + problem.fluids[WETTING].density * face.connection.fall))
        };
        let faces: Vec<usize> = self.ponding_faces().collect();
        let cell_of = |index: &usize| self.grid.boundary_faces[*index].cell;
        let mut ponds = Vec::new();
        for (place, index) in faces.chunk_by(|a, b| cell_of(a) == cell_of(b)).flat_map(|faces| faces.iter().enumerate())
        {
            ponds.push((
                GlobalDofId::new(submesh.global_cells[cell_of(index)], DofLocation::Pond, place),
                pond(*index)?,
            ));
        }
        Ok(ponds)
    }

    pub(super) fn list_ponds(&self) -> Vec<Pond> {
        let faces = self.ponding_faces().map(|index| &self.grid.boundary_faces[index]);
        let ponds = faces.zip(self.state.block(PONDS));
        ponds
            .map(|(face, pond)| Pond {
                cell: face.cell,
                volume: pond * face.area,
                area: face.area * self.problem.exposure(face.passage.normal / face.area),
            })
            .collect()
    }

    pub(super) fn keep_ponds(&mut self) {
        let ponds: Vec<f64> = self.ponding_faces().map(|index| self.boundary_flux(index, WETTING).1.pond).collect();
        self.state.block_mut(PONDS).copy_from_slice(&ponds);
    }

    /// Where a pressure is imposed. Both ends depend on the unknowns of the cell.
    pub(super) fn boundary_ends(&self, index: usize, phase: usize) -> Option<[End<N>; 2]> {
        let BoundaryCondition::Dirichlet { value, wetness } = self.imposed[index][phase] else { return None };
        Some(self.ends_at(index, phase, value, wetness))
    }

    fn ends_at(&self, index: usize, phase: usize, value: f64, wetness: Option<f64>) -> [End<N>; 2] {
        let (face, mut imposed) = (&self.grid.boundary_faces[index], self.imposed[index]);
        imposed[phase] = BoundaryCondition::Dirichlet { value, wetness };
        let (inside, site) =
            (&self.points.phases[face.cell], self.points.sites[face.cell].moved_to(face.passage.centre));
        let is_local = self.grid.wide.as_ref().is_some_and(|wide| wide.origin.is_some());
        let mobility = if is_local {
            inside[phase].mobility
        } else {
            self.problem.medium(&site).entering_mobility(phase, &imposed, inside)
        };
        [inside[phase].end(), (Dual::constant(value), mobility)]
    }

    pub(super) fn boundary_flux(&self, index: usize, phase: usize) -> (Flux<N>, SurfaceState) {
        let face = &self.grid.boundary_faces[index];
        let flux = match self.imposed[index][phase] {
            BoundaryCondition::NoFlow => Flux::fixed(0.0),
            BoundaryCondition::Neumann(rate) => Flux::fixed(-self.step.length * face.area * rate),
            BoundaryCondition::Dirichlet { value, wetness } => self.flux(
                self.boundary_connection(index, phase),
                &face.passage,
                phase,
                self.ends_at(index, phase, value, wetness),
            ),
            BoundaryCondition::FreeDrainage => {
                self.step.drainage(face.descent, self.points.phases[face.cell][phase].mobility)
            }
            BoundaryCondition::Robin { conductance, pressure } => self.step.flux_in_series(
                self.boundary_connection(index, phase),
                self.ends_at(index, phase, pressure, None),
                face.area * conductance,
            ),
            BoundaryCondition::Surface(surface) => return self.surface_flux(index, &surface),
        };
        (flux, SurfaceState::default())
    }

    /// The soil takes in more the higher the pressure on the face, and the surface offers less, so they meet just once.
    fn surface_flux(&self, index: usize, surface: &Surface) -> (Flux<N>, SurfaceState) {
        let face = &self.grid.boundary_faces[index];
        let wet = Some(self.points.medium(face.cell).soil.retention.wettest());
        // A harmonic mean would keep the rain out of dry soil.
        let (step, mut connection) = (self.step.upwind(), self.boundary_connection(index, WETTING));
        // Beside a flooded face a dry cell fades too, or the gradient around it could keep the rain out.
        connection.push *= (self.points.phases[face.cell][WETTING].mobility.value
            * self.problem.fluids[WETTING].viscosity
            / (2.0 * FADING))
            .min(1.0);
        let flux_at = |pressure| step.flux(connection, WETTING, self.ends_at(index, WETTING, pressure, wet));
        let (supply, intake) = (surface.supply(), |flux: &Flux<N>| -flux.volume / face.area);

        let (flooded, deepest) = (flux_at(surface.full), surface.pond_at(surface.full));
        if intake(&flooded) <= supply - deepest {
            return (flooded, SurfaceState { pond: deepest, overflows: true });
        }
        if deepest > 0.0 && intake(&flux_at(surface.air)) < supply {
            let ends = self.ends_at(index, WETTING, surface.air + supply / surface.storage, wet);
            let flux = step.flux_in_series(connection, ends, face.area * surface.storage);
            return (flux, SurfaceState { pond: (supply - intake(&flux)).max(0.0), overflows: false });
        }
        let flux = match (surface.evaporation > 0.0).then(|| self.drying_flux(index, surface)) {
            Some(dry) if intake(&dry) >= supply + surface.evaporation => {
                Flux::fixed(-face.area * (supply + surface.evaporation))
            }
            Some(dry) if intake(&dry) > supply => dry,
            _ => Flux::fixed(-face.area * supply),
        };
        (flux, SurfaceState::default())
    }

    /// That towards a face at its dry limit. The mobility falls by many orders on the way, and only its mean over the
    /// pressures between gives the flux (Kirchhoff's transformation).
    fn drying_flux(&self, index: usize, surface: &Surface) -> Flux<N> {
        let face = &self.grid.boundary_faces[index];
        let (medium, wetness, dry) =
            (self.points.medium(face.cell), self.points.unknowns[face.cell][0], surface.dry - surface.air);
        let mut ends = self.ends_at(index, WETTING, surface.dry, None);
        let own = ends[0].1.value;
        if wetness > dry && own > 0.0 && medium.soil.retention.has_capillarity() {
            let position = medium.position::<N>(wetness);
            let mean = medium.soil.conduction(dry + (position.value - wetness), position.value)
                / (medium.fluids[WETTING].viscosity * (wetness - dry));
            let derivative =
                if self.step.differentiates { (own * position.derivative - mean) / (wetness - dry) } else { 0.0 };
            ends[0].1 = Dual::unknown(self.points.unknowns[face.cell], 0)
                .through(ValueAndDerivative { value: mean, derivative });
        }
        let mut flux = self.step.upwind().flux(self.boundary_connection(index, WETTING), WETTING, ends);
        flux.coefficients[0].outflow *= if own > 0.0 { ends[0].1.value / own } else { 1.0 };
        flux
    }

    pub(super) fn add_boundary_flows(&self, accounts: &mut [Flows]) {
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            for (phase, boundary) in face.boundaries(&self.problem) {
                let ((flux, standing), flows) = (self.boundary_flux(index, phase), &mut accounts[boundary.account]);
                flows.inflow[phase] -= flux.volume;
                if let BoundaryCondition::Surface(surface) = &self.imposed[index][phase] {
                    surface.add_flows(-flux.volume / face.area, standing, face.area, flows);
                }
            }
        }
    }
}
