//! What passes a boundary, a source or roots during a step.

use crate::base::slices::add_multiple;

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
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Flows {
    /// What has entered the soil, by conserved quantity: the two phases, and then the solutes.
    pub inflow: Vec<f64>,
    items: [f64; ITEMS],
    /// What stood on the surface when the step began.
    pub pond: f64,
}

impl Flows {
    /// Nothing flows, of so many conserved quantities.
    pub fn new(quantities: usize) -> Self {
        Self { inflow: vec![0.0; quantities], ..Self::default() }
    }

    pub fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        self.inflow.iter_mut().chain(&mut self.items).chain([&mut self.pond])
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        for number in self.numbers() {
            *number *= factor;
        }
        self
    }

    /// Adds a multiple of other flows.
    pub fn add(&mut self, other: &Self, factor: f64) {
        add_multiple(&mut self.inflow, factor, &other.inflow);
        add_multiple(&mut self.items, factor, &other.items);
        self.pond += factor * other.pond;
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
