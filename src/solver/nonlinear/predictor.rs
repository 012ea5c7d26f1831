//! The first iterate of a time step, extrapolated from the last two time levels.

use super::ConvergenceTest;
use super::group::Group;
use crate::base::slices::take_front;

/// At a front a good prediction can raise the residual, though not by this factor, as one after a jump in the data does.
const TOLERATED_GROWTH: f64 = 3.0;

#[derive(Clone, Copy)]
pub(crate) struct Predictor<'a> {
    /// The state one step before the old time level.
    pub older_state: &'a [f64],
    /// How far to go on, as a multiple of that step.
    pub ratio: f64,
}

impl Predictor<'_> {
    /// Moves the leader of the group to the prediction, unless it needs none or its residual is much the larger there. Leaves
    /// the group evaluated.
    pub(super) fn start(self, group: &mut Group, test: &ConvergenceTest) {
        let leader = group.members.start;
        let unpredicted = group.evaluate_equation(leader);
        if unpredicted.largest > test.tolerance {
            group.equations.restore_state(group.old_state);
            let mut older_state = self.older_state;
            for subproblem in group.equations.equation(leader).subdomains().subproblems {
                let older = take_front(&mut older_state, subproblem.state().len());
                subproblem.extrapolate(older, self.ratio);
            }
            if group.evaluate_equation(leader).norm >= TOLERATED_GROWTH * unpredicted.norm {
                group.equations.restore_state(group.best);
                group.evaluate_equation(leader);
            }
        }
        for follower in leader + 1..group.members.end {
            group.evaluate_equation(follower);
        }
    }
}
