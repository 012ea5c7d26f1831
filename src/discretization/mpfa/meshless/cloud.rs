//! The centres of the cells as a cloud of particles. The neighbours of a particle lie within twice its smoothing length h.
//!
//! With the kernel W, the offset r to a neighbour and the neighbour's volume V, all operators are built from the weights
//! `F = −V W′(|r|) / |r|`.

use std::cell::OnceCell;
use std::f64::consts::PI;

use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::material::ValueAndDerivative;
use crate::mesh::Side;
use crate::partition::SubdomainMesh;
use crate::physics::Problem;

/// The least determinant of the second moment Γ that determines a gradient. In a full, even cloud Γ is near the identity.
const MIN_DETERMINANT: f64 = 1e-6;

pub(crate) struct ParticleCloud<'a> {
    pub(super) conduction: Conduction<'a>,
    plan: &'a Plan,
    /// One for each cell, computed when it is first needed.
    particles: Vec<OnceCell<Particle>>,
}

/// The neighbourhood of one particle.
pub(crate) struct Particle {
    /// The length h, in m.
    pub(super) smoothing_length: f64,
    pub(super) neighbours: Vec<ParticleNeighbour>,
    /// The first moment `Σ F r`, in 1/m. It vanishes in a symmetric neighbourhood.
    pub first_moment: Vector,
    /// The second moment `Γ = Σ F r rᵀ`, with ones along the axes that the mesh lacks.
    pub second_moment: Tensor,
}

#[derive(Clone, Copy)]
pub(super) struct ParticleNeighbour {
    pub cell: usize,
    /// The weight F, in 1/m².
    pub weight: f64,
    /// The offset r, in m.
    pub offset: Vector,
}

/// The cubic spline kernel W and its derivative, for a smoothing length of one.
pub(crate) fn kernel(distance: f64, dimension: usize) -> ValueAndDerivative {
    let normalization = match dimension {
        1 => 2.0 / 3.0,
        2 => 10.0 / (7.0 * PI),
        _ => 1.0 / PI,
    };
    let outer = (2.0 - distance).max(0.0);
    let inner = (1.0 - distance).max(0.0);
    ValueAndDerivative {
        value: normalization * (0.25 * outer.powi(3) - inner.powi(3)),
        derivative: normalization * (3.0 * inner * inner - 0.75 * outer * outer),
    }
}

impl<'a> ParticleCloud<'a> {
    pub fn new(problem: &'a Problem, plan: &'a Plan, submesh: &'a SubdomainMesh) -> Result<Self> {
        Ok(Self {
            conduction: Conduction::new(problem, submesh)?,
            plan,
            particles: submesh.mesh.cells.iter().map(|_| OnceCell::new()).collect(),
        })
    }

    /// The particle of a cell, or an error if its neighbours do not determine a gradient.
    pub fn particle(&self, cell: usize) -> Result<&Particle> {
        let particle = self.particles[cell].get_or_init(|| self.find_neighbourhood(cell));
        if particle.second_moment.determinant() > MIN_DETERMINANT {
            Ok(particle)
        } else {
            Err(self.too_few_neighbours(cell))
        }
    }

    /// Whether the cell of a particle touches the boundary.
    pub(super) fn is_outermost(&self, cell: usize) -> bool {
        self.conduction.submesh.mesh.cells[cell].sides().iter().any(|side| matches!(side, Side::Boundary(_)))
    }

    pub(super) fn too_few_neighbours(&self, cell: usize) -> Error {
        let Conduction { problem, cells, .. } = &self.conduction;
        Error::input(format!(
            "{}: the particle at {} sees too few others, or all in a line; raise solver.smoothing, or use rounder cells",
            problem.file,
            problem.units.show_point(cells[cell].0.point, problem.dimension)
        ))
    }

    fn find_neighbourhood(&self, cell: usize) -> Particle {
        let submesh = self.conduction.submesh;
        let dimension = self.conduction.problem.dimension;
        let smoothing_length = self.plan.smoothing * submesh.geometry[cell].volume.powf((dimension as f64).recip());
        let mut particle = Particle {
            smoothing_length,
            neighbours: Vec::new(),
            first_moment: Vector::ZERO,
            second_moment: Tensor::isotropic(1.0),
        };
        for &axis in axes(dimension) {
            particle.second_moment.0[axis][axis] = 0.0;
        }
        for other in submesh.cells_within(cell, self.plan.layers_in_support(dimension)) {
            let offset = submesh.geometry[other].centre - submesh.geometry[cell].centre;
            let distance = offset.length();
            let kernel_derivative = kernel(distance / smoothing_length, dimension).derivative;
            let weight = -submesh.geometry[other].volume * kernel_derivative
                / (smoothing_length.powi(dimension as i32 + 1) * distance);
            if weight > 0.0 {
                particle.neighbours.push(ParticleNeighbour { cell: other, weight, offset });
                particle.first_moment += offset * weight;
                particle.second_moment.add_outer_product(offset * weight, offset);
            }
        }
        particle
    }
}

impl Particle {
    /// Each neighbour j with the weight `Γ⁻¹ F r` of the difference `φ_j − φ` in the corrected SPH gradient, which is
    /// exact for a linear field.
    pub(super) fn gradient_weights(&self) -> impl Iterator<Item = (usize, Vector)> {
        self.neighbours
            .iter()
            .map(|neighbour| (neighbour.cell, self.second_moment.solve(neighbour.offset * neighbour.weight)))
    }
}
