//! Chooses the patches that need two phases, from the [`ModelErrorEstimator`]'s estimate. With a fixed hybrid it only warns.

use super::model_error::ModelErrorEstimator;
use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::discretization::{DiscretizationKind, perforations};
use crate::equations::Domain;
use crate::mesh::{MeshSource, Side};
use crate::parallel::World;
use crate::partition::{CheckpointArchive, GlobalDofId, SubdomainMesh};
use crate::physics::{Boundary, BoundaryLaw, Choice, Model, NONWETTING, Patches, PressureCondition, Problem};
use crate::solver::Attempt;

/// As shares of the tolerance: the error that makes a step be repeated with more two-phase patches, and that from which
/// a patch is then among them. The gap between the two lets many steps pass before the next change.
const TOO_MUCH: f64 = 0.33;
const NOTABLE: f64 = 0.125;
/// Patches return to Richards when, in so many estimates in a row, that would cut the work to this share.
const CALM_ESTIMATES: usize = 4;
const WORTHWHILE: f64 = 0.8;

pub(crate) struct ModelSelector {
    air: ModelErrorEstimator,
    /// For each of this rank's cells: its centre, and what the case asks for there.
    cells: Vec<(Vector, Choice)>,
    calm_estimates: usize,
    /// The patches that are to be two-phase from the next attempt on, if that is a change.
    pub wish: Option<Vec<bool>>,
    pub warning: Option<String>,
    pub has_warned: bool,
}

/// What is the same throughout a run with the model `auto`, by patch.
pub(crate) struct PatchNeeds {
    /// Whether it has two phases in any case.
    always: Vec<bool>,
    /// Its cells of the model `auto`.
    cells: Vec<f64>,
}

impl PatchNeeds {
    /// Also gives the problem its patches, as they are at the start.
    pub fn find(
        world: &World,
        problem: &mut Problem,
        submeshes: &[SubdomainMesh],
        bounds: [Vector; 2],
    ) -> Result<Self> {
        let mut sums = [0.0; 4];
        for (submesh, cell) in submeshes
            .iter()
            .flat_map(|submesh| submesh.mesh.cells[..submesh.owned].iter().map(move |cell| (submesh, cell)))
        {
            let [low, high] = Vector::bounds(cell.nodes().iter().map(|&node| submesh.mesh.point(node)));
            sums.iter_mut().zip((high - low).0.into_iter().chain([1.0])).for_each(|(sum, term)| *sum += term);
        }
        world.sum(&mut sums);
        let mut patches = Patches::new(bounds, Vector([sums[0], sums[1], sums[2]]) / sums[3]);
        // By patch, the cells that are `auto`, that always need two phases, and that start with them.
        let mut counts = vec![[0.0; 3]; patches.two_phase.len()];
        world.agree(submeshes.iter().try_for_each(|submesh| {
            let wells = perforations(problem, DiscretizationKind::Tpfa, submesh)?
                .into_iter()
                .filter(|at| problem.wells[at.well].fluid() == NONWETTING);
            wells.for_each(|at| counts[patches.of(submesh.geometry[at.cell].centre)][1] += 1.0);
            (0..submesh.owned).try_for_each(|cell| {
                let count = &mut counts[patches.of(submesh.geometry[cell].centre)];
                count
                    .iter_mut()
                    .zip(needs_of(problem, submesh, cell)?)
                    .for_each(|(count, holds)| *count += f64::from(holds));
                Ok(())
            })
        }))?;
        world.sum(counts.as_flattened_mut());
        patches.two_phase = counts.iter().map(|[_, always, at_start]| always + at_start > 0.0).collect();
        problem.patches = Some(patches);
        Ok(Self {
            always: counts.iter().map(|count| count[1] > 0.0).collect(),
            cells: counts.iter().map(|count| count[0]).collect(),
        })
    }

    /// Of a step with these two-phase patches, relative to a Richards cell.
    fn work(&self, two_phase: &[bool]) -> f64 {
        self.cells
            .iter()
            .zip(two_phase)
            .map(|(cells, &has_air)| cells * if has_air { Model::TwoPhase.cost() } else { 1.0 })
            .sum()
    }
}

/// Whether a cell is `auto`, whether Richards cannot stand for it at all, and whether it cannot at the start.
fn needs_of(problem: &Problem, submesh: &SubdomainMesh, index: usize) -> Result<[bool; 3]> {
    let (cell, centre) = (&submesh.mesh.cells[index], submesh.geometry[index].centre);
    if problem.choice_at(centre, cell.membership)? != Choice::Auto {
        return Ok([false; 3]);
    }
    let mut always =
        !problem.materials[problem.material_at(centre, cell.membership)?].value.soil.retention.has_capillarity();
    always |= problem
        .sources_at(2, centre, cell.membership)?
        .into_iter()
        .any(|entry| problem.sources[entry].value.feeds(NONWETTING));
    for (side, beyond) in cell.sides().iter().enumerate() {
        if let Side::Boundary(membership) = *beyond {
            let entry = problem.boundary_at(NONWETTING, submesh.mesh.face_geometry(cell, side).centre, membership)?;
            always |= entry.is_some_and(|entry| !is_vent(&problem.boundaries[entry].value));
        }
    }
    let at_start = match &problem.initials[problem.initial_at(centre, cell.membership)?].value.level {
        PressureCondition::Stored(earlier) => earlier.cells[submesh.first_on_rank + index].has_air,
        level => level.saturation().is_some(),
    };
    Ok([true, always, at_start])
}

