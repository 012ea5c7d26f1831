//! The numbers that a subdomain carries from step to step, and their way to another partition.

use std::ops::{Deref, DerefMut, Range};

use rustc_hash::FxHashMap;

use super::GlobalDofId;
use crate::parallel::World;

/// One vector of named blocks, in which each entry has a global id. It dereferences to the whole vector.
#[derive(Default)]
pub(crate) struct State {
    values: Vec<f64>,
    ids: Vec<GlobalDofId>,
    blocks: Vec<(&'static str, Range<usize>)>,
}

impl State {
    /// Appends a block, which may be empty.
    pub fn push_block(&mut self, name: &'static str, entries: impl IntoIterator<Item = (GlobalDofId, f64)>) {
        let start = self.values.len();
        for (id, value) in entries {
            self.ids.push(id);
            self.values.push(value);
        }
        self.ids.shrink_to_fit();
        self.values.shrink_to_fit();
        self.blocks.push((name, start..self.values.len()));
    }

    pub fn ids(&self) -> &[GlobalDofId] {
        &self.ids
    }

    pub fn block(&self, name: &str) -> &[f64] {
        &self.values[self.range(name)]
    }

    pub fn block_mut(&mut self, name: &str) -> &mut [f64] {
        let range = self.range(name);
        &mut self.values[range]
    }

    fn range(&self, name: &str) -> Range<usize> {
        let (_, range) = self
            .blocks
            .iter()
            .find(|(known, _)| *known == name)
            .expect("a state has the blocks that its owner asks for");
        range.clone()
    }
}

impl Deref for State {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

/// Moves numbers from one partition to another, for a restart and for a repartitioning alike.
///
/// Each rank offers `values` with their `ids`, and gets the value of each id that it has `wanted`, if any rank has offered one.
/// Interface data belong to one partition, and are not moved.
pub(crate) fn migrate(world: &World, ids: &[GlobalDofId], values: &[f64], wanted: &[GlobalDofId]) -> Vec<Option<f64>> {
    // Offer and request meet on a rank that both sides can name.
    let meeting_rank = |id: u64| GlobalDofId(id).cell() % world.size();
    let offers = ids.iter().zip(values).filter(|(id, _)| **id != GlobalDofId::INTERFACE);
    let arrived = world.all_to_all(offers.map(|(id, &value)| (meeting_rank(id.0), (id.0, value))));
    // Of the copies of a node, the first leads.
    let offered: FxHashMap<u64, f64> = arrived.into_iter().rev().collect();
    let requests = wanted.iter().filter(|id| **id != GlobalDofId::INTERFACE).map(|id| id.0 as usize);
    let answer = |id: usize| offered.get(&(id as u64)).copied().unwrap_or(f64::NAN);
    let mut answers = world.fetch(requests, |id| meeting_rank(id as u64), answer).into_iter();
    let value_of = |id: &GlobalDofId| {
        if *id == GlobalDofId::INTERFACE { None } else { answers.next().filter(|value| !value.is_nan()) }
    };
    wanted.iter().map(value_of).collect()
}
