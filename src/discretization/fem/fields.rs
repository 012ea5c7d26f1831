//! What follows from the values at the nodes: values elsewhere, velocities, and the size of an increment.

use super::FiniteElements;
use super::elements::{Stencil, corner_pairs};
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::common::connection::Connection;
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::{PointValues, Sample, velocities_from_outflows};
use crate::mesh::{Basis, QuadratureRule};
use crate::physics::{LocalSolution, WETTING, narrow, widen};

/// An element blocks a front if a corner is this many times as mobile as all its points, and as a relative
/// permeability that is of no account.
const BLOCKED: f64 = 300.0;
const IMMOBILE: f64 = 1e-6;

impl<const N: usize> FiniteElements<N> {
    /// The points of a cell, each with its element and its share of the cell's volume.
    fn points_of(&self, cell: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let (elements, range) = (&self.elements, self.elements.cells[cell].elements.clone());
        let volume: f64 = elements.parts[range.clone()].iter().map(|part| part.size()).sum();
        range.flat_map(move |element| {
            let part = &elements.parts[element];
            let share = move |index| {
                if elements.point_nodes.is_empty() { part.size() / elements.width as f64 } else { part.share(index) }
            };
            elements
                .points_of(element)
                .iter()
                .enumerate()
                .map(move |(index, &point)| (element, point as usize, share(index) / volume))
        })
    }

    /// The solution in an element.
    fn local(&self, element: usize, basis: &Basis) -> LocalSolution {
        let (mut local, nodes) = (LocalSolution::default(), self.elements.parts[element].nodes());
        let points = if self.elements.point_nodes.is_empty() { nodes } else { self.elements.points_of(element) };
        let remembers = self.points.medium(self.elements.points_of(element)[0] as usize).memory.is_some();
        for ((&point, &value), &gradient) in points.iter().zip(&basis.values).zip(&basis.gradients) {
            for (index, unknown) in widen(self.points.unknowns[point as usize]).into_iter().enumerate() {
                local.unknowns[index] += value * unknown;
                local.gradients[index] += gradient * unknown;
            }
            if remembers {
                let (content, (sum, derivative)) =
                    (self.points.phases[point as usize][WETTING].content.value, local.content.unwrap_or_default());
                local.content = Some((sum + value * content, derivative + gradient * content));
            }
        }
        local
    }

    pub(super) fn mean_values(&self, cell: usize) -> PointValues {
        let mut mean =
            PointValues { material: self.elements.cells[cell].site.material as usize, ..PointValues::default() };
        for (_, point, share) in self.points_of(cell) {
            let values = self.points.values(point);
            mean.pressure += share * values.pressure;
            mean.nonwetting_pressure += share * values.nonwetting_pressure;
            mean.saturation = (mean.saturation + share * values.saturation).min(1.0);
            mean.water_content += share * values.water_content;
            mean.exposure += share * values.exposure;
        }
        mean
    }

    pub(super) fn interpolated_values(&self, cell: usize, point: Vector) -> PointValues {
        let candidates = self.elements.cells[cell].elements.clone().map(|element| {
            let (inside, basis) = self.elements.parts[element].basis_at(point, &|node| self.nodes.position(node));
            (inside, self.local(element, &basis))
        });
        let (_, local) = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a cell has an element");
        let site = self.elements.cells[cell].site.moved_to(point);
        let medium = self.problem.medium(&site);
        let mut phases = medium.phases(narrow::<N>(local.unknowns));
        local.content.into_iter().for_each(|(content, _)| phases[WETTING].content.value = content);
        PointValues::of(&medium, &phases)
    }

