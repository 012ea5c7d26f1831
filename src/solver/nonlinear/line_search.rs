//! A backtracking line search for Newton's method.
//!
//! It does not insist on a decrease, which would stall Newton's method: the residual stays high while a front advances cell by cell.

use super::group::Group;
use crate::base::slices::take_front;

/// A step that raises the norm of the residual by more than this factor is halved, at most so many times.
const TOLERATED_GROWTH: f64 = 2.0;
const MOST_HALVINGS: usize = 4;

#[derive(Default)]
pub(super) struct LineSearch {
    /// The norm of the residual at the start of the step that is being searched, if there is one, and the state there.
    start_norm: Option<f64>,
    start: Vec<f64>,
    halvings: usize,
}

impl LineSearch {
    pub fn restart(&mut self) {
        self.start_norm = None;
        self.halvings = 0;
    }

    /// Notes the iterate from which a step is about to be taken.
    pub fn start_from(&mut self, group: &mut Group) {
        self.restart();
        let policy = group.policy();
        if policy.safeguards && policy.is_newton {
            self.start_norm = Some(group.norm());
            group.equations.save_state(&mut self.start);
        }
    }

    /// Halves the last step if it has overshot, and returns true if so.
    pub fn backtracks(&mut self, group: &mut Group) -> bool {
        let has_overshot = self.start_norm.is_some_and(|norm| group.norm() > TOLERATED_GROWTH * norm);
        if !has_overshot || self.halvings == MOST_HALVINGS {
            return false;
        }
        self.halvings += 1;
        let mut start = &self.start[..];
        group.equations.for_each_subproblem(&mut |subproblem| {
            let state = subproblem.state_mut();
            let start = take_front(&mut start, state.len());
            for (entry, start) in state.iter_mut().zip(start) {
                *entry = entry.midpoint(*start);
            }
        });
        true
    }
}
