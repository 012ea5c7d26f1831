//! The calls to MPI behind a [`World`](super::World). Apart from the reductions, they carry plain bytes.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{RequestCollection, multiple_scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::Message;
use crate::base::slices;

/// Launchers set one of these. Without one, MPI is left alone: starting it takes longer than a small run.
const LAUNCHER_VARIABLES: [&str; 7] =
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "MV2_COMM_WORLD_SIZE", "PALS_RANKID", "ALPS_APP_PE"];

/// MPI counts in 32 bits, so longer messages travel in chunks of this many bytes.
const LONGEST_MESSAGE: usize = 1 << 30;

pub(super) struct MpiWorld {
    pub rank: usize,
    pub size: usize,
    communicator: SimpleCommunicator,
    /// The send buffer of the reductions, which is kept to save allocations.
    send_buffer: RefCell<Vec<f64>>,
    /// Finalises MPI when dropped. Absent if someone else started MPI.
    _universe: Option<Universe>,
}

impl MpiWorld {
    /// Starts MPI if a launcher has started this process.
    pub fn join() -> Option<Self> {
        if !LAUNCHER_VARIABLES.iter().any(|name| std::env::var_os(name).is_some()) {
            return None;
        }
        let universe = mpi::initialize();
        Some(Self { _universe: universe, ..Self::on(&SimpleCommunicator::world()) })
    }

    pub fn on(communicator: &impl Communicator) -> Self {
        // On a communicator of their own, these messages cannot meet those of a program that uses the library.
        let communicator = communicator.duplicate();
        abort_on_panic(SimpleCommunicator::world().rank() as usize);
        Self {
            rank: communicator.rank() as usize,
            size: communicator.size() as usize,
            communicator,
            send_buffer: RefCell::default(),
            _universe: None,
        }
    }

    pub fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    pub fn maximum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::max());
    }

    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        let mut own = self.send_buffer.borrow_mut();
        (*values).clone_into(&mut own);
        self.communicator.all_reduce_into(&own[..], values, operation);
    }

    pub fn sum_and_maximum(&self, sums: &mut [f64], maxima: &mut [f64]) {
        let mut own = self.send_buffer.borrow_mut();
        (*sums).clone_into(&mut own);
        own.extend_from_slice(maxima);
        let (own_sums, own_maxima) = own.split_at(sums.len());
        scope(|scope| {
            let summing = self.communicator.immediate_all_reduce_into(scope, own_sums, sums, SystemOperation::sum());
            self.communicator.immediate_all_reduce_into(scope, own_maxima, maxima, SystemOperation::max()).wait();
            summing.wait();
        });
    }

    /// Replaces the bytes by those of the root.
    pub fn broadcast(&self, bytes: &mut Vec<u8>) {
        let root = self.communicator.process_at_rank(0);
        let mut length = bytes.len() as u64;
        root.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        for chunk in bytes.chunks_mut(LONGEST_MESSAGE) {
            root.broadcast_into(chunk);
        }
    }

    /// The bytes of each rank.
    pub fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut lengths = vec![0; self.size];
        self.communicator.all_gather_into(&(bytes.len() as u64), &mut lengths[..]);
        let total = lengths.iter().sum::<u64>() as usize;
        if total > LONGEST_MESSAGE {
            // The offsets of an all-gather could overflow.
            return self.all_to_all(&vec![bytes; self.size]);
        }
        let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
        let starts: Vec<i32> = slices::starts(counts.iter().copied()).collect();
        let mut all = vec![0; total];
        let mut receive_buffer = PartitionMut::new(&mut all[..], &counts[..], &starts[..]);
        self.communicator.all_gather_varcount_into(bytes, &mut receive_buffer);
        starts.iter().zip(counts).map(|(&start, count)| all[start as usize..][..count as usize].to_vec()).collect()
    }

    /// Sends each rank its entry of `outgoing`, and returns what each has sent here.
    pub fn all_to_all(&self, outgoing: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
        let outgoing: Vec<&[u8]> = outgoing.iter().map(AsRef::as_ref).collect();
        let lengths: Vec<u64> = outgoing.iter().map(|bytes| bytes.len() as u64).collect();
        let mut incoming_lengths = vec![0u64; self.size];
        self.communicator.all_to_all_into(&lengths[..], &mut incoming_lengths[..]);
        let mut incoming: Vec<Vec<u8>> = incoming_lengths.iter().map(|&length| vec![0; length as usize]).collect();
        let outgoing_chunks = outgoing
            .into_iter()
            .enumerate()
            .flat_map(|(rank, bytes)| bytes.chunks(LONGEST_MESSAGE).map(move |chunk| (rank, chunk)));
        let incoming_chunks = incoming
            .iter_mut()
            .enumerate()
            .flat_map(|(rank, bytes)| bytes.chunks_mut(LONGEST_MESSAGE).map(move |chunk| (rank, chunk)));
        self.transfer(outgoing_chunks, incoming_chunks, || {});
        incoming
    }

    pub fn exchange(&self, outgoing: &[Message], incoming: &mut [Message], meanwhile: impl FnOnce()) {
        self.transfer(
            outgoing.iter().map(|message| (message.rank, bytemuck::cast_slice(&message.values))),
            incoming.iter_mut().map(|message| (message.rank, bytemuck::cast_slice_mut(&mut message.values))),
            meanwhile,
        );
    }

    /// Posts all receives and sends, each with its rank, then calls `meanwhile`, and waits for them to complete.
    fn transfer<'a>(
        &self,
        outgoing: impl Iterator<Item = (usize, &'a [u8])>,
        incoming: impl Iterator<Item = (usize, &'a mut [u8])>,
        meanwhile: impl FnOnce(),
    ) {
        let process = |rank: usize| self.communicator.process_at_rank(rank as i32);
        multiple_scope(0, |scope, requests: &mut RequestCollection<'a, [u8]>| {
            for (rank, bytes) in incoming {
                requests.add(process(rank).immediate_receive_into(scope, bytes));
            }
            for (rank, bytes) in outgoing {
                requests.add(process(rank).immediate_send(scope, bytes));
            }
            meanwhile();
            if requests.incomplete() > 0 {
                requests.wait_all(&mut Vec::new());
            }
        });
    }

    pub fn share_file(&self, access: &mut hdf5::plist::FileAccessBuilder) {
        access.mpio(self.communicator.as_raw(), None);
    }
}

/// Makes a panic end the whole job. Otherwise the other ranks would wait for ever for the one that panicked.
fn abort_on_panic(rank: usize) {
    static INSTALLED: AtomicBool = AtomicBool::new(false);
    if INSTALLED.swap(true, Ordering::Relaxed) {
        return;
    }
    let previous_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // When all ranks panic at once, the lowest ends the job before the others have spoken.
        std::thread::sleep(Duration::from_millis(1500) * rank.min(2) as u32);
        eprintln!("error: rank {rank} met an internal fault, which ends the job");
        previous_hook(panic);
        SimpleCommunicator::world().abort(1);
    }));
}
