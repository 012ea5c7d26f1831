//! Second-order tensors in space, such as permeabilities and the Jacobian matrices of cells.

use super::vector::Vector;

/// A 3 × 3 matrix T, stored by rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tensor(pub [Vector; 3]);

impl Tensor {
    /// `value` times the identity.
    pub fn isotropic(value: f64) -> Self {
        let mut tensor = Self::default();
        for axis in 0..3 {
            tensor.0[axis][axis] = value;
        }
        tensor
    }

    /// The product `T vector`.
    pub fn times(&self, vector: Vector) -> Vector {
        Vector(self.0.map(|row| row.dot(vector)))
    }

    /// Solves `T x = right` for x by Cramer's rule.
    pub fn solve(&self, right: Vector) -> Vector {
        let [a, b, c] = self.0;
        (b.cross(c) * right[0] + c.cross(a) * right[1] + a.cross(b) * right[2]) / a.dot(b.cross(c))
    }

    /// The dual basis of the rows, which is the columns of T⁻¹: `row_i · dual_j = δ_ij`.
    pub fn dual_basis(&self) -> [Vector; 3] {
        let [a, b, c] = self.0;
        [b.cross(c), c.cross(a), a.cross(b)].map(|column| column / self.determinant())
    }

    pub fn determinant(&self) -> f64 {
        self.0[0].dot(self.0[1].cross(self.0[2]))
    }

    /// Adds the outer product `left rightᵀ`.
    pub fn add_outer_product(&mut self, left: Vector, right: Vector) {
        for axis in 0..3 {
            self.0[axis] += right * left[axis];
        }
    }

    /// The smallest eigenvalue of the symmetric part `(T + Tᵀ) / 2`, restricted to the axes of a 2D or 3D mesh.
    pub fn least_eigenvalue(&self, dimension: usize) -> f64 {
        let entry = |row: usize, column: usize| self.0[row][column].midpoint(self.0[column][row]);
        if dimension == 2 {
            let centre = entry(0, 0).midpoint(entry(2, 2));
            let radius = (0.5 * (entry(0, 0) - entry(2, 2))).hypot(entry(0, 2));
            return centre - radius;
        }
        // The trigonometric solution of the characteristic cubic, after Smith (1961).
        let mean = (entry(0, 0) + entry(1, 1) + entry(2, 2)) / 3.0;
        let deviator_entry = |row: usize, column: usize| entry(row, column) - mean * f64::from(row == column);
        let deviator = Self([0, 1, 2].map(|row| Vector([0, 1, 2].map(|column| deviator_entry(row, column)))));
        let spread = (deviator.0.iter().map(|row| row.dot(*row)).sum::<f64>() / 6.0).sqrt();
        let cosine =
            if spread > 0.0 { (deviator.determinant() / (2.0 * spread.powi(3))).clamp(-1.0, 1.0) } else { 0.0 };
        mean + 2.0 * spread * ((cosine.acos() + std::f64::consts::TAU) / 3.0).cos()
    }

    /// Tests symmetry to a relative 1e-9, and definiteness by Sylvester's criterion.
    pub fn is_symmetric_positive_definite(&self) -> bool {
        let [a, b, c] = self.0;
        let equals_transposed = |i: usize, j: usize| (self.0[i][j] - self.0[j][i]).abs() <= 1e-9 * self.0[i][j].abs();
        let leading_minors = [a[0], a.cross(b)[2], a.dot(b.cross(c))];
        let is_symmetric = equals_transposed(0, 1) && equals_transposed(0, 2) && equals_transposed(1, 2);
        is_symmetric && leading_minors.iter().all(|&minor| minor > 0.0)
    }
}
