//! Cuts the mesh of a case into subdomains.

mod repartition;

pub(super) use repartition::Repartitioner;

use super::setup::cell_data;
use super::setup::cell_data::Cells;
use crate::adaptivity::model_selection::ModelSelector;
use crate::base::error::Result;
use crate::base::vector::axes;
use crate::case::{MeshInput, Probe};
use crate::discretization::{Plan, Role};
use crate::equations::Domain;
use crate::io::MeshBlock;
use crate::mesh::{BoxMesh, Mesh, MeshSource};
use crate::observers::fields::FieldLayout;
use crate::observers::probes::Probes;
use crate::parallel::World;
use crate::partition::{CheckpointArchive, Decomposition, DofLocation, GlobalDofId, PartitionRequest, SubdomainMesh};
use crate::physics::{Model, Problem};

/// With two models, up to so many subdomains are needed to give a few ranks equal work.
const SUBDOMAINS_TO_BALANCE: usize = 8;

/// The mesh before it is cut.
pub(super) struct GlobalMesh {
    storage: MeshStorage,
    cells: Cells,
    /// The number of subdomains, if the case asks for one.
    subdomains: Option<usize>,
}

enum MeshStorage {
    /// Each rank can make any part of a box.
    Box(Box<BoxMesh>),
    /// Any other mesh lies whole on the root.
    OnRoot(Option<Mesh>),
}

/// What belongs to one way of cutting the mesh, besides the [`Domain`].
pub(super) struct Partition {
    pub plan: Plan,
    pub layout: FieldLayout,
    pub probes: Probes,
    /// Present if the run has both Richards and two-phase cells, or may come to.
    pub model_selector: Option<ModelSelector>,
}

impl GlobalMesh {
    /// Also gives this rank's share of the mesh to write.
    pub fn new(world: &World, input: MeshInput, problem: &Problem, subdomains: Option<usize>) -> (Self, MeshBlock) {
        let length_unit = problem.units.length.size;
        match input {
            MeshInput::Box(mesh) => {
                let shape = axes(problem.dimension).iter().rev().map(|&axis| mesh.extent()[axis].len()).collect();
                let block = MeshBlock::of(&*mesh, world, length_unit);
                let cells = Cells { shape, data: Vec::new() };
                (Self { storage: MeshStorage::Box(mesh), cells, subdomains }, block)
            }
            MeshInput::Stored(file) => {
                let (mesh, data) = file.unzip();
                let shape = vec![world.broadcast_value(mesh.as_ref().map_or(0, MeshSource::cell_count))];
                let cells = Cells { shape, data: data.unwrap_or_default() };
                let block = mesh.as_ref().map(|mesh| MeshBlock::of(mesh, &World::alone(), length_unit));
                (Self { storage: MeshStorage::OnRoot(mesh), cells, subdomains }, block.unwrap_or_default())
            }
        }
    }

    pub fn is_rectangular(&self) -> bool {
        matches!(&self.storage, MeshStorage::Box(mesh) if mesh.distortion.is_none())
    }

    /// This rank's subdomains. The plan gets the roles of all, and the problem its values in their cells.
    pub fn cut(&self, world: &World, problem: &mut Problem, plan: &mut Plan) -> Result<Vec<SubdomainMesh>> {
        let has_both_models = problem
            .patches
            .as_ref()
            .is_some_and(|patches| patches.two_phase.contains(&true) && patches.two_phase.contains(&false));
        let balanced = if has_both_models && world.size() > 1 {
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
        let Decomposition { classes, submeshes } = match &self.storage {
            MeshStorage::Box(mesh) => Decomposition::of_box(world, mesh, &request)?,
            MeshStorage::OnRoot(mesh) => Decomposition::of_mesh(world, mesh.as_ref(), &request)?,
        };
        plan.roles = classes.into_iter().map(|class| roles[class]).collect();
        cell_data::load(world, problem, &submeshes, &self.cells)?;
        Ok(submeshes)
    }
}

impl Partition {
    /// The domain must have been evaluated. `counts` are the numbers of cells and of points in the whole mesh.
    pub fn new(
        domain: &Domain,
        plan: Plan,
        submeshes: Vec<SubdomainMesh>,
        probes: Vec<Probe>,
        counts: [usize; 2],
    ) -> Result<Self> {
        let world = &domain.world;
        let problem = &*domain.problem;
        let models: Vec<Model> = plan.roles.iter().map(|role| role.model).collect();
        // A manufactured solution has sources of air that the estimate knows nothing of, and it knows only plain retention curves.
        let is_hybrid = models.contains(&Model::Richards)
            && models.contains(&Model::TwoPhase)
            && problem.exact.is_empty()
            && !problem.has_history_dependence();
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
        let Some(selector) = model_selector else { return Ok(()) };
        let cells: Vec<_> = layout.own_cells().map(|cell| GlobalDofId::new(cell, DofLocation::Centre, 0)).collect();
        selector.checkpoint(&cells, archive)
    }
}
