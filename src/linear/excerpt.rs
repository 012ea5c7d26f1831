//! The rows and columns of some nodes of a matrix, as a matrix of their own, and its incomplete factorisation.
//!
//! With the strictly lower and upper blocks L and U, that is `(D + L) D⁻¹ (D + U)`, where D makes the diagonal blocks
//! exact. Unless three nodes are all neighbours of each other this is ILU(0), and in one dimension it is exact.

use std::array;
use std::ops::Range;

use super::pattern::Pattern;
use super::{Matrix, NONE};

type Square<const N: usize> = [[f64; N]; N];

pub(crate) struct Excerpt {
    /// The unknowns of each node: one or two.
    block: usize,
    pattern: Pattern,
    /// Block by block.
    values: Vec<f64>,
    /// The blocks of D⁻¹.
    pivots: Vec<f64>,
    /// While factorising, the next unused block of U in each row.
    cursors: Vec<u32>,
}

/// Calls a method with the size of the blocks as a constant.
macro_rules! sized {
    ($excerpt:ident.$method:ident($($argument:expr),*)) => {
        if $excerpt.block == 1 { $excerpt.$method::<1>($($argument),*) } else { $excerpt.$method::<2>($($argument),*) }
    };
}

impl Excerpt {
    pub fn new(block: usize) -> Self {
        Self { block, pattern: Pattern::default(), values: Vec::new(), pivots: Vec::new(), cursors: Vec::new() }
    }

    /// Takes the ascending `nodes` of a matrix. `places` has the position of every node among them, or [`NONE`].
    pub fn take(&mut self, matrix: &Matrix, nodes: &[u32], places: &[u32]) {
        sized!(self.take_blocks(matrix, nodes, places));
    }

    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        sized!(self.multiply_blocks(vector, product));
    }

    /// A singular matrix is no error here: it gives solutions that are not finite.
    pub fn factorize(&mut self) {
        sized!(self.factorize_blocks());
    }

    /// Replaces a right side by an approximate solution.
    pub fn solve(&self, vector: &mut [f64]) {
        sized!(self.solve_blocks(vector));
    }

    /// For each neighbour of a node and for itself, the sum of the node's rows times that neighbour's part of `vector`.
    #[inline]
    pub fn couplings(&self, node: usize, vector: &[f64], visit: impl FnMut(usize, f64)) {
        sized!(self.block_couplings(node, vector, visit));
    }

    fn take_blocks<const N: usize>(&mut self, matrix: &Matrix, nodes: &[u32], places: &[u32]) {
        let (starts, columns, values) = (matrix.indptr().into_raw_storage(), matrix.indices(), matrix.data());
        self.pattern.clear();
        self.values.clear();
        for &node in nodes {
            let starts = &starts[N * node as usize..][..=N];
            for (offset, column) in columns[starts[0] as usize..starts[1] as usize].iter().enumerate().step_by(N) {
                let place = places[*column as usize / N];
                if place != NONE {
                    self.pattern.columns.push(place);
                    for &start in &starts[..N] {
                        self.values.extend_from_slice(&values[start as usize + offset..][..N]);
                    }
                }
            }
            self.pattern.end_row();
        }
    }

    #[inline]
    fn sum<const N: usize>(&self, positions: Range<usize>, vector: &[[f64; N]]) -> [f64; N] {
        let terms = self.pattern.entries(squares(&self.values), positions);
        terms.fold([0.0; N], |sum, (column, block)| {
            let term = times(block, vector[column]);
            array::from_fn(|row| sum[row] + term[row])
        })
    }

    fn multiply_blocks<const N: usize>(&self, vector: &[f64], product: &mut [f64]) {
        for ((_, row), product) in self.pattern.rows().zip(product.as_chunks_mut::<N>().0) {
            *product = self.sum(row.all(), vector.as_chunks().0);
        }
    }

    #[inline]
    fn block_couplings<const N: usize>(&self, node: usize, vector: &[f64], mut visit: impl FnMut(usize, f64)) {
        for (column, block) in self.pattern.entries(squares::<N>(&self.values), self.pattern.row(node).all()) {
            visit(column, times(block, vector.as_chunks().0[column]).iter().sum());
        }
    }

    fn factorize_blocks<const N: usize>(&mut self) {
        let blocks = squares::<N>(&self.values);
        self.pivots.clear();
        self.cursors.clear();
        for (_, row) in self.pattern.rows() {
            let mut pivot = blocks[row.diagonal];
            for (earlier, lower) in self.pattern.entries(blocks, row.lower()) {
                let upper = &blocks[self.cursors[earlier] as usize];
                self.cursors[earlier] += 1;
                for column in 0..N {
                    let fill = times(lower, times(&squares(&self.pivots)[earlier], upper.map(|row| row[column])));
                    (0..N).for_each(|row| pivot[row][column] -= fill[row]);
                }
            }
            self.pivots.extend_from_slice(inverse(pivot).as_flattened());
            self.cursors.push(row.upper().start as u32);
        }
    }

    fn solve_blocks<const N: usize>(&self, vector: &mut [f64]) {
        let (vector, pivots) = (vector.as_chunks_mut::<N>().0, squares::<N>(&self.pivots));
        for (node, row) in self.pattern.rows() {
            let known = self.sum(row.lower(), vector);
            vector[node] = times(&pivots[node], array::from_fn(|index| vector[node][index] - known[index]));
        }
        for (node, row) in self.pattern.rows().rev() {
            let known = times(&pivots[node], self.sum(row.upper(), vector));
            vector[node] = array::from_fn(|index| vector[node][index] - known[index]);
        }
    }
}

#[inline]
fn squares<const N: usize>(values: &[f64]) -> &[Square<N>] {
    values.as_chunks::<N>().0.as_chunks().0
}

#[inline]
fn times<const N: usize>(block: &Square<N>, vector: [f64; N]) -> [f64; N] {
    array::from_fn(|row| {
        (1..N).fold(block[row][0] * vector[0], |sum, column| sum + block[row][column] * vector[column])
    })
}

#[inline]
fn inverse<const N: usize>(mut block: Square<N>) -> Square<N> {
    match block.as_flattened_mut() {
        [a, b, c, d] => {
            let scale = (*a * *d - *b * *c).recip();
            (*a, *b, *c, *d) = (*d * scale, -*b * scale, -*c * scale, *a * scale);
        }
        single => single[0] = single[0].recip(),
    }
    block
}
