//! What the caller of a run asks for, and hears of it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::base::text;
use crate::io::Summary;

/// Where and how a run writes its results.
#[derive(Clone, Debug)]
pub struct RunOptions {
    pub(super) folder: PathBuf,
    pub(super) force: bool,
    pub(super) resume: bool,
    pub(super) stop: Arc<AtomicBool>,
}

/// How far a run has come, after an accepted step. It displays as one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The part of the simulated time that is done, from 0 to 1.
    pub fraction: f64,
    /// The last step, in the time unit of the case.
    pub step: f64,
    /// Whether the fields were written at this time.
    pub is_output_time: bool,
    /// The counts so far and the time reached. Its status and balances are only set at the end.
    pub summary: &'a Summary,
}

/// Whoever follows a run, or a series of them.
pub(crate) trait ProgressReporter {
    fn progress(&mut self, progress: &Progress);

    fn say(&mut self, _text: &str) {}

    fn warn(&mut self, _text: &str) {}
}

impl<Listener: FnMut(&Progress)> ProgressReporter for Listener {
    fn progress(&mut self, progress: &Progress) {
        self(progress);
    }
}

impl RunOptions {
    /// Writes into `folder`, which is created if need be.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref().into(), force: false, resume: false, stop: Arc::default() }
    }

    /// Whether earlier results in the folder may be replaced. By default they may not.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Whether to go on from the last checkpoint in the folder. If the run there has not come to one, it starts anew.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Once this flag is set on any rank, the run drops the step that it is in, writes a checkpoint, and ends with
    /// [`Status::Stopped`](crate::Status::Stopped).
    pub fn stop_on(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }
}

impl fmt::Display for Progress<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Summary { time_reached, steps, nonlinear_iterations, sweeps, units, .. } = self.summary;
        let time = text::number(*time_reached);
        let step = text::number(self.step);
        let unit = &units["time"];
        write!(
            formatter,
            "t = {time} {unit}, step {steps} of size {step}, {nonlinear_iterations} linearisations, {sweeps} sweeps"
        )
    }
}
