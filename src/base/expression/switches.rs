//! Finds the times at which a formula jumps.

use super::Expression;
use super::functions::Function;

/// A switch that is no plain comparison of `t` with a number is sought in so many equal parts of the run.
const PARTS: u32 = 200_000;

impl Expression {
    /// Those between two times, where a comparison or a rounding that depends on `t` alone changes its value.
    pub(super) fn switches(&self, from: f64, to: f64) -> Vec<f64> {
        let Self::Apply(function, arguments) = self else { return Vec::new() };
        let mut times: Vec<f64> = arguments.iter().flat_map(|argument| argument.switches(from, to)).collect();
        match (function, &arguments[..]) {
            (
                Function::Compare(_),
                [Self::Variable(3), Self::Constant(time)] | [Self::Constant(time), Self::Variable(3)],
            ) => times.push(*time),
            // The truth of a comparison changes when that does.
            (Function::Compare(_), [Self::Apply(Function::Compare(_), _), Self::Constant(_)]) => {}
            (Function::Compare(_) | Function::Unary(_, "0"), _)
                if self.uses("t") && !["x", "y", "z"].iter().any(|axis| self.uses(axis)) =>
            {
                self.scan(from, to, &mut times);
            }
            _ => {}
        }
        times
    }

    fn scan(&self, from: f64, to: f64, times: &mut Vec<f64>) {
        let value = |time: f64| self.evaluate(&[0.0, 0.0, 0.0, time]).to_bits();
        let mark = |part: u32| from + (to - from) * (f64::from(part) / f64::from(PARTS));
        for part in 0..PARTS {
            let (mut before, mut after) = (mark(part), mark(part + 1));
            let first = value(before);
            if value(after) != first {
                for _ in 0..60 {
                    let middle = before.midpoint(after);
                    *(if value(middle) == first { &mut before } else { &mut after }) = middle;
                }
                times.push(after);
            }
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
            let found = Expression::parse(text).unwrap().switches(0.0, 10.0);
            assert!(
                found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14),
                "{text}: {found:?}"
            );
        }
    }
}
