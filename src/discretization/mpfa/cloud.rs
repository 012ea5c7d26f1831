//! The centres of the cells as a cloud of particles, each of which sees those within twice its smoothing length h.
//!
//! With the kernel W, the way r to another particle and its volume V, all operators are built from `F = −V W′(|r|) / |r|`.

use std::cell::OnceCell;
use std::f64::consts::PI;

use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::material::ValueAndDerivative;
use crate::partition::SubdomainMesh;
use crate::physics::Problem;

pub(crate) struct Cloud<'a> {
    pub(super) conduction: Conduction<'a>,
    plan: &'a Plan,
    particles: Vec<OnceCell<Particle>>,
}

pub(crate) struct Particle {
    pub(super) length: f64,
    /// Each with its F and its r.
    pub(super) neighbours: Vec<(usize, f64, Vector)>,
    /// `Σ F r`, and `Γ = Σ F r rᵀ` with ones along the axes that the mesh lacks.
    pub lean: Vector,
    pub moments: Tensor,
}

/// The cubic spline for h = 1.
pub(crate) fn kernel(distance: f64, dimension: usize) -> ValueAndDerivative {
    let (size, [outer, inner]) =
        ([2.0 / 3.0, 10.0 / (7.0 * PI), 1.0 / PI][dimension - 1], [2.0, 1.0].map(|end: f64| (end - distance).max(0.0)));
    ValueAndDerivative {
        value: size * (0.25 * outer.powi(3) - inner.powi(3)),
        derivative: size * (3.0 * inner * inner - 0.75 * outer * outer),
    }
}

impl<'a> Cloud<'a> {
    pub fn new(problem: &'a Problem, plan: &'a Plan, submesh: &'a SubdomainMesh) -> Result<Self> {
        Ok(Self {
            conduction: Conduction::new(problem, submesh)?,
            plan,
            particles: submesh.mesh.cells.iter().map(|_| OnceCell::new()).collect(),
        })
    }

    pub fn particle(&self, cell: usize) -> Result<&Particle> {
        let particle = self.particles[cell].get_or_init(|| self.survey(cell));
        if particle.moments.determinant() > 1e-6 { Ok(particle) } else { Err(self.too_few(cell)) }
    }

    pub(super) fn too_few(&self, cell: usize) -> Error {
        let Conduction { problem, cells, .. } = &self.conduction;
        Error::input(format!(
            "{}: the particle at {} sees too few others, or all in a line; raise solver.smoothing, or use rounder cells",
            problem.file,
            problem.units.show_point(cells[cell].0.point, problem.dimension)
        ))
    }

    fn survey(&self, cell: usize) -> Particle {
        let (submesh, dimension) = (self.conduction.submesh, self.conduction.problem.dimension);
        let length = self.plan.smoothing * submesh.geometry[cell].volume.powf((dimension as f64).recip());
        let mut particle =
            Particle { length, neighbours: Vec::new(), lean: Vector::ZERO, moments: Tensor::isotropic(1.0) };
        axes(dimension).iter().for_each(|&axis| particle.moments.0[axis][axis] = 0.0);
        for other in submesh.within(cell, self.plan.layers_in_reach(dimension)) {
            let way = submesh.geometry[other].centre - submesh.geometry[cell].centre;
            let weight = -submesh.geometry[other].volume * kernel(way.length() / length, dimension).derivative
                / (length.powi(dimension as i32 + 1) * way.length());
            if weight > 0.0 {
                particle.neighbours.push((other, weight, way));
                particle.lean += way * weight;
                particle.moments.add_product(way * weight, way);
            }
        }
        particle
    }
}

impl Particle {
    /// The weights of the rises to its neighbours in a gradient that is exact for a linear field.
    pub(super) fn gradient(&self) -> impl Iterator<Item = (usize, Vector)> {
        self.neighbours.iter().map(|&(other, weight, way)| (other, self.moments.solve(way * weight)))
    }
}
