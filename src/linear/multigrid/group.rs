//! Moves the rows of a few ranks to the first of them, once they are too few to be worth their messages.

use super::{GlobalRow, Spread};
use crate::parallel::{Message, World};

/// This rank's part in such a move: it leads, follows, or has had no rows since an earlier one.
#[derive(Default)]
pub(super) struct Group {
    /// To and from the leader, or from and to each follower.
    leader: Vec<Message>,
    followers: Vec<Message>,
}

impl Group {
    /// Every `strides[0]`-th rank has rows of `matrix`, and every `strides[1]`-th will have those of `merged`.
    pub fn form(world: &World, strides: [usize; 2], matrix: &mut Spread, merged: &mut Spread) -> Self {
        let (rank, mut group) = (world.rank(), Self::default());
        let (leader, message) = (rank / strides[1] * strides[1], |rank| Message { rank, values: Vec::new() });
        if rank == leader {
            group.followers =
                (rank..world.size().min(rank + strides[1])).step_by(strides[0]).skip(1).map(message).collect();
        } else if rank.is_multiple_of(strides[0]) {
            group.leader = vec![message(leader)];
        }
        let sizes = group.gather_all(world, &[matrix.len() as f64, matrix.values.len() as f64], |_| 2);
        let sizes: Vec<[usize; 2]> = sizes.as_chunks().0.iter().map(|pair| pair.map(|size| size as usize)).collect();
        let (mut rows, mut firsts, mut first) = (0, Vec::new(), [0.0]);
        for [own, _] in &sizes {
            firsts.push(rows as f64);
            rows += own;
        }
        group.expect(|_| 1);
        group.scatter(world, &firsts, &mut first);

        let mut places: Vec<f64> = (0..matrix.width()).map(|row| first[0] + row as f64).collect();
        matrix.share(world, &mut places);
        let owner = |column: usize| match column.checked_sub(matrix.len()) {
            Some(ghost) => matrix.ghosts[ghost][0] as usize / strides[1] * strides[1],
            None => leader,
        };
        let entries = matrix.pattern.rows().flat_map(|(row, positions)| {
            matrix.pattern.entries(&matrix.values, positions.all()).map(move |(column, value)| (row, column, *value))
        });
        let entries =
            entries.flat_map(|(row, column, value)| [places[row], owner(column) as f64, places[column], value]);
        let entries = group.gather_all(world, &entries.collect::<Vec<_>>(), |member| 4 * sizes[member][1]);

        let (entries, name) =
            (entries.as_chunks::<4>().0, |entry: &[f64; 4]| -> GlobalRow { [entry[1] as u32, entry[2] as u32] });
        merged.begin(rows, entries.iter().map(name).filter(|name| name[0] as usize != rank));
        for row in entries.chunk_by(|a, b| a[0] == b[0]) {
            row.iter().for_each(|entry| merged.add(merged.column(world, name(entry)), entry[3]));
            merged.end_row();
        }
        merged.finish();
        group.expect(|member| sizes[member][0]);
        group
    }

    /// Sets the length of each follower's part, by its place in the group.
    fn expect(&mut self, length: impl Fn(usize) -> usize) {
        (1..).zip(&mut self.followers).for_each(|(member, message)| message.values.resize(length(member), 0.0));
    }

    /// On a leader, puts the group's vectors end to end.
    pub fn gather(&mut self, world: &World, own: &[f64], all: &mut [f64]) {
        if let Some(message) = self.leader.first_mut() {
            own.clone_into(&mut message.values);
        }
        world.exchange(&self.leader, &mut self.followers, || {});
        let values = own.iter().chain(self.followers.iter().flat_map(|message| &message.values));
        all.iter_mut().zip(values).for_each(|(entry, value)| *entry = *value);
    }

    /// The reverse of [`gather`](Self::gather).
    pub fn scatter(&mut self, world: &World, mut all: &[f64], own: &mut [f64]) {
        let first = all.split_off(..own.len());
        for Message { values, .. } in &mut self.followers {
            let length = values.len();
            values.copy_from_slice(all.split_off(..length).unwrap_or_default());
        }
        self.leader.iter_mut().for_each(|message| message.values.resize(own.len(), 0.0));
        world.exchange(&self.followers, &mut self.leader, || {});
        if let Some(values) = self.leader.first().map(|message| &message.values[..]).or(first) {
            own.copy_from_slice(values);
        }
    }

    /// As [`gather`](Self::gather), for vectors of the given lengths. Only a leader gets any.
    fn gather_all(&mut self, world: &World, own: &[f64], length: impl Fn(usize) -> usize) -> Vec<f64> {
        self.expect(length);
        let total = own.len() + self.followers.iter().map(|message| message.values.len()).sum::<usize>();
        let mut all = vec![0.0; if self.leader.is_empty() { total } else { 0 }];
        self.gather(world, own, &mut all);
        all
    }
}
