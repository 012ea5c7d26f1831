//! Reads the keys of `[solver]` that say how each time step is iterated.

use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::case::checks::{idle_keys, schemes};
use crate::case::dimensions::{NUMBER, PRESSURE, VISCOSITY};
use crate::case::toml::{Node, Table};
use crate::discretization::Plan;
use crate::equations::{ANDERSON_DEPTH, IncrementRule, Norm, SolverOptions};
use crate::physics::linearization::{Relaxation, SaturationL};
use crate::physics::{MethodName, Problem};
use crate::solver::{Coupling, Splitting};

pub(in crate::case::read) fn read_iteration(
    solver: &Table,
    plan: &Plan,
    problem: &Problem,
    warnings: &mut Vec<String>,
) -> Result<SolverOptions> {
    let dimensions_of_m = [
        (Dimension::PER_PRESSURE_AND_TIME, 1.0),
        (Dimension::PER_LENGTH_AND_TIME, problem.pressure_per_head().recip()),
    ];
    let mut options = SolverOptions {
        method: solver.optional("linearization", |node| read_linearization(node, problem))?,
        coupling: solver.unless_auto("coupling", |node| node.choice(&Coupling::ALL, Coupling::name))?,
        anderson: solver.unless_auto("anderson", read_anderson_depth)?,
        local_iterations: solver.unless_auto("local_iterations", |node| node.integer(1..=1000))?,
        safeguards: solver.unless_auto("safeguards", Node::boolean)?,
        stop: solver.unless_auto("stop", |node| read_stopping_rule(node, problem))?,
        first_guess: solver.optional("first_guess", |node| node.constant(PRESSURE))?,
        m: solver.unless_auto("m", |node| node.not_negative(&dimensions_of_m))?,
        l_saturation: solver.unless_auto("l_saturation", read_l_saturation)?,
        l_solute: solver.unless_auto("l_solute", |node| node.not_negative(NUMBER))?,
        splitting: solver.unless_auto("solute_coupling", |node| node.choice(&Splitting::ALL, Splitting::name))?,
        strict_switching: solver.unless_auto("strict_switching", Node::boolean)?,
        coarse_level: solver.unless_auto("coarse_level", Node::boolean)?,
        shortcuts: solver.unless_auto("shortcuts", Node::boolean)?,
        tolerance: solver.unless_auto("tolerance", |node| node.positive(NUMBER))?,
        max_iterations: solver.unless_auto("max_iterations", |node| node.integer(1..=usize::MAX))?,
        ..SolverOptions::default()
    };
    if let Some(linearization) = solver.get("linearization") {
        linearization.locate(schemes::check_capillarity(&options, plan, problem))?;
    }
    let method = options.method_name();
    options.relaxation = solver.unless_auto("relaxation", |node| read_relaxation(node, Relaxation::of(method)))?;
    if method == MethodName::HolderL {
        read_holder(solver, problem, &mut options)?;
    }
    if plan.laws_at_gauss_points {
        solver.require("laws")?.locate(schemes::check_iterates_saturation(method))?;
    }
    if let Some(rule) = options.stop {
        solver.require("stop")?.locate(schemes::check_stopping_norm(rule.norm, problem))?;
    }
    idle_keys::warn(solver, &options, plan, problem, warnings);
    Ok(options)
}

fn read_linearization(node: &Node, problem: &Problem) -> Result<MethodName> {
    let method = node.choice(&MethodName::ALL, MethodName::name)?;
    node.locate(schemes::check_linearization(method, problem))?;
    Ok(method)
}

fn read_anderson_depth(node: &Node) -> Result<usize> {
    match node.value.as_bool() {
        Some(true) => Ok(ANDERSON_DEPTH),
        Some(false) => Ok(0),
        None => node.integer(0..=1000),
    }
}

fn read_stopping_rule(node: &Node, problem: &Problem) -> Result<IncrementRule> {
    let table = node.table()?;
    let norm = table.require("norm")?.choice(&Norm::ALL, Norm::name)?;
    let pressure_unit = match table.optional("of", Node::keyword)? {
        Some("pressure_head") => problem.units.length.size * problem.pressure_per_head(),
        _ => problem.units.pressure.size,
    };
    Ok(IncrementRule {
        norm,
        below: table.require("below")?.positive(NUMBER)?,
        pressure: pressure_unit,
        volume: problem.volume_unit().size,
    })
}

/// Reads the parameters of the Hölder L-scheme.
fn read_holder(solver: &Table, problem: &Problem, options: &mut SolverOptions) -> Result<()> {
    let Some(equation) = &problem.equation else {
        let linearization = solver.require("linearization")?;
        return Err(linearization.error("this scheme is for the storage of an [equation]; for soils use `l-scheme`"));
    };
    let table = solver.section("holder")?;
    let positive = |key| table.optional(key, |node| node.above(0.0));
    options.holder_tolerance = positive("tolerance")?;
    options.holder_exponent = positive("exponent")?;
    if options.holder_exponent.is_none() && equation.exponent.is_none() {
        return Err(solver.node.error("`holder-l` needs the Hölder exponent of the storage: give it as holder = { exponent = ... }, or use the law `power`"));
    }
    options.holder_constant = positive("constant")?;
    Ok(())
}

fn read_l_saturation(node: &Node) -> Result<SaturationL> {
    let table = node.table()?;
    let pressure = table.require("pressure")?.not_negative(PRESSURE)?;
    // The weight of a rate of saturation is a pressure times a time, as a viscosity is.
    let rate = table.require("rate")?.not_negative(VISCOSITY)?;
    if pressure == 0.0 && rate == 0.0 {
        return Err(node.error("one of the two must be positive"));
    }
    Ok(SaturationL { pressure, rate })
}

fn read_relaxation(node: &Node, defaults: Relaxation) -> Result<Relaxation> {
    let table = node.table()?;
    let positive = |key| table.optional(key, |node| node.above(0.0));
    let least = positive("least")?.unwrap_or(defaults.least);
    let factor = positive("factor")?.unwrap_or(defaults.factor);
    let most = positive("most")?.unwrap_or(defaults.most);
    if most < least || most > 1.0 {
        return Err(node.error("`most` must lie between `least` and 1"));
    }
    Ok(Relaxation { least, factor, most })
}
