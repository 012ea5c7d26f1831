//! The keys of `[solver]` that say how to iterate.

use super::node::{NUMBER, Node, Table};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::discretization::Plan;
use crate::equations::{ANDERSON_DEPTH, IncrementRule, Norm, SolverOptions};
use crate::physics::linearization::{Relaxation, SaturationL};
use crate::physics::{Choice, MethodName, Model, NONWETTING, Problem};
use crate::solver::{Coupling, Splitting};

pub(super) const SOLVER_KEYS: &[&str] = &[
    "discretization",
    "continuity",
    "penalty",
    "smoothing",
    "holder",
    "mass",
    "face_mobility",
    "linearization",
    "coupling",
    "subdomains",
    "anderson",
    "l",
    "m",
    "l_saturation",
    "l_solute",
    "relaxation",
    "solute_coupling",
    "first_guess",
    "robin",
    "nonwetting_start",
    "strict_switching",
    "safeguards",
    "coarse_level",
    "shortcuts",
    "tolerance",
    "stop",
    "max_iterations",
];

/// What the case says of the iteration, and the number of subdomains if it is given.
pub(super) fn read(
    root: &Table,
    problem: &Problem,
    plan: &Plan,
    warnings: &mut Vec<String>,
) -> Result<(SolverOptions, Option<usize>)> {
    let table = root.section("solver", SOLVER_KEYS)?;
    let anderson_depth = |node: Node| match node.value.as_bool() {
        Some(on) => Ok(ANDERSON_DEPTH * usize::from(on)),
        None => node.integer(0..=1000),
    };
    let units_of_m = [
        (Dimension::PER_PRESSURE_AND_TIME, 1.0),
        (Dimension::PER_LENGTH_AND_TIME, problem.pressure_per_head().recip()),
    ];
    let switch = |key| table.chosen(key).map(|node| node.switch()).transpose();
    let count = |key| table.chosen(key).map(|node| node.integer(1..=usize::MAX)).transpose();
    let mut options = SolverOptions {
        method: table.get("linearization").map(|node| method(&node, problem)).transpose()?,
        coupling: table.chosen("coupling").map(|node| node.choice(&Coupling::ALL, Coupling::name)).transpose()?,
        anderson: table.chosen("anderson").map(anderson_depth).transpose()?,
        safeguards: switch("safeguards")?,
        stop: table.chosen("stop").map(|node| stop(&node, problem)).transpose()?,
        first_guess: table.get("first_guess").map(|node| node.constant(&[(Dimension::PRESSURE, 1.0)])).transpose()?,
        m: table.chosen("m").map(|node| node.not_negative(&units_of_m)).transpose()?,
        l_saturation: table.chosen("l_saturation").map(|node| l_saturation(&node)).transpose()?,
        l_solute: table.chosen("l_solute").map(|node| node.not_negative(NUMBER)).transpose()?,
        splitting: table
            .chosen("solute_coupling")
            .map(|node| node.choice(&Splitting::ALL, Splitting::name))
            .transpose()?,
        strict_switching: switch("strict_switching")?,
        coarse_level: switch("coarse_level")?,
        shortcuts: switch("shortcuts")?,
        tolerance: table.chosen("tolerance").map(|node| node.positive(NUMBER)).transpose()?,
        max_iterations: count("max_iterations")?,
        ..SolverOptions::default()
    };
    let method = options.method_name();
    let coupling = options.coupling();
    options.relaxation =
        table.chosen("relaxation").map(|node| relaxation(&node, Relaxation::of(method))).transpose()?;
    if method == MethodName::HolderL {
        holder(&table, problem, &mut options)?;
    }
    let keeps_converged_run = !problem.one_phase_model.is_porous_medium() && problem.theta == 1.0;
    if !keeps_converged_run && options.stop.is_some_and(|rule| rule.norm == Norm::Distance) {
        return Err(table
            .require("stop")?
            .error("the converged run that `distance` needs is kept only for an [equation], with backward Euler"));
    }

    let gives_air_robin = given_robins(plan).any(|robin| robin[NONWETTING].is_some());
    let takes_l = method.takes_l();
    for part in plan.parts.iter().filter(|part| part.value.l.is_some() && !takes_l) {
        warnings
            .push(format!("{}: its `l` has no effect without a linearization that makes L-scheme steps", part.place));
    }
    for (key, is_idle, needed) in [
        ("l", plan.l.is_some() && !takes_l, "a linearization that makes L-scheme steps"),
        ("m", options.m.is_some() && method != MethodName::ModifiedL, "linearization = \"modified-l\""),
        ("l_saturation", options.l_saturation.is_some() && method != MethodName::LddI, "linearization = \"ldd-i\""),
        (
            "relaxation",
            method != MethodName::IterativePseudoMonolithic,
            "linearization = \"iterative-pseudo-monolithic\"",
        ),
        ("solute_coupling", problem.solute().is_none(), "a [solute]"),
        (
            "l_solute",
            options.l_solute.is_some() && (problem.solute().is_none() || method == MethodName::Newton),
            "a [solute], and a linearization with frozen mobilities",
        ),
        ("tolerance", options.stop().is_some(), "the usual stopping test, which solver.stop replaces"),
        (
            "mass",
            !plan.kind.is_continuous() && table.chosen("mass").is_some(),
            "discretization = \"p1\", \"q1\" or \"q2\"",
        ),
        ("holder", method != MethodName::HolderL, "linearization = \"holder-l\""),
        (
            "strict_switching",
            options.strict_switching == Some(true) && method != MethodName::Switching,
            "linearization = \"switching\"",
        ),
        (
            "nonwetting_start",
            plan.gravity_start && !(plan.kind.is_finite_element() && coupling == Coupling::Ldd && gives_air_robin),
            "discretization = \"p1\", coupling = \"ldd\" and a given `robin`",
        ),
    ] {
        if let Some(node) = table.get(key).filter(|_| is_idle) {
            warnings.push(format!("{}: this has no effect without {needed}", node.place()));
        }
    }
    Ok((options, count("subdomains")?))
}

