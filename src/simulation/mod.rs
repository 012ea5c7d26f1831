//! Joins case, mesh, discretisation, solver and output into a run.

mod checks;
mod description;
mod failure;
mod options;
mod output;
mod partition;
mod restart;
mod run;
mod setup;
mod supervision;

pub(crate) use checks::suitability::MeshedCase;
pub(crate) use options::ProgressReporter;
pub use options::{Progress, RunOptions};
pub(crate) use output::recorder::{Output, Record};

use crate::adaptivity::model_selection::PatchNeeds;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::time_step::TimeStep;
use crate::case::{Case, OutputSettings, Probe, Setup};
use crate::discretization::{DiscretizationKind, Plan};
use crate::io::MeshBlock;
use crate::mesh::Source;
use crate::observers::clock::Clock;
use crate::observers::survey::Survey;
use crate::observers::{cautions, wells};
use crate::parallel::{Work, World};
use crate::partition::SubdomainMesh;
use crate::physics::{Model, Problem};
use crate::solver::{Domain, Measure, Schedule, Settings};
use checks::{jumps, theorems};
use partition::{GlobalMesh, Partition, Repartitioner};
use restart::fingerprint::Fingerprint;
use setup::{initial_results, root_zones};

/// A case that has been checked and cut into subdomains, ready to run.
///
/// It displays as a description of what was understood. All ranks must make the same calls.
pub struct Simulation {
    clock: Clock,
    title: String,
    case: Case,
    fingerprint: Fingerprint,
    saving: OutputSettings,
    settings: Settings,
    schedule: Schedule,
    survey: Survey,
    warnings: Vec<String>,
    /// What the convergence theorems ask of the settings.
    conditions: Vec<String>,
    domain: Domain,
    partition: Partition,
    /// With the model `auto`.
    repartitioner: Option<Repartitioner>,
    /// Of each phase, and the solute.
    initial_volumes: [f64; 3],
    /// Until it is written.
    mesh: MeshBlock,
}

impl Simulation {
    /// Reads the mesh, checks the case against it and sets up the subdomains. Nothing is solved or written.
    pub fn new(case: &Case, world: &World) -> Result<Self> {
        let (clock, _timer) = (Clock::start(world), world.time(Work::Setup));
        let Setup {
            title,
            mesh,
            mut problem,
            mut plan,
            subdomains,
            mut settings,
            schedule,
            saving,
            probes,
            series,
            mut warnings,
        } = Setup::read(case, world)?;
        let (whole, mesh) = GlobalMesh::new(world, mesh, &problem, subdomains);
        let mut submeshes = whole.cut(world, &mut problem, &mut plan)?;
        initial_results::load(world, &mut problem, &submeshes, &mesh, plan.kind.is_continuous())?;
        root_zones::measure(world, &mut problem, &submeshes)?;
        problem.datum = top_of_two_phase_regions(world, &problem, &submeshes, &plan);
        if let Some(holder) = &mut settings.holder {
            let mut volume =
                [submeshes.iter().flat_map(|submesh| &submesh.geometry[..submesh.owned]).map(|cell| cell.volume).sum()];
            world.sum(&mut volume);
            holder.volume = volume[0] / problem.volume_unit().size;
        }
        let survey = Survey::take(world, &problem, &plan, &submeshes)?;
        survey.review(&problem, &plan, &mut warnings)?;
        let setting = MeshedCase { world, problem: &problem, plan: &plan, submeshes: &submeshes, schedule: &schedule };
        warnings.extend(setting.warning(whole.is_rectangular())?.into_iter().chain(setting.ring_warning()?));
        wells::move_off_faces(&mut problem, survey.bounds);
        warnings.extend(jumps::warning(world, &problem, &plan, &submeshes, schedule.end));

        let needs = problem
            .chooses_models()
            .then(|| PatchNeeds::find(world, &mut problem, &submeshes, survey.bounds))
            .transpose()?;
        let repartitioner = needs.map(|needs| Repartitioner { whole, needs });
        if let Some(Repartitioner { whole, .. }) = &repartitioner {
            submeshes = whole.cut(world, &mut problem, &mut plan)?;
            initial_results::load(world, &mut problem, &submeshes, &mesh, false)?;
        }
        if plan.roles.len() < world.size() {
            let (subdomains, ranks) = (text::count(plan.roles.len(), "subdomain"), world.size());
            warnings.push(format!("with {subdomains} on {ranks} ranks, some ranks have nothing to do"));
        }

        let mut domain = partition::discretize(world, problem, &plan, &submeshes)?;
        wells::check(&domain)?;
        let initial_volumes = look_at_start(&mut domain, &schedule)?;
        let conditions =
            theorems::conditions(&domain.problem, &plan, &settings, schedule.step, &domain, &mut warnings)?;
        let fingerprint = Fingerprint::new(
            MeshedCase { world, problem: &domain.problem, plan: &plan, submeshes: &submeshes, schedule: &schedule },
            series,
        )?;
        let partition = Partition::new(&domain, plan, submeshes, probes, [survey.cells(), mesh.place(world).1[1]])?;
        let fingerprint = fingerprint.with_fields(&partition.layout.chosen(&saving, &domain.problem.units)?);
        Ok(Self {
            clock,
            title,
            case: case.clone(),
            fingerprint,
            saving,
            conditions,
            settings,
            schedule,
            survey,
            warnings,
            domain,
            partition,
            repartitioner,
            initial_volumes,
            mesh,
        })
    }

