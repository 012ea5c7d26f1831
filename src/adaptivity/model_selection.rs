//! Chooses the patches that need the two-phase model, from the estimate of the [`ModelErrorEstimator`].
//!
//! Where the case itself fixes Richards' equation beside two-phase regions, a large error only gives a warning.

use super::model_error::ModelErrorEstimator;
use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, perforations};
use crate::equations::Domain;
use crate::mesh::{MeshSource, Side};
use crate::parallel::World;
use crate::partition::{CheckpointArchive, GlobalDofId, SubdomainMesh};
use crate::physics::{Boundary, BoundaryLaw, Model, ModelChoice, NONWETTING, Patches, PressureCondition, Problem};
use crate::solver::Attempt;

/// A step is repeated with more two-phase patches if the error in a Richards patch exceeds this fraction of the
/// tolerance.
const REJECTION_THRESHOLD: f64 = 0.33;
/// A patch is marked for two phases if its error exceeds this fraction of the tolerance. The gap between the two
/// thresholds lets many steps pass before the next change.
const MARKING_THRESHOLD: f64 = 0.125;
/// Patches return to Richards' equation when that would have been worthwhile at this number of estimates in a row.
const CALM_ESTIMATES: usize = 4;
/// A return to Richards' equation is worthwhile if it cuts the work to this fraction.
const WORTHWHILE_WORK: f64 = 0.8;

pub(crate) struct ModelSelector {
    estimator: ModelErrorEstimator,
    /// The cells of this rank, in the order of the estimator's errors.
    cells: Vec<CellChoice>,
    /// The number of estimates in a row at which a return of patches to Richards' equation would have been worthwhile.
    calm_estimates: usize,
    /// If the models are to change: whether each patch is to have two phases from the next attempt on.
    pub requested_patches: Option<Vec<bool>>,
    /// A warning that the caller has yet to take.
    pub warning: Option<String>,
    /// Whether there has been a warning. A run gives at most one.
    pub has_warned: bool,
}

/// The model that the case asks for in one cell.
struct CellChoice {
    centre: Vector,
    choice: ModelChoice,
}

/// The facts about each patch that stay the same throughout a run with the model `auto`.
pub(crate) struct PatchNeeds {
    /// Whether each patch needs two phases whatever the error is.
    always_two_phase: Vec<bool>,
    /// The number of cells with the model `auto` in each patch.
    auto_cells: Vec<f64>,
}

/// The counts for each patch from which its needs follow. They are floating-point numbers, as the sums over the ranks
/// are.
struct PatchCounts {
    /// The cells with the model `auto`.
    auto_cells: Vec<f64>,
    /// The cells and perforations for which Richards' equation can never stand.
    always_two_phase: Vec<f64>,
    /// The cells whose initial condition needs two phases.
    initially_two_phase: Vec<f64>,
}

impl PatchNeeds {
    /// Lays patches over a mesh within these `bounds` and finds their needs. Collective.
    ///
    /// Also gives the `problem` its patches, with their models at the start of the run.
    pub fn find(
        world: &World,
        problem: &mut Problem,
        submeshes: &[SubdomainMesh],
        bounds: [Vector; 2],
    ) -> Result<Self> {
        let [low, high] = bounds;
        let mut patches = Patches::new(low, high, mean_cell_extent(world, submeshes));
        let mut counts = world.agree(PatchCounts::on_rank(problem, submeshes, &patches))?;
        counts.sum_over_ranks(world);
        for (patch, is_two_phase) in patches.two_phase.iter_mut().enumerate() {
            *is_two_phase = counts.always_two_phase[patch] + counts.initially_two_phase[patch] > 0.0;
        }
        problem.patches = Some(patches);
        Ok(Self {
            always_two_phase: counts.always_two_phase.iter().map(|&count| count > 0.0).collect(),
            auto_cells: counts.auto_cells,
        })
    }

    /// The work of a step with these `two_phase` patches, in units of the work for one Richards cell.
    fn work(&self, two_phase: &[bool]) -> f64 {
        let cost = |is_two_phase: bool| if is_two_phase { Model::TwoPhase.cost() } else { Model::Richards.cost() };
        self.auto_cells.iter().zip(two_phase).map(|(cells, &is_two_phase)| cells * cost(is_two_phase)).sum()
    }
}

/// The mean size of the cells' bounding boxes along each axis, over all ranks [m].
fn mean_cell_extent(world: &World, submeshes: &[SubdomainMesh]) -> Vector {
    let mut total_extent = Vector::ZERO;
    let mut cell_count = 0.0;
    for submesh in submeshes {
        for cell in &submesh.mesh.cells[..submesh.owned] {
            let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| submesh.mesh.point(node)));
            total_extent += high - low;
            cell_count += 1.0;
        }
    }
    let mut sums = [total_extent[0], total_extent[1], total_extent[2], cell_count];
    world.sum(&mut sums);
    let [x, y, z, cell_count] = sums;
    Vector([x, y, z]) / cell_count
}

