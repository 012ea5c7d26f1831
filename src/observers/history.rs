//! Every attempted step and every iteration of a run, for the results file.

use crate::base::error::Result;
use crate::base::units::Unit;
use crate::io::Column;
use crate::partition::CheckpointArchive;
use crate::solver::{Attempt, Iteration};

const STEP_COLUMNS: [&str; 5] = ["time", "step", "accepted", "nonlinear_iterations", "sweeps"];
const ITERATION_COLUMNS: [&str; 4] = ["residual", "sweeps", "newton", "increment"];

#[derive(Default)]
pub(crate) struct StepHistory {
    pub steps: Vec<StepRecord>,
    pub iterations: Vec<Iteration>,
}

/// Times are in the unit of the case.
pub(crate) struct StepRecord {
    time: f64,
    pub length: f64,
    accepted: bool,
    pub iterations: usize,
    sweeps: usize,
}

impl StepHistory {
    pub fn add(&mut self, attempt: &Attempt, time_unit: &Unit) {
        self.steps.push(StepRecord {
            time: time_unit.express(attempt.time),
            length: time_unit.express(attempt.step),
            accepted: attempt.is_accepted,
            iterations: attempt.iterations.len(),
            sweeps: attempt.sweeps(),
        });
        self.iterations.extend_from_slice(attempt.iterations);
    }

    /// The length of the last accepted step, or zero if there is none.
    pub fn last_accepted_length(&self) -> f64 {
        self.steps.iter().rfind(|step| step.accepted).map_or(0.0, |step| step.length)
    }

    fn rows(&self) -> (impl Iterator<Item = [f64; 5]> + Clone, impl Iterator<Item = [f64; 4]> + Clone) {
        let step = |&StepRecord { time, length, accepted, iterations, sweeps }| {
            [time, length, accepted.into(), iterations as f64, sweeps as f64]
        };
        let iteration =
            |&Iteration { residual, sweeps, newton, increment }| [residual, sweeps as f64, newton.into(), increment];
        (self.steps.iter().map(step), self.iterations.iter().map(iteration))
    }

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let (steps, iterations) = self.rows();
        let (mut steps, mut iterations) = (steps.flatten().collect(), iterations.flatten().collect());
        archive.list("steps", &mut steps)?;
        archive.list("iterations", &mut iterations)?;
        let step = |&[time, length, accepted, iterations, sweeps]: &[f64; 5]| StepRecord {
            time,
            length,
            accepted: accepted > 0.0,
            iterations: iterations as usize,
            sweeps: sweeps as usize,
        };
        let iteration = |&[residual, sweeps, newton, increment]: &[f64; 4]| Iteration {
            residual,
            sweeps: sweeps as usize,
            newton: newton > 0.0,
            increment,
        };
        *self = Self {
            steps: steps.as_chunks().0.iter().map(step).collect(),
            iterations: iterations.as_chunks().0.iter().map(iteration).collect(),
        };
        Ok(())
    }

    pub fn tables(&self) -> Vec<(&'static str, Vec<Column>)> {
        let (steps, iterations) = self.rows();
        vec![("steps", columns(STEP_COLUMNS, steps)), ("iterations", columns(ITERATION_COLUMNS, iterations))]
    }
}

fn columns<const WIDTH: usize>(
    names: [&'static str; WIDTH],
    rows: impl Iterator<Item = [f64; WIDTH]> + Clone,
) -> Vec<Column> {
    names.into_iter().enumerate().map(|(index, name)| (name, rows.clone().map(|row| row[index]).collect())).collect()
}
