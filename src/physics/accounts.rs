//! What passes a boundary, a source or roots during a step.

use serde::{Deserialize, Serialize};

/// A part of an inflow of water, or of what might have been one. Each counts as positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Item {
    Rain,
    Runoff,
    Evaporation,
    PotentialEvaporation,
    /// The growth of the water that stands on the surface, which may be negative.
    Ponded,
    Seepage,
    Transpiration,
    PotentialTranspiration,
}

const ITEMS: usize = 8;

impl Item {
    pub fn name(self) -> &'static str {
        [
            "rain",
            "runoff",
            "evaporation",
            "potential_evaporation",
            "ponded",
            "seepage",
            "transpiration",
            "potential_transpiration",
        ][self as usize]
    }
}

/// The volumes of one account.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Flows {
    /// Of each phase and then of the solute, into the soil.
    pub inflow: [f64; 3],
    items: [f64; ITEMS],
    /// What stood on the surface when the step began.
    pub pond: f64,
}

impl Flows {
    /// Nothing flows, and this pond stays.
    pub fn resting(pond: f64) -> Self {
        Self { pond, ..Self::default() }
    }
    pub fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        self.inflow.iter_mut().chain(&mut self.items).chain([&mut self.pond])
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.numbers().for_each(|number| *number *= factor);
        self
    }

    pub fn add(&mut self, mut other: Self) {
        self.numbers().zip(other.numbers()).for_each(|(ours, theirs)| *ours += *theirs);
    }
}

impl std::ops::Index<Item> for Flows {
    type Output = f64;

    fn index(&self, item: Item) -> &f64 {
        &self.items[item as usize]
    }
}

impl std::ops::IndexMut<Item> for Flows {
    fn index_mut(&mut self, item: Item) -> &mut f64 {
        &mut self.items[item as usize]
    }
}
