//! Multi-point fluxes whose interaction regions hold the mobilities of their cells, and so are solved anew in each iteration.

use super::MultipointStencils;
use super::correction::FluxCorrections;
use super::setup::CorrectionTerms;
use crate::base::tensor::Tensor;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::fv::FiniteVolumes;
use crate::discretization::mpfa::{FaceCondition, StencilTerm, add};
use crate::partition::SubdomainMesh;
use crate::physics::Site;

/// Less would make the systems of the interaction regions singular.
const LEAST_RELATIVE_PERMEABILITY: f64 = 1e-30;

/// What the stencils are computed from, besides the mobilities.
pub(super) struct StencilInput {
    pub submesh: SubdomainMesh,
    pub plan: Plan,
    /// As in [`Conduction`].
    pub cells: Vec<(Site, Tensor)>,
}

impl<const N: usize> FiniteVolumes<N> {
    /// Computes the stencils anew if they hold the mobilities. The interface data must have arrived.
    pub(in crate::discretization::fv) fn update_local_mobility_stencils(&mut self) {
        if !self.grid.has_local_mobilities() {
            return;
        }
        for phase in 0..N {
            if let Some(corrections) = self.local_mobility_corrections(phase)
                && let Some(stencils) = &mut self.grid.multipoint
            {
                stencils.corrections[phase].replace_weights(corrections);
                self.tiles.invalidate_all_rows();
            }
        }
    }

    fn local_mobility_corrections(&self, phase: usize) -> Option<FluxCorrections> {
        let stencils = self.grid.multipoint.as_ref()?;
        let StencilInput { submesh, plan, cells } = stencils.local_mobility.as_ref()?;
        let relative_permeabilities = self.relative_permeabilities(phase, cells.len());
        let scaled_cells = cells
            .iter()
            .zip(&relative_permeabilities)
            .map(|(&(site, permeability), &factor)| (site, Tensor(permeability.0.map(|row| row * factor))));
        let scaled = Conduction { problem: &self.problem, submesh, cells: scaled_cells.collect() };
        let unscaled = Conduction { problem: &self.problem, submesh, cells: cells.clone() };
        // Whatever can fail here would have failed when the grid was made.
        let mut source = CorrectionTerms::new(&self.grid, &scaled, plan, phase).ok()?;

        // A correction acts on the unscaled transmissibility times the harmonic mean of the mobilities, which is not quite the
        // transmissibility of the scaled cells. The weights make up for the ratio of the two.
        for (number, (index, terms)) in source.by_face.iter_mut().enumerate() {
            let face = &source.faces.list[*index];
            if !self.carries_flux(stencils, number, phase) || face.condition != FaceCondition::Interior {
                continue;
            }
            let [a, b] = face.cells.map(|cell| cell as usize);
            let mean_inverse = relative_permeabilities[a].recip().midpoint(relative_permeabilities[b].recip());
            let assembled = unscaled.between(a, b, &face.geometry).transmissibility / mean_inverse;
            let ratio = source.faces.transmissibility(*index) / assembled;
            for (_, weight) in terms.iter_mut() {
                *weight *= ratio;
            }
            add(terms, StencilTerm::Cell(face.cells[1]), 1.0 - ratio);
        }
        let slot_of = |cell, other| self.grid.slot_of(&self.balances.system.matrix, &stencils.halo_ports, cell, other);
        Some(FluxCorrections::new(&source, plan, slot_of))
    }

    /// The relative permeability of a phase in each cell of a subdomain mesh that has so many `cells`, the halo included.
    fn relative_permeabilities(&self, phase: usize, cells: usize) -> Vec<f64> {
        let mut mobilities: Vec<f64> = self.points.phases.iter().map(|phases| phases[phase].mobility.value).collect();
        mobilities.resize(cells, 0.0);
        for (port, partner) in self.grid.ports.iter().zip(&self.partners) {
            if port.phase == phase {
                mobilities[port.halo_cell] = partner.mobility;
            }
        }
        let viscosity = self.problem.fluids[phase].viscosity;
        mobilities.into_iter().map(|mobility| (mobility * viscosity).max(LEAST_RELATIVE_PERMEABILITY)).collect()
    }

    /// False if the `face` with this number only stands in for a port that has no face, or that is for another phase.
    fn carries_flux(&self, stencils: &MultipointStencils<N>, face: usize, phase: usize) -> bool {
        let port = face.checked_sub(stencils.faces.len()).and_then(|index| self.grid.ports.get(index));
        port.is_none_or(|port| port.phase == phase && port.is_on_face())
    }
}
