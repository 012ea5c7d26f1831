//! When an iterate counts as the solution of its step.

use super::domain::Measure;

/// The share of the tolerance that the balance of a whole run may use up.
const BALANCE_SHARE: f64 = 0.3;
/// The error of the pressures, relative to their scale, may be this many times the tolerance.
const PRESSURE_FACTOR: f64 = 100.0;

pub(super) struct StoppingTest {
    pub tolerance: f64,
    /// The step as a fraction of the run.
    pub fraction_of_run: f64,
}

impl StoppingTest {
    /// `contraction` is the factor by which the last iteration shrank the residual.
    ///
    /// The residual alone says little about pressures where hardly anything is stored. A small change alone says
    /// little when the iteration is slow. And residuals that are small but of one sign add up in the balance.
    pub fn is_met(&self, measure: &Measure, contraction: f64) -> bool {
        let remaining_change = measure.change * contraction.min(1.0);
        let at_rounding = measure.largest == 0.0 && measure.change.is_finite();
        measure.largest <= self.tolerance
            && (remaining_change <= PRESSURE_FACTOR * self.tolerance || at_rounding)
            && self.excess_imbalance(measure) <= 1.0
    }

    /// The factor by which the residual has yet to shrink, roughly.
    pub fn needed_reduction(&self, measure: &Measure) -> f64 {
        (self.tolerance / measure.largest).min(self.excess_imbalance(measure).recip())
    }

    /// Whether as much fluid leaves as enters, of both phases together.
    pub fn conserves_volume(&self, measure: &Measure) -> bool {
        (measure.imbalance[0] + measure.imbalance[1]).abs() <= self.allowed(measure, 0) + self.allowed(measure, 1)
    }

    fn allowed(&self, measure: &Measure, phase: usize) -> f64 {
        BALANCE_SHARE * self.tolerance * self.fraction_of_run * measure.stored[phase].abs() + measure.rounding[phase]
    }

    fn excess_imbalance(&self, measure: &Measure) -> f64 {
        [0, 1]
            .map(|phase| measure.imbalance[phase].abs() / self.allowed(measure, phase))
            .into_iter()
            .fold(0.0, f64::max)
    }
}
