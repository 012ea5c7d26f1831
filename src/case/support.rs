//! What each discretisation cannot do, and why.

use super::node::Node;
use crate::base::error::Result;
use crate::discretization::DiscretizationKind;
use crate::physics::{BoundaryLaw, Choice, FaceMobility, Permeability, Problem};

/// `node` has chosen the `kind`.
pub(super) fn check(node: &Node, kind: DiscretizationKind, problem: &Problem) -> Result<()> {
    let cause = match kind {
        DiscretizationKind::Meshless(operator) => against_particles(problem, operator.takes_tensors()),
        DiscretizationKind::Discontinuous(_) => against_nodes(problem).or_else(|| against_jumps(problem)),
        _ if kind.is_finite_element() => against_nodes(problem),
        _ => None,
    };
    cause.map_or(Ok(()), |cause| Err(node.error(&cause)))
}

fn against_nodes(problem: &Problem) -> Option<String> {
    if let Some(material) = problem.materials.iter().find(|entry| !entry.value.soil.retention.has_capillarity()) {
        return Some(format!("finite elements need the capillarity that {} lacks; use `tpfa`", material.place));
    }
    let cause = if problem.chooses_models() {
        "a node between cells cannot keep its water when one of them changes its model; use `tpfa` with the model `auto`"
    } else if problem.solute().is_some() {
        "a solute is carried by finite volumes only; use `tpfa` or `mpfa-o`"
    } else {
        return problem.fixed.first().map(|fixed| format!("the fixed cells of {} need finite volumes", fixed.place));
    };
    Some(cause.into())
}

fn against_jumps(problem: &Problem) -> Option<String> {
    if let Some(boundary) = problem
        .boundaries
        .iter()
        .find(|entry| !matches!(entry.value.law, BoundaryLaw::Pressure(_) | BoundaryLaw::Inflow(_)))
    {
        return Some(format!(
            "discontinuous elements have no node on the boundary, which {} needs; they take pressures and inflows",
            boundary.place
        ));
    }
    let last_everywhere =
        problem.models.iter().rposition(|entry| entry.selector.groups.is_none() && entry.selector.condition.is_none());
    let base = last_everywhere.map_or(Choice::Fixed(problem.one_phase_model), |entry| problem.models[entry].value);
    let cause = if problem.models[last_everywhere.unwrap_or(0)..].iter().any(|entry| entry.value != base) {
        "a face between discontinuous elements needs the same phases on both sides; for a hybrid use `p1` or `rt0`"
    } else if !problem.wells.is_empty() {
        "no well index is known for discontinuous elements; use a [[source]], or `rt0`"
    } else if problem.equation.as_ref().is_some_and(|equation| !equation.flux.is_empty()) {
        "discontinuous elements have no numerical flux for the `flux` of an [equation]"
    } else {
        return None;
    };
    Some(cause.into())
}

fn against_particles(problem: &Problem, takes_tensors: bool) -> Option<String> {
    let is_elastic = problem
        .materials
        .iter()
        .any(|entry| entry.value.pore_space.specific_storage.is_some() || entry.value.rock.compressibility != 0.0);
    let cause = if !problem.has_one_mobility() || is_elastic || problem.solute().is_some() {
        "meshless operators do not conserve mass, so they are for steady problems only: the model `single-phase`, incompressible and without a solute"
    } else if problem.boundaries.iter().any(|entry| !entry.implied) || !problem.wells.is_empty() || problem.axisymmetric
    {
        "particles have no faces, and so no [[boundary]], [[well]] or axis; give the outermost ones a [[fixed]] pressure"
    } else if !takes_tensors
        && problem.materials.iter().any(|entry| !matches!(entry.value.permeability, Permeability::Isotropic(_)))
    {
        "this operator is for a scalar permeability; for a tensor use `meshless-mpfa` or `meshless-corrected`"
    } else {
        return None;
    };
    Some(cause.into())
}

/// `node` has chosen the `mean`.
pub(super) fn check_mean(node: &Node, mean: FaceMobility, kind: DiscretizationKind, problem: &Problem) -> Result<()> {
    let is_plain =
        problem.one_phase_model.drains() && !problem.has_memory() && problem.fluids[0].compressibility == 0.0;
    let cause = match mean {
        FaceMobility::Local if !kind.is_multipoint() => {
            "`local` is for multi-point fluxes; between two points, use `harmonic`"
        }
        FaceMobility::Cell | FaceMobility::Kirchhoff if !matches!(kind, DiscretizationKind::Mixed(_)) => {
            "this is for mixed elements, such as discretization = \"rt0\""
        }
        FaceMobility::Kirchhoff if !is_plain || problem.models.iter().any(|entry| entry.value.phases() > 1) => {
            "Kirchhoff's transformation needs a mobility that the pressure alone settles: Richards, with incompressible water and soil without a past"
        }
        _ => return Ok(()),
    };
    Err(node.error(cause))
}
