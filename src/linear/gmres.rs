//! Restarted flexible GMRES (Saad 1993) on vectors that are spread over the ranks.
//!
//! Classical Gram-Schmidt needs one reduction per iteration, and a second one where it loses too many digits.

use crate::base::slices::{add_multiple, dot};
use crate::parallel::World;

/// Vectors are combined in pieces of this length, which stay in the cache.
const PIECE: usize = 1024;
/// If a preconditioned product is this many times its vector, digits cancel and the residual has to be computed anew.
const DOUBTFUL: f64 = 1e3;
/// At this many the preconditioner is unstable.
const UNSTABLE: f64 = 1e10;

pub(crate) trait Operator {
    fn apply(&mut self, vector: &[f64], image: &mut [f64]);
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);
}

/// When to stop.
#[derive(Clone, Copy)]
pub(crate) struct GmresTarget {
    /// Of the residual, relative to the right side.
    pub reduction: f64,
    pub most_iterations: usize,
    /// Whether there is something else to try if the preconditioner is unstable.
    pub may_give_up: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct GmresOutcome {
    pub iterations: usize,
    pub converged: bool,
    /// The norm of the residual that was aimed at.
    pub target: f64,
    /// Whether the solution is no worse than zero.
    pub is_usable: bool,
}

/// The work space, which grows to what the hardest system so far has needed.
#[derive(Default)]
pub(crate) struct Gmres {
    restart: usize,
    basis: Vec<Vec<f64>>,
    directions: Vec<Vec<f64>>,
    problem: LeastSquares,
    products: Vec<f64>,
    coordinates: Vec<f64>,
    /// A vector is orthogonalised again unless this share of its squared length is left.
    least_remainder: f64,
}

impl Gmres {
    pub fn new(restart: usize) -> Self {
        Self { restart, ..Self::default() }
    }

    /// Iterates from zero or, with `resumes`, from the `solution` given.
    pub fn solve(
        &mut self,
        world: &World,
        operator: &mut impl Operator,
        right: &[f64],
        (solution, resumes): (&mut [f64], bool),
        goal: GmresTarget,
    ) -> GmresOutcome {
        let sized = |vectors: &mut Vec<Vec<f64>>, index: usize| {
            vectors.resize_with(vectors.len().max(index + 1), Vec::new);
            vectors[index].resize(right.len(), 0.0);
        };
        // One pass loses orthogonality as the square of the reduction so far.
        self.least_remainder = if goal.reduction < 1e-5 { 0.5 } else { 1e-6 };
        sized(&mut self.basis, 0);
        self.basis[0].copy_from_slice(right);
        let mut residual = self.orthonormalize(world, 0);
        let (target, mut iterations) = (goal.reduction * residual, 0);
        let (first_residual, mut is_stable) = (residual, true);
        if resumes {
            residual = self.true_residual(world, operator, right, solution);
        } else {
            solution.fill(0.0);
        }
        while residual > target && iterations < goal.most_iterations && is_stable {
            let mut amplification = 0.0f64;
            self.problem.begin(residual);
            for step in 0..self.restart.min(goal.most_iterations - iterations) {
                sized(&mut self.directions, step);
                sized(&mut self.basis, step + 1);
                operator.precondition(&self.basis[step], &mut self.directions[step]);
                operator.apply(&self.directions[step], &mut self.basis[step + 1]);
                self.orthonormalize(world, step + 1);
                iterations += 1;
                amplification = amplification.max(dot(&self.coordinates, &self.coordinates).sqrt());
                is_stable = amplification < UNSTABLE || !goal.may_give_up;
                if is_stable {
                    residual = self.problem.extend(&mut self.coordinates);
                }
                if residual <= target || residual.is_nan() || !is_stable {
                    break;
                }
            }
            combine(solution, self.problem.solve(), &self.directions, [1.0; 2]);
            if residual > target || amplification > DOUBTFUL {
                residual = self.true_residual(world, operator, right, solution);
            }
        }
        GmresOutcome { iterations, converged: residual <= target, target, is_usable: residual <= first_residual }
    }

