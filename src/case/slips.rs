//! Warns of bare numbers that are possible, but more likely to be in the wrong unit. Writing the unit ends the warning.

use super::node::{NUMBER, Node, Table};
use crate::base::text::rounded;
use crate::base::units::Unit;
use crate::physics::{Model, Problem};

const DAY: f64 = 86_400.0;

/// A bare number is suspect outside its `usual` range, which is in the `unit`.
struct Rule {
    /// `*` stands for each entry of a list.
    path: &'static str,
    unit: &'static str,
    usual: [f64; 2],
    /// Whether the rule is only for soils that are named by their texture.
    needs_texture: bool,
    /// What may have been meant.
    meant: &'static str,
}

const fn rule(path: &'static str, unit: &'static str, usual: [f64; 2], meant: &'static str) -> Rule {
    Rule { path, unit, usual, needs_texture: false, meant }
}

const RULES: [Rule; 13] = [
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
    Rule { needs_texture: true, ..rule("time.end", "s", [1000.0, f64::MAX], "day") },
    Rule { needs_texture: true, ..rule("mesh.box.size.0", "m", [0.0, 99.0], "cm") },
];

pub(super) fn warn(root: &Table, problem: &Problem, warnings: &mut Vec<String>) {
    // Numerical experiments have numbers without physics.
    let is_all_pores = find(&root.node, "material.*.porosity")
        .iter()
        .any(|node| node.constant(NUMBER).is_ok_and(|porosity| porosity == 1.0));
    if !problem.exact.is_empty() || !problem.one_phase_model.is_porous_medium() || is_all_pores {
        return;
    }
    let has_texture = !find(&root.node, "material.*.soil").is_empty();
    for rule in &RULES {
        let unit = Unit::parse(rule.unit).expect("the rules have valid units");
        let applies = match rule.path {
            "time.end" => find(&root.node, "units.time").is_empty(),
            "mesh.box.size.0" => problem.dimension == 1 && find(&root.node, "units.length").is_empty(),
            // Its fluid may be a gas.
            "fluid.wetting.density" => problem.one_phase_model != Model::SinglePhase,
            _ => true,
        };
        for node in find(&root.node, rule.path)
            .iter()
            .filter(|_| applies && (has_texture || !rule.needs_texture))
            .flat_map(Node::one_or_more)
        {
            let Some(number) = node.value.as_float().or(node.value.as_integer().map(|number| number as f64)) else {
                continue;
            };
            let value = number * problem.units.size(unit.dimension) / unit.size;
            // A value with the wrong sign is refused elsewhere.
            if value != 0.0
                && (value < 0.0) == (rule.usual[0] < 0.0)
                && !(rule.usual[0]..=rule.usual[1]).contains(&value)
            {
                warnings.push(format!(
                    "{}: this number means {} {}, which is unusual; write it with its unit, as in \"{} {}\"",
                    node.place(),
                    rounded(value, 3),
                    rule.unit,
                    crate::base::text::number(number),
                    rule.meant
                ));
            }
        }
    }
}

/// Rain, evaporation or transpiration from a file is suspect if no place on earth has as much, in one row or in all.
pub(super) fn in_weather(node: &Node, points: &[[f64; 2]], last: f64, is_depth: bool) -> Option<String> {
    // In mm. The records of rainfall lie near 422 mm × hours^0.475.
    let most: fn(f64) -> f64 = match node.path.rsplit('.').next()? {
        "rain" => |days| 422.0 * (24.0 * days).powf(0.475),
        "evaporation" | "transpiration" => |days| 50.0 * days.max(1.0),
        _ => return None,
    };
    let ends = points.iter().skip(1).map(|point| point[0]).chain([last]);
    let rows = points.iter().zip(ends).map(|([start, rate], end)| [(end - start) / DAY, 1e3 * rate * (end - start)]);
    let all = rows.clone().fold([0.0; 2], |sum, row| [sum[0] + row[0], sum[1] + row[1]]);
    let steps = || points.windows(2).map(|pair| pair[1][1] - pair[0][1]);
    let cause = match rows.chain([all]).find(|&[days, depth]| depth > most(days)) {
        Some([days, depth]) => format!(
            "this has {} mm in {} days, which is unusual; check its `unit`, and set `missing` for any code",
            rounded(depth, 3),
            rounded(days, 3)
        ),
        None if is_depth && steps().all(|step| step >= 0.0) && steps().filter(|&step| step > 0.0).count() >= 5 => {
            "this never falls; if it is a running total, give its differences instead".into()
        }
        None => return None,
    };
    Some(format!("{}: {cause}", node.place()))
}

fn find<'a>(node: &Node<'a>, path: &str) -> Vec<Node<'a>> {
    path.split('.').fold(vec![node.clone()], |nodes, step| {
        let below = |node: &Node<'a>| match step {
            "*" => node.list().unwrap_or_default(),
            "0" => node.list().unwrap_or_default().into_iter().take(1).collect(),
            key => Vec::from_iter(node.child(key)),
        };
        nodes.iter().flat_map(below).collect()
    })
}
