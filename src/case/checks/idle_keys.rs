//! Warns of keys of `[solver]` and `[[subdomain]]` that have no effect beside the other settings.

use crate::case::toml::Table;
use crate::discretization::{Mass, Plan, RobinStart};
use crate::equations::SolverOptions;
use crate::physics::{MethodName, NONWETTING, Problem, WETTING};
use crate::solver::Coupling;

const L_SCHEME_STEPS: &str = "a linearization that makes L-scheme steps";

/// `solver` is the table from which the `options` and the `plan` were read.
pub(in crate::case) fn warn(
    solver: &Table,
    options: &SolverOptions,
    plan: &Plan,
    problem: &Problem,
    warnings: &mut Vec<String>,
) {
    let method = options.method_name();
    if !method.takes_l() {
        for part in plan.parts.iter().filter(|part| part.value.l.is_some()) {
            warnings.push(format!("{}: its `l` has no effect without {L_SCHEME_STEPS}", part.place));
        }
    }

    let mut warn_of = |key: &str, requirement: &str| {
        if let Some(node) = solver.get(key) {
            warnings.push(format!("{}: this has no effect without {requirement}", node.place()));
        }
    };
    if plan.l.is_some() && !method.takes_l() {
        warn_of("l", L_SCHEME_STEPS);
    }
    if options.m.is_some() && method != MethodName::ModifiedL {
        warn_of("m", "linearization = \"modified-l\"");
    }
    if options.l_saturation.is_some() && method != MethodName::LddI {
        warn_of("l_saturation", "linearization = \"ldd-i\"");
    }
    if method != MethodName::IterativePseudoMonolithic {
        warn_of("relaxation", "linearization = \"iterative-pseudo-monolithic\"");
    }
    if options.local_iterations.is_some() && options.coupling() != Coupling::Ldd {
        warn_of("local_iterations", "coupling = \"ldd\"");
    }
    if problem.solute().is_none() {
        warn_of("solute_coupling", "a [solute]");
    }
    if options.l_solute.is_some() && (problem.solute().is_none() || method == MethodName::Newton) {
        warn_of("l_solute", "a [solute], and a linearization with frozen mobilities");
    }
    if options.stop().is_some() {
        warn_of("tolerance", "the usual stopping test, which solver.stop replaces");
    }
    if !plan.kind.is_continuous() && solver.get_unless_auto("mass").is_some() {
        warn_of("mass", "discretization = \"p1\", \"q1\" or \"q2\"");
    }
    if method != MethodName::HolderL {
        warn_of("holder", "linearization = \"holder-l\"");
    }
    if options.strict_switching == Some(true) && method != MethodName::Switching {
        warn_of("strict_switching", "linearization = \"switching\"");
    }
    if plan.robin_start == RobinStart::Gradient && !(plan.kind.is_continuous() && options.coupling() == Coupling::Ldd) {
        warn_of("robin_start", "coupling = \"ldd\", and discretization = \"p1\", \"q1\" or \"q2\"");
    }
    let has_consistent_term = [WETTING, NONWETTING].into_iter().any(|phase| plan.has_consistent_robin_term(phase));
    if plan.robin_mass == Mass::Consistent && !(has_consistent_term && options.coupling() == Coupling::Ldd) {
        warn_of(
            "robin_mass",
            "coupling = \"ldd\", a given `robin`, and continuous elements with mass = \"consistent\"",
        );
    }
    if plan.gravity_start && !uses_nonwetting_start(options, plan) {
        warn_of("nonwetting_start", "discretization = \"p1\", coupling = \"ldd\" and a given `robin`");
    }
}

fn uses_nonwetting_start(options: &SolverOptions, plan: &Plan) -> bool {
    let mut robin_parameters = plan.interfaces.iter().map(|interface| interface.robin).chain([plan.robin]);
    let gives_nonwetting_robin = robin_parameters.any(|robin| robin[NONWETTING].is_some());
    plan.kind.is_finite_element() && options.coupling() == Coupling::Ldd && gives_nonwetting_robin
}
