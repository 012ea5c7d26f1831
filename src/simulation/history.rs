//! Every attempted step and every iteration of a run, for the results file.

use crate::output::Column;
use crate::solver::Attempt;
use crate::units::Unit;

const STEP_COLUMNS: [&str; 5] = ["time", "step", "accepted", "nonlinear_iterations", "sweeps"];
const ITERATION_COLUMNS: [&str; 3] = ["residual", "sweeps", "newton"];

#[derive(Default)]
pub(super) struct History {
    steps: Vec<[f64; 5]>,
    iterations: Vec<[f64; 3]>,
}

impl History {
    pub fn add(&mut self, attempt: &Attempt, time_unit: &Unit) {
        self.steps.push([
            time_unit.express(attempt.time),
            time_unit.express(attempt.step),
            f64::from(attempt.stored.is_some()),
            attempt.iterations.len() as f64,
            attempt.sweeps() as f64,
        ]);
        let rows = attempt
            .iterations
            .iter()
            .map(|iteration| [iteration.residual, iteration.sweeps as f64, iteration.newton.into()]);
        self.iterations.extend(rows);
    }

    pub fn tables(&self) -> Vec<(&'static str, Vec<Column>)> {
        vec![
            ("steps", columns(STEP_COLUMNS, &self.steps)),
            ("iterations", columns(ITERATION_COLUMNS, &self.iterations)),
        ]
    }
}

fn columns<const WIDTH: usize>(names: [&'static str; WIDTH], rows: &[[f64; WIDTH]]) -> Vec<Column> {
    names.into_iter().enumerate().map(|(index, name)| (name, rows.iter().map(|row| row[index]).collect())).collect()
}
