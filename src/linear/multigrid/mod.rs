//! Algebraic multigrid by plain aggregation, for a scalar matrix that is spread over the ranks.
//!
//! A level is smoothed by Gauss-Seidel, forwards before its correction and backwards after it. Piecewise constant
//! corrections come out too small, so the coarser level is visited twice and its answers are enlarged. That needs no
//! reduction. As the levels shrink they move to fewer and fewer ranks, and no rank ever holds a large one whole.

mod aggregates;
mod diffusion;
mod group;
mod spread;

pub(crate) use aggregates::is_dominant;
pub(crate) use diffusion::Diffusion;
pub(crate) use spread::{GlobalRow, Spread};

use std::ops::RangeInclusive;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::NONE;
use crate::base::slices::dot;
use crate::parallel::World;
use aggregates::Aggregates;
use group::Group;

/// A matrix of up to this many rows is inverted.
const BOTTOM_ROWS: usize = 40;
/// With fewer rows per rank, ranks form groups: of about so many rows, and of so many members.
const FEWEST_ROWS: f64 = 80.0;
const GROUP_ROWS: f64 = 320.0;
const GROUP_MEMBERS: RangeInclusive<usize> = 4..=64;
/// One rank goes through this many rows in the time that several need for their messages.
const QUICKER_ALONE: f64 = 2000.0;
/// The factors for the answer of each of two visits, and for the whole correction.
const VISIT_FACTOR: f64 = 1.3;
const CORRECTION_FACTOR: f64 = 1.4;
/// A level is visited twice if it is this much smaller, but none more than so often in a cycle.
const WORTH_REPEATING: f64 = 2.5;
const MOST_VISITS: usize = 32;
/// Aggregation has stalled if it keeps this share of the rows.
const STALLED: f64 = 0.9;

#[derive(Default)]
pub(crate) struct Multigrid {
    /// Those beyond the bottom are kept for their memory.
    levels: Vec<Level>,
}

#[derive(Default)]
struct Level {
    matrix: Spread,
    treatment: Treatment,
    aggregates: Aggregates,
    /// The inverse of the diagonal, or at the bottom of the whole matrix.
    inverse: Vec<f64>,
    right: Vec<f64>,
    solution: Vec<f64>,
    /// That of the first of two visits.
    first_solution: Vec<f64>,
}

#[derive(Default)]
enum Treatment {
    #[default]
    Smooth,
    Coarsen {
        twice: bool,
    },
    Merge(Group),
    Invert,
}

impl Multigrid {
    /// The matrix to solve with, which is to be built before [`prepare`](Self::prepare).
    pub fn matrix(&mut self) -> &mut Spread {
        self.levels.resize_with(self.levels.len().max(1), Level::default);
        &mut self.levels[0].matrix
    }

    /// Builds the coarser levels, and returns the number of rows on all ranks. `is_singular` says that the matrix
    /// leaves a constant open.
    pub fn prepare(&mut self, world: &World, is_singular: bool) -> usize {
        // Only every `stride`-th rank has rows. When that is the first alone, the others are done.
        let (mut stride, mut visits) = (1, 1);
        let count = |rows: usize, stride: usize| {
            let mut rows = [rows as f64];
            if stride < world.size() {
                world.sum(&mut rows);
            }
            rows[0]
        };
        let all_rows = count(self.matrix().len(), stride);
        let (mut rows, mut stalled) = (all_rows, false);
        for depth in 0.. {
            self.levels.resize_with(self.levels.len().max(depth + 2), Level::default);
            let [level, next, ..] = &mut self.levels[depth..] else { break };
            let ranks = world.size().div_ceil(stride) as f64;
            let is_small = rows * visits as f64 <= QUICKER_ALONE;
            level.treatment = if ranks > 1.0 && rows > 0.0 && (stalled || is_small || rows < FEWEST_ROWS * ranks) {
                let members = if is_small { usize::MAX } else { (GROUP_ROWS * ranks / rows) as usize };
                let strides = [stride, stride * members.clamp(*GROUP_MEMBERS.start(), *GROUP_MEMBERS.end())];
                let group = Group::form(world, strides, &mut level.matrix, &mut next.matrix);
                (stride, stalled) = (strides[1], false);
                rows = if stride < world.size() { rows } else { next.matrix.len() as f64 };
                Treatment::Merge(group)
            } else if rows <= BOTTOM_ROWS as f64 {
                Treatment::Invert
            } else if stalled {
                Treatment::Smooth
            } else {
                level.aggregates.choose(&level.matrix);
                level.aggregates.coarsen(world, &mut level.matrix, &mut next.matrix);
                let finer = std::mem::replace(&mut rows, count(next.matrix.len(), stride));
                let twice = rows > BOTTOM_ROWS as f64 && finer >= WORTH_REPEATING * rows && visits < MOST_VISITS;
                (visits, stalled) = (visits << usize::from(twice), rows > STALLED * finer);
                Treatment::Coarsen { twice }
            };
            level.equip(is_singular);
            if matches!(level.treatment, Treatment::Invert | Treatment::Smooth) {
                break;
            }
        }
        all_rows as usize
    }

