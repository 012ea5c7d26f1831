//! Where the time of a rank goes, and how much it sends.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// The kinds of work. Every moment of a rank's wall time counts for exactly one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Work {
    Setup,
    Assembly,
    LocalSolves,
    CoarseLevel,
    Krylov,
    Other,
    NeighbourWait,
    CollectiveWait,
    Output,
}

/// The time that one rank has used, and its communication in the solver.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Usage {
    /// The wall time of each kind of [`Work`].
    pub seconds: [f64; Work::ALL.len()],
    /// The number of messages sent to neighbouring ranks, and their total size.
    pub messages: f64,
    pub bytes: f64,
    /// The number of collective calls.
    pub collectives: f64,
}

/// Accumulates the [`Usage`] of this rank.
pub(super) struct Meter {
    usage: Usage,
    current_work: Work,
    /// The time up to which `usage` is complete.
    last_switch: Instant,
}

/// Counts the time for one kind of work while it lives. When it is dropped, the work that it has interrupted goes on.
#[must_use]
pub(crate) struct Timer {
    meter: Rc<RefCell<Meter>>,
    pub(super) interrupted: Work,
}

impl Work {
    pub const ALL: [Self; 9] = [
        Self::Setup,
        Self::Assembly,
        Self::LocalSolves,
        Self::CoarseLevel,
        Self::Krylov,
        Self::Other,
        Self::NeighbourWait,
        Self::CollectiveWait,
        Self::Output,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::Assembly => "assembly",
            Self::LocalSolves => "local_solves",
            Self::CoarseLevel => "coarse_level",
            Self::Krylov => "krylov",
            Self::Other => "other",
            Self::NeighbourWait => "neighbour_wait",
            Self::CollectiveWait => "collective_wait",
            Self::Output => "output",
        }
    }

    /// Whether a rank computes on its own share of the problem.
    pub fn is_local(self) -> bool {
        !matches!(self, Self::Setup | Self::NeighbourWait | Self::CollectiveWait | Self::Output)
    }
}

impl Usage {
    /// What has been used after the `earlier` reading.
    pub fn since(self, earlier: &Self) -> Self {
        Self {
            seconds: std::array::from_fn(|work| self.seconds[work] - earlier.seconds[work]),
            messages: self.messages - earlier.messages,
            bytes: self.bytes - earlier.bytes,
            collectives: self.collectives - earlier.collectives,
        }
    }
}

impl Meter {
    pub fn new() -> Rc<RefCell<Self>> {
        Rc::new(RefCell::new(Self { usage: Usage::default(), current_work: Work::Other, last_switch: Instant::now() }))
    }

    pub fn usage(&mut self) -> Usage {
        self.switch_to(self.current_work);
        self.usage
    }

    /// Counts messages to neighbours. Only those of the solver count, and not those of setting up and writing.
    pub fn count_messages(&mut self, messages: usize, bytes: usize) {
        if !self.is_outside_solver() {
            self.usage.messages += messages as f64;
            self.usage.bytes += bytes as f64;
        }
    }

    /// Counts a collective call, if the solver makes it.
    pub fn count_collective(&mut self) {
        if !self.is_outside_solver() {
            self.usage.collectives += 1.0;
        }
    }

    fn is_outside_solver(&self) -> bool {
        matches!(self.current_work, Work::Setup | Work::Output)
    }

    fn switch_to(&mut self, work: Work) {
        let now = Instant::now();
        self.usage.seconds[self.current_work as usize] += (now - self.last_switch).as_secs_f64();
        self.current_work = work;
        self.last_switch = now;
    }
}

impl Timer {
    pub(super) fn start(shared: &Rc<RefCell<Meter>>, work: Work) -> Self {
        let mut meter = shared.borrow_mut();
        let interrupted = meter.current_work;
        // All that happens during set-up or output counts as such.
        if !meter.is_outside_solver() {
            meter.switch_to(work);
        }
        Self { meter: shared.clone(), interrupted }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.meter.borrow_mut().switch_to(self.interrupted);
    }
}
