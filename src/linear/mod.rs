//! Sparse matrices, their factorisations, and GMRES.

mod direct;
mod gmres;
mod incomplete;

pub(crate) use direct::{DirectSolver, Structure};
pub(crate) use gmres::{Gmres, Operator, Outcome};
use incomplete::IncompleteLu;

use crate::error::Result;

/// A square matrix stored by rows. Its pattern is fixed; only its values change.
pub(crate) type Matrix = sprs::CsMatI<f64, u32>;

/// A zero matrix of `block` × `block` blocks: one on the diagonal for each node, and two for each coupled pair.
pub(crate) fn block_pattern(nodes: usize, block: usize, pairs: impl Iterator<Item = [usize; 2]>) -> Matrix {
    let mut graph = sprs::TriMatI::<u8, u32>::new((nodes, nodes));
    for [row, column] in pairs.flat_map(|[a, b]| [[a, b], [b, a]]).chain((0..nodes).map(|node| [node; 2])) {
        graph.add_triplet(row, column, 0);
    }
    let (mut starts, mut columns) = (vec![0], Vec::new());
    for coupled in graph.to_csr::<u32>().outer_iterator() {
        for _ in 0..block {
            let block = block as u32;
            columns.extend(coupled.indices().iter().flat_map(|node| node * block..(node + 1) * block));
            starts.push(columns.len() as u32);
        }
    }
    let values = vec![0.0; columns.len()];
    Matrix::new((nodes * block, nodes * block), starts, columns, values)
}

/// Where one block of a [`block_pattern`] lies among the matrix's values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Block<const N: usize> {
    /// Counted from the start of each of the block's rows.
    offset: u32,
}

impl<const N: usize> Block<N> {
    pub fn find(matrix: &Matrix, row_node: usize, column_node: usize) -> Self {
        let row = matrix.outer_view(N * row_node).expect("the row exists");
        let offset = row.indices().binary_search(&((N * column_node) as u32)).expect("the block is in the pattern");
        Self { offset: offset as u32 }
    }

    /// Adds to the block's part of one row of the matrix.
    #[inline]
    pub fn add(self, matrix: &mut Matrix, row: usize, values: [f64; N]) {
        let start = (matrix.indptr().raw_storage()[row] + self.offset) as usize;
        matrix.data_mut()[start..start + N].iter_mut().zip(values).for_each(|(entry, value)| *entry += value);
    }
}

pub(crate) fn multiply(matrix: &Matrix, vector: &[f64], product: &mut [f64]) {
    for (entry, row) in product.iter_mut().zip(matrix.indptr().raw_storage().windows(2)) {
        let range = row[0] as usize..row[1] as usize;
        let terms = matrix.indices()[range.clone()].iter().zip(&matrix.data()[range]);
        *entry = terms.map(|(&column, value)| value * vector[column as usize]).sum();
    }
}

/// Sums in four lanes, which the compiler may vectorise.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..4).for_each(|lane| lanes[lane] += a[lane] * b[lane]);
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(entry, value)| *entry += factor * value);
}

/// Solves with the matrix of one subdomain.
pub(crate) enum LocalSolver {
    Direct(Box<DirectSolver>),
    Incomplete(IncompleteLu),
}

impl LocalSolver {
    pub fn exact(pattern: &Matrix, structure: Structure) -> Result<Self> {
        Ok(Self::Direct(Box::new(DirectSolver::new(pattern, structure)?)))
    }

    /// Good only as a preconditioner, but far cheaper on large 3D meshes.
    pub fn approximate(pattern: &Matrix) -> Self {
        Self::Incomplete(IncompleteLu::new(pattern))
    }

    /// A singular matrix is no error here: it gives solutions that are not finite.
    pub fn factorize(&mut self, matrix: &Matrix) -> Result<()> {
        match self {
            Self::Direct(solver) => return solver.factorize(matrix),
            Self::Incomplete(solver) => solver.factorize(matrix),
        }
        Ok(())
    }

    pub fn solve(&mut self, matrix: &Matrix, vector: &mut [f64]) {
        match self {
            Self::Direct(solver) => solver.solve(vector),
            Self::Incomplete(solver) => solver.solve(matrix, vector),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::World;

    /// Advection and diffusion on a grid of `width` × 12 nodes, a solution, and the right side that belongs to it.
    fn example(width: usize, advection: f64) -> (Matrix, Vec<f64>, Vec<f64>) {
        let nodes = 12 * width;
        let pairs = (0..nodes).flat_map(|a| [[a, a + 1], [a, a + width]]).filter(|[_, b]| *b < nodes);
        let mut matrix = block_pattern(nodes, 1, pairs);
        for (row, mut entries) in matrix.outer_iterator_mut().enumerate() {
            for (column, value) in entries.iter_mut() {
                *value = [advection - 1.0, 4.0, -advection - 1.0][(row.cmp(&column) as i8 + 1) as usize];
            }
        }
        let solution: Vec<f64> = (0..nodes).map(|node| (node as f64).sin()).collect();
        let mut right = vec![0.0; nodes];
        multiply(&matrix, &solution, &mut right);
        (matrix, solution, right)
    }

    fn assert_close(found: &[f64], expected: &[f64]) {
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9), "{found:?}");
    }

    #[test]
    fn factorisations_solve_their_systems() {
        type Build = fn(&Matrix) -> LocalSolver;
        let solvers: [(usize, f64, Build); 3] = [
            (9, 0.5, |matrix| LocalSolver::exact(matrix, Structure::General).unwrap()),
            (9, 0.0, |matrix| LocalSolver::exact(matrix, Structure::Definite { interleaved: 1 }).unwrap()),
            // A tridiagonal matrix has no fill to drop.
            (1, 0.5, LocalSolver::approximate),
        ];
        for (width, advection, build) in solvers {
            let (matrix, solution, mut vector) = example(width, advection);
            let mut solver = build(&matrix);
            solver.factorize(&matrix).unwrap();
            solver.solve(&matrix, &mut vector);
            assert_close(&vector, &solution);
        }
    }

    #[test]
    fn gmres_converges_across_restarts() {
        struct Plain(Matrix);
        impl Operator for Plain {
            fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
                multiply(&self.0, vector, image);
            }
            fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
                correction.copy_from_slice(residual);
            }
        }
        let (matrix, solution, right) = example(40, 0.5);
        let mut found = vec![0.0; right.len()];
        let outcome = Gmres::new(10).solve(&World::alone(), &mut Plain(matrix), &right, &mut found, 1e-12, 1000);
        assert!(outcome.converged && outcome.iterations > 10);
        assert_close(&found, &solution);
    }
}
