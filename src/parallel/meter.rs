//! Where the time of a rank goes, and how much it sends.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// Every moment counts for exactly one of these.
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

/// Of one rank.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Usage {
    /// By [`Work`].
    pub seconds: [f64; Work::ALL.len()],
    /// Sent to neighbours.
    pub messages: f64,
    pub bytes: f64,
    pub collectives: f64,
}

pub(super) struct Meter {
    usage: Usage,
    work: Work,
    since: Instant,
}

/// When it is dropped, the work that it has interrupted goes on.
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
        [
            "setup",
            "assembly",
            "local_solves",
            "coarse_level",
            "krylov",
            "other",
            "neighbour_wait",
            "collective_wait",
            "output",
        ][self as usize]
    }

    /// Whether a rank computes on its own share of the problem.
    pub fn is_local(self) -> bool {
        !matches!(self, Self::Setup | Self::NeighbourWait | Self::CollectiveWait | Self::Output)
    }
}

impl Usage {
    pub fn since(mut self, earlier: &Self) -> Self {
        self.seconds.iter_mut().zip(earlier.seconds).for_each(|(seconds, earlier)| *seconds -= earlier);
        Self {
            messages: self.messages - earlier.messages,
            bytes: self.bytes - earlier.bytes,
            collectives: self.collectives - earlier.collectives,
            ..self
        }
    }
}

impl Meter {
    pub fn new() -> Rc<RefCell<Self>> {
        Rc::new(RefCell::new(Self { usage: Usage::default(), work: Work::Other, since: Instant::now() }))
    }

    pub fn usage(&mut self) -> Usage {
        self.switch(self.work);
        self.usage
    }

    /// Counts the traffic of the solver, and not that of setting up and writing.
    pub fn count(&mut self, messages: usize, bytes: usize, collectives: usize) {
        if !self.absorbs() {
            self.usage.messages += messages as f64;
            self.usage.bytes += bytes as f64;
            self.usage.collectives += collectives as f64;
        }
    }

    /// Whether all that happens meanwhile counts as the present work.
    fn absorbs(&self) -> bool {
        matches!(self.work, Work::Setup | Work::Output)
    }

    fn switch(&mut self, work: Work) {
        let now = Instant::now();
        self.usage.seconds[self.work as usize] += (now - self.since).as_secs_f64();
        (self.work, self.since) = (work, now);
    }
}

impl Timer {
    pub(super) fn start(shared: &Rc<RefCell<Meter>>, work: Work) -> Self {
        let mut meter = shared.borrow_mut();
        let interrupted = meter.work;
        if !meter.absorbs() {
            meter.switch(work);
        }
        Self { meter: shared.clone(), interrupted }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.meter.borrow_mut().switch(self.interrupted);
    }
}
