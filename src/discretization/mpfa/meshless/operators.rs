//! The weights of each meshless operator `∇·(K ∇φ)` at one particle of a [`ParticleCloud`], whose module defines F, r and Γ.

use std::collections::BTreeMap;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::ParticleCloud;
use crate::base::error::Result;
use crate::base::slices::dot;
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Meshless;
use crate::discretization::mpfa::mean_diagonal;

/// The weight of the potential of each cell.
#[derive(Default)]
struct OperatorRow(BTreeMap<usize, f64>);

impl OperatorRow {
    /// Adds `weight · (φ_to − φ_from)`.
    fn add_difference(&mut self, from: usize, to: usize, weight: f64) {
        *self.0.entry(to).or_default() += weight;
        *self.0.entry(from).or_default() -= weight;
    }
}

impl ParticleCloud<'_> {
    /// The weights of the cells' potentials in the `operator` at the particle of one cell.
    pub fn row(&self, operator: Meshless, cell: usize) -> Result<BTreeMap<usize, f64>> {
        let mut row = OperatorRow::default();
        match operator {
            Meshless::Brookshaw | Meshless::Schwaiger | Meshless::Harmonic => {
                self.add_isotropic(operator, cell, &mut row)?
            }
            Meshless::Gradient => self.add_divergence_of_gradient(cell, 0.0, &mut row)?,
            Meshless::Split => {
                self.add_isotropic(Meshless::Harmonic, cell, &mut row)?;
                self.add_divergence_of_gradient(cell, 1.0, &mut row)?;
            }
            // An outermost particle has a fixed pressure, and may have too few neighbours for a quadratic.
            Meshless::Corrected if self.is_outermost(cell) => self.add_isotropic(Meshless::Harmonic, cell, &mut row)?,
            Meshless::Corrected => self.add_moment_corrected(cell, &mut row)?,
        }
        Ok(row.0)
    }

    fn permeability(&self, cell: usize) -> &Tensor {
        &self.conduction.cells[cell].1
    }

    /// Adds one of the three operators for a scalar permeability, which is the mean of the diagonal of the tensor.
    fn add_isotropic(&self, operator: Meshless, cell: usize, row: &mut OperatorRow) -> Result<()> {
        let dimension = self.conduction.problem.dimension;
        let particle = self.particle(cell)?;
        let own = mean_diagonal(self.permeability(cell), dimension);
        let normalization = mean_diagonal(&Tensor(particle.second_moment.dual_basis()), dimension);
        for (neighbour, (_, gradient_weight)) in particle.neighbours.iter().zip(particle.gradient_weights()) {
            let other = mean_diagonal(self.permeability(neighbour.cell), dimension);
            // Cancels the error that a linear field makes in an asymmetric neighbourhood.
            let correction = gradient_weight.dot(particle.first_moment);
            let weight = match operator {
                Meshless::Brookshaw => (own + other) * neighbour.weight,
                Meshless::Schwaiger => normalization * (own + other) * (neighbour.weight - correction),
                _ => normalization * (4.0 * own * other / (own + other) * neighbour.weight - 2.0 * own * correction),
            };
            row.add_difference(cell, neighbour.cell, weight);
        }
        Ok(())
    }

    /// Adds the divergence of the fluxes `(K − s k I) ∇φ` at the particles, with the corrected gradient for both
    /// derivatives. k is the mean of the diagonal of K, and s the `excluded_fraction`.
    fn add_divergence_of_gradient(&self, cell: usize, excluded_fraction: f64, row: &mut OperatorRow) -> Result<()> {
        let dimension = self.conduction.problem.dimension;
        let neighbour_weights: Vec<_> = self.particle(cell)?.gradient_weights().collect();
        let own_weight = neighbour_weights.iter().fold(Vector::ZERO, |sum, &(_, weight)| sum - weight);
        for (flux_cell, divergence_weight) in neighbour_weights.into_iter().chain([(cell, own_weight)]) {
            let permeability = self.permeability(flux_cell);
            let excluded = excluded_fraction * mean_diagonal(permeability, dimension);
            let conormal = permeability.times(divergence_weight) - divergence_weight * excluded;
            for (other, gradient_weight) in self.particle(flux_cell)?.gradient_weights() {
                row.add_difference(flux_cell, other, conormal.dot(gradient_weight));
            }
        }
        Ok(())
    }

    /// Adds the weights `F q(r)`. The quadratic q is chosen so that their first moments are `∇·K` and their second
    /// moments `2 K`, which makes the operator exact for a quadratic potential.
    fn add_moment_corrected(&self, cell: usize, row: &mut OperatorRow) -> Result<()> {
        let mesh_axes = axes(self.conduction.problem.dimension);
        let particle = self.particle(cell)?;
        let length = particle.smoothing_length;
        let permeability = self.permeability(cell);
        let divergence = particle.gradient_weights().fold(Vector::ZERO, |sum, (other, weight)| {
            sum + self.permeability(other).times(weight) - permeability.times(weight)
        });
        // The moments are taken of r / h, which keeps the system well scaled.
        let first_moments = mesh_axes.iter().map(|&axis| divergence[axis] / length);
        let second_moments = axis_pairs(mesh_axes).map(|(a, b)| 2.0 * permeability.0[a][b] / length.powi(2));
        let target_moments = Col::from_iter(first_moments.chain(second_moments));

        let samples: Vec<_> = particle
            .neighbours
            .iter()
            .map(|neighbour| (neighbour, monomials(neighbour.offset / length, mesh_axes)))
            .collect();
        let size = target_moments.nrows();
        let gram_matrix = Mat::from_fn(size, size, |a, b| {
            samples.iter().map(|(neighbour, basis)| neighbour.weight * basis[a] * basis[b]).sum::<f64>()
        });
        let cholesky = gram_matrix.llt(Side::Lower).map_err(|_| self.too_few_neighbours(cell))?;
        let coefficients: Vec<f64> = cholesky.solve(target_moments).iter().copied().collect();
        for (neighbour, basis) in &samples {
            row.add_difference(cell, neighbour.cell, neighbour.weight * dot(basis, &coefficients));
        }
        Ok(())
    }
}

/// The pairs of axes (a, b) with a ≤ b.
fn axis_pairs(axes: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    axes.iter().flat_map(move |&a| axes.iter().filter(move |&&b| a <= b).map(move |&b| (a, b)))
}

/// The linear and then the quadratic monomials in the components of a vector along these axes.
fn monomials(vector: Vector, axes: &[usize]) -> Vec<f64> {
    let linear = axes.iter().map(|&axis| vector[axis]);
    let quadratic = axis_pairs(axes).map(|(a, b)| vector[a] * vector[b]);
    linear.chain(quadratic).collect()
}
