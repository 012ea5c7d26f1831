//! The terms of the mass balance: the amounts that pass a boundary, a source, a well or roots during a time step.
//!
//! An *account* is one named term of the balance, such as the inflow through one boundary. Each boundary condition,
//! source and sink holds the index of its account in [`Problem::accounts`](super::Problem::accounts).

use serde::{Deserialize, Serialize};

use crate::base::slices::add_multiple;

/// A component of an account's water budget, actual or potential. Each counts as positive, whatever its direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BudgetItem {
    Rain,
    Runoff,
    Evaporation,
    PotentialEvaporation,
    /// The increase of ponded water, which may be negative.
    Ponded,
    Seepage,
    Transpiration,
    PotentialTranspiration,
}

/// The number of variants of [`BudgetItem`].
const ITEMS: usize = 8;

impl BudgetItem {
    /// The name in output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rain => "rain",
            Self::Runoff => "runoff",
            Self::Evaporation => "evaporation",
            Self::PotentialEvaporation => "potential_evaporation",
            Self::Ponded => "ponded",
            Self::Seepage => "seepage",
            Self::Transpiration => "transpiration",
            Self::PotentialTranspiration => "potential_transpiration",
        }
    }
}

/// The amounts of one account. Fluids are counted as volumes [m³].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Flows {
    /// The net inflow into the soil of each conserved quantity: the two phases, and then the solutes.
    pub inflow: Vec<f64>,
    /// The volume of each [`BudgetItem`].
    items: [f64; ITEMS],
    /// The volume of ponded water at the start of the step.
    pub pond: f64,
}

impl Flows {
    /// Zero flows, for the given number of conserved quantities.
    pub fn new(quantities: usize) -> Self {
        Self { inflow: vec![0.0; quantities], ..Self::default() }
    }

    /// All amounts in a fixed order, for operations that treat them alike.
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

impl std::ops::Index<BudgetItem> for Flows {
    type Output = f64;

    fn index(&self, item: BudgetItem) -> &f64 {
        &self.items[item as usize]
    }
}

impl std::ops::IndexMut<BudgetItem> for Flows {
    fn index_mut(&mut self, item: BudgetItem) -> &mut f64 {
        &mut self.items[item as usize]
    }
}
