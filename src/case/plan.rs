//! The keys of `[solver]` that shape the discrete problem, and the `[[subdomain]]` and `[[interface]]` lists.

use super::node::{Accepted, NUMBER, Node, Table};
use super::settings::SOLVER_KEYS;
use super::{cell_entry, support};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::units::Dimension;
use crate::discretization::{DiscretizationKind, Interface, Mass, Part, Plan};
use crate::physics::{Entry, FaceMobility, PHASE_NAMES, Problem};

/// With a sharper [cusp](crate::material::Soil::cusp), any mean of two mobilities oscillates next to saturation.
const SHARP_CUSP: f64 = 0.1;

pub(super) fn read(root: &Table, problem: &Problem) -> Result<Plan> {
    let table = root.section("solver", SOLVER_KEYS)?;
    let kind = table.chosen("discretization").map_or(Ok(DiscretizationKind::Tpfa), |node| {
        let (kind, _) = node.choice(&DiscretizationKind::NAMED, |(_, name)| name)?;
        support::check(&node, kind, problem).map(|()| kind)
    })?;
    if let Some(fixed) = problem.fixed.first().filter(|_| problem.chooses_models()) {
        return Err(Error::input(format!("{}: fixed cells need a model other than `auto`", fixed.place)));
    }
    let own_number = |key, applies: bool, whose: &str, most: f64| {
        let read = |node: Node| match node.above(0.0)? {
            _ if !applies => Err(node.error(&format!("this is for {whose}"))),
            value if value > most => Err(node.error(&format!("must be at most {most}"))),
            value => Ok(value),
        };
        table.chosen(key).map(read).transpose()
    };
    let continuity = table.chosen("continuity").map(|node| match node.not_negative(NUMBER)? {
        _ if kind != DiscretizationKind::MpfaO => Err(node.error("this is for discretization = \"mpfa-o\"")),
        share if share < 1.0 => Ok(share),
        _ => Err(node.error("must be below 1: it is a share of the way from the centre of a face to its corner")),
    });
    let mass = table.chosen("mass").map_or(Ok(Mass::Lumped), |node| node.choice(&Mass::ALL, Mass::name))?;
    let mass = match kind {
        DiscretizationKind::Mixed(_) => Mass::Lumped,
        DiscretizationKind::Discontinuous(_) => Mass::Consistent,
        _ => mass,
    };
    let face_mobility = match table.chosen("face_mobility") {
        Some(node) if kind.is_finite_element() && mass == Mass::Consistent => {
            return Err(node.error("with a consistent mass the mobility is integrated over each element; a mean needs continuous elements with solver.mass = \"lumped\""));
        }
        Some(node) => {
            let mean = node.choice(&FaceMobility::ALL, FaceMobility::name)?;
            support::check_mean(&node, mean, kind, problem).map(|()| mean)?
        }
        None if kind.is_finite_element()
            && problem.materials.iter().all(|entry| entry.value.soil.cusp() < SHARP_CUSP) =>
        {
            FaceMobility::Limited
        }
        None => problem.one_phase_model.default_face_mobility(),
    };
    let start = table.chosen("nonwetting_start").map(|node| node.choice(&["zero", "gravity"], |name| name));
    let parts = parts(root, problem)?;
    let interfaces = root.entries("interface")?.into_iter().map(|node| interface(&node, &parts, problem));
    Ok(Plan {
        kind,
        mass,
        continuity: continuity.transpose()?,
        penalty: own_number(
            "penalty",
            matches!(kind, DiscretizationKind::Discontinuous(_)),
            "`sipg`, `iipg` and `nipg`",
            1e9,
        )?,
        smoothing: own_number("smoothing", kind.is_meshless(), "meshless operators", 4.0)?.unwrap_or(1.2),
        face_mobility,
        l: l(&table, problem)?,
        robin: robin(&table, problem)?,
        interfaces: interfaces.collect::<Result<_>>()?,
        parts,
        gravity_start: start.transpose()? == Some("gravity"),
        roles: Vec::new(),
    })
}

fn parts(root: &Table, problem: &Problem) -> Result<Vec<Entry<Part>>> {
    let mut parts: Vec<Entry<Part>> = Vec::new();
    for (index, node) in root.entries("subdomain")?.iter().enumerate() {
        let table = node.table(&["name", "region", "where", "l"])?;
        let name = table.get("name").map_or(Ok(format!("subdomain-{index}")), |name| name.label())?;
        if name == "all" || name.parse::<usize>().is_ok() || parts.iter().any(|part| part.value.name == name) {
            return Err(node.error(&format!("the name `{name}` is taken: it must be unique, no number, and not `all`")));
        }
        parts.push(cell_entry(&table, problem, Part { name, l: l(&table, problem)? })?);
    }
    Ok(parts)
}

fn interface(node: &Node, parts: &[Entry<Part>], problem: &Problem) -> Result<Interface> {
    let table = node.table(&["between", "robin"])?;
    let (names, between): (Vec<_>, _) =
        (parts.iter().map(|part| &part.value.name).collect(), table.require("between")?);
    let find = |node: &Node| {
        let name = node.label()?;
        names.iter().position(|known| **known == name).ok_or_else(|| {
            node.error(&format!("no [[subdomain]] has the name `{name}`; {}", text::suggestion(&name, &names)))
        })
    };
    let [first, second] = &between.list()?[..] else {
        return Err(between.error("expected the names of two subdomains"));
    };
    table.require("robin")?;
    Ok(Interface { place: node.place(), between: [find(first)?, find(second)?], robin: robin(&table, problem)? })
}

fn l(table: &Table, problem: &Problem) -> Result<Option<[f64; 2]>> {
    let accepted = [(Dimension::PER_PRESSURE, 1.0), (Dimension::PER_LENGTH, problem.pressure_per_head().recip())];
    match per_phase(table, "l", &accepted)? {
        [Some(wetting), Some(nonwetting)] => Ok(Some([wetting, nonwetting])),
        [None, None] => Ok(None),
        _ => Err(table.require("l")?.error("give L for both phases, or one number for both")),
    }
}

fn robin(table: &Table, problem: &Problem) -> Result<[Option<f64>; 2]> {
    let per_head = problem.pressure_per_head().recip();
    per_phase(table, "robin", &[(Dimension::VELOCITY_PER_PRESSURE, 1.0), (Dimension::PER_TIME, per_head)])
}

/// One value for both phases, or a table of them.
fn per_phase(table: &Table, key: &str, accepted: Accepted) -> Result<[Option<f64>; 2]> {
    let Some(node) = table.chosen(key) else { return Ok([None; 2]) };
    if !node.value.is_inline_table() {
        return Ok([Some(node.positive(accepted)?); 2]);
    }
    let phases = node.table(&PHASE_NAMES)?;
    let [wetting, nonwetting] =
        PHASE_NAMES.map(|phase| phases.chosen(phase).map(|node| node.positive(accepted)).transpose());
    Ok([wetting?, nonwetting?])
}
