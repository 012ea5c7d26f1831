//! The flow of water in finite volumes, as a solute needs it.

use super::FiniteVolumes;
use crate::discretization::{Carrier, Opening, Water};
use crate::physics::{Flows, Inlet, Item, WETTING};

impl<const N: usize> FiniteVolumes<N> {
    /// Each with the water that enters there, but for what evaporates and leaves its solute behind.
    fn inflows(&self) -> impl Iterator<Item = (Opening, f64)> {
        let opening = |cell, inlet| Opening { cell, inlet, face: None };
        let of_boundary = self.grid.boundary_faces.iter().enumerate().filter_map(|(index, face)| {
            let inlet = Inlet::Boundary(face.water_entry()?);
            let flux = self.boundary_flux(index, WETTING);
            let mut flows = Flows::default();
            self.imposed[index][WETTING].itemize(&flux, face.area, &mut flows);
            Some((
                Opening { cell: face.cell, inlet, face: Some(face.passage) },
                flows[Item::Evaporation] - flux.outflow.volume.value,
            ))
        });
        let of_sources = self.grid.sources.iter().zip(&self.source_rates).map(move |(&(cell, entry), rates)| {
            (opening(cell, Inlet::Source(entry)), self.step.length * self.points.volumes[cell] * rates[WETTING])
        });
        let of_wells = self
            .well_terms
            .inflows(&self.points)
            .map(move |(cell, well, inflow)| (opening(cell, Inlet::Well(well)), inflow));
        let of_fixed =
            self.fixed.inflows().map(move |(cell, entry, inflow)| (opening(cell, Inlet::Fixed(entry)), inflow));
        of_boundary.chain(of_sources).chain(of_wells).chain(of_fixed)
    }
}

impl<const N: usize> Carrier for FiniteVolumes<N> {
    fn openings(&self) -> Vec<Opening> {
        self.inflows().map(|(opening, _)| opening).collect()
    }

    fn water(&self, water: &mut Water) {
        let interface_faces =
            self.grid.ports.iter().enumerate().filter(|(_, port)| port.phase == WETTING && port.side.is_some());
        water.contents.clear();
        water.contents.extend((0..self.points.sites.len()).map(|cell| self.points.water(cell)));
        water.inner.clear();
        water
            .inner
            .extend(self.inner_faces().map(|(cells, face)| (cells, self.inner_flux(cells, face, WETTING).volume)));
        water.cut.clear();
        water.cut.extend(interface_faces.map(|(index, _)| self.port_flux(index).volume));
        water.inflows.clear();
        water.inflows.extend(self.inflows().map(|(_, inflow)| inflow));
        water.fluxes = self.cell_velocities();
    }

    fn set_concentrations(&mut self, concentrations: &[f64]) {
        self.points.dissolve(concentrations);
    }

    fn expect_concentration_changes(&mut self, changes: &[f64]) {
        for (cell, change) in changes.iter().enumerate() {
            let rise = self.points.medium(cell).pull_of_solute::<N>(self.points.unknowns[cell][0]) * change;
            for (phase, state) in self.points.phases[cell].iter().enumerate() {
                self.balances.system.right_side[N * cell + phase] +=
                    self.points.volumes[cell] * state.content.derivatives[0] * rise;
            }
        }
    }
}
