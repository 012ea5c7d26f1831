//! Points, vectors and tensors in space.
//!
//! The axes are always (x, y, z) with z up. A 2D mesh lies in the x-z plane and a 1D mesh on the z axis.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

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

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn mean(points: impl ExactSizeIterator<Item = Self>) -> Self {
        let count = points.len() as f64;
        points.fold(Self::ZERO, Add::add) / count
    }

    /// The lowest and the highest corner of the box around `points`.
    pub fn bounds(points: impl IntoIterator<Item = Self>) -> [Self; 2] {
        let empty = [Self([f64::INFINITY; 3]), Self([f64::NEG_INFINITY; 3])];
        points.into_iter().fold(empty, |[low, high], point| {
            [
                low.combine(point, |a, b| if b < a { b } else { a }),
                high.combine(point, |a, b| if b > a { b } else { a }),
            ]
        })
    }

    fn combine(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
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
        self.combine(other, Add::add)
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
        self.combine(other, Sub::sub)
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

/// By rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tensor(pub [Vector; 3]);

impl Tensor {
    pub fn isotropic(value: f64) -> Self {
        let mut tensor = Self::default();
        (0..3).for_each(|axis| tensor.0[axis][axis] = value);
        tensor
    }

    pub fn times(&self, vector: Vector) -> Vector {
        Vector(self.0.map(|row| row.dot(vector)))
    }

    /// The `x` for which this tensor times `x` is `right`.
    pub fn solve(&self, right: Vector) -> Vector {
        let [a, b, c] = self.0;
        (b.cross(c) * right[0] + c.cross(a) * right[1] + a.cross(b) * right[2]) / a.dot(b.cross(c))
    }

    /// The columns of the inverse: each has the product 1 with its own row, and 0 with the others.
    pub fn dual(&self) -> [Vector; 3] {
        let [a, b, c] = self.0;
        [b.cross(c), c.cross(a), a.cross(b)].map(|column| column / self.determinant())
    }

    pub fn determinant(&self) -> f64 {
        self.0[0].dot(self.0[1].cross(self.0[2]))
    }

    /// Adds `left rightᵀ`.
    pub fn add_product(&mut self, left: Vector, right: Vector) {
        (0..3).for_each(|axis| self.0[axis] += right * left[axis]);
    }

    /// Of its symmetric part, along the axes of a 2D or 3D mesh.
    pub fn least_eigenvalue(&self, dimension: usize) -> f64 {
        let entry = |row: usize, column: usize| self.0[row][column].midpoint(self.0[column][row]);
        if dimension == 2 {
            return entry(0, 0).midpoint(entry(2, 2)) - (0.5 * (entry(0, 0) - entry(2, 2))).hypot(entry(0, 2));
        }
        // Smith (1961).
        let mean = (entry(0, 0) + entry(1, 1) + entry(2, 2)) / 3.0;
        let deviator = Self(
            [0, 1, 2].map(|row| Vector([0, 1, 2].map(|column| entry(row, column) - mean * f64::from(row == column)))),
        );
        let spread = (deviator.0.iter().map(|row| row.dot(*row)).sum::<f64>() / 6.0).sqrt();
        let cosine =
            if spread > 0.0 { (deviator.determinant() / (2.0 * spread.powi(3))).clamp(-1.0, 1.0) } else { 0.0 };
        mean + 2.0 * spread * ((cosine.acos() + std::f64::consts::TAU) / 3.0).cos()
    }

    pub fn is_symmetric_positive_definite(&self) -> bool {
        let [a, b, c] = self.0;
        let mirrored = |i: usize, j: usize| (self.0[i][j] - self.0[j][i]).abs() <= 1e-9 * self.0[i][j].abs();
        let leading_minors = [a[0], a.cross(b)[2], a.dot(b.cross(c))];
        mirrored(0, 1) && mirrored(0, 2) && mirrored(1, 2) && leading_minors.iter().all(|&minor| minor > 0.0)
    }
}
