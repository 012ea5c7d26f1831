//! Roots of rising functions of one number.

use super::ValueAndDerivative;

/// By Newton's method from a `start`, within `bounds` that enclose it. Without a root there, the nearer of them.
/// Values up to `rounding` count as zero.
pub(crate) fn root(
    function: impl Fn(f64) -> ValueAndDerivative,
    start: f64,
    [mut low, mut high]: [f64; 2],
    rounding: f64,
) -> f64 {
    let mut point = start;
    for attempt in 0..200 {
        let ValueAndDerivative { value, derivative } = function(point);
        *(if value < 0.0 { &mut low } else { &mut high }) = point;
        let newton = point - value / derivative;
        if value.abs() <= rounding || value.is_nan() {
            return point;
        }
        if derivative.is_finite() && (newton - point).abs() <= 1e-13 * point.abs() {
            return newton.max(low).min(high);
        }
        // Kinks can make Newton's method go round in circles.
        let next = if low < newton && newton < high && (attempt < 12 || attempt % 2 == 0) {
            newton
        } else {
            halfway_in_magnitude(low, high)
        };
        if next == low || next == high {
            break;
        }
        point = next;
    }
    point
}

/// Halves the count of floating-point numbers between two, since a root may lie at 1e-30 as well as at 1e5.
pub(crate) fn halfway_in_magnitude(a: f64, b: f64) -> f64 {
    if a.min(b) < 0.0 && a.max(b) > 0.0 {
        return 0.0;
    }
    f64::from_bits(a.abs().to_bits().midpoint(b.abs().to_bits())).copysign(a + b)
}
