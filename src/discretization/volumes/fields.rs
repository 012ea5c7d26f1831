//! What follows from the values in the cells: velocities, gradients, and the size of an increment.

use super::Volumes;
use super::interface::Message;
use crate::discretization::increment::Tally;
use crate::model::{Local, WETTING, widen};
use crate::vector::{Tensor, Vector};

impl<const N: usize> Volumes<N> {
    /// `u = Σ F (x_face − x_cell) / V`, which is exact for a uniform flow.
    pub(super) fn cell_velocities(&self) -> Vec<Vector> {
        let (sites, volumes) = (&self.points.sites, &self.points.volumes);
        let mut velocities = vec![Vector::ZERO; sites.len()];
        let mut add = |cell: usize, centre: Vector, outflow: f64| {
            velocities[cell] += (centre - sites[cell].point) * (outflow / (self.step.length * volumes[cell]));
        };
        for ((cells, block), &centre) in self.inner_faces().zip(&self.grid.face_centres) {
            let outflow = self.inner_flux(cells, block, WETTING).volume;
            add(cells[0], centre, outflow);
            add(cells[1], centre, -outflow);
        }
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.phase == WETTING) {
            add(port.cell, port.passage.centre, self.port_flux(index).volume);
        }
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            add(face.cell, face.passage.centre, self.boundary_flux(index, WETTING).0.volume);
        }
        velocities
    }

    /// Each cell's unknowns, with gradients fitted to the neighbours that are like it.
    pub(super) fn locals(&self) -> Vec<Local> {
        let (sites, unknowns) = (&self.points.sites, &self.points.unknowns);
        // The small diagonal gives no gradient in a direction without neighbours.
        let mut fits = vec![(Tensor::isotropic(1e-12), [Vector::ZERO; 2]); sites.len()];
        let mut add = |cell: usize, there: Vector, theirs: [f64; 2]| {
            let (way, (normal, right)) = (there - sites[cell].point, &mut fits[cell]);
            let weighted = way / way.dot(way);
            (0..3).for_each(|axis| normal.0[axis] += weighted * way[axis]);
            (0..N).for_each(|index| right[index] += weighted * (theirs[index] - unknowns[cell][index]));
        };
        for ([a, b], _) in self.inner_faces() {
            if sites[a].is_like(&sites[b]) {
                add(a, sites[b].point, widen(unknowns[b]));
                add(b, sites[a].point, widen(unknowns[a]));
            }
        }
        for (port, &signal) in self.grid.ports.iter().zip(&self.incoming).filter(|(port, _)| port.phase == WETTING) {
            if let Some(centre) = port.like_neighbour {
                add(port.cell, centre, Message::from(signal).unknowns);
            }
        }
        let local = |((normal, right), &unknowns): ((Tensor, [Vector; 2]), _)| Local {
            unknowns: widen(unknowns),
            gradients: right.map(|right| normal.solve(right)),
        };
        fits.into_iter().zip(unknowns).map(local).collect()
    }

    pub(super) fn tally_connections(&self, tally: &mut Tally<N>) {
        let step = &self.step;
        for phase in 0..N {
            for (cells, block) in self.inner_faces() {
                tally.connect(step, self.grid.connection(cells, block), phase, cells);
            }
            for (index, face) in self.grid.boundary_faces.iter().enumerate() {
                let Some(ends) = self.boundary_ends(index, phase) else { continue };
                let (drive, weights) = step.drive(face.connection, phase, &ends);
                let (scale, change) =
                    (step.length * face.connection.transmissibility, tally.pressure_change(face.cell, phase));
                tally.conduct(face.cell, phase, scale * weights[0], drive, change);
                tally.conduct_fixed(scale * weights[1] * ends[1].1.value, change);
            }
        }
        // The neighbour adds the part that has its mobility.
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.side.is_some()) {
            let (drive, weights) = step.drive(port.connection, port.phase, &self.port_ends(index));
            let [now, before] =
                [self.incoming[index], self.incoming_before[index]].map(|signal| Message::from(signal).pressure);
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
