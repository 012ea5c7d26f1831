//! Solves the one linear system of all equations of a group, by block Gauss-Seidel over the equations.

use super::ConvergenceTest;
use super::group::Group;
use crate::base::error::Result;
use crate::base::slices::{add_multiple, take_front};
use crate::solver::schwarz::LinearTask;

/// The passes end when one changes the solution of the later equations by less than this share.
const TOLERANCE: f64 = 1e-3;
/// If so many passes do not get there, the linear solve has stalled, and its increment cannot end the nonlinear iteration.
const MOST_PASSES: usize = 10;

impl Group<'_> {
    /// Solves the linear system of all members, and updates them. Returns the number of sweeps.
    pub(super) fn iterate_monolithically(&mut self, test: &ConvergenceTest) -> Result<usize> {
        // Only the Jacobian has the derivatives of an equation by the unknowns of later ones.
        let feeds_back = self.policy().is_newton && self.equations.has_feedback();
        let mut tasks: Vec<LinearTask> = self.members.clone().map(|index| self.linear_task(index, test)).collect();
        // The solution of each member, as far as the right sides of the others know it.
        let mut known = vec![Vec::new(); tasks.len()];
        let mut sweeps = 0;
        let mut has_settled = false;
        for _ in 0..MOST_PASSES {
            has_settled = true;
            for ((index, task), known) in self.members.clone().zip(&mut tasks).zip(&mut known) {
                sweeps += self.solve(index, task)?;
                // The residuals of the nodes no longer tell which of them the next pass has to move.
                task.negligible = None;
                let mut change = self.solvers[index].schwarz.solution().to_vec();
                add_multiple(&mut change, -1.0, known);
                *known = self.solvers[index].schwarz.solution().to_vec();
                self.equations.couple_solution(index, &change, feeds_back);
                if feeds_back && index > self.members.start {
                    let mut largest = [self.largest_correction(index, &change), self.largest_correction(index, known)];
                    self.equations.world().maximum(&mut largest);
                    has_settled &= largest[0] <= TOLERANCE * largest[1];
                }
            }
            if has_settled {
                break;
            }
        }
        self.solvers[self.members.start].iterate.linear_solver_stalled |= !has_settled;
        for (index, task) in self.members.clone().zip(&tasks) {
            let change = self.update(index, task);
            self.note_update(index, change);
        }
        Ok(sweeps)
    }

    /// This rank's largest correction of an unknown in a solution of one equation.
    fn largest_correction(&mut self, index: usize, mut solution: &[f64]) -> f64 {
        let mut largest = 0.0;
        for system in self.equations.equation(index).subdomains().systems() {
            let corrections = &take_front(&mut solution, system.right_side.len())[..system.unknowns()];
            largest = corrections.iter().fold(largest, |largest, correction| correction.abs().max(largest));
        }
        largest
    }
}
