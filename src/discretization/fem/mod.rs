//! Finite elements, whose nodes several subdomains can share. Continuous ones are linear on simplices, or of degree 1 or 2 on bricks. For each phase and basis function v:
//!
//! ```text
//! (θ − θ°, v) + τ (m K (∇p − ρ g), ∇v) = τ (q, v) + τ (inflow, v) on the boundary
//! ```
//!
//! With a *consistent* mass these are Galerkin's integrals, with θ and m evaluated at inner points of a simplex, or
//! interpolated in a brick. With a *lumped* mass they are evaluated at the nodes, and the flux runs between those with a
//! mean of their mobilities. Discontinuous elements add the terms of [`penalty`], and [`mixed`] ones have fluxes of their own.

mod assembly;
mod dg;
mod elements;
mod fields;
mod galerkin;
mod interface;
mod loads;
mod mixed;
mod nodes;
mod outlets;

use std::rc::Rc;

use super::common::balances::Balances;
use super::common::connection::FluxContext;
use super::common::history::HISTORY;
use super::common::increment::IncrementSum;
use super::common::perforation::perforations;
use super::common::points::Points;
use super::common::uptake::Uptakes;
use super::common::well_terms::WellTerms;
use super::{
    Detail, DiscreteSolution, Discretization, DiscretizationKind, Increment, Mass, Plan, PointValues, Pond, Sample,
    Scheme,
};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::partition::{State, SubdomainMesh};
use crate::physics::{
    Flows, FluxCoefficients, Linearization, NONWETTING, PerforationState, Problem, WETTING, WellOperation,
};
use crate::solver::{Coupling, InterfaceData, LocalSystem, Subproblem, UNKNOWNS};
use elements::Elements;
use interface::Interfaces;
use loads::Data;
pub(crate) use mixed::cell_matrix;
use nodes::{Node, Nodes};
use outlets::Outlet;

pub(super) struct FiniteElements<const N: usize> {
    problem: Rc<Problem>,
    nodes: Nodes<N>,
    elements: Elements<N>,
    interfaces: Interfaces<N>,
    /// The nodes, and then the further points of the elements.
    points: Points<N>,
    balances: Balances<N>,
    /// Its blocks are [`UNKNOWNS`], those of the [`Interfaces`], and [`HISTORY`].
    state: State,
    scheme: Scheme,
    conduction_is_definite: bool,

    step: FluxContext,
    data: Data<N>,
    outlets: Vec<Outlet>,
    uptakes: Uptakes,
    well_terms: WellTerms,
    /// By node, the water that this subdomain stores per pascal of the wetness.
    storage: Vec<f64>,
    /// By account and phase, what enters through boundaries and sources during the step.
    inflows: Vec<[f64; 2]>,
}

impl<const N: usize> FiniteElements<N> {
    pub fn new(problem: &Rc<Problem>, plan: &Plan, submesh: &SubdomainMesh) -> Result<Self> {
        let (nodes, cells) = Nodes::<N>::new(problem, plan, submesh)?;
        let (elements, points, matrix) = Elements::new(problem, (plan, submesh), &nodes, &cells)?;
        let interfaces = Interfaces::new(problem, plan, submesh.subdomain, &nodes);
        let volumes: Vec<f64> = nodes.list.iter().map(|node| node.own_volume).collect();
        let mut balances = Balances::new(matrix, interfaces.links.clone(), &volumes, interfaces.port_nodes());
        balances.system.has_copies = true;
        balances.system.has_wide_rows =
            plan.kind != DiscretizationKind::P1 && (problem.dimension > 1 || plan.kind != DiscretizationKind::Q1);
        let mut uptakes = Uptakes::default();
        for (split, cell) in cells.iter().zip(&submesh.mesh.cells) {
            let shares = split
                .corners
                .iter()
                .map(|&(_, node)| (node as usize, split.parts.iter().map(|part| part.basis_integral_of(node)).sum()));
            uptakes.add_cell(problem, split.site.point, cell.membership, shares)?;
        }
        let corners = |cell: usize| {
            cells[cell].corners.iter().map(|&(_, node)| node as usize).filter(|&node| nodes.list[node].stores).collect()
        };
        let mut state = State::default();
        state.push_block(
            UNKNOWNS,
            nodes.list.iter().flat_map(|node| node.anchor.unknowns::<N>().into_iter().zip(node.initial)),
        );
        interfaces.push_blocks(&mut state);
        let mut nodal = Self {
            well_terms: WellTerms::new(problem, perforations(problem, plan.kind, submesh)?, &points.sites, corners),
            problem: problem.clone(),
            state,
            scheme: Scheme::PASSIVE,
            conduction_is_definite: elements.conduction_is_definite(),
            step: FluxContext::new(problem, plan.face_mobility),
            data: Data::new(problem, submesh, &nodes, &cells)?,
            storage: vec![0.0; volumes.len()],
            inflows: Vec::new(),
            outlets: outlets::find(problem, submesh, &nodes, (&cells, &elements))?,
            uptakes,
            nodes,
            elements,
            interfaces,
            points,
            balances,
        };
        nodal.begin_history(submesh)?;
        nodal.spread_state();
        Ok(nodal)
    }

