//! Restarted flexible GMRES (Saad 1993) for `A x = b`, on vectors that are distributed over the ranks.
//!
//! The preconditioner M acts from the right. The basis is orthogonalised by classical Gram-Schmidt, which needs one
//! global reduction per iteration, and a second one where the first pass loses too many digits.

mod least_squares;

use crate::base::slices::{add_multiple, dot};
use crate::parallel::World;
use least_squares::HessenbergLeastSquares;

/// Vectors are processed in chunks of this length, which stay in the cache.
const CHUNK: usize = 1024;
/// Above this amplification `‖A M⁻¹ v‖ / ‖v‖` digits cancel, and the residual has to be computed from the solution.
const CANCELLING_AMPLIFICATION: f64 = 1e3;
/// From this amplification on, the preconditioner counts as unstable.
const UNSTABLE_AMPLIFICATION: f64 = 1e10;

/// A linear operator A with its preconditioner M, which may change from one iteration to the next.
pub(crate) trait PreconditionedOperator {
    /// `image ← A vector`.
    fn apply(&mut self, vector: &[f64], image: &mut [f64]);
    /// `correction ← M⁻¹ residual`.
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);
}

/// The stopping criteria of a solve.
#[derive(Clone, Copy)]
pub(crate) struct GmresTarget {
    /// The relative tolerance: the iteration has converged when `‖b − A x‖ ≤ reduction · ‖b‖`.
    pub reduction: f64,
    pub max_iterations: usize,
    /// Whether to stop if the preconditioner is unstable, because the caller has something else to try.
    pub may_give_up: bool,
}

/// How a solve ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct GmresOutcome {
    pub iterations: usize,
    pub converged: bool,
    /// The absolute tolerance on the norm of the residual, `reduction · ‖b‖`.
    pub target: f64,
    /// Whether the residual of the solution is no larger than the residual of x = 0.
    pub is_usable: bool,
}

/// The solver and its work space, which grows to what the hardest system so far has needed.
#[derive(Default)]
pub(crate) struct Gmres {
    /// The number of iterations between restarts.
    restart: usize,
    /// The orthonormal vectors v_j of Arnoldi's process.
    basis: Vec<Vec<f64>>,
    /// The preconditioned vectors `z_j = M⁻¹ v_j`, of which the solution is a combination.
    directions: Vec<Vec<f64>>,
    least_squares: HessenbergLeastSquares,
    /// The dot products of one pass of Gram-Schmidt.
    dot_products: Vec<f64>,
    /// The latest column of the Hessenberg matrix.
    hessenberg_column: Vec<f64>,
    /// A vector is orthogonalised a second time unless more than this fraction of its squared norm is left.
    reorthogonalization_threshold: f64,
}

impl Gmres {
    pub fn new(restart: usize) -> Self {
        Self { restart, ..Self::default() }
    }

    /// Solves `A solution = right_side`. The initial guess is `solution` if `has_initial_guess`, and otherwise zero.
    ///
    /// All ranks must call this together.
    pub fn solve(
        &mut self,
        world: &World,
        operator: &mut impl PreconditionedOperator,
        right_side: &[f64],
        solution: &mut [f64],
        has_initial_guess: bool,
        criteria: GmresTarget,
    ) -> GmresOutcome {
        // A single pass loses orthogonality as the square of the reduction so far, which only a loose tolerance bears.
        self.reorthogonalization_threshold = if criteria.reduction < 1e-5 { 0.5 } else { 1e-6 };
        allocate(&mut self.basis, 0, right_side.len());
        self.basis[0].copy_from_slice(right_side);
        let right_side_norm = self.orthonormalize(world, 0);
        let tolerance = criteria.reduction * right_side_norm;
        let mut residual_norm = if has_initial_guess {
            self.restart_from(world, operator, right_side, solution)
        } else {
            solution.fill(0.0);
            right_side_norm
        };
        let mut iterations = 0;
        let mut is_stable = true;
        while residual_norm > tolerance && iterations < criteria.max_iterations && is_stable {
            let mut amplification = 0.0f64;
            self.least_squares.reset(residual_norm);
            for step in 0..self.restart.min(criteria.max_iterations - iterations) {
                amplification = amplification.max(self.arnoldi_step(world, operator, step));
                iterations += 1;
                is_stable = amplification < UNSTABLE_AMPLIFICATION || !criteria.may_give_up;
                if !is_stable {
                    break;
                }
                residual_norm = self.least_squares.add_column(&mut self.hessenberg_column);
                if residual_norm <= tolerance || residual_norm.is_nan() {
                    break;
                }
            }
            add_combination(solution, 1.0, self.least_squares.solve(), &self.directions, 1.0);
            if residual_norm > tolerance || amplification > CANCELLING_AMPLIFICATION {
                residual_norm = self.restart_from(world, operator, right_side, solution);
            }
        }
        GmresOutcome {
            iterations,
            converged: residual_norm <= tolerance,
            target: tolerance,
            is_usable: residual_norm <= right_side_norm,
        }
    }

