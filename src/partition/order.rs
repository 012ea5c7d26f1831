//! The numbers that cells and points get within a piece.

use crate::base::vector::Vector;
use crate::mesh::{CellGeometry, Source};

/// Positions along an axis have this many bits, of which up to this many lie within one cell of the mean size.
const BITS: i32 = 21;
const BITS_IN_CELL: i32 = 4;
/// The mean size is taken from about this many cells.
const SAMPLES: usize = 1000;

/// Finds the place of a number in an ascending list, which it stores as runs of consecutive numbers.
#[derive(Default)]
pub(super) struct Places {
    firsts: Vec<u32>,
    /// The places at which the runs end.
    ends: Vec<u32>,
}

impl Places {
    pub fn new(ascending: impl Iterator<Item = u32>) -> Self {
        let (mut places, mut next) = (Self::default(), None);
        for (end, number) in (1..).zip(ascending) {
            match places.ends.last_mut() {
                Some(last) if next == Some(number) => *last = end,
                _ => {
                    places.firsts.push(number);
                    places.ends.push(end);
                }
            }
            next = Some(number + 1);
        }
        places
    }

    #[inline]
    pub fn find(&self, number: u32) -> Option<usize> {
        let run = self.firsts.partition_point(|&first| first <= number).checked_sub(1)?;
        let place = run.checked_sub(1).map_or(0, |last| self.ends[last]) + (number - self.firsts[run]);
        (place < self.ends[run]).then_some(place as usize)
    }
}

/// The positions of some cells in the order of Morton's curve. Neighbours are then near in memory, and consecutive
/// cells make compact patches. On a box, each cell still comes after those below it and before those above.
pub(super) fn along_curve(source: &impl Source, cells: &[usize], geometry: &[CellGeometry]) -> Vec<u32> {
    let samples = cells.iter().step_by(cells.len().div_ceil(SAMPLES)).map(|&cell| {
        let [low, high] = Vector::bounds(source.cell(cell).nodes().iter().map(|&node| source.point(node)));
        high - low
    });
    let size = samples.clone().fold(Vector::ZERO, |sum, size| sum + size) / samples.count() as f64;
    let [low, high] = Vector::bounds(geometry.iter().map(|cell| cell.centre));
    let widest = (0..3).map(|axis| (high[axis] - low[axis]) / size[axis] + 1.0).fold(1.0, f64::max);
    let steps = 2f64.powi((BITS - widest.log2().ceil() as i32).min(BITS_IN_CELL));
    let key = |centre: Vector| {
        let position = |axis: usize| (steps * ((centre[axis] - low[axis]) / size[axis] + 0.51)) as u64;
        (0..3).fold(0, |key, axis| key | every_third_bit(position(axis)) << axis)
    };
    let mut keys: Vec<(u64, u32)> = geometry.iter().zip(0..).map(|(cell, index)| (key(cell.centre), index)).collect();
    keys.sort_unstable();
    keys.into_iter().map(|(_, index)| index).collect()
}

fn every_third_bit(number: u64) -> u64 {
    let steps = [
        (32, 0x1f_0000_0000_ffff),
        (16, 0x1f_0000_ff00_00ff),
        (8, 0x100f_00f0_0f00_f00f),
        (4, 0x10c3_0c30_c30c_30c3),
        (2, 0x1249_2492_4924_9249),
    ];
    steps.into_iter().fold(number, |bits, (shift, mask): (u32, u64)| (bits | bits << shift) & mask)
}
