//! Anderson acceleration of the iteration `x ← G(x)` on the whole state: unknowns and Robin data together.
//!
//! With `f = G(x) − x`, and ΔF and ΔG the last few differences of f and G, it minimises `‖f − ΔF γ‖` and moves to
//! `G(x) − ΔG γ`. It needs one reduction per iteration. As a safeguard, a step that raises the residual markedly is
//! taken back in favour of `G(x)`.

use std::collections::VecDeque;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::group::Group;
use crate::base::error::Result;
use crate::base::slices::{add_multiple, dot};
use crate::parallel::World;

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
    /// x, f and G(x) of the last iteration.
    start: Vec<f64>,
    change: Vec<f64>,
    image: Vec<f64>,
    /// The columns of ΔF and ΔG, newest first.
    history: VecDeque<Difference>,
    /// The largest recent norm of the residual.
    recent_norm: f64,
    /// Whether the state comes from an accelerated step that can still be taken back.
    can_retract: bool,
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
        self.recent_norm = 0.0;
        self.can_retract = false;
    }

    /// Takes back the last acceleration if it did harm, and returns true if so.
    pub fn retracts(&mut self, group: &mut Group) -> bool {
        let can_retract = std::mem::take(&mut self.can_retract);
        let did_harm = can_retract && group.policy().safeguards && group.norm() > TOLERATED_GROWTH * self.recent_norm;
        if did_harm {
            group.equations.restore_state(&self.image);
            self.history.clear();
        }
        did_harm
    }

    /// Applies G, which is `iterate`, to the state of the group, and then moves that to the accelerated iterate.
    pub fn accelerate(&mut self, group: &mut Group, iterate: impl FnOnce(&mut Group) -> Result<()>) -> Result<()> {
        let depth = group.policy().anderson_depth;
        if depth == 0 {
            return iterate(group);
        }
        let is_first = !std::mem::replace(&mut self.has_started, true);
        if is_first {
            self.weights.clear();
            group.equations.for_each_subproblem(&mut |subproblem| subproblem.state_weights(&mut self.weights));
        }
        let norm = group.norm();
        group.equations.save_state(&mut self.start);
        iterate(group)?;

        // The last f and G(x) go into the newest difference, which takes over the memory of the oldest.
        let oldest = if self.history.len() >= depth { self.history.pop_back() } else { None };
        let mut newest = oldest.unwrap_or_default();
        std::mem::swap(&mut newest.change, &mut self.change);
        std::mem::swap(&mut newest.image, &mut self.image);
        group.equations.save_state(&mut self.image);
        let moves = self.image.iter().zip(&self.start).map(|(to, from)| to - from);
        self.change.clear();
        self.change.extend(moves.zip(&self.weights).map(|(step, weight)| weight * step));
        if is_first {
            return Ok(());
        }
        add_multiple(&mut newest.change, -1.0, &self.change);
        add_multiple(&mut newest.image, -1.0, &self.image);
        self.history.push_front(newest);

        let Some(gamma) = self.least_squares(group.equations.world()) else {
            self.history.clear();
            return Ok(());
        };
        self.start.copy_from_slice(&self.image);
        for (past, coefficient) in self.history.iter().zip(gamma.iter()) {
            add_multiple(&mut self.start, -coefficient, &past.image);
        }
        group.equations.restore_state(&self.start);
        self.recent_norm = norm.max(self.recent_norm * DISCOUNT);
        self.can_retract = true;
        Ok(())
    }

    /// γ from the normal equations, unless they are singular.
    fn least_squares(&mut self, world: &World) -> Option<Col<f64>> {
        let depth = self.history.len();
        let with_all = |vector| self.history.iter().map(move |past: &Difference| dot(&past.change, vector));
        let mut products: Vec<f64> = with_all(&self.history[0].change).chain(with_all(&self.change)).collect();
        world.sum(&mut products);
        let right_side = Col::from_iter(products.split_off(depth));
        self.history[0].products = products;
        let normal = Mat::from_fn(depth, depth, |row, column| {
            let product = self.history[row.min(column)].products[row.abs_diff(column)];
            product * if row == column { 1.0 + REGULARIZATION } else { 1.0 }
        });
        let gamma = normal.llt(Side::Lower).ok()?.solve(right_side);
        gamma.is_all_finite().then_some(gamma)
    }
}