impl PatchCounts {
    fn on_rank(problem: &Problem, submeshes: &[SubdomainMesh], patches: &Patches) -> Result<Self> {
        let zeros = || vec![0.0; patches.two_phase.len()];
        let mut counts = Self { auto_cells: zeros(), always_two_phase: zeros(), initially_two_phase: zeros() };
        for submesh in submeshes {
            for perforation in perforations(problem, DiscretizationKind::Tpfa, submesh)? {
                if problem.wells[perforation.well].fluid() == NONWETTING {
                    counts.always_two_phase[patches.of(submesh.geometry[perforation.cell].centre)] += 1.0;
                }
            }
            for cell in 0..submesh.owned {
                let centre = submesh.geometry[cell].centre;
                if problem.choice_at(centre, submesh.mesh.cells[cell].membership)? == ModelChoice::Auto {
                    let patch = patches.of(centre);
                    counts.auto_cells[patch] += 1.0;
                    counts.always_two_phase[patch] += f64::from(always_needs_two_phases(problem, submesh, cell)?);
                    counts.initially_two_phase[patch] += f64::from(starts_with_two_phases(problem, submesh, cell)?);
                }
            }
        }
        Ok(counts)
    }

    /// Sums all counts in one collective call.
    fn sum_over_ranks(&mut self, world: &World) {
        let lists = [&mut self.auto_cells, &mut self.always_two_phase, &mut self.initially_two_phase];
        let mut sums: Vec<f64> = lists.iter().flat_map(|list| list.iter().copied()).collect();
        world.sum(&mut sums);
        for (count, sum) in lists.into_iter().flatten().zip(sums) {
            *count = sum;
        }
    }
}

/// Whether Richards' equation can never stand for a cell: its soil has no capillarity, or a source or a boundary drives
/// the air.
fn always_needs_two_phases(problem: &Problem, submesh: &SubdomainMesh, index: usize) -> Result<bool> {
    let cell = &submesh.mesh.cells[index];
    let centre = submesh.geometry[index].centre;
    let soil = &problem.materials[problem.material_at(centre, cell.membership)?].value.soil;
    let sources = problem.sources_at(Model::TwoPhase.phases(), centre, cell.membership)?;
    let has_air_source = sources.into_iter().any(|entry| problem.sources[entry].value.feeds(NONWETTING));
    let mut boundary_drives_air = false;
    for (side, beyond) in cell.sides().iter().enumerate() {
        if let Side::Boundary(membership) = *beyond {
            let entry = problem.boundary_at(NONWETTING, submesh.mesh.face_geometry(cell, side).centre, membership)?;
            boundary_drives_air |= entry.is_some_and(|entry| !is_open_air(&problem.boundaries[entry].value));
        }
    }
    Ok(!soil.retention.has_capillarity() || has_air_source || boundary_drives_air)
}

/// Whether the initial condition of a cell gives the air a state of its own.
fn starts_with_two_phases(problem: &Problem, submesh: &SubdomainMesh, cell: usize) -> Result<bool> {
    let entry = problem.initial_at(submesh.geometry[cell].centre, submesh.mesh.cells[cell].membership)?;
    Ok(match &problem.initials[entry].value.condition {
        PressureCondition::Stored(earlier) => earlier.cells[submesh.first_on_rank + cell].has_air,
        condition => condition.saturation().is_some(),
    })
}

/// Whether a boundary condition on the nonwetting phase merely opens it to the atmosphere.
fn is_open_air(boundary: &Boundary) -> bool {
    match &boundary.law {
        BoundaryLaw::Pressure(condition) => match &**condition {
            PressureCondition::Pressure { pressure, saturation: None } => pressure.freeze_if_zero(),
            _ => false,
        },
        BoundaryLaw::Inflow(_) => false,
        _ => true,
    }
}

fn cell_choices(problem: &Problem, submeshes: &[SubdomainMesh]) -> Result<Vec<CellChoice>> {
    let mut choices = Vec::new();
    for submesh in submeshes {
        for (geometry, cell) in submesh.geometry[..submesh.owned].iter().zip(&submesh.mesh.cells) {
            let centre = geometry.centre;
            choices.push(CellChoice { centre, choice: problem.choice_at(centre, cell.membership)? });
        }
    }
    Ok(choices)
}

impl ModelSelector {
    /// `submeshes` are the subdomains of this rank, and `models` has the model of every subdomain on all ranks.
    /// Collective.
    pub fn new(domain: &Domain, submeshes: &[SubdomainMesh], models: &[Model]) -> Result<Self> {
        let cells = domain.world.agree(cell_choices(&domain.problem, submeshes))?;
        Ok(Self {
            estimator: ModelErrorEstimator::new(domain, submeshes, models)?,
            cells,
            calm_estimates: 0,
            requested_patches: None,
            warning: None,
            has_warned: false,
        })
    }

