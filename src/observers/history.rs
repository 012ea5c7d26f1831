//! Every attempted step and every nonlinear iteration of a run, for the results file.

use crate::base::error::Result;
use crate::base::units::Unit;
use crate::io::Column;
use crate::partition::CheckpointArchive;
use crate::solver::{Attempt, Iteration};

const STEP_COLUMNS: [&str; 5] = ["time", "step", "accepted", "nonlinear_iterations", "sweeps"];
const ITERATION_COLUMNS: [&str; 4] = ["residual", "sweeps", "newton", "increment"];

// The results file and the checkpoints store each step and each iteration as a row of numbers.
type StepRow = [f64; STEP_COLUMNS.len()];
type IterationRow = [f64; ITERATION_COLUMNS.len()];

#[derive(Default)]
pub(crate) struct StepHistory {
    pub steps: Vec<StepRecord>,
    /// The iterations of all steps, end to end.
    pub iterations: Vec<Iteration>,
}

/// One attempted step. Its time and length are in the unit of the case.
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

    pub fn checkpoint(&mut self, archive: &mut impl CheckpointArchive) -> Result<()> {
        let mut steps = self.steps.iter().flat_map(step_to_row).collect();
        let mut iterations = self.iterations.iter().flat_map(iteration_to_row).collect();
        archive.list("steps", &mut steps)?;
        archive.list("iterations", &mut iterations)?;
        *self = Self {
            steps: steps.as_chunks().0.iter().map(step_from_row).collect(),
            iterations: iterations.as_chunks().0.iter().map(iteration_from_row).collect(),
        };
        Ok(())
    }

    /// The tables of the results file, with their names.
    pub fn tables(&self) -> Vec<(&'static str, Vec<Column>)> {
        vec![
            ("steps", columns(STEP_COLUMNS, self.steps.iter().map(step_to_row))),
            ("iterations", columns(ITERATION_COLUMNS, self.iterations.iter().map(iteration_to_row))),
        ]
    }
}

fn step_to_row(step: &StepRecord) -> StepRow {
    [step.time, step.length, step.accepted.into(), step.iterations as f64, step.sweeps as f64]
}

fn step_from_row(&[time, length, accepted, iterations, sweeps]: &StepRow) -> StepRecord {
    StepRecord { time, length, accepted: accepted > 0.0, iterations: iterations as usize, sweeps: sweeps as usize }
}

fn iteration_to_row(iteration: &Iteration) -> IterationRow {
    [iteration.residual, iteration.sweeps as f64, iteration.newton.into(), iteration.increment]
}

fn iteration_from_row(&[residual, sweeps, newton, increment]: &IterationRow) -> Iteration {
    Iteration { residual, sweeps: sweeps as usize, newton: newton > 0.0, increment }
}

/// Transposes rows into named columns.
fn columns<const WIDTH: usize>(
    names: [&'static str; WIDTH],
    rows: impl Iterator<Item = [f64; WIDTH]> + Clone,
) -> Vec<Column> {
    names.into_iter().enumerate().map(|(index, name)| (name, rows.clone().map(|row| row[index]).collect())).collect()
}
