//! What a [coarse level](super) shifts at each node, and which balances it solves for that.

use std::ops::Range;

use crate::solver::local_system::MOST_COMPONENTS;
use crate::solver::{LocalSystem, Port};

#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::solver::schwarz) enum CoarseSpace {
    /// The constant mode, for the sum of all balances.
    #[default]
    Total,
    /// The first unknown, for the first balance.
    FirstComponent,
    /// The constant mode less that shift, for the second balance.
    SecondComponent,
}

impl CoarseSpace {
    /// The balances of a node that are summed, as far as it has them.
    #[inline]
    pub fn balances(self) -> Range<usize> {
        match self {
            Self::Total => 0..MOST_COMPONENTS,
            Self::FirstComponent => 0..1,
            Self::SecondComponent => 1..2,
        }
    }

    /// Whether the flux through a port counts in those balances.
    #[inline]
    pub fn includes(self, port: &Port) -> bool {
        self.balances().contains(&(port.row - port.first_unknown))
    }

    /// The correction that a unit shift makes in a `row` of a system. The rows of the ports get none.
    #[inline]
    pub fn shift(self, system: &LocalSystem, row: usize) -> f64 {
        let constant_mode = |row: usize| *system.constant_mode.get(row).unwrap_or(&0.0);
        // The last unknown of a node carries the level, whose shift is zero where a value is prescribed.
        let of_first = || if system.component_of(row) == 0 { constant_mode(row + system.block - 1) } else { 0.0 };
        match self {
            Self::Total => constant_mode(row),
            Self::FirstComponent => of_first(),
            Self::SecondComponent => constant_mode(row) - of_first(),
        }
    }
}
