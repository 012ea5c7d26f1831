//! Multi-point fluxes whose local systems hold the mobilities of their cells, and so are solved anew in each iteration.

use super::setup::Remainders;
use super::stencil::Pushes;
use crate::base::tensor::Tensor;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::fv::FiniteVolumes;
use crate::discretization::mpfa::{FaceCondition, Term, add};
use crate::partition::SubdomainMesh;
use crate::physics::Site;

/// Less would make the local systems singular.
const LEAST_RELATIVE_PERMEABILITY: f64 = 1e-30;

/// What the pushes are made from.
pub(in crate::discretization::fv) struct Origin {
    pub submesh: SubdomainMesh,
    pub plan: Plan,
    pub cells: Vec<(Site, Tensor)>,
}

impl<const N: usize> FiniteVolumes<N> {
    /// The signals must have arrived.
    pub(in crate::discretization::fv) fn renew_pushes(&mut self) {
        for phase in 0..N {
            if let Some((pushes, wide)) = self.local_pushes(phase).zip(self.grid.wide.as_mut()) {
                wide.phases[phase] = pushes.with_data_of(&mut wide.phases[phase]);
                self.tiles.ranges().for_each(|cells| self.tiles.disturb(cells.start));
            }
        }
    }

    fn local_pushes(&self, phase: usize) -> Option<Pushes> {
        let wide = self.grid.wide.as_ref()?;
        let Origin { submesh, plan, cells } = wide.origin.as_ref()?;
        let mut factors: Vec<f64> = self.points.phases.iter().map(|phases| phases[phase].mobility.value).collect();
        factors.resize(cells.len(), 0.0);
        for (port, &signal) in self.grid.ports.iter().zip(&self.incoming).filter(|(port, _)| port.phase == phase) {
            factors[port.halo_cell] = signal.mobility;
        }
        for factor in &mut factors {
            *factor = (*factor * self.problem.fluids[phase].viscosity).max(LEAST_RELATIVE_PERMEABILITY);
        }
        let scaled = cells
            .iter()
            .zip(&factors)
            .map(|(&(site, tensor), &factor)| (site, Tensor(tensor.0.map(|row| row * factor))));
        let [plain, mobile] =
            [cells.clone(), scaled.collect()].map(|cells| Conduction { problem: &self.problem, submesh, cells });
        // Whatever can fail here has not when the grid was made.
        let mut remainders = Remainders::new(&self.grid, &mobile, plan, phase).ok()?;
        // A push acts on the plain transmissibility times the harmonic mean, which is not quite that of the scaled cells.
        let is_of_phase = |push: usize| {
            push.checked_sub(wide.faces.len())
                .and_then(|port| self.grid.ports.get(port))
                .is_none_or(|port| port.phase == phase && port.side.is_some())
        };
        for (_, (number, terms)) in remainders.list.iter_mut().enumerate().filter(|(push, _)| is_of_phase(*push)) {
            let face = &remainders.faces.list[*number];
            if face.condition == FaceCondition::Interior {
                let [a, b] = face.cells.map(|cell| cell as usize);
                let assumed = plain.between(a, b, &face.geometry).transmissibility
                    / factors[a].recip().midpoint(factors[b].recip());
                let ratio = remainders.faces.transmissibility(*number) / assumed;
                terms.iter_mut().for_each(|(_, weight)| *weight *= ratio);
                add(terms, Term::Cell(face.cells[1]), 1.0 - ratio);
            }
        }
        let slot = |cell, other| self.grid.slot_of(&self.balances.system.matrix, &wide.ports, cell, other);
        Some(Pushes::new(&remainders, plan, slot))
    }
}
