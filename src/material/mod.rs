//! Soils and fluids: pure functions and their derivatives, in SI.
//!
//! A soil's state is one number, its *wetness* `w` [Pa], the position on its retention curve. Where there is
//! capillarity, `w = p_w − p_n = −p_c`, which keeps its precision both in dry soil and next to saturation. Where
//! there is none, `w` is proportional to `Se − 1`, Se being the effective saturation.

mod formula;
mod random;
mod relative_permeability;
mod retention;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use formula::{PermeabilityFormulas, RetentionFormula};
pub(crate) use random::{Covariance, RandomField};
pub(crate) use relative_permeability::RelativePermeability;
pub(crate) use retention::Retention;

use std::cell::OnceCell;

use crate::vector::Vector;
use table::Table;

/// The last part of the effective saturation, which two-phase flow does not resolve; see [`Soil::with_air_at`].
const TRACE_OF_AIR: f64 = 1e-6;

/// An incompressible fluid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fluid {
    pub density: f64,
    pub viscosity: f64,
}

impl Fluid {
    pub const WATER: Self = Self { density: 1000.0, viscosity: 1e-3 };
    pub const AIR: Self = Self { density: 1.2, viscosity: 1.8e-5 };
}

/// The value of a law and its derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Sloped {
    pub value: f64,
    pub slope: f64,
}

impl Sloped {
    fn flat(value: f64) -> Self {
        Self { value, slope: 0.0 }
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
    pub effective_saturation: Sloped,
    /// Of the wetting and the nonwetting phase.
    pub relative_permeability: [Sloped; 2],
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

    fn chords_at(&self, wetness: f64) -> SoilState {
        let wettest = self.wettest;
        let chord = |dry_end: Sloped, saturated: f64| {
            let slope = (saturated - dry_end.value) / (wettest - self.nearly_saturated);
            Sloped { value: saturated + slope * (wetness - wettest), slope }
        };
        let SoilState { effective_saturation, relative_permeability: [wetting, nonwetting] } =
            self.at(self.nearly_saturated);
        SoilState {
            effective_saturation: chord(effective_saturation, 1.0),
            relative_permeability: [chord(wetting, 1.0), chord(nonwetting, 0.0)],
        }
    }

    /// As [`at`](Self::at), for laws that may depend on the place.
    #[inline]
    pub fn at_point(&self, point: Vector, wetness: f64) -> SoilState {
        let mut state = self.at(wetness);
        if let RelativePermeability::Diffusion(diffusion) = &self.relative_permeability {
            let [value, slope] = diffusion.at(point, 0.0, wetness);
            state.relative_permeability[0] = Sloped { value, slope };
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
        match (&self.retention, &self.relative_permeability) {
            (&Retention::VanGenuchten { alpha, n }, &RelativePermeability::Mualem { m }) if m == 1.0 - 1.0 / n => {
                van_genuchten_mualem(alpha, n, m, -wetness)
            }
            _ => {
                let saturation = self.retention.effective_saturation(wetness);
                let by_wetness = |law: Sloped| Sloped { value: law.value, slope: law.slope * saturation.slope };
                SoilState {
                    effective_saturation: saturation,
                    relative_permeability: self.relative_permeability.at(saturation.value).map(by_wetness),
                }
            }
        }
    }
}

/// Van Genuchten (1980) with Mualem (1976), as functions of the capillary pressure.
///
/// For n near 1 the permeability has already dropped by a tenth where Se still rounds to 1, so it cannot be computed
/// through Se. With `u = (α p_c)ⁿ`: `Se = (1 + u)⁻ᵐ`, `v = (u / (1 + u))ᵐ`, `k_w = √Se (1 − v)²`, `k_n = √(1 − Se) v²`.
fn van_genuchten_mualem(alpha: f64, n: f64, m: f64, capillary_pressure: f64) -> SoilState {
    let log_u = n * (alpha * capillary_pressure).ln();
    if capillary_pressure <= 0.0 || log_u < -600.0 {
        return SoilState {
            effective_saturation: Sloped::flat(1.0),
            relative_permeability: [Sloped::flat(1.0), Sloped::flat(0.0)],
        };
    }
    // Each of the complementary pairs below is computed from its smaller member.
    let small = (-log_u.abs()).exp();
    let log_sum = small.ln_1p();
    let (log_saturation, log_v) = (-m * (log_sum + log_u.max(0.0)), -m * (log_sum - log_u.min(0.0)));
    let (saturation, deficit) = exponential_and_complement(log_saturation);
    let (v, one_minus_v) = exponential_and_complement(log_v);
    let (drained, filled) = if log_u > 0.0 { (1.0, small) } else { (small, 1.0) };

    let rate = m * n / (capillary_pressure * (1.0 + small));
    let saturation_slope = rate * drained * saturation;
    let v_slope = -rate * filled * v;
    let (root, deficit_root) = (saturation.sqrt(), deficit.sqrt());
    let wetting = root * one_minus_v * one_minus_v;
    SoilState {
        effective_saturation: Sloped { value: saturation, slope: saturation_slope },
        relative_permeability: [
            Sloped { value: wetting, slope: 0.5 * wetting * rate * drained - 2.0 * root * one_minus_v * v_slope },
            Sloped {
                value: deficit_root * v * v,
                slope: v * (2.0 * deficit_root * v_slope - 0.5 * v * saturation_slope / deficit_root),
            },
        ],
    }
}

/// `eˣ` and `1 − eˣ` for x ≤ 0, both to full precision.
fn exponential_and_complement(x: f64) -> (f64, f64) {
    if x < -0.1 {
        let exponential = x.exp();
        (exponential, 1.0 - exponential)
    } else {
        let complement = -x.exp_m1();
        (1.0 - complement, complement)
    }
}
