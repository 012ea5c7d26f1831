//! The flow of water in finite volumes, as the transport of a solute needs it.

use super::FiniteVolumes;
use super::transport::{Carrier, CellInlet, WaterFlow};
use crate::physics::{BudgetItem, Flows, Inlet, WETTING};

impl<const N: usize> FiniteVolumes<N> {
    /// Each inlet with the volume of water that enters there. Evaporation does not count, since it leaves its solute behind.
    fn inlet_inflows(&self) -> impl Iterator<Item = (CellInlet, f64)> {
        let boundary = self.grid.boundary_faces.iter().enumerate().filter_map(|(index, face)| {
            let inlet = Inlet::Boundary(face.water_entry()?);
            let flux = self.boundary_flux(index, WETTING);
            let mut flows = Flows::default();
            self.boundary_conditions[index][WETTING].itemize(&flux, face.area, &mut flows);
            let inflow = flows[BudgetItem::Evaporation] - flux.outflow.volume.value;
            Some((CellInlet { cell: face.cell, inlet, face: Some(face.geometry) }, inflow))
        });

        let within = |cell, inlet| CellInlet { cell, inlet, face: None };
        let sources = self.grid.sources.iter().zip(&self.source_rates).map(move |(source, rates)| {
            let inflow = self.step.length * self.points.volumes[source.cell] * rates[WETTING];
            (within(source.cell, Inlet::Source(source.entry)), inflow)
        });
        let well_inflows = self.well_terms.inflows(&self.points);
        let wells = well_inflows.map(move |(cell, well, inflow)| (within(cell, Inlet::Well(well)), inflow));
        let fixed = self.fixed.cells().map(move |fixed| (within(fixed.cell, Inlet::Fixed(fixed.entry)), fixed.inflow));
        boundary.chain(sources).chain(wells).chain(fixed)
    }
}

impl<const N: usize> Carrier for FiniteVolumes<N> {
    fn inlets(&self) -> Vec<CellInlet> {
        self.inlet_inflows().map(|(inlet, _)| inlet).collect()
    }

    fn write_water_flow(&self, flow: &mut WaterFlow) {
        flow.contents.clear();
        flow.contents.extend((0..self.points.sites.len()).map(|cell| self.points.water_contents(cell)));
        flow.velocities = self.cell_velocities();

        let inner = self.inner_faces().map(|(cells, face)| (cells, self.inner_flux(cells, face, WETTING).volume));
        flow.inner_fluxes.clear();
        flow.inner_fluxes.extend(inner);

        let ports = self.grid.ports.iter().enumerate().filter(|(_, port)| port.phase == WETTING && port.is_on_face());
        flow.interface_outflows.clear();
        flow.interface_outflows.extend(ports.map(|(index, _)| self.port_flux(index).volume));

        flow.inlet_inflows.clear();
        flow.inlet_inflows.extend(self.inlet_inflows().map(|(_, inflow)| inflow));
    }

    fn set_concentrations(&mut self, concentrations: &[f64]) {
        self.points.set_concentrations(concentrations);
    }

    fn expect_concentration_changes(&mut self, changes: &[f64]) {
        for (cell, change) in changes.iter().enumerate() {
            // The rise of `p_w − p_n` that would keep the saturation as it is.
            let rise =
                self.points.medium(cell).difference_per_concentration::<N>(self.points.unknowns[cell][0]) * change;
            for (phase, state) in self.points.phases[cell].iter().enumerate() {
                self.balances.system.right_side[N * cell + phase] +=
                    self.points.volumes[cell] * state.content.derivatives[0] * rise;
            }
        }
    }
}
