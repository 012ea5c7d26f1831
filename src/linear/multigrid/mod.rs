//! Algebraic multigrid by plain (unsmoothed) aggregation, for a scalar matrix that is distributed over the ranks.
//!
//! This file builds the hierarchy of levels, and [`cycle`] solves on it. A coarser level comes from [`aggregation`],
//! which joins strongly coupled rows. As the levels shrink, [`agglomeration`] moves them to fewer and fewer ranks, and
//! no rank ever holds a large level whole.

mod agglomeration;
mod aggregation;
mod cycle;
mod diffusion;
mod distributed_matrix;

pub(crate) use aggregation::is_diagonally_dominant;
pub(crate) use diffusion::Diffusion;
pub(crate) use distributed_matrix::GlobalRow;

use std::ops::RangeInclusive;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::parallel::World;
use agglomeration::Agglomeration;
use aggregation::Aggregates;
use distributed_matrix::DistributedMatrix;

/// A level of up to this many rows is the coarsest, and is inverted as a dense matrix.
const MAX_COARSEST_ROWS: usize = 40;
/// A level with fewer rows per rank is agglomerated.
const MIN_ROWS_PER_RANK: f64 = 80.0;
/// The number of rows per rank at which agglomeration aims.
const AGGLOMERATED_ROWS_PER_RANK: f64 = 320.0;
/// The number of ranks whose rows one agglomeration may move to a single rank.
const RANKS_PER_GROUP: RangeInclusive<usize> = 4..=64;
/// One rank processes this many rows in the time that several ranks need for their messages.
const MAX_SERIAL_ROWS: f64 = 2000.0;
/// A coarse level is visited twice, as in a W-cycle, if it has fewer rows than its finer level by at least this factor.
const MIN_COARSENING_FOR_TWO_VISITS: f64 = 2.5;
/// No level is visited more often than this in one cycle.
const MAX_VISITS: usize = 32;
/// Aggregation has stalled if it keeps more than this fraction of the rows.
const STALLED_FRACTION: f64 = 0.9;

/// A multigrid preconditioner.
///
/// Fill the [`matrix`](Self::matrix) and call [`prepare`](Self::prepare). Then, for each system, fill the
/// [`right_side`](Self::right_side) and call [`solve`](Self::solve).
#[derive(Default)]
pub(crate) struct Multigrid {
    /// From the finest level on. Unused levels beyond the coarsest are kept for their memory.
    levels: Vec<MultigridLevel>,
}

#[derive(Default)]
struct MultigridLevel {
    matrix: DistributedMatrix,
    kind: LevelKind,
    aggregates: Aggregates,
    /// The inverse of the diagonal, for the smoother. On a `Direct` level, the inverse of the whole matrix by rows.
    inverse: Vec<f64>,
    right_side: Vec<f64>,
    /// The approximate solution, followed by its ghosts.
    solution: Vec<f64>,
    /// The scaled solution of the first of two visits.
    first_solution: Vec<f64>,
}

/// What a cycle does on a level.
#[derive(Default)]
enum LevelKind {
    /// Only smooths. This is the coarsest level, because aggregation has stalled.
    #[default]
    SmoothOnly,
    /// Smooths, and takes a correction from the next level, whose rows are the aggregates of this one.
    Aggregated { visits_coarse_twice: bool },
    /// Passes the system on to the next level, which has the same rows on fewer ranks.
    Agglomerated(Agglomeration),
    /// Multiplies by the dense inverse. This is the coarsest level.
    Direct,
}

impl Multigrid {
    /// The matrix of the finest level, which is to be built before [`prepare`](Self::prepare).
    pub fn matrix(&mut self) -> &mut DistributedMatrix {
        self.allocate_levels(1);
        &mut self.levels[0].matrix
    }

    /// Builds the coarser levels, and returns the number of rows of the finest on all ranks together.
    ///
    /// `is_singular` says that the matrix determines the solution only up to a constant.
    pub fn prepare(&mut self, world: &World, is_singular: bool) -> usize {
        let mut coarsening = Coarsening::new(world, self.matrix());
        let finest_rows = coarsening.global_rows;
        for depth in 0.. {
            self.allocate_levels(depth + 2);
            let (finer, coarser) = self.levels.split_at_mut(depth + 1);
            let level = &mut finer[depth];
            level.kind = coarsening.build_next_level(world, level, &mut coarser[0].matrix);
            level.prepare(is_singular);
            if matches!(level.kind, LevelKind::Direct | LevelKind::SmoothOnly) {
                break;
            }
        }
        finest_rows as usize
    }

    /// The right-hand side, which is to be filled before [`solve`](Self::solve).
    pub fn right_side(&mut self) -> &mut [f64] {
        &mut self.levels[0].right_side
    }

    /// Makes one cycle from a zero initial guess, and returns the approximate solution followed by its ghosts.
    pub fn solve(&mut self, world: &World) -> &[f64] {
        cycle::cycle(world, &mut self.levels);
        &self.levels[0].solution
    }

    fn allocate_levels(&mut self, count: usize) {
        self.levels.resize_with(self.levels.len().max(count), MultigridLevel::default);
    }
}

