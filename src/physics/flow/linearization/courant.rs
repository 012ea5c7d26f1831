//! The part of the automatic L that stands in for the frozen mobilities.
//!
//! With frozen mobilities, a point lets out what it did at the last iterate, however little it now holds. Where a step flushes
//! it many times, that overshoots as an explicit scheme does above its Courant limit: under gravity next to saturation, and where
//! the air is about to vanish. So the L of a node with the volume V grows with its Courant number C:
//!
//! ```text
//! L = (1 + C) θ′ + 0.3 f_n (Q_w / V) (1 − k_w) / (w_s − w),     C = (3 f_n Q_w / θ_w + 1.7 f_w Q_n / θ_n) / V
//! ```
//!
//! Q is the volume of a phase that leaves the node during the step, θ its mobile content and f its share of the conductance;
//! Richards has `f_n = 1`. C takes what leaves to be proportional to a power of what is there. The second term is for fine soils,
//! which lose much of their relative permeability k_w before they lose any water: it is the chord from the wetness w to saturation
//! at w_s. Only values of the mobilities enter, and only the storage term of the matrix changes.
//!
//! These terms are too large where the outflow cannot change, as into a saturated layer that drains at a fixed rate. The node then
//! creeps. So after a stall each node scales them by an [`AdaptiveFactor`] of its own.

use super::{Linearization, Storage};
use crate::physics::{FluxCoefficients, Medium, Phase, WETTING};

/// The powers of their contents with which the mobilities of the wetting and the nonwetting phase are taken to grow.
const POWERS: [f64; 2] = [3.0, 1.7];
/// Next to saturation, the slope of van Genuchten's permeability is `n − 1` times its chord.
const CHORD_WEIGHT: f64 = 0.3;

/// The factor on the terms that are added to θ′.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CourantFactor {
    Uniform(f64),
    /// Each node has an [`AdaptiveFactor`].
    ByNode,
}

/// The factor of one node. It shrinks while the node moves in one direction, and grows when the node turns back, as the step
/// sizes of resilient backpropagation do in reverse (Riedmiller and Braun 1993).
#[derive(Clone, Copy)]
pub(crate) struct AdaptiveFactor {
    factor: f64,
    /// The wetness last seen, and the sign of the move that led there.
    wetness: f64,
    direction: f64,
}

impl AdaptiveFactor {
    const SHRINKAGE: f64 = 0.8;
    const GROWTH: f64 = 2.0;
    const LEAST: f64 = 1e-3;
    /// A node that has overshot does not wait for many doublings.
    const LEAST_AFTER_TURN: f64 = 0.05;
    const MOST: f64 = 8.0;

    pub fn starting_at(wetness: f64) -> Self {
        Self { factor: 1.0, wetness, direction: 0.0 }
    }

    /// Adapts the factor to the `wetness` of a new iterate.
    pub fn follow(&mut self, wetness: f64) {
        if wetness == self.wetness {
            return;
        }
        let direction = (wetness - self.wetness).signum();
        if direction == self.direction {
            self.factor = (Self::SHRINKAGE * self.factor).max(Self::LEAST);
        } else if direction == -self.direction {
            self.factor = (Self::GROWTH * self.factor).clamp(Self::LEAST_AFTER_TURN, Self::MOST);
        }
        self.wetness = wetness;
        self.direction = direction;
    }

    /// The linearisation at its node.
    pub fn apply(&self, linearization: &Linearization) -> Linearization {
        let mut at_node = *linearization;
        if let Storage::Stabilized { courant_factor, .. } = &mut at_node.storage {
            *courant_factor = CourantFactor::Uniform(self.factor);
        }
        at_node
    }
}

impl Linearization {
    /// Whether each node is to have an [`AdaptiveFactor`].
    pub fn adapts_by_node(&self) -> bool {
        matches!(self.storage, Storage::Stabilized { courant_factor: CourantFactor::ByNode, .. })
    }
}

impl Medium<'_> {
    /// `V (L − θ′)` [m³/Pa] at a node with this `wetness` and these `phases`, whose fluxes have these `coefficients`. The
    /// `linearization` is the one at that node. For any other L the result is zero.
    #[inline]
    pub fn courant_storage<const N: usize>(
        &self,
        linearization: &Linearization,
        wetness: f64,
        phases: &[Phase<N>; N],
        coefficients: &[FluxCoefficients; N],
    ) -> f64 {
        let Storage::Stabilized { courant_factor: CourantFactor::Uniform(factor), .. } = linearization.storage else {
            return 0.0;
        };
        let suction = self.saturation_wetness() - wetness;
        if suction <= 0.0 || self.soil.retention.is_single_phase() {
            return 0.0;
        }
        let water_content = phases[WETTING].content;
        let total_conductance: f64 = coefficients.iter().map(|phase| phase.conductance).sum();
        let mut storage = 0.0;
        for (index, (phase, coefficients)) in phases.iter().zip(coefficients).enumerate() {
            let outflow = coefficients.outflow * phase.mobility.value;
            let content = phase.content.value + if index == WETTING { 0.0 } else { self.site.pores.mobile_content };
            if outflow > 0.0 && content > 0.0 {
                // The share by which the outflow is taken to change per pascal.
                let mut sensitivity = POWERS[index] * water_content.derivatives[0] / content;
                if index == WETTING {
                    let permeability = (phase.mobility.value * self.fluids[WETTING].viscosity).min(1.0);
                    sensitivity += CHORD_WEIGHT * (1.0 - permeability) / suction;
                }
                let share_of_other = if N == 1 { 1.0 } else { 1.0 - coefficients.conductance / total_conductance };
                storage += share_of_other * outflow * sensitivity;
            }
        }
        factor * storage
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factor_after(wetnesses: impl IntoIterator<Item = f64>) -> f64 {
        let mut node = AdaptiveFactor::starting_at(0.0);
        for wetness in wetnesses {
            node.follow(wetness);
        }
        node.factor
    }

    #[test]
    fn a_factor_shrinks_in_a_drift_grows_in_an_oscillation_and_stays_at_rest() {
        assert_eq!(factor_after([1.0, 2.0, 3.0]), 0.8 * 0.8);
        assert_eq!(factor_after([1.0, 0.0, 1.0]), 4.0);
        assert_eq!(factor_after([1.0, 1.0, 1.0]), 1.0);
        assert_eq!(factor_after((1..100).map(f64::from)), AdaptiveFactor::LEAST);
        assert_eq!(factor_after((1..100).map(|count| f64::from(count % 2))), AdaptiveFactor::MOST);
    }
}
