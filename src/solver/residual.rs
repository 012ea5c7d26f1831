//! How far an iterate is from solving its time step: in one subdomain, and in all.
//!
//! Residuals are amounts of a conserved quantity per step. Norms take them per control volume. Pairs are by conserved quantity.

use serde::{Deserialize, Serialize};

use super::local_system::MOST_COMPONENTS;
use crate::base::vector::Vector;
use crate::parallel::Reduction;

type ByComponent = [f64; MOST_COMPONENTS];

/// The sums and the maximum over some nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ResidualNorms {
    /// The sum of the squared residuals.
    pub squares: f64,
    pub largest: LargestResidual,
    /// The amount that the step creates, and how much of it rounding can explain.
    pub imbalance: ByComponent,
    pub rounding: ByComponent,
    /// The amount that is there, and the sum of its absolute values, which differs where a storage can be negative.
    pub stored: ByComponent,
    pub absolute_stored: ByComponent,
    /// The amount that storage and boundaries take up when the level of the solution rises by one, less what is negligible.
    pub level_stiffness: f64,
}

/// The largest residual beyond its rounding error, and where it is.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LargestResidual {
    pub size: f64,
    pub point: Vector,
    pub component: usize,
    /// The value of that component's unknown there.
    pub value: f64,
}

impl ResidualNorms {
    /// The norms over these nodes and some others together.
    pub fn join(self, other: &Self) -> Self {
        let sum = |ours: ByComponent, theirs: ByComponent| [ours[0] + theirs[0], ours[1] + theirs[1]];
        let other_is_larger = other.largest.size > self.largest.size || self.squares == 0.0;
        Self {
            squares: self.squares + other.squares,
            largest: if other_is_larger { other.largest } else { self.largest },
            imbalance: sum(self.imbalance, other.imbalance),
            rounding: sum(self.rounding, other.rounding),
            stored: sum(self.stored, other.stored),
            absolute_stored: sum(self.absolute_stored, other.absolute_stored),
            level_stiffness: self.level_stiffness + other.level_stiffness,
        }
    }
}

/// The [`ResidualNorms`] of all subdomains on all ranks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GlobalResidual {
    /// The Euclidean norm. It is infinite for an iterate that has no residual, and so is `largest`.
    pub norm: f64,
    pub largest: f64,
    /// The largest relative change of an unknown in the iteration that led here.
    pub change: f64,
    pub imbalance: ByComponent,
    pub rounding: ByComponent,
    pub stored: ByComponent,
    pub absolute_stored: ByComponent,
    /// Whether nothing resists a rise of the level, as in a closed domain that can store no more.
    pub is_singular: bool,
    /// Whether some rank has been asked to stop.
    pub is_interrupted: bool,
}

impl GlobalResidual {
    /// Enters the norms of this rank in a reduction. The `change` and the request to stop travel with them.
    pub(super) fn enter(reduction: &mut Reduction, own: ResidualNorms, change: f64, is_interrupted: bool) {
        let sums = [[own.squares, own.level_stiffness], own.imbalance, own.rounding, own.stored, own.absolute_stored];
        reduction.enter_sums(sums.as_flattened());
        reduction.enter_maxima(&[own.largest.size, change, is_interrupted.into()]);
    }

    /// Takes what all ranks have [entered](Self::enter).
    pub(super) fn take(reduction: &mut Reduction) -> Self {
        let [squares, level_stiffness] = reduction.take_sums();
        let [imbalance, rounding, stored, absolute_stored] = std::array::from_fn(|_| reduction.take_sums());
        let [largest, change, interruptions] = reduction.take_maxima();
        Self {
            norm: if squares.is_finite() { squares.sqrt() } else { f64::INFINITY },
            largest: if squares.is_finite() { largest } else { f64::INFINITY },
            change,
            imbalance,
            rounding,
            stored,
            absolute_stored,
            is_singular: level_stiffness <= 0.0,
            is_interrupted: interruptions > 0.0,
        }
    }
}
