//! Each solver on systems whose solution is known.

use super::*;
use crate::parallel::World;

/// Advection and diffusion on a square grid, or on a line if `width` is 1.
fn example(width: usize, height: usize, block: usize, advection: f64) -> Matrix {
    let nodes = width * height;
    let around = |node: usize| {
        let beside = [node.wrapping_sub(1), node + 1].into_iter().filter(move |other| other / width == node / width);
        beside.chain([node.wrapping_sub(width), node + width]).filter(move |&other| other < nodes)
    };
    let mut matrix = block_pattern(nodes, block, around);
    for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
        for (column, value) in entries.iter_mut() {
            let stencil =
                [advection - 1.0, 4.0, -advection - 1.0][((row / block).cmp(&(column / block)) as i8 + 1) as usize];
            *value = stencil * if row % block == column % block { 1.0 } else { 0.1 + 0.2 * (row % block) as f64 };
        }
    }
    matrix
}

/// A solution, and the right side that belongs to it.
fn system(matrix: &Matrix) -> (Vec<f64>, Vec<f64>) {
    let solution: Vec<f64> = (0..matrix.rows()).map(|row| 1.0 + (row as f64).sin()).collect();
    let right = (0..matrix.rows()).map(|row| row_product(matrix, row, &solution)).collect();
    (solution, right)
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-8), "{found:?}");
}

#[test]
fn direct_solvers_solve_their_systems() {
    for (advection, structure) in [(0.5, Structure::General), (0.0, Structure::Definite { interleaved: 1 })] {
        let matrix = example(9, 12, 1, advection);
        let ((solution, mut vector), mut solver) = (system(&matrix), DirectSolver::new(&matrix, structure).unwrap());
        solver.factorize(&matrix).unwrap();
        solver.solve(&mut vector);
        assert_close(&vector, &solution);
    }
}

#[test]
fn an_excerpt_of_a_line_is_factorised_exactly() {
    for block in [1, 2] {
        let (mut excerpt, nodes) = (BlockCsr::new(block), Vec::from_iter(3..15));
        let places = Vec::from_iter((0..20).map(|node| if nodes.contains(&node) { node - 3 } else { NONE }));
        excerpt.take(&example(1, 20, block, 0.5), &nodes, &places);
        let (solution, right) = system(&example(1, 12, block, 0.5));
        let mut vector = vec![0.0; right.len()];
        excerpt.multiply(&solution, &mut vector);
        assert_close(&vector, &right);
        excerpt.factorize(false);
        excerpt.solve(&mut vector);
        assert_close(&vector, &solution);
    }
}

struct Preconditioned(Matrix, Option<Multigrid>);

impl Operator for Preconditioned {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        image.iter_mut().enumerate().for_each(|(row, entry)| *entry = row_product(&self.0, row, vector));
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        correction.copy_from_slice(self.1.as_mut().map_or(residual, |multigrid| {
            multigrid.right_side().copy_from_slice(residual);
            multigrid.solve(&World::alone())
        }));
    }
}

/// The iterations that GMRES needs, restarted after every tenth.
fn iterations(matrix: Matrix, multigrid: Option<Multigrid>) -> usize {
    let (solution, right) = system(&matrix);
    let (mut found, goal) =
        (vec![0.0; right.len()], GmresTarget { reduction: 1e-12, most_iterations: 1000, may_give_up: false });
    let mut operator = Preconditioned(matrix, multigrid);
    let outcome = Gmres::new(10).solve(&World::alone(), &mut operator, &right, (&mut found, false), goal);
    assert!(outcome.converged);
    assert_close(&found, &solution);
    outcome.iterations
}

#[test]
fn gmres_converges_across_restarts() {
    assert!(iterations(example(40, 12, 1, 0.5), None) > 10);
}

#[test]
fn multigrid_needs_hardly_more_iterations_on_a_finer_grid() {
    for advection in [0.0, 0.5] {
        let [coarse, fine] = [32, 256].map(|width| {
            let (matrix, mut multigrid) = (example(width, width, 1, advection), Multigrid::default());
            let spread = multigrid.matrix();
            spread.begin(matrix.rows(), std::iter::empty());
            for row in matrix.outer_iterator() {
                row.iter().for_each(|(column, &value)| spread.add(column as u32, value));
                spread.end_row();
            }
            spread.finish();
            multigrid.prepare(&World::alone(), false);
            iterations(matrix, Some(multigrid))
        });
        // Without it the iterations would grow eightfold.
        assert!(fine < 2 * coarse, "{coarse} and {fine}");
    }
}