fn given_robins(plan: &Plan) -> impl Iterator<Item = [Option<f64>; 2]> {
    plan.interfaces.iter().map(|interface| interface.robin).chain([plan.robin])
}

fn method(node: &Node, problem: &Problem) -> Result<MethodName> {
    let method = node.choice(&MethodName::ALL, MethodName::name)?;
    let is_two_phase =
        !problem.models.is_empty() && problem.models.iter().all(|entry| entry.value == Choice::Fixed(Model::TwoPhase));
    if method.solves_for_saturation() && !is_two_phase {
        return Err(node.error(
            "this scheme solves for a saturation and a pressure, so it needs the model `two-phase` throughout",
        ));
    }
    if let Some(material) = problem.materials.iter().find(|entry| {
        method == MethodName::LddI && entry.value.capillarity.play > 0.0 && entry.value.capillarity.ramp == 0.0
    }) {
        return Err(node.error(&format!(
            "this scheme needs a `regularization` of the hysteresis of {}; `ldd-ii` does not",
            material.place
        )));
    }
    if !matches!(method, MethodName::Auto | MethodName::Newton)
        && !method.solves_for_saturation()
        && let Some(material) = problem.materials.iter().find(|entry| !entry.value.soil.retention.has_capillarity())
    {
        return Err(node.error(&format!(
            "this scheme works with two pressures, so it needs the capillarity that {} lacks",
            material.place
        )));
    }
    if method.uses_indicators() && !problem.one_phase_model.is_porous_medium() {
        return Err(
            node.error("its indicators are known for soils only, not for an [equation]; try `auto` or `modified-l`")
        );
    }
    Ok(method)
}

fn stop(node: &Node, problem: &Problem) -> Result<IncrementRule> {
    let (table, units) = (node.table(&["norm", "of", "below"])?, &problem.units);
    let norm = table.require("norm")?.choice(&Norm::ALL, Norm::name)?;
    let pressure =
        match table.get("of").map(|field| field.choice(&["pressure", "pressure_head"], |name| name)).transpose()? {
            Some("pressure_head") => units.length.size * problem.pressure_per_head(),
            _ => units.pressure.size,
        };
    Ok(IncrementRule {
        norm,
        below: table.require("below")?.positive(NUMBER)?,
        pressure,
        volume: problem.volume_unit().size,
    })
}

fn holder(solver: &Table, problem: &Problem, options: &mut SolverOptions) -> Result<()> {
    let Some(equation) = &problem.equation else {
        return Err(solver
            .require("linearization")?
            .error("this scheme is for the storage of an [equation]; for soils use `l-scheme`"));
    };
    let table = solver.section("holder", &["tolerance", "exponent", "constant"])?;
    let number = |key| table.get(key).map(|node| node.above(0.0)).transpose();
    options.holder_tolerance = number("tolerance")?;
    options.holder_exponent = number("exponent")?;
    if options.holder_exponent.or(equation.exponent).is_none() {
        return Err(solver.node.error("`holder-l` needs the Hölder exponent of the storage: give it as holder = { exponent = ... }, or use the law `power`"));
    }
    options.holder_constant = number("constant")?;
    Ok(())
}

fn l_saturation(node: &Node) -> Result<SaturationL> {
    let table = node.table(&["pressure", "rate"])?;
    let pressure = table.require("pressure")?.not_negative(&[(Dimension::PRESSURE, 1.0)])?;
    let rate = table.require("rate")?.not_negative(&[(Dimension::VISCOSITY, 1.0)])?;
    if pressure == 0.0 && rate == 0.0 {
        return Err(node.error("one of the two must be positive"));
    }
    Ok(SaturationL { pressure, rate })
}

fn relaxation(node: &Node, defaults: Relaxation) -> Result<Relaxation> {
    let table = node.table(&["least", "factor", "most"])?;
    let number = |key, default| table.get(key).map_or(Ok(default), |node| node.above(0.0));
    let least = number("least", defaults.least)?;
    let factor = number("factor", defaults.factor)?;
    let most = number("most", defaults.most)?;
    if most < least || most > 1.0 {
        return Err(node.error("`most` must lie between `least` and 1"));
    }
    Ok(Relaxation { least, factor, most })
}
