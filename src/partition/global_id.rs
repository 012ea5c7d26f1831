//! Names for the numbers of a state that do not depend on how the mesh is cut.

/// A number belongs to a cell of the whole mesh, to a `place` of some kind in it, and has a slot among those there.
///
/// Checkpoints store it as `cell × 2²⁰ + kind × 2¹⁷ + place × 2⁸ + slot`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GlobalDofId(pub u64);

#[derive(Clone, Copy)]
pub(crate) enum DofLocation {
    /// What crosses an interface. With other subdomains it has no meaning, and is left as it is at the start.
    Interface = 0,
    Centre = 1,
    /// The place is the number of the corner. Of the cells around it, the one with the lowest number counts.
    Corner = 2,
    /// The place counts the cell's faces that can have one.
    Pond = 3,
    /// The place counts the inner points of its elements.
    Inner = 4,
}

impl GlobalDofId {
    pub const INTERFACE: Self = Self::new(0, DofLocation::Interface, 0);

    pub const fn new(cell: usize, spot: DofLocation, place: usize) -> Self {
        debug_assert!(place < 1 << 9);
        Self((cell as u64) << 20 | (spot as u64) << 17 | (place as u64) << 8)
    }

    /// Those of the `N` unknowns of a model. Models have slots of their own, since their unknowns differ in meaning.
    pub fn unknowns<const N: usize>(self) -> [Self; N] {
        std::array::from_fn(|index| Self(self.0 + (N * (N - 1) / 2 + index) as u64))
    }

    /// That of a number which a point stores, and that of one of the solute.
    pub fn history(self, slot: usize) -> Self {
        Self(self.0 + 8 + slot as u64)
    }

    pub fn solute(self, slot: usize) -> Self {
        Self(self.0 + 32 + slot as u64)
    }

    pub fn cell(self) -> usize {
        (self.0 >> 20) as usize
    }
}
