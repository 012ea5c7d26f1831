//! Solves a diffusion equation on a fixed graph whose nodes are distributed over the ranks, by GMRES with multigrid.
//!
//! ```text
//! d_i x_i + Σ_j w_ij m_ij (x_i − x_j) = b_i
//! ```
//!
//! The weights w_ij of the edges are fixed. The storage terms d_i and the mobilities m_i may change from one solve to
//! the next, and m_ij is the harmonic mean of m_i and m_j.

use super::{GlobalRow, Multigrid};
use crate::linear::{Gmres, GmresTarget, PreconditionedOperator};
use crate::parallel::World;

const MAX_ITERATIONS: usize = 30;

/// The solver for one graph.
pub(crate) struct Diffusion {
    operator: ScaledDiffusionOperator,
    /// w_ij, in the order of the matrix's values.
    weights: Vec<f64>,
    gmres: Gmres,
}

/// The matrix with each row divided by its diagonal, so that no part of the graph outweighs another in GMRES.
struct ScaledDiffusionOperator {
    world: World,
    /// Holds the unscaled matrix.
    multigrid: Multigrid,
    diagonal: Vec<f64>,
    /// Work space for a vector with its ghosts.
    ghosted: Vec<f64>,
}

impl Diffusion {
    /// The neighbours j of node i are `edges[edge_starts[i]..edge_starts[i + 1]]`, each with its weight w_ij.
    pub fn new(world: &World, edge_starts: &[usize], edges: &[(GlobalRow, f64)]) -> Self {
        let mut multigrid = Multigrid::default();
        let matrix = multigrid.matrix();
        let neighbours = edges.iter().map(|&(neighbour, _)| neighbour);
        matrix.begin(edge_starts.len() - 1, neighbours.filter(|&[rank, _]| rank as usize != world.rank()));
        for (row, range) in (0..).zip(edge_starts.windows(2)) {
            for &(neighbour, weight) in &edges[range[0]..range[1]] {
                matrix.add(matrix.column(world, neighbour), weight);
            }
            matrix.add_new(row, 0.0);
            matrix.end_row();
        }
        matrix.finish();
        let weights = matrix.values.clone();
        let operator =
            ScaledDiffusionOperator { world: world.clone(), multigrid, diagonal: Vec::new(), ghosted: Vec::new() };
        Self { operator, weights, gmres: Gmres::new(MAX_ITERATIONS) }
    }

    /// Returns x for the given m_i, d_i and b_i, once the residual has shrunk by the factor `reduction` or the
    /// iterations are used up.
    pub fn solve(&mut self, mobilities: &[f64], storage: &[f64], right_side: &[f64], reduction: f64) -> Vec<f64> {
        self.operator.assemble(&self.weights, mobilities, storage);
        let scaled_right_side: Vec<f64> =
            right_side.iter().zip(&self.operator.diagonal).map(|(right, diagonal)| right / diagonal).collect();
        let world = self.operator.world.clone();
        let mut solution = vec![0.0; scaled_right_side.len()];
        let criteria = GmresTarget { reduction, max_iterations: MAX_ITERATIONS, may_give_up: false };
        self.gmres.solve(&world, &mut self.operator, &scaled_right_side, &mut solution, false, criteria);
        solution
    }

    /// Replaces the value of each node by the maximum over the node and its neighbours, but at least by zero.
    pub fn maximize_over_neighbours(&mut self, values: &mut [f64]) {
        self.operator.load_with_ghosts(values);
        let pattern = &self.operator.multigrid.matrix().pattern;
        let ghosted = &self.operator.ghosted;
        for (row, positions) in pattern.rows() {
            let neighbourhood = pattern.columns[positions.all()].iter().map(|&column| ghosted[column as usize]);
            values[row] = neighbourhood.fold(0.0, f64::max);
        }
    }
}

impl ScaledDiffusionOperator {
    /// Computes the matrix and builds its multigrid hierarchy.
    fn assemble(&mut self, weights: &[f64], mobilities: &[f64], storage: &[f64]) {
        self.load_with_ghosts(mobilities);
        let matrix = self.multigrid.matrix();
        self.diagonal.clear();
        for (row, positions) in matrix.pattern.rows() {
            let mut diagonal = storage[row];
            for position in positions.all() {
                let m_i = self.ghosted[row];
                let m_j = self.ghosted[matrix.pattern.columns[position] as usize];
                // The smallest positive number avoids 0 / 0 between two nodes without mobility.
                matrix.values[position] = -2.0 * weights[position] * m_i * m_j / (m_i + m_j + f64::MIN_POSITIVE);
                diagonal -= matrix.values[position];
            }
            matrix.values[positions.diagonal()] = diagonal;
            self.diagonal.push(diagonal);
        }
        self.multigrid.prepare(&self.world, false);
    }

    /// Copies this rank's `values` into `ghosted`, and fetches their ghosts.
    fn load_with_ghosts(&mut self, values: &[f64]) {
        let matrix = self.multigrid.matrix();
        self.ghosted.resize(matrix.local_columns(), 0.0);
        self.ghosted[..values.len()].copy_from_slice(values);
        matrix.update_ghosts(&self.world, &mut self.ghosted);
    }
}

impl PreconditionedOperator for ScaledDiffusionOperator {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        self.load_with_ghosts(vector);
        let matrix = &*self.multigrid.matrix();
        for (row, positions) in matrix.pattern.rows() {
            image[row] = matrix.partial_product(positions.all(), &self.ghosted) / self.diagonal[row];
        }
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        for ((right, residual), diagonal) in self.multigrid.right_side().iter_mut().zip(residual).zip(&self.diagonal) {
            *right = residual * diagonal;
        }
        correction.copy_from_slice(&self.multigrid.solve(&self.world)[..residual.len()]);
    }
}
