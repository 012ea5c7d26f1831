//! A soil: a retention curve and relative permeabilities, evaluated together as functions of the wetness.

mod table;
mod textures;

pub(crate) use textures::{TEXTURES, Texture};

use std::cell::OnceCell;

use super::{RelativePermeability, Retention, ValueAndDerivative};
use crate::base::vector::Vector;
use table::LawTable;

/// The last part of the effective saturation, which two-phase flow does not resolve; see [`Soil::regularized_for_two_phases_at`].
const TRACE_OF_AIR: f64 = 1e-6;

/// The nodes and weights of five-point Gauss-Legendre quadrature on [0, 1].
const GAUSS_LEGENDRE: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_094_5),
    (0.230_765_344_947_158_5, 0.239_314_335_249_683_2),
    (0.5, 64.0 / 225.0),
    (0.769_234_655_052_841_5, 0.239_314_335_249_683_2),
    (0.953_089_922_969_332, 0.118_463_442_528_094_5),
];

/// The laws of one soil.
#[derive(Clone, Debug)]
pub(crate) struct Soil {
    pub retention: Retention,
    pub relative_permeability: RelativePermeability,
    /// The wetness at which dSe/dw is largest [Pa], and that derivative [1/Pa]. The derivative falls to either side.
    pub steepest: (f64, f64),
    /// The wetness at which `Se = 1 − TRACE_OF_AIR` [Pa].
    nearly_saturated: f64,
    /// The wetness at which the soil becomes saturated [Pa].
    wettest: f64,
    /// A fast approximation of the laws, fitted when it is first needed.
    table: OnceCell<LawTable>,
}

/// The laws of a soil at one wetness, with their derivatives with respect to the wetness.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SoilState {
    pub effective_saturation: ValueAndDerivative,
    /// k_w and k_n, in the order of the phases.
    pub relative_permeability: [ValueAndDerivative; 2],
}

impl Soil {
    pub fn new(retention: Retention, relative_permeability: RelativePermeability) -> Self {
        Self {
            nearly_saturated: retention.wetness(1.0 - TRACE_OF_AIR),
            steepest: retention.steepest(),
            wettest: retention.saturation_wetness(),
            table: OnceCell::new(),
            retention,
            relative_permeability,
        }
    }

    /// The laws at any wetness: beyond the ends of its retention curve the soil is saturated or dry.
    ///
    /// At the ends themselves the derivatives are one-sided from inside the curve, or zero where that is infinite.
    #[inline]
    pub fn at(&self, wetness: f64) -> SoilState {
        let fit = || LawTable::new(self.retention.pressure_scale(), |suction| self.exact_at(self.wettest - suction));
        let table = self.table.get_or_init(fit);
        table.at(self.wettest - wetness).unwrap_or_else(|| self.exact_at(wetness))
    }

    /// As [`at`](Self::at), and also for the diffusion of the general equation, which may depend on the position.
    #[inline]
    pub fn at_point(&self, point: Vector, wetness: f64) -> SoilState {
        let mut state = self.at(wetness);
        if let RelativePermeability::Diffusion(diffusion) = &self.relative_permeability {
            let [value, derivative] = diffusion.at(point, 0.0, wetness);
            state.relative_permeability[0] = ValueAndDerivative { value, derivative };
        }
        state
    }

    /// The laws as [`at`](Self::at) gives them, but regularised for two-phase flow: linear in the wetness across the
    /// last [`TRACE_OF_AIR`].
    ///
    /// With two phases the saturation follows from the nonwetting balance, and so is known only to the solver's
    /// tolerance. A fine van Genuchten soil loses a third of its permeability within that margin, and has dSe/dw = 0
    /// at saturation. The regularisation moves no curve by more than the trace, measured in saturation.
    #[inline]
    pub fn regularized_for_two_phases_at(&self, wetness: f64) -> SoilState {
        if wetness <= self.nearly_saturated || wetness > self.wettest {
            self.at(wetness)
        } else {
            self.regularized_at(wetness)
        }
    }