    pub(super) fn sample_elements(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()> {
        let mut all =
            self.elements.cells.iter().flat_map(|cell| cell.elements.clone().map(move |element| (cell, element)));
        all.try_for_each(|(cell, element)| {
            self.elements.parts[element].integrate(
                QuadratureRule::Errors,
                |node| self.nodes.position(node),
                |basis| {
                    visit(Sample {
                        site: cell.site.moved_to(basis.point),
                        volume: basis.weight,
                        local: self.local(element, basis),
                    })
                },
            )
        })
    }

    pub(super) fn find_blocked_front(&self) -> Option<Vector> {
        let (points, mobility) = (&self.points, |point: usize| self.points.phases[point][WETTING].mobility.value);
        self.elements.parts.iter().enumerate().find_map(|(element, part)| {
            let inner = self.elements.points_of(element);
            let seen = inner.iter().map(|&point| mobility(point as usize)).fold(0.0, f64::max);
            let material = points.sites[inner[0] as usize].material;
            let mut corners =
                part.nodes().iter().map(|&node| node as usize).filter(|&node| points.sites[node].material == material);
            let wet = corners
                .find(|&node| mobility(node) > BLOCKED * seen.max(IMMOBILE / self.problem.fluids[WETTING].viscosity))?;
            Some(points.sites[wet].point)
        })
    }

    pub(super) fn cell_velocities(&self) -> Vec<Vector> {
        if let Stencil::Mixed(_) = self.elements.stencil {
            return velocities_from_outflows(
                self,
                &Vec::from_iter(
                    self.elements
                        .cells
                        .iter()
                        .zip(&self.elements.parts)
                        .map(|(cell, part)| (cell.site.point, part.size())),
                ),
            );
        }
        let (problem, points) = (&*self.problem, &self.points);
        let velocity = |cell: usize| {
            let mut last = (usize::MAX, Vector::ZERO);
            self.points_of(cell).fold(Vector::ZERO, |sum, (element, point, share)| {
                if last.0 != element {
                    let (_, basis) = self.elements.parts[element]
                        .basis_at(self.elements.cells[cell].site.point, &|node| self.nodes.position(node));
                    let [wetness, nonwetting] = self.local(element, &basis).gradients;
                    last = (
                        element,
                        self.elements.cells[cell]
                            .permeability
                            .times(problem.gravity * problem.fluids[WETTING].density - wetness - nonwetting),
                    );
                }
                let carried = problem.equation.as_ref().map(|equation| {
                    equation.flux(points.sites[point].point, self.step.time, points.unknowns[point][0])[0]
                });
                sum + (last.1 * points.phases[point][WETTING].mobility.value + carried.unwrap_or_default()) * share
            })
        };
        (0..self.elements.cells.len()).map(velocity).collect()
    }

    pub(super) fn tally_connections(&self, tally: &mut IncrementSum<N>) {
        let width = self.elements.width;
        for phase in 0..N {
            let integrals = match &self.elements.stencil {
                Stencil::Galerkin(integrals) => integrals,
                Stencil::Mixed(cells) => {
                    cells
                        .connections(&self.elements)
                        .for_each(|(connection, points)| tally.connect(&self.step, connection, phase, points));
                    continue;
                }
                Stencil::Edges(edges) => {
                    edges.iter().for_each(|edge| {
                        tally.connect(&self.step, edge.connection, phase, edge.points.map(|point| point as usize))
                    });
                    continue;
                }
            };
            for ((element, part), (i, j)) in self
                .elements
                .parts
                .iter()
                .enumerate()
                .flat_map(|part| corner_pairs(width).map(move |pair| (part, pair)))
            {
                let ([a, b], falls) =
                    ([i, j].map(|index| part.nodes()[index] as usize), &integrals.falls[width * element..]);
                let connection =
                    Connection::new(-integrals.stiffness[width * (width * element + i) + j], falls[j] - falls[i]);
                let (drive, _) =
                    self.step.drive(connection, phase, &[a, b].map(|node| self.points.phases[node][phase].end()));
                let (change, weight) = (
                    tally.pressure_change(a, phase) - tally.pressure_change(b, phase),
                    self.step.length * connection.transmissibility / width as f64,
                );
                self.elements
                    .points_of(element)
                    .iter()
                    .for_each(|&point| tally.conduct(point as usize, phase, weight, drive, change));
            }
        }
    }
}
