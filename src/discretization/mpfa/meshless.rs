//! `∇·(K ∇φ)` at the particles of a [`Cloud`], after Lukyanov and Vuik. None of these operators conserves mass.

use std::collections::BTreeMap;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::{Closure, Cloud, Face, Faces, Stencils, Term};
use crate::base::error::{Error, Result};
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::{Meshless, Plan};
use crate::mesh;
use crate::mesh::FaceGeometry;

/// By cell, the weight of its potential.
struct Row(BTreeMap<usize, f64>);

impl Row {
    /// Adds a multiple of the rise from one cell to another.
    fn add(&mut self, [from, to]: [usize; 2], weight: f64) {
        *self.0.entry(to).or_default() += weight;
        *self.0.entry(from).or_default() -= weight;
    }
}

impl Cloud<'_> {
    /// The weights of the cells in the operator at one of them.
    pub fn row(&self, operator: Meshless, cell: usize) -> Result<BTreeMap<usize, f64>> {
        let mut row = Row(BTreeMap::new());
        match operator {
            // An outermost particle is held, and may see too few others.
            Meshless::Corrected if self.is_outermost(cell) => self.add_scalar(Meshless::Harmonic, cell, &mut row)?,
            Meshless::Corrected => self.add_corrected(cell, &mut row)?,
            Meshless::Gradient => self.add_twice(cell, 0.0, &mut row)?,
            Meshless::Split => {
                self.add_scalar(Meshless::Harmonic, cell, &mut row)?;
                self.add_twice(cell, 1.0, &mut row)?;
            }
            scalar => self.add_scalar(scalar, cell, &mut row)?,
        }
        Ok(row.0)
    }

    fn is_outermost(&self, cell: usize) -> bool {
        self.conduction.submesh.mesh.cells[cell].sides().iter().any(|side| matches!(side, mesh::Side::Boundary(_)))
    }

    /// Of the diagonal.
    fn mean(&self, tensor: &Tensor) -> f64 {
        let spanned = axes(self.conduction.problem.dimension);
        spanned.iter().map(|&axis| tensor.0[axis][axis]).sum::<f64>() / spanned.len() as f64
    }

    fn add_scalar(&self, operator: Meshless, cell: usize, row: &mut Row) -> Result<()> {
        let (particle, own) = (self.particle(cell)?, self.mean(&self.conduction.cells[cell].1));
        let correction = self.mean(&Tensor(particle.moments.dual()));
        for (&(other, weight, _), (_, gradient)) in particle.neighbours.iter().zip(particle.gradient()) {
            let (theirs, lean) = (self.mean(&self.conduction.cells[other].1), gradient.dot(particle.lean));
            row.add(
                [cell, other],
                match operator {
                    Meshless::Brookshaw => (own + theirs) * weight,
                    Meshless::Schwaiger => correction * (own + theirs) * (weight - lean),
                    _ => correction * (4.0 * own * theirs / (own + theirs) * weight - 2.0 * own * lean),
                },
            );
        }
        Ok(())
    }

    /// The divergence of the fluxes at the particles, without this share of the mean of the permeability.
    fn add_twice(&self, cell: usize, without: f64, row: &mut Row) -> Result<()> {
        let outer = Vec::from_iter(self.particle(cell)?.gradient());
        let own = (cell, outer.iter().fold(Vector::ZERO, |sum, &(_, weight)| sum - weight));
        for (middle, weight) in outer.into_iter().chain([own]) {
            let permeability = &self.conduction.cells[middle].1;
            let conormal = permeability.times(weight) - weight * (without * self.mean(permeability));
            self.particle(middle)?.gradient().for_each(|(other, inner)| row.add([middle, other], conormal.dot(inner)));
        }
        Ok(())
    }

    /// Each F times the quadratic in r that gives the weights the first and second moments of the operator.
    fn add_corrected(&self, cell: usize, row: &mut Row) -> Result<()> {
        let (particle, spanned, tensor) =
            (self.particle(cell)?, axes(self.conduction.problem.dimension), |cell: usize| {
                &self.conduction.cells[cell].1
            });
        let pairs = || spanned.iter().flat_map(|&a| spanned.iter().filter(move |&&b| a <= b).map(move |&b| (a, b)));
        let monomials = |way: Vector| {
            Vec::from_iter(spanned.iter().map(|&axis| way[axis]).chain(pairs().map(|(a, b)| way[a] * way[b])))
        };
        let drift = particle
            .gradient()
            .fold(Vector::ZERO, |sum, (other, weight)| sum + tensor(other).times(weight) - tensor(cell).times(weight));
        let wanted = Col::from_iter(
            spanned
                .iter()
                .map(|&axis| drift[axis] / particle.length)
                .chain(pairs().map(|(a, b)| 2.0 * tensor(cell).0[a][b] / particle.length.powi(2))),
        );
        let terms = Vec::from_iter(
            particle.neighbours.iter().map(|&(other, weight, way)| (other, weight, monomials(way / particle.length))),
        );
        let moments = Mat::from_fn(wanted.nrows(), wanted.nrows(), |a, b| {
            terms.iter().map(|(_, weight, basis)| weight * basis[a] * basis[b]).sum::<f64>()
        });
        let factors =
            Vec::from_iter(moments.llt(Side::Lower).map_err(|_| self.too_few(cell))?.solve(wanted).iter().copied());
        terms.iter().for_each(|(other, weight, basis)| {
            row.add([cell, *other], weight * crate::base::slices::dot(basis, &factors))
        });
        Ok(())
    }
}

impl Stencils {
    /// Closes all `faces`, and gives each own cell one more, to itself, through which all leaves that the operator says.
    pub fn of_particles(faces: &mut Faces, plan: &Plan, operator: Meshless) -> Result<Self> {
        let (problem, submesh) = (faces.conduction.problem, faces.conduction.submesh);
        let (cloud, mut fluxes) = (Cloud::new(problem, plan, submesh)?, vec![Vec::new(); faces.list.len()]);
        faces.transmissibilities = vec![0.0; faces.list.len()];
        for (index, (cell, geometry)) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry).enumerate() {
            if cloud.is_outermost(index) && problem.fixed_at(geometry.centre, cell.membership)?.is_none() {
                let point = problem.units.show_point(geometry.centre, problem.dimension);
                return Err(Error::input(format!(
                    "{}: `{}` needs the pressure of every outermost particle, but no [[fixed]] applies to that at {point}",
                    problem.file,
                    plan.kind.name()
                )));
            }
            let terms = Vec::from_iter(
                cloud
                    .row(operator, index)?
                    .into_iter()
                    .map(|(other, weight)| (Term::Cell(other as u32), -geometry.volume * weight)),
            );
            faces.transmissibilities.push(terms.iter().map(|(_, weight)| 0.25 * weight.abs()).sum());
            faces.list.push(Face {
                cells: [index as u32; 2],
                side: 0,
                geometry: FaceGeometry { centre: geometry.centre, normal: Vector::ZERO },
                closure: Closure::Inner,
                continuity: 0.0,
            });
            fluxes.push(terms);
        }
        Ok(Self { fluxes, data: Vec::new(), centres: Vec::new() })
    }
}
