//! Partitions the mesh anew when the model `auto` changes its patches, and moves the state.

use super::{GlobalMesh, Partition};
use crate::adaptivity::model_selection::PatchNeeds;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::equations::Domain;
use crate::partition::{DofLocation, GlobalDofId, SubdomainMesh, migrate};
use crate::physics::{Entry, Initial, PressureCondition, Problem, Selector, Site, StoredCell, StoredState, WETTING};
use crate::solver::CoupledEquations;

/// What a run with the model `auto` keeps in order to cut its mesh again.
pub(in crate::simulation) struct Repartitioner {
    pub global_mesh: GlobalMesh,
    pub needs: PatchNeeds,
}

impl Repartitioner {
    /// Gives a domain these two-phase patches, and evaluates it ahead of a step.
    pub fn repartition(
        &self,
        domain: &mut Domain,
        partition: &mut Partition,
        two_phase: Vec<bool>,
        step: TimeStep,
    ) -> Result<()> {
        let world = &domain.world.clone();
        let old_ids = domain.state_ids();
        let mut old_values = Vec::new();
        domain.save_state(&mut old_values);
        let from_old_state = |wanted: &[GlobalDofId]| migrate(world, &old_ids, &old_values, wanted);

        let mut problem = (*domain.problem).clone();
        let mut plan = partition.plan.clone();
        if let Some(patches) = &mut problem.patches {
            patches.two_phase = two_phase;
        }
        let submeshes = self.global_mesh.cut(world, &mut problem, &mut plan)?;

        // A cell whose model changes has other unknowns. It starts from its old ones as from the results of an earlier run.
        let mut stored = StoredState::new(problem.file.clone().into(), None);
        stored.cells = world.agree(stored_cells(&problem, &submeshes, from_old_state))?;
        let value = Initial { phase: WETTING, condition: PressureCondition::Stored(stored) };
        problem.initials =
            vec![Entry { place: problem.file.clone(), selector: Selector::default(), implied: true, value }];
        *domain = Domain::new(world, problem, &plan, &domain.settings, &submeshes)?;

        // All other entries of the state move as they are.
        let mut state = Vec::new();
        domain.save_state(&mut state);
        for (entry, moved) in state.iter_mut().zip(from_old_state(&domain.state_ids())) {
            *entry = moved.unwrap_or(*entry);
        }
        domain.restore_state(&state);
        domain.evaluate_state(step)?;

        let has_warned = partition.model_selector.as_ref().is_some_and(|selector| selector.has_warned);
        *partition =
            Partition::new(domain, plan, submeshes, partition.probes.probes.clone(), partition.layout.counts())?;
        if let Some(selector) = &mut partition.model_selector {
            selector.has_warned = has_warned;
        }
        Ok(())
    }
}

/// The old state of all cells of these subdomains and their halos, each with the unknowns of the model that it had.
fn stored_cells(
    problem: &Problem,
    submeshes: &[SubdomainMesh],
    from_old_state: impl Fn(&[GlobalDofId]) -> Vec<Option<f64>>,
) -> Result<Vec<StoredCell>> {
    let ids_of_both_models = |&cell: &usize| {
        let id = GlobalDofId::new(cell, DofLocation::Centre, 0);
        id.unknowns::<1>().into_iter().chain(id.unknowns::<2>())
    };
    let wanted: Vec<_> =
        submeshes.iter().flat_map(|submesh| &submesh.global_cells).flat_map(ids_of_both_models).collect();
    let unknowns = from_old_state(&wanted);
    let sites =
        submeshes.iter().flat_map(|submesh| (0..submesh.global_cells.len()).map(|cell| problem.site(submesh, cell)));
    let stored_cell = |(site, unknowns): (Result<Site>, &[Option<f64>; 3])| {
        let site = site?;
        Ok(match *unknowns {
            [Some(wetness), ..] => StoredCell::of_unknowns(&problem.medium(&site), [wetness]),
            [_, Some(wetness), Some(pressure)] => StoredCell::of_unknowns(&problem.medium(&site), [wetness, pressure]),
            _ => unreachable!("every cell had one of the two models"),
        })
    };
    sites.zip(unknowns.as_chunks().0).map(stored_cell).collect()
}