    /// Converts a wetness between the plain and the [regularised](Self::regularized_for_two_phases_at) curve, keeping the saturation.
    ///
    /// The result is on the regularised curve if `to_regularized` is true, and otherwise on the plain curve.
    pub fn convert_wetness(&self, wetness: f64, to_regularized: bool) -> f64 {
        if wetness <= self.nearly_saturated || wetness >= self.wettest {
            return wetness;
        }
        let regularized = self.regularized_at(wetness).effective_saturation;
        if to_regularized {
            wetness + (self.at(wetness).effective_saturation.value - regularized.value) / regularized.derivative
        } else {
            self.retention.wetness(regularized.value)
        }
    }

    /// The secants of the laws between `nearly_saturated` and `wettest`.
    fn regularized_at(&self, wetness: f64) -> SoilState {
        let wettest = self.wettest;
        let secant = |dry_end: ValueAndDerivative, saturated: f64| {
            let derivative = (saturated - dry_end.value) / (wettest - self.nearly_saturated);
            ValueAndDerivative { value: saturated + derivative * (wetness - wettest), derivative }
        };
        let SoilState { effective_saturation, relative_permeability: [wetting, nonwetting] } =
            self.at(self.nearly_saturated);
        let saturated_wetting = self.at(wettest).relative_permeability[0].value;
        SoilState {
            effective_saturation: secant(effective_saturation, 1.0),
            relative_permeability: [secant(wetting, saturated_wetting), secant(nonwetting, 0.0)],
        }
    }

    /// Evaluates the laws themselves, without the table.
    #[inline(never)]
    pub(super) fn exact_at(&self, wetness: f64) -> SoilState {
        if let Retention::Saturated { gas, .. } = &self.retention {
            let saturated = SoilState {
                effective_saturation: ValueAndDerivative::constant(1.0),
                relative_permeability: [1.0, 0.0].map(ValueAndDerivative::constant),
            };
            return gas.as_ref().map_or(saturated, |gas| gas.state(wetness));
        }
        if let RelativePermeability::MualemOfRetention { connectivity } = self.relative_permeability
            && wetness <= self.wettest
            && let Some(filled_pores) = self.retention.filled_pores(wetness)
        {
            return filled_pores.state(connectivity);
        }
        let saturation = self.retention.effective_saturation(wetness);
        SoilState {
            effective_saturation: saturation,
            relative_permeability: self.relative_permeability.at(saturation, self.wettest - wetness),
        }
    }

    /// The Kirchhoff integral `∫ k_w dw` from the wetness `dry` up to `wet` [Pa].
    pub fn kirchhoff_integral(&self, dry: f64, wet: f64) -> f64 {
        let permeability = |wetness: f64| self.at(wetness).relative_permeability[0];
        let scale = self.retention.pressure_scale();
        // The integrand is constant in the saturated range. Below it, panels go down from `top` towards `dry`.
        let mut top = wet.min(self.wettest).max(dry);
        let at_top = permeability(top);
        let mut integral = (wet - top) * permeability(wet).value;
        // The first panel spans the distance over which the integrand falls, and each further one is twice as wide.
        let mut width = (at_top.value / at_top.derivative).min(scale - top).max(0.05 * scale);
        while top > dry {
            width = width.min(top - dry);
            let terms = GAUSS_LEGENDRE.iter().map(|(node, weight)| weight * permeability(top - node * width).value);
            let panel = width * terms.sum::<f64>();
            integral += panel;
            if panel <= 1e-12 * integral {
                break;
            }
            top -= width;
            width *= 2.0;
        }
        integral
    }

    /// The sharpness of the cusp of k_w at saturation: `1 − k_w` at a suction of a thousandth of the pressure scale.
    pub fn cusp_sharpness(&self) -> f64 {
        if !self.retention.is_soil() || self.retention.is_single_phase() {
            return 0.0;
        }
        let suction = 1e-3 * self.retention.pressure_scale();
        1.0 - self.exact_at(self.wettest - suction).relative_permeability[0].value
    }
}
