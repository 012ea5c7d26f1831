//! The local numbering of a subdomain: the Morton order of its cells, and the look-up of local from global numbers.

use crate::base::vector::Vector;
use crate::mesh::{CellGeometry, MeshSource};

/// The number of bits for each coordinate in a Morton key.
const BITS_PER_AXIS: i32 = 21;
/// At most this many of the bits resolve positions within one cell of the mean size.
const MAX_SUBCELL_BITS: i32 = 4;
/// The mean size of the cells is estimated from about this many.
const SIZE_SAMPLES: usize = 1000;

/// Finds the index of a number in an ascending list, which is stored as runs of consecutive numbers.
#[derive(Default)]
pub(super) struct RunLengthIndex {
    /// The first number of each run.
    first_numbers: Vec<u32>,
    /// The index in the list just past the end of each run.
    run_ends: Vec<u32>,
}

impl RunLengthIndex {
    pub fn new(ascending: impl Iterator<Item = u32>) -> Self {
        let mut index = Self::default();
        let mut continuation = None;
        for (end, number) in (1..).zip(ascending) {
            match index.run_ends.last_mut() {
                Some(last_end) if continuation == Some(number) => *last_end = end,
                _ => {
                    index.first_numbers.push(number);
                    index.run_ends.push(end);
                }
            }
            continuation = Some(number + 1);
        }
        index
    }

    #[inline]
    pub fn find(&self, number: u32) -> Option<usize> {
        let run = self.first_numbers.partition_point(|&first| first <= number).checked_sub(1)?;
        let run_start = if run == 0 { 0 } else { self.run_ends[run - 1] };
        let index = run_start + (number - self.first_numbers[run]);
        (index < self.run_ends[run]).then_some(index as usize)
    }
}

/// The indices into `cells` and their `geometry`, sorted along the Morton (Z-order) curve.
///
/// Neighbours are then near in memory, and consecutive cells make compact patches. On a box, each cell still comes
/// after the cells below it and before those above.
pub(super) fn morton_order(source: &impl MeshSource, cells: &[usize], geometry: &[CellGeometry]) -> Vec<u32> {
    let cell_size = mean_cell_size(source, cells);
    let [low, high] = Vector::bounds(geometry.iter().map(|cell| cell.centre));
    let max_cells_across = (0..3).map(|axis| (high[axis] - low[axis]) / cell_size[axis] + 1.0).fold(1.0, f64::max);
    let subcell_bits = (BITS_PER_AXIS - max_cells_across.log2().ceil() as i32).min(MAX_SUBCELL_BITS);
    let steps_per_cell = 2f64.powi(subcell_bits);
    let morton_key = |centre: Vector| {
        // Just over half a cell is added, so that the centres of an even grid do not fall on the edge of a step.
        let quantized = |axis: usize| (steps_per_cell * ((centre[axis] - low[axis]) / cell_size[axis] + 0.51)) as u64;
        (0..3).fold(0, |key, axis| key | spread_bits(quantized(axis)) << axis)
    };
    let mut keys: Vec<(u64, u32)> =
        geometry.iter().zip(0..).map(|(cell, index)| (morton_key(cell.centre), index)).collect();
    keys.sort_unstable();
    keys.into_iter().map(|(_, index)| index).collect()
}

/// The mean extent along each axis of a sample of the cells.
fn mean_cell_size(source: &impl MeshSource, cells: &[usize]) -> Vector {
    let sample = cells.iter().step_by(cells.len().div_ceil(SIZE_SAMPLES));
    let sample_size = sample.len();
    let mut total = Vector::ZERO;
    for &cell in sample {
        let [low, high] = Vector::bounds(source.cell(cell).nodes().iter().map(|&node| source.point(node)));
        total += high - low;
    }
    total / sample_size as f64
}

/// Moves bit i of a number to bit 3 i, so that three numbers can be interleaved.
fn spread_bits(number: u64) -> u64 {
    const SHIFTS_AND_MASKS: [(u32, u64); 5] = [
        (32, 0x1f_0000_0000_ffff),
        (16, 0x1f_0000_ff00_00ff),
        (8, 0x100f_00f0_0f00_f00f),
        (4, 0x10c3_0c30_c30c_30c3),
        (2, 0x1249_2492_4924_9249),
    ];
    SHIFTS_AND_MASKS.into_iter().fold(number, |bits, (shift, mask)| (bits | bits << shift) & mask)
}