    /// Makes the residual of a solution the first basis vector, and returns its norm.
    fn true_residual(&mut self, world: &World, operator: &mut impl Operator, right: &[f64], solution: &[f64]) -> f64 {
        operator.apply(solution, &mut self.basis[0]);
        self.basis[0].iter_mut().zip(right).for_each(|(entry, right)| *entry = right - *entry);
        self.orthonormalize(world, 0)
    }

    /// Makes a basis vector orthonormal to the earlier ones, and finds its former coordinates in the new basis.
    /// Returns the last of them.
    fn orthonormalize(&mut self, world: &World, index: usize) -> f64 {
        let Self { basis, products, coordinates, .. } = self;
        let (earlier, [vector, ..]) = basis.split_at_mut(index) else { return f64::NAN };
        coordinates.clear();
        coordinates.resize(index + 1, 0.0);
        for is_last in [false, true] {
            products.clear();
            products.resize(index + 1, 0.0);
            for (start, piece) in (0..).step_by(PIECE).zip(vector.chunks(PIECE)) {
                let others = earlier.iter().map(|other| &other[start..][..piece.len()]).chain([piece]);
                products.iter_mut().zip(others).for_each(|(product, other)| *product += dot(other, piece));
            }
            world.sum(products);
            add_multiple(&mut coordinates[..index], 1.0, products);
            let remainder = products[index] - dot(&products[..index], &products[..index]);
            coordinates[index] = remainder.abs().sqrt();
            let is_last = is_last || remainder > self.least_remainder * products[index];
            let scale = if is_last && coordinates[index] > 0.0 { coordinates[index].recip() } else { 1.0 };
            combine(vector, &products[..index], earlier, [-1.0, scale]);
            if is_last {
                break;
            }
        }
        coordinates[index]
    }
}

/// `sum ← scale (sum + sign Σ weight vector)`.
fn combine(sum: &mut [f64], weights: &[f64], vectors: &[Vec<f64>], [sign, scale]: [f64; 2]) {
    for (start, piece) in (0..).step_by(PIECE).zip(sum.chunks_mut(PIECE)) {
        weights.iter().zip(vectors).for_each(|(weight, vector)| add_multiple(piece, sign * weight, &vector[start..]));
        piece.iter_mut().for_each(|entry| *entry *= scale);
    }
}

/// The Hessenberg problem of GMRES, kept triangular by Givens rotations.
#[derive(Default)]
struct LeastSquares {
    /// The columns down to the diagonal, end to end.
    triangle: Vec<f64>,
    rotations: Vec<(f64, f64)>,
    right: Vec<f64>,
}

impl LeastSquares {
    fn begin(&mut self, residual: f64) {
        self.triangle.clear();
        self.rotations.clear();
        self.right.clear();
        self.right.push(residual);
    }

    /// Adds a column and returns the smallest residual that is now possible.
    fn extend(&mut self, column: &mut [f64]) -> f64 {
        let rotate = |pair: &mut [f64], (cosine, sine): (f64, f64)| {
            (pair[0], pair[1]) = (cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]);
        };
        let last = self.rotations.len();
        self.rotations.iter().enumerate().for_each(|(row, &rotation)| rotate(&mut column[row..], rotation));
        let length = column[last].hypot(column[last + 1]);
        let rotation = (column[last] / length, column[last + 1] / length);
        column[last] = length;
        self.right.push(0.0);
        rotate(&mut self.right[last..], rotation);
        self.rotations.push(rotation);
        self.triangle.extend_from_slice(&column[..=last]);
        self.right[last + 1].abs()
    }

    fn solve(&mut self) -> &[f64] {
        self.right.pop();
        for index in (0..self.right.len()).rev() {
            let column = &self.triangle[index * (index + 1) / 2..];
            self.right[index] /= column[index];
            let weight = self.right[index];
            add_multiple(&mut self.right[..index], -weight, column);
        }
        &self.right
    }
}
