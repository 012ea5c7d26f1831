//! How accurately each linear system is solved: the forcing term of an inexact Newton method.

use super::ConvergenceTest;
use crate::solver::schwarz::LinearTask;
use crate::solver::{GlobalResidual, IterationPolicy};

/// A reduction by GMRES after which iteration counts are those with a direct solver.
const AS_IF_DIRECT: f64 = 1e-9;
/// The bounds of the reduction in Newton's method, and the one that serves where nothing speaks for another.
const TIGHTEST: f64 = 1e-7;
const USUAL: f64 = 3e-3;
const LOOSEST: f64 = 0.05;
/// The share of the residual that a linear solve aims at which may lie outside the active set.
const INACTIVE_SHARE: f64 = 0.5;

/// The rule for the factor by which GMRES is to shrink the residual.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ForcingTerm {
    /// So far that iteration counts can be compared with those of a paper.
    AsIfDirect,
    /// By the same factor each time, for an iteration that converges linearly anyway.
    Constant,
    /// By little while the linearisation is poor, and near the end by enough to finish.
    Newton,
    /// By enough to finish at once, within these bounds, for an equation that is linear or nearly so.
    Linear { tightest: f64, loosest: f64 },
}

impl ForcingTerm {
    /// For a linear equation whose test asks for a second iteration in any case.
    pub const LINEAR: Self = Self::Linear { tightest: TIGHTEST, loosest: USUAL };
    /// For one that a single solve can finish.
    pub const ONE_SOLVE: Self = Self::Linear { tightest: AS_IF_DIRECT, loosest: 1e-3 };

    fn reduction(self, test: &ConvergenceTest, residual: &GlobalResidual) -> f64 {
        let to_finish = || 0.1 * test.needed_reduction(residual);
        match self {
            Self::AsIfDirect => AS_IF_DIRECT,
            Self::Constant => USUAL,
            Self::Linear { tightest, loosest } => to_finish().clamp(tightest, loosest),
            Self::Newton => {
                let near_the_end = (10.0 * residual.largest).max(to_finish());
                near_the_end.clamp(TIGHTEST, (0.1 * residual.largest).clamp(USUAL, LOOSEST))
            }
        }
    }
}

/// What the linear solve at an iterate is to do, for an equation with so many `unknowns` on all ranks.
pub(super) fn linear_task(
    policy: &IterationPolicy,
    test: &ConvergenceTest,
    residual: &GlobalResidual,
    unknowns: f64,
    is_first_iteration: bool,
) -> LinearTask {
    let reduction = policy.forcing_term.reduction(test, residual);
    // Where all that is left hides below the rounding of single nodes, only all of them together can mend it.
    let uses_active_set = policy.uses_active_set && (residual.largest > 0.0 || is_first_iteration);
    // The norm includes rounding, and the largest residual does not.
    let typical_residual = (residual.norm / unknowns.sqrt()).min(residual.largest);
    LinearTask {
        reduction,
        negligible: uses_active_set.then_some(INACTIVE_SHARE * reduction * typical_residual),
        // If more enters than leaves, the level is not free: it has to move until something can be stored.
        level_is_free: residual.is_singular && test.conserves_total(residual),
        keeps_factors: policy.keeps_factors,
        shared_unknowns: policy.shared_unknowns,
        local_iterations: policy.local_iterations,
        is_accelerated: policy.anderson_depth > 0,
        residual: *residual,
    }
}
