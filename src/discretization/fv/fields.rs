//! What follows from the values in the cells: velocities, gradients, and the energy norm of an increment.

use super::FiniteVolumes;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::velocities_from_outflows;
use crate::physics::{LocalSolution, WETTING, pad_to_two_phases};

/// The values of a cell whose gradients are reconstructed, at the indices below.
pub(super) type ReconstructedValues = [f64; 4];
const WETNESS: usize = 0;
const NONWETTING_PRESSURE: usize = 1;
const WATER_CONTENT: usize = 2;
const CONCENTRATION: usize = 3;

/// This much on the diagonal of a least-squares fit gives a zero gradient in a direction without neighbours.
const FIT_REGULARIZATION: f64 = 1e-12;

/// The normal equations of a least-squares fit of gradients to the neighbours of a cell, weighted by their inverse distances.
#[derive(Clone)]
struct GradientFit {
    matrix: Tensor,
    /// For each of the [`ReconstructedValues`].
    right_sides: [Vector; 4],
}

impl GradientFit {
    /// Adds a neighbour at this `offset` from the centre of the cell.
    #[inline]
    fn add(&mut self, offset: Vector, own: ReconstructedValues, neighbour: ReconstructedValues) {
        let weighted = offset / offset.dot(offset);
        for axis in 0..3 {
            self.matrix.0[axis] += weighted * offset[axis];
        }
        for (index, right_side) in self.right_sides.iter_mut().enumerate() {
            *right_side += weighted * (neighbour[index] - own[index]);
        }
    }
}

impl<const N: usize> FiniteVolumes<N> {
    /// The Darcy velocity of the water in each cell: from the fluxes through its faces, or for a particle from its gradient.
    pub(super) fn cell_velocities(&self) -> Vec<Vector> {
        let problem = &*self.problem;
        let points = &self.points;
        if !self.grid.is_meshless {
            let centres = points.sites.iter().map(|site| site.point);
            let cells: Vec<_> = centres.zip(points.volumes.iter().copied()).collect();
            return velocities_from_outflows(self, &cells);
        }
        let velocity = |(cell, local): (usize, LocalSolution)| {
            let permeability = problem.permeability(&points.sites[cell]).unwrap_or_default();
            let driving_force = problem.gravity * problem.fluids[WETTING].density - local.gradients[WETNESS];
            permeability.times(driving_force) * points.phases[cell][WETTING].mobility.value
        };
        self.local_solutions().into_iter().enumerate().map(velocity).collect()
    }

    /// See `DiscreteSolution::outflows`.
    pub(super) fn visit_outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64)) {
        let mut visit_volume = |cell, centre, volume: f64| visit(cell, centre, volume / self.step.length);
        // Unlike a `for` loop, `for_each` compiles the chained lists of faces to plain nested loops.
        self.inner_faces().enumerate().for_each(|(index, (cells, face))| {
            let centre = self.grid.face_centres[index];
            let outflow = self.inner_flux(cells, face, WETTING).volume;
            visit_volume(cells[0], centre, outflow);
            visit_volume(cells[1], centre, -outflow);
        });
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.phase == WETTING) {
            visit_volume(port.cell, port.geometry.centre, self.port_flux(index).volume);
        }
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            visit_volume(face.cell, face.geometry.centre, self.boundary_flux(index, WETTING).outflow.volume.value);
        }
    }

    /// The unknowns of each cell, with gradients fitted to the neighbours towards which the solution is smooth.
    pub(super) fn local_solutions(&self) -> Vec<LocalSolution> {
        let sites = &self.points.sites;
        let empty = GradientFit { matrix: Tensor::isotropic(FIT_REGULARIZATION), right_sides: [Vector::ZERO; 4] };
        let mut fits = vec![empty; sites.len()];
        let mut add_neighbour = |cell: usize, centre: Vector, values: ReconstructedValues| {
            fits[cell].add(centre - sites[cell].point, self.reconstructed_values(cell), values);
        };
        for ([a, b], _) in self.inner_faces() {
            if sites[a].is_smooth_towards(&sites[b]) {
                add_neighbour(a, sites[b].point, self.reconstructed_values(b));
                add_neighbour(b, sites[a].point, self.reconstructed_values(a));
            }
        }
        for (port, partner) in self.grid.ports.iter().zip(&self.partners) {
            if let Some(centre) = port.smooth_neighbour
                && port.phase == WETTING
            {
                add_neighbour(port.cell, centre, partner.reconstructed);
            }
        }

        let local_solution = |(cell, fit): (usize, GradientFit)| {
            let values = self.reconstructed_values(cell);
            let gradients = fit.right_sides.map(|right_side| fit.matrix.solve(right_side));
            let has_memory = self.points.history.has_memory(cell);
            LocalSolution {
                unknowns: [values[WETNESS], values[NONWETTING_PRESSURE]],
                gradients: [gradients[WETNESS], gradients[NONWETTING_PRESSURE]],
                content: has_memory.then_some((values[WATER_CONTENT], gradients[WATER_CONTENT])),
                concentration: (values[CONCENTRATION], gradients[CONCENTRATION]),
            }
        };
        fits.into_iter().enumerate().map(local_solution).collect()
    }

    pub(super) fn reconstructed_values(&self, cell: usize) -> ReconstructedValues {
        let [wetness, nonwetting_pressure] = pad_to_two_phases(self.points.unknowns[cell]);
        let water_content = self.points.phases[cell][WETTING].content.value;
        [wetness, nonwetting_pressure, water_content, self.points.history.concentration(cell)]
    }

    /// Adds the inner faces, the Dirichlet faces and the interfaces to the norms of an increment.
    pub(super) fn add_connections_to_increment(&self, sum: &mut IncrementSum<N>) {
        let step = &self.step;
        for phase in 0..N {
            for (cells, face) in self.inner_faces() {
                sum.add_connection(step, self.grid.connection(cells, face), phase, cells);
            }
            for (index, face) in self.grid.boundary_faces.iter().enumerate() {
                let Some(ends) = self.dirichlet_ends(index, phase) else { continue };
                let (potential_drop, [cell_weight, face_weight]) = step.potential_drop(face.connection, phase, &ends);
                let transmissibility = step.length * face.connection.transmissibility;
                let change = sum.pressure_change(face.cell, phase);
                sum.add_conductance(face.cell, phase, transmissibility * cell_weight, potential_drop, change);
                sum.add_constant_conductance(transmissibility * face_weight * ends[1].mobility.value, change);
            }
        }
        // On an interface, each side adds the part that has its own mobility.
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.is_on_face()) {
            let (potential_drop, [own_weight, _]) =
                step.potential_drop(port.connection, port.phase, &self.port_ends(index));
            let partner_change = self.partners[index].pressure - self.previous_partners[index].pressure;
            let change = sum.pressure_change(port.cell, port.phase) - partner_change;
            let weight = step.length * port.connection.transmissibility * own_weight;
            sum.add_conductance(port.cell, port.phase, weight, potential_drop, change);
        }
    }
}
