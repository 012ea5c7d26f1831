//! The patches on which the model `auto` chooses: the boxes of a Cartesian grid that depends on the mesh alone.

use crate::base::vector::Vector;

/// The largest number of patches. Every rank stores them all.
const MAX_PATCHES: usize = 1 << 18;
/// The width of a patch, in cells of the mean size. A multiple of it is taken where there would be too many patches.
const CELLS_PER_PATCH: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Patches {
    /// The lowest corner of the grid.
    origin: Vector,
    /// The number of patches per metre along each axis, or zero along an axis that has only one.
    per_length: [f64; 3],
    /// The number of patches along each axis.
    counts: [usize; 3],
    /// Whether each patch has the two-phase model.
    pub two_phase: Vec<bool>,
}

impl Patches {
    /// Covers a mesh between the corners `low` and `high`, whose cells have a `mean_extent`. All patches begin as
    /// Richards.
    pub fn new(low: Vector, high: Vector, mean_extent: Vector) -> Self {
        let size = high - low;
        let counts_for = |cells_per_patch: f64| {
            let count = |axis: usize| size[axis] / (cells_per_patch * mean_extent[axis]);
            [0, 1, 2].map(|axis| (count(axis) - 1e-6).ceil().max(1.0) as usize)
        };
        let fits =
            |counts: &[usize; 3]| counts.iter().map(|&count| count as f64).product::<f64>() <= MAX_PATCHES as f64;
        let mut ever_coarser = (1..).map(|multiple| counts_for(CELLS_PER_PATCH * f64::from(multiple)));
        let counts = ever_coarser.find(fits).unwrap_or([1; 3]);
        let per_length = [0, 1, 2].map(|axis| if counts[axis] > 1 { counts[axis] as f64 / size[axis] } else { 0.0 });
        Self { origin: low, per_length, counts, two_phase: vec![false; counts.iter().product()] }
    }

    /// The patch of the cell with this centre. A centre on a border goes to the upper patch, whatever its rounding
    /// error.
    pub fn of(&self, centre: Vector) -> usize {
        let index_along = |axis: usize| {
            let coordinate = (centre[axis] - self.origin[axis]) * self.per_length[axis];
            ((coordinate + 1e-9) as usize).min(self.counts[axis] - 1)
        };
        index_along(0) + self.counts[0] * (index_along(1) + self.counts[1] * index_along(2))
    }
}