/// What is known of the current level while the hierarchy is built.
struct Coarsening {
    /// Only every `rank_stride`-th rank has rows. Once that is the first rank alone, the others are done.
    rank_stride: usize,
    /// The number of rows on all ranks, or zero on a rank that is done.
    global_rows: f64,
    /// How often one cycle visits the level.
    visits: usize,
    /// Whether the last aggregation has stalled.
    has_stalled: bool,
}

impl Coarsening {
    fn new(world: &World, finest: &DistributedMatrix) -> Self {
        let mut coarsening = Self { rank_stride: 1, global_rows: 0.0, visits: 1, has_stalled: false };
        coarsening.count_rows(world, finest);
        coarsening
    }

    fn count_rows(&mut self, world: &World, matrix: &DistributedMatrix) {
        let mut rows = [matrix.local_rows() as f64];
        if self.rank_stride < world.size() {
            world.sum(&mut rows);
        }
        self.global_rows = rows[0];
    }

    /// Chooses the kind of `level`. Unless that makes it the coarsest, builds the `next` matrix and moves on to it.
    fn build_next_level(
        &mut self,
        world: &World,
        level: &mut MultigridLevel,
        next: &mut DistributedMatrix,
    ) -> LevelKind {
        if let Some(group_size) = self.agglomeration_group_size(world) {
            self.agglomerate(world, group_size, level, next)
        } else if self.global_rows <= MAX_COARSEST_ROWS as f64 {
            LevelKind::Direct
        } else if self.has_stalled {
            LevelKind::SmoothOnly
        } else {
            self.aggregate(world, level, next)
        }
    }

    /// The number of ranks whose rows should move to one rank, or `None` if the rows should stay where they are.
    fn agglomeration_group_size(&self, world: &World) -> Option<usize> {
        let rows = self.global_rows;
        let ranks = world.size().div_ceil(self.rank_stride) as f64;
        let is_distributed = ranks > 1.0 && rows > 0.0;
        let is_quicker_in_serial = rows * self.visits as f64 <= MAX_SERIAL_ROWS;
        let is_worthwhile = self.has_stalled || is_quicker_in_serial || rows < MIN_ROWS_PER_RANK * ranks;
        if !(is_distributed && is_worthwhile) {
            return None;
        }
        let size = if is_quicker_in_serial { usize::MAX } else { (AGGLOMERATED_ROWS_PER_RANK * ranks / rows) as usize };
        Some(size.clamp(*RANKS_PER_GROUP.start(), *RANKS_PER_GROUP.end()))
    }

    fn agglomerate(
        &mut self,
        world: &World,
        group_size: usize,
        level: &mut MultigridLevel,
        next: &mut DistributedMatrix,
    ) -> LevelKind {
        let leader_stride = self.rank_stride * group_size;
        let agglomeration = Agglomeration::new(world, self.rank_stride, leader_stride, &mut level.matrix, next);
        self.rank_stride = leader_stride;
        self.has_stalled = false;
        if leader_stride >= world.size() {
            self.global_rows = next.local_rows() as f64;
        }
        LevelKind::Agglomerated(agglomeration)
    }

    fn aggregate(&mut self, world: &World, level: &mut MultigridLevel, next: &mut DistributedMatrix) -> LevelKind {
        level.aggregates.choose(&level.matrix);
        level.aggregates.galerkin_product(world, &mut level.matrix, next);
        let fine_rows = self.global_rows;
        self.count_rows(world, next);
        let coarse_rows = self.global_rows;
        let visits_coarse_twice = coarse_rows > MAX_COARSEST_ROWS as f64
            && fine_rows >= MIN_COARSENING_FOR_TWO_VISITS * coarse_rows
            && self.visits < MAX_VISITS;
        if visits_coarse_twice {
            self.visits *= 2;
        }
        self.has_stalled = coarse_rows > STALLED_FRACTION * fine_rows;
        LevelKind::Aggregated { visits_coarse_twice }
    }
}

impl MultigridLevel {
    /// Sizes the vectors, and inverts the diagonal or the whole matrix.
    fn prepare(&mut self, is_singular: bool) {
        let Self { matrix, inverse, .. } = self;
        self.right_side.resize(matrix.local_rows(), 0.0);
        self.solution.resize(matrix.local_columns(), 0.0);
        inverse.clear();
        if matches!(self.kind, LevelKind::Direct) && matrix.local_rows() > 0 {
            // faer stores columns, and the columns of the transpose's inverse are the rows of the inverse.
            let mut transpose = dense_transpose(matrix);
            if is_singular {
                // Doubling one diagonal entry fixes the free constant.
                transpose[(0, 0)] *= 2.0;
            }
            inverse.extend(transpose.partial_piv_lu().inverse().col_iter().flat_map(|row| row.iter().copied()));
        } else {
            inverse.extend(matrix.pattern.rows().map(|(_, positions)| matrix.values[positions.diagonal()].recip()));
        }
        // The outer iteration converges even if the preconditioner leaves out the parts that are singular.
        for entry in inverse.iter_mut().filter(|entry| !entry.is_finite()) {
            *entry = 0.0;
        }
    }
}

/// The transpose of a matrix that lies on one rank.
fn dense_transpose(matrix: &DistributedMatrix) -> Mat<f64> {
    let mut transpose = Mat::zeros(matrix.local_rows(), matrix.local_rows());
    for row in 0..matrix.local_rows() {
        for (column, value) in matrix.row_entries(row) {
            transpose[(column, row)] = *value;
        }
    }
    transpose
}
