//! What each linearisation, stopping norm and time integrator cannot do, and why.

use super::{Admission, refuse};
use crate::case::defaults::BACKWARD_EULER;
use crate::discretization::Plan;
use crate::equations::{Norm, SolverOptions};
use crate::physics::{ExposureRule, Material, MethodName, Model, ModelChoice, Problem};

/// Checks that a linearisation can solve the problem.
pub(in crate::case) fn check_linearization(method: MethodName, problem: &Problem) -> Admission {
    let first_material = |test: fn(&Material) -> bool| problem.materials.iter().find(|entry| test(&entry.value));

    let is_two_phase_throughout = !problem.models.is_empty()
        && problem.models.iter().all(|entry| entry.value == ModelChoice::Fixed(Model::TwoPhase));
    if method.solves_for_saturation() && !is_two_phase_throughout {
        return refuse(
            "this scheme solves for a saturation and a pressure, so it needs the model `two-phase` throughout",
        );
    }
    if method == MethodName::LddI
        && let Some(material) = first_material(|material| {
            material.capillarity.hysteresis_half_width > 0.0 && material.capillarity.regularization_rate == 0.0
        })
    {
        return refuse(format!(
            "this scheme needs a `regularization` of the hysteresis of {}; `ldd-ii` does not",
            material.place
        ));
    }
    if method.uses_indicators() && !problem.one_phase_model.is_porous_medium() {
        return refuse("its indicators are known for soils only, not for an [equation]; try `auto` or `modified-l`");
    }
    Ok(())
}

/// Checks that a linearisation which works with the pressures of both phases has a capillary pressure between them.
pub(in crate::case) fn check_capillarity(options: &SolverOptions, plan: &Plan, problem: &Problem) -> Admission {
    let method = options.method_name();
    let needs_none = matches!(method, MethodName::Auto | MethodName::Newton)
        || method.solves_for_saturation()
        || options.has_sharp_l(problem, plan);
    match problem.materials.iter().find(|entry| !entry.value.soil.retention.has_capillarity()) {
        Some(material) if !needs_none => refuse(format!(
            "this scheme works with two pressures, so it needs the capillarity that {} lacks; \
             `auto`, `newton`, and `l-scheme` with its safeguards and without a given `l` need none",
            material.place
        )),
        _ => Ok(()),
    }
}

/// Checks that a linearisation can solve for a saturation whose laws are evaluated at Gauss points.
pub(in crate::case) fn check_iterates_saturation(method: MethodName) -> Admission {
    if method != MethodName::LddI {
        return refuse(
            "the saturation at a node then no longer follows from its pressures, which needs linearization = \"ldd-i\"",
        );
    }
    Ok(())
}

/// Checks that a linearisation can take the exposure by this rule.
pub(in crate::case) fn check_exposure_rule(rule: ExposureRule, method: MethodName) -> Admission {
    if rule != ExposureRule::Explicit && !method.is_pseudo_monolithic() {
        return refuse(
            "the pressures alone need not settle the saturation then, so this needs linearization = \"pseudo-monolithic\" or \"iterative-pseudo-monolithic\"",
        );
    }
    Ok(())
}

/// Checks that the norm of a stopping rule can be computed.
pub(in crate::case) fn check_stopping_norm(norm: Norm, problem: &Problem) -> Admission {
    let keeps_converged_run = !problem.one_phase_model.is_porous_medium() && problem.theta == BACKWARD_EULER;
    if norm == Norm::Distance && !keeps_converged_run {
        return refuse("the converged run that `distance` needs is kept only for an [equation], with backward Euler");
    }
    Ok(())
}

/// Checks the weight θ of the new time level, which is known to be positive.
pub(in crate::case) fn check_theta(theta: f64, problem: &Problem) -> Admission {
    if theta > BACKWARD_EULER {
        return refuse("must be at most 1, which is backward Euler");
    }
    let has_ponds = problem.boundaries.iter().any(|entry| entry.value.ponding().is_some());
    if theta < BACKWARD_EULER && (problem.chooses_models() || has_ponds) {
        return refuse("ponds and the model `auto` need backward Euler, which is theta = 1");
    }
    Ok(())
}
