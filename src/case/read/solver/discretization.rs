//! Reads the keys of `[solver]` that shape the discrete problem, and the `[[subdomain]]` and `[[interface]]` lists.

use crate::base::error::Result;
use crate::base::text;
use crate::base::units::Dimension;
use crate::case::checks::discretization as checks;
use crate::case::defaults::DiscretizationOptions;
use crate::case::dimensions::{Accepted, NUMBER};
use crate::case::read::entries::cell_entry;
use crate::case::toml::{Node, Table};
use crate::case::typed::error_at;
use crate::discretization::{DiscretizationKind, Interface, Mass, NamedSubdomain, Plan, RobinStart};
use crate::physics::{Entry, FaceMobility, PHASE_NAMES, Problem};

pub(in crate::case::read) fn read_plan(root: &Table, solver: &Table, problem: &Problem) -> Result<Plan> {
    let mut options = DiscretizationOptions::default();
    if let Some(node) = solver.get_unless_auto("discretization") {
        options.kind = Some(node.named(&DiscretizationKind::NAMED)?);
        node.locate(checks::check_kind(options.kind(), problem))?;
    }
    if let Some(fixed) = problem.fixed.first()
        && problem.chooses_models()
    {
        return Err(error_at(&fixed.place, "fixed cells need a model other than `auto`"));
    }
    options.mass = solver.unless_auto("mass", |node| node.choice(&Mass::ALL, Mass::name))?;
    if let Some(node) = solver.get_unless_auto("laws")
        && node.named(&[(false, "nodes"), (true, "gauss-points")])?
    {
        node.locate(checks::check_gauss_points(options.kind(), options.mass(), problem))?;
        options.laws_at_gauss_points = true;
    }
    if let Some(node) = solver.get_unless_auto("face_mobility") {
        node.locate(checks::check_takes_face_mobility(options.kind(), options.mass()))?;
        let mobility = node.choice(&FaceMobility::ALL, FaceMobility::name)?;
        node.locate(checks::check_face_mobility(mobility, options.kind(), problem))?;
        options.face_mobility = Some(mobility);
    }
    options.parts = read_parts(root, problem)?;
    let interfaces = root.entries("interface")?;
    read_scheme_parameters(solver, &mut options)?;
    options.l = read_l(solver, problem)?;
    options.robin = read_robin(solver, problem)?;
    options.interfaces =
        interfaces.iter().map(|node| read_interface(node, &options.parts, problem)).collect::<Result<_>>()?;
    options.robin_start = solver.unless_auto("robin_start", |node| node.named(&RobinStart::NAMED))?;
    options.robin_mass = solver.unless_auto("robin_mass", |node| node.choice(&Mass::ALL, Mass::name))?;
    options.gravity_start =
        solver.unless_auto("nonwetting_start", |node| node.named(&[(false, "zero"), (true, "gravity")]))? == Some(true);
    Ok(Plan::choose(options, problem))
}

/// Reads the parameters that each belong to one family of discretisations.
fn read_scheme_parameters(solver: &Table, options: &mut DiscretizationOptions) -> Result<()> {
    let kind = options.kind();
    if let Some(node) = solver.get_unless_auto("continuity") {
        let continuity = node.not_negative(NUMBER)?;
        node.locate(checks::check_continuity(continuity, kind))?;
        options.continuity = Some(continuity);
    }
    if let Some(node) = solver.get_unless_auto("penalty") {
        let penalty = node.above(0.0)?;
        node.locate(checks::check_penalty(penalty, kind))?;
        options.penalty = Some(penalty);
    }
    if let Some(node) = solver.get_unless_auto("smoothing") {
        let smoothing = node.above(0.0)?;
        node.locate(checks::check_smoothing(smoothing, kind))?;
        options.smoothing = Some(smoothing);
    }
    Ok(())
}

/// Reads the `[[subdomain]]` list.
fn read_parts(root: &Table, problem: &Problem) -> Result<Vec<Entry<NamedSubdomain>>> {
    let mut parts: Vec<Entry<NamedSubdomain>> = Vec::new();
    for (index, node) in root.entries("subdomain")?.iter().enumerate() {
        let table = node.table()?;
        let name = table.optional("name", Node::label)?.unwrap_or_else(|| format!("subdomain-{index}"));
        if name == "all" || name.parse::<usize>().is_ok() || parts.iter().any(|part| part.value.name == name) {
            return Err(node.error(&format!("the name `{name}` is taken: it must be unique, no number, and not `all`")));
        }
        parts.push(cell_entry(&table, problem, NamedSubdomain { name, l: read_l(&table, problem)? })?);
    }
    Ok(parts)
}

fn read_interface(node: &Node, parts: &[Entry<NamedSubdomain>], problem: &Problem) -> Result<Interface> {
    let table = node.table()?;
    let between = table.require("between")?;
    let [first, second] = &between.list()?[..] else {
        return Err(between.error("expected the names of two subdomains"));
    };
    table.require("robin")?;
    Ok(Interface {
        place: node.place(),
        between: [find_part(first, parts)?, find_part(second, parts)?],
        robin: read_robin(&table, problem)?,
    })
}

/// The index of the `[[subdomain]]` that a value names.
fn find_part(node: &Node, parts: &[Entry<NamedSubdomain>]) -> Result<usize> {
    let name = node.label()?;
    let names: Vec<&str> = parts.iter().map(|part| part.value.name.as_str()).collect();
    names.iter().position(|&known| known == name).ok_or_else(|| {
        node.error(&format!("no [[subdomain]] has the name `{name}`; {}", text::suggestion(&name, &names)))
    })
}

/// Reads the L of the L-scheme for each phase [1/Pa].
fn read_l(table: &Table, problem: &Problem) -> Result<Option<[f64; 2]>> {
    let accepted = [(Dimension::PER_PRESSURE, 1.0), (Dimension::PER_LENGTH, problem.pressure_per_head().recip())];
    match read_per_phase(table, "l", &accepted)? {
        [Some(wetting), Some(nonwetting)] => Ok(Some([wetting, nonwetting])),
        [None, None] => Ok(None),
        _ => Err(table.require("l")?.error("give L for both phases, or one number for both")),
    }
}

/// Reads the Robin parameter λ for each phase [m/(s Pa)].
fn read_robin(table: &Table, problem: &Problem) -> Result<[Option<f64>; 2]> {
    let per_head = problem.pressure_per_head().recip();
    read_per_phase(table, "robin", &[(Dimension::VELOCITY_PER_PRESSURE, 1.0), (Dimension::PER_TIME, per_head)])
}

/// Reads one positive value for both phases, or a table with a value for each.
fn read_per_phase(table: &Table, key: &str, accepted: Accepted) -> Result<[Option<f64>; 2]> {
    let Some(node) = table.get_unless_auto(key) else { return Ok([None; 2]) };
    if !node.is_table() {
        return Ok([Some(node.positive(accepted)?); 2]);
    }
    let phases = node.table()?;
    let [wetting, nonwetting] = PHASE_NAMES.map(|phase| phases.unless_auto(phase, |node| node.positive(accepted)));
    Ok([wetting?, nonwetting?])
}
