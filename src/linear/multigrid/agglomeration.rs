//! Agglomeration: moves a level to fewer ranks once its rows are too few to be worth their messages.
//!
//! The ranks that have rows form groups. The first rank of a group, its *leader*, receives the rows of the others, its
//! *followers*, and appends them to its own. Messages hold only `f64`, so counts and indices travel as such.

use super::DistributedMatrix;
use crate::base::slices::starts;
use crate::parallel::{Message, World};

/// A matrix entry travels as `[row, rank that owns the column, index of the column on that rank, value]`.
const VALUES_PER_ENTRY: usize = 4;

/// This rank's part in an agglomeration.
///
/// A rank that gave its rows away in an earlier agglomeration has neither a leader nor followers.
#[derive(Default)]
pub(super) struct Agglomeration {
    /// On a follower, the buffer for messages to and from its leader.
    leader: Option<Message>,
    /// On a leader, the buffers for messages from and to each follower.
    followers: Vec<Message>,
}

/// The size of one rank's part of a matrix.
struct MemberSize {
    rows: usize,
    entries: usize,
}

impl Agglomeration {
    /// Forms the groups, and builds `merged` from `matrix`.
    ///
    /// Every `member_stride`-th rank has rows of `matrix`, and every `leader_stride`-th will have rows of `merged`.
    pub fn new(
        world: &World,
        member_stride: usize,
        leader_stride: usize,
        matrix: &mut DistributedMatrix,
        merged: &mut DistributedMatrix,
    ) -> Self {
        let mut group = Self::form_group(world, member_stride, leader_stride);
        let sizes = group.gather_sizes(world, matrix);
        let first_row = group.scatter_first_rows(world, &sizes);
        let own_entries = pack_entries(world, matrix, first_row, leader_stride);
        let entries = group.gather_to_vec(world, &own_entries, |member| VALUES_PER_ENTRY * sizes[member].entries);
        let merged_rows = sizes.iter().map(|size| size.rows).sum();
        unpack_entries(world, &entries, merged_rows, merged);
        group.set_message_lengths(|member| sizes[member].rows);
        group
    }

    fn form_group(world: &World, member_stride: usize, leader_stride: usize) -> Self {
        let rank = world.rank();
        let leader = leader_of(rank, leader_stride);
        let buffer = |rank| Message { rank, values: Vec::new() };
        let mut group = Self::default();
        if rank == leader {
            let members = (rank..world.size().min(rank + leader_stride)).step_by(member_stride);
            group.followers = members.skip(1).map(buffer).collect();
        } else if rank.is_multiple_of(member_stride) {
            group.leader = Some(buffer(leader));
        }
        group
    }

    /// On a leader, the size of each member's part, beginning with its own. A follower gets an empty list.
    fn gather_sizes(&mut self, world: &World, matrix: &DistributedMatrix) -> Vec<MemberSize> {
        let own = [matrix.local_rows() as f64, matrix.values.len() as f64];
        let all = self.gather_to_vec(world, &own, |_| own.len());
        let pairs = all.as_chunks().0.iter();
        pairs.map(|&[rows, entries]| MemberSize { rows: rows as usize, entries: entries as usize }).collect()
    }

    /// Tells each member the index that its first row will have on the leader.
    fn scatter_first_rows(&mut self, world: &World, sizes: &[MemberSize]) -> usize {
        let first_rows: Vec<f64> = starts(sizes.iter().map(|size| size.rows as f64)).collect();
        let mut own = [0.0];
        self.set_message_lengths(|_| 1);
        self.scatter(world, &first_rows, &mut own);
        own[0] as usize
    }

    /// Sizes the buffer of each follower. `length` takes the index in the group, where the leader has index 0.
    fn set_message_lengths(&mut self, length: impl Fn(usize) -> usize) {
        for (member, message) in (1..).zip(&mut self.followers) {
            message.values.resize(length(member), 0.0);
        }
    }

    /// Puts the members' `own` vectors end to end into `all` on the leader.
    pub fn gather(&mut self, world: &World, own: &[f64], all: &mut [f64]) {
        if let Some(message) = &mut self.leader {
            own.clone_into(&mut message.values);
        }
        world.exchange(self.leader.as_slice(), &mut self.followers, || {});
        let values = own.iter().chain(self.followers.iter().flat_map(|message| &message.values));
        for (entry, value) in all.iter_mut().zip(values) {
            *entry = *value;
        }
    }

    /// The reverse of [`gather`](Self::gather): each member gets its part of the leader's `all`.
    pub fn scatter(&mut self, world: &World, all: &[f64], own: &mut [f64]) {
        if let Some(message) = &mut self.leader {
            message.values.resize(own.len(), 0.0);
            world.exchange(&[], std::slice::from_mut(message), || {});
            own.copy_from_slice(&message.values);
            return;
        }
        let mut start = own.len();
        for message in &mut self.followers {
            let end = start + message.values.len();
            message.values.copy_from_slice(&all[start..end]);
            start = end;
        }
        world.exchange(&self.followers, &mut [], || {});
        own.copy_from_slice(&all[..own.len()]);
    }

    /// Gathers vectors whose `length` depends on the index in the group. A follower gets an empty vector.
    fn gather_to_vec(&mut self, world: &World, own: &[f64], length: impl Fn(usize) -> usize) -> Vec<f64> {
        self.set_message_lengths(length);
        let total = own.len() + self.followers.iter().map(|message| message.values.len()).sum::<usize>();
        let mut all = vec![0.0; if self.leader.is_none() { total } else { 0 }];
        self.gather(world, own, &mut all);
        all
    }
}

fn leader_of(rank: usize, leader_stride: usize) -> usize {
    rank / leader_stride * leader_stride
}

/// Lists this rank's entries row by row, with the ranks and indices that they will have after the move.
fn pack_entries(world: &World, matrix: &mut DistributedMatrix, first_row: usize, leader_stride: usize) -> Vec<f64> {
    let mut new_indices: Vec<f64> = (0..matrix.local_columns()).map(|column| (first_row + column) as f64).collect();
    matrix.update_ghosts(world, &mut new_indices);
    let own_leader = leader_of(world.rank(), leader_stride);
    let mut entries = Vec::with_capacity(VALUES_PER_ENTRY * matrix.values.len());
    for row in 0..matrix.local_rows() {
        for (column, &value) in matrix.row_entries(row) {
            let new_owner = match column.checked_sub(matrix.local_rows()) {
                Some(ghost) => {
                    let [owner, _] = matrix.ghosts[ghost];
                    leader_of(owner as usize, leader_stride)
                }
                None => own_leader,
            };
            entries.extend([new_indices[row], new_owner as f64, new_indices[column], value]);
        }
    }
    entries
}

/// Builds this rank's `rows` of the `merged` matrix from the packed entries of its whole group.
fn unpack_entries(world: &World, entries: &[f64], rows: usize, merged: &mut DistributedMatrix) {
    let entries = entries.as_chunks::<VALUES_PER_ENTRY>().0;
    let own_rank = world.rank();
    let columns = entries.iter().map(|&[_, owner, index, _]| [owner as u32, index as u32]);
    merged.begin(rows, columns.filter(|&[owner, _]| owner as usize != own_rank));
    for entries_of_row in entries.chunk_by(|[row, ..], [next_row, ..]| row == next_row) {
        for &[_, owner, index, value] in entries_of_row {
            merged.add(merged.column(world, [owner as u32, index as u32]), value);
        }
        merged.end_row();
    }
    merged.finish();
}