    /// Saves the state to an archive, or restores it from one.
    pub fn checkpoint(&mut self, cell_ids: &[GlobalDofId], archive: &mut impl CheckpointArchive) -> Result<()> {
        // The warning is not stored, since the caller takes it as soon as it is made.
        let Self { estimator, calm_estimates, requested_patches, has_warned, cells: _, warning: _ } = self;
        archive.value("calm_estimates", calm_estimates)?;
        archive.value("wished_patches", requested_patches)?;
        archive.value("has_warned_of_air", has_warned)?;
        estimator.checkpoint(cell_ids, archive)
    }

    /// Takes the state last linearised as the start of the next step.
    pub fn start_from(&mut self, domain: &Domain) {
        self.estimator.start_from(domain);
    }

    /// Whether the step just solved may stand. If not, `wish` has the patches with which to repeat it. Collective.
    ///
    /// There are `needs` if the case has the model `auto`.
    pub fn approves(&mut self, domain: &Domain, needs: Option<&PatchNeeds>, attempt: &Attempt) -> bool {
        let &Attempt { time, step, is_output_time, .. } = attempt;
        if self.has_warned && needs.is_none() {
            return true;
        }
        if let Some(errors) = self.estimator.review(domain, step, is_output_time) {
            if let Some(needs) = needs
                && let Some(patches) = &domain.problem.patches
                && !self.choose_patches(domain, needs, patches, &errors)
            {
                return false;
            }
            if !self.has_warned {
                self.warning = self.warning_for_fixed_richards(domain, &errors, time);
                self.has_warned = self.warning.is_some();
            }
        }
        self.estimator.accept();
        true
    }

    /// Sets `wish` from the `errors` of the cells. Returns false if the step must be repeated.
    fn choose_patches(&mut self, domain: &Domain, needs: &PatchNeeds, patches: &Patches, errors: &[f64]) -> bool {
        let current = &patches.two_phase;
        let patch_errors = self.patch_errors(domain, patches, errors);
        let is_marked = |(&error, &always): (&f64, &bool)| always || error > MARKING_THRESHOLD;
        let marked: Vec<bool> = patch_errors.iter().zip(&needs.always_two_phase).map(is_marked).collect();

        let is_too_wrong = |(&error, &is_two_phase): (&f64, &bool)| error > REJECTION_THRESHOLD && !is_two_phase;
        if patch_errors.iter().zip(current).any(is_too_wrong) {
            self.requested_patches =
                Some(marked.iter().zip(current).map(|(marked, current)| marked | current).collect());
            return false;
        }
        let saves_work = needs.work(&marked) < WORTHWHILE_WORK * needs.work(current);
        let ends_two_phase_flow = current.contains(&true) && !marked.contains(&true);
        self.calm_estimates = if saves_work || ends_two_phase_flow { self.calm_estimates + 1 } else { 0 };
        self.requested_patches = (self.calm_estimates >= CALM_ESTIMATES).then_some(marked);
        true
    }

    /// The largest error in the `auto` cells of each patch, over all ranks and as a fraction of the tolerance.
    fn patch_errors(&self, domain: &Domain, patches: &Patches, errors: &[f64]) -> Vec<f64> {
        let mut patch_errors = vec![0.0f64; patches.two_phase.len()];
        for (cell, error) in self.cells.iter().zip(errors) {
            if cell.choice == ModelChoice::Auto {
                let largest = &mut patch_errors[patches.of(cell.centre)];
                *largest = largest.max(error / domain.problem.model_tolerance);
            }
        }
        domain.world.maximum(&mut patch_errors);
        patch_errors
    }

    /// A warning about the worst cell in which the case fixes Richards' equation, if its error exceeds the tolerance.
    fn warning_for_fixed_richards(&self, domain: &Domain, errors: &[f64], time: f64) -> Option<String> {
        let problem = &domain.problem;
        let offenders = self.cells.iter().zip(errors).filter_map(|(cell, &error)| {
            let offends = cell.choice == ModelChoice::Fixed(Model::Richards) && error > problem.model_tolerance;
            offends.then_some((error, cell.centre))
        });
        let by_error = |(a, _): &(f64, Vector), (b, _): &(f64, Vector)| a.total_cmp(b);
        let worst_by_rank = domain.world.all_gather(offenders.max_by(by_error));
        let (error, point) = worst_by_rank.into_iter().flatten().max_by(by_error)?;
        Some(format!(
            "{}: at t = {} the air cannot move freely near {}, where the model is Richards; \
             its saturation may be wrong by {}, and more later. Widen the two-phase region, or set type = \"auto\"",
            problem.file,
            problem.units.time.show(time),
            problem.units.show_point(point, problem.dimension),
            text::rounded(error, 2)
        ))
    }
}
