//! Joins case, mesh, discretisation, solver and output into a run.

mod balance;
mod cautions;
mod cell_data;
mod description;
mod earlier;
mod errors;
mod failure;
mod fields;
mod files;
mod history;
mod jumps;
mod probes;
mod recorder;
mod root_zones;
mod run;
mod survey;
mod theorems;
mod wells;

pub(crate) use errors::WHOLE;
pub(crate) use history::Step;
pub(crate) use recorder::Record;
pub(crate) use run::Audience;
pub use run::{Progress, RunOptions};

use std::rc::Rc;
use std::time::Instant;

use crate::case::{Case, MeshInput, Setup};
use crate::decomposition::{Decomposition, Piece, Request};
use crate::discretization::{self, Plan, Role, Scheme};
use crate::error::{Error, Result};
use crate::expression::Span;
use crate::mesh::Source;
use crate::model::{Model, Problem};
use crate::output::MeshBlock;
use crate::parallel::World;
use crate::solver::{Domain, Schedule, Settings};
use crate::text;
use crate::vector::axes;
use cell_data::Cells;
use fields::Layout;
use probes::Probes;

use survey::Survey;

/// A case that has been checked and cut into subdomains, ready to run.
///
/// It displays as a description of what was understood. All ranks must make the same calls.
pub struct Simulation {
    started: Instant,
    title: String,
    case_text: String,
    problem: Rc<Problem>,
    plan: Plan,
    settings: Settings,
    schedule: Schedule,
    layout: Layout,
    survey: Survey,
    probes: Probes,
    warnings: Vec<String>,
    /// What the convergence theorems ask of the settings.
    conditions: Vec<String>,
    domain: Domain,
    /// Of each phase.
    initial_volumes: [f64; 2],
    /// Until it is written.
    mesh: MeshBlock,
}

impl Simulation {
    /// Reads the mesh, checks the case against it and sets up the subdomains. Nothing is solved or written.
    pub fn new(case: &Case, world: &World) -> Result<Self> {
        let started = Instant::now();
        let Setup { title, mesh, mut problem, mut plan, subdomains, settings, schedule, probes, mut warnings } =
            Setup::read(case, world)?;
        let is_box = matches!(mesh, MeshInput::Box(_));
        let (pieces, mesh, cells) = decompose(world, mesh, &problem, &mut plan, subdomains.unwrap_or(world.size()))?;
        cell_data::load(world, &mut problem, &pieces, &cells)?;
        drop(cells);
        earlier::load(world, &mut problem, &pieces, &mesh, plan.kind.is_nodal())?;
        root_zones::measure(world, &mut problem, &pieces)?;
        let models: Vec<Model> = plan.roles.iter().map(|role| role.model).collect();
        problem.datum = top_of_two_phase_regions(world, &problem, &pieces, &models);

        let survey = Survey::take(world, &problem, &plan, &pieces, is_box)?;
        survey.review(&problem, &plan, &mut warnings)?;
        wells::nudge(&mut problem, survey.bounds);
        if models.len() < world.size() {
            let (subdomains, ranks) = (text::count(models.len(), "subdomain"), world.size());
            warnings.push(format!("with {subdomains} on {ranks} ranks, some ranks have nothing to do"));
        }
        let probes = Probes::locate(world, &problem, plan.kind, &pieces, probes)?;

        let problem = Rc::new(problem);
        let subdomains = pieces.iter().map(|piece| discretization::discretize(&problem, &plan, piece));
        let mut domain = Domain::new(world, &problem, &plan, world.agree(subdomains.collect())?);
        wells::check(&domain)?;
        // A rate such as 1/sqrt(t) has no value at the start, and only the first velocities need one.
        let Schedule { start, step, .. } = schedule;
        domain
            .begin_step(Span::frozen(start, step))
            .or_else(|_| domain.begin_step(Span::frozen(start + step, step)))?;
        let first = domain.linearize(&Scheme::PASSIVE, 0.0);
        if problem.equation.is_some() && !first.norm.is_finite() {
            let place = &problem.materials[0].place;
            return Err(Error::input(format!("{place}: a term has no value for the initial or boundary values of u")));
        }
        if let Some(cause) = cautions::ill_posed(&problem, &domain, start, 0.0)? {
            return Err(Error::input(cause));
        }
        warnings.extend(jumps::warning(world, &problem, &plan, &pieces, schedule.end));
        let initial_volumes = first.stored;
        let conditions = theorems::conditions(&problem, &plan, &settings, step, &domain, &mut warnings)?;
        let layout =
            world.agree(Layout::new(&problem, [survey.cells(), mesh.point_count(world)], plan.kind, models, pieces))?;
        let case_text = case.to_string();
        Ok(Self {
            started,
            title,
            case_text,
            problem,
            plan,
            conditions,
            settings,
            schedule,
            layout,
            survey,
            probes,
            warnings,
            domain,
            initial_volumes,
            mesh,
        })
    }

