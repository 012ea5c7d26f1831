//! The errors and the observed order of convergence along a series of runs.
//!
//! The error of a quantity is taken to be `e = C hᵖ`, where h is the size of the cells or the time step.

use super::row::StudyRow;

// The interval in which an order is sought. It is lopsided so that no midpoint is p = 0, where the equation is 0/0.
const MIN_ORDER: f64 = -19.0;
const MAX_ORDER: f64 = 20.0;
const BISECTIONS: usize = 40;

/// The error of the named quantity in the run at `index`, or else its change from the run before. `None` if that is zero
/// or not known.
pub(super) fn error_or_change(series: &[StudyRow], index: usize, name: &str) -> Option<f64> {
    let quantity = series[index].quantity(name)?;
    let reference = if quantity.is_error { 0.0 } else { series[index.checked_sub(1)?].quantity(name)?.value };
    let distance = (quantity.value - reference).abs();
    (distance > 0.0).then_some(distance)
}

/// The order p of the named quantity, from the run at `index` and those before it. h is the size of the cells if that
/// changes, and otherwise the time step.
pub(super) fn observed_order(series: &[StudyRow], index: usize, name: &str) -> Option<f64> {
    let previous = index.checked_sub(1)?;
    let refines_space = series[previous].cell_size != series[index].cell_size;
    let h = |run: usize| if refines_space { series[run].cell_size } else { series[run].step };
    let reduction = error_or_change(series, previous, name)? / error_or_change(series, index, name)?;
    let h_ratio = h(previous) / h(index);
    if series[index].quantity(name)?.is_error {
        let order = reduction.log(h_ratio);
        return order.is_finite().then_some(order);
    }
    let earlier_h_ratio = h(previous.checked_sub(1)?) / h(previous);
    order_from_changes(reduction, earlier_h_ratio, h_ratio)
}

/// The order from three runs with h₀, h₁ and h₂, whose limit is unknown. The changes between them are differences of
/// `C hᵖ`, and the ratios `r₁ = h₀/h₁` and `r₂ = h₁/h₂` need not be equal. So this solves by bisection
///
/// `(r₁ᵖ − 1) / (1 − r₂⁻ᵖ) = first change / second change`.
fn order_from_changes(reduction: f64, first_ratio: f64, second_ratio: f64) -> Option<f64> {
    let residual = |order: f64| (first_ratio.powf(order) - 1.0) / (1.0 - second_ratio.powf(-order)) - reduction;
    let mut low = MIN_ORDER;
    let mut high = MAX_ORDER;
    let h_is_not_monotone = second_ratio.ln() * first_ratio.ln() <= 0.0;
    if h_is_not_monotone || residual(low) * residual(high) > 0.0 {
        return None;
    }
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(low, high);
        if residual(middle) * residual(low) > 0.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some(low)
}
