//! Anderson acceleration of the iteration `x ← G(x)` on the whole state: pressures and Robin data together.
//!
//! With `f = G(x) − x`, and ΔF and ΔG the last few differences of f and G, it minimises `‖f − ΔF γ‖` and moves to
//! `G(x) − ΔG γ`. It needs one reduction per iteration. As a safeguard, a step that raises the residual markedly is
//! taken back in favour of `G(x)`.

use std::collections::VecDeque;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::Domain;
use crate::base::slices::{add_multiple, dot};

/// How much an accelerated step may raise the residual. Some rise is normal, since it is f that is minimised.
const TOLERATED_GROWTH: f64 = 2.0;
/// The rise is measured from the largest earlier residual, discounted by this factor per iteration.
const MEMORY: f64 = 0.9;
/// Relative to the diagonal; keeps the normal equations solvable when the differences become dependent.
const REGULARIZATION: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Anderson {
    weights: Vec<f64>,
    started: bool,
    /// The largest recent residual.
    recent: f64,
    /// x, f and G(x) of the last iteration.
    start: Vec<f64>,
    change: Vec<f64>,
    image: Vec<f64>,
    history: VecDeque<Difference>,
    /// `recent` before the last step, if that was accelerated.
    residual_before: Option<f64>,
}

#[derive(Default)]
struct Difference {
    change: Vec<f64>,
    image: Vec<f64>,
    /// The products of `change` with itself and then with each older one, newest first.
    products: Vec<f64>,
}

impl Anderson {
    pub fn restart(&mut self) {
        self.started = false;
        self.recent = 0.0;
        self.history.clear();
        self.residual_before = None;
    }

    /// Takes back the last acceleration if it did harm, and says so.
    pub fn retract(&mut self, domain: &mut Domain, residual: f64) -> bool {
        let harmful = self.residual_before.take().is_some_and(|before| residual > TOLERATED_GROWTH * before);
        if harmful {
            domain.restore(&self.image);
            self.history.clear();
        }
        harmful
    }

    /// Wraps one application of G, which is `iterate`, to a state with this `residual`.
    pub fn accelerate<T>(
        &mut self,
        domain: &mut Domain,
        depth: usize,
        residual: f64,
        iterate: impl FnOnce(&mut Domain) -> T,
    ) -> T {
        if depth == 0 {
            return iterate(domain);
        }
        let is_first = !std::mem::replace(&mut self.started, true);
        if is_first {
            self.weights.clear();
            domain.state_weights(&mut self.weights);
        }
        domain.save(&mut self.start);
        let outcome = iterate(domain);

        let mut newest = if self.history.len() >= depth { self.history.pop_back() } else { None }.unwrap_or_default();
        std::mem::swap(&mut newest.change, &mut self.change);
        std::mem::swap(&mut newest.image, &mut self.image);
        domain.save(&mut self.image);
        self.change.clear();
        self.change.extend(
            self.image.iter().zip(&self.start).zip(&self.weights).map(|((to, from), weight)| weight * (to - from)),
        );
        if is_first {
            return outcome;
        }
        // Both differences are kept with their sign reversed, which cancels.
        add_multiple(&mut newest.change, -1.0, &self.change);
        add_multiple(&mut newest.image, -1.0, &self.image);
        self.history.push_front(newest);

        if let Some(weights) = self.least_squares(domain) {
            self.start.copy_from_slice(&self.image);
            self.history
                .iter()
                .zip(weights.iter())
                .for_each(|(past, weight)| add_multiple(&mut self.start, -weight, &past.image));
            domain.restore(&self.start);
            self.recent = residual.max(self.recent * MEMORY);
            self.residual_before = Some(self.recent);
        } else {
            self.history.clear();
        }
        outcome
    }

    fn least_squares(&mut self, domain: &Domain) -> Option<Col<f64>> {
        let depth = self.history.len();
        let with_all = |vector| self.history.iter().map(move |past: &Difference| dot(&past.change, vector));
        let mut products: Vec<f64> = with_all(&self.history[0].change).chain(with_all(&self.change)).collect();
        domain.world.sum(&mut products);
        let right_side = Col::from_iter(products.split_off(depth));
        self.history[0].products = products;
        let normal = Mat::from_fn(depth, depth, |row, column| {
            self.history[row.min(column)].products[row.abs_diff(column)]
                * if row == column { 1.0 + REGULARIZATION } else { 1.0 }
        });
        Some(normal.llt(Side::Lower).ok()?.solve(right_side)).filter(|weights| weights.is_all_finite())
    }
}
