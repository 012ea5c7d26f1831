//! The matrix into which a subdomain assembles its equations, and access to its blocks.

/// A square matrix in compressed sparse row (CSR) format. Its sparsity pattern is fixed; only its values change.
pub(crate) type Matrix = sprs::CsMatI<f64, u32>;

/// A zero matrix with a dense block on the diagonal for each node, and one for each of the node's `neighbours`.
///
/// The neighbours may come in any order and more than once.
pub(crate) fn block_pattern<I: IntoIterator<Item = usize>>(
    nodes: usize,
    block_size: usize,
    neighbours: impl Fn(usize) -> I,
) -> Matrix {
    let unknowns_of = |node: &usize| (node * block_size) as u32..((node + 1) * block_size) as u32;
    let mut row_starts = vec![0];
    let mut columns = Vec::new();
    let mut coupled_nodes = Vec::new();
    for node in 0..nodes {
        coupled_nodes.clear();
        coupled_nodes.extend(neighbours(node).into_iter().chain([node]));
        coupled_nodes.sort_unstable();
        coupled_nodes.dedup();
        for _ in 0..block_size {
            columns.extend(coupled_nodes.iter().flat_map(unknowns_of));
            let row_end =
                u32::try_from(columns.len()).expect("a subdomain has fewer than 2³² entries; raise solver.subdomains");
            row_starts.push(row_end);
        }
    }
    let size = nodes * block_size;
    let values = vec![0.0; columns.len()];
    Matrix::new((size, size), row_starts, columns, values)
}

/// The nodes that a [`block_pattern`] couples to `node`, in ascending order and including `node` itself.
#[inline]
pub(crate) fn neighbours(matrix: &Matrix, block_size: usize, node: usize) -> impl Iterator<Item = usize> {
    let columns = &matrix.indices()[matrix.indptr().outer_inds_sz(block_size * node)];
    // The block size is 1 or 2, so a shift divides by it, and is far quicker than a division.
    let shift = block_size - 1;
    (0..columns.len() >> shift).map(move |index| columns[block_size * index] as usize >> shift)
}

/// The location of one N × N block of a [`block_pattern`] among the matrix's values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BlockPosition<const N: usize> {
    /// The number of entries before the block in each of its rows.
    offset: u32,
}

impl<const N: usize> BlockPosition<N> {
    /// Locates the block that couples the equations of `row_node` to the unknowns of `column_node`.
    pub fn find(matrix: &Matrix, row_node: usize, column_node: usize) -> Self {
        let row = matrix.outer_view(N * row_node).expect("the row exists");
        let offset = row.indices().binary_search(&((N * column_node) as u32)).expect("the block is in the pattern");
        Self { offset: offset as u32 }
    }

    /// The index among the matrix's values of the block's first entry in `row`, a row of the whole matrix.
    #[inline]
    pub fn position(self, matrix: &Matrix, row: usize) -> usize {
        (matrix.indptr().raw_storage()[row] + self.offset) as usize
    }

    /// Adds `values` to the block's entries in `row`, a row of the whole matrix.
    #[inline]
    pub fn add(self, matrix: &mut Matrix, row: usize, values: [f64; N]) {
        let start = self.position(matrix, row);
        for (entry, value) in matrix.data_mut()[start..start + N].iter_mut().zip(values) {
            *entry += value;
        }
    }
}

/// One entry of the product of a matrix and a vector.
pub(crate) fn row_product(matrix: &Matrix, row: usize, vector: &[f64]) -> f64 {
    let positions = matrix.indptr().outer_inds_sz(row);
    let columns = &matrix.indices()[positions.clone()];
    let values = &matrix.data()[positions];
    columns.iter().zip(values).map(|(&column, value)| value * vector[column as usize]).sum()
}
