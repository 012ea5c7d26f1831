//! The boundaries whose flux responds to the soil, lumped at the nodes. The laws are in [`BoundaryCondition::flux`].
//!
//! A limit on the pressure is a penalty: a very conductive skin with the limit beyond it. So each copy of a node needs only its
//! own facets, and no two copies can disagree on whether a limit holds.

use super::FiniteElements;
use super::elements::Elements;
use super::nodes::{CellElements, Nodes};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::Pond;
use crate::mesh::{MeshSource, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{BoundaryCondition, BoundaryFlux, BoundaryPoint, BoundaryPressure, Flows, Problem, Site, WETTING};

/// The skin conducts like a layer of saturated soil whose thickness is this share of half a cell.
const SKIN_THICKNESS: f64 = 1e-4;

/// One corner of a boundary facet.
pub(super) struct Outlet {
    node: usize,
    /// The point at the node that has the soil of the cell, and so the history of that soil.
    point: Option<usize>,
    cell: usize,
    /// The index of the boundary in the problem.
    entry: usize,
    /// The soil of the cell, at the position of the node.
    site: Site,
    /// The outward unit normal.
    normal: Vector,
    /// The corner's share A of the facet [m²].
    area: f64,
    /// `A n·K g`, or zero if gravity points inwards.
    gravity_coefficient: f64,
    /// The flux through the skin per pascal [m/(s Pa)].
    skin_conductance: f64,
    condition: BoundaryCondition,
    /// Whether another condition fixes the pressure of the node, which the penalty would only work against.
    is_overridden: bool,
}

/// The outlets of a subdomain, by ascending node.
pub(super) fn find<const N: usize>(
    problem: &Problem,
    submesh: &SubdomainMesh,
    nodes: &Nodes<N>,
    cells: &[CellElements],
    elements: &Elements<N>,
) -> Result<Vec<Outlet>> {
    let mut outlets = Vec::new();
    for (cell, side, beyond) in submesh.sides() {
        let Side::Boundary(membership) = beyond else { continue };
        let face_centre = submesh.mesh.face_geometry(&submesh.mesh.cells[cell], side).centre;
        let Some(entry) = problem.boundary_at(WETTING, face_centre, membership)? else { continue };
        if problem.boundaries[entry].value.is_prescribed() {
            continue;
        }
        let cell_site = cells[cell].site;
        let permeability = problem.permeability(&cell_site)?;
        for (facet, normal) in cells[cell].facets(nodes, submesh, cell, side) {
            let saturated_conductivity = normal.dot(permeability.times(normal)) / problem.fluids[WETTING].viscosity;
            let skin_thickness = SKIN_THICKNESS * normal.dot(face_centre - cell_site.point).abs();
            let gravity_per_area = normal.dot(permeability.times(problem.gravity)).max(0.0);

            for (corner, &node) in facet.nodes().iter().enumerate() {
                let area = facet.basis_integral(corner);
                let element_point = elements.point_at(cell, node);
                let node = node as usize;
                let node_site = &nodes.list[node].site;
                outlets.push(Outlet {
                    node,
                    point: element_point.or(node_site.has_soil_of(&cell_site).then_some(node)),
                    cell,
                    entry,
                    site: cell_site.moved_to(node_site.point),
                    normal,
                    area,
                    gravity_coefficient: area * gravity_per_area,
                    skin_conductance: saturated_conductivity / skin_thickness,
                    condition: BoundaryCondition::NoFlow,
                    is_overridden: false,
                });
            }
        }
    }
    outlets.retain(|outlet| outlet.area > 0.0);
    outlets.sort_by_key(|outlet| outlet.node);
    Ok(outlets)
}

impl<const N: usize> FiniteElements<N> {
    /// Evaluates the conditions for a step. The points must be at the old time level.
    pub(super) fn impose_outlets(&mut self, time_step: TimeStep) -> Result<()> {
        let problem = &*self.problem;
        for outlet in &mut self.outlets {
            let condition_of = |entry: usize| {
                problem.boundaries[entry].value.evaluate::<N>(problem, WETTING, &outlet.site, outlet.normal, time_step)
            };
            let node = &self.nodes.list[outlet.node];
            outlet.condition = condition_of(outlet.entry)?;
            outlet.is_overridden = node.dirichlet_indices[WETTING].is_some();
            // The node may also lie on another boundary, and there under standing water.
            if let Some(other_entry) = node.water_level_entry.map(|entry| entry as usize)
                && other_entry != outlet.entry
            {
                outlet.is_overridden |= matches!(condition_of(other_entry)?, BoundaryCondition::Dirichlet { .. });
            }
            if let Some(surface) = outlet.condition.surface_mut() {
                surface.old_pond = surface.pond_at(water_pressure(&self.points.unknowns[outlet.node]));
            }
        }
        Ok(())
    }

    #[inline]
    fn outlet_flux(&self, outlet: &Outlet) -> BoundaryFlux<N> {
        let point_with_memory = outlet.point.filter(|&point| self.points.history.has_memory(point));
        let point = BoundaryPoint {
            medium: match point_with_memory {
                Some(point) => self.points.medium(point),
                None => self.problem.medium(&outlet.site),
            },
            unknowns: &self.points.unknowns[outlet.node],
            area: outlet.area,
            gravity_coefficient: outlet.gravity_coefficient,
            step: self.step.length,
            differentiates: self.step.differentiates,
        };
        let pressure = self.points.phases[outlet.node][WETTING].pressure;
        let skin_conductance = if outlet.is_overridden { 0.0 } else { self.step.length * outlet.skin_conductance };
        outlet.condition.flux(&point, &BoundaryPressure::at_node(pressure, skin_conductance))
    }

    pub(super) fn assemble_outlets(&mut self) {
        for outlet in &self.outlets {
            let flux = self.outlet_flux(outlet).outflow;
            self.balances.add_water_sink(outlet.node, &flux, &self.points);
            // A flux that grows with the mobility also fixes the level of the pressure.
            if flux.coefficients.outflow > 0.0 {
                self.balances.coefficients[outlet.node][WETTING].outflow += flux.coefficients.outflow;
                self.balances.system.norms.level_stiffness += flux.volume.derivatives[N - 1];
            }
        }
    }

    /// Shortens the updates in the state that cross a limit of the pressure, which the linear system did not know of.
    pub(super) fn stop_at_limits(&mut self) {
        for outlet in self.outlets.iter().filter(|outlet| !outlet.is_overridden) {
            let last_pressure = water_pressure(&self.points.unknowns[outlet.node]);
            let updated = &mut self.state.as_chunks_mut::<N>().0[outlet.node];
            if let Some(limit) = outlet.condition.limit_update(last_pressure, water_pressure(updated)) {
                updated[0] = limit - updated[1..].iter().sum::<f64>();
            }
        }
    }

    pub(super) fn list_ponds(&self) -> Vec<Pond> {
        let pond = |outlet: &Outlet| {
            let weather = self.problem.boundaries[outlet.entry].value.ponding()?;
            let surface = weather.calm_surface::<N>(&self.problem, outlet.site.point, outlet.normal);
            Some(Pond {
                cell: outlet.cell,
                volume: outlet.area * surface.pond_at(water_pressure(&self.points.unknowns[outlet.node])),
                area: outlet.area * self.problem.sky_fraction(outlet.normal),
            })
        };
        self.outlets.iter().filter_map(pond).collect()
    }

    pub(super) fn add_outlet_flows(&self, accounts: &mut [Flows]) {
        for outlet in &self.outlets {
            let flux = self.outlet_flux(outlet);
            let flows = &mut accounts[self.problem.boundaries[outlet.entry].value.account];
            flows.inflow[WETTING] -= flux.outflow.volume.value;
            outlet.condition.itemize(&flux, outlet.area, flows);
        }
    }
}

/// `p_w`, from the unknowns `p_w − p_n` and, with two phases, `p_n`.
fn water_pressure<const N: usize>(unknowns: &[f64; N]) -> f64 {
    unknowns.iter().sum()
}
