//! The keys of `[solver]` that say how to iterate.

use super::node::{NUMBER, Node, Table};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::discretization::{Coupling, DiscretizationKind, Mass, Plan};
use crate::physics::{Choice, Model, NONWETTING, Problem};
use crate::solver::{Holder, IncrementRule, Method, Norm, Settings, SoluteCoupling};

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

/// The settings, and the number of subdomains if it is given.
pub(super) fn read(
    root: &Table,
    problem: &Problem,
    plan: &Plan,
    warnings: &mut Vec<String>,
) -> Result<(Settings, Option<usize>)> {
    let table = root.section("solver", SOLVER_KEYS)?;
    let method = table.get("linearization").map_or(Ok(Method::Auto), |node| method(&node, problem))?;
    let coupling = table.chosen("coupling").map_or(
        Ok(if matches!(method, Method::LddI | Method::LddII) { Coupling::Ldd } else { Coupling::Krylov }),
        |node| node.choice(&Coupling::ALL, Coupling::name),
    )?;
    let defaults = Settings::of(method, coupling);
    let anderson = table.chosen("anderson").map_or(Ok(defaults.anderson), |node| match node.value.as_bool() {
        Some(on) => Ok(Settings::ANDERSON_DEPTH * usize::from(on)),
        None => node.integer(0..=1000),
    })?;
    let accepted = [
        (Dimension::PER_PRESSURE_AND_TIME, 1.0),
        (Dimension::PER_LENGTH_AND_TIME, problem.pressure_per_head().recip()),
    ];
    let m = table.chosen("m").map(|node| node.not_negative(&accepted));
    let switch = |key, default| table.chosen(key).map_or(Ok(default), |node| node.switch());
    let count = |key| table.chosen(key).map(|node| node.integer(1..=usize::MAX)).transpose();
    let safeguards = switch("safeguards", defaults.safeguards)?;
    let stop = table.chosen("stop").map(|node| stop(&node, problem)).transpose()?;
    // The pseudo-monolithic scheme takes its first solve for the solution.
    let stop = stop.or((method == Method::PseudoMonolithic).then_some(IncrementRule {
        norm: Norm::Saturation,
        below: f64::INFINITY,
        pressure: 1.0,
        volume: 1.0,
    }));
    if (problem.one_phase_model.is_porous_medium() || problem.theta < 1.0)
        && stop.is_some_and(|rule| rule.norm == Norm::Distance)
    {
        return Err(table
            .require("stop")?
            .error("the converged run that `distance` needs is kept only for an [equation], with backward Euler"));
    }
    let first_guess = table.get("first_guess").map(|node| node.constant(&[(Dimension::PRESSURE, 1.0)])).transpose()?;
    // Whoever gives a parameter of the published schemes wants to see how those fare.
    let is_tuned = !safeguards
        || stop.is_some()
        || first_guess.is_some()
        || table.chosen("l_saturation").is_some()
        || plan.gives_l()
        || m.is_some()
        || given_robins(plan).any(|robin| robin != [None; 2]);
    let settings = Settings {
        anderson,
        gives_l: plan.gives_l(),
        restarts: plan.kind.is_finite_element()
            && plan.mass == Mass::Consistent
            && problem.one_phase_model.is_porous_medium(),
        m: m.transpose()?,
        first_guess,
        holder: (method == Method::HolderL).then(|| holder(&table, problem, stop)).transpose()?,
        l_saturation: table.chosen("l_saturation").map(|node| l_saturation(&node)).transpose()?,
        l_solute: table.chosen("l_solute").map(|node| node.not_negative(NUMBER)).transpose()?,
        relaxation: table
            .chosen("relaxation")
            .map_or(Ok(defaults.relaxation), |node| relaxation(&node, defaults.relaxation))?,
        solute_coupling: table
            .chosen("solute_coupling")
            .map_or(Ok(defaults.solute_coupling), |node| node.choice(&SoluteCoupling::ALL, SoluteCoupling::name))?,
        strict_switching: switch("strict_switching", defaults.strict_switching)?,
        safeguards,
        // Across a cut between discontinuous elements it triples the sweeps.
        coarse_level: switch(
            "coarse_level",
            (coupling == Coupling::Krylov || !is_tuned) && !matches!(plan.kind, DiscretizationKind::Discontinuous(_)),
        )?,
        shortcuts: switch("shortcuts", !is_tuned)?,
        tolerance: table.chosen("tolerance").map_or(Ok(defaults.tolerance), |node| node.positive(NUMBER))?,
        stop,
        max_iterations: count("max_iterations")?.unwrap_or(defaults.max_iterations),
        persistent_iterations: count("max_iterations")?.unwrap_or(defaults.persistent_iterations),
        ..defaults
    };

    let gives_air_robin = given_robins(plan).any(|robin| robin[NONWETTING].is_some());
    let takes_l = matches!(
        method,
        Method::Auto | Method::LScheme | Method::Switching | Method::AdaptiveL | Method::LddI | Method::LddII
    );
    for part in plan.parts.iter().filter(|part| part.value.l.is_some() && !takes_l) {
        warnings
            .push(format!("{}: its `l` has no effect without a linearization that makes L-scheme steps", part.place));
    }
    for (key, is_idle, needed) in [
        ("l", plan.l.is_some() && !takes_l, "a linearization that makes L-scheme steps"),
        ("m", settings.m.is_some() && method != Method::ModifiedL, "linearization = \"modified-l\""),
        ("l_saturation", settings.l_saturation.is_some() && method != Method::LddI, "linearization = \"ldd-i\""),
        ("relaxation", method != Method::IterativePseudoMonolithic, "linearization = \"iterative-pseudo-monolithic\""),
        ("solute_coupling", problem.solute().is_none(), "a [solute]"),
        (
            "l_solute",
            settings.l_solute.is_some() && (problem.solute().is_none() || method == Method::Newton),
            "a [solute], and a linearization with frozen mobilities",
        ),
        ("tolerance", settings.stop.is_some(), "the usual stopping test, which solver.stop replaces"),
        (
            "mass",
            !plan.kind.is_continuous() && table.chosen("mass").is_some(),
            "discretization = \"p1\", \"q1\" or \"q2\"",
        ),
        ("holder", method != Method::HolderL, "linearization = \"holder-l\""),
        ("strict_switching", settings.strict_switching && method != Method::Switching, "linearization = \"switching\""),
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
    Ok((settings, count("subdomains")?))
}

fn given_robins(plan: &Plan) -> impl Iterator<Item = [Option<f64>; 2]> {
    plan.interfaces.iter().map(|interface| interface.robin).chain([plan.robin])
}

fn method(node: &Node, problem: &Problem) -> Result<Method> {
    let method = node.choice(&Method::ALL, Method::name)?;
    let is_two_phase =
        !problem.models.is_empty() && problem.models.iter().all(|entry| entry.value == Choice::Fixed(Model::TwoPhase));
    if method.moves_saturation() && !is_two_phase {
        return Err(node.error(
            "this scheme solves for a saturation and a pressure, so it needs the model `two-phase` throughout",
        ));
    }
    if let Some(material) = problem.materials.iter().find(|entry| {
        method == Method::LddI && entry.value.capillarity.play > 0.0 && entry.value.capillarity.ramp == 0.0
    }) {
        return Err(node.error(&format!(
            "this scheme needs a `regularization` of the hysteresis of {}; `ldd-ii` does not",
            material.place
        )));
    }
    if !matches!(method, Method::Auto | Method::Newton)
        && !method.moves_saturation()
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

fn holder(solver: &Table, problem: &Problem, stop: Option<IncrementRule>) -> Result<Holder> {
    let Some(equation) = &problem.equation else {
        return Err(solver
            .require("linearization")?
            .error("this scheme is for the storage of an [equation]; for soils use `l-scheme`"));
    };
    let table = solver.section("holder", &["tolerance", "exponent", "constant"])?;
    let number = |key, default: Option<f64>| {
        table.get(key).map(|node| node.above(0.0)).or(default.map(Ok)).unwrap_or_else(|| Err(solver.node.error("`holder-l` needs the Hölder exponent of the storage: give it as holder = { exponent = ... }, or use the law `power`")))
    };
    Ok(Holder {
        tolerance: number("tolerance", Some(stop.map_or(1e-3, |rule| rule.below)))?,
        exponent: number("exponent", equation.exponent)?,
        constant: number("constant", Some(1.0))?,
        volume: f64::NAN,
        dimension: problem.volume_dimension(),
        units: [problem.units.time.size, problem.units.pressure.size],
    })
}

fn l_saturation(node: &Node) -> Result<[f64; 2]> {
    let table = node.table(&["pressure", "rate"])?;
    let l = [
        table.require("pressure")?.not_negative(&[(Dimension::PRESSURE, 1.0)])?,
        table.require("rate")?.not_negative(&[(Dimension::VISCOSITY, 1.0)])?,
    ];
    if l == [0.0; 2] { Err(node.error("one of the two must be positive")) } else { Ok(l) }
}

fn relaxation(node: &Node, defaults: [f64; 3]) -> Result<[f64; 3]> {
    let (table, mut values) = (node.table(&["least", "factor", "most"])?, defaults);
    for (value, key) in values.iter_mut().zip(["least", "factor", "most"]) {
        *value = table.get(key).map_or(Ok(*value), |node| node.above(0.0))?;
    }
    if values[0] <= values[2] && values[2] <= 1.0 {
        Ok(values)
    } else {
        Err(node.error("`most` must lie between `least` and 1"))
    }
}
