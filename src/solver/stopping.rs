//! When an iterate counts as the solution of its step.

use super::domain::Measure;
use crate::discretization::{Detail, Increment};
use crate::physics::WETTING;

/// The share of the tolerance that the balance of a whole run may use up.
const BALANCE_SHARE: f64 = 0.3;
/// The error of the pressures, relative to their scale, may be this many times the tolerance.
const PRESSURE_FACTOR: f64 = 100.0;

/// A rule of the papers, which looks at the last increment alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IncrementRule {
    pub norm: Norm,
    /// In the units of the case.
    pub below: f64,
    /// The sizes in SI of the units of pressure and of volume.
    pub pressure: f64,
    pub volume: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Norm {
    /// Over the whole domain and both phases, as in Mitra and Pop (2019).
    L2,
    /// The largest over the subdomains and phases, as in Seus, Radu and Rohde.
    SubdomainL2,
    /// That which belongs to the linearisation, as in Stokke (2023).
    Energy,
    /// Of both potentials and the saturation, over that of the iterate, as in Lunowa, Pop and Koren (2020).
    Relative,
    /// The root of the mean square of the saturation's.
    Saturation,
    /// The largest of a pressure and of a water content.
    Maximum,
    /// As `L2`, but of the difference from a converged run, as in Both and others (2019).
    Distance,
}

impl Norm {
    pub const ALL: [Self; 7] =
        [Self::L2, Self::SubdomainL2, Self::Energy, Self::Relative, Self::Saturation, Self::Maximum, Self::Distance];

    pub fn name(self) -> &'static str {
        ["l2", "subdomain-l2", "energy", "relative", "saturation", "maximum", "distance"][self as usize]
    }
}

impl IncrementRule {
    pub(super) fn detail(&self) -> Detail {
        if self.norm == Norm::Energy { Detail::Energy } else { Detail::Squares }
    }

    /// The size of an increment, in the units of the case.
    pub(super) fn measure(&self, (increment, largest_square): &(Increment, f64)) -> f64 {
        let (pressures, unit) = (increment.squares.iter().sum::<f64>(), self.pressure * self.pressure);
        let square = match self.norm {
            Norm::L2 | Norm::Distance => pressures / (unit * self.volume),
            Norm::SubdomainL2 => largest_square / (unit * self.volume),
            Norm::Energy => increment.energy / (self.pressure * self.volume),
            Norm::Relative => {
                (pressures / unit + increment.saturation[0]) / (increment.sizes[0] / unit + increment.sizes[1])
            }
            Norm::Saturation => increment.saturation[0] / increment.saturation[1],
            Norm::Maximum => return (increment.largest[0] / self.pressure).max(increment.largest[1]),
        };
        square.sqrt()
    }
}

pub(super) struct StoppingTest {
    pub tolerance: f64,
    /// The step as a fraction of the run.
    pub fraction_of_run: f64,
    /// The water that came and went in the last step. Over a long run that is far more than what is stored.
    pub turnover: f64,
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

    /// The same for a solute, whose concentrations count in units of the largest.
    pub fn is_met_by_solute(&self, measure: &Measure) -> bool {
        Self { turnover: 0.0, ..*self }.is_met(measure, 0.0)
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
        let passing = if phase == WETTING { 0.5 * self.turnover } else { 0.0 };
        BALANCE_SHARE * self.tolerance * (self.fraction_of_run * measure.held[phase] + passing)
            + measure.rounding[phase]
    }

    fn excess_imbalance(&self, measure: &Measure) -> f64 {
        [0, 1]
            .map(|phase| measure.imbalance[phase].abs() / self.allowed(measure, phase))
            .into_iter()
            .fold(0.0, f64::max)
    }
}
