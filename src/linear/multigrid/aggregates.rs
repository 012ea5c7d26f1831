//! Joins the rows of one rank in pairs, and those in pairs again, after Notay (2010).
//!
//! The smoother evens out two rows that are coupled strongly compared with the smaller of their diagonals. Only such
//! rows are joined, so an aggregate does not bridge a barrier or tie together two lenses of gravel.

use super::Spread;
use crate::linear::NONE;
use crate::parallel::World;

const PASSES: usize = 2;
/// A row is left to the smoother if the others in it make up less than this share of its diagonal.
const DOMINANCE: f64 = 0.65;
/// A free neighbour must have these shares of the strongest coupling on offer, and of its strength.
const LEAST_COUPLING: f64 = 0.1;
const LEAST_OF_BEST: f64 = 0.25;
/// Groups of several rows are joined only by this share of their diagonals.
const LEAST_STRENGTH: f64 = 0.1;
/// A later candidate must be this much better, which makes regular aggregates on a regular grid.
const PREFERENCE: f64 = 1.1;

#[derive(Default)]
pub(super) struct Aggregates {
    /// By row, its aggregate or [`NONE`].
    pub of_row: Vec<u32>,
    /// The rows, aggregate by aggregate, and where each aggregate ends.
    members: Vec<u32>,
    ends: Vec<u32>,
    /// By aggregate: the inverse of its sum of diagonals, and what it becomes part of in this pass.
    looseness: Vec<f64>,
    parents: Vec<u32>,
    candidates: Vec<(u32, f64)>,
    /// The aggregates of the rows and their ghosts, as they travel and as columns.
    shared: Vec<f64>,
    columns: Vec<u32>,
}

/// Whether the smoother deals with a row by itself, given the sum of the sizes of its other entries.
#[inline]
pub(crate) fn is_dominant(diagonal: f64, others: f64) -> bool {
    !(diagonal > 0.0 && others > DOMINANCE * diagonal)
}

impl Aggregates {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn choose(&mut self, matrix: &Spread) {
        let mut count = 0;
        self.of_row.clear();
        self.of_row.extend(matrix.pattern.rows().map(|(_, row)| {
            let (diagonal, values) = (matrix.values[row.diagonal], &matrix.values[row.all()]);
            let kept = !is_dominant(diagonal, values.iter().map(|value| (-value).max(0.0)).sum());
            count += u32::from(kept);
            if kept { count - 1 } else { NONE }
        }));
        self.list_members(count);
        for pass in 0..PASSES {
            let count = self.pair(matrix, if pass == 0 { 0.0 } else { LEAST_STRENGTH });
            for aggregate in self.of_row.iter_mut().filter(|aggregate| **aggregate != NONE) {
                *aggregate = self.parents[*aggregate as usize];
            }
            self.list_members(count);
        }
    }

    /// Builds the matrix of the aggregates, whose entries are the sums of theirs.
    pub fn coarsen(&mut self, world: &World, fine: &mut Spread, coarse: &mut Spread) {
        self.shared.clear();
        self.shared.extend(self.of_row.iter().copied().map(f64::from));
        self.shared.resize(fine.width(), 0.0);
        fine.share(world, &mut self.shared);
        let ghosts = fine.ghosts.iter().zip(&self.shared[fine.len()..]).map(|(ghost, &place)| [ghost[0], place as u32]);
        coarse.begin(self.len(), ghosts.clone().filter(|name| name[1] != NONE));
        self.columns.clone_from(&self.of_row);
        self.columns.extend(ghosts.map(|name| if name[1] == NONE { NONE } else { coarse.column(world, name) }));
        for aggregate in 0..self.len() {
            for &row in self.members(aggregate) {
                for (column, &value) in fine.pattern.entries(&fine.values, fine.pattern.row(row as usize).all()) {
                    if self.columns[column] != NONE {
                        coarse.add(self.columns[column], value);
                    }
                }
            }
            coarse.end_row();
        }
        coarse.finish();
    }

    #[inline]
    fn members(&self, aggregate: usize) -> &[u32] {
        let start = aggregate.checked_sub(1).map_or(0, |last| self.ends[last]);
        &self.members[start as usize..self.ends[aggregate] as usize]
    }

    fn list_members(&mut self, count: u32) {
        let rows = || (0..).zip(&self.of_row).filter(|(_, aggregate)| **aggregate != NONE);
        self.ends.clear();
        self.ends.resize(count as usize, 0);
        rows().for_each(|(_, &aggregate)| self.ends[aggregate as usize] += 1);
        let total = self.ends.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
        self.members.resize(total as usize, 0);
        for (row, &aggregate) in rows() {
            self.members[self.ends[aggregate as usize] as usize] = row;
            self.ends[aggregate as usize] += 1;
        }
    }

    /// Gives each aggregate a parent, with its best free neighbour or else its strongest. Returns their number.
    fn pair(&mut self, matrix: &Spread, least_strength: f64) -> u32 {
        self.looseness.clear();
        for aggregate in 0..self.len() {
            let diagonal = |&row: &u32| matrix.values[matrix.pattern.row(row as usize).diagonal];
            self.looseness.push(self.members(aggregate).iter().map(diagonal).sum::<f64>().recip());
        }
        self.parents.clear();
        self.parents.resize(self.len(), NONE);
        let (mut count, mut candidates) = (0, std::mem::take(&mut self.candidates));
        for own in 0..self.len() {
            if self.parents[own] != NONE {
                continue;
            }
            self.list_neighbours(matrix, own, &mut candidates);
            let strongest =
                candidates.iter().fold((own as u32, 0.0), |best, &next| if next.1 > best.1 { next } else { best });
            let hold = strongest.1 * self.looseness[own];
            let (mut partner, mut best) = (own, least_strength.max(LEAST_OF_BEST * hold));
            for &(other, coupling) in candidates.iter().filter(|(other, _)| self.parents[*other as usize] == NONE) {
                let strength = coupling * (self.looseness[own] + self.looseness[other as usize]);
                if strength > PREFERENCE * best && coupling >= LEAST_COUPLING * strongest.1 {
                    (partner, best) = (other as usize, strength);
                }
            }
            // A third member has to follow the others, or it might be tied to them only through one that follows it.
            if partner == own && hold > least_strength {
                partner = strongest.0 as usize;
            }
            if self.parents[partner] == NONE {
                self.parents[partner] = count;
                count += 1;
            }
            self.parents[own] = self.parents[partner];
        }
        self.candidates = candidates;
        count
    }

    /// The aggregates on this rank that one is coupled to, and how strongly.
    #[inline]
    fn list_neighbours(&self, matrix: &Spread, own: usize, neighbours: &mut Vec<(u32, f64)>) {
        neighbours.clear();
        for &row in self.members(own) {
            for (column, value) in matrix.pattern.entries(&matrix.values, matrix.pattern.row(row as usize).all()) {
                let Some(&other) = self.of_row.get(column).filter(|&&other| other != NONE && other != own as u32)
                else {
                    continue;
                };
                match neighbours.iter_mut().find(|known| known.0 == other) {
                    Some(known) => known.1 -= value,
                    None => neighbours.push((other, -value)),
                }
            }
        }
    }
}
