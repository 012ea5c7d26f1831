//! The finite element solution for output: means over cells, values at points, and Darcy velocities.

use super::FiniteElements;
use super::elements::{ElementCell, Formulation};
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::{DiscreteSolution, PointValues, Pond, Sample, velocities_from_outflows};
use crate::mesh::{Basis, QuadratureRule};
use crate::physics::{LocalSolution, WETTING, pad_to_two_phases, unknowns_for_model};

/// An element blocks a front if one of its nodes is this many times as mobile as all its points.
const BLOCKING_MOBILITY_RATIO: f64 = 300.0;
/// In that comparison, the points count as having at least this relative permeability.
const NEGLIGIBLE_RELATIVE_PERMEABILITY: f64 = 1e-6;

impl<const N: usize> DiscreteSolution for FiniteElements<N> {
    fn ponds(&self) -> Vec<Pond> {
        self.list_ponds()
    }

    fn cell_values(&self, cell: usize) -> PointValues {
        let cell = &self.elements.cells[cell];
        let cell_volume = self.elements.volume_of(cell);
        let mut mean = PointValues { material: cell.site.material as usize, ..PointValues::default() };
        for element in cell.elements.clone() {
            for (point, volume) in self.elements.point_volumes(element) {
                let share = volume / cell_volume;
                let values = self.points.values(point);
                mean.pressure += share * values.pressure;
                mean.nonwetting_pressure += share * values.nonwetting_pressure;
                mean.saturation = (mean.saturation + share * values.saturation).min(1.0);
                mean.water_content += share * values.water_content;
                mean.exposure += share * values.exposure;
            }
        }
        mean
    }

    fn point_values(&self, cell: usize, point: Vector) -> PointValues {
        let cell = &self.elements.cells[cell];
        let local = self.solution_in_cell(cell, point);
        let site = cell.site.moved_to(point);
        let medium = self.problem.medium(&site);
        let mut phases = medium.phases(unknowns_for_model::<N>(local.unknowns));
        if let Some((content, _)) = local.content {
            phases[WETTING].content.value = content;
        }
        PointValues::of(&medium, &phases)
    }

    fn node_pressures(&self) -> Vec<(usize, [f64; 2])> {
        let leading_copies = self.nodes.list.iter().enumerate().filter(|(_, node)| node.is_leading);
        let at_mesh_points = leading_copies.filter_map(|(index, node)| {
            let global_point = node.global_point? as usize;
            let values = self.points.values(index);
            Some((global_point, [values.pressure, values.nonwetting_pressure]))
        });
        at_mesh_points.collect()
    }

    fn blocked_front(&self) -> Option<Vector> {
        let sites = &self.points.sites;
        let mobility = |point: u32| self.points.phases[point as usize][WETTING].mobility.value;
        let least_mobility = NEGLIGIBLE_RELATIVE_PERMEABILITY / self.problem.fluids[WETTING].viscosity;
        for (index, element) in self.elements.list.iter().enumerate() {
            let points = self.elements.points_of(index);
            let material = sites[points[0] as usize].material;
            let largest_mobility = points.iter().map(|&point| mobility(point)).fold(0.0, f64::max);
            let threshold = BLOCKING_MOBILITY_RATIO * largest_mobility.max(least_mobility);
            for &node in element.nodes() {
                let site = &sites[node as usize];
                if site.material == material && mobility(node) > threshold {
                    return Some(site.point);
                }
            }
        }
        None
    }

