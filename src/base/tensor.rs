//! Tensors in space.

use super::vector::Vector;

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
