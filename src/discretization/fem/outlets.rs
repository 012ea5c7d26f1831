//! The boundaries whose flow responds to the soil, lumped at the nodes.
//!
//! A limit on the pressure is a very conductive outlet beyond it. So each copy of a node needs only its own facets, and
//! no two can disagree on whether a limit holds.

use super::FiniteElements;
use super::elements::Elements;
use super::nodes::{Nodes, SplitCell};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::Pond;
use crate::mesh::{MeshSource, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{
    BoundaryCondition, BoundaryLaw, Dual, Flows, FluxCoefficients, Problem, Site, SurfaceState, WETTING,
};

/// Such an outlet conducts as a layer of saturated soil does that is this share of half a cell thick.
const SKIN: f64 = 1e-4;

/// One corner of a boundary facet.
pub(super) struct Outlet {
    node: usize,
    /// The point there that has the soil of the cell, and so its past.
    point: Option<usize>,
    cell: usize,
    entry: usize,
    site: Site,
    normal: Vector,
    area: f64,
    /// `n·K g`, or zero if gravity points inwards.
    descent: f64,
    /// The inflow through the skin per pascal.
    stiffness: f64,
    imposed: BoundaryCondition,
    /// Whether another condition settles the pressure of the node, which a limit would only fight.
    yields: bool,
}

/// What leaves through an outlet during the step.
struct Outflow<const N: usize> {
    volume: Dual<N>,
    coefficients: FluxCoefficients,
    standing: SurfaceState,
}

/// By ascending node.
pub(super) fn find<const N: usize>(
    problem: &Problem,
    submesh: &SubdomainMesh,
    nodes: &Nodes<N>,
    (cells, elements): (&[SplitCell], &Elements<N>),
) -> Result<Vec<Outlet>> {
    let mut outlets = Vec::new();
    for (index, side, beyond) in submesh.sides() {
        let (Side::Boundary(membership), cell) = (beyond, &submesh.mesh.cells[index]) else { continue };
        let centre = submesh.mesh.face_geometry(cell, side).centre;
        let Some(entry) = problem.boundary_at(WETTING, centre, membership)? else { continue };
        if matches!(problem.boundaries[entry].value.law, BoundaryLaw::Pressure(_) | BoundaryLaw::Inflow(_)) {
            continue;
        }
        let (site, permeability) = (cells[index].site, problem.permeability(&cells[index].site)?);
        for (facet, normal) in cells[index].facets(nodes, submesh, index, side) {
            let conduction = normal.dot(permeability.times(normal)) / problem.fluids[WETTING].viscosity;

            outlets.extend(facet.nodes().iter().enumerate().map(|(corner, &node)| {
                Outlet {
                    node: node as usize,
                    point: elements
                        .point_at(index, node)
                        .or(nodes.list[node as usize].site.has_soil_of(&site).then_some(node as usize)),
                    cell: index,
                    entry,
                    site: site.moved_to(nodes.list[node as usize].site.point),
                    normal,
                    area: facet.share(corner),
                    descent: normal.dot(permeability.times(problem.gravity)).max(0.0),
                    stiffness: conduction / (SKIN * normal.dot(centre - site.point).abs()),
                    imposed: BoundaryCondition::NoFlow,
                    yields: false,
                }
            }));
        }
    }
    outlets.retain(|outlet| outlet.area > 0.0);
    outlets.sort_by_key(|outlet| outlet.node);
    Ok(outlets)
}

impl<const N: usize> FiniteElements<N> {
    /// The points must be at the old time level.
    pub(super) fn impose_outlets(&mut self, time_step: TimeStep) -> Result<()> {
        let problem = &*self.problem;
        for outlet in &mut self.outlets {
            let (boundary, node) = (&problem.boundaries[outlet.entry].value, &self.nodes.list[outlet.node]);
            outlet.imposed = boundary.impose::<N>(problem, WETTING, &outlet.site, outlet.normal, time_step)?;
            outlet.yields = node.imposed[WETTING].is_some();
            if let Some(shore) = node.shore.map(|entry| entry as usize).filter(|&entry| entry != outlet.entry) {
                let level = problem.boundaries[shore].value.impose::<N>(
                    problem,
                    WETTING,
                    &outlet.site,
                    outlet.normal,
                    time_step,
                )?;
                outlet.yields |= matches!(level, BoundaryCondition::Dirichlet { .. });
            }
            if let BoundaryCondition::Surface(surface) = &mut outlet.imposed {
                surface.pond = surface.pond_at(self.points.unknowns[outlet.node].iter().sum());
            }
        }
        Ok(())
    }

    fn outflow(&self, outlet: &Outlet) -> Outflow<N> {
        let pressure = self.points.phases[outlet.node][WETTING].pressure;
        let stiffness = if outlet.yields { 0.0 } else { self.step.length * outlet.stiffness };
        let leak = |conductance: f64, volume: f64, standing| Outflow {
            volume: Dual { value: volume, ..pressure * conductance } * outlet.area,
            coefficients: FluxCoefficients { conductance: conductance * outlet.area, outflow: 0.0 },
            standing,
        };
        match outlet.imposed {
            BoundaryCondition::Robin { conductance, pressure: outside } => {
                leak(conductance, conductance * (pressure.value - outside), SurfaceState::default())
            }
            BoundaryCondition::Dirichlet { value, .. } => {
                leak(stiffness, stiffness * (pressure.value - value), SurfaceState::default())
            }
            BoundaryCondition::Surface(surface) => {
                let (inflow, standing) = surface.inflow_at(pressure.value, stiffness);
                leak(-inflow.derivative, -inflow.value, standing)
            }
            BoundaryCondition::FreeDrainage => {
                let medium = outlet
                    .point
                    .map(|point| self.points.medium(point))
                    .filter(|medium| medium.memory.is_some())
                    .unwrap_or_else(|| self.problem.medium(&outlet.site));
                let mobility = medium.phases(self.points.unknowns[outlet.node])[WETTING].mobility;
                let flux = self.step.drainage(outlet.area * outlet.descent, mobility);
                let derivatives = if self.step.differentiates { flux.derivatives[0] } else { [0.0; N] };
                Outflow {
                    volume: Dual { value: flux.volume, derivatives },
                    coefficients: flux.coefficients[0],
                    standing: SurfaceState::default(),
                }
            }
            BoundaryCondition::NoFlow | BoundaryCondition::Neumann(_) => leak(0.0, 0.0, SurfaceState::default()),
        }
    }

    pub(super) fn assemble_outlets(&mut self) {
        for outlet in &self.outlets {
            let Outflow { volume, coefficients, .. } = self.outflow(outlet);
            self.balances.drain(outlet.node, volume, coefficients.conductance, &self.points);
            self.balances.coefficients[outlet.node][WETTING].outflow += coefficients.outflow;
            self.balances.system.norms.level_stiffness +=
                if coefficients.outflow > 0.0 { volume.derivatives[N - 1] } else { 0.0 };
        }
    }

    /// Shortens the updates in the state that pass over a limit, which the linear system did not know of.
    pub(super) fn stop_at_limits(&mut self) {
        for outlet in self.outlets.iter().filter(|outlet| !outlet.yields) {
            let BoundaryCondition::Surface(surface) = outlet.imposed else { continue };
            let (from, next) =
                (self.points.unknowns[outlet.node].iter().sum(), &mut self.state.as_chunks_mut::<N>().0[outlet.node]);
            if let Some(pressure) = surface.stop(from, next.iter().sum()) {
                next[0] = pressure - next[1..].iter().sum::<f64>();
            }
        }
    }

    pub(super) fn list_ponds(&self) -> Vec<Pond> {
        let pond = |outlet: &Outlet| {
            let surface = self.problem.boundaries[outlet.entry].value.ponding()?.calm::<N>(
                &self.problem,
                outlet.site.point,
                outlet.normal,
            );
            let volume = outlet.area * surface.pond_at(self.points.unknowns[outlet.node].iter().sum());
            Some(Pond { cell: outlet.cell, volume, area: outlet.area * self.problem.exposure(outlet.normal) })
        };
        self.outlets.iter().filter_map(pond).collect()
    }

    pub(super) fn add_outlet_flows(&self, accounts: &mut [Flows]) {
        for outlet in &self.outlets {
            let (outflow, flows) =
                (self.outflow(outlet), &mut accounts[self.problem.boundaries[outlet.entry].value.account]);
            flows.inflow[WETTING] -= outflow.volume.value;
            if let BoundaryCondition::Surface(surface) = &outlet.imposed {
                surface.add_flows(-outflow.volume.value / outlet.area, outflow.standing, outlet.area, flows);
            }
        }
    }
}
