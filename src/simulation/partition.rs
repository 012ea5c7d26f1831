//! Cuts the mesh into subdomains: at the start, and again whenever the models of its patches change.

use super::setup::cell_data;
use super::setup::cell_data::Cells;
use crate::adaptivity::model_selection::{ModelSelector, PatchNeeds};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::axes;
use crate::case::{MeshInput, Probe};
use crate::discretization::{Plan, Role};
use crate::equations::Domain;
use crate::io::MeshBlock;
use crate::mesh::{BoxMesh, Mesh, MeshSource};
use crate::observers::fields::FieldLayout;
use crate::observers::probes::Probes;
use crate::parallel::World;
use crate::partition::{
    CheckpointArchive, Decomposition, DofLocation, GlobalDofId, PartitionRequest, SubdomainMesh, migrate,
};
use crate::physics::{
    Entry, Initial, Model, PressureCondition, Problem, Selector, Site, StoredCell, StoredState, WETTING,
};
use crate::solver::CoupledEquations;

/// With two models, up to so many subdomains are needed to give a few ranks equal work.
const SUBDOMAINS_TO_BALANCE: usize = 8;

/// The mesh before it is cut.
pub(super) struct GlobalMesh {
    mesh: Shape,
    cells: Cells,
    /// As many as the case asks for.
    subdomains: Option<usize>,
}

enum Shape {
    Box(Box<BoxMesh>),
    /// Only the root has it.
    Stored(Option<Mesh>),
}

/// What belongs to one way of cutting it, besides the [`Domain`].
pub(super) struct Partition {
    pub plan: Plan,
    pub layout: FieldLayout,
    pub probes: Probes,
    /// If the run has both models, or may come to.
    pub model_selector: Option<ModelSelector>,
}

/// What it takes to cut it again.
pub(super) struct Repartitioner {
    pub global_mesh: GlobalMesh,
    pub needs: PatchNeeds,
}

impl GlobalMesh {
    /// Also gives this rank's share of the mesh to write.
    pub fn new(world: &World, input: MeshInput, problem: &Problem, subdomains: Option<usize>) -> (Self, MeshBlock) {
        let length_unit = problem.units.length.size;
        match input {
            MeshInput::Box(mesh) => {
                let shape = axes(problem.dimension).iter().rev().map(|&axis| mesh.extent()[axis].len()).collect();
                let block = MeshBlock::of(&*mesh, world, length_unit);
                (Self { mesh: Shape::Box(mesh), cells: Cells { shape, data: Vec::new() }, subdomains }, block)
            }
            MeshInput::Stored(file) => {
                let (mesh, data) = file.unzip();
                let shape = vec![world.share(mesh.as_ref().map_or(0, MeshSource::cell_count))];
                let block =
                    mesh.as_ref().map(|mesh| MeshBlock::of(mesh, &World::alone(), length_unit)).unwrap_or_default();
                (
                    Self {
                        mesh: Shape::Stored(mesh),
                        cells: Cells { shape, data: data.unwrap_or_default() },
                        subdomains,
                    },
                    block,
                )
            }
        }
    }

    pub fn is_rectangular(&self) -> bool {
        matches!(&self.mesh, Shape::Box(mesh) if mesh.distortion.is_none())
    }

    /// This rank's subdomains. The plan gets the roles of all, and the problem its values in their cells.
    pub fn cut(&self, world: &World, problem: &mut Problem, plan: &mut Plan) -> Result<Vec<SubdomainMesh>> {
        let has_both = problem
            .patches
            .as_ref()
            .is_some_and(|patches| patches.two_phase.contains(&true) && patches.two_phase.contains(&false));
        let balanced = if has_both && world.size() > 1 {
            SUBDOMAINS_TO_BALANCE.next_multiple_of(world.size())
        } else {
            world.size()
        };
        let roles = plan.classes(problem);
        let class_of = |role: Role| roles.iter().position(|&known| known == role).unwrap_or_default();
        let classify = |centre, membership| plan.role_at(problem, centre, membership).map(class_of);
        let costs: Vec<f64> = roles.iter().map(|role| role.model.cost()).collect();
        let request = PartitionRequest {
            subdomains: self.subdomains.unwrap_or(balanced),
            halo: plan.halo(problem.dimension),
            costs: &costs,
            classify: &classify,
        };
        let Decomposition { classes, submeshes } = match &self.mesh {
            Shape::Box(mesh) => Decomposition::of_box(world, mesh, &request)?,
            Shape::Stored(mesh) => Decomposition::of_mesh(world, mesh.as_ref(), &request)?,
        };
        plan.roles = classes.into_iter().map(|class| roles[class]).collect();
        cell_data::load(world, problem, &submeshes, &self.cells)?;
        Ok(submeshes)
    }
}

impl Partition {
    /// The domain must have been linearised. `counts` are those of all cells and points.
    pub fn new(
        domain: &Domain,
        plan: Plan,
        submeshes: Vec<SubdomainMesh>,
        probes: Vec<Probe>,
        counts: [usize; 2],
    ) -> Result<Self> {
        let (world, problem) = (&domain.world, &*domain.problem);
        let models: Vec<Model> = plan.roles.iter().map(|role| role.model).collect();
        // A manufactured solution has sources of air that the estimate knows nothing of, and it knows only plain retention curves.
        let is_hybrid = models.contains(&Model::Richards)
            && models.contains(&Model::TwoPhase)
            && problem.exact.is_empty()
            && !problem.has_memory();
        Ok(Self {
            model_selector: (is_hybrid || problem.chooses_models())
                .then(|| ModelSelector::new(domain, &submeshes, &models))
                .transpose()?,
            probes: Probes::locate(world, problem, plan.kind, &submeshes, probes)?,
            layout: world.agree(FieldLayout::new(problem, counts, plan.kind, models, submeshes))?,
            plan,
        })
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let Self { model_selector, layout, plan: _, probes: _ } = self;
        let cells =
            || layout.own_cells().map(|cell| GlobalDofId::new(cell, DofLocation::Centre, 0)).collect::<Vec<_>>();
        model_selector.as_mut().map_or(Ok(()), |model_selector| model_selector.checkpoint(&cells(), archive))
    }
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
        let value = Initial { phase: WETTING, level: PressureCondition::Stored(stored) };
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
