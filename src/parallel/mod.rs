//! The ranks of a run and everything they say to each other. Only this module knows MPI.
//!
//! All operations are collective: every rank calls them in the same order. So a rank that meets an error must not
//! leave alone; it passes its result through [`World::agree`] first.

mod meter;
mod mpi_world;
mod reduction;

/// The crate `mpi` in the version whose communicators [`World::on`] takes.
pub use mpi;

pub(crate) use meter::{Timer, Usage, Work};
pub(crate) use reduction::Reduction;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, ErrorKind, Result};
use meter::Meter;
use mpi_world::MpiWorld;

/// The processes that take part in a run: all ranks of an MPI job, those of one communicator, or this process alone.
#[derive(Clone)]
pub struct World {
    mpi: Option<Rc<MpiWorld>>,
    meter: Rc<RefCell<Meter>>,
}

/// Numbers on their way to or from one neighbouring rank.
pub(crate) struct Message {
    pub rank: usize,
    pub values: Vec<f64>,
}

impl World {
    /// Joins the job if this process was started by `mpirun` or `srun`; otherwise the same as [`World::alone`].
    ///
    /// In a job, a panic on one rank from here on ends all ranks with exit code 1. MPI is finalised when the last
    /// clone of this value is dropped and cannot be started again, so call this once and keep the result. HDF5
    /// closes its files then, so the world must outlive any [`Results`](crate::Results).
    pub fn join() -> Self {
        Self { mpi: MpiWorld::join().map(Rc::new), meter: Meter::new() }
    }

    /// The ranks of a communicator, for a program that has started MPI itself. All of them must call this.
    ///
    /// Simulations on different communicators run side by side. As with [`World::join`], a panic on one rank ends the
    /// job. Every clone of this value, and all that was made with one, must be dropped before MPI is finalised.
    pub fn on(communicator: &impl mpi::traits::Communicator) -> Self {
        Self { mpi: Some(Rc::new(MpiWorld::on(communicator))), meter: Meter::new() }
    }

    /// This process on its own. MPI is not started.
    pub fn alone() -> Self {
        Self { mpi: None, meter: Meter::new() }
    }

    /// The number of this rank, from 0.
    pub fn rank(&self) -> usize {
        self.mpi.as_ref().map_or(0, |mpi| mpi.rank)
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.mpi.as_ref().map_or(1, |mpi| mpi.size)
    }

    /// Whether this is rank 0, the one that should print.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// The connection to the other ranks, if there are any.
    fn others(&self) -> Option<&MpiWorld> {
        self.mpi.as_deref().filter(|mpi| mpi.size > 1)
    }

    /// Counts a collective call, and times it until the timer is dropped. Returns `None` if there are no other ranks.
    fn begin_collective(&self) -> Option<(&MpiWorld, Timer)> {
        let mpi = self.others()?;
        self.meter.borrow_mut().count_collective();
        Some((mpi, self.time(Work::CollectiveWait)))
    }

    /// Whether a launcher has started this process.
    pub(crate) fn is_launched(&self) -> bool {
        self.mpi.is_some()
    }

    /// Counts the wall time for this kind of work until the timer is dropped.
    pub(crate) fn time(&self, work: Work) -> Timer {
        Timer::start(&self.meter, work)
    }

    /// What this rank has used so far.
    pub(crate) fn usage(&self) -> Usage {
        self.meter.borrow_mut().usage()
    }

    /// This rank's part when `count` items are dealt out in equal, consecutive blocks.
    pub(crate) fn block(&self, count: usize) -> Range<usize> {
        let start = |rank: usize| (rank * count).div_ceil(self.size());
        start(self.rank())..start(self.rank() + 1)
    }

    /// The rank in whose [`block`](Self::block) an item lies.
    pub(crate) fn block_owner(&self, item: usize, count: usize) -> usize {
        item * self.size() / count
    }

    /// Replaces each value by its sum over the ranks.
    pub(crate) fn sum(&self, values: &mut [f64]) {
        if let Some((mpi, _timer)) = self.begin_collective() {
            mpi.sum(values);
        }
    }

    /// Replaces each value, which must not be NaN, by its maximum over the ranks.
    pub(crate) fn maximum(&self, values: &mut [f64]) {
        if let Some((mpi, _timer)) = self.begin_collective() {
            mpi.maximum(values);
        }
    }

    /// Overlaps a [`sum`](Self::sum) and a [`maximum`](Self::maximum), so that both take the time of one.
    pub(crate) fn sum_and_maximum(&self, sums: &mut [f64], maxima: &mut [f64]) {
        if let Some((mpi, _timer)) = self.begin_collective() {
            mpi.sum_and_maximum(sums, maxima);
        }
    }

    /// Whether the condition holds on some rank.
    pub(crate) fn any(&self, condition: bool) -> bool {
        self.any_of([condition])[0]
    }

    /// For each condition, whether it holds on some rank.
    pub(crate) fn any_of<const COUNT: usize>(&self, conditions: [bool; COUNT]) -> [bool; COUNT] {
        let mut counts = conditions.map(f64::from);
        self.sum(&mut counts);
        counts.map(|count| count > 0.0)
    }

    /// Gives every rank the error of the lowest rank that has one, and otherwise its own value.
    pub(crate) fn agree<T>(&self, result: Result<T>) -> Result<T> {
        if !self.any(result.is_err()) {
            return result;
        }
        let own_error = result.as_ref().err().map(|error| (error.kind() == ErrorKind::Input, error.to_string()));
        let Some((is_input, message)) = self.all_gather(own_error).into_iter().flatten().next() else { return result };
        Err(if is_input { Error::input(message) } else { Error::run(message) })
    }

