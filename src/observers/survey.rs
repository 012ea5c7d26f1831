//! A census of the mesh before the run: its size, its pore volumes, and the cells and faces that each entry of the case
//! covers.

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::discretization::{Plan, Role};
use crate::mesh::{FaceGeometry, MeshSource, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{BoundaryLaw, Entry, Model, Problem, Selector};

/// Numbers of cells or faces, by the number of phases in their model.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CountsByModel {
    pub one_phase: usize,
    pub two_phase: usize,
}

/// The cells or faces that one entry of the case covers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Coverage {
    /// How many the entry selects, even if a later entry replaces it there.
    pub selected: usize,
    /// How many of a boundary's faces point the way that its law needs: upwards for weather, and downwards for free
    /// drainage.
    pub oriented: usize,
    /// In how many the entry is in force.
    pub in_force: CountsByModel,
}

/// The census of the whole mesh, which is the same on all ranks.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub cell_counts: CountsByModel,
    /// The lowest and the highest corner of the bounding box of the mesh.
    pub bounds: [Vector; 2],
    /// By phase, the pore volume of the cells in which that phase is modelled [m³].
    pub pore_volumes: [f64; 2],
    /// By material, the largest range of the water content from residual to full.
    pub largest_capacities: Vec<f64>,
    // The coverage of each entry in the lists of these names in the problem and the plan.
    pub models: Vec<Coverage>,
    pub exact: Vec<Coverage>,
    pub parts: Vec<Coverage>,
    pub materials: Vec<Coverage>,
    pub initials: Vec<Coverage>,
    pub boundaries: Vec<Coverage>,
    pub fixed: Vec<Coverage>,
    pub sources: Vec<Coverage>,
    /// The number of faces of each interface of the plan.
    pub interface_faces: Vec<usize>,
}

impl CountsByModel {
    fn add(&mut self, model: Model, count: usize) {
        if model.phases() == 1 {
            self.one_phase += count;
        } else {
            self.two_phase += count;
        }
    }

    fn merge(&mut self, other: Self) {
        self.one_phase += other.one_phase;
        self.two_phase += other.two_phase;
    }

    fn total(self) -> usize {
        self.one_phase + self.two_phase
    }
}

impl Coverage {
    /// The number of cells or faces in which the entry is in force.
    pub fn total(&self) -> usize {
        self.in_force.total()
    }
}

impl Survey {
    pub fn take(world: &World, problem: &Problem, plan: &Plan, submeshes: &[SubdomainMesh]) -> Result<Self> {
        let uncovered = |entries: usize| vec![Coverage::default(); entries];
        let mut own = Self {
            cell_counts: CountsByModel::default(),
            bounds: Vector::bounds(submeshes.iter().flat_map(|submesh| submesh.mesh.points.iter().copied())),
            pore_volumes: [0.0; 2],
            largest_capacities: vec![0.0; problem.materials.len()],
            models: uncovered(problem.models.len()),
            exact: uncovered(problem.exact.len()),
            parts: uncovered(plan.parts.len()),
            materials: uncovered(problem.materials.len()),
            initials: uncovered(problem.initials.len()),
            boundaries: uncovered(problem.boundaries.len()),
            fixed: uncovered(problem.fixed.len()),
            sources: uncovered(problem.sources.len()),
            interface_faces: vec![0; plan.interfaces.len()],
        };
        world.agree(submeshes.iter().try_for_each(|submesh| {
            own.add_cells(problem, plan, submesh)?;
            own.add_boundary_faces(problem, plan, submesh)?;
            own.add_interface_faces(plan, submesh);
            Ok(())
        }))?;
        Ok(world.all_gather(own).into_iter().reduce(Self::merge).expect("there is a rank"))
    }

    pub fn cells(&self) -> usize {
        self.cell_counts.total()
    }

    /// Whether some cells have one phase and others two.
    pub fn is_hybrid(&self) -> bool {
        self.cell_counts.one_phase > 0 && self.cell_counts.two_phase > 0
    }

