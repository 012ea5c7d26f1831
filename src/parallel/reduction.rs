//! One global reduction that carries the sums and maxima of several callers.

use std::array;
use std::collections::VecDeque;

use super::World;

/// Each caller enters its numbers. Once the reduction is [complete](Self::complete), they take the totals in the same order.
#[derive(Default)]
pub(crate) struct Reduction {
    sums: VecDeque<f64>,
    maxima: VecDeque<f64>,
}

impl Reduction {
    pub fn enter_sums(&mut self, values: &[f64]) {
        self.sums.extend(values);
    }

    /// The values must not be NaN.
    pub fn enter_maxima(&mut self, values: &[f64]) {
        self.maxima.extend(values);
    }

    /// Replaces all that has been entered by its sum or its maximum over the ranks.
    pub fn complete(&mut self, world: &World) {
        world.sum_and_maximum(self.sums.make_contiguous(), self.maxima.make_contiguous());
    }

    pub fn take_sum(&mut self) -> f64 {
        self.sums.pop_front().expect("no more is taken than was entered")
    }

    pub fn take_sums<const COUNT: usize>(&mut self) -> [f64; COUNT] {
        array::from_fn(|_| self.take_sum())
    }

    pub fn take_maxima<const COUNT: usize>(&mut self) -> [f64; COUNT] {
        array::from_fn(|_| self.maxima.pop_front().expect("no more is taken than was entered"))
    }
}