    fn sample(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()> {
        let position = |node| self.nodes.position(node);
        for cell in &self.elements.cells {
            for element in cell.elements.clone() {
                self.elements.list[element].integrate(QuadratureRule::Errors, position, |basis| {
                    let site = cell.site.moved_to(basis.point);
                    visit(Sample { site, volume: basis.weight, local: self.local_solution(element, basis) })
                })?;
            }
        }
        Ok(())
    }

    fn outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64)) {
        if let Formulation::Mixed(cells) = &self.elements.formulation {
            cells.visit_outflows(&self.elements, &self.points, &self.step, WETTING, |cell, face, volume| {
                visit(cell, face.centre, volume / self.step.length)
            });
        }
    }

    fn velocities(&self) -> Vec<Vector> {
        let elements = &self.elements;
        if let Formulation::Mixed(_) = elements.formulation {
            let cells = elements.cells.iter().zip(&elements.list);
            let centres_and_volumes: Vec<_> = cells.map(|(cell, element)| (cell.site.point, element.size())).collect();
            return velocities_from_outflows(self, &centres_and_volumes);
        }
        (0..elements.cells.len()).map(|cell| self.mean_velocity(cell)).collect()
    }
}

impl<const N: usize> FiniteElements<N> {
    /// The solution and its gradient at a point, from that element of a cell in which the point lies deepest.
    pub(super) fn solution_in_cell(&self, cell: &ElementCell, point: Vector) -> LocalSolution {
        let candidates = cell.elements.clone().map(|element| {
            let (depth, basis) = self.elements.list[element].basis_at(point, &|node| self.nodes.position(node));
            (depth, self.local_solution(element, &basis))
        });
        let (_, local) = candidates.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a cell has an element");
        local
    }

    /// The advective flux of the general equation at a point where its unknown is u [m/s]. A soil has none.
    pub(super) fn advective_flux(&self, point: Vector, u: f64) -> Vector {
        self.problem.equation.as_ref().map_or(Vector::ZERO, |equation| equation.flux(point, self.step.time, u)[0])
    }

    /// The solution and its gradient at the point of an element where it has this `basis`.
    fn local_solution(&self, element: usize, basis: &Basis) -> LocalSolution {
        let own_points = self.elements.points_of(element);
        let nodal_points =
            if self.elements.has_interior_points() { self.elements.list[element].nodes() } else { own_points };
        // With memory the content does not follow from the unknowns, so it is interpolated too.
        let has_memory = self.points.medium(own_points[0] as usize).memory.is_some();
        let mut local = LocalSolution::default();
        for ((&point, &value), &gradient) in nodal_points.iter().zip(&basis.values).zip(&basis.gradients) {
            for (index, unknown) in pad_to_two_phases(self.points.unknowns[point as usize]).into_iter().enumerate() {
                local.unknowns[index] += value * unknown;
                local.gradients[index] += gradient * unknown;
            }
            if has_memory {
                let nodal_content = self.points.phases[point as usize][WETTING].content.value;
                let (content, content_gradient) = local.content.get_or_insert_default();
                *content += value * nodal_content;
                *content_gradient += gradient * nodal_content;
            }
        }
        local
    }

    /// The mean over a cell of the Darcy velocity `m K (ρ g − ∇p_w)` [m/s], plus the advective flux of the general equation. Each
    /// element contributes its gradient at the centre of the cell.
    fn mean_velocity(&self, cell: usize) -> Vector {
        let Self { problem, nodes, elements, points, .. } = self;
        let cell = &elements.cells[cell];
        let cell_volume = elements.volume_of(cell);
        let specific_weight = problem.gravity * problem.fluids[WETTING].density;
        let mut mean = Vector::ZERO;
        for element in cell.elements.clone() {
            let (_, basis) = elements.list[element].basis_at(cell.site.point, &|node| nodes.position(node));
            let [wetness_gradient, nonwetting_gradient] = self.local_solution(element, &basis).gradients;
            let per_mobility = cell.permeability.times(specific_weight - wetness_gradient - nonwetting_gradient);
            for (point, volume) in elements.point_volumes(element) {
                let darcy = per_mobility * points.phases[point][WETTING].mobility.value;
                let advective = self.advective_flux(points.sites[point].point, points.unknowns[point][0]);
                mean += (darcy + advective) * (volume / cell_volume);
            }
        }
        mean
    }
}
