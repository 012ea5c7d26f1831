//! Cuts the mesh into subdomains: at the start, and again whenever the models of its patches change.

use std::rc::Rc;

use super::setup::cell_data::Cells;
use super::setup::{cell_data, initial_results};
use crate::adaptivity::model_selection::{ModelSelector, PatchNeeds};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::axes;
use crate::case::{MeshInput, Probe};
use crate::discretization;
use crate::discretization::{Plan, Role, SoluteBalances};
use crate::io::MeshBlock;
use crate::mesh::{BoxMesh, Mesh, Source};
use crate::observers::fields::FieldLayout;
use crate::observers::probes::Probes;
use crate::parallel::World;
use crate::partition::{CheckpointArchive, Decomposition, DofLocation, GlobalDofId, PartitionRequest, SubdomainMesh};
use crate::physics::{Entry, Initial, Model, PressureCondition, Problem, Selector, StoredState, WETTING};
use crate::solver::Domain;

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
    pub whole: GlobalMesh,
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
                let shape = vec![world.share(mesh.as_ref().map_or(0, Source::cell_count))];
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

pub(super) fn discretize(world: &World, problem: Problem, plan: &Plan, submeshes: &[SubdomainMesh]) -> Result<Domain> {
    let problem = Rc::new(problem);
    let subdomains = submeshes.iter().map(|submesh| discretization::discretize(&problem, plan, submesh));
    let mut subdomains: Vec<_> = world.agree(subdomains.collect())?;
    let carriers = subdomains
        .iter_mut()
        .zip(submeshes)
        .filter(|_| problem.solute().is_some())
        .filter_map(|(subdomain, submesh)| Some((subdomain.carrier()?, submesh)));
    let solutes = world.agree(
        carriers
            .map(|(carrier, submesh)| {
                SoluteBalances::new(&problem, plan.roles[submesh.subdomain].model, submesh, carrier)
            })
            .collect(),
    )?;
    Ok(Domain::new(world, &problem, plan, subdomains, solutes))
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
    /// Gives a domain these two-phase patches, ahead of a step. Returns the volume of each phase that it then holds.
    pub fn repartition(
        &self,
        domain: &mut Domain,
        partition: &mut Partition,
        two_phase: Vec<bool>,
        time_step: TimeStep,
    ) -> Result<[f64; 3]> {
        let look = |domain: &mut Domain| {
            domain.begin_step(time_step).map(|()| {
                let measure = domain.look();
                domain.stock(&measure)
            })
        };
        look(domain)?;
        let (world, mut problem, mut plan) = (&domain.world.clone(), (*domain.problem).clone(), partition.plan.clone());
        problem.patches.iter_mut().for_each(|patches| patches.two_phase.clone_from(&two_phase));
        let submeshes = self.whole.cut(world, &mut problem, &mut plan)?;
        let mut state = StoredState::new(problem.file.clone().into(), None);
        initial_results::take_over(&mut state, domain, &partition.layout, &submeshes)?;
        let initial = Initial { phase: WETTING, level: PressureCondition::Stored(state) };
        problem.initials =
            vec![Entry { place: problem.file.clone(), selector: Selector::default(), implied: true, value: initial }];
        *domain = discretize(world, problem, &plan, &submeshes)?;
        let (stored, has_warned) =
            (look(domain)?, partition.model_selector.as_ref().is_some_and(|model_selector| model_selector.has_warned));
        *partition =
            Partition::new(domain, plan, submeshes, partition.probes.probes.clone(), partition.layout.counts())?;
        partition.model_selector.iter_mut().for_each(|model_selector| model_selector.has_warned = has_warned);
        Ok(stored)
    }
}
