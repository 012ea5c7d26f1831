//! The patches on which the model `auto` chooses: the bricks of a lattice that depends on the mesh alone.

use crate::base::vector::Vector;

#[derive(Clone, Debug)]
pub(crate) struct Patches {
    low: Vector,
    per_length: [f64; 3],
    counts: [usize; 3],
    /// By patch.
    pub two_phase: Vec<bool>,
}

/// Every rank has them all.
const MOST: usize = 1 << 18;
/// In cells of the mean size.
const WIDTH: f64 = 4.0;

impl Patches {
    /// All Richards, for a mesh within these bounds whose cells have this mean extent.
    pub fn new([low, high]: [Vector; 2], cell: Vector) -> Self {
        let count = |width: f64| {
            [0, 1, 2].map(|axis| ((high[axis] - low[axis]) / (width * cell[axis]) - 1e-6).ceil().max(1.0) as usize)
        };
        let fits = |counts: &[usize; 3]| counts.iter().map(|&count| count as f64).product::<f64>() <= MOST as f64;
        let counts = (1..).map(|multiple| count(WIDTH * f64::from(multiple))).find(fits).unwrap_or([1; 3]);
        let per_length =
            [0, 1, 2].map(|axis| if counts[axis] > 1 { counts[axis] as f64 / (high[axis] - low[axis]) } else { 0.0 });
        Self { low, per_length, counts, two_phase: vec![false; counts.iter().product()] }
    }

    /// That of the cell with this centre. A centre on the border of two goes to the upper, whatever its rounding.
    pub fn of(&self, centre: Vector) -> usize {
        let along = |axis: usize| {
            (((centre[axis] - self.low[axis]) * self.per_length[axis] + 1e-9) as usize).min(self.counts[axis] - 1)
        };
        along(0) + self.counts[0] * (along(1) + self.counts[1] * along(2))
    }
}
