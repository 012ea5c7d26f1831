//! The diagnostic curves of a well test: in each period of constant rate, the change of pressure and its derivative
//! with respect to the superposition time (the Bourdet derivative).
//!
//! If the rate has changed to `q_i` at the time `t_i`, the superposition time in period `n` is
//! `Σ_(i ≤ n) (q_i − q_(i−1)) / (q_n − q_(n−1)) ln(t − t_i)`. With it, radial flow gives the same plateau in a build-up
//! as in a drawdown. After one period it is the logarithm of Agarwal's equivalent time, but for a constant.

/// Rates that differ by less than this share of the largest rate belong to one period.
const RATE_TOLERANCE: f64 = 1e-3;
/// A well with more changes of rate is not being tested.
const MOST_PERIODS: usize = 50;

/// A well after a step, or at the start.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub time: f64,
    pub pressure: f64,
    pub rate: f64,
}

/// A period of constant rate.
pub(crate) struct Period {
    pub start: f64,
    pub rate: f64,
    pub points: Vec<Diagnostic>,
}

/// A point of the diagnostic curves. Both curves are positive where the pressure follows the change of rate.
#[derive(Clone, Copy)]
pub(crate) struct Diagnostic {
    /// The time since the period began.
    pub elapsed: f64,
    /// The change of pressure since the period began.
    pub change: f64,
    /// The Bourdet derivative, which is NaN at the ends of the period.
    pub derivative: f64,
}

/// The step of the rate with which a period begins.
struct RateChange {
    /// The last reading at the old rate.
    before: Reading,
    new_rate: f64,
}

impl RateChange {
    /// `q_i − q_(i−1)`.
    fn jump(&self) -> f64 {
        self.new_rate - self.before.rate
    }
}

/// The periods of a test. The first reading must be the one before any flow.
pub(crate) fn periods(readings: &[Reading]) -> Vec<Period> {
    let largest_rate = readings.iter().fold(0.0, |largest, reading| reading.rate.abs().max(largest));
    let tolerance = RATE_TOLERANCE * largest_rate;
    let at_constant_rate: Vec<&[Reading]> = readings.chunk_by(|a, b| (a.rate - b.rate).abs() <= tolerance).collect();
    let changes: Vec<RateChange> = at_constant_rate
        .iter()
        .zip(at_constant_rate.iter().skip(1))
        .map(|(old, new)| RateChange { before: old[old.len() - 1], new_rate: new[0].rate })
        .collect();
    if changes.len() > MOST_PERIODS {
        return Vec::new();
    }
    (1..=changes.len()).map(|number| period(&changes[..number], at_constant_rate[number])).collect()
}

/// The period that the last of the `changes` begins.
fn period(changes: &[RateChange], readings: &[Reading]) -> Period {
    let latest = &changes[changes.len() - 1];
    let superposition_time = |time: f64| -> f64 {
        changes.iter().map(|change| change.jump() / latest.jump() * (time - change.before.time).ln()).sum()
    };
    let times: Vec<f64> = readings.iter().map(|reading| superposition_time(reading.time)).collect();
    let pressure_changes: Vec<f64> =
        readings.iter().map(|reading| (reading.pressure - latest.before.pressure) * latest.jump().signum()).collect();
    let points = readings.iter().enumerate().map(|(index, reading)| Diagnostic {
        elapsed: reading.time - latest.before.time,
        change: pressure_changes[index],
        derivative: central_derivative(&times, &pressure_changes, index),
    });
    Period { start: latest.before.time, rate: latest.new_rate, points: points.collect() }
}

/// `dy/dx` at `index`, from the parabola through that point and its two neighbours. It is NaN at the ends.
fn central_derivative(x: &[f64], y: &[f64], index: usize) -> f64 {
    if index == 0 || index + 1 == x.len() {
        return f64::NAN;
    }
    let behind = x[index] - x[index - 1];
    let ahead = x[index + 1] - x[index];
    ((y[index] - y[index - 1]) * ahead / behind + (y[index + 1] - y[index]) * behind / ahead) / (behind + ahead)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In radial flow, each change of rate adds a logarithm.
    #[test]
    fn a_build_up_has_the_plateau_of_the_drawdown() {
        let pressure = |time: f64| {
            100.0 - 3.0 * (time.ln() + 9.0) + if time > 1.0 { 3.0 * ((time - 1.0).ln() + 9.0) } else { 0.0 }
        };
        let drawdown_times = (-30..=0).map(|step| 1.3f64.powi(step));
        let build_up_times = (-20..5).map(|step| 1.0 + 1.7f64.powi(step));
        let mut readings = vec![Reading { time: 0.0, pressure: 100.0, rate: 0.0 }];
        readings.extend(drawdown_times.map(|time| Reading { time, pressure: pressure(time), rate: -5.0 }));
        readings.extend(build_up_times.map(|time| Reading { time, pressure: pressure(time), rate: 0.0 }));

        let found = periods(&readings);
        let starts_and_lengths: Vec<_> = found.iter().map(|period| (period.start, period.points.len())).collect();
        assert_eq!(starts_and_lengths, [(0.0, 31), (1.0, 25)]);
        let mut inner_points = found.iter().flat_map(|period| &period.points[1..period.points.len() - 1]);
        assert!(inner_points.all(|point| (point.derivative - 3.0).abs() < 1e-9));
    }
}
