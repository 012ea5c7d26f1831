//! When an iterate counts as the solution of its time step.
//!
//! The papers stop when the increment is below some ε. But a small increment is no small error when the iteration is slow, so the
//! default test has three parts, all of which must hold with the tolerance ε:
//!
//! ```text
//! max |r| / V  ≤  ε                                the residual r of every node with the volume V
//! change × min(1, contraction)  ≤  100 ε           the relative change of the unknowns that is still to come
//! |Σ r|  ≤  0.3 ε (M Δt / T + Q / 2) + rounding    for each conserved quantity
//! ```
//!
//! The second is there because the residual says little where hardly anything is stored. The third is there because residuals
//! that are small but of one sign add up in the balance: M is the stored amount, T the length of the run, and Q the turnover.

use crate::solver::GlobalResidual;

/// The share of the tolerance that the balance of a whole run may use up.
const BALANCE_SHARE: f64 = 0.3;
/// The relative error of the unknowns may be this many times the tolerance.
const CHANGE_FACTOR: f64 = 100.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ConvergenceTest {
    pub criterion: Criterion,
    pub tolerance: f64,
    /// `Δt / T`.
    pub fraction_of_run: f64,
    /// Q: how much of each conserved quantity came and went in the last step. Over a long run that is far more than is stored.
    pub turnover: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Criterion {
    /// The default test.
    ResidualAndChange,
    /// Its first and third part, for an equation whose storage settles its unknowns.
    Residual,
    /// The test of the papers: the last increment, in a norm that the equation chooses, is at most this ε.
    Increment { below: f64 },
    /// The equation takes no part in this step, and its state stays as it is.
    Frozen,
}

/// What a test looks at.
#[derive(Clone, Copy, Default)]
pub(super) struct Iterate {
    pub residual: GlobalResidual,
    /// The norm of the residual before the last update.
    pub last_norm: f64,
    /// The size of the last increment, if the iterate comes from an update and the equation measures it.
    pub increment: Option<f64>,
    pub linear_solver_stalled: bool,
}

impl ConvergenceTest {
    pub(super) fn is_met(&self, iterate: &Iterate) -> bool {
        let residual = &iterate.residual;
        let is_balanced = || residual.largest <= self.tolerance && self.excess_imbalance(residual) <= 1.0;
        match self.criterion {
            Criterion::ResidualAndChange => is_balanced() && self.has_settled(iterate),
            Criterion::Residual => is_balanced(),
            Criterion::Increment { below } => {
                // A solve that has stalled makes a small increment too.
                let is_sound = residual.norm.is_finite() && !iterate.linear_solver_stalled;
                is_sound && iterate.increment.is_some_and(|increment| increment <= below)
            }
            Criterion::Frozen => true,
        }
    }

    fn has_settled(&self, Iterate { residual, last_norm, .. }: &Iterate) -> bool {
        let contraction = residual.norm / last_norm;
        let remaining_change = residual.change * contraction.min(1.0);
        let is_at_rounding = residual.largest == 0.0 && residual.change.is_finite();
        remaining_change <= CHANGE_FACTOR * self.tolerance || is_at_rounding
    }

    /// The factor by which the residual has yet to shrink, roughly.
    pub(super) fn needed_reduction(&self, residual: &GlobalResidual) -> f64 {
        (self.tolerance / residual.largest).min(self.excess_imbalance(residual).recip())
    }

    /// Whether as much leaves as enters, of both conserved quantities together.
    pub(super) fn conserves_total(&self, residual: &GlobalResidual) -> bool {
        let allowed = self.allowed_imbalance(residual, 0) + self.allowed_imbalance(residual, 1);
        (residual.imbalance[0] + residual.imbalance[1]).abs() <= allowed
    }

    fn allowed_imbalance(&self, residual: &GlobalResidual, component: usize) -> f64 {
        let amount = self.fraction_of_run * residual.absolute_stored[component] + 0.5 * self.turnover[component];
        BALANCE_SHARE * self.tolerance * amount + residual.rounding[component]
    }

    /// The largest imbalance, as a multiple of what is allowed.
    fn excess_imbalance(&self, residual: &GlobalResidual) -> f64 {
        let excess =
            |component: usize| residual.imbalance[component].abs() / self.allowed_imbalance(residual, component);
        (0..residual.imbalance.len()).map(excess).fold(0.0, f64::max)
    }
}
