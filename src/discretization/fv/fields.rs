//! What follows from the values in the cells: velocities, gradients, and the size of an increment.

use super::FiniteVolumes;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::velocities_from_outflows;
use crate::physics::{LocalSolution, Phase, WETTING, widen};

impl<const N: usize> FiniteVolumes<N> {
    pub(super) fn cell_velocities(&self) -> Vec<Vector> {
        let (problem, points) = (&*self.problem, &self.points);
        if !self.grid.is_meshless {
            return velocities_from_outflows(
                self,
                &Vec::from_iter(points.sites.iter().zip(&points.volumes).map(|(site, &volume)| (site.point, volume))),
            );
        }
        let velocity = |((local, site), phases): ((LocalSolution, _), &[Phase<N>; N])| {
            problem
                .permeability(site)
                .unwrap_or_default()
                .times(problem.gravity * problem.fluids[WETTING].density - local.gradients[0])
                * phases[WETTING].mobility.value
        };
        self.locals().into_iter().zip(&points.sites).zip(&points.phases).map(velocity).collect()
    }

    pub(super) fn visit_outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64)) {
        let mut add = |cell, centre, volume: f64| visit(cell, centre, volume / self.step.length);
        self.inner_faces().enumerate().for_each(|(face, (cells, block))| {
            let (centre, outflow) = (self.grid.face_centres[face], self.inner_flux(cells, block, WETTING).volume);
            add(cells[0], centre, outflow);
            add(cells[1], centre, -outflow);
        });
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.phase == WETTING) {
            add(port.cell, port.passage.centre, self.port_flux(index).volume);
        }
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            add(face.cell, face.passage.centre, self.boundary_flux(index, WETTING).outflow.volume.value);
        }
    }

    /// Each cell's unknowns, with gradients fitted to the neighbours that are like it.
    pub(super) fn locals(&self) -> Vec<LocalSolution> {
        let sites = &self.points.sites;
        // The small diagonal gives no gradient in a direction without neighbours.
        let mut fits = vec![(Tensor::isotropic(1e-12), [Vector::ZERO; 4]); sites.len()];
        let mut add = |cell: usize, there: Vector, theirs: [f64; 4]| {
            let (way, (normal, right)) = (there - sites[cell].point, &mut fits[cell]);
            let weighted = way / way.dot(way);
            (0..3).for_each(|axis| normal.0[axis] += weighted * way[axis]);
            right
                .iter_mut()
                .zip(theirs.into_iter().zip(self.fitted(cell)))
                .for_each(|(sum, (theirs, own))| *sum += weighted * (theirs - own));
        };
        for ([a, b], _) in self.inner_faces() {
            if sites[a].is_like(&sites[b]) {
                add(a, sites[b].point, self.fitted(b));
                add(b, sites[a].point, self.fitted(a));
            }
        }
        for (port, &signal) in self.grid.ports.iter().zip(&self.incoming).filter(|(port, _)| port.phase == WETTING) {
            if let Some(centre) = port.like_neighbour {
                add(port.cell, centre, signal.fitted);
            }
        }
        let local = |(cell, (normal, right)): (usize, (Tensor, [Vector; 4]))| {
            let (values, gradients) = (self.fitted(cell), right.map(|right| normal.solve(right)));
            let content = self.points.medium(cell).memory.map(|_| (values[2], gradients[2]));
            LocalSolution {
                unknowns: [values[0], values[1]],
                gradients: [gradients[0], gradients[1]],
                content,
                concentration: (values[3], gradients[3]),
            }
        };
        fits.into_iter().enumerate().map(local).collect()
    }

    /// Both unknowns of a cell, its water content and its concentration.
    pub(super) fn fitted(&self, cell: usize) -> [f64; 4] {
        let [wetness, nonwetting_pressure] = widen(self.points.unknowns[cell]);
        [
            wetness,
            nonwetting_pressure,
            self.points.phases[cell][WETTING].content.value,
            self.points.history.concentrations.get(cell).copied().unwrap_or_default(),
        ]
    }

    pub(super) fn tally_connections(&self, tally: &mut IncrementSum<N>) {
        let step = &self.step;
        for phase in 0..N {
            for (cells, block) in self.inner_faces() {
                tally.connect(step, self.grid.connection(cells, block), phase, cells);
            }
            for (index, face) in self.grid.boundary_faces.iter().enumerate() {
                let Some(ends) = self.dirichlet_ends(index, phase) else { continue };
                let (drive, weights) = step.drive(face.connection, phase, &ends);
                let (scale, change) =
                    (step.length * face.connection.transmissibility, tally.pressure_change(face.cell, phase));
                tally.conduct(face.cell, phase, scale * weights[0], drive, change);
                tally.conduct_fixed(scale * weights[1] * ends[1].mobility.value, change);
            }
        }
        // The neighbour adds the part that has its mobility.
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.side.is_some()) {
            let (drive, weights) = step.drive(port.connection, port.phase, &self.port_ends(index));
            let [now, before] = [self.incoming[index], self.incoming_before[index]].map(|signal| signal.pressure);
            let change = tally.pressure_change(port.cell, port.phase) - (now - before);
            tally.conduct(
                port.cell,
                port.phase,
                step.length * port.connection.transmissibility * weights[0],
                drive,
                change,
            );
        }
    }
}
