//! Points and vectors in space.
//!
//! The axes are always (x, y, z) with z up. A 2D mesh lies in the x-z plane and a 1D mesh on the z axis.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

/// A point or a vector with the components (x, y, z).
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Vector(pub [f64; 3]);

/// The axes that a mesh of this dimension spans.
pub(crate) fn axes(dimension: usize) -> &'static [usize] {
    match dimension {
        1 => &[2],
        2 => &[0, 2],
        _ => &[0, 1, 2],
    }
}

impl Vector {
    pub const ZERO: Self = Self([0.0; 3]);
    pub const UP: Self = Self([0.0, 0.0, 1.0]);

    /// The vector with the coordinates (z), (x, z) or (x, y, z).
    pub fn from_coordinates(coordinates: &[f64]) -> Self {
        let mut vector = Self::ZERO;
        for (&axis, &coordinate) in axes(coordinates.len()).iter().zip(coordinates) {
            vector[axis] = coordinate;
        }
        vector
    }

    pub fn dot(self, other: Self) -> f64 {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    pub fn cross(self, other: Self) -> Self {
        let component = |a: usize, b: usize| self[a] * other[b] - self[b] * other[a];
        Self([component(1, 2), component(2, 0), component(0, 1)])
    }

    /// The Euclidean norm.
    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn mean(points: impl ExactSizeIterator<Item = Self>) -> Self {
        let count = points.len() as f64;
        points.fold(Self::ZERO, Add::add) / count
    }

    /// The lowest and the highest corner of the bounding box of `points`.
    pub fn bounds(points: impl IntoIterator<Item = Self>) -> [Self; 2] {
        let empty = [Self([f64::INFINITY; 3]), Self([f64::NEG_INFINITY; 3])];
        points.into_iter().fold(empty, |[low, high], point| {
            [
                low.componentwise(point, |a, b| if b < a { b } else { a }),
                high.componentwise(point, |a, b| if b > a { b } else { a }),
            ]
        })
    }

    fn componentwise(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self([0, 1, 2].map(|axis| operation(self[axis], other[axis])))
    }
}

impl Index<usize> for Vector {
    type Output = f64;
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl IndexMut<usize> for Vector {
    fn index_mut(&mut self, axis: usize) -> &mut f64 {
        &mut self.0[axis]
    }
}

impl Add for Vector {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.componentwise(other, Add::add)
    }
}

impl AddAssign for Vector {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Vector {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.componentwise(other, Sub::sub)
    }
}

impl Neg for Vector {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for Vector {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|component| component * factor))
    }
}

impl Div<f64> for Vector {
    type Output = Self;
    fn div(self, divisor: f64) -> Self {
        Self(self.0.map(|component| component / divisor))
    }
}