    /// The right side for [`solve`](Self::solve).
    pub fn right_side(&mut self) -> &mut [f64] {
        &mut self.levels[0].right
    }

    /// Makes one cycle, and returns its approximate solution.
    pub fn solve(&mut self, world: &World) -> &[f64] {
        cycle(world, &mut self.levels);
        &self.levels[0].solution
    }
}

fn cycle(world: &World, levels: &mut [Level]) {
    let [level, coarser @ ..] = levels else { return };
    let rows = level.matrix.len();
    match level.treatment {
        Treatment::Invert => {
            for (entry, row) in level.solution.iter_mut().zip(level.inverse.chunks(rows.max(1))) {
                *entry = dot(row, &level.right);
            }
        }
        Treatment::Merge(ref mut group) => {
            group.gather(world, &level.right, &mut coarser[0].right);
            cycle(world, coarser);
            group.scatter(world, &coarser[0].solution, &mut level.solution[..rows]);
        }
        Treatment::Smooth => {
            level.smooth_from_zero(world);
            level.smooth_backwards(world);
        }
        Treatment::Coarsen { twice } => {
            level.smooth_from_zero(world);
            level.restrict(&mut coarser[0].right);
            cycle(world, coarser);
            if twice {
                coarser[0].set_aside(world);
                cycle(world, coarser);
                coarser[0].add_first_solution();
            }
            for (entry, &aggregate) in level.solution.iter_mut().zip(&level.aggregates.of_row) {
                *entry += CORRECTION_FACTOR * coarser[0].solution.get(aggregate as usize).unwrap_or(&0.0);
            }
            level.smooth_backwards(world);
        }
    }
}

impl Level {
    fn equip(&mut self, is_singular: bool) {
        let Self { matrix, inverse, .. } = self;
        self.right.resize(matrix.len(), 0.0);
        self.solution.resize(matrix.width(), 0.0);
        inverse.clear();
        if matches!(self.treatment, Treatment::Invert) && matrix.len() > 0 {
            let mut transpose = Mat::<f64>::zeros(matrix.len(), matrix.len());
            for (row, positions) in matrix.pattern.rows() {
                matrix
                    .pattern
                    .entries(&matrix.values, positions.all())
                    .for_each(|(column, value)| transpose[(column, row)] = *value);
            }
            // Ties one row down.
            transpose[(0, 0)] *= if is_singular { 2.0 } else { 1.0 };
            inverse.extend(transpose.partial_piv_lu().inverse().col_iter().flat_map(|row| row.iter().copied()));
        } else {
            inverse.extend(matrix.pattern.rows().map(|(_, row)| matrix.values[row.diagonal].recip()));
        }
        // The solver converges without these parts too.
        inverse.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
    }

    fn smooth_from_zero(&mut self, world: &World) {
        for (((index, row), right), inverse) in self.matrix.pattern.rows().zip(&self.right).zip(&self.inverse) {
            self.solution[index] = inverse * (right - self.matrix.sum(row.lower(), &self.solution));
        }
        self.matrix.share(world, &mut self.solution);
    }

    /// Sums the residual over the aggregates. After that smoothing it comes from the upper entries alone.
    fn restrict(&self, coarse: &mut [f64]) {
        coarse.fill(0.0);
        for ((_, row), &aggregate) in self.matrix.pattern.rows().zip(&self.aggregates.of_row) {
            if aggregate != NONE {
                coarse[aggregate as usize] -= self.matrix.sum(row.upper(), &self.solution);
            }
        }
    }

    fn smooth_backwards(&mut self, world: &World) {
        self.matrix.share(world, &mut self.solution);
        for (index, row) in self.matrix.pattern.rows().rev() {
            // What has just been computed comes last, so that the processor need not wait for it.
            let old = self.right[index] - self.matrix.sum(row.lower(), &self.solution);
            self.solution[index] = self.inverse[index] * (old - self.matrix.sum(row.upper(), &self.solution));
        }
    }

    /// Keeps the solution of a first visit, and leaves its residual as the right side of the second.
    fn set_aside(&mut self, world: &World) {
        self.first_solution.clear();
        self.first_solution.extend(self.solution.iter().map(|entry| VISIT_FACTOR * entry));
        self.matrix.share(world, &mut self.first_solution);
        for ((_, row), right) in self.matrix.pattern.rows().zip(&mut self.right) {
            *right -= self.matrix.sum(row.all(), &self.first_solution);
        }
    }

    fn add_first_solution(&mut self) {
        self.solution
            .iter_mut()
            .zip(&self.first_solution)
            .for_each(|(entry, first)| *entry = VISIT_FACTOR * *entry + first);
    }
}