/// Whether a condition on the nonwetting phase is merely the open air.
fn is_vent(boundary: &Boundary) -> bool {
    match &boundary.law {
        BoundaryLaw::Pressure(level) => {
            matches!(&**level, PressureCondition::Pressure { pressure, saturation: None } if pressure.freeze_if_zero())
        }
        law => !matches!(law, BoundaryLaw::Inflow(_)),
    }
}

impl ModelSelector {
    pub fn new(domain: &Domain, submeshes: &[SubdomainMesh], models: &[Model]) -> Result<Self> {
        let own =
            submeshes.iter().flat_map(|submesh| submesh.geometry[..submesh.owned].iter().zip(&submesh.mesh.cells));
        let cells = own
            .map(|(geometry, cell)| Ok((geometry.centre, domain.problem.choice_at(geometry.centre, cell.membership)?)));
        let cells = domain.world.agree(cells.collect())?;
        Ok(Self {
            air: ModelErrorEstimator::new(domain, submeshes, models)?,
            cells,
            calm_estimates: 0,
            wish: None,
            warning: None,
            has_warned: false,
        })
    }

    pub fn checkpoint(&mut self, anchors: &[GlobalDofId], archive: &mut impl CheckpointArchive) -> Result<()> {
        // A warning is taken as soon as it is made.
        let Self { air, calm_estimates, wish, has_warned, cells: _, warning: _ } = self;
        archive.value("calm_estimates", calm_estimates)?;
        archive.value("wished_patches", wish)?;
        archive.value("has_warned_of_air", has_warned)?;
        air.checkpoint(anchors, archive)
    }

    pub fn start_from(&mut self, domain: &Domain) {
        self.air.start_from(domain);
    }

    /// Whether the step just solved may stand. If not, there is a `wish`.
    pub fn approves(&mut self, domain: &Domain, needs: Option<&PatchNeeds>, attempt: &Attempt) -> bool {
        let &Attempt { time, step, is_output_time, .. } = attempt;
        if self.has_warned && needs.is_none() {
            return true;
        }
        if let Some(errors) = self.air.review(domain, step, is_output_time) {
            if let Some((needs, patches)) = needs.zip(domain.problem.patches.as_ref())
                && !self.choose(domain, needs, patches, &errors)
            {
                return false;
            }
            if !self.has_warned {
                self.warning = self.misuse(domain, &errors, time);
                self.has_warned = self.warning.is_some();
            }
        }
        self.air.accept();
        true
    }

    fn choose(&mut self, domain: &Domain, needs: &PatchNeeds, patches: &Patches, errors: &[f64]) -> bool {
        let mut worst = vec![0.0f64; patches.two_phase.len()];
        for (&(centre, _), error) in self.cells.iter().zip(errors).filter(|(cell, _)| cell.1 == Choice::Auto) {
            let worst = &mut worst[patches.of(centre)];
            *worst = worst.max(error / domain.problem.model_tolerance);
        }
        domain.world.maximum(&mut worst);
        let wanted: Vec<bool> =
            worst.iter().zip(&needs.always).map(|(&error, &always)| always || error > NOTABLE).collect();
        if worst.iter().zip(&patches.two_phase).any(|(&error, &has_air)| error > TOO_MUCH && !has_air) {
            self.wish = Some(wanted.iter().zip(&patches.two_phase).map(|(wanted, has_air)| wanted | has_air).collect());
            return false;
        }
        let is_calm = needs.work(&wanted) < WORTHWHILE * needs.work(&patches.two_phase)
            || (patches.two_phase.contains(&true) && !wanted.contains(&true));
        self.calm_estimates = if is_calm { self.calm_estimates + 1 } else { 0 };
        self.wish = (self.calm_estimates >= CALM_ESTIMATES).then_some(wanted);
        true
    }

    /// Where the case asks for Richards beside two phases, and the error there is beyond the tolerance.
    fn misuse(&self, domain: &Domain, errors: &[f64], time: f64) -> Option<String> {
        let problem = &domain.problem;
        let fixed = self
            .cells
            .iter()
            .zip(errors)
            .filter(|(cell, error)| cell.1 == Choice::Fixed(Model::Richards) && **error > problem.model_tolerance);
        let worst = |a: &(f64, Vector), b: &(f64, Vector)| a.0.total_cmp(&b.0);
        let own = fixed.map(|(cell, &error)| (error, cell.0)).max_by(worst);
        let (error, point) = domain.world.gather(own).into_iter().flatten().max_by(worst)?;
        Some(format!(
            "{}: at t = {} the air cannot move freely near {}, where the model is Richards; its saturation may be wrong by {}, and more later. Widen the two-phase region, or set type = \"auto\"",
            problem.file,
            problem.units.time.show(time),
            problem.units.show_point(point, problem.dimension),
            text::rounded(error, 2)
        ))
    }
}
