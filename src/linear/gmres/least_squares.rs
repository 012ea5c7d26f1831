//! The small least-squares problem of GMRES, `min ‖β e₁ − H y‖`, with the Hessenberg matrix H of Arnoldi's process.

use crate::base::slices::add_multiple;

/// The problem in triangular form, `R y = g`. Givens rotations keep it so as H gains columns.
#[derive(Default)]
pub(super) struct HessenbergLeastSquares {
    /// The columns of R down to the diagonal, end to end.
    triangle: Vec<f64>,
    rotations: Vec<GivensRotation>,
    /// g, and after it one more entry, whose magnitude is the norm of the residual.
    right_side: Vec<f64>,
}

#[derive(Clone, Copy)]
struct GivensRotation {
    cosine: f64,
    sine: f64,
}

impl GivensRotation {
    /// Rotates the first two of `entries`.
    #[inline]
    fn apply(self, entries: &mut [f64]) {
        let first = entries[0];
        let second = entries[1];
        entries[0] = self.cosine * first + self.sine * second;
        entries[1] = self.cosine * second - self.sine * first;
    }
}

impl HessenbergLeastSquares {
    /// Starts a problem without columns, for an initial residual of the norm β.
    pub fn reset(&mut self, residual_norm: f64) {
        self.triangle.clear();
        self.rotations.clear();
        self.right_side.clear();
        self.right_side.push(residual_norm);
    }

    /// Appends a column to H, overwriting the argument. Returns the smallest norm of the residual that is possible.
    pub fn add_column(&mut self, column: &mut [f64]) -> f64 {
        for (row, rotation) in self.rotations.iter().enumerate() {
            rotation.apply(&mut column[row..]);
        }
        // A new rotation eliminates the entry below the diagonal.
        let diagonal = self.rotations.len();
        let length = column[diagonal].hypot(column[diagonal + 1]);
        let rotation = GivensRotation { cosine: column[diagonal] / length, sine: column[diagonal + 1] / length };
        column[diagonal] = length;
        self.right_side.push(0.0);
        rotation.apply(&mut self.right_side[diagonal..]);
        self.rotations.push(rotation);
        self.triangle.extend_from_slice(&column[..=diagonal]);
        self.right_side[diagonal + 1].abs()
    }

    /// Finds y by back substitution. The problem must be reset before it is used again.
    pub fn solve(&mut self) -> &[f64] {
        self.right_side.pop();
        for index in (0..self.right_side.len()).rev() {
            let column = &self.triangle[index * (index + 1) / 2..];
            self.right_side[index] /= column[index];
            let weight = self.right_side[index];
            add_multiple(&mut self.right_side[..index], -weight, column);
        }
        &self.right_side
    }
}