    /// Makes the true residual `b − A x` the first basis vector, and returns its norm.
    fn restart_from(
        &mut self,
        world: &World,
        operator: &mut impl PreconditionedOperator,
        right_side: &[f64],
        solution: &[f64],
    ) -> f64 {
        operator.apply(solution, &mut self.basis[0]);
        for (entry, right) in self.basis[0].iter_mut().zip(right_side) {
            *entry = right - *entry;
        }
        self.orthonormalize(world, 0)
    }

    /// Extends the basis by `A M⁻¹ v`, where v is the basis vector `step`. Returns the amplification `‖A M⁻¹ v‖`.
    fn arnoldi_step(&mut self, world: &World, operator: &mut impl PreconditionedOperator, step: usize) -> f64 {
        let length = self.basis[0].len();
        allocate(&mut self.directions, step, length);
        allocate(&mut self.basis, step + 1, length);
        operator.precondition(&self.basis[step], &mut self.directions[step]);
        operator.apply(&self.directions[step], &mut self.basis[step + 1]);
        self.orthonormalize(world, step + 1);
        dot(&self.hessenberg_column, &self.hessenberg_column).sqrt()
    }

    /// Makes the basis vector `index` orthonormal to the earlier ones, and returns the norm of its orthogonal part.
    ///
    /// The coordinates of the original vector in the new basis are left in `hessenberg_column`.
    fn orthonormalize(&mut self, world: &World, index: usize) -> f64 {
        let Self { basis, dot_products, hessenberg_column: column, .. } = self;
        let (earlier, rest) = basis.split_at_mut(index);
        let vector = &mut rest[0];
        column.clear();
        column.resize(index + 1, 0.0);
        for is_second_pass in [false, true] {
            local_dot_products(earlier, vector, dot_products);
            world.sum(dot_products);
            let projections = &dot_products[..index];
            let squared_norm = dot_products[index];
            add_multiple(&mut column[..index], 1.0, projections);
            // Pythagoras gives the norm of the orthogonal part without another reduction.
            let squared_remainder = squared_norm - dot(projections, projections);
            column[index] = squared_remainder.abs().sqrt();
            let is_last_pass = is_second_pass || squared_remainder > self.reorthogonalization_threshold * squared_norm;
            let scale = if is_last_pass && column[index] > 0.0 { column[index].recip() } else { 1.0 };
            add_combination(vector, -1.0, projections, earlier, scale);
            if is_last_pass {
                break;
            }
        }
        column[index]
    }
}

/// Makes sure that `vectors[index]` exists and has this length.
fn allocate(vectors: &mut Vec<Vec<f64>>, index: usize, length: usize) {
    vectors.resize_with(vectors.len().max(index + 1), Vec::new);
    vectors[index].resize(length, 0.0);
}

/// Sets `products` to this rank's part of the dot products of `vector` with each of `others`, and last with itself.
fn local_dot_products(others: &[Vec<f64>], vector: &[f64], products: &mut Vec<f64>) {
    products.clear();
    products.resize(others.len() + 1, 0.0);
    let (with_others, with_itself) = products.split_at_mut(others.len());
    for (start, chunk) in (0..).step_by(CHUNK).zip(vector.chunks(CHUNK)) {
        for (product, other) in with_others.iter_mut().zip(others) {
            *product += dot(&other[start..][..chunk.len()], chunk);
        }
        with_itself[0] += dot(chunk, chunk);
    }
}

/// `sum ← scale (sum + sign Σ_j weights_j vectors_j)`.
fn add_combination(sum: &mut [f64], sign: f64, weights: &[f64], vectors: &[Vec<f64>], scale: f64) {
    for (start, chunk) in (0..).step_by(CHUNK).zip(sum.chunks_mut(CHUNK)) {
        for (weight, vector) in weights.iter().zip(vectors) {
            add_multiple(chunk, sign * weight, &vector[start..]);
        }
        for entry in chunk {
            *entry *= scale;
        }
    }
}
