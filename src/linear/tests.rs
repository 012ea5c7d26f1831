//! Each solver on systems whose solution is known.

use std::cmp::Ordering;

use super::*;
use crate::parallel::World;

/// Advection and diffusion on a square grid, or on a line if `width` is 1.
fn advection_diffusion(width: usize, height: usize, block_size: usize, advection: f64) -> Matrix {
    let nodes = width * height;
    let neighbours = |node: usize| {
        let beside = [node.wrapping_sub(1), node + 1].into_iter().filter(move |other| other / width == node / width);
        beside.chain([node.wrapping_sub(width), node + width]).filter(move |&other| other < nodes)
    };
    let mut matrix = block_pattern(nodes, block_size, neighbours);
    for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
        for (column, value) in entries.iter_mut() {
            let stencil = match (row / block_size).cmp(&(column / block_size)) {
                Ordering::Less => advection - 1.0,
                Ordering::Equal => 4.0,
                Ordering::Greater => -advection - 1.0,
            };
            *value = stencil
                * if row % block_size == column % block_size { 1.0 } else { 0.1 + 0.2 * (row % block_size) as f64 };
        }
    }
    matrix
}

/// A solution, and the right-hand side that belongs to it.
fn manufactured_solution(matrix: &Matrix) -> (Vec<f64>, Vec<f64>) {
    let solution: Vec<f64> = (0..matrix.rows()).map(|row| 1.0 + (row as f64).sin()).collect();
    let right_side = (0..matrix.rows()).map(|row| row_product(matrix, row, &solution)).collect();
    (solution, right_side)
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-8), "{found:?}");
}

#[test]
fn direct_solvers_solve_their_systems() {
    for (advection, structure) in [(0.5, MatrixStructure::General), (0.0, MatrixStructure::Definite { interleaved: 1 })]
    {
        let matrix = advection_diffusion(9, 12, 1, advection);
        let (solution, mut vector) = manufactured_solution(&matrix);
        let mut solver = DirectSolver::new(&matrix, structure).unwrap();
        solver.factorize(&matrix).unwrap();
        solver.solve(&mut vector);
        assert_close(&vector, &solution);
    }
}

#[test]
fn ilu_of_a_tridiagonal_submatrix_is_exact() {
    for block_size in [1, 2] {
        let mut submatrix = BlockCsr::new(block_size);
        let nodes = Vec::from_iter(3..15);
        let local_indices = Vec::from_iter((0..20).map(|node| if nodes.contains(&node) { node - 3 } else { NONE }));
        submatrix.copy_submatrix(&advection_diffusion(1, 20, block_size, 0.5), &nodes, &local_indices);
        let (solution, right_side) = manufactured_solution(&advection_diffusion(1, 12, block_size, 0.5));
        let mut vector = vec![0.0; right_side.len()];
        submatrix.multiply(&solution, &mut vector);
        assert_close(&vector, &right_side);
        submatrix.factorize(false);
        submatrix.solve(&mut vector);
        assert_close(&vector, &solution);
    }
}

/// On four nodes in a square, the first level of fill is all that there is.
#[test]
fn the_full_ilu_is_exact_on_a_line_and_with_its_fill_on_a_square() {
    for (width, height, advection) in [(1, 12, 0.5), (2, 2, 20.0)] {
        for block_size in [1, 2] {
            let matrix = advection_diffusion(width, height, block_size, advection);
            let nodes = Vec::from_iter(0..(width * height) as u32);
            let mut factors = BlockCsr::new(block_size);
            factors.copy_submatrix(&matrix, &nodes, &nodes);
            factors.factorize_fully();
            let (solution, mut vector) = manufactured_solution(&matrix);
            factors.solve(&mut vector);
            assert_close(&vector, &solution);
        }
    }
}

struct TestOperator {
    matrix: Matrix,
    preconditioner: Option<Multigrid>,
}

impl PreconditionedOperator for TestOperator {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        for (row, entry) in image.iter_mut().enumerate() {
            *entry = row_product(&self.matrix, row, vector);
        }
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        match &mut self.preconditioner {
            Some(multigrid) => {
                multigrid.right_side().copy_from_slice(residual);
                correction.copy_from_slice(multigrid.solve(&World::alone()));
            }
            None => correction.copy_from_slice(residual),
        }
    }
}

/// The iterations that GMRES needs, restarted after every tenth.
fn gmres_iterations(matrix: Matrix, preconditioner: Option<Multigrid>) -> usize {
    let (solution, right_side) = manufactured_solution(&matrix);
    let mut found = vec![0.0; right_side.len()];
    let criteria = GmresTarget { reduction: 1e-12, max_iterations: 1000, may_give_up: false };
    let mut operator = TestOperator { matrix, preconditioner };
    let outcome = Gmres::new(10).solve(&World::alone(), &mut operator, &right_side, &mut found, false, criteria);
    assert!(outcome.converged);
    assert_close(&found, &solution);
    outcome.iterations
}

#[test]
fn gmres_converges_across_restarts() {
    assert!(gmres_iterations(advection_diffusion(40, 12, 1, 0.5), None) > 10);
}

#[test]
fn multigrid_needs_hardly_more_iterations_on_a_finer_grid() {
    for advection in [0.0, 0.5] {
        let [coarse, fine] = [32, 256].map(|width| {
            let matrix = advection_diffusion(width, width, 1, advection);
            let mut multigrid = Multigrid::default();
            let distributed = multigrid.matrix();
            distributed.begin(matrix.rows(), std::iter::empty());
            for row in matrix.outer_iterator() {
                for (column, &value) in row.iter() {
                    distributed.add(column as u32, value);
                }
                distributed.end_row();
            }
            distributed.finish();
            multigrid.prepare(&World::alone(), false);
            gmres_iterations(matrix, Some(multigrid))
        });
        // Without multigrid the iterations would grow eightfold.
        assert!(fine < 2 * coarse, "{coarse} and {fine}");
    }
}
