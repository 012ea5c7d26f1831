//! Reads the `[solute]` table, and what the entries of the other lists say about the solute.

use std::f64::consts::LN_2;
use std::rc::Rc;

use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::case::defaults::physics::TRANSVERSE_DISPERSIVITY_RATIO;
use crate::case::dimensions::{LENGTH, NUMBER, TIME};
use crate::case::read::series::{ForcingKind, ForcingReader};
use crate::case::toml::{Node, Table};
use crate::physics::{InletConcentration, Problem, Solute, SoluteMaterial};

/// The lists whose entries may say something about the solute, and the keys with which they do.
const MENTIONING_LISTS: [&str; 7] = ["initial", "boundary", "source", "well", "fixed", "material", "exact"];
const MENTIONING_KEYS: [&str; 3] = ["concentration", "held_concentration", "solute"];

/// The `problem` must have the entries of all its lists.
pub(super) fn read(node: &Node, root: &Table, problem: &mut Problem, forcing: &mut ForcingReader) -> Result<Solute> {
    let table = node.table()?;
    check_can_be_carried(node, root, problem, forcing)?;
    let common = read_transport(&table, SoluteMaterial::default())?;
    let mut materials = Vec::new();
    for material in root.entries("material")? {
        materials.push(match material.child("solute") {
            Some(own) => read_transport(&own.table()?, common)?,
            None => common,
        });
    }

    // The entries that the case implies come first in each list of the problem, and have no table of their own.
    let written_initials = root.entries("initial")?;
    let mut initials = vec![None; problem.initials.len() - written_initials.len()];
    for initial in written_initials {
        initials.push(initial.child("concentration").map(|node| node.field(NUMBER)).transpose()?);
    }
    let has_exact = !problem.exact.is_empty();
    let mut read_inlets = |list: &str, length: usize| -> Result<Vec<InletConcentration>> {
        let written = root.entries(list)?;
        let mut inlets = vec![InletConcentration::Exact; length - written.len()];
        for entry in written {
            inlets.push(read_inlet(&entry, has_exact, forcing)?);
        }
        Ok(inlets)
    };

    let has_decay = materials.iter().any(|material| material.decay > 0.0);
    let pressure_unit = problem.units.pressure.size;
    let rate_unit = problem.units.time.size.recip();
    Ok(Solute {
        name: table.optional("name", Node::label)?.unwrap_or_else(|| "solute".into()),
        materials,
        initials,
        boundaries: read_inlets("boundary", problem.boundaries.len())?,
        sources: read_inlets("source", problem.sources.len())?,
        wells: read_inlets("well", problem.wells.len())?,
        fixed: read_inlets("fixed", problem.fixed.len())?,
        tension: [
            table.optional("surface_tension", read_surface_tension)?,
            table.optional("capillary_shift", |node| read_finite_curve(node, pressure_unit))?,
        ],
        reaction: table
            .optional("reaction", |node| read_finite_curve(node, rate_unit))?
            .map(|curve| (curve, problem.open_account("reaction"))),
        decay_account: has_decay.then(|| problem.open_account("decay")),
    })
}

/// Refuses the keys about a solute in a case that has none.
pub(super) fn refuse_mentions(root: &Table) -> Result<()> {
    for list in MENTIONING_LISTS {
        for entry in root.entries(list)? {
            if let Some(node) = MENTIONING_KEYS.iter().find_map(|key| entry.child(key)) {
                return Err(node.error("this needs a [solute] table"));
            }
        }
    }
    Ok(())
}

/// Checks that the rest of the case can carry the solute at `node`.
fn check_can_be_carried(node: &Node, root: &Table, problem: &Problem, forcing: &mut ForcingReader) -> Result<()> {
    if !problem.one_phase_model.is_porous_medium() || problem.chooses_models() {
        return Err(node.error("a solute needs materials, and a model other than `auto`"));
    }
    if let Some(exact) = root.entries("exact")?.iter().find(|exact| exact.child("concentration").is_none()) {
        return Err(exact.error("with a [solute], give its `concentration` too"));
    }
    if forcing.is_only_steady() {
        return Err(
            node.error("a solute stands still while a steady state is sought; give time.end to follow it from there")
        );
    }
    if let Some(boundary) = problem.boundaries.iter().find(|entry| entry.value.ponding().is_some()) {
        forcing.warnings.push(format!(
            "{}: its pond stores no solute; what soaks in has the concentration given for that time, whenever it fell",
            boundary.place
        ));
    }
    Ok(())
}

