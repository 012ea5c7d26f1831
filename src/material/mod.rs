//! Soils and fluids: pure functions and their derivatives, in SI.
//!
//! A soil's state is one number, its *wetness* `w` [Pa], the position on its retention curve. Where there is
//! capillarity, `w = p_w − p_n = −p_c`, which keeps its precision both in dry soil and next to saturation. Where
//! there is none, `w` is proportional to `Se − 1`, Se being the effective saturation.

mod capillaries;
mod capillarity;
mod formula;
mod gas;
mod given;
mod inverse;
mod measured;
mod random;
mod relative_permeability;
mod retention;
mod root;
mod table;
#[cfg(test)]
mod tests;
mod textures;

pub(crate) use capillarity::{Alteration, Capillarity};
pub(crate) use formula::PermeabilityFormulas;
pub(crate) use gas::RealGas;
pub(crate) use given::{Form, GivenRetention};
pub(crate) use measured::{RetentionPoints, Spline};
pub(crate) use random::{Covariance, RandomField};
pub(crate) use relative_permeability::RelativePermeability;
pub(crate) use retention::Retention;
pub(crate) use root::{halfway_in_magnitude, root};
pub(crate) use textures::{TEXTURES, Texture};

use std::cell::OnceCell;

use crate::base::vector::Vector;
use table::Table;

/// The last part of the effective saturation, which two-phase flow does not resolve; see [`Soil::with_air_at`].
const TRACE_OF_AIR: f64 = 1e-6;

/// The places and weights of Gauss's rule from 0 to 1.
const GAUSS: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_094_5),
    (0.230_765_344_947_158_5, 0.239_314_335_249_683_2),
    (0.5, 64.0 / 225.0),
    (0.769_234_655_052_841_5, 0.239_314_335_249_683_2),
    (0.953_089_922_969_332, 0.118_463_442_528_094_5),
];

/// A fluid whose density is linear in its pressure, as that of an ideal gas is. Its volumes count at atmospheric pressure.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fluid {
    /// At atmospheric pressure.
    pub density: f64,
    pub viscosity: f64,
    pub compressibility: f64,
}

/// The pores grow by this share per pascal above the pressure at which they have their given size.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rock {
    pub compressibility: f64,
    pub reference_pressure: f64,
}

impl Fluid {
    pub const WATER: Self = Self { density: 1000.0, viscosity: 1e-3, compressibility: 0.0 };
    pub const AIR: Self = Self { density: 1.2, viscosity: 1.8e-5, compressibility: 0.0 };
    /// The compressibility of an ideal gas, by the standard atmosphere.
    pub const IDEAL_GAS: f64 = 1.0 / 101_325.0;

    /// Its density at a pressure, over that at atmospheric pressure. Towards a vacuum the line turns into a tail.
    #[inline]
    pub fn compression(&self, pressure: f64) -> ValueAndDerivative {
        const THIN: f64 = 0.01;
        match 1.0 + self.compressibility * pressure {
            value if value >= THIN => ValueAndDerivative { value, derivative: self.compressibility },
            line => {
                let share = THIN / (2.0 * THIN - line);
                ValueAndDerivative { value: THIN * share, derivative: self.compressibility * share * share }
            }
        }
    }

    /// Its pressure at rest, where that of a fluid of constant density would be `linear`.
    pub fn at_rest(&self, linear: f64) -> f64 {
        if self.compressibility == 0.0 {
            linear
        } else {
            (self.compressibility * linear).exp_m1() / self.compressibility
        }
    }
}

/// The value of a law and its derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ValueAndDerivative {
    pub value: f64,
    pub derivative: f64,
}

impl ValueAndDerivative {
    pub fn flat(value: f64) -> Self {
        Self { value, derivative: 0.0 }
    }
}

/// The laws of one soil.
#[derive(Clone, Debug)]
pub(crate) struct Soil {
    pub retention: Retention,
    pub relative_permeability: RelativePermeability,
    /// The wetness at which Se rises fastest, and its slope there. The slope falls to either side.
    pub steepest: (f64, f64),
    /// The wetness at which [`TRACE_OF_AIR`] is left.
    nearly_saturated: f64,
    wettest: f64,
    /// Fitted when it is first needed.
    table: OnceCell<Table>,
}

/// A soil at one wetness. Slopes are with respect to the wetness.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SoilState {
    pub effective_saturation: ValueAndDerivative,
    /// Of the wetting and the nonwetting phase.
    pub relative_permeability: [ValueAndDerivative; 2],
}

impl Soil {
    pub fn new(retention: Retention, relative_permeability: RelativePermeability) -> Self {
        let nearly_saturated = retention.wetness(1.0 - TRACE_OF_AIR);
        Self {
            steepest: retention.steepest(),
            wettest: retention.wettest(),
            table: OnceCell::new(),
            retention,
            relative_permeability,
            nearly_saturated,
        }
    }

