//! Values that change in time as the rows of a table say.

use crate::base::time_step::TimeStep;

#[derive(Debug)]
pub(crate) struct Series {
    /// Ascending.
    times: Vec<f64>,
    values: Vec<f64>,
    shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    /// Each value holds from its time to the next.
    Stairs,
    /// Straight lines, of which a step takes the mean, so that the total is exact.
    LinearRate,
    /// Straight lines, of which a step takes the end.
    LinearLevel,
}

impl Series {
    /// There must be a row. Beyond its ends the series is constant.
    pub fn new(rows: &[[f64; 2]], shape: Shape) -> Self {
        // A row that changes nothing should not cost a step.
        let matters = |&index: &usize| {
            let differs = |other: usize| rows.get(other).is_some_and(|row| row[1] != rows[index][1]);
            index == 0 || differs(index - 1) || (shape != Shape::Stairs && differs(index + 1))
        };
        let (times, values) = (0..rows.len()).filter(matters).map(|index| (rows[index][0], rows[index][1])).unzip();
        Self { times, values, shape }
    }

    /// The times of its jumps or kinks.
    pub fn changes(&self) -> &[f64] {
        &self.times
    }

    /// At a jump, the value before it.
    pub(super) fn at(&self, time: f64) -> f64 {
        let row = self.times.partition_point(|&start| start < time).saturating_sub(1);
        match self.times.get(row + 1) {
            Some(next) if self.shape != Shape::Stairs => {
                let share = ((time - self.times[row]) / (next - self.times[row])).max(0.0);
                self.values[row] + share * (self.values[row + 1] - self.values[row])
            }
            _ => self.values[row],
        }
    }

    /// When a step that spans no change takes its value.
    pub(super) fn instant(&self, time_step: TimeStep) -> f64 {
        if self.shape == Shape::LinearLevel { time_step.end } else { time_step.middle }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_change_nothing_are_dropped_and_the_values_stay() {
        let rows = [[0.0, 1.0], [1.0, 1.0], [2.0, 1.0], [3.0, 5.0], [4.0, 5.0]];
        let (stairs, lines) = (Series::new(&rows, Shape::Stairs), Series::new(&rows, Shape::LinearRate));
        assert_eq!((stairs.changes(), lines.changes()), (&[0.0, 3.0][..], &[0.0, 2.0, 3.0][..]));
        assert_eq!([0.0, 2.5, 3.0, 3.1, 9.0].map(|time| stairs.at(time)), [1.0, 1.0, 1.0, 5.0, 5.0]);
        assert_eq!([-1.0, 1.5, 2.5, 3.0, 9.0].map(|time| lines.at(time)), [1.0, 1.0, 3.0, 5.0, 5.0]);
    }
}
