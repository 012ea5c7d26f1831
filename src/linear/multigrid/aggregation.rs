//! Double pairwise aggregation after Notay (2010): joins the rows of one rank in pairs, and those in pairs again.
//!
//! For two aggregates I and J, with sums over their rows i and j:
//!
//! ```text
//! coupling  c_IJ = −Σ a_ij,     diagonal  d_I = Σ a_ii,     strength  s_IJ = c_IJ (1/d_I + 1/d_J)
//! ```
//!
//! The smoother evens out two rows that are coupled strongly compared with the smaller of their diagonals. Only such
//! rows are joined, so an aggregate does not bridge a barrier or tie together two lenses of gravel.

use super::DistributedMatrix;
use crate::linear::NONE;
use crate::parallel::World;

/// The strength that each pass of pairing requires. The first pass joins single rows, and the second joins pairs.
const MIN_STRENGTH_BY_PASS: [f64; 2] = [0.0, 0.1];
/// A row is left to the smoother if its off-diagonal entries make up no more than this fraction of its diagonal.
const DOMINANCE: f64 = 0.65;
/// A partner must have this fraction of the largest coupling c_max to any neighbour.
const MIN_RELATIVE_COUPLING: f64 = 0.1;
/// The strength of a partner must be at least this fraction of `c_max / d_I`.
const MIN_RELATIVE_STRENGTH: f64 = 0.25;
/// A later candidate must be stronger by this factor, which makes regular aggregates on a regular grid.
const PREFERENCE_FOR_EARLIER: f64 = 1.1;

/// The aggregates of this rank's rows, and the work space for finding them.
#[derive(Default)]
pub(super) struct Aggregates {
    /// The aggregate of each row, or [`NONE`] for a row that is left to the smoother.
    pub of_row: Vec<u32>,
    /// The rows, sorted by aggregate.
    members: Vec<u32>,
    /// For each aggregate, the end of its rows in `members`.
    member_ends: Vec<u32>,
    /// 1/d_I for each aggregate.
    inverse_diagonals: Vec<f64>,
    /// For each aggregate, the larger one that it joins in the current pass, or [`NONE`] while it is unpaired.
    parents: Vec<u32>,
    neighbours: Vec<CoupledAggregate>,
    /// The aggregate of each row and each ghost, as `f64` for the halo exchange.
    of_column: Vec<f64>,
    /// For each local column of the fine matrix, its local column in the coarse matrix, or [`NONE`].
    coarse_columns: Vec<u32>,
}

/// A neighbour J of an aggregate I.
#[derive(Clone, Copy)]
struct CoupledAggregate {
    aggregate: u32,
    /// c_IJ.
    coupling: f64,
}

/// Whether a row is so diagonally dominant that the smoother alone deals with it, and it needs no coarse level.
///
/// `off_diagonal` is the sum of the magnitudes of the row's couplings. A row without a positive diagonal counts too.
#[inline]
pub(crate) fn is_diagonally_dominant(diagonal: f64, off_diagonal: f64) -> bool {
    !(diagonal > 0.0 && off_diagonal > DOMINANCE * diagonal)
}

impl Aggregates {
    fn len(&self) -> usize {
        self.member_ends.len()
    }

    /// Finds the aggregates of a matrix.
    pub fn choose(&mut self, matrix: &DistributedMatrix) {
        self.start_with_single_rows(matrix);
        for min_strength in MIN_STRENGTH_BY_PASS {
            let count = self.pair(matrix, min_strength);
            for aggregate in self.of_row.iter_mut().filter(|aggregate| **aggregate != NONE) {
                *aggregate = self.parents[*aggregate as usize];
            }
            self.list_members(count);
        }
    }

    /// Builds the coarse matrix `Pᵀ A P` for the piecewise constant prolongation P.
    ///
    /// Each coarse entry is the sum of the fine entries between two aggregates.
    pub fn galerkin_product(&mut self, world: &World, fine: &mut DistributedMatrix, coarse: &mut DistributedMatrix) {
        self.of_column.clear();
        self.of_column.extend(self.of_row.iter().copied().map(f64::from));
        self.of_column.resize(fine.local_columns(), 0.0);
        fine.update_ghosts(world, &mut self.of_column);
        let of_ghost = &self.of_column[fine.local_rows()..];
        let coarse_ghosts = fine.ghosts.iter().zip(of_ghost).map(|(&[rank, _], &aggregate)| [rank, aggregate as u32]);

        coarse.begin(self.len(), coarse_ghosts.clone().filter(|&[_, aggregate]| aggregate != NONE));
        self.coarse_columns.clone_from(&self.of_row);
        self.coarse_columns.extend(coarse_ghosts.map(|ghost| match ghost {
            [_, NONE] => NONE,
            _ => coarse.column(world, ghost),
        }));
        for aggregate in 0..self.len() {
            for &row in self.members(aggregate) {
                for (column, &value) in fine.row_entries(row as usize) {
                    if self.coarse_columns[column] != NONE {
                        coarse.add(self.coarse_columns[column], value);
                    }
                }
            }
            coarse.end_row();
        }
        coarse.finish();
    }