    fn begin_history(&mut self, submesh: &SubdomainMesh) -> Result<()> {
        if !self.points.history.exists() {
            self.state.push_block(HISTORY, []);
            return Ok(());
        }
        let origins =
            nodes::placement::origins(&self.problem, submesh, &self.nodes, &self.elements, &self.points.sites)?;
        self.points.unknowns = self.at_points(&self.state);
        let history = self
            .points
            .initial_history(|point| Ok((origins[point].initial, origins[point].site, origins[point].anchor)))?;
        self.state.push_block(HISTORY, history);
        self.points.recall(&self.state, TimeStep::frozen(self.problem.start, 1.0));
        Ok(())
    }

    /// For a vector that begins with its values at the nodes.
    fn at_points(&self, vector: &[f64]) -> Vec<[f64; N]> {
        let mut values = vector.as_chunks().0[..self.nodes.list.len()].to_vec();
        values.resize(self.points.sites.len(), [0.0; N]);
        self.elements.interpolate(&mut values);
        values
    }

    /// Whether the wetness of a node stops at saturation. It cannot where the nonwetting pressure is imposed, or where
    /// the mean mobility of an element draws that phase from a node that has none. There it goes on as under Richards.
    fn is_bounded(&self, node: usize) -> bool {
        N == 1 || (self.elements.mass() == Mass::Lumped && self.nodes.list[node].imposed[NONWETTING].is_none())
    }

    /// Hands the unknowns of the state to the points, both put on the retention curve.
    fn spread_state(&mut self) {
        for node in 0..self.nodes.list.len() {
            let (medium, unknowns) = (self.points.medium(node), self.state.as_chunks::<N>().0[node]);
            let unknowns = match self.is_bounded(node) {
                true => medium.admissible(unknowns),
                false => unknowns.map(|unknown| medium.admissible([unknown])[0]),
            };
            (self.state.as_chunks_mut().0[node], self.points.unknowns[node]) = (unknowns, unknowns);
        }
        self.elements.interpolate(&mut self.points.unknowns);
    }

    /// The unknowns of a node after an iteration.
    fn advanced(&self, scheme: &Scheme, node: usize, solution: [f64; N]) -> [f64; N] {
        let plain = scheme.linearization.plain_step(self.points.unknowns[node], solution);
        let held = self.held_pressures(scheme, node);
        let floods = || self.points.unknowns[node][0].min(plain[0]) >= self.points.medium(node).wettest();
        let mut next = plain;
        if held.contains(&None) && (self.is_bounded(node) || !floods()) {
            // To the limiter, a pressure that is held is one that is perfectly connected.
            let mut coefficients = self.balances.coefficients[node];
            let perfect = 1e12 * coefficients.iter().map(|phase| phase.conductance).sum::<f64>() + f64::MIN_POSITIVE;
            for (coefficients, _) in coefficients.iter_mut().zip(held).filter(|(_, held)| held.is_some()) {
                *coefficients = FluxCoefficients { conductance: perfect, outflow: 0.0 };
            }
            let (Node { volume, stores, other_soils, .. }, start) =
                (&self.nodes.list[node], self.points.unknowns[node]);
            let volume = volume * if *stores { 1.0 } else { mixed::SEEMING_STORAGE };
            next = self.points.advanced(scheme, node, volume, &coefficients, solution);
            // Between materials, the one that allows the shortest step decides.
            for site in other_soils.iter().filter(|site| {
                scheme.safeguards
                    && scheme.linearization.differentiates_mobility
                    && !self.problem.remembers(site.material as usize)
            }) {
                let medium = self.problem.medium(site);
                if start[0].min(plain[0]) < medium.soil.retention.wettest() {
                    let limited = medium.advance(
                        &scheme.linearization,
                        volume,
                        &coefficients,
                        &medium.phases(start),
                        start,
                        solution,
                    );
                    next = if (limited[0] - start[0]).abs() < (next[0] - start[0]).abs() { limited } else { next };
                }
            }
        }
        // The wetness stays as the limiter wants it.
        self.meet(node, held, next, NONWETTING)
    }

