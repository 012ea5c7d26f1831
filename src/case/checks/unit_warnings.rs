//! Warns of numbers that are possible, but more likely to be in the wrong unit.
//!
//! In the case file only bare numbers are suspected, so writing the unit ends the warning.

use crate::base::text::{self, rounded};
use crate::base::units::Unit;
use crate::case::calendar::DAY;
use crate::case::dimensions::NUMBER;
use crate::case::toml::{Node, bare_number};
use crate::physics::{Model, Problem};

/// A bare number at the `path` is suspect outside the `usual` range, which is in the `unit`.
struct UnitRule {
    /// `*` stands for each entry of a list.
    path: &'static str,
    unit: &'static str,
    usual: [f64; 2],
    /// The unit that may have been meant.
    meant: &'static str,
}

const fn rule(path: &'static str, unit: &'static str, usual: [f64; 2], meant: &'static str) -> UnitRule {
    UnitRule { path, unit, usual, meant }
}

const RULES: [UnitRule; 13] = [
    rule("material.*.conductivity", "m/s", [1e-14, 0.02], "cm/day"),
    rule("material.*.permeability", "m2", [1e-24, 1e-6], "mD"),
    rule("material.*.retention.alpha", "1/m", [0.15, f64::MAX], "1/cm"),
    rule("material.*.retention.alpha", "1/m", [0.0, 100.0], "1/m"),
    rule("material.*.retention.entry_pressure", "Pa", [50.0, f64::MAX], "cm"),
    rule("boundary.*.rain", "mm/day", [0.0, 2e4], "mm/day"),
    rule("boundary.*.evaporation", "mm/day", [0.0, 100.0], "mm/day"),
    rule("roots.*.transpiration", "mm/day", [0.0, 100.0], "mm/day"),
    rule("roots.*.stress.h4", "m", [-1000.0, 0.0], "cm"),
    rule("fluid.wetting.density", "kg/m3", [10.0, f64::MAX], "g/cm3"),
    rule("fluid.wetting.viscosity", "Pa s", [0.0, 0.2], "mPa s"),
    rule("time.end", "s", [1000.0, f64::MAX], "day"),
    rule("mesh.box.size.0", "m", [0.0, 99.0], "cm"),
];

/// Applies the [`RULES`] to a case.
pub(in crate::case) fn warn(root: &Node, problem: &Problem, warnings: &mut Vec<String>) {
    if is_numerical_experiment(root, problem) {
        return;
    }
    let is_given = |path: &str| !find(root, path).is_empty();
    // The scales of time and length can be judged only for real soils, which are named by their texture.
    let has_texture = is_given("material.*.soil");
    for rule in &RULES {
        let applies = match rule.path {
            "time.end" => has_texture && !is_given("units.time"),
            "mesh.box.size.0" => has_texture && problem.dimension == 1 && !is_given("units.length"),
            // The fluid of a single-phase model may be a gas.
            "fluid.wetting.density" => problem.one_phase_model != Model::SinglePhase,
            _ => true,
        };
        if applies {
            let nodes = find(root, rule.path);
            warnings.extend(nodes.iter().flat_map(Node::one_or_more).filter_map(|node| rule.warning(&node)));
        }
    }
}

/// Whether the numbers of a case need not be physical.
fn is_numerical_experiment(root: &Node, problem: &Problem) -> bool {
    let is_one = |node: &Node| node.constant(NUMBER).is_ok_and(|value| value == 1.0);
    !problem.exact.is_empty()
        || !problem.one_phase_model.is_porous_medium()
        || find(root, "material.*.porosity").iter().any(is_one)
}

impl UnitRule {
    fn warning(&self, node: &Node) -> Option<String> {
        let number = bare_number(node.value)?;
        let unit = Unit::parse(self.unit).expect("the rules have valid units");
        let value = number * node.units.size(unit.dimension) / unit.size;
        let [lowest, highest] = self.usual;
        // A value with the wrong sign is refused elsewhere.
        let has_wrong_sign = (value < 0.0) != (lowest < 0.0);
        if value == 0.0 || has_wrong_sign || (lowest..=highest).contains(&value) {
            return None;
        }
        Some(format!(
            "{}: this number means {} {}, which is unusual; write it with its unit, as in \"{} {}\"",
            node.place(),
            rounded(value, 3),
            self.unit,
            text::number(number),
            self.meant
        ))
    }
}

/// The values at a dotted path, in which `*` stands for each entry of a list and `0` for the first.
fn find<'a>(root: &Node<'a>, path: &str) -> Vec<Node<'a>> {
    let mut nodes = vec![root.clone()];
    for step in path.split('.') {
        let below = |node: &Node<'a>| match step {
            "*" => node.list().unwrap_or_default(),
            "0" => node.list().unwrap_or_default().into_iter().take(1).collect(),
            key => Vec::from_iter(node.child(key)),
        };
        nodes = nodes.iter().flat_map(below).collect();
    }
    nodes
}

/// The water that falls or evaporates in a period.
#[derive(Clone, Copy, Default)]
struct WaterDepth {
    days: f64,
    millimetres: f64,
}

/// Suspects a series of rain, evaporation or transpiration if no place on earth has as much, in one row or in all, or if it
/// looks like a running total.
///
/// `points` are times [s] with the rates [m/s] that hold from them, the last until `end`. `is_depth` says that the file
/// has depths and not rates.
pub(in crate::case) fn weather_warning(node: &Node, points: &[[f64; 2]], end: f64, is_depth: bool) -> Option<String> {
    let record_millimetres: fn(f64) -> f64 = match node.path.rsplit('.').next()? {
        // The world records of rainfall lie near 422 mm × hours^0.475.
        "rain" => |days| 422.0 * (24.0 * days).powf(0.475),
        "evaporation" | "transpiration" => |days| 50.0 * days.max(1.0),
        _ => return None,
    };
    let ends = points.iter().skip(1).map(|&[time, _]| time).chain([end]);
    let rows = points
        .iter()
        .zip(ends)
        .map(|([start, rate], end)| WaterDepth { days: (end - start) / DAY, millimetres: 1e3 * rate * (end - start) });
    let total = rows.clone().fold(WaterDepth::default(), |sum, row| WaterDepth {
        days: sum.days + row.days,
        millimetres: sum.millimetres + row.millimetres,
    });
    let cause = match rows.chain([total]).find(|depth| depth.millimetres > record_millimetres(depth.days)) {
        Some(depth) => format!(
            "this has {} mm in {} days, which is unusual; check its `unit`, and set `missing` for any code",
            rounded(depth.millimetres, 3),
            rounded(depth.days, 3)
        ),
        None if is_depth && is_running_total(points) => {
            "this never falls; if it is a running total, give its differences instead".into()
        }
        None => return None,
    };
    Some(format!("{}: {cause}", node.place()))
}

/// Whether the values never fall, and rise too often for that to be chance.
fn is_running_total(points: &[[f64; 2]]) -> bool {
    const MIN_RISES: usize = 5;
    let changes = || points.windows(2).map(|pair| pair[1][1] - pair[0][1]);
    changes().all(|change| change >= 0.0) && changes().filter(|&change| change > 0.0).count() >= MIN_RISES
}
