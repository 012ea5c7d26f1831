//! Newton's method, safeguarded by bisection, for increasing functions of one variable.

use super::ValueAndDerivative;

const MAX_ITERATIONS: usize = 200;
/// Kinks can make Newton's method cycle, so after this many iterations every second one is a bisection.
const PURE_NEWTON_ITERATIONS: usize = 12;
/// The iteration has converged when Newton's step is at most this fraction of the iterate.
const STEP_TOLERANCE: f64 = 1e-13;

/// Finds the root of an increasing function in the bracket from `low` to `high`, which must contain `start`.
///
/// Returns the nearer end if the bracket holds no root. Values up to `tolerance` in magnitude count as zero.
pub(crate) fn root(
    function: impl Fn(f64) -> ValueAndDerivative,
    start: f64,
    [mut low, mut high]: [f64; 2],
    tolerance: f64,
) -> f64 {
    let mut point = start;
    for iteration in 0..MAX_ITERATIONS {
        let ValueAndDerivative { value, derivative } = function(point);
        if value.abs() <= tolerance || value.is_nan() {
            return point;
        }
        if value < 0.0 {
            low = point;
        } else {
            high = point;
        }
        let newton = point - value / derivative;
        if derivative.is_finite() && (newton - point).abs() <= STEP_TOLERANCE * point.abs() {
            return newton.max(low).min(high);
        }
        let is_in_bracket = low < newton && newton < high;
        let may_use_newton = iteration < PURE_NEWTON_ITERATIONS || iteration % 2 == 0;
        let next = if is_in_bracket && may_use_newton { newton } else { bisect_bits(low, high) };
        if next == low || next == high {
            break;
        }
        point = next;
    }
    point
}

/// The point of bisection that halves the count of floating-point numbers between `a` and `b`, or 0 if their signs
/// differ. The arithmetic mean would be slow, since a root may lie at 1e-30 as well as at 1e5.
pub(crate) fn bisect_bits(a: f64, b: f64) -> f64 {
    if a.min(b) < 0.0 && a.max(b) > 0.0 {
        return 0.0;
    }
    f64::from_bits(a.abs().to_bits().midpoint(b.abs().to_bits())).copysign(a + b)
}