    /// Unknowns that have the `held` pressures. If just the wetting one is held, the unknown `yielding` changes.
    fn meet(&self, node: usize, held: [Option<f64>; N], mut unknowns: [f64; N], yielding: usize) -> [f64; N] {
        match (&held[..], &mut unknowns[..]) {
            (&[Some(pressure)], [wetness]) => *wetness = pressure,
            (&[Some(pressure), Some(nonwetting)], both) => both.copy_from_slice(&[
                self.data
                    .wetness(node)
                    .filter(|_| self.points.medium(node).memory.is_none())
                    .unwrap_or(pressure - nonwetting),
                nonwetting,
            ]),
            (&[Some(pressure), None], both) => both[yielding] = pressure - both[1 - yielding],
            (&[None, Some(nonwetting)], [wetness, own]) => {
                *wetness += if yielding == WETTING { *own - nonwetting } else { 0.0 };
                *own = nonwetting;
            }
            _ => {}
        }
        unknowns
    }

    /// Gives the nodes on pressure boundaries their values, and leaves the other phase's pressure as it is.
    fn put_boundary_values(&mut self, scheme: &Scheme) {
        for &node in &self.nodes.constrained {
            let (held, unknowns) = (self.held_pressures(scheme, node), self.state.as_chunks::<N>().0[node]);
            let met = self.meet(node, held, unknowns, WETTING);
            // A tiny wetness would lose its digits in a difference of pressures.
            if met
                .iter()
                .zip(unknowns)
                .any(|(met, unknown)| (met - unknown).abs() > self.points.pressure_rounding(node))
            {
                self.state.as_chunks_mut().0[node] = met;
            }
        }
    }

    /// The imposed pressures of a node, but for one that the Robin iteration is to reach by itself.
    fn held_pressures(&self, scheme: &Scheme, node: usize) -> [Option<f64>; N] {
        let mut held = self.data.pressures(node);
        if N == 2 && scheme.coupling == Coupling::Ldd && self.interfaces.has_tp_r_condition(node) {
            held[NONWETTING] = None;
        }
        held
    }
}

impl<const N: usize> Subproblem for FiniteElements<N> {
    fn state(&self) -> &State {
        &self.state
    }

    fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    fn state_weights(&self, weights: &mut Vec<f64>) {
        // All copies of a node together count once.
        let per_pascal =
            |node: usize| (self.points.medium(node).pressure_scale() * self.nodes.list[node].copies.sqrt()).recip();
        weights.extend((0..self.nodes.list.len()).flat_map(|node| [per_pascal(node); N]));
        let rates = self.interfaces.rate_scales(self.step.length);
        weights.extend(rates.map(|(node, scale)| if scale > 0.0 { per_pascal(node) / scale } else { 0.0 }));
        self.points.weigh_stored(weights);
    }

    fn begin_step(&mut self, time_step: TimeStep) -> Result<()> {
        (self.step.time, self.step.length) = (time_step.end, time_step.length);
        self.well_terms.step = time_step.length;
        self.points.recall(&self.state, time_step);
        self.spread_state();
        self.points.begin_step(0..self.points.sites.len());
        self.points.release();
        self.points.realign(self.nodes.list.len(), &mut self.state);
        self.impose_outlets(time_step)?;
        self.elements.joints.iter_mut().try_for_each(|joint| joint.impose(&self.problem, time_step))?;
        self.uptakes.begin_step(&self.problem, time_step, drop)?;
        self.data.evaluate(&self.problem, &self.nodes, time_step)
    }

    fn extrapolate(&mut self, earlier: &[f64], ratio: f64) {
        self.points.extrapolate(self.nodes.list.len(), &mut self.state, earlier, ratio);
        self.stop_at_limits();
    }

    fn evaluate(&mut self, outgoing: &mut [InterfaceData]) {
        let scheme = &{ self.scheme };
        if scheme.safeguards {
            self.put_boundary_values(scheme);
        }
        self.points.follow_iterates(&self.state);
        self.spread_state();
        self.points.evaluate(0..self.points.sites.len(), &scheme.linearization, self.step.time, self.step.length);
        self.assemble_elements(scheme);
        self.signal(scheme, outgoing);
    }

    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem {
        let scheme = &{ self.scheme };
        self.gather(incoming);
        self.judge_nodes();
        self.assemble_ports(scheme, incoming);
        self.hold_pressures(scheme);
        &mut self.balances.system
    }

