//! Reads the entries of the `[[roots]]` list.

use super::read_account;
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::case::defaults::physics::{TRANSPIRATION_DEMANDS, grass};
use crate::case::dimensions::{Accepted, NUMBER, VELOCITY, WATER_FLUX, head_or_pressure};
use crate::case::read::entries::cell_entry;
use crate::case::read::series::{ForcingKind, ForcingReader};
use crate::case::toml::Node;
use crate::physics::{Entry, Feddes, Problem, Roots};

pub(super) fn read(node: &Node, problem: &mut Problem, forcing: &mut ForcingReader) -> Result<Entry<Roots>> {
    let table = node.table()?;
    if !problem.one_phase_model.is_porous_medium() {
        return Err(node.error("roots are for soils; an [equation] has its `reaction`"));
    }
    let area_unit = problem.volume_unit().size / problem.units.length.size;
    let roots = Roots {
        account: read_account(&table, "roots".into(), problem)?,
        transpiration: forcing.read(&table.require("transpiration")?, WATER_FLUX, ForcingKind::NonNegative)?,
        density: table.optional("density", |node| node.field(NUMBER))?,
        stress: table.optional("stress", |node| read_feddes(node, problem))?.unwrap_or_else(|| grass(problem)),
        area: table.optional("area", |node| node.positive(&[(Dimension::NONE, area_unit)]))?,
        total_density: 0.0,
    };
    cell_entry(&table, problem, roots)
}

/// Reads Feddes' stress function. Without `h1` and `h2`, wet soil causes no stress.
fn read_feddes(node: &Node, problem: &Problem) -> Result<Feddes> {
    let (_, table) = node.tagged_table("law")?;
    let accepted = head_or_pressure(problem);
    let pressure = |key| table.require(key)?.constant(&accepted);
    let stress = Feddes {
        wet: if table.has("h1") || table.has("h2") { Some([pressure("h1")?, pressure("h2")?]) } else { None },
        onsets: read_per_demand(&table.require("h3")?, &accepted)?,
        demands: table.optional("demands", read_demands)?.unwrap_or(TRANSPIRATION_DEMANDS),
        wilting: pressure("h4")?,
    };
    let [h1, h2] = stress.wet.unwrap_or([f64::INFINITY, 0.0]);
    if h1 <= h2 || stress.onsets.iter().any(|&h3| h3 > h2 || h3 <= stress.wilting) {
        return Err(
            node.error("these are pressure heads, negative in unsaturated soil, and must fall: h1 > h2 >= h3 > h4")
        );
    }
    Ok(stress)
}

fn read_demands(node: &Node) -> Result<[f64; 2]> {
    match read_per_demand(node, VELOCITY)? {
        [high, low] if high > low => Ok([high, low]),
        _ => Err(node.error("expected two rates of transpiration, the higher one first")),
    }
}

/// Reads the values for a high and a low demand, or one value for both.
fn read_per_demand(node: &Node, accepted: Accepted) -> Result<[f64; 2]> {
    match &node.one_or_more()[..] {
        [both] => Ok([both.constant(accepted)?; 2]),
        [high, low] => Ok([high.constant(accepted)?, low.constant(accepted)?]),
        _ => Err(node.error("expected two values: for a high demand and for a low one")),
    }
}