    /// Cuts the mesh of a case so that any fluxes can be tried on it, and hands it to `inspect`.
    pub(crate) fn inspect<T>(
        case: &Case,
        world: &World,
        inspect: impl FnOnce(MeshedCase, &[Probe]) -> Result<T>,
    ) -> Result<T> {
        let Setup { mesh, mut problem, plan, schedule, probes, .. } = Setup::read(case, world)?;
        let (whole, mesh) = GlobalMesh::new(world, mesh, &problem, None);
        // The halo goes with the kind, and subdomains with the models and parts, which do not matter here.
        let mut wide = Plan { kind: DiscretizationKind::MpfaO, parts: Vec::new(), ..plan.clone() };
        problem.models.clear();
        let submeshes = whole.cut(world, &mut problem, &mut wide)?;
        initial_results::load(world, &mut problem, &submeshes, &mesh, false)?;
        inspect(
            MeshedCase {
                world,
                problem: &problem,
                plan: &Plan { kind: plan.kind, ..wide },
                submeshes: &submeshes,
                schedule: &schedule,
            },
            &probes,
        )
    }

    /// Lines for the end of its description, on the fluxes that suit its mesh. They can take as long as a short run.
    pub(crate) fn advise(case: &Case, world: &World) -> Result<String> {
        let lines = Self::inspect(case, world, |setting, _| setting.verdicts())?;
        Ok(format!("  {:<12} {}", "fluxes", lines.join(&format!("\n  {:<12} ", ""))))
    }

    /// What is allowed but probably not meant, or limits the accuracy. The same on every rank.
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
        format!("{}: {cells} in {subdomains} on {ranks}", self.title)
    }

    #[cfg(test)]
    pub(crate) fn into_domain(self) -> Domain {
        self.domain
    }

    pub(crate) fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// That of the Hölder L-scheme in the usual step, per pascal.
    pub(crate) fn holder_l(&self) -> Option<f64> {
        self.settings.holder.map(|holder| holder.l(self.schedule.step))
    }

    /// The largest difference between the first matrix of this rank and its transpose, over its largest entry.
    pub(crate) fn asymmetry(&self) -> f64 {
        let matrix = &self.domain.subdomains[0].system().matrix;
        let largest =
            |matrix: &crate::linear::Matrix| matrix.data().iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        largest(&(matrix - &matrix.transpose_view().to_csr())) / largest(matrix)
    }

    /// The largest slope and curvature of the first material's water content, by the pressure head in the case's unit.
    pub(crate) fn storage_bounds(&self) -> [f64; 2] {
        let unit = self.domain.problem.pressure_per_head() * self.domain.problem.units.length.size;
        let (soil, capacity) = (&self.domain.problem.materials[0].value.soil, self.survey.largest_capacities[0]);
        [soil.steepest.1 * unit, soil.retention.largest_curvature().unwrap_or(f64::INFINITY) * unit * unit]
            .map(|bound| capacity * bound)
    }
}

/// Evaluates the state of a domain at a time, ahead of a step.
fn look(domain: &mut Domain, time: f64, step: f64) -> Result<Measure> {
    // A rate such as 1/sqrt(t) has no value at the start, and only the first velocities need one.
    domain
        .begin_step(TimeStep::frozen(time, step))
        .or_else(|_| domain.begin_step(TimeStep::frozen(time + step, step)))?;
    Ok(domain.look())
}

/// Checks the initial state, and returns the volume of each phase.
fn look_at_start(domain: &mut Domain, &Schedule { start, step, .. }: &Schedule) -> Result<[f64; 3]> {
    let (first, problem) = (look(domain, start, step)?, &domain.problem);
    if !problem.one_phase_model.is_porous_medium() && !first.norm.is_finite() {
        let place = &problem.materials[0].place;
        return Err(Error::input(format!("{place}: a term has no value for the initial or boundary values of u")));
    }
    cautions::ill_posed(problem, domain, start, 0.0)?.map_or(Ok(domain.stock(&first)), |cause| Err(Error::input(cause)))
}

fn top_of_two_phase_regions(world: &World, problem: &Problem, submeshes: &[SubdomainMesh], plan: &Plan) -> f64 {
    let mut top = [f64::MIN];
    for submesh in submeshes.iter().filter(|submesh| plan.roles[submesh.subdomain].model == Model::TwoPhase) {
        let corners = submesh.mesh.cells[..submesh.owned].iter().flat_map(|cell| cell.nodes());
        top[0] = corners.map(|&node| problem.elevation(submesh.mesh.point(node))).fold(top[0], f64::max);
    }
    world.maximum(&mut top);
    top[0]
}
