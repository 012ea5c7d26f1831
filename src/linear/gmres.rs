//! Restarted flexible GMRES (Saad 1993) on vectors that are spread over the ranks.
//!
//! Classical Gram-Schmidt needs one reduction per iteration, and a second one where it loses too many digits.

use super::{add_multiple, dot};
use crate::parallel::World;

pub(crate) trait Operator {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]);
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);
}

pub(crate) struct Outcome {
    pub iterations: usize,
    pub converged: bool,
}

/// The work space, which grows to what the hardest system so far has needed.
pub(crate) struct Gmres {
    restart: usize,
    basis: Vec<Vec<f64>>,
    directions: Vec<Vec<f64>>,
}

impl Gmres {
    pub fn new(restart: usize) -> Self {
        Self { restart, basis: Vec::new(), directions: Vec::new() }
    }

    /// Iterates from zero until the residual has shrunk by the factor `reduction`.
    pub fn solve(
        &mut self,
        world: &World,
        operator: &mut impl Operator,
        right: &[f64],
        solution: &mut [f64],
        reduction: f64,
        most_iterations: usize,
    ) -> Outcome {
        solution.fill(0.0);
        self.basis.resize(self.basis.len().max(1), right.to_vec());
        self.basis[0].copy_from_slice(right);
        let mut residual = self.orthonormalize(world, 0)[0];
        let target = reduction * residual;
        let mut iterations = 0;
        while residual > target && iterations < most_iterations {
            let mut problem = LeastSquares::new(residual);
            for step in 0..self.restart.min(most_iterations - iterations) {
                self.directions.resize_with(self.directions.len().max(step + 1), || vec![0.0; right.len()]);
                self.basis.resize_with(self.directions.len() + 1, || vec![0.0; right.len()]);
                operator.precondition(&self.basis[step], &mut self.directions[step]);
                operator.apply(&self.directions[step], &mut self.basis[step + 1]);
                residual = problem.extend(self.orthonormalize(world, step + 1));
                iterations += 1;
                if residual <= target || residual.is_nan() {
                    break;
                }
            }
            for (weight, direction) in problem.solve().into_iter().zip(&self.directions) {
                add_multiple(solution, weight, direction);
            }
            if residual > target {
                operator.apply(solution, &mut self.basis[0]);
                self.basis[0].iter_mut().zip(right).for_each(|(entry, right)| *entry = right - *entry);
                residual = self.orthonormalize(world, 0)[0];
            }
        }
        Outcome { iterations, converged: residual <= target }
    }

    /// Makes a basis vector orthonormal to the earlier ones, and returns its former coordinates in the new basis.
    fn orthonormalize(&mut self, world: &World, index: usize) -> Vec<f64> {
        let (earlier, later) = self.basis.split_at_mut(index);
        let vector = &mut later[0];
        let mut coordinates = vec![0.0; index + 1];
        for _ in 0..2 {
            let mut products: Vec<f64> = earlier.iter().chain([&*vector]).map(|other| dot(other, vector)).collect();
            world.sum(&mut products);
            for ((other, product), coordinate) in earlier.iter().zip(&products).zip(&mut coordinates) {
                add_multiple(vector, -product, other);
                *coordinate += product;
            }
            let remainder = products[index] - dot(&products[..index], &products[..index]);
            coordinates[index] = remainder.abs().sqrt();
            if remainder > 1e-4 * products[index] {
                break;
            }
        }
        if coordinates[index] > 0.0 {
            let scale = coordinates[index].recip();
            vector.iter_mut().for_each(|entry| *entry *= scale);
        }
        coordinates
    }
}

/// The Hessenberg problem of GMRES, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    right: Vec<f64>,
}

impl LeastSquares {
    fn new(residual: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), right: vec![residual] }
    }

    /// Adds a column and returns the smallest residual that is now possible.
    fn extend(&mut self, mut column: Vec<f64>) -> f64 {
        let rotate = |pair: &mut [f64], (cosine, sine): (f64, f64)| {
            (pair[0], pair[1]) = (cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]);
        };
        let last = self.columns.len();
        self.rotations.iter().enumerate().for_each(|(row, &rotation)| rotate(&mut column[row..], rotation));
        let length = column[last].hypot(column[last + 1]);
        let rotation = (column[last] / length, column[last + 1] / length);
        column[last] = length;
        self.right.push(0.0);
        rotate(&mut self.right[last..], rotation);
        self.rotations.push(rotation);
        self.columns.push(column);
        self.right[last + 1].abs()
    }

    fn solve(mut self) -> Vec<f64> {
        self.right.pop();
        for (index, column) in self.columns.iter().enumerate().rev() {
            self.right[index] /= column[index];
            let weight = self.right[index];
            add_multiple(&mut self.right[..index], -weight, column);
        }
        self.right
    }
}
