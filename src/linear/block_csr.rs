//! The rows and columns of some nodes of a matrix, as a matrix of their own, and its incomplete factorisation.
//!
//! With the strictly lower and upper blocks L and U, that is `(D + L) D⁻¹ (D + U)`, where D makes the diagonal blocks
//! exact. Unless three nodes are all neighbours of each other this is ILU(0), and in one dimension it is exact.

use std::array;
use std::ops::Range;

use super::pattern::Pattern;
use super::{Matrix, NONE};

type Square<const N: usize> = [[f64; N]; N];

/// Where many nodes are all neighbours of each other, D could turn negative. If it keeps over half of the diagonal, the solve
/// is one of symmetric over-relaxation, which converges for any definite matrix.
const MOST_FILL: f64 = 0.3;

pub(crate) struct BlockCsr {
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

impl BlockCsr {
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
    pub fn factorize(&mut self, has_wide_rows: bool) {
        sized!(self.factorize_blocks(has_wide_rows));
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

    /// The same for one other node.
    #[inline]
    pub fn coupling(&self, [node, other]: [usize; 2], vector: &[f64]) -> f64 {
        sized!(self.block_coupling([node, other], vector))
    }

    fn block_coupling<const N: usize>(&self, [node, other]: [usize; 2], vector: &[f64]) -> f64 {
        let row = self.pattern.row(node).all();
        let found = self.pattern.columns[row.clone()].binary_search(&(other as u32));
        found.map_or(0.0, |offset| {
            times(&squares::<N>(&self.values)[row.start + offset], vector.as_chunks().0[other]).iter().sum()
        })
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

    fn factorize_blocks<const N: usize>(&mut self, has_wide_rows: bool) {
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
            let pivot = if has_wide_rows { limited(blocks[row.diagonal], pivot) } else { pivot };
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

/// A pivot that lies no further below its diagonal block than [`MOST_FILL`] allows.
fn limited<const N: usize>(diagonal: Square<N>, pivot: Square<N>) -> Square<N> {
    let inverse = inverse(diagonal);
    let kept: Square<N> = array::from_fn(|column| times(&inverse, pivot.map(|row| row[column])));
    let least = match *kept.as_flattened() {
        [a, b, c, d] => a.midpoint(d) - (0.25 * (a - d).powi(2) + b * c).max(0.0).sqrt(),
        _ => kept[0][0],
    };
    let share = MOST_FILL / (1.0 - least).max(MOST_FILL);
    array::from_fn(|row| {
        array::from_fn(|column| diagonal[row][column] + share * (pivot[row][column] - diagonal[row][column]))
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
