//! The typed case: everything that a simulation needs to be told, in SI, and with no trace of TOML.

mod input;
mod problem;
#[cfg(test)]
mod tests;

pub(crate) use input::SettableValue;
pub(super) use problem::RESERVED_ACCOUNTS;

use super::MeshInput;
use crate::base::error::Error;
use crate::base::expression::Quantity;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::equations::SolverOptions;
use crate::physics::Problem;
use crate::solver::Schedule;

/// Everything that a case says, in SI.
///
/// [`Setup::read`] makes one from a case file. To build one in code, start from [`Problem::new`], and get the plan and the
/// schedule from [`Plan::choose`] and [`Schedule::choose`]. The test beside this file does that for a column.
pub(crate) struct Setup {
    pub title: String,
    pub mesh: MeshInput,
    /// The continuous problem: fluids, materials, and initial and boundary conditions.
    pub problem: Problem,
    /// How the problem is discretised in space.
    pub plan: Plan,
    /// The number of subdomains. One per rank, if absent.
    pub subdomains: Option<usize>,
    /// How each time step is iterated.
    pub solver: SolverOptions,
    /// The time steps and the output times.
    pub schedule: Schedule,
    pub saving: OutputSettings,
    pub probes: Vec<Probe>,
    /// The time series that come from CSV files, each with its key.
    pub series: Vec<(String, Quantity)>,
    /// The values that a program may set between steps.
    pub inputs: Vec<SettableValue>,
    /// Messages about what is allowed, but probably not meant.
    pub warnings: Vec<String>,
}

/// A point whose values are recorded at every step.
#[derive(Clone)]
pub(crate) struct Probe {
    pub name: String,
    /// Its position [m].
    pub point: Vector,
    /// Where the case gives it, for messages.
    pub place: String,
}

/// Which fields and checkpoints are saved, and how.
#[derive(Clone)]
pub(crate) struct OutputSettings {
    /// The name of each field to write, with its place in the case. All fields, if absent.
    pub fields: Option<Vec<(String, String)>>,
    /// The level of gzip; 0 for none.
    pub compression: u8,
    /// The number of steps between checkpoints, if they are written by steps too.
    pub checkpoint_steps: Option<usize>,
    /// The wall-clock time between checkpoints [s].
    pub checkpoint_seconds: f64,
    /// How many checkpoints stay. If absent, all that `checkpoint_steps` asks for, and the last two.
    pub kept_checkpoints: Option<usize>,
}

impl OutputSettings {
    pub fn includes(&self, field: &str) -> bool {
        self.fields.as_ref().is_none_or(|fields| fields.iter().any(|(name, _)| name == field))
    }
}

/// A value that can be found wrong only later, with the place that the message will then name.
pub(super) struct Located<T> {
    /// Where the case gives the value.
    pub place: String,
    pub value: T,
}

impl<T> Located<T> {
    pub fn error(&self, cause: &str) -> Error {
        error_at(&self.place, cause)
    }
}

/// Refuses what a case says at a `place`.
pub(super) fn error_at(place: &str, cause: &str) -> Error {
    Error::input(format!("{place}: {cause}"))
}