    /// Does `work` on the root alone, which gets its value; every rank gets its error.
    pub(crate) fn on_root<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// Gives every rank the values of all ranks, in their order (an all-gather).
    pub(crate) fn all_gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        match self.begin_collective() {
            Some((mpi, _timer)) => mpi.gather(&encode(&value)).iter().map(|bytes| decode(bytes)).collect(),
            None => vec![value],
        }
    }

    /// Gives every rank the value that `work` has on the root alone, or its error.
    pub(crate) fn broadcast<T: Serialize + DeserializeOwned>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        Ok(self.broadcast_value(self.on_root(work)?).expect("the root has a value"))
    }

    /// Gives every rank the value that the root has.
    pub(crate) fn broadcast_value<T: Serialize + DeserializeOwned>(&self, value: T) -> T {
        let Some((mpi, _timer)) = self.begin_collective() else { return value };
        let mut bytes = if self.is_root() { encode(&value) } else { Vec::new() };
        mpi.broadcast(&mut bytes);
        if self.is_root() { value } else { decode(&bytes) }
    }

    /// The sums of some counts over the ranks before this one (an exclusive scan), and their sums over all ranks.
    pub(crate) fn offsets<const COUNT: usize>(&self, counts: [usize; COUNT]) -> ([usize; COUNT], [usize; COUNT]) {
        let by_rank = self.all_gather(counts.to_vec());
        let sum_over = |ranks: &[Vec<usize>]| std::array::from_fn(|kind| ranks.iter().map(|counts| counts[kind]).sum());
        (sum_over(&by_rank[..self.rank()]), sum_over(&by_rank))
    }

    /// Sends each item to the rank named with it (an all-to-all), and returns the items that came here, ordered by
    /// sender.
    pub(crate) fn all_to_all<T: Serialize + DeserializeOwned>(
        &self,
        items: impl IntoIterator<Item = (usize, T)>,
    ) -> Vec<T> {
        let mut by_rank: Vec<Vec<T>> = (0..self.size()).map(|_| Vec::new()).collect();
        for (rank, item) in items {
            by_rank[rank].push(item);
        }
        if let Some((mpi, _timer)) = self.begin_collective() {
            // What arrives from a rank takes the place of what has left for it. This rank's own items stay where they
            // are.
            let mut outgoing = vec![Vec::new(); mpi.size];
            for (rank, items) in by_rank.iter_mut().enumerate() {
                if rank != mpi.rank && !items.is_empty() {
                    outgoing[rank] = encode(&std::mem::take(items));
                }
            }
            let incoming = mpi.all_to_all(&outgoing);
            // The encoded items may be large, so they are freed before more are decoded.
            drop(outgoing);
            for (items, bytes) in by_rank.iter_mut().zip(incoming) {
                if !bytes.is_empty() {
                    *items = decode(&bytes);
                }
            }
        }
        by_rank.into_iter().flatten().collect()
    }

    /// The values of the `wanted` items. Each comes from the rank that is its `owner`, which calls `value` for it.
    pub(crate) fn fetch(
        &self,
        wanted: impl Iterator<Item = usize>,
        owner: impl Fn(usize) -> usize,
        value: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut values = Vec::new();
        let mut requests = Vec::new();
        for (position, item) in wanted.enumerate() {
            let owner = owner(item);
            if owner == self.rank() {
                values.push(value(item));
            } else {
                values.push(f64::NAN);
                requests.push((owner, (self.rank(), position, item)));
            }
        }
        let received_requests = self.all_to_all(requests).into_iter();
        let replies = received_requests.map(|(requester, position, item)| (requester, (position, value(item))));
        for (position, value) in self.all_to_all(replies) {
            values[position] = value;
        }
        values
    }

    /// The `wanted` entries of a vector of this `length`, of which each rank holds its [`block`](Self::block).
    pub(crate) fn fetch_from_blocks(
        &self,
        wanted: impl Iterator<Item = usize>,
        length: usize,
        own_block: &[f64],
    ) -> Vec<f64> {
        let first = self.block(length).start;
        self.fetch(wanted, |entry| self.block_owner(entry, length), |entry| own_block[entry - first])
    }

    /// Swaps messages with neighbouring ranks, which alone take part, and calls `meanwhile` while the messages travel.
    ///
    /// The `incoming` messages must have their lengths already.
    pub(crate) fn exchange(&self, outgoing: &[Message], incoming: &mut [Message], meanwhile: impl FnOnce()) {
        match self.others() {
            Some(mpi) if outgoing.len() + incoming.len() > 0 => {
                let bytes = outgoing.iter().map(|message| size_of_val(&message.values[..])).sum();
                self.meter.borrow_mut().count_messages(outgoing.len(), bytes);
                let waiting = self.time(Work::NeighbourWait);
                mpi.exchange(outgoing, incoming, || {
                    let _timer = self.time(waiting.interrupted);
                    meanwhile();
                });
            }
            _ => meanwhile(),
        }
    }

    /// Lets all ranks open one HDF5 file together.
    pub(crate) fn share_file(&self, access: &mut hdf5::plist::FileAccessBuilder) {
        if let Some(mpi) = self.others() {
            mpi.share_file(access);
        }
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program")
}
