//! Counts the cells and faces that each entry of a case covers.

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::discretization::{Plan, Role};
use crate::mesh::{FaceGeometry, MeshSource, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{BoundaryLaw, Entry, Model, Problem};

/// The cells or faces that one entry covers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Coverage {
    /// Those that it selects, even if a later entry replaces it.
    pub selected: usize,
    /// The faces among them that point the way its law needs.
    pub oriented: usize,
    /// Those where it is in force, by model.
    pub used: [usize; 2],
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub cells_by_phases: [usize; 2],
    pub bounds: [Vector; 2],
    /// The pore volume of the cells that have each phase.
    pub pore_volumes: [f64; 2],
    /// By material, the largest water content between residual and full.
    pub largest_capacities: Vec<f64>,
    pub models: Vec<Coverage>,
    pub exact: Vec<Coverage>,
    pub parts: Vec<Coverage>,
    pub materials: Vec<Coverage>,
    pub initials: Vec<Coverage>,
    pub boundaries: Vec<Coverage>,
    pub fixed: Vec<Coverage>,
    pub sources: Vec<Coverage>,
    /// By entry of the interfaces, its faces.
    pub interface_faces: Vec<usize>,
}

impl Coverage {
    pub fn total(&self) -> usize {
        self.used.iter().sum()
    }
}

impl Survey {
    pub fn take(world: &World, problem: &Problem, plan: &Plan, submeshes: &[SubdomainMesh]) -> Result<Self> {
        let empty = |entries: usize| vec![Coverage::default(); entries];
        let mut survey = Self {
            cells_by_phases: [0; 2],
            bounds: Vector::bounds(submeshes.iter().flat_map(|submesh| submesh.mesh.points.iter().copied())),
            pore_volumes: [0.0; 2],
            largest_capacities: vec![0.0; problem.materials.len()],
            exact: empty(problem.exact.len()),
            parts: empty(plan.parts.len()),
            models: empty(problem.models.len()),
            materials: empty(problem.materials.len()),
            initials: empty(problem.initials.len()),
            boundaries: empty(problem.boundaries.len()),
            sources: empty(problem.sources.len()),
            interface_faces: vec![0; plan.interfaces.len()],
            fixed: empty(problem.fixed.len()),
        };
        world.agree(submeshes.iter().try_for_each(|submesh| {
            survey.add_cells(problem, plan, submesh)?;
            survey.add_faces(problem, plan, submesh)
        }))?;
        Ok(world.gather(survey).into_iter().reduce(Self::merge).expect("there is a rank"))
    }

    pub fn cells(&self) -> usize {
        self.cells_by_phases.iter().sum()
    }

    pub fn is_hybrid(&self) -> bool {
        self.cells_by_phases.iter().all(|&cells| cells > 0)
    }

    fn add_cells(&mut self, problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<()> {
        let Role { model, part } = plan.roles[submesh.subdomain];
        self.cells_by_phases[model.phases() - 1] += submesh.owned;
        for (index, (cell, geometry)) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry).enumerate() {
            let (centre, membership) = (geometry.centre, cell.membership);
            let site = problem.site(submesh, index)?;
            let material = site.material as usize;
            if model.phases() == 1 && !problem.materials[material].value.soil.retention.has_capillarity() {
                let place = &problem.materials[material].place;
                return Err(Error::input(format!(
                    "{place}: a material without capillary pressure needs the two-phase model"
                )));
            }
            let pore_volume = geometry.volume * site.pores.porosity;
            self.largest_capacities[material] = site.pores.capacity.max(self.largest_capacities[material]);
            self.pore_volumes[..model.phases()].iter_mut().for_each(|volume| *volume += pore_volume);

            let selects = |selector: &_| problem.selects(selector, centre, membership);
            count(&problem.models, &mut self.models, model, selects, |_| true)?;
            // No later one selects this cell.
            count(&problem.materials[..=material], &mut self.materials, model, selects, |entry| entry == material)?;
            count(&problem.exact, &mut self.exact, model, selects, |entry| entry == site.exact as usize)?;
            count(&plan.parts, &mut self.parts, model, selects, |entry| Some(entry) == part)?;
            let fixed = problem.fixed_at(centre, membership)?;
            count(&problem.fixed, &mut self.fixed, model, selects, |entry| Some(entry) == fixed)?;
            let initial = problem.initial_at(centre, membership)?;
            count(&problem.initials, &mut self.initials, model, selects, |entry| entry == initial)?;
            count(&problem.sources, &mut self.sources, model, selects, |entry| {
                problem.sources[entry].value.phase < model.phases()
            })?;
        }
        Ok(())
    }