    /// What is allowed but probably not meant, or limits the accuracy. The same on every rank.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// One line with the title and the size of the job.
    pub fn headline(&self) -> String {
        let [cells, subdomains, ranks] = [
            (self.layout.cells, "cell"),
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

    /// The largest slope and curvature of the first material's water content, by the pressure head in the case's unit.
    pub(crate) fn storage_bounds(&self) -> [f64; 2] {
        let unit = self.problem.pressure_per_head() * self.problem.units.length.size;
        let (soil, capacity) = (&self.problem.materials[0].value.soil, self.survey.largest_capacities[0]);
        [soil.steepest.1 * unit, soil.retention.largest_curvature().unwrap_or(f64::INFINITY) * unit * unit]
            .map(|bound| capacity * bound)
    }
}

/// This rank's subdomains, and its share of the mesh to write. The plan gets the roles of all subdomains.
fn decompose(
    world: &World,
    mesh: MeshInput,
    problem: &Problem,
    plan: &mut Plan,
    subdomains: usize,
) -> Result<(Vec<Piece>, MeshBlock, Cells)> {
    let roles = plan.classes();
    let class_of = |role: Role| roles.iter().position(|&known| known == role).unwrap_or_default();
    let classify = |centre, membership| plan.role_at(problem, centre, membership).map(class_of);
    let costs: Vec<f64> = roles.iter().map(|role| role.model.cost()).collect();
    let request = Request { subdomains, halo: plan.kind.halo(), costs: &costs, classify: &classify };
    let length_unit = problem.units.length.size;
    let (Decomposition { classes, pieces }, block, cells) = match mesh {
        MeshInput::Box(mesh) => {
            let shape = axes(problem.dimension).iter().rev().map(|&axis| mesh.extent()[axis].len()).collect();
            let cells = Cells { shape, data: Vec::new() };
            (Decomposition::of_box(world, &mesh, &request)?, MeshBlock::of(&mesh, world, length_unit), cells)
        }
        MeshInput::File(file) => {
            let (mesh, data) = file.unzip();
            let count = world.gather(mesh.as_ref().map_or(0, Source::cell_count))[0];
            (
                Decomposition::of_mesh(world, mesh.as_ref(), &request)?,
                mesh.map(|mesh| MeshBlock::of(&mesh, &World::alone(), length_unit)).unwrap_or_default(),
                Cells { shape: vec![count], data: data.unwrap_or_default() },
            )
        }
    };
    plan.roles = classes.into_iter().map(|class| roles[class]).collect();
    Ok((pieces, block, cells))
}

fn top_of_two_phase_regions(world: &World, problem: &Problem, pieces: &[Piece], models: &[Model]) -> f64 {
    let mut top = [f64::MIN];
    for piece in pieces.iter().filter(|piece| models[piece.subdomain] == Model::TwoPhase) {
        let corners = piece.mesh.cells[..piece.owned].iter().flat_map(|cell| cell.nodes());
        top[0] = corners.map(|&node| problem.elevation(piece.mesh.point(node))).fold(top[0], f64::max);
    }
    world.maximum(&mut top);
    top[0]
}
