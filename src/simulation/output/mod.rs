//! What a run records, and who observes it.
//!
//! The [`recorder`] keeps what every run has: the counts, the balance and the warnings. After each step it shows the state to its
//! [`Observer`]s, of which there are two kinds: the [`files`] of a run, and a [`transcript`] in memory.

pub(super) mod files;
pub(super) mod recorder;
pub(super) mod transcript;

use super::partition::Partition;
use crate::base::error::Result;
use crate::equations::Domain;
use crate::observers::balance::Balance;
use crate::observers::error_norms::FieldError;
use crate::observers::wells;

/// The state of a run at its start or after an accepted step.
struct Moment<'a> {
    /// In the unit of the case.
    time: f64,
    domain: &'a Domain,
    partition: &'a Partition,
}

/// All ranks make the same calls to an observer, so it may communicate.
trait Observer {
    /// Comes at the start and after each accepted step.
    fn observe_step(
        &mut self,
        moment: &Moment,
        is_output_time: bool,
        balance: &Balance,
        wells: &[wells::Row],
    ) -> Result<()>;

    /// Comes once for each output time, and for the last state of a run that fails.
    fn observe_output(&mut self, moment: &Moment, errors: &[FieldError]) -> Result<()>;
}
