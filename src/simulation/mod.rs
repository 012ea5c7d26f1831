//! Joins case, mesh, discretisation, solver and output into a run.

mod checks;
mod description;
mod failure;
mod inspection;
mod options;
mod output;
mod partition;
mod restart;
mod run;
mod setup;
mod stepping;

pub(crate) use checks::suitability::MeshedCase;
pub(crate) use options::ProgressReporter;
pub use options::{Progress, RunOptions};
pub(crate) use output::transcript::{Output, Record};
pub use restart::snapshot::Snapshot;
pub use stepping::Balances;

use crate::adaptivity::model_selection::PatchNeeds;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::case::{Case, OutputSettings, SettableValue, Setup};
use crate::discretization::Plan;
use crate::equations::{Domain, MeshExtent, Settings};
use crate::io::{MeshBlock, Summary};
use crate::mesh::MeshSource;
use crate::observers::clock::Clock;
use crate::observers::survey::Survey;
use crate::observers::{cautions, wells};
use crate::parallel::{Work, World};
use crate::partition::SubdomainMesh;
use crate::physics::{Model, Problem};
use crate::solver::{Schedule, TimeStepper};
use checks::{jumps, theorems};
use output::recorder::Recorder;
use partition::{GlobalMesh, Partition, Repartitioner};
use restart::fingerprint::Fingerprint;
use setup::{initial_results, root_zones};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// A case that has been checked and cut into subdomains.
///
/// [`run`](Self::run) takes it to its end and writes its results. A program that wants a say in between calls [`step`](Self::step)
/// or [`advance_to`](Self::advance_to) instead, reads a [`field`](Self::field) or the [`balance`](Self::balance), and may
/// [set values](Self::set_value) or return to a [`snapshot`](Self::snapshot). That needs no files.
///
/// ```
/// use vadose::{Case, Simulation, World};
///
/// let world = World::join();
/// let mut simulation = Simulation::new(&Case::load("configs/column.toml", &world)?, &world)?;
/// simulation.set_value("boundary.0.rain", 2.0)?;
/// simulation.advance_to(0.5)?;
/// let rain = simulation.balance().water.items["surface"]["rain"];
/// assert!((rain - 1.0).abs() < 1e-12);
/// assert_eq!(simulation.field("water_content")?.len(), simulation.progress().summary.cells);
/// # Ok::<(), vadose::Error>(())
/// ```
///
/// It displays as a description of what was understood. All ranks must make the same calls, with the same arguments.
pub struct Simulation {
    case: Case,
    fingerprint: Fingerprint,
    saving: OutputSettings,
    schedule: Schedule,
    survey: Survey,
    warnings: Vec<String>,
    /// What the convergence theorems ask of the settings.
    conditions: Vec<String>,
    /// This rank's share of the mesh, until it is written.
    mesh: MeshBlock,

    domain: Domain,
    partition: Partition,
    /// Only with the model `auto`.
    repartitioner: Option<Repartitioner>,
    stepper: TimeStepper,
    recorder: Recorder,

    /// The values that a program can set.
    inputs: Vec<SettableValue>,
    /// Once this is set on any rank, the step that is being taken is dropped.
    interrupt: Arc<AtomicBool>,
    /// Whether the fields of the domain are those of its state, and not of an attempt or of a state that has been replaced.
    is_evaluated: bool,
    /// The error that has ended the stepping.
    failure: Option<Error>,
    /// The summary of the run that was to be resumed, if that had already reached its end.
    finished_before: Option<Box<Summary>>,
}

impl Simulation {
    /// Reads the mesh, checks the case against it and sets up the subdomains. Nothing is solved or written.
    pub fn new(case: &Case, world: &World) -> Result<Self> {
        let clock = Clock::start(world);
        let _timer = world.time(Work::Setup);
        Self::from_setup(case, Setup::read(case, world)?, world, clock)
    }