    fn add_cells(&mut self, problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<()> {
        let Role { model, part } = plan.roles[submesh.subdomain];
        self.cell_counts.add(model, submesh.owned);
        for (index, (cell, geometry)) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry).enumerate() {
            let site = problem.site(submesh, index)?;
            let material = site.material as usize;
            if model.phases() == 1 && !problem.materials[material].value.soil.retention.has_capillarity() {
                let place = &problem.materials[material].place;
                return Err(Error::input(format!(
                    "{place}: a material without capillary pressure needs the two-phase model"
                )));
            }
            self.largest_capacities[material] = site.pores.mobile_content.max(self.largest_capacities[material]);
            for pore_volume in &mut self.pore_volumes[..model.phases()] {
                *pore_volume += geometry.volume * site.pores.porosity;
            }

            let selects = |selector: &_| problem.selects(selector, geometry.centre, cell.membership);
            count(&problem.models, &mut self.models, model, selects, |_| true)?;
            // No later material selects this cell.
            count(&problem.materials[..=material], &mut self.materials, model, selects, |entry| entry == material)?;
            count(&problem.exact, &mut self.exact, model, selects, |entry| entry == site.exact as usize)?;
            count(&plan.parts, &mut self.parts, model, selects, |entry| Some(entry) == part)?;
            let fixed = problem.fixed_at(geometry.centre, cell.membership)?;
            count(&problem.fixed, &mut self.fixed, model, selects, |entry| Some(entry) == fixed)?;
            let initial = problem.initial_at(geometry.centre, cell.membership)?;
            count(&problem.initials, &mut self.initials, model, selects, |entry| entry == initial)?;
            let feeds_a_modelled_phase = |entry: usize| problem.sources[entry].value.phase < model.phases();
            count(&problem.sources, &mut self.sources, model, selects, feeds_a_modelled_phase)?;
        }
        Ok(())
    }

    fn add_boundary_faces(&mut self, problem: &Problem, plan: &Plan, submesh: &SubdomainMesh) -> Result<()> {
        let model = plan.roles[submesh.subdomain].model;
        for (cell, side, beyond) in submesh.sides() {
            let Side::Boundary(membership) = beyond else { continue };
            let FaceGeometry { centre, normal } = submesh.mesh.face_geometry(&submesh.mesh.cells[cell], side);
            let by_phase = (0..model.phases()).map(|phase| problem.boundary_at(phase, centre, membership));
            let in_force = by_phase.collect::<Result<Vec<_>>>()?;
            let selects = |selector: &_| problem.selects(selector, centre, membership);
            count(&problem.boundaries, &mut self.boundaries, model, selects, |entry| in_force.contains(&Some(entry)))?;
            for entry in in_force.into_iter().flatten() {
                let must_point_up = match problem.boundaries[entry].value.law {
                    BoundaryLaw::Weather(_) => normal,
                    BoundaryLaw::FreeDrainage => -normal,
                    // The other laws work on a face of any orientation.
                    _ => -problem.gravity,
                };
                let is_oriented = problem.sky_fraction(must_point_up / must_point_up.length()) > 0.0;
                self.boundaries[entry].oriented += usize::from(is_oriented);
            }
        }
        Ok(())
    }

    fn add_interface_faces(&mut self, plan: &Plan, submesh: &SubdomainMesh) {
        for face in submesh.interface_faces() {
            let parts = [submesh.subdomain, face.neighbour].map(|subdomain| plan.roles[subdomain].part);
            for (interface, faces) in plan.interfaces.iter().zip(&mut self.interface_faces) {
                *faces += usize::from(interface.between.map(Some) == parts);
            }
        }
    }

    /// Adds the census of another rank.
    fn merge(mut self, other: Self) -> Self {
        self.cell_counts.merge(other.cell_counts);
        if other.cells() > 0 {
            self.bounds = Vector::bounds([self.bounds, other.bounds].concat());
        }
        for (ours, theirs) in self.pore_volumes.iter_mut().zip(other.pore_volumes) {
            *ours += theirs;
        }
        for (ours, theirs) in self.largest_capacities.iter_mut().zip(other.largest_capacities) {
            *ours = ours.max(theirs);
        }
        merge_coverage(&mut self.models, &other.models);
        merge_coverage(&mut self.exact, &other.exact);
        merge_coverage(&mut self.parts, &other.parts);
        merge_coverage(&mut self.materials, &other.materials);
        merge_coverage(&mut self.initials, &other.initials);
        merge_coverage(&mut self.boundaries, &other.boundaries);
        merge_coverage(&mut self.fixed, &other.fixed);
        merge_coverage(&mut self.sources, &other.sources);
        for (ours, theirs) in self.interface_faces.iter_mut().zip(other.interface_faces) {
            *ours += theirs;
        }
        self
    }
}

fn merge_coverage(ours: &mut [Coverage], theirs: &[Coverage]) {
    for (ours, theirs) in ours.iter_mut().zip(theirs) {
        ours.selected += theirs.selected;
        ours.oriented += theirs.oriented;
        ours.in_force.merge(theirs.in_force);
    }
}

/// Counts one cell or face in the coverage of each entry that selects it. `is_in_force` takes the index of an entry.
fn count<T>(
    entries: &[Entry<T>],
    coverage: &mut [Coverage],
    model: Model,
    selects: impl Fn(&Selector) -> Result<bool>,
    is_in_force: impl Fn(usize) -> bool,
) -> Result<()> {
    for (index, (entry, coverage)) in entries.iter().zip(coverage).enumerate() {
        if selects(&entry.selector)? {
            coverage.selected += 1;
            coverage.in_force.add(model, usize::from(is_in_force(index)));
        }
    }
    Ok(())
}