/// Reads the parameters of transport, which `[solute]` gives for all materials and each material may give for itself.
fn read_transport(table: &Table, defaults: SoluteMaterial) -> Result<SoluteMaterial> {
    let area_per_time = Dimension::of(2, 1);
    let not_negative = |key, dimension| table.optional(key, |node| node.not_negative(&[(dimension, 1.0)]));
    Ok(SoluteMaterial {
        dispersivities: table.optional("dispersivity", read_dispersivities)?.unwrap_or(defaults.dispersivities),
        diffusion: not_negative("diffusion", area_per_time)?.unwrap_or(defaults.diffusion),
        bulk_diffusion: not_negative("bulk_diffusion", area_per_time)?.unwrap_or(defaults.bulk_diffusion),
        sorption: not_negative("sorption", Dimension::NONE)?.unwrap_or(defaults.sorption),
        decay: match table.at_most_one_of(&["decay", "half_life"])? {
            Some(("half_life", node)) => LN_2 / node.positive(TIME)?,
            _ => not_negative("decay", Dimension::PER_TIME)?.unwrap_or(defaults.decay),
        },
    })
}

/// Reads the longitudinal and the transverse dispersivity [m].
fn read_dispersivities(node: &Node) -> Result<[f64; 2]> {
    match &node.one_or_more()[..] {
        [longitudinal] => {
            let longitudinal = longitudinal.not_negative(LENGTH)?;
            Ok([longitudinal, TRANSVERSE_DISPERSIVITY_RATIO * longitudinal])
        }
        [longitudinal, transverse] => Ok([longitudinal.not_negative(LENGTH)?, transverse.not_negative(LENGTH)?]),
        _ => Err(node.error("expected one length, or those along and across the flow")),
    }
}

/// Reads a formula in the concentration `c`.
fn read_curve(node: &Node) -> Result<Curve> {
    node.locate(Curve::parse(&node.formula()?, "c", 1.0))
}

/// Reads a formula in `c` that has a value for pure water, in units of `unit` in SI.
fn read_finite_curve(node: &Node, unit: f64) -> Result<Rc<Curve>> {
    let curve = read_curve(node)?;
    if !curve.value(0.0).is_finite() {
        return Err(node.error("has no value at c = 0"));
    }
    Ok(curve.scaled(unit).into())
}

fn read_surface_tension(node: &Node) -> Result<Rc<Curve>> {
    if !(0.1..=10.0).contains(&read_curve(node)?.value(0.0)) {
        return Err(node.error("must be near 1 at c = 0; it is a share of that of pure water"));
    }
    read_finite_curve(node, 1.0)
}

/// Reads the concentration of the water that an entry lets in. Only a boundary can have a `held_concentration`.
fn read_inlet(entry: &Node, has_exact: bool, forcing: &mut ForcingReader) -> Result<InletConcentration> {
    let carried = entry.child("concentration");
    let held = entry.child("held_concentration");
    let is_nonwetting = entry.child("phase").is_some_and(|phase| phase.is_word("nonwetting"));
    if is_nonwetting
        && entry.child("saturation").is_none()
        && let Some(node) = carried.as_ref().or(held.as_ref())
    {
        return Err(node.error("the solute is in the water, and this entry is for the nonwetting phase"));
    }
    let mut read = |node: &Node| forcing.read(node, NUMBER, ForcingKind::NonNegative);
    match (carried, held) {
        (Some(_), Some(held)) => Err(held.error("give `concentration` or `held_concentration`, not both")),
        (None, Some(held)) if has_exact && held.is_word("exact") => Ok(InletConcentration::Exact),
        (None, Some(held)) => Ok(InletConcentration::Held(read(&held)?)),
        (carried, None) => Ok(InletConcentration::Carried(carried.as_ref().map(read).transpose()?)),
    }
}