    fn from_setup(case: &Case, setup: Setup, world: &World, clock: Clock) -> Result<Self> {
        let Setup {
            title,
            mesh,
            mut problem,
            mut plan,
            subdomains,
            solver,
            schedule,
            saving,
            probes,
            series,
            inputs,
            mut warnings,
        } = setup;

        // The mesh is cut, and the problem gets what depends on it.
        let (global_mesh, mesh) = GlobalMesh::new(world, mesh, &problem, subdomains);
        let mut submeshes = global_mesh.cut(world, &mut problem, &mut plan)?;
        initial_results::load(world, &mut problem, &submeshes, &mesh, plan.kind.is_continuous())?;
        root_zones::measure(world, &mut problem, &submeshes)?;
        problem.datum = top_of_two_phase_regions(world, &problem, &submeshes, &plan);
        let settings = Settings::choose(&solver, &problem, &plan, mesh_extent(world, &submeshes));

        // The case is checked against the mesh.
        let survey = Survey::take(world, &problem, &plan, &submeshes)?;
        survey.review(&problem, &plan, &mut warnings)?;
        let meshed = MeshedCase { world, problem: &problem, plan: &plan, submeshes: &submeshes, schedule: &schedule };
        warnings.extend(meshed.flux_warning(global_mesh.is_rectangular())?);
        warnings.extend(meshed.ring_warning()?);
        wells::move_off_faces(&mut problem, survey.bounds);
        warnings.extend(jumps::warning(world, &problem, &plan, &submeshes, schedule.end));

        // So far the model `auto` has stood for two phases. It now gets its patches, and the mesh is cut again.
        let mut repartitioner = None;
        if problem.chooses_models() {
            let needs = PatchNeeds::find(world, &mut problem, &submeshes, survey.bounds)?;
            submeshes = global_mesh.cut(world, &mut problem, &mut plan)?;
            initial_results::load(world, &mut problem, &submeshes, &mesh, false)?;
            repartitioner = Some(Repartitioner { global_mesh, needs });
        }
        if plan.roles.len() < world.size() {
            let subdomains = text::count(plan.roles.len(), "subdomain");
            warnings.push(format!("with {subdomains} on {} ranks, some ranks have nothing to do", world.size()));
        }

        // The equations are discretised, and their initial state is checked.
        let mut domain = Domain::new(world, problem, &plan, &settings, &submeshes)?;
        wells::check(&domain)?;
        check_initial_state(&mut domain, &schedule)?;
        let conditions = theorems::conditions(&domain, &plan, schedule.step, &mut warnings)?;
        let meshed =
            MeshedCase { world, problem: &domain.problem, plan: &plan, submeshes: &submeshes, schedule: &schedule };
        let fingerprint = Fingerprint::new(meshed, series)?;
        let (_, totals) = mesh.offsets_and_totals(world);
        let partition = Partition::new(&domain, plan, submeshes, probes, [survey.cells(), totals.points])?;
        Ok(Self {
            case: case.clone(),
            fingerprint: fingerprint.with_fields(&partition.layout.saved_fields(&saving, &domain.problem.units)?),
            stepper: stepping::new_stepper(&schedule, &domain, true),
            recorder: Recorder::new(title, &domain, &survey, clock),
            saving,
            schedule,
            survey,
            warnings,
            conditions,
            mesh,
            domain,
            partition,
            repartitioner,
            inputs,
            interrupt: Arc::default(),
            is_evaluated: true,
            failure: None,
            finished_before: None,
        })
    }

    /// Sets up a case after a test has changed what its file cannot say.
    #[cfg(test)]
    pub(crate) fn with_change(case: &Case, world: &World, change: impl FnOnce(&mut Setup)) -> Result<Self> {
        let mut setup = Setup::read(case, world)?;
        change(&mut setup);
        Self::from_setup(case, setup, world, Clock::start(world))
    }

    /// What is allowed but probably not meant, or limits the accuracy. All ranks have the same warnings.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// One line with the title and the size of the job.
    pub(crate) fn headline(&self) -> String {
        let [cells, subdomains, ranks] = [
            (self.partition.layout.cells, "cell"),
            (self.domain.subdomain_count, "subdomain"),
            (self.domain.world.size(), "rank"),
        ]
        .map(|(amount, noun)| text::count(amount, noun));
        format!("{}: {cells} in {subdomains} on {ranks}", self.recorder.summary.title)
    }

    #[cfg(test)]
    pub(crate) fn into_domain(self) -> Domain {
        self.domain
    }

    pub(crate) fn schedule(&self) -> &Schedule {
        &self.schedule
    }
}

fn check_initial_state(domain: &mut Domain, &Schedule { start, step, .. }: &Schedule) -> Result<()> {
    let residual = stepping::evaluate_at(domain, start, step)?;
    let problem = &domain.problem;
    if !problem.one_phase_model.is_porous_medium() && !residual.norm.is_finite() {
        let place = &problem.materials[0].place;
        return Err(Error::input(format!("{place}: a term has no value for the initial or boundary values of u")));
    }
    cautions::ill_posed(problem, domain, start, 0.0)?.map_or(Ok(()), |cause| Err(Error::input(cause)))
}

fn mesh_extent(world: &World, submeshes: &[SubdomainMesh]) -> MeshExtent {
    let own_cells = submeshes.iter().flat_map(|submesh| &submesh.geometry[..submesh.owned]);
    let mut totals = [own_cells.clone().map(|cell| cell.volume).sum(), own_cells.count() as f64];
    world.sum(&mut totals);
    let [volume, cells] = totals;
    MeshExtent { volume, mean_cell_volume: volume / cells }
}

/// The elevation of the highest point of any two-phase cell [m].
fn top_of_two_phase_regions(world: &World, problem: &Problem, submeshes: &[SubdomainMesh], plan: &Plan) -> f64 {
    let mut top = [f64::MIN];
    for submesh in submeshes.iter().filter(|submesh| plan.roles[submesh.subdomain].model == Model::TwoPhase) {
        let corners = submesh.mesh.cells[..submesh.owned].iter().flat_map(|cell| cell.nodes());
        top[0] = corners.map(|&node| problem.elevation(submesh.mesh.point(node))).fold(top[0], f64::max);
    }
    world.maximum(&mut top);
    top[0]
}
