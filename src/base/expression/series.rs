//! Values that change in time as the rows of a table say.

/// A time step, as the data see it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub end: f64,
    pub middle: f64,
    /// How long the fluxes at the end act. With the θ-method the rates at the beginning act for the `lag` before that.
    pub length: f64,
    pub lag: f64,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    /// The state is only evaluated.
    #[default]
    Look,
    /// A step towards a steady flow, in which nothing ages and no solute moves.
    Search,
    Step,
}

impl Span {
    /// Times that differ by this share are the same.
    pub const ROUNDING: f64 = 1e-12;
    /// Data that jump at the end of the step, give or take rounding, count with their value before the jump.
    pub fn ending(end: f64, length: f64) -> Self {
        Self {
            end: end - (2.0 * Self::ROUNDING * end).min(0.5 * length),
            middle: end - 0.5 * length,
            length,
            lag: 0.0,
            purpose: Purpose::Step,
        }
    }

    /// A step during which the data keep the values that they have at one time.
    pub fn frozen(time: f64, length: f64) -> Self {
        Self { end: time, middle: time, length, ..Self::default() }
    }

    pub fn whole(self) -> f64 {
        self.length + self.lag
    }
}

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
    pub(super) fn instant(&self, span: Span) -> f64 {
        if self.shape == Shape::LinearLevel { span.end } else { span.middle }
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
