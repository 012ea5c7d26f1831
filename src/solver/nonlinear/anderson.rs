//! Anderson acceleration of the iteration `x ← G(x)` on the whole state: unknowns and Robin data together.
//!
//! With `f = G(x) − x`, and ΔF and ΔG the last few differences of f and G, it minimises `‖f − ΔF γ‖` and moves to
//! `G(x) − ΔG γ`. As a safeguard, a step that raises the residual markedly is taken back in favour of `G(x)`.
//!
//! γ takes global sums. Under the LDD scheme G takes none, so G is applied *ahead* of the convergence test, and the sums travel
//! with the residual of x. An iteration then has one reduction. The price is a sweep whose result is not used: at the end of a step,
//! and when the reduction finds that its coarse level was out of date.

use std::collections::VecDeque;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::ConvergenceTest;
use super::group::Group;
use crate::base::error::Result;
use crate::base::slices::{add_multiple, dot};
use crate::parallel::Reduction;

/// How much an accelerated step may raise the residual. Some rise is normal, since it is f that is minimised.
const TOLERATED_GROWTH: f64 = 2.0;
/// The rise is measured from the largest earlier residual, discounted by this factor per iteration.
const DISCOUNT: f64 = 0.9;
/// Relative to the diagonal; keeps the normal equations solvable when the differences become dependent.
const REGULARIZATION: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Anderson {
    /// The factors that make the entries of f comparable.
    weights: Vec<f64>,
    has_started: bool,
    /// The present iterate x.
    start: Vec<f64>,
    /// f and G of the present iterate, and of the one before.
    present: Sample,
    last: Sample,
    /// The columns of ΔF and ΔG, newest first. The one between `last` and `present` waits outside until its iteration counts.
    history: VecDeque<Difference>,
    newest: Difference,
    /// The products of f with the newest column of ΔF, and then with each older one.
    products_with_change: Vec<f64>,
    /// If G has been applied ahead to the present iterate, this rank's largest relative change of an unknown in that.
    change_ahead: Option<f64>,
    /// The largest recent norm of the residual.
    recent_norm: f64,
    /// Whether the state comes from an accelerated step that can still be taken back.
    can_retract: bool,
}

/// f and G(x) for one x.
#[derive(Default)]
struct Sample {
    change: Vec<f64>,
    image: Vec<f64>,
}

/// One column of ΔF and of ΔG. Both have their sign reversed, which cancels.
#[derive(Default)]
struct Difference {
    change: Vec<f64>,
    image: Vec<f64>,
    /// The products of `change` with itself and then with each older one, newest first.
    products: Vec<f64>,
}

impl Anderson {
    pub fn restart(&mut self) {
        self.has_started = false;
        self.history.clear();
        self.change_ahead = None;
        self.recent_norm = 0.0;
        self.can_retract = false;
    }

    /// Takes back the last acceleration if it did harm, and returns true if so.
    pub fn retracts(&mut self, group: &mut Group) -> bool {
        let can_retract = std::mem::take(&mut self.can_retract);
        let did_harm = can_retract && group.policy().safeguards && group.norm() > TOLERATED_GROWTH * self.recent_norm;
        if did_harm {
            group.equations.restore_state(&self.last.image);
            self.history.clear();
        }
        did_harm
    }

    /// Evaluates the group at its present state, and applies G ahead where that saves a reduction.
    pub fn evaluate(&mut self, group: &mut Group, test: &ConvergenceTest) -> Result<()> {
        self.change_ahead = None;
        let depth = group.policy().anderson_depth;
        if self.has_started && depth > 0 && group.can_iterate_ahead() {
            let leader = group.members.start;
            let mut reduction = group.assemble(leader);
            group.equations.save_state(&mut self.start);
            let change = group.iterate_ahead(test)?;
            self.take_sample(group);
            group.equations.restore_state(&self.start);
            self.enter_products(depth, &mut reduction);
            group.reduce(leader, &mut reduction);
            self.take_products(&mut reduction);
            self.change_ahead = (!group.is_renewal_overdue()).then_some(change);
        } else {
            group.evaluate();
        }
        group.agree_on_failure()
    }

