//! Picard's iterations, which freeze the mobilities at the last iterate.

use super::{Linearization, Storage};

/// The water content follows the chord from the start of the time step to the iterate.
pub(super) const PICARD: Linearization = Linearization::frozen(Storage::Chord);

/// The water content follows its tangent (Celia, Bouloutas and Zarba 1990).
pub(super) const MODIFIED_PICARD: Linearization = Linearization::frozen(Storage::Derivative);
