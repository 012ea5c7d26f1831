//! What each discretisation cannot do, and why.

use super::{Admission, refuse};
use crate::discretization::{DiscretizationKind, Mass};
use crate::physics::{BoundaryLaw, FaceMobility, ModelChoice, Permeability, Problem, WETTING};

/// Checks that a discretisation can solve the problem.
pub(in crate::case) fn check_kind(kind: DiscretizationKind, problem: &Problem) -> Admission {
    match kind {
        DiscretizationKind::Meshless(operator) => check_meshless(problem, operator.takes_tensors()),
        DiscretizationKind::Discontinuous(_) => {
            check_finite_elements(problem)?;
            check_discontinuous_elements(problem)
        }
        _ if kind.is_finite_element() => check_finite_elements(problem),
        _ => Ok(()),
    }
}

fn check_finite_elements(problem: &Problem) -> Admission {
    if let Some(material) = problem.materials.iter().find(|entry| !entry.value.soil.retention.has_capillarity()) {
        return refuse(format!("finite elements need the capillarity that {} lacks; use `tpfa`", material.place));
    }
    if problem.chooses_models() {
        return refuse(
            "a node between cells cannot keep its water when one of them changes its model; use `tpfa` with the model `auto`",
        );
    }
    if problem.solute().is_some() {
        return refuse("a solute is carried by finite volumes only; use `tpfa` or `mpfa-o`");
    }
    if let Some(fixed) = problem.fixed.first() {
        return refuse(format!("the fixed cells of {} need finite volumes", fixed.place));
    }
    Ok(())
}

fn check_discontinuous_elements(problem: &Problem) -> Admission {
    let is_dirichlet_or_neumann = |law: &BoundaryLaw| matches!(law, BoundaryLaw::Pressure(_) | BoundaryLaw::Inflow(_));
    if let Some(boundary) = problem.boundaries.iter().find(|entry| !is_dirichlet_or_neumann(&entry.value.law)) {
        return refuse(format!(
            "discontinuous elements have no node on the boundary, which {} needs; they take pressures and inflows",
            boundary.place
        ));
    }
    if mixes_models(problem) {
        return refuse(
            "a face between discontinuous elements needs the same phases on both sides; for a hybrid use `p1` or `rt0`",
        );
    }
    if !problem.wells.is_empty() {
        return refuse("no well index is known for discontinuous elements; use a [[source]], or `rt0`");
    }
    if problem.equation.as_ref().is_some_and(|equation| !equation.flux.is_empty()) {
        return refuse("discontinuous elements have no numerical flux for the `flux` of an [equation]");
    }
    Ok(())
}

/// Whether cells may differ in their model. An entry that applies everywhere hides all entries before it.
fn mixes_models(problem: &Problem) -> bool {
    let models = &problem.models;
    let last_everywhere =
        models.iter().rposition(|entry| entry.selector.groups.is_none() && entry.selector.condition.is_none());
    let background = last_everywhere.map_or(ModelChoice::Fixed(problem.one_phase_model), |entry| models[entry].value);
    models[last_everywhere.unwrap_or(0)..].iter().any(|entry| entry.value != background)
}

fn check_meshless(problem: &Problem, takes_tensors: bool) -> Admission {
    let materials = || problem.materials.iter().map(|entry| &entry.value);
    let is_elastic = materials()
        .any(|material| material.pore_space.specific_storage.is_some() || material.rock.compressibility != 0.0);
    if !problem.has_constant_mobility() || is_elastic || problem.solute().is_some() {
        return refuse(
            "meshless operators do not conserve mass, so they are for steady problems only: the model `single-phase`, incompressible and without a solute",
        );
    }
    if problem.boundaries.iter().any(|entry| !entry.implied) || !problem.wells.is_empty() || problem.axisymmetric {
        return refuse(
            "particles have no faces, and so no [[boundary]], [[well]] or axis; give the outermost ones a [[fixed]] pressure",
        );
    }
    if !takes_tensors && materials().any(|material| !matches!(material.permeability, Permeability::Isotropic(_))) {
        return refuse(
            "this operator is for a scalar permeability; for a tensor use `meshless-mpfa` or `meshless-corrected`",
        );
    }
    Ok(())
}

/// Checks that a discretisation can evaluate the laws at Gauss points.
pub(in crate::case) fn check_gauss_points(kind: DiscretizationKind, mass: Mass, problem: &Problem) -> Admission {
    if !matches!(kind, DiscretizationKind::Q1 | DiscretizationKind::Q2) || mass != Mass::Consistent {
        return refuse("this is for discretization = \"q1\" or \"q2\" with mass = \"consistent\"");
    }
    if !problem.has_history_dependence() {
        return refuse("this is for soil with `dynamic_capillarity`, `hysteresis` or `wettability`");
    }
    Ok(())
}

/// Checks that a discretisation has any use for a face mobility.
pub(in crate::case) fn check_takes_face_mobility(kind: DiscretizationKind, mass: Mass) -> Admission {
    if kind.is_finite_element() && mass == Mass::Consistent {
        return refuse(
            "with a consistent mass the mobility is integrated over each element; a mean needs continuous elements with solver.mass = \"lumped\"",
        );
    }
    Ok(())
}

/// Checks that a face mobility suits the discretisation and the problem.
pub(in crate::case) fn check_face_mobility(
    mobility: FaceMobility,
    kind: DiscretizationKind,
    problem: &Problem,
) -> Admission {
    match mobility {
        FaceMobility::Local if !kind.is_multipoint() => {
            refuse("`local` is for multi-point fluxes; between two points, use `harmonic`")
        }
        FaceMobility::Cell | FaceMobility::Kirchhoff if !matches!(kind, DiscretizationKind::Mixed(_)) => {
            refuse("this is for mixed elements, such as discretization = \"rt0\"")
        }
        FaceMobility::Kirchhoff if !has_kirchhoff_transform(problem) => refuse(
            "Kirchhoff's transformation needs a mobility that the pressure alone settles: Richards, with incompressible water and soil without a past",
        ),
        _ => Ok(()),
    }
}

fn has_kirchhoff_transform(problem: &Problem) -> bool {
    problem.one_phase_model.drains()
        && !problem.has_history_dependence()
        && problem.fluids[WETTING].compressibility == 0.0
        && problem.models.iter().all(|entry| entry.value.phases() <= 1)
}

/// Checks the continuity point of the O-method, a fraction that is known not to be negative.
pub(in crate::case) fn check_continuity(fraction: f64, kind: DiscretizationKind) -> Admission {
    if kind != DiscretizationKind::MpfaO {
        return refuse("this is for discretization = \"mpfa-o\"");
    }
    if fraction >= 1.0 {
        return refuse("must be below 1: it is a share of the way from the centre of a face to its corner");
    }
    Ok(())
}

/// Checks the penalty factor of discontinuous elements, which is known to be positive.
pub(in crate::case) fn check_penalty(penalty: f64, kind: DiscretizationKind) -> Admission {
    if !matches!(kind, DiscretizationKind::Discontinuous(_)) {
        return refuse("this is for `sipg`, `iipg` and `nipg`");
    }
    check_at_most(penalty, 1e9)
}

/// Checks the smoothing length of meshless operators, which is known to be positive.
pub(in crate::case) fn check_smoothing(smoothing: f64, kind: DiscretizationKind) -> Admission {
    if !kind.is_meshless() {
        return refuse("this is for meshless operators");
    }
    check_at_most(smoothing, 4.0)
}

fn check_at_most(value: f64, limit: f64) -> Admission {
    if value > limit { refuse(format!("must be at most {limit}")) } else { Ok(()) }
}
