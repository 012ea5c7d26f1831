//! The stopping rules of the papers, which look at the last increment of the flow alone.

use crate::base::slices::add_multiple;
use crate::discretization::{Detail, Increment};
use crate::parallel::Reduction;
use crate::physics::linearization::Indicators;

/// `solver.stop`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IncrementRule {
    pub norm: Norm,
    /// ε, in the units of the case.
    pub below: f64,
    /// The sizes in SI of the units of pressure and of volume.
    pub pressure: f64,
    pub volume: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Norm {
    /// The L² norm over the whole domain and both phases, as in Mitra and Pop (2019).
    L2,
    /// The largest L² norm over the subdomains and phases, as in Seus, Radu and Rohde.
    SubdomainL2,
    /// The energy norm of the linearisation, as in Stokke (2023).
    Energy,
    /// The increment of both potentials and the saturation, over the norm of the iterate.
    Relative,
    /// As `Relative`, but the potentials and the saturation each over their own norm, as in Lunowa, Pop and Koren (2020).
    RelativeByField,
    /// The root of the mean square of the saturation's increment.
    Saturation,
    /// The largest change of a pressure or of a water content.
    Maximum,
    /// As `L2`, but of the difference from a converged run, as in Both and others (2019).
    Distance,
}

impl Norm {
    pub const ALL: [Self; 8] = [
        Self::L2,
        Self::SubdomainL2,
        Self::Energy,
        Self::Relative,
        Self::RelativeByField,
        Self::Saturation,
        Self::Maximum,
        Self::Distance,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::L2 => "l2",
            Self::SubdomainL2 => "subdomain-l2",
            Self::Energy => "energy",
            Self::Relative => "relative",
            Self::RelativeByField => "relative-by-field",
            Self::Saturation => "saturation",
            Self::Maximum => "maximum",
            Self::Distance => "distance",
        }
    }
}

impl IncrementRule {
    pub(super) fn detail(&self) -> Detail {
        if self.norm == Norm::Energy { Detail::Energy } else { Detail::Squares }
    }

    /// The size of an increment, in the units of the case.
    pub(super) fn measure(&self, GlobalIncrement { total, largest_square }: &GlobalIncrement) -> f64 {
        let pressures: f64 = total.squares.iter().sum();
        let unit = self.pressure * self.pressure;
        let square = match self.norm {
            Norm::L2 | Norm::Distance => pressures / (unit * self.volume),
            Norm::SubdomainL2 => largest_square / (unit * self.volume),
            Norm::Energy => total.indicators.energy / (self.pressure * self.volume),
            Norm::Relative => {
                (pressures / unit + total.saturation_square) / (total.potential_size / unit + total.saturation_size)
            }
            Norm::RelativeByField => {
                pressures / total.potential_size.max(f64::MIN_POSITIVE)
                    + total.saturation_square / total.saturation_size.max(f64::MIN_POSITIVE)
            }
            Norm::Saturation => total.saturation_square / total.volume,
            Norm::Maximum => return (total.largest_pressure_change / self.pressure).max(total.largest_content_change),
        };
        square.sqrt()
    }
}

/// The increment of all subdomains on all ranks. An integral that has no value is infinite.
pub(super) struct GlobalIncrement {
    pub total: Increment,
    /// The largest `∫ d²` of one phase in one subdomain.
    largest_square: f64,
}

impl GlobalIncrement {
    /// Enters the increments of this rank's subdomains in a reduction.
    pub fn enter(reduction: &mut Reduction, own: impl Iterator<Item = Increment>) {
        let mut sums = [0.0; 10];
        let mut maxima = [0.0f64; 4];
        for increment in own {
            let Increment { squares, indicators, .. } = increment;
            let terms = [
                squares[0],
                squares[1],
                increment.saturation_square,
                increment.volume,
                increment.potential_size,
                increment.saturation_size,
                indicators.energy,
                indicators.storage_error_for_newton,
                indicators.storage_error_for_l,
                indicators.flux_error,
            ];
            add_multiple(&mut sums, 1.0, &terms);
            let sizes = [
                squares[0].max(squares[1]),
                increment.largest_pressure_change,
                increment.largest_content_change,
                indicators.advection,
            ];
            for (largest, size) in maxima.iter_mut().zip(sizes) {
                *largest = largest.max(size);
            }
        }
        reduction.enter_sums(&sums);
        reduction.enter_maxima(&maxima);
    }

    /// Takes what all ranks have [entered](Self::enter).
    pub fn take(reduction: &mut Reduction) -> Self {
        // Negative transmissibilities can take a tiny sum below zero.
        let sums = reduction.take_sums::<10>().map(|sum| if sum.is_nan() { f64::INFINITY } else { sum.abs() });
        let [wetting, nonwetting, saturation_square, volume, potential_size, saturation_size, indicators @ ..] = sums;
        let [energy, storage_error_for_newton, storage_error_for_l, flux_error] = indicators;
        let [largest_square, largest_pressure_change, largest_content_change, advection] = reduction.take_maxima();
        let total = Increment {
            squares: [wetting, nonwetting],
            saturation_square,
            volume,
            potential_size,
            saturation_size,
            largest_pressure_change,
            largest_content_change,
            indicators: Indicators { energy, storage_error_for_newton, storage_error_for_l, flux_error, advection },
        };
        Self { total, largest_square }
    }
}
