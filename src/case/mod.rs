//! Case files: TOML in, a checked problem and its settings out.

mod boundaries;
mod boxes;
mod calendar;
mod capillarity;
mod conditions;
mod difference;
mod document;
mod equation;
mod exact;
mod fluids;
mod forcing;
mod heights;
mod laws;
mod materials;
mod mesh;
mod models;
mod node;
mod plan;
mod points;
mod properties;
mod reading;
mod roots;
mod saving;
mod schedule;
mod schema;
mod settings;
mod sheet;
mod size;
mod slips;
mod solute;
mod support;
mod syntax;
#[cfg(test)]
mod tests;
mod wells;

pub use document::Case;
pub(crate) use forcing::Input;
pub(crate) use mesh::MeshInput;
pub(crate) use saving::OutputSettings;
pub(crate) use schedule::Probe;
pub(crate) use schema::schema;

use crate::base::error::Result;
use crate::base::expression::Quantity;
use crate::base::units::{Dimension, STANDARD_GRAVITY, Unit, Units};
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::equations::SolverOptions;
use crate::material::Fluid;
use crate::mesh::GroupKind;
use crate::mesh::generate::WELLBORES;
use crate::parallel::World;
use crate::physics::{Entry, Model, PHASE_NAMES, Problem, Selector};
use crate::solver::{Schedule, Steadiness};
use forcing::Forcing;
use mesh::MeshFacts;
use node::{Node, Table};
use std::rc::Rc;

/// The newest format of case files. Older ones must stay readable.
const FORMAT: usize = 1;

/// The name under which the balance counts the nonwetting fluid that comes from Richards regions.
const INTERFACE_ACCOUNT: &str = "richards-interface";
/// The same for that in the cells whose model changes.
const SWITCH_ACCOUNT: &str = "model-switch";
const DEFAULT_MODEL_TOLERANCE: f64 = 0.01;

const TABLES: &[&str] = &[
    "format",
    "encoding",
    "title",
    "gravity",
    "units",
    "mesh",
    "fluid",
    "model",
    "material",
    "initial",
    "boundary",
    "fixed",
    "source",
    "roots",
    "well",
    "solute",
    "exact",
    "equation",
    "subdomain",
    "interface",
    "time",
    "solver",
    "output",
    "probe",
];

/// Everything that a case says, in SI.
pub(crate) struct Setup {
    pub title: String,
    pub mesh: MeshInput,
    pub problem: Problem,
    pub plan: Plan,
    pub subdomains: Option<usize>,
    pub solver: SolverOptions,
    pub schedule: Schedule,
    pub saving: OutputSettings,
    pub probes: Vec<Probe>,
    /// What comes from CSV files, by its key.
    pub series: Vec<(String, Quantity)>,
    pub inputs: Vec<Input>,
    pub warnings: Vec<String>,
}

impl Setup {
    /// Reads the case on every rank, and its mesh file on the root.
    pub fn read(case: &Case, world: &World) -> Result<Self> {
        let source = case.source();
        let si = Units::default();
        let root = Node::root(&source, &si);
        if let Some(format) = root.child("format")
            && format.integer(1..=usize::MAX)? > FORMAT
        {
            return Err(
                format.error(&format!("this version of vadose reads formats up to {FORMAT}; install a newer one"))
            );
        }
        let units = read_units(&root.table(TABLES)?)?;
        let root = Node::root(&source, &units).table(TABLES)?;

        if let Some(node) = root.get("encoding") {
            node.code_page()?;
        }
        let mut warnings = Vec::from_iter(case.warning.clone());
        let (mesh, facts) = mesh::read(&root.require("mesh")?, case.folder(), world, &mut warnings)?;
        let (mut schedule, origin) = schedule::read(&root, &mut warnings)?;
        let (start, end) =
            (schedule.start, if schedule.steadiness == Steadiness::Throughout { schedule.start } else { schedule.end });
        let mut forcing = Forcing {
            folder: case.folder(),
            world,
            start,
            end,
            origin,
            changes: Vec::new(),
            series: Vec::new(),
            inputs: Vec::new(),
            warnings: &mut warnings,
        };
        let mut problem = read_problem(&root, case, facts, start)?;
        conditions::read(&root, &mut problem, &mut forcing, schedule.steadiness != Steadiness::None)?;
        let solute = solute::read(&root, &mut problem, &mut forcing)?;
        problem.solutes.extend(solute.map(Rc::new));
        exact::check(&root, &problem)?;
        schedule::weigh(&root, &mut schedule, &mut problem)?;
        problem.date_at_zero = forcing.origin.map(calendar::show);
        let Forcing { changes, series, inputs, .. } = forcing;
        schedule.land_on(changes);
        slips::warn(&root, &problem, &mut warnings);
        let plan = plan::read(&root, &problem)?;
        let (solver, subdomains) = settings::read(&root, &problem, &plan, &mut warnings)?;
        Ok(Self {
            title: root.get("title").map_or(Ok(case.name()), |title| title.label())?,
            probes: schedule::probes(&root, problem.dimension)?,
            saving: saving::read(&root)?,
            series,
            inputs,
            schedule,
            plan,
            mesh,
            problem,
            subdomains,
            solver,
            warnings,
        })
    }
}