    /// As [`at`](Self::at), but with straight lines across the last trace of the nonwetting phase.
    ///
    /// With two phases the saturation follows from the nonwetting balance, and so is known only to the solver's
    /// tolerance. A fine van Genuchten soil loses a third of its permeability within that margin, and has no storage
    /// slope at its end. The chords move no curve by more than the trace, measured in saturation.
    #[inline]
    pub fn with_air_at(&self, wetness: f64) -> SoilState {
        if wetness <= self.nearly_saturated || wetness > self.wettest {
            self.at(wetness)
        } else {
            self.chords_at(wetness)
        }
    }

    /// The wetness at which the soil, `with_air` or without, holds the water that it holds at this one the other way.
    pub fn matching(&self, wetness: f64, with_air: bool) -> f64 {
        if wetness <= self.nearly_saturated || wetness >= self.wettest {
            return wetness;
        }
        if !with_air {
            return self.retention.wetness(self.chords_at(wetness).effective_saturation.value);
        }
        let ValueAndDerivative { value, derivative } = self.chords_at(wetness).effective_saturation;
        wetness + (self.at(wetness).effective_saturation.value - value) / derivative
    }

    fn chords_at(&self, wetness: f64) -> SoilState {
        let wettest = self.wettest;
        let chord = |dry_end: ValueAndDerivative, saturated: f64| {
            let derivative = (saturated - dry_end.value) / (wettest - self.nearly_saturated);
            ValueAndDerivative { value: saturated + derivative * (wetness - wettest), derivative }
        };
        let SoilState { effective_saturation, relative_permeability: [wetting, nonwetting] } =
            self.at(self.nearly_saturated);
        SoilState {
            effective_saturation: chord(effective_saturation, 1.0),
            relative_permeability: [
                chord(wetting, self.at(wettest).relative_permeability[0].value),
                chord(nonwetting, 0.0),
            ],
        }
    }

    /// As [`at`](Self::at), for laws that may depend on the place.
    #[inline]
    pub fn at_point(&self, point: Vector, wetness: f64) -> SoilState {
        let mut state = self.at(wetness);
        if let RelativePermeability::Diffusion(diffusion) = &self.relative_permeability {
            let [value, derivative] = diffusion.at(point, 0.0, wetness);
            state.relative_permeability[0] = ValueAndDerivative { value, derivative };
        }
        state
    }

    /// The soil at any wetness: beyond the ends of its curve it is saturated or dry. At the ends themselves the
    /// slopes are those from inside the curve, or zero where these are infinite.
    #[inline]
    pub fn at(&self, wetness: f64) -> SoilState {
        let fit = || Table::new(self.retention.pressure_scale(), |suction| self.laws_at(self.wettest - suction));
        self.table.get_or_init(fit).at(self.wettest - wetness).unwrap_or_else(|| self.laws_at(wetness))
    }

    #[inline(never)]
    fn laws_at(&self, wetness: f64) -> SoilState {
        if let Retention::Saturated { gas, .. } = &self.retention {
            let full = SoilState {
                effective_saturation: ValueAndDerivative::flat(1.0),
                relative_permeability: [1.0, 0.0].map(ValueAndDerivative::flat),
            };
            return gas.as_ref().map_or(full, |gas| gas.state(wetness));
        }
        if let RelativePermeability::OwnMualem { connectivity } = self.relative_permeability
            && wetness <= self.wettest
            && let Some(filling) = self.retention.filling(wetness)
        {
            return filling.state(connectivity);
        }
        let saturation = self.retention.effective_saturation(wetness);
        SoilState {
            effective_saturation: saturation,
            relative_permeability: self.relative_permeability.at(saturation, self.wettest - wetness),
        }
    }

    /// The integral of the wetting phase's relative permeability over the wetness, from `dry` up to `wet`.
    pub fn conduction(&self, dry: f64, wet: f64) -> f64 {
        let permeability = |wetness: f64| self.at(wetness).relative_permeability[0];
        let (mut top, scale) = (wet.min(self.wettest).max(dry), self.retention.pressure_scale());
        let (ValueAndDerivative { value, derivative }, mut sum) =
            (permeability(top), (wet - top) * permeability(wet).value);
        // The first panel spans the distance over which the integrand falls, and each further one is twice as wide.
        let mut width = (value / derivative).min(scale - top).max(0.05 * scale);
        while top > dry {
            width = width.min(top - dry);
            let panel = width
                * GAUSS.iter().map(|(place, weight)| weight * permeability(top - place * width).value).sum::<f64>();
            (sum, top, width) = (sum + panel, top - width, 2.0 * width);
            if panel <= 1e-12 * sum {
                break;
            }
        }
        sum
    }

    /// The share of its permeability that the soil loses with a suction of a thousandth of its scale.
    pub fn cusp(&self) -> f64 {
        if !self.retention.is_soil() || self.retention.is_saturated() {
            return 0.0;
        }
        1.0 - self.laws_at(self.wettest - 1e-3 * self.retention.pressure_scale()).relative_permeability[0].value
    }
}
