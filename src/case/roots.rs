//! The `[[roots]]` list.

use super::cell_entry;
use super::conditions::account;
use super::forcing::{Forcing, ForcingKind};
use super::laws::heads;
use super::node::{Accepted, NUMBER, Node, WATER_FLUX};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::physics::{Entry, Feddes, Problem, Roots};

const RATE: Accepted = &[(Dimension::VELOCITY, 1.0)];
/// Customary for grass: h1, h2, h3 at a high and at a low demand, and h4 [m].
const GRASS: [f64; 5] = [-0.1, -0.25, -2.0, -8.0, -80.0];
/// A high and a low demand [m/s].
const DEMANDS: [f64; 2] = [5e-3 / 86_400.0, 1e-3 / 86_400.0];

pub(super) fn read(node: &Node, problem: &mut Problem, forcing: &mut Forcing) -> Result<Entry<Roots>> {
    let table = node.table(&["name", "region", "where", "transpiration", "density", "stress", "area"])?;
    if !problem.one_phase_model.is_porous_medium() {
        return Err(node.error("roots are for soils; an [equation] has its `reaction`"));
    }
    let [h1, h2, high, low, wilting] = GRASS.map(|head| head * problem.pressure_per_head());
    let grass = Feddes { wet: Some([h1, h2]), onsets: [high, low], demands: DEMANDS, wilting };
    let area_unit = problem.volume_unit().size / problem.units.length.size;
    let roots = Roots {
        account: account(&table, "roots".into(), problem)?,
        transpiration: forcing.read(&table.require("transpiration")?, WATER_FLUX, ForcingKind::Supply)?,
        density: table.get("density").map(|node| node.field(NUMBER)).transpose()?,
        stress: table.get("stress").map_or(Ok(grass), |node| feddes(&node, problem))?,
        area: table.get("area").map(|node| node.positive(&[(Dimension::NONE, area_unit)])).transpose()?,
        total_density: 0.0,
    };
    cell_entry(&table, problem, roots)
}

fn feddes(node: &Node, problem: &Problem) -> Result<Feddes> {
    let (_, table) = node.tagged("law", &[("feddes", &["h1", "h2", "h3", "h4", "demands"])])?;
    let head = |key| table.require(key)?.constant(&heads(problem));
    let pair = |node: &Node, accepted: Accepted| match &node.one_or_more()[..] {
        [only] => only.constant(accepted).map(|value| [value; 2]),
        [first, second] => Ok([first.constant(accepted)?, second.constant(accepted)?]),
        _ => Err(node.error("expected two values: for a high demand and for a low one")),
    };
    let stress = Feddes {
        wet: if table.get("h1").or(table.get("h2")).is_some() { Some([head("h1")?, head("h2")?]) } else { None },
        onsets: pair(&table.require("h3")?, &heads(problem))?,
        demands: table.get("demands").map_or(Ok(DEMANDS), |node| match pair(&node, RATE)? {
            [high, low] if high > low => Ok([high, low]),
            _ => Err(node.error("expected two rates of transpiration, the higher one first")),
        })?,
        wilting: head("h4")?,
    };
    let [h1, h2] = stress.wet.unwrap_or([f64::INFINITY, 0.0]);
    if h1 <= h2 || stress.onsets.iter().any(|&h3| h3 > h2 || h3 <= stress.wilting) {
        return Err(
            node.error("these are pressure heads, negative in unsaturated soil, and must fall: h1 > h2 >= h3 > h4")
        );
    }
    Ok(stress)
}
