//! The constitutive laws of soils, rock and fluids: pure functions and their derivatives, in SI.
//!
//! # Wetness
//!
//! The state of a soil is one number, its **wetness** w [Pa]: the position on its retention curve. It is the solver's
//! primary variable. The word is this crate's own and does not mean a water content or a saturation.
//!
//! In an ordinary soil, the wetness is the capillary pressure with its sign reversed:
//!
//! ```text
//! w = p_w − p_n = −p_c
//! ```
//!
//! In Richards' equation the air is at atmospheric pressure, p_n = 0, so w is the water pressure: the pressure head
//! times ρ g. It is negative in unsaturated soil and rises as the soil gets wetter. Unlike the saturation, it keeps its
//! precision both in dry soil and next to saturation.
//!
//! The variable has a name of its own because it is not always that pressure difference:
//!
//! | material | wetness w |
//! |---|---|
//! | a soil with capillarity | `−p_c` |
//! | a soil without capillarity, [`Retention::None`] | `(Se − 1) × 10⁴ Pa`, since `p_c = 0` tells nothing of Se |
//! | a soil with hysteresis or another [`Capillarity`] | `−p_c(Se)` of the static curve, not the actual `p_w − p_n` |
//! | the single-phase model, [`Retention::Saturated`] | the pressure of the fluid |
//! | the general equation, [`Retention::Storage`] | the unknown u |
//!
//! A soil is saturated from the wetness [`Retention::saturation_wetness`] upwards, which is zero or minus the entry pressure in
//! the usual laws. *Suction* here means the distance below that point, `wettest − w`.
//!
//! # Symbols
//!
//! | symbol | meaning |
//! |---|---|
//! | p_w, p_n | the pressures of the wetting and the nonwetting phase, above atmospheric pressure [Pa] |
//! | p_c | the capillary pressure [Pa] |
//! | Se | the effective saturation, from 0 at the residual water content to 1 |
//! | k_w, k_n | the relative permeabilities of the wetting and the nonwetting phase |
//!
//! Derivatives are with respect to the wetness, unless a function says otherwise.

mod capillarity;
mod fluid;
mod random_field;
mod real_gas;
mod relative_permeability;
mod retention;
mod rock;
mod scalar_functions;
mod soil;
#[cfg(test)]
mod tests;

pub(crate) use capillarity::{Capillarity, WettabilityAlteration};
pub(crate) use fluid::Fluid;
pub(crate) use random_field::{Covariance, RandomField};
pub(crate) use real_gas::RealGas;
pub(crate) use relative_permeability::{PermeabilityFormulas, RelativePermeability};
pub(crate) use retention::{CustomRetention, Retention, RetentionForm, RetentionPoints};
pub(crate) use rock::Rock;
pub(crate) use scalar_functions::{Spline, ValueAndDerivative, bisect_bits, root};
pub(crate) use soil::{Soil, SoilState, TEXTURES, Texture};