    fn system(&self) -> &LocalSystem {
        &self.balances.system
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        let scheme = &{ self.scheme };
        if scheme.tracks_increments {
            self.points.remember_iterate(scheme.linearization);
        }
        if scheme.coupling == Coupling::Ldd {
            self.carry(solution);
        }
        let corrections = &solution.as_chunks::<N>().0[..self.nodes.list.len()];
        for (node, &correction) in corrections.iter().enumerate() {
            self.state.as_chunks_mut().0[node] = self.advanced(scheme, node, correction);
        }
        self.stop_at_limits();
        let mut state = std::mem::take(&mut self.state);
        self.points.move_iterates(&mut state, &scheme.linearization, || self.at_points(solution));
        self.state = state;
        (0..)
            .zip(corrections)
            .map(|(node, &correction)| self.points.relative_change(node, correction))
            .fold(0.0, f64::max)
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        // No step is short enough to follow a jump of a boundary value.
        let first = gains.len();
        gains.extend(self.points.gains().take(self.nodes.list.len()));
        self.nodes
            .list
            .iter()
            .zip(&mut gains[first..])
            .filter(|(node, _)| node.imposed[WETTING].is_some() || !node.stores)
            .for_each(|(_, gain)| *gain = 0.0);
    }

    fn end_step(&mut self) -> bool {
        self.points.store(&mut self.state);
        !self.points.has_filled()
    }
}

impl<const N: usize> Discretization for FiniteElements<N> {
    fn set_scheme(&mut self, scheme: Scheme) {
        self.scheme = scheme;
        self.step.differentiates = scheme.linearization.differentiates_mobility;
        self.balances.system.structure = scheme.structure(N, self.conduction_is_definite);
    }

    fn send_copies(&self, outgoing: &mut [InterfaceData]) {
        self.interfaces.send_copies(self.state.as_chunks().0, outgoing);
    }

    fn receive_copies(&mut self, incoming: &[InterfaceData]) {
        self.interfaces.receive_copies(incoming, self.state.as_chunks_mut().0);
    }

    fn perforation_states(&self) -> Vec<(usize, PerforationState)> {
        self.well_terms.perforation_states(&self.points, &self.state)
    }

    fn operate(&mut self, operations: &[WellOperation]) {
        self.well_terms.operate(operations);
    }

    fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>) {
        self.points.content_changes(&solution[..self.balances.system.unknowns()], changes);
    }

    fn increment(&self, detail: Detail) -> Increment {
        IncrementSum::take(&self.points, detail, |tally| self.tally_connections(tally))
    }

    fn count_increments_from_here(&mut self) {
        self.points.remember_iterate(Linearization::NEWTON);
    }

    fn add_flows(&self, accounts: &mut [Flows]) {
        self.points.add_flows(accounts);
        accounts
            .iter_mut()
            .zip(&self.inflows)
            .for_each(|(flows, inflows)| crate::base::slices::add_multiple(&mut flows.inflow, 1.0, inflows));
        self.add_outlet_flows(accounts);
        self.uptakes.add_flows(&self.points, accounts);
        self.well_terms.add_flows(&self.points, accounts);
    }
}

impl<const N: usize> DiscreteSolution for FiniteElements<N> {
    fn ponds(&self) -> Vec<Pond> {
        self.list_ponds()
    }

    fn cell_values(&self, cell: usize) -> PointValues {
        self.mean_values(cell)
    }

    fn point_values(&self, cell: usize, point: Vector) -> PointValues {
        self.interpolated_values(cell, point)
    }

    fn node_pressures(&self) -> Vec<(usize, [f64; 2])> {
        let led = self.nodes.list.iter().enumerate().filter(|(_, node)| node.leads);
        let pressures = |values: PointValues| [values.pressure, values.nonwetting_pressure];
        led.filter_map(|(index, node)| Some((node.global? as usize, pressures(self.points.values(index))))).collect()
    }

    fn blocked_front(&self) -> Option<Vector> {
        self.find_blocked_front()
    }

    fn sample(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()> {
        self.sample_elements(visit)
    }

    fn outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64)) {
        if let elements::Stencil::Mixed(cells) = &self.elements.stencil {
            cells.visit(&self.elements, &self.points, &self.step, WETTING, |cell, face, volume| {
                visit(cell, face.centre, volume / self.step.length)
            });
        }
    }

    fn velocities(&self) -> Vec<Vector> {
        self.cell_velocities()
    }
}