    fn add_faces(&mut self, problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<()> {
        let model = plan.roles[submesh.subdomain].model;
        for (cell, side, beyond) in submesh.sides() {
            let Side::Boundary(membership) = beyond else { continue };
            let FaceGeometry { centre, normal } = submesh.mesh.face_geometry(&submesh.mesh.cells[cell], side);
            let in_force = (0..model.phases()).map(|phase| problem.boundary_at(phase, centre, membership));
            let in_force = in_force.collect::<Result<Vec<_>>>()?;
            let selects = |selector: &_| problem.selects(selector, centre, membership);
            count(&problem.boundaries, &mut self.boundaries, model, selects, |entry| in_force.contains(&Some(entry)))?;
            for entry in in_force.into_iter().flatten() {
                let upwards = match problem.boundaries[entry].value.law {
                    BoundaryLaw::Weather(_) => normal,
                    BoundaryLaw::FreeDrainage => -normal,
                    _ => -problem.gravity,
                };
                self.boundaries[entry].oriented += usize::from(problem.exposure(upwards / upwards.length()) > 0.0);
            }
        }
        for cut in submesh.interface_faces() {
            let parts = [submesh.subdomain, cut.neighbour].map(|subdomain| plan.roles[subdomain].part);
            let entries = plan.interfaces.iter().zip(&mut self.interface_faces);
            entries.for_each(|(interface, faces)| *faces += usize::from(interface.between.map(Some) == parts));
        }
        Ok(())
    }

    fn merge(mut self, other: Self) -> Self {
        for index in 0..2 {
            self.cells_by_phases[index] += other.cells_by_phases[index];
            self.pore_volumes[index] += other.pore_volumes[index];
        }
        if other.cells() > 0 {
            self.bounds = Vector::bounds([self.bounds, other.bounds].concat());
        }
        let ours = [
            &mut self.models,
            &mut self.materials,
            &mut self.initials,
            &mut self.boundaries,
            &mut self.sources,
            &mut self.exact,
            &mut self.parts,
            &mut self.fixed,
        ];
        let theirs = [
            other.models,
            other.materials,
            other.initials,
            other.boundaries,
            other.sources,
            other.exact,
            other.parts,
            other.fixed,
        ];
        for (ours, theirs) in ours.into_iter().flatten().zip(theirs.into_iter().flatten()) {
            ours.selected += theirs.selected;
            ours.oriented += theirs.oriented;
            ours.used = [0, 1].map(|model| ours.used[model] + theirs.used[model]);
        }
        self.largest_capacities
            .iter_mut()
            .zip(other.largest_capacities)
            .for_each(|(ours, theirs)| *ours = ours.max(theirs));
        self.interface_faces.iter_mut().zip(other.interface_faces).for_each(|(ours, theirs)| *ours += theirs);
        self
    }
}

/// Enters one cell or face in the coverage of each entry that selects it.
fn count<T>(
    entries: &[Entry<T>],
    coverage: &mut [Coverage],
    model: Model,
    selects: impl Fn(&crate::physics::Selector) -> Result<bool>,
    in_force: impl Fn(usize) -> bool,
) -> Result<()> {
    for (index, (entry, coverage)) in entries.iter().zip(coverage).enumerate() {
        if selects(&entry.selector)? {
            coverage.selected += 1;
            coverage.used[model.phases() - 1] += usize::from(in_force(index));
        }
    }
    Ok(())
}
