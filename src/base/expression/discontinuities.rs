//! Finds the times at which a formula jumps, so that time steps can land on them.

use super::functions::Function;
use super::{Expression, TIME};

/// The number of equal intervals in which the run is scanned for jumps, unless `t` is plainly compared with a number.
const SCAN_INTERVALS: u32 = 200_000;
/// The number of bisections that locate a jump within its interval.
const BISECTIONS: usize = 60;

impl Expression {
    /// The times at which a comparison or a rounding that depends on `t` alone changes its value.
    ///
    /// Covers at least the times between `from` and `to`, in no particular order. All are in the formula's unit.
    pub(super) fn jump_times(&self, from: f64, to: f64) -> Vec<f64> {
        let Self::Apply(function, arguments) = self else { return Vec::new() };
        let mut times: Vec<f64> = arguments.iter().flat_map(|argument| argument.jump_times(from, to)).collect();
        match (function, &arguments[..]) {
            (
                Function::Compare(_),
                [Self::Variable(TIME), Self::Constant(time)] | [Self::Constant(time), Self::Variable(TIME)],
            ) => times.push(*time),
            // A logical operator tests an inner comparison, whose jumps have been found among the arguments.
            (Function::Compare(_), [Self::Apply(Function::Compare(_), _), Self::Constant(_)]) => {}
            // The functions with the derivative 0 are piecewise constant: `sign`, `floor` and `ceil`.
            (Function::Compare(_) | Function::Unary(_, "0"), _) if self.depends_on_time_alone() => {
                self.scan_for_jumps(from, to, &mut times);
            }
            _ => {}
        }
        times
    }

    fn depends_on_time_alone(&self) -> bool {
        self.uses("t") && !["x", "y", "z"].iter().any(|axis| self.uses(axis))
    }

    /// Appends to `times` one jump of a piecewise constant formula for each interval whose ends differ in value.
    fn scan_for_jumps(&self, from: f64, to: f64, times: &mut Vec<f64>) {
        // Bits are compared, so that NaN equals NaN.
        let value_at = |time: f64| self.evaluate(&[0.0, 0.0, 0.0, time]).to_bits();
        let start_of = |interval: u32| from + (to - from) * (f64::from(interval) / f64::from(SCAN_INTERVALS));
        for interval in 0..SCAN_INTERVALS {
            let mut before = start_of(interval);
            let mut after = start_of(interval + 1);
            let value_before = value_at(before);
            if value_at(after) == value_before {
                continue;
            }
            for _ in 0..BISECTIONS {
                let middle = before.midpoint(after);
                if value_at(middle) == value_before {
                    before = middle;
                } else {
                    after = middle;
                }
            }
            times.push(after);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periodic_and_scaled_switches_are_found() {
        for (text, expected) in [
            ("if(mod(t, 7) < 0.1, x, 0)", &[0.1, 7.0, 7.1][..]),
            ("floor(t/4)", &[4.0, 8.0]),
            ("t < x or t >= 2", &[2.0]),
        ] {
            let found = Expression::parse(text).unwrap().jump_times(0.0, 10.0);
            assert!(
                found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14),
                "{text}: {found:?}"
            );
        }
    }
}
