//! Time series: values that are interpolated between the rows of a table.

use crate::base::time_step::TimeStep;

/// A piecewise constant or piecewise linear function of time, in SI.
#[derive(Debug)]
pub(crate) struct Series {
    /// The times of the rows, ascending [s].
    times: Vec<f64>,
    values: Vec<f64>,
    shape: Interpolation,
}

/// How a series is interpolated between its rows, and which value a time step takes from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Interpolation {
    /// Piecewise constant: each value holds from its time to the next.
    PiecewiseConstant,
    /// Piecewise linear. A time step takes the mean, so that the integral of a rate is exact.
    LinearRate,
    /// Piecewise linear. A time step takes the value at its end.
    LinearLevel,
}

impl Series {
    /// Takes at least one row `[time, value]`. Before the first row and after the last the series is constant.
    pub fn new(rows: &[[f64; 2]], shape: Interpolation) -> Self {
        // Time steps land on every row, so a row that changes nothing is dropped.
        let is_needed = |&index: &usize| {
            let differs_from = |other: usize| rows.get(other).is_some_and(|row| row[1] != rows[index][1]);
            index == 0
                || differs_from(index - 1)
                || (shape != Interpolation::PiecewiseConstant && differs_from(index + 1))
        };
        let (times, values) = (0..rows.len()).filter(is_needed).map(|index| (rows[index][0], rows[index][1])).unzip();
        Self { times, values, shape }
    }

    /// The times at which the series jumps or has a kink [s].
    pub fn changes(&self) -> &[f64] {
        &self.times
    }

    /// The value at a time. At a jump, this is the value before the jump.
    pub(super) fn at(&self, time: f64) -> f64 {
        let row = self.times.partition_point(|&start| start < time).saturating_sub(1);
        match self.times.get(row + 1) {
            Some(next) if self.shape != Interpolation::PiecewiseConstant => {
                let fraction = ((time - self.times[row]) / (next - self.times[row])).max(0.0);
                self.values[row] + fraction * (self.values[row + 1] - self.values[row])
            }
            _ => self.values[row],
        }
    }

    /// The time at which to evaluate the series for a time step that has no jump or kink inside it.
    pub(super) fn evaluation_time(&self, time_step: TimeStep) -> f64 {
        if self.shape == Interpolation::LinearLevel { time_step.end } else { time_step.middle }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_change_nothing_are_dropped_and_the_values_stay() {
        let rows = [[0.0, 1.0], [1.0, 1.0], [2.0, 1.0], [3.0, 5.0], [4.0, 5.0]];
        let stairs = Series::new(&rows, Interpolation::PiecewiseConstant);
        let lines = Series::new(&rows, Interpolation::LinearRate);
        assert_eq!(stairs.changes(), [0.0, 3.0]);
        assert_eq!(lines.changes(), [0.0, 2.0, 3.0]);
        assert_eq!([0.0, 2.5, 3.0, 3.1, 9.0].map(|time| stairs.at(time)), [1.0, 1.0, 1.0, 5.0, 5.0]);
        assert_eq!([-1.0, 1.5, 2.5, 3.0, 9.0].map(|time| lines.at(time)), [1.0, 1.0, 3.0, 5.0, 5.0]);
    }
}