    /// Makes an aggregate of each row that is not diagonally dominant.
    fn start_with_single_rows(&mut self, matrix: &DistributedMatrix) {
        let mut count = 0;
        self.of_row.clear();
        self.of_row.extend(matrix.pattern.rows().map(|(_, positions)| {
            let diagonal = matrix.values[positions.diagonal()];
            let negative_couplings = matrix.values[positions.all()].iter().map(|value| (-value).max(0.0)).sum();
            if is_diagonally_dominant(diagonal, negative_couplings) {
                return NONE;
            }
            count += 1;
            count - 1
        }));
        self.list_members(count);
    }

    /// The rows of an aggregate.
    #[inline]
    fn members(&self, aggregate: usize) -> &[u32] {
        let start = aggregate.checked_sub(1).map_or(0, |previous| self.member_ends[previous]);
        &self.members[start as usize..self.member_ends[aggregate] as usize]
    }

    /// Fills `members` and `member_ends` from `of_row` by a counting sort, for `count` aggregates.
    fn list_members(&mut self, count: u32) {
        let aggregated_rows = || (0..).zip(&self.of_row).filter(|(_, aggregate)| **aggregate != NONE);
        // Each counter holds first the size of its aggregate, then the start, and in the end the end.
        let counters = &mut self.member_ends;
        counters.clear();
        counters.resize(count as usize, 0);
        for &aggregate in self.of_row.iter().filter(|&&aggregate| aggregate != NONE) {
            counters[aggregate as usize] += 1;
        }
        let mut total = 0;
        for counter in counters.iter_mut() {
            let size = *counter;
            *counter = total;
            total += size;
        }
        self.members.resize(total as usize, 0);
        for (row, &aggregate) in aggregated_rows() {
            self.members[counters[aggregate as usize] as usize] = row;
            counters[aggregate as usize] += 1;
        }
    }

    /// One pass of pairing: gives each aggregate a parent, which it shares with its partner. Returns the number of
    /// parents.
    fn pair(&mut self, matrix: &DistributedMatrix, min_strength: f64) -> u32 {
        self.invert_diagonals(matrix);
        self.parents.clear();
        self.parents.resize(self.len(), NONE);
        let mut neighbours = std::mem::take(&mut self.neighbours);
        let mut count = 0;
        for aggregate in 0..self.len() {
            if self.parents[aggregate] != NONE {
                continue;
            }
            self.list_neighbours(matrix, aggregate, &mut neighbours);
            let partner = self.choose_partner(aggregate, &neighbours, min_strength);
            if self.parents[partner] == NONE {
                self.parents[partner] = count;
                count += 1;
            }
            self.parents[aggregate] = self.parents[partner];
        }
        self.neighbours = neighbours;
        count
    }

    fn invert_diagonals(&mut self, matrix: &DistributedMatrix) {
        let diagonal = |&row: &u32| matrix.values[matrix.pattern.row(row as usize).diagonal()];
        self.inverse_diagonals.clear();
        for aggregate in 0..self.len() {
            let sum: f64 = self.members(aggregate).iter().map(diagonal).sum();
            self.inverse_diagonals.push(sum.recip());
        }
    }

    /// The aggregate that `own` joins: its strongest unpaired neighbour that is strong enough, or else the neighbour
    /// with the largest coupling, even if that is paired, or else `own` itself.
    #[inline]
    fn choose_partner(&self, own: usize, neighbours: &[CoupledAggregate], min_strength: f64) -> usize {
        let alone = CoupledAggregate { aggregate: own as u32, coupling: 0.0 };
        let closest =
            neighbours.iter().fold(alone, |best, &next| if next.coupling > best.coupling { next } else { best });
        let one_sided_strength = closest.coupling * self.inverse_diagonals[own];

        let mut partner = own;
        let mut best_strength = min_strength.max(MIN_RELATIVE_STRENGTH * one_sided_strength);
        for &CoupledAggregate { aggregate, coupling } in neighbours {
            let other = aggregate as usize;
            if self.parents[other] != NONE {
                continue;
            }
            let strength = coupling * (self.inverse_diagonals[own] + self.inverse_diagonals[other]);
            if strength > PREFERENCE_FOR_EARLIER * best_strength && coupling >= MIN_RELATIVE_COUPLING * closest.coupling
            {
                partner = other;
                best_strength = strength;
            }
        }
        // A third member must be coupled strongly relative to its own diagonal, so that its value follows the pair's.
        // Otherwise it might be tied to the pair only through a member whose value follows its own.
        if partner == own && one_sided_strength > min_strength { closest.aggregate as usize } else { partner }
    }

    /// Lists the other aggregates on this rank to which `own` is coupled.
    #[inline]
    fn list_neighbours(&self, matrix: &DistributedMatrix, own: usize, neighbours: &mut Vec<CoupledAggregate>) {
        neighbours.clear();
        for &row in self.members(own) {
            for (column, value) in matrix.row_entries(row as usize) {
                // The columns of ghosts lie beyond `of_row`.
                let Some(&aggregate) = self.of_row.get(column) else { continue };
                if aggregate == NONE || aggregate == own as u32 {
                    continue;
                }
                match neighbours.iter_mut().find(|neighbour| neighbour.aggregate == aggregate) {
                    Some(neighbour) => neighbour.coupling -= value,
                    None => neighbours.push(CoupledAggregate { aggregate, coupling: -value }),
                }
            }
        }
    }
}
