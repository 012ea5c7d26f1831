//! Every attempted step and every iteration of a run, for the results file.

use crate::output::Column;
use crate::solver::{Attempt, Iteration};
use crate::units::Unit;

const STEP_COLUMNS: [&str; 5] = ["time", "step", "accepted", "nonlinear_iterations", "sweeps"];
const ITERATION_COLUMNS: [&str; 4] = ["residual", "sweeps", "newton", "increment"];

#[derive(Default)]
pub(crate) struct History {
    pub steps: Vec<Step>,
    pub iterations: Vec<Iteration>,
}

/// Times are in the unit of the case.
pub(crate) struct Step {
    time: f64,
    pub length: f64,
    accepted: bool,
    pub iterations: usize,
    sweeps: usize,
}

impl History {
    pub fn add(&mut self, attempt: &Attempt, time_unit: &Unit) {
        self.steps.push(Step {
            time: time_unit.express(attempt.time),
            length: time_unit.express(attempt.step),
            accepted: attempt.accepted.is_some(),
            iterations: attempt.iterations.len(),
            sweeps: attempt.sweeps(),
        });
        self.iterations.extend_from_slice(attempt.iterations);
    }

    pub fn tables(&self) -> Vec<(&'static str, Vec<Column>)> {
        let steps = self
            .steps
            .iter()
            .map(|step| [step.time, step.length, step.accepted.into(), step.iterations as f64, step.sweeps as f64]);
        let iterations = self.iterations.iter().map(|iteration| {
            [iteration.residual, iteration.sweeps as f64, iteration.newton.into(), iteration.increment]
        });
        vec![("steps", columns(STEP_COLUMNS, steps)), ("iterations", columns(ITERATION_COLUMNS, iterations))]
    }
}

fn columns<const WIDTH: usize>(
    names: [&'static str; WIDTH],
    rows: impl Iterator<Item = [f64; WIDTH]> + Clone,
) -> Vec<Column> {
    names.into_iter().enumerate().map(|(index, name)| (name, rows.clone().map(|row| row[index]).collect())).collect()
}
