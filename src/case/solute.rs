//! The `[solute]` table, and what the entries of the other lists say of the solute.

use super::forcing::{Forcing, ForcingKind};
use super::node::{NUMBER, Node, Table};
use super::open_account;
use crate::base::error::Result;
use crate::base::expression::Curve;
use crate::base::units::Dimension;
use crate::physics::{InletConcentration, Problem, Solute, SoluteMaterial};

/// The table has them for all materials, and each material may have its own.
const PROPERTIES: [&str; 6] = ["dispersivity", "diffusion", "bulk_diffusion", "sorption", "decay", "half_life"];
const LISTS: [&str; 5] = ["initial", "boundary", "source", "well", "fixed"];
/// The transverse dispersivity over the longitudinal one, unless both are given.
const TRANSVERSE_SHARE: f64 = 0.1;

/// Comes after all lists have been read.
pub(super) fn read(root: &Table, problem: &mut Problem, forcing: &mut Forcing) -> Result<Option<Solute>> {
    let Some(node) = root.get("solute") else { return refuse_mentions(root).map(|()| None) };
    let table = node.table(&[&PROPERTIES[..], &["name", "reaction", "surface_tension", "capillary_shift"]].concat())?;
    if !problem.one_phase_model.is_porous_medium() || problem.chooses_models() {
        return Err(node.error("a solute needs materials, and a model other than `auto`"));
    }
    if let Some(node) = root.entries("exact")?.iter().find(|node| node.child("concentration").is_none()) {
        return Err(node.error("with a [solute], give its `concentration` too"));
    }
    if forcing.start == forcing.end {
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
    let common = properties(&table, SoluteMaterial::default())?;
    let own =
        |node: &Node| node.child("solute").map_or(Ok(common), |node| properties(&node.table(&PROPERTIES)?, common));
    let materials = root.entries("material")?.iter().map(own).collect::<Result<Vec<_>>>()?;
    let curve = |key, unit: f64| {
        let parse = |node: Node| match Curve::parse(&node.formula()?, "c", 1.0).map_err(|cause| node.error(&cause))? {
            curve if key == "surface_tension" && !(0.1..=10.0).contains(&curve.value(0.0)) => {
                Err(node.error("must be near 1 at c = 0; it is a share of that of pure water"))
            }
            curve if !curve.value(0.0).is_finite() => Err(node.error("has no value at c = 0")),
            curve => Ok(curve.scaled(unit).into()),
        };
        table.get(key).map(parse).transpose()
    };
    let mut doses = |list, count: usize| {
        let written = root
            .entries(list)?
            .iter()
            .map(|node| inlet_concentration(node, list, !problem.exact.is_empty(), forcing))
            .collect::<Result<Vec<_>>>()?;
        Result::Ok(std::iter::repeat_n(InletConcentration::Exact, count - written.len()).chain(written).collect())
    };
    let initials = root
        .entries("initial")?
        .iter()
        .map(|node| node.child("concentration").map(|node| node.field(NUMBER)).transpose())
        .collect::<Result<Vec<_>>>()?;
    Ok(Some(Solute {
        name: table.get("name").map_or(Ok("solute".into()), |name| name.label())?,
        initials: std::iter::repeat_n(None, problem.initials.len() - initials.len()).chain(initials).collect(),
        boundaries: doses("boundary", problem.boundaries.len())?,
        sources: doses("source", problem.sources.len())?,
        wells: doses("well", problem.wells.len())?,
        fixed: doses("fixed", problem.fixed.len())?,
        tension: [curve("surface_tension", 1.0)?, curve("capillary_shift", problem.units.pressure.size)?],
        reaction: curve("reaction", problem.units.time.size.recip())?
            .map(|curve| (curve, open_account(problem, "reaction"))),
        decay_account: materials.iter().any(|material| material.decay > 0.0).then(|| open_account(problem, "decay")),
        materials,
    }))
}

fn refuse_mentions(root: &Table) -> Result<()> {
    for list in LISTS.into_iter().chain(["material", "exact"]) {
        let entries = root.entries(list)?;
        if let Some(node) = entries
            .iter()
            .flat_map(|node| ["concentration", "held_concentration", "solute"].map(|key| node.child(key)))
            .flatten()
            .next()
        {
            return Err(node.error("this needs a [solute] table"));
        }
    }
    Ok(())
}

fn properties(table: &Table, defaults: SoluteMaterial) -> Result<SoluteMaterial> {
    let value =
        |key, dimension, default| table.get(key).map_or(Ok(default), |node| node.not_negative(&[(dimension, 1.0)]));
    let length = |node: &Node| node.not_negative(&[(Dimension::LENGTH, 1.0)]);
    Ok(SoluteMaterial {
        dispersivities: match table.get("dispersivity").map(|node| (node.one_or_more(), node)) {
            None => defaults.dispersivities,
            Some((given, node)) => match &given[..] {
                [along] => [length(along)?, TRANSVERSE_SHARE * length(along)?],
                [along, across] => [length(along)?, length(across)?],
                _ => return Err(node.error("expected one length, or those along and across the flow")),
            },
        },
        diffusion: value("diffusion", Dimension::of(2, 1), defaults.diffusion)?,
        bulk_diffusion: value("bulk_diffusion", Dimension::of(2, 1), defaults.bulk_diffusion)?,
        sorption: value("sorption", Dimension::NONE, defaults.sorption)?,
        decay: match table.at_most_one_of(&["decay", "half_life"])? {
            Some(("half_life", node)) => std::f64::consts::LN_2 / node.positive(&[(Dimension::TIME, 1.0)])?,
            _ => value("decay", Dimension::PER_TIME, defaults.decay)?,
        },
    })
}

fn inlet_concentration(node: &Node, list: &str, has_exact: bool, forcing: &mut Forcing) -> Result<InletConcentration> {
    let given = ["concentration", "held_concentration"].map(|key| node.child(key));
    if let Some((node, _)) = given.iter().flatten().next().zip(
        node.child("phase")
            .filter(|phase| phase.value.as_str() == Some("nonwetting") && node.child("saturation").is_none()),
    ) {
        return Err(node.error("the solute is in the water, and this entry is for the nonwetting phase"));
    }
    Ok(match given {
        [Some(_), Some(node)] => return Err(node.error("give `concentration` or `held_concentration`, not both")),
        [_, Some(node)] if has_exact && list == "boundary" && node.value.as_str() == Some("exact") => {
            InletConcentration::Exact
        }
        [_, Some(node)] => InletConcentration::Held(forcing.read(&node, NUMBER, ForcingKind::Supply)?),
        [carried, None] => InletConcentration::Carried(
            carried.map(|node| forcing.read(&node, NUMBER, ForcingKind::Supply)).transpose()?,
        ),
    })
}
