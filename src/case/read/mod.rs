//! Reads a case file into a [`Setup`], with a reader for each of its tables.
//!
//! The readers convert to SI and refuse what is out of range. They take the allowed keys from `toml/keys.txt`, and leave to
//! [`defaults`](super::defaults) what the case does not say.

mod conditions;
mod entries;
mod equation;
mod exact;
mod materials;
mod mesh;
mod output;
mod problem;
mod series;
mod solver;
mod time;

use super::checks::unit_warnings;
use super::mesh::MeshFacts;
use super::toml::{Node, Table};
use super::{Case, MeshInput, Setup, calendar};
use crate::base::error::Result;
use crate::base::units::{Unit, Units};
use crate::parallel::World;
use crate::solver::{Schedule, Steadiness};
use series::ForcingReader;

/// The newest format of case files. Older formats must stay readable.
const FORMAT: usize = 1;

impl Setup {
    /// Reads a case and loads its mesh. All ranks call this together, and the root alone reads the files that it names.
    pub fn read(case: &Case, world: &World) -> Result<Self> {
        let tree = case.tree();
        let si = Units::default();
        let root_in_si = Node::root(&tree, &si);
        check_format(&root_in_si)?;
        let units = read_units(&root_in_si)?;
        let root = Node::root(&tree, &units).table()?;
        // The file is already decoded, but a misspelt code page is still a fault.
        root.optional("encoding", Node::code_page)?;
        let mut warnings = Vec::from_iter(case.encoding_warning.clone());

        // The mesh comes first, since the other tables refer to its dimension and its groups.
        let description = mesh::read(&root.require("mesh")?)?;
        let (mesh, facts) = description.load(&units, world, &mut warnings)?;
        read_other_tables(&root, case, mesh, facts, world, warnings)
    }
}

fn read_other_tables(
    root: &Table,
    case: &Case,
    mesh: MeshInput,
    facts: MeshFacts,
    world: &World,
    mut warnings: Vec<String>,
) -> Result<Setup> {
    let (time_options, date_at_zero) = time::read(root, &mut warnings)?;
    let mut schedule = Schedule::choose(time_options);

    let mut problem = problem::read(root, case.file(), facts)?;
    problem.start = schedule.start;
    let mut forcing = ForcingReader::new(&schedule, date_at_zero, world, &mut warnings);
    conditions::read(root, &mut problem, &mut forcing, schedule.steadiness != Steadiness::None)?;
    exact::check_fields(root, &problem)?;
    time::read_theta(root, &mut schedule, &mut problem)?;
    let ForcingReader { date_at_zero, changes, series, inputs, .. } = forcing;
    problem.date_at_zero = date_at_zero.map(calendar::show);
    schedule.land_on(changes);
    unit_warnings::warn(&root.node, &problem, &mut warnings);

    let solver_table = root.section("solver")?;
    let plan = solver::read_plan(root, &solver_table, &problem)?;
    let solver = solver::read_iteration(&solver_table, &plan, &problem, &mut warnings)?;
    problem.capillary_average = time::read_capillary_average(root, solver.method_name(), &problem)?;
    problem.exposure_rule = time::read_exposure_rule(root, solver.method_name())?;
    Ok(Setup {
        subdomains: solver_table.unless_auto("subdomains", |node| node.integer(1..=usize::MAX))?,
        title: root.optional("title", Node::label)?.unwrap_or_else(|| case.name()),
        probes: output::read_probes(root, problem.dimension)?,
        saving: output::read_settings(root)?,
        mesh,
        problem,
        plan,
        solver,
        schedule,
        series,
        inputs,
        warnings,
    })
}

/// Comes before the check of the keys, since a newer format may have keys that this version does not know.
fn check_format(root: &Node) -> Result<()> {
    match root.child("format") {
        Some(format) if format.integer(1..=usize::MAX)? > FORMAT => {
            Err(format.error(&format!("this version of vadose reads formats up to {FORMAT}; install a newer one")))
        }
        _ => Ok(()),
    }
}

fn read_units(root: &Node) -> Result<Units> {
    let table = root.table()?.section("units")?;
    let mut units = Units::default();
    for (key, unit) in [("length", &mut units.length), ("time", &mut units.time), ("pressure", &mut units.pressure)] {
        let Some(node) = table.get(key) else { continue };
        let given = node.locate(Unit::parse(node.text()?))?;
        if given.dimension != unit.dimension {
            return Err(node.error(&format!("`{}` is not {}", given.name, unit.dimension.describe())));
        }
        *unit = given;
    }
    Ok(units)
}