    /// Makes one iteration of the group, and leaves it at the accelerated iterate.
    pub fn iterate(&mut self, group: &mut Group, test: &ConvergenceTest) -> Result<()> {
        let depth = group.policy().anderson_depth;
        if depth == 0 {
            return group.solve_and_update(test);
        }
        let norm = group.norm();
        let is_first = !std::mem::replace(&mut self.has_started, true);
        if is_first {
            self.weights.clear();
            group.equations.for_each_subproblem(&mut |subproblem| subproblem.state_weights(&mut self.weights));
        }
        if let Some(change) = self.change_ahead.take() {
            group.count_iteration_ahead(change);
        } else {
            group.equations.save_state(&mut self.start);
            group.solve_and_update(test)?;
            self.take_sample(group);
            if !is_first {
                let mut reduction = Reduction::default();
                self.enter_products(depth, &mut reduction);
                reduction.complete(group.equations.world());
                self.take_products(&mut reduction);
            }
        }
        std::mem::swap(&mut self.present, &mut self.last);
        if !is_first {
            self.extend_history(depth);
            self.move_to_combination(group, norm);
        }
        Ok(())
    }

    /// Notes G(x), which is the state of the group, and f.
    fn take_sample(&mut self, group: &mut Group) {
        let Sample { change, image } = &mut self.present;
        group.equations.save_state(image);
        let moves = image.iter().zip(&self.start).map(|(to, from)| to - from);
        change.clear();
        change.extend(moves.zip(&self.weights).map(|(step, weight)| weight * step));
    }

    /// Forms the newest difference, and enters this rank's part of all products that the normal equations lack.
    fn enter_products(&mut self, depth: usize, reduction: &mut Reduction) {
        subtract(&self.last.change, &self.present.change, &mut self.newest.change);
        subtract(&self.last.image, &self.present.image, &mut self.newest.image);
        self.newest.products.resize(depth.min(self.history.len() + 1), 0.0);
        for column in [&self.newest].into_iter().chain(&self.history).take(depth) {
            reduction
                .enter_sums(&[dot(&column.change, &self.newest.change), dot(&column.change, &self.present.change)]);
        }
    }

    fn take_products(&mut self, reduction: &mut Reduction) {
        self.products_with_change.clear();
        for product in &mut self.newest.products {
            *product = reduction.take_sum();
            self.products_with_change.push(reduction.take_sum());
        }
    }

    /// Moves the newest difference into the history. The next one takes over the memory of the oldest.
    fn extend_history(&mut self, depth: usize) {
        let oldest = if self.history.len() >= depth { self.history.pop_back() } else { None };
        self.history.push_front(std::mem::replace(&mut self.newest, oldest.unwrap_or_default()));
    }

    /// Moves the group to `G(x) − ΔG γ`, or to G(x) if there is no γ. `norm` is that of the residual at x.
    fn move_to_combination(&mut self, group: &mut Group, norm: f64) {
        let Some(gamma) = self.least_squares() else {
            self.history.clear();
            return group.equations.restore_state(&self.last.image);
        };
        self.start.copy_from_slice(&self.last.image);
        for (past, coefficient) in self.history.iter().zip(gamma.iter()) {
            add_multiple(&mut self.start, -coefficient, &past.image);
        }
        group.equations.restore_state(&self.start);
        self.recent_norm = norm.max(self.recent_norm * DISCOUNT);
        self.can_retract = true;
    }

    /// γ from the normal equations, unless they are singular.
    fn least_squares(&self) -> Option<Col<f64>> {
        let depth = self.history.len();
        let normal = Mat::from_fn(depth, depth, |row, column| {
            let product = self.history[row.min(column)].products[row.abs_diff(column)];
            product * if row == column { 1.0 + REGULARIZATION } else { 1.0 }
        });
        let right_side = Col::from_iter(self.products_with_change.iter().copied());
        let gamma = normal.llt(Side::Lower).ok()?.solve(right_side);
        gamma.is_all_finite().then_some(gamma)
    }
}

/// `difference ← minuend − subtrahend`.
fn subtract(minuend: &[f64], subtrahend: &[f64], difference: &mut Vec<f64>) {
    difference.clear();
    difference.extend(minuend.iter().zip(subtrahend).map(|(a, b)| a - b));
}