fn read_units(root: &Table) -> Result<Units> {
    let table = root.section("units", &["length", "time", "pressure"])?;
    let mut units = Units::default();
    for (key, unit) in [("length", &mut units.length), ("time", &mut units.time), ("pressure", &mut units.pressure)] {
        let Some(node) = table.get(key) else { continue };
        let given = Unit::parse(node.text()?).map_err(|cause| node.error(&cause))?;
        if given.dimension != unit.dimension {
            return Err(node.error(&format!("`{}` is not {}", given.name, unit.dimension.describe())));
        }
        *unit = given;
    }
    Ok(units)
}

fn read_problem(root: &Table, case: &Case, mesh: MeshFacts, start: f64) -> Result<Problem> {
    let MeshFacts { dimension, groups, well_axis } = mesh;
    let fluids = root.section("fluid", &PHASE_NAMES)?;
    let mut problem = Problem {
        file: case.file(),
        units: root.node.units.clone(),
        dimension,
        axisymmetric: root.require("mesh")?.child("axisymmetric").map_or(Ok(false), |node| node.switch())?,
        wellbores: well_axis
            .filter(|_| root.entries("well").is_ok_and(|wells| !wells.is_empty()))
            .and_then(|axis| Some((*groups.find(GroupKind::Cells, WELLBORES).ok()?.first()?, axis))),
        groups,
        one_phase_model: Model::Richards,
        fixed: Vec::new(),
        fluids: [fluids::read(&fluids, "wetting", Fluid::WATER)?, fluids::read(&fluids, "nonwetting", Fluid::AIR)?],
        gravity: read_gravity(root, dimension)?,
        start,
        date_at_zero: None,
        roots: Vec::new(),
        wells: Vec::new(),
        datum: 0.0,
        models: Vec::new(),
        model_tolerance: DEFAULT_MODEL_TOLERANCE,
        patches: None,
        materials: Vec::new(),
        initials: Vec::new(),
        boundaries: Vec::new(),
        sources: Vec::new(),
        exact: Vec::new(),
        equation: None,
        solutes: Vec::new(),
        theta: 1.0,
        accounts: vec![INTERFACE_ACCOUNT.into(), SWITCH_ACCOUNT.into()],
        switch_account: 1,
    };
    if problem.axisymmetric && problem.gravity[0] != 0.0 {
        return Err(root.require("gravity")?.error("in an axisymmetric mesh, gravity must lie along the axis"));
    }
    models::read(root, &mut problem)?;
    match root.get("equation") {
        Some(node) => equation::read(&node, root, &mut problem)?,
        None => problem.materials = materials::read(root, case.folder(), &problem)?,
    }
    exact::read(root, &mut problem)?;
    Ok(problem)
}

fn read_gravity(root: &Table, dimension: usize) -> Result<Vector> {
    let down = Vector::UP * -STANDARD_GRAVITY;
    let Some(node) = root.get("gravity") else { return Ok(down) };
    match node.value.as_bool() {
        Some(on) => Ok(if on { down } else { Vector::ZERO }),
        None if node.value.is_array() => node.vector(dimension, Dimension::ACCELERATION),
        None => Err(node.error("expected true, false or a vector in m/s²")),
    }
}

/// An entry of a list whose `region` and `where` choose cells.
fn cell_entry<T>(table: &Table, problem: &Problem, value: T) -> Result<Entry<T>> {
    let groups = table.get("region").map(|region| find_groups(&region, problem, GroupKind::Cells)).transpose()?;
    entry(table, groups, value)
}

fn entry<T>(table: &Table, groups: Option<Vec<u32>>, value: T) -> Result<Entry<T>> {
    let condition = table.get("where").map(|condition| condition.field(&[(Dimension::NONE, 1.0)])).transpose()?;
    Ok(Entry { place: table.node.place(), selector: Selector { groups, condition }, implied: false, value })
}

/// An entry that applies everywhere, and follows from what the case says at `node`.
fn implied<T>(node: &Node, value: T) -> Entry<T> {
    Entry { place: node.place(), selector: Selector::default(), implied: true, value }
}

/// The number of the account with this name, which is opened if need be.
fn open_account(problem: &mut Problem, name: &str) -> usize {
    problem.accounts.iter().position(|known| known == name).unwrap_or_else(|| {
        problem.accounts.push(name.into());
        problem.accounts.len() - 1
    })
}

/// The groups that a name, a number or a list of them stands for.
fn find_groups(node: &Node, problem: &Problem, kind: GroupKind) -> Result<Vec<u32>> {
    let mut groups = Vec::new();
    for node in node.one_or_more() {
        groups.extend(problem.groups.find(kind, &node.label()?).map_err(|cause| node.error(&cause))?);
    }
    Ok(groups)
}
