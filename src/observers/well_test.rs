//! The diagnostic curves of a well test: in each period of constant rate, the change of pressure and its derivative by the
//! logarithm of time.
//!
//! That time is the superposition `Σ (q_i − q_(i−1)) / (q_n − q_(n−1)) ln(t − t_i)` over the periods so far, so that radial flow
//! gives the same plateau in a build-up as in a drawdown. After one period it is Agarwal's equivalent time.

/// Rates that differ by less than this share of the largest are the same.
const SAME_RATE: f64 = 1e-3;
/// A well with more changes of rate is not being tested.
const MOST_PERIODS: usize = 50;

/// A well after a step, or at the start.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub time: f64,
    pub pressure: f64,
    pub rate: f64,
}

pub(crate) struct Period {
    pub start: f64,
    pub rate: f64,
    pub points: Vec<Diagnostic>,
}

/// Both curves are positive where the pressure follows the change of rate.
#[derive(Clone, Copy)]
pub(crate) struct Diagnostic {
    pub elapsed: f64,
    pub change: f64,
    /// NaN at the ends of the period.
    pub derivative: f64,
}

/// The first reading is that before any flow.
pub(crate) fn periods(readings: &[Reading]) -> Vec<Period> {
    let slack = SAME_RATE * readings.iter().fold(0.0, |largest, reading| reading.rate.abs().max(largest));
    let runs: Vec<&[Reading]> = readings.chunk_by(|a, b| (a.rate - b.rate).abs() <= slack).collect();
    let changes: Vec<(Reading, f64)> =
        runs.windows(2).map(|pair| (pair[0][pair[0].len() - 1], pair[1][0].rate)).collect();
    let period = |(index, &(before, rate)): (usize, &(Reading, f64))| {
        let (run, jump) = (runs[index + 1], rate - before.rate);
        let superposed = |time: f64| {
            changes[..=index]
                .iter()
                .map(|(before, rate)| (rate - before.rate) / jump * (time - before.time).ln())
                .sum::<f64>()
        };
        let curve: Vec<[f64; 2]> = run
            .iter()
            .map(|reading| [superposed(reading.time), (reading.pressure - before.pressure) * jump.signum()])
            .collect();
        let slope = |middle: usize| {
            let [left, here, right] = [curve.get(middle.checked_sub(1)?)?, &curve[middle], curve.get(middle + 1)?];
            let [behind, ahead] = [here[0] - left[0], right[0] - here[0]];
            Some(((here[1] - left[1]) * ahead / behind + (right[1] - here[1]) * behind / ahead) / (behind + ahead))
        };
        let point = |index: usize| Diagnostic {
            elapsed: run[index].time - before.time,
            change: curve[index][1],
            derivative: slope(index).unwrap_or(f64::NAN),
        };
        Period { start: before.time, rate, points: (0..run.len()).map(point).collect() }
    };
    if changes.len() > MOST_PERIODS { Vec::new() } else { changes.iter().enumerate().map(period).collect() }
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
        let times = (-30..=0).map(|step| 1.3f64.powi(step)).chain((-20..5).map(|step| 1.0 + 1.7f64.powi(step)));
        let readings =
            times.map(|time| Reading { time, pressure: pressure(time), rate: if time > 1.0 { 0.0 } else { -5.0 } });
        let found = periods(
            &[Reading { time: 0.0, pressure: 100.0, rate: 0.0 }].into_iter().chain(readings).collect::<Vec<_>>(),
        );
        assert_eq!(
            found.iter().map(|period| (period.start, period.points.len())).collect::<Vec<_>>(),
            [(0.0, 31), (1.0, 25)]
        );
        assert!(
            found
                .iter()
                .flat_map(|period| &period.points[1..period.points.len() - 1])
                .all(|point| (point.derivative - 3.0).abs() < 1e-9)
        );
    }
}
