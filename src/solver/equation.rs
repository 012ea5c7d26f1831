//! What the solver asks of an equation as a whole, and of the list of equations of a run. All these calls are collective.

use super::{
    Budget, ConvergenceTest, Coupling, ForcingTerm, GlobalResidual, Splitting, Subdomains, Subproblem, Verdict,
    Watchdog,
};
use crate::base::error::Result;
use crate::base::slices::take_front;
use crate::base::time_step::TimeStep;
use crate::parallel::{Reduction, World};

/// How the solver is to treat the present linearisation of an equation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IterationPolicy {
    /// The driver, and with the next two what its sweeps do. These three may not change during a run.
    pub coupling: Coupling,
    pub coarse_level: bool,
    /// Whether even GMRES starts with exact local solves, so that its counts can be compared with those of a paper.
    pub exact_local_solves: bool,
    /// Whether the matrix is the Jacobian.
    pub is_newton: bool,
    pub forcing_term: ForcingTerm,
    /// Whether a linear solve leaves out the nodes whose residual is negligible.
    pub uses_active_set: bool,
    /// Whether the factors of a similar matrix will do.
    pub keeps_factors: bool,
    /// The number of unknowns that [`LowRankTerm`](super::LowRankTerm)s share, on all ranks.
    pub shared_unknowns: usize,
    /// Whether a step that raises the residual much is shortened or taken back.
    pub safeguards: bool,
    /// The depth of Anderson acceleration; 0 for none.
    pub anderson_depth: usize,
    /// Under the LDD scheme, the most iterations that a subdomain makes between two exchanges.
    pub local_iterations: usize,
    /// The most iterations of all equations together in one attempt at a step.
    pub max_iterations: usize,
}

/// One equation on the subdomains of a rank. It chooses the linearisation, and its subproblems carry that out.
pub(crate) trait Equation {
    fn subdomains(&mut self) -> Subdomains<'_>;

    fn policy(&self) -> IterationPolicy;

    /// Returns to the linearisation with which an iteration begins.
    fn restart_linearization(&mut self) {}

    /// Settles what spans subdomains, before the subproblems are evaluated.
    fn prepare(&mut self) {}

    /// Its own variant of the test that the step control asks for.
    fn convergence_test(&self, test: &ConvergenceTest) -> ConvergenceTest {
        *test
    }

    /// Enters this rank's part of the size of the last increment, if its test needs that. It is asked for once the updated state
    /// has been evaluated, and travels in the reduction of the residual.
    fn enter_increment(&mut self, _reduction: &mut Reduction) {}

    /// The size of the last increment, from what all ranks have [entered](Self::enter_increment).
    fn take_increment(&mut self, _reduction: &mut Reduction) -> Option<f64> {
        None
    }

    /// Judges the iterate that the watchdog has just seen, and may change the linearisation.
    fn judge(&mut self, watchdog: &mut Watchdog) -> Verdict {
        watchdog.verdict()
    }

    /// Applies a solution of all local systems, and returns this rank's largest relative change of an unknown.
    fn update(&mut self, solution: &[f64]) -> f64 {
        self.subdomains().update(solution)
    }
}

/// What one attempt at a time step is to solve.
#[derive(Clone, Copy)]
pub(crate) struct StepProblem {
    pub step: TimeStep,
    pub test: ConvergenceTest,
    /// Whether the last attempt has failed, and this one is to keep to Newton's method, and for longer.
    pub persists: bool,
}

/// The equations of a run, each of which may depend on those before it.
///
/// The first one leads: it is predicted from the last step, and the history of iterations and the balance refer to it.
pub(crate) trait CoupledEquations {
    fn world(&self) -> &World;

    fn count(&self) -> usize;

    fn equation(&mut self, index: usize) -> &mut dyn Equation;

    /// Makes the state the old time level of an attempt. It may then move the state to where the iteration is to start.
    fn begin_step(&mut self, problem: &StepProblem) -> Result<()>;

    /// Draws up the budget of the step just solved, given the last residual of each equation.
    fn budget(&mut self, residuals: &[GlobalResidual]) -> Budget;

    /// The step just solved stands. Returns whether the θ-method can go on from its rates.
    fn end_step(&mut self) -> bool;

    fn splitting(&self) -> Splitting {
        Splitting::Nested
    }

    /// Whether some equation depends on a later one.
    fn has_feedback(&self) -> bool {
        false
    }

    /// Hands an equation the coefficients that it takes from the others, before it is evaluated.
    fn couple(&mut self, _index: usize) {}

    /// Multiplies a `change` of the linear solution of one equation by the Jacobians of the others with respect to its unknowns,
    /// and takes the products off their right sides. Earlier equations take part only if the change `feeds_back`.
    fn couple_solution(&mut self, _index: usize, _change: &[f64], _feeds_back: bool) {}

    /// Visits all subproblems of this rank, equation by equation. This is the order of their states in the state of the rank.
    fn for_each_subproblem(&mut self, visit: &mut dyn FnMut(&mut dyn Subproblem)) {
        for index in 0..self.count() {
            for subproblem in self.equation(index).subdomains().subproblems {
                visit(subproblem);
            }
        }
    }

    fn save_state(&mut self, state: &mut Vec<f64>) {
        state.clear();
        self.for_each_subproblem(&mut |subproblem| state.extend_from_slice(subproblem.state()));
    }

    fn restore_state(&mut self, mut state: &[f64]) {
        self.for_each_subproblem(&mut |subproblem| {
            let own = subproblem.state_mut();
            let saved = take_front(&mut state, own.len());
            own.copy_from_slice(saved);
        });
    }
}
