//! Global ids for the degrees of freedom of a state, which do not depend on how the mesh is cut.

// Where each part of an id begins, in bits. Checkpoints store the ids, so these numbers are a part of their format.
const CELL_SHIFT: u32 = 20;
const LOCATION_SHIFT: u32 = 17;
const INDEX_SHIFT: u32 = 8;

// The flow's unknowns take the slots from 0.
const FIRST_HISTORY_SLOT: u64 = 8;
const FIRST_SOLUTE_SLOT: u64 = 32;

/// The id `cell × 2²⁰ + location × 2¹⁷ + index × 2⁸ + slot`.
///
/// The cell is numbered in the whole mesh. The index tells apart the cell's points of one [`DofLocation`], and the slot
/// tells apart the values at one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GlobalDofId(pub u64);

/// Where in its cell a degree of freedom lies.
#[derive(Clone, Copy)]
pub(crate) enum DofLocation {
    /// Data that cross an interface. They have no meaning for another partition, which keeps its initial ones.
    Interface = 0,
    Centre = 1,
    /// The index is the number of the corner. A corner belongs to the cell with the lowest number among those around
    /// it.
    Corner = 2,
    /// The index counts the cell's faces that can have a pond.
    Pond = 3,
    /// The index counts the inner points of the cell's elements.
    Inner = 4,
}

impl GlobalDofId {
    /// The id that all interface data share.
    pub const INTERFACE: Self = Self::new(0, DofLocation::Interface, 0);

    /// The id of the first slot at a point.
    pub const fn new(cell: usize, location: DofLocation, index: usize) -> Self {
        debug_assert!(index < 1 << (LOCATION_SHIFT - INDEX_SHIFT));
        Self((cell as u64) << CELL_SHIFT | (location as u64) << LOCATION_SHIFT | (index as u64) << INDEX_SHIFT)
    }

    /// The ids of the `N` unknowns of a flow model at this point. Each `N` has slots of its own, since the unknowns
    /// differ in meaning.
    pub fn unknowns<const N: usize>(self) -> [Self; N] {
        let first_slot = N * (N - 1) / 2;
        std::array::from_fn(|unknown| Self(self.0 + (first_slot + unknown) as u64))
    }

    /// The id of a value that this point remembers of its history.
    pub fn history(self, slot: usize) -> Self {
        Self(self.0 + FIRST_HISTORY_SLOT + slot as u64)
    }

    /// The id of a value of the solute at this point.
    pub fn solute(self, slot: usize) -> Self {
        Self(self.0 + FIRST_SOLUTE_SLOT + slot as u64)
    }

    pub fn cell(self) -> usize {
        (self.0 >> CELL_SHIFT) as usize
    }
}
