//! Sparse matrices, their factorisations, multigrid, and GMRES.

mod block_csr;
mod direct;
mod drift;
mod gmres;
mod multigrid;
mod pattern;
#[cfg(test)]
mod tests;

pub(crate) use block_csr::BlockCsr;
pub(crate) use direct::{DirectSolver, Structure};
pub(crate) use drift::MatrixDrift;
pub(crate) use gmres::{Gmres, GmresOutcome, GmresTarget, Operator};
pub(crate) use multigrid::{Diffusion, GlobalRow, Multigrid, is_dominant};
pub(crate) use pattern::NONE;

/// A square matrix stored by rows. Its pattern is fixed; only its values change.
pub(crate) type Matrix = sprs::CsMatI<f64, u32>;

/// A zero matrix of `block` × `block` blocks: one on the diagonal for each node, and one for each of its `neighbours`,
/// which may come in any order and more than once.
pub(crate) fn block_pattern<I: IntoIterator<Item = usize>>(
    nodes: usize,
    block: usize,
    neighbours: impl Fn(usize) -> I,
) -> Matrix {
    let (mut starts, mut columns, mut coupled) = (vec![0], Vec::new(), Vec::new());
    for node in 0..nodes {
        coupled.clear();
        coupled.extend(neighbours(node).into_iter().chain([node]));
        coupled.sort_unstable();
        coupled.dedup();
        for _ in 0..block {
            columns.extend(coupled.iter().flat_map(|node| (node * block) as u32..((node + 1) * block) as u32));
            starts.push(
                u32::try_from(columns.len()).expect("a subdomain has fewer than 2³² entries; raise solver.subdomains"),
            );
        }
    }
    let values = vec![0.0; columns.len()];
    Matrix::new((nodes * block, nodes * block), starts, columns, values)
}

/// The nodes that a [`block_pattern`] couples to one, in ascending order and itself included.
#[inline]
pub(crate) fn neighbours(matrix: &Matrix, block: usize, node: usize) -> impl Iterator<Item = usize> {
    // A block has one or two unknowns, and a shift is far quicker than a division.
    let columns = &matrix.indices()[matrix.indptr().outer_inds_sz(block * node)];
    (0..columns.len() >> (block - 1)).map(move |index| columns[block * index] as usize >> (block - 1))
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

    /// Where its part of one row begins among the values.
    #[inline]
    pub fn position(self, matrix: &Matrix, row: usize) -> usize {
        (matrix.indptr().raw_storage()[row] + self.offset) as usize
    }

    /// Adds to the block's part of one row of the matrix.
    #[inline]
    pub fn add(self, matrix: &mut Matrix, row: usize, values: [f64; N]) {
        let start = self.position(matrix, row);
        matrix.data_mut()[start..start + N].iter_mut().zip(values).for_each(|(entry, value)| *entry += value);
    }
}

pub(crate) fn row_product(matrix: &Matrix, row: usize, vector: &[f64]) -> f64 {
    let range = matrix.indptr().outer_inds_sz(row);
    matrix.indices()[range.clone()]
        .iter()
        .zip(&matrix.data()[range])
        .map(|(&column, value)| value * vector[column as usize])
        .sum()
}
