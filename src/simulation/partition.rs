//! Cuts the mesh into subdomains: at the start, and again whenever the models of its patches change.

use std::rc::Rc;

use super::setup::cell_data::Cells;
use super::setup::{cell_data, initial_results};
use crate::adaptivity::model_selection::{Chooser, Needs};
use crate::base::error::Result;
use crate::base::expression::Span;
use crate::base::vector::axes;
use crate::case::{MeshInput, Probe};
use crate::discretization;
use crate::discretization::{Plan, Role, SoluteBalances};
use crate::io::MeshBlock;
use crate::mesh::{BoxMesh, Mesh, Source};
use crate::observers::fields::Layout;
use crate::observers::probes::Probes;
use crate::parallel::World;
use crate::partition::{Anchor, Decomposition, Keeper, Piece, Request, Spot};
use crate::physics::{Earlier, Entry, Initial, Level, Model, Problem, Selector, WETTING};
use crate::solver::Domain;

/// With two models, up to so many subdomains are needed to give a few ranks equal work.
const SUBDOMAINS_TO_BALANCE: usize = 8;

/// The mesh before it is cut.
pub(super) struct Whole {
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
pub(super) struct Stage {
    pub plan: Plan,
    pub layout: Layout,
    pub probes: Probes,
    /// If the run has both models, or may come to.
    pub chooser: Option<Chooser>,
}

/// What it takes to cut it again.
pub(super) struct Remodeller {
    pub whole: Whole,
    pub needs: Needs,
}

impl Whole {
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
    pub fn cut(&self, world: &World, problem: &mut Problem, plan: &mut Plan) -> Result<Vec<Piece>> {
        let has_both = problem
            .patches
            .as_ref()
            .is_some_and(|patches| patches.two_phase.contains(&true) && patches.two_phase.contains(&false));
        let balanced = if has_both && world.size() > 1 {
            SUBDOMAINS_TO_BALANCE.next_multiple_of(world.size())
        } else {
            world.size()
        };
        let roles = plan.classes();
        let class_of = |role: Role| roles.iter().position(|&known| known == role).unwrap_or_default();
        let classify = |centre, membership| plan.role_at(problem, centre, membership).map(class_of);
        let costs: Vec<f64> = roles.iter().map(|role| role.model.cost()).collect();
        let request = Request {
            subdomains: self.subdomains.unwrap_or(balanced),
            halo: plan.halo(problem.dimension),
            costs: &costs,
            classify: &classify,
        };
        let Decomposition { classes, pieces } = match &self.mesh {
            Shape::Box(mesh) => Decomposition::of_box(world, mesh, &request)?,
            Shape::Stored(mesh) => Decomposition::of_mesh(world, mesh.as_ref(), &request)?,
        };
        plan.roles = classes.into_iter().map(|class| roles[class]).collect();
        cell_data::load(world, problem, &pieces, &self.cells)?;
        Ok(pieces)
    }
}

pub(super) fn discretize(world: &World, problem: Problem, plan: &Plan, pieces: &[Piece]) -> Result<Domain> {
    let problem = Rc::new(problem);
    let subdomains = pieces.iter().map(|piece| discretization::discretize(&problem, plan, piece));
    let mut subdomains: Vec<_> = world.agree(subdomains.collect())?;
    let carriers = subdomains
        .iter_mut()
        .zip(pieces)
        .filter(|_| problem.solute.is_some())
        .filter_map(|(subdomain, piece)| Some((subdomain.carrier()?, piece)));
    let solutes = world.agree(
        carriers
            .map(|(carrier, piece)| SoluteBalances::new(&problem, plan.roles[piece.subdomain].model, piece, carrier))
            .collect(),
    )?;
    Ok(Domain::new(world, &problem, plan, subdomains, solutes))
}

impl Stage {
    /// The domain must have been linearised. `counts` are those of all cells and points.
    pub fn new(
        domain: &Domain,
        plan: Plan,
        pieces: Vec<Piece>,
        probes: Vec<Probe>,
        counts: [usize; 2],
    ) -> Result<Self> {
        let (world, problem) = (&domain.world, &*domain.problem);
        let models: Vec<Model> = plan.roles.iter().map(|role| role.model).collect();
        // A manufactured solution has sources of air that the estimate knows nothing of, and it knows only plain retention curves.
        let is_hybrid =
            Model::ALL.iter().all(|model| models.contains(model)) && problem.exact.is_empty() && !problem.has_memory();
        Ok(Self {
            chooser: (is_hybrid || problem.chooses_models())
                .then(|| Chooser::new(domain, &pieces, &models))
                .transpose()?,
            probes: Probes::locate(world, problem, plan.kind, &pieces, probes)?,
            layout: world.agree(Layout::new(problem, counts, plan.kind, models, pieces))?,
            plan,
        })
    }

    pub fn keep(&mut self, keeper: &mut impl Keeper) -> Result<()> {
        let Self { chooser, layout, plan: _, probes: _ } = self;
        let cells = || layout.own_cells().map(|cell| Anchor::new(cell, Spot::Centre, 0)).collect::<Vec<_>>();
        chooser.as_mut().map_or(Ok(()), |chooser| chooser.keep(&cells(), keeper))
    }
}

impl Remodeller {
    /// Gives a domain these two-phase patches, ahead of a step. Returns the volume of each phase that it then holds.
    pub fn remodel(
        &self,
        domain: &mut Domain,
        stage: &mut Stage,
        two_phase: Vec<bool>,
        span: Span,
    ) -> Result<[f64; 3]> {
        let look = |domain: &mut Domain| {
            domain.begin_step(span).map(|()| {
                let measure = domain.look();
                domain.stock(&measure)
            })
        };
        look(domain)?;
        let (world, mut problem, mut plan) = (&domain.world.clone(), (*domain.problem).clone(), stage.plan.clone());
        problem.patches.iter_mut().for_each(|patches| patches.two_phase.clone_from(&two_phase));
        let pieces = self.whole.cut(world, &mut problem, &mut plan)?;
        let mut state = Earlier::new(problem.file.clone().into(), None);
        initial_results::take_over(&mut state, domain, &stage.layout, &pieces)?;
        let initial = Initial { phase: WETTING, level: Level::Earlier(state) };
        problem.initials =
            vec![Entry { place: problem.file.clone(), selector: Selector::default(), implied: true, value: initial }];
        *domain = discretize(world, problem, &plan, &pieces)?;
        let (stored, has_warned) = (look(domain)?, stage.chooser.as_ref().is_some_and(|chooser| chooser.has_warned));
        *stage = Stage::new(domain, plan, pieces, stage.probes.probes.clone(), stage.layout.counts())?;
        stage.chooser.iter_mut().for_each(|chooser| chooser.has_warned = has_warned);
        Ok(stored)
    }
}
