//! What follows from the values at the nodes: values elsewhere, velocities, and the size of an increment.

use std::array;

use super::Lagrange;
use super::elements::{Element, Stencil, combine, corner_pairs, positions};
use crate::discretization::increment::Tally;
use crate::discretization::{Mass, Sample, Values};
use crate::error::Result;
use crate::mesh::simplex::{self, Simplex};
use crate::model::{Local, WETTING, narrow, widen};
use crate::vector::Vector;

/// An element blocks a front if a corner is this many times as mobile as all its points, and as a relative
/// permeability that is of no account.
const BLOCKED: f64 = 300.0;
const IMMOBILE: f64 = 1e-6;

impl<const N: usize> Lagrange<N> {
    fn elements_of(&self, cell: usize) -> &[Element] {
        &self.elements.list[self.elements.cells[cell].elements.clone()]
    }

    /// The points of a cell, each with its element and its share of the cell's volume.
    fn points_of(&self, cell: usize) -> impl Iterator<Item = (&Element, usize, f64)> {
        let volume: f64 = self.elements_of(cell).iter().map(|element| element.simplex.size).sum();
        self.elements_of(cell).iter().flat_map(move |element @ Element { simplex, points }| {
            let share = move |corner| match self.mass() {
                Mass::Lumped => simplex.share(corner),
                Mass::Consistent => simplex.size / simplex.count as f64,
            };
            (0..simplex.count).map(move |corner| (element, points[corner] as usize, share(corner) / volume))
        })
    }

    fn gradients(&self, simplex: &Simplex) -> [Vector; 4] {
        simplex::gradients(&positions(&self.nodes, simplex)[..simplex.count])
    }

    /// The solution at barycentric `coordinates`, whose `gradients` are given.
    fn local(&self, simplex: &Simplex, gradients: &[Vector; 4], coordinates: &[f64; 4]) -> Local {
        let mut local = Local::default();
        for (corner, &node) in simplex.nodes().iter().enumerate() {
            for (index, unknown) in widen(self.points.unknowns[node as usize]).into_iter().enumerate() {
                local.unknowns[index] += coordinates[corner] * unknown;
                local.gradients[index] += gradients[corner] * unknown;
            }
        }
        local
    }

    pub(super) fn mean_values(&self, cell: usize) -> Values {
        let mut mean = Values { material: self.elements.cells[cell].site.material as usize, ..Values::default() };
        for (_, point, share) in self.points_of(cell) {
            let values = self.points.values(point);
            mean.pressure += share * values.pressure;
            mean.nonwetting_pressure += share * values.nonwetting_pressure;
            mean.saturation = (mean.saturation + share * values.saturation).min(1.0);
            mean.water_content += share * values.water_content;
        }
        mean
    }

    pub(super) fn interpolated_values(&self, cell: usize, point: Vector) -> Values {
        let candidates = self.elements_of(cell).iter().map(|Element { simplex, .. }| {
            let (gradients, way) = (self.gradients(simplex), point - positions(&self.nodes, simplex)[0]);
            let coordinates: [f64; 4] = array::from_fn(|corner| f64::from(corner == 0) + gradients[corner].dot(way));
            let inside = coordinates[..simplex.count].iter().copied().fold(1.0, f64::min);
            (inside, self.local(simplex, &gradients, &coordinates))
        });
        let (_, local) = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a cell has an element");
        let site = self.elements.cells[cell].site.moved_to(point);
        let medium = self.problem.medium(&site);
        Values::of(&medium, &medium.phases(narrow::<N>(local.unknowns)))
    }

    /// The corners take part without a volume, for the sake of the largest error.
    pub(super) fn sample_elements(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()> {
        let count = self.problem.dimension + 1;
        let mut rule = simplex::fine_points(count);
        rule.extend((0..count).map(|corner| (array::from_fn(|other| f64::from(other == corner)), 0.0)));
        for (index, cell) in self.elements.cells.iter().enumerate() {
            for Element { simplex, .. } in self.elements_of(index) {
                let (corners, gradients) = (positions(&self.nodes, simplex), self.gradients(simplex));
                for (coordinates, weight) in &rule {
                    let site = cell.site.moved_to(combine(&corners, coordinates));
                    visit(Sample {
                        site,
                        volume: weight * simplex.size * simplex.thickness_at(coordinates),
                        local: self.local(simplex, &gradients, coordinates),
                    })?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn find_blocked_front(&self) -> Option<Vector> {
        let (points, mobility) = (&self.points, |point: usize| self.points.phases[point][WETTING].mobility.value);
        self.elements.list.iter().find_map(|Element { simplex, points: inner }| {
            let seen = inner[..simplex.count].iter().map(|&point| mobility(point as usize)).fold(0.0, f64::max);
            let material = points.sites[inner[0] as usize].material;
            let mut corners = simplex
                .nodes()
                .iter()
                .map(|&node| node as usize)
                .filter(|&node| points.sites[node].material == material);
            let wet = corners
                .find(|&node| mobility(node) > BLOCKED * seen.max(IMMOBILE / self.problem.fluids[WETTING].viscosity))?;
            Some(points.sites[wet].point)
        })
    }

    pub(super) fn cell_velocities(&self) -> Vec<Vector> {
        let (problem, points) = (&*self.problem, &self.points);
        let velocity = |cell: usize| {
            self.points_of(cell).fold(Vector::ZERO, |sum, (Element { simplex, .. }, point, share)| {
                let [wetness, nonwetting] = self.local(simplex, &self.gradients(simplex), &[0.0; 4]).gradients;
                let drive = problem.gravity * problem.fluids[WETTING].density - wetness - nonwetting;
                let conducted =
                    self.elements.cells[cell].permeability.times(drive) * points.phases[point][WETTING].mobility.value;
                let carried = problem.equation.as_ref().map(|equation| {
                    equation.flux(points.sites[point].point, self.step.time, points.unknowns[point][0])[0]
                });
                sum + (conducted + carried.unwrap_or_default()) * share
            })
        };
        (0..self.elements.cells.len()).map(velocity).collect()
    }

    pub(super) fn tally_connections(&self, tally: &mut Tally<N>) {
        for phase in 0..N {
            let all = match &self.elements.stencil {
                Stencil::Galerkin(stiffness) => self.elements.list.iter().zip(stiffness),
                Stencil::Edges { edges, .. } => {
                    edges.iter().for_each(|edge| {
                        tally.connect(&self.step, edge.connection, phase, edge.points.map(|point| point as usize))
                    });
                    continue;
                }
            };
            for (Element { simplex, points }, stiffness) in all {
                for (i, j) in corner_pairs(simplex.count) {
                    let [a, b] = [i, j].map(|corner| simplex.nodes[corner] as usize);
                    let [here, there] = [a, b].map(|node| self.points.phases[node][phase].pressure.value);
                    let drive = here - there
                        + self.step.density(phase, [here, there]) * (stiffness.falls[j] - stiffness.falls[i]);
                    let change = tally.pressure_change(a, phase) - tally.pressure_change(b, phase);
                    let weight = -self.step.length * stiffness.entries[i][j] / simplex.count as f64;
                    points[..simplex.count]
                        .iter()
                        .for_each(|&point| tally.conduct(point as usize, phase, weight, drive, change));
                }
            }
        }
    }
}
