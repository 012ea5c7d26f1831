//! Diffusion on a fixed graph whose nodes are spread over the ranks: `d_i x_i + Σ_j w_ij m_ij (x_i − x_j) = b_i`, where
//! m_ij is the harmonic mean of a mobility at each node.

use super::{GlobalRow, Multigrid};
use crate::linear::{Gmres, GmresTarget, Operator};
use crate::parallel::World;

const MOST_ITERATIONS: usize = 30;

pub(crate) struct Diffusion {
    equations: Equations,
    /// w, in the order of the matrix's values.
    weights: Vec<f64>,
    gmres: Gmres,
}

/// GMRES sees each row divided by its diagonal, so that no part of the graph outweighs another.
struct Equations {
    world: World,
    multigrid: Multigrid,
    diagonal: Vec<f64>,
    /// A vector with its ghosts.
    wide: Vec<f64>,
}

impl Diffusion {
    /// The neighbours of node i are `edges[starts[i]..starts[i + 1]]`, each with its w.
    pub fn new(world: &World, starts: &[usize], edges: &[(GlobalRow, f64)]) -> Self {
        let mut multigrid = Multigrid::default();
        let matrix = multigrid.matrix();
        matrix.begin(starts.len() - 1, edges.iter().map(|edge| edge.0).filter(|name| name[0] as usize != world.rank()));
        for (row, range) in (0..).zip(starts.windows(2)) {
            edges[range[0]..range[1]].iter().for_each(|&(name, weight)| matrix.add(matrix.column(world, name), weight));
            matrix.add_new(row, 0.0);
            matrix.end_row();
        }
        matrix.finish();
        let weights = matrix.values.clone();
        let equations = Equations { world: world.clone(), multigrid, diagonal: Vec::new(), wide: Vec::new() };
        Self { equations, weights, gmres: Gmres::new(MOST_ITERATIONS) }
    }

    /// x, once its residual has shrunk by this factor.
    pub fn solve(&mut self, mobilities: &[f64], own: &[f64], right: &[f64], reduction: f64) -> Vec<f64> {
        self.equations.widen(mobilities);
        let Equations { world, multigrid, diagonal, wide } = &mut self.equations;
        let matrix = multigrid.matrix();
        diagonal.clear();
        for (row, positions) in matrix.pattern.rows() {
            let mut sum = own[row];
            for position in positions.all() {
                let (here, there) = (wide[row], wide[matrix.pattern.columns[position] as usize]);
                matrix.values[position] =
                    -2.0 * self.weights[position] * here * there / (here + there + f64::MIN_POSITIVE);
                sum -= matrix.values[position];
            }
            matrix.values[positions.diagonal] = sum;
            diagonal.push(sum);
        }
        multigrid.prepare(world, false);
        let right: Vec<f64> = right.iter().zip(&*diagonal).map(|(right, diagonal)| right / diagonal).collect();
        let (world, mut solution) = (world.clone(), vec![0.0; right.len()]);
        let goal = GmresTarget { reduction, most_iterations: MOST_ITERATIONS, may_give_up: false };
        self.gmres.solve(&world, &mut self.equations, &right, (&mut solution, false), goal);
        solution
    }

    /// At each node, the largest of these values there and at its neighbours.
    pub fn spread_maxima(&mut self, values: &mut [f64]) {
        self.equations.widen(values);
        let (pattern, wide) = (&self.equations.multigrid.matrix().pattern, &self.equations.wide);
        for (row, positions) in pattern.rows() {
            values[row] =
                pattern.columns[positions.all()].iter().map(|&column| wide[column as usize]).fold(0.0, f64::max);
        }
    }
}

impl Equations {
    fn widen(&mut self, values: &[f64]) {
        let matrix = self.multigrid.matrix();
        self.wide.resize(matrix.width(), 0.0);
        self.wide[..values.len()].copy_from_slice(values);
        matrix.share(&self.world, &mut self.wide);
    }
}

impl Operator for Equations {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]) {
        self.widen(vector);
        let matrix = &*self.multigrid.matrix();
        matrix
            .pattern
            .rows()
            .for_each(|(row, positions)| image[row] = matrix.sum(positions.all(), &self.wide) / self.diagonal[row]);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) {
        for ((right, residual), diagonal) in self.multigrid.right_side().iter_mut().zip(residual).zip(&self.diagonal) {
            *right = residual * diagonal;
        }
        correction.copy_from_slice(&self.multigrid.solve(&self.world)[..residual.len()]);
    }
}
