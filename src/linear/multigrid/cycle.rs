//! The multigrid cycle: smoothing, restriction, coarse-grid correction and prolongation.
//!
//! The smoother is Gauss-Seidel within each rank, forwards before the coarse-grid correction and backwards after it.
//! Piecewise constant corrections come out too small, so a coarse level is visited twice where that is cheap (a
//! W-cycle), and its solutions are scaled up by fixed factors (over-correction). Fixed factors need no reduction.

use super::{LevelKind, MultigridLevel};
use crate::base::slices::dot;
use crate::linear::NONE;
use crate::parallel::World;

/// The over-correction of the solution from each of two visits to a coarse level.
const VISIT_FACTOR: f64 = 1.3;
/// The over-correction of the whole coarse-grid correction.
const CORRECTION_FACTOR: f64 = 1.4;

/// Solves approximately on the first of `levels`, from a zero initial guess.
pub(super) fn cycle(world: &World, levels: &mut [MultigridLevel]) {
    let [level, coarser @ ..] = levels else { return };
    match level.kind {
        LevelKind::Direct => level.solve_directly(),
        LevelKind::Agglomerated(ref mut agglomeration) => {
            agglomeration.gather(world, &level.right_side, &mut coarser[0].right_side);
            cycle(world, coarser);
            agglomeration.scatter(world, &coarser[0].solution, &mut level.solution[..level.matrix.local_rows()]);
        }
        LevelKind::SmoothOnly => {
            level.presmooth(world);
            level.postsmooth(world);
        }
        LevelKind::Aggregated { visits_coarse_twice } => {
            level.presmooth(world);
            level.restrict_residual(&mut coarser[0].right_side);
            cycle(world, coarser);
            if visits_coarse_twice {
                coarser[0].begin_second_visit(world);
                cycle(world, coarser);
                coarser[0].end_second_visit();
            }
            level.add_coarse_correction(&coarser[0].solution);
            level.postsmooth(world);
        }
    }
}

impl MultigridLevel {
    fn solve_directly(&mut self) {
        let inverse_rows = self.inverse.chunks(self.matrix.local_rows().max(1));
        for (entry, row) in self.solution.iter_mut().zip(inverse_rows) {
            *entry = dot(row, &self.right_side);
        }
    }

    /// A forward sweep of Gauss-Seidel from a zero initial guess, for which the upper entries contribute nothing.
    fn presmooth(&mut self, world: &World) {
        for (((row, positions), right), inverse) in self.matrix.pattern.rows().zip(&self.right_side).zip(&self.inverse)
        {
            self.solution[row] = inverse * (right - self.matrix.partial_product(positions.lower(), &self.solution));
        }
        self.matrix.update_ghosts(world, &mut self.solution);
    }

    /// Sums the residual over each aggregate. After presmoothing, the residual comes from the upper entries alone.
    fn restrict_residual(&self, coarse_right_side: &mut [f64]) {
        coarse_right_side.fill(0.0);
        for ((_, positions), &aggregate) in self.matrix.pattern.rows().zip(&self.aggregates.of_row) {
            if aggregate != NONE {
                coarse_right_side[aggregate as usize] -= self.matrix.partial_product(positions.upper(), &self.solution);
            }
        }
    }

    /// Piecewise constant prolongation. A row in no aggregate has the index [`NONE`], and so gets no correction.
    fn add_coarse_correction(&mut self, coarse_solution: &[f64]) {
        for (entry, &aggregate) in self.solution.iter_mut().zip(&self.aggregates.of_row) {
            *entry += CORRECTION_FACTOR * coarse_solution.get(aggregate as usize).unwrap_or(&0.0);
        }
    }

    /// A backward sweep of Gauss-Seidel.
    fn postsmooth(&mut self, world: &World) {
        self.matrix.update_ghosts(world, &mut self.solution);
        for (row, positions) in self.matrix.pattern.rows().rev() {
            // The upper entries meet the values just computed. They come last, so that the processor need not wait.
            let remainder = self.right_side[row] - self.matrix.partial_product(positions.lower(), &self.solution);
            self.solution[row] =
                self.inverse[row] * (remainder - self.matrix.partial_product(positions.upper(), &self.solution));
        }
    }

    /// Stores the scaled solution of the first visit, and makes its residual the right-hand side of the second.
    fn begin_second_visit(&mut self, world: &World) {
        self.first_solution.clear();
        self.first_solution.extend(self.solution.iter().map(|entry| VISIT_FACTOR * entry));
        self.matrix.update_ghosts(world, &mut self.first_solution);
        for ((_, positions), right) in self.matrix.pattern.rows().zip(&mut self.right_side) {
            *right -= self.matrix.partial_product(positions.all(), &self.first_solution);
        }
    }

    /// Makes the solution the sum of the scaled solutions of both visits.
    fn end_second_visit(&mut self) {
        for (entry, first) in self.solution.iter_mut().zip(&self.first_solution) {
            *entry = VISIT_FACTOR * *entry + first;
        }
    }
}
