//! Cell-centred finite volumes with backward Euler. For each phase and cell i:
//!
//! ```text
//! V_i (θ_i − θ_i°) + τ Σ_j T_ij m_ij (p_i − p_j + ρ g·(x_j − x_i)) = τ V_i q_i
//! ```
//!
//! T is the harmonic transmissibility, and the mobility m is by default that of the cell which the phase leaves.
//! Multi-point fluxes add a sum over further cells to the bracket; see [`wide`].

mod assembly;
mod boundary;
mod carrier;
mod fields;
mod fixed;
mod grid;
mod interface;
mod multipoint;
mod tiles;
pub(super) mod transport;

use std::rc::Rc;

use super::common::balances::Balances;
use super::common::connection::FluxContext;
use super::common::history::HISTORY;
use super::common::increment::IncrementSum;
use super::common::perforation::perforations;
use super::common::points::Points;
use super::common::uptake::Uptakes;
use super::common::well_terms::WellTerms;
use super::{Carrier, Detail, DiscreteSolution, Discretization, Increment, Plan, PointValues, Pond, Sample, Scheme};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::partition::{DofLocation, GlobalDofId, State, SubdomainMesh};
use crate::physics::{BoundaryCondition, Flows, Linearization, PerforationState, Problem, WellOperation, narrow};
use crate::solver::{Coupling, INTERFACE_FLUXES, InterfaceData, LocalSystem, Subproblem, UNKNOWNS};
use assembly::Scratch;
use boundary::PONDS;
use fixed::FixedCells;
use grid::Grid;
use interface::Message;
use tiles::{Rows, Tiles};

pub(super) struct FiniteVolumes<const N: usize> {
    problem: Rc<Problem>,
    grid: Grid<N>,
    /// The centres of the cells.
    points: Points<N>,
    balances: Balances<N>,
    tiles: Tiles,
    scheme: Scheme,
    /// Its blocks are [`UNKNOWNS`], [`INTERFACE_FLUXES`], [`PONDS`] and [`HISTORY`].
    state: State,

    step: FluxContext,
    imposed: Vec<[BoundaryCondition; N]>,
    source_rates: Vec<[f64; N]>,
    uptakes: Uptakes,
    well_terms: WellTerms,
    fixed: FixedCells,
    scratch: Scratch<N>,
    /// The signals of the current iterate and, if increments are tracked, of the one before.
    incoming: Vec<Message>,
    incoming_before: Vec<Message>,
}

impl<const N: usize> FiniteVolumes<N> {
    pub fn new(problem: &Rc<Problem>, plan: &Plan, submesh: &SubdomainMesh) -> Result<Self> {
        let (grid, matrix, sites) = Grid::<N>::new(problem, plan, submesh)?;
        let volumes: Vec<f64> = submesh.geometry[..submesh.owned].iter().map(|geometry| geometry.volume).collect();
        let mut initial = Vec::new();
        let mut uptakes = Uptakes::default();
        for (index, (cell, site)) in submesh.mesh.cells.iter().zip(&sites).enumerate() {
            uptakes.add_cell(problem, site.point, cell.membership, [(index, volumes[index])].into_iter())?;
            let unknowns = problem.initial_unknowns::<N>(problem.initial_at(site.point, cell.membership)?, site)?;
            initial.extend(if problem.remembers(site.material as usize) {
                narrow::<N>(unknowns)
            } else {
                problem.medium(site).admissible(narrow(unknowns))
            });
        }
        let cell_id = |cell: usize| GlobalDofId::new(submesh.global_cells[cell], DofLocation::Centre, 0);
        let mut state = State::default();
        state.push_block(UNKNOWNS, (0..submesh.owned).flat_map(|cell| cell_id(cell).unknowns::<N>()).zip(initial));
        state.push_block(INTERFACE_FLUXES, grid.ports.iter().map(|_| (GlobalDofId::INTERFACE, 0.0)));
        let mut made = Self {
            problem: problem.clone(),
            fixed: FixedCells::new(problem, submesh, N, &grid.ports)?,
            scratch: Scratch::new(&grid, &matrix),
            balances: Balances::new(matrix, grid.links.clone(), &volumes, grid.ports.iter().map(|port| port.cell)),
            tiles: Tiles::new(submesh.owned),
            scheme: Scheme::PASSIVE,
            well_terms: WellTerms::new(problem, perforations(problem, plan.kind, submesh)?, &sites, |cell| vec![cell]),
            points: Points::new(problem, sites, volumes),
            state,
            step: FluxContext::new(problem, plan.face_mobility),
            imposed: vec![[BoundaryCondition::NoFlow; N]; grid.boundary_faces.len()],
            source_rates: vec![[0.0; N]; grid.sources.len()],
            incoming: vec![Message::default(); grid.ports.len()],
            incoming_before: Vec::new(),
            uptakes,
            grid,
        };
        made.balances.system.has_wide_rows = made.grid.wide.is_some();
        made.balances.farthest.resize(made.grid.wide.as_ref().map_or(0, |_| submesh.owned), [0.0; N]);
        let ponds = made.initial_ponds(submesh)?;
        made.state.push_block(PONDS, ponds);
        if made.points.history.exists() {
            made.points.unknowns.copy_from_slice(made.state.block(UNKNOWNS).as_chunks().0);
        }
        let history = made.points.initial_history(|cell| {
            let site = made.points.sites[cell];
            Ok((problem.initial_at(site.point, submesh.mesh.cells[cell].membership)?, site, cell_id(cell)))
        })?;
        made.state.push_block(HISTORY, history);
        Ok(made)
    }

    fn remember_iterate(&mut self, linearization: Linearization) {
        self.points.remember_iterate(linearization);
        self.incoming_before.clone_from(&self.incoming);
    }

    /// Hands the unknowns of the state to the points, both put on the retention curve, and notes what that outdates.
    fn spread_state(&mut self) {
        for cells in self.tiles.ranges() {
            let state = &mut self.state.as_chunks_mut::<N>().0[cells.clone()];
            let (now, before) = (state.as_flattened(), self.points.unknowns[cells.clone()].as_flattened());
            if now.iter().zip(before).fold(!self.points.history.exists(), |same, (now, before)| same & (now == before))
            {
                continue;
            }
            let tile = self.tiles.of(cells.start);
            (tile.old_level, tile.laws) = (true, true);
            if self.points.history.exists() {
                tile.rows = Rows::Stale;
            }
            for (cell, unknowns) in cells.zip(state) {
                *unknowns = self.points.medium(cell).admissible(*unknowns);
                if std::mem::replace(&mut self.points.unknowns[cell], *unknowns) != *unknowns {
                    Grid::<N>::row(&self.balances.system.matrix, cell)
                        .for_each(|(other, _)| self.tiles.of(other).rows = Rows::Stale);
                }
            }
        }
    }

    fn impose_sources(&mut self, time_step: TimeStep) -> Result<()> {
        let (problem, points) = (&*self.problem, &self.points);
        for (index, (&(cell, entry), rates)) in self.grid.sources.iter().zip(&mut self.source_rates).enumerate() {
            let faces = self.grid.source_faces.get(index).map_or(&[][..], Vec::as_slice);
            let now = problem.sources[entry].value.rates(
                problem,
                &points.sites[cell],
                (points.volumes[cell], faces),
                time_step,
            )?;
            if std::mem::replace(rates, now) != now {
                self.tiles.disturb(cell);
            }
        }
        self.fixed.begin_step(points, time_step, |cell| self.tiles.disturb(cell))?;
        self.uptakes.begin_step(problem, time_step, |cell| self.tiles.disturb(cell))
    }
}

impl<const N: usize> Subproblem for FiniteVolumes<N> {
    fn state(&self) -> &State {
        &self.state
    }

    fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    fn state_weights(&self, weights: &mut Vec<f64>) {
        let per_pascal = |cell| self.points.medium(cell).pressure_scale().recip();
        weights.extend((0..self.points.sites.len()).flat_map(|cell| [per_pascal(cell); N]));
        for port in &self.grid.ports {
            let storage = self.points.volumes[port.cell] * self.points.medium(port.cell).steepest_storage();
            let volume_per_pascal = storage + self.balances.coefficients[port.cell][port.phase].conductance;
            weights.push(self.step.length * per_pascal(port.cell) / volume_per_pascal);
        }
        weights.extend(self.state.block(PONDS).iter().map(|_| 0.0));
        self.points.weigh_stored(weights);
    }

    fn begin_step(&mut self, time_step: TimeStep) -> Result<()> {
        if time_step.length != self.step.length || self.problem.equation.is_some() {
            self.tiles.outdate_all();
        }
        (self.step.time, self.step.length) = (time_step.end, time_step.length);
        self.well_terms.step = time_step.length;
        self.points.recall(&self.state, time_step);
        self.spread_state();
        for cells in self.tiles.ranges() {
            let tile = self.tiles.of(cells.start);
            if std::mem::take(&mut tile.old_level) {
                (tile.laws, tile.rows) = (true, Rows::Stale);
                self.points.begin_step(cells);
            }
        }
        self.points.release();
        self.points.realign(self.points.sites.len(), &mut self.state);
        self.impose_boundaries(time_step)?;
        self.impose_sources(time_step)
    }

    fn extrapolate(&mut self, earlier: &[f64], ratio: f64) {
        self.points.extrapolate(self.points.sites.len(), &mut self.state, earlier, ratio);
    }

    fn evaluate(&mut self, outgoing: &mut [InterfaceData]) {
        let scheme = &{ self.scheme };
        self.points.follow_iterates(&self.state);
        self.spread_state();
        for cells in self.tiles.ranges() {
            if std::mem::take(&mut self.tiles.of(cells.start).laws) {
                self.points.evaluate(cells, &scheme.linearization, self.step.time, self.step.length);
            }
        }
        self.signal(scheme, outgoing);
    }

    fn assemble_interior(&mut self) {
        if self.grid.wide.is_none() {
            self.begin_rows();
        }
    }

    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem {
        for ((port, known), &data) in self.grid.ports.iter().zip(&mut self.incoming).zip(incoming) {
            let message = Message::from(data);
            if std::mem::replace(known, message) != message {
                self.tiles.disturb(port.cell);
            }
        }
        self.renew_pushes();
        self.balances.system.norms = self.assemble_all(&{ self.scheme });
        &mut self.balances.system
    }

    fn system(&self) -> &LocalSystem {
        &self.balances.system
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        let scheme = &{ self.scheme };
        if scheme.tracks_increments {
            self.remember_iterate(scheme.linearization);
        }
        let (mut largest, corrections) = (0.0f64, &solution.as_chunks::<N>().0[..self.points.sites.len()]);
        let pairs = self.state.as_chunks_mut::<N>().0.iter_mut().zip(corrections).enumerate();
        for (cell, (unknowns, &correction)) in pairs.filter(|(_, (_, correction))| **correction != [0.0; N]) {
            let (volume, coefficients) = (self.points.volumes[cell], &self.balances.coefficients[cell]);
            *unknowns = match self.fixed.has(cell) {
                true => scheme.linearization.plain_step(*unknowns, correction),
                false => self.points.advanced(scheme, cell, volume, coefficients, correction),
            };
            largest = largest.max(self.points.relative_change(cell, correction));
        }
        self.points.move_iterates(&mut self.state, &scheme.linearization, || corrections.to_vec());
        if scheme.coupling == Coupling::Ldd {
            self.carry(solution);
        }
        largest
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        // No step is short enough to follow a jump of a fixed pressure.
        let first = gains.len();
        gains.extend(self.points.gains());
        self.fixed.cells().for_each(|cell| gains[first + cell] = 0.0);
    }

    fn end_step(&mut self) -> bool {
        self.store_ponds();
        self.points.store(&mut self.state);
        !self.points.has_filled()
    }
}

impl<const N: usize> Discretization for FiniteVolumes<N> {
    fn set_scheme(&mut self, scheme: Scheme) {
        if std::mem::replace(&mut self.scheme, scheme) != scheme {
            self.tiles.outdate_all();
        }
        self.step.differentiates = scheme.linearization.differentiates_mobility;
        self.balances.system.structure = scheme.structure(N, self.grid.wide.is_none() && self.problem.fixed.is_empty());
    }

    fn perforation_states(&self) -> Vec<(usize, PerforationState)> {
        self.well_terms.perforation_states(&self.points, &self.state)
    }

    fn operate(&mut self, operations: &[WellOperation]) {
        self.well_terms.operate(operations);
        self.well_terms.nodes().for_each(|cell| self.tiles.disturb(cell));
    }

    fn carrier(&mut self) -> Option<&mut dyn Carrier> {
        Some(self)
    }

    fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>) {
        self.points.content_changes(&solution[..self.balances.system.unknowns()], changes);
    }

    fn increment(&self, detail: Detail) -> Increment {
        IncrementSum::take(&self.points, detail, |tally| self.tally_connections(tally))
    }

    fn count_increments_from_here(&mut self) {
        self.remember_iterate(Linearization::NEWTON);
    }

    fn add_flows(&self, accounts: &mut [Flows]) {
        self.points.add_flows(accounts);
        self.add_boundary_flows(accounts);
        self.add_source_flows(accounts);
        self.fixed.add_flows(&self.problem, accounts);
        self.uptakes.add_flows(&self.points, accounts);
        self.well_terms.add_flows(&self.points, accounts);
    }
}

impl<const N: usize> DiscreteSolution for FiniteVolumes<N> {
    fn ponds(&self) -> Vec<Pond> {
        self.list_ponds()
    }

    fn cell_values(&self, cell: usize) -> PointValues {
        self.points.values(cell)
    }

    fn sample(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()> {
        self.locals()
            .into_iter()
            .zip(&self.points.sites)
            .zip(&self.points.volumes)
            .enumerate()
            .filter(|(cell, _)| !self.fixed.has(*cell))
            .try_for_each(|(_, ((local, &site), &volume))| visit(Sample { site, volume, local }))
    }

    fn outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64)) {
        self.visit_outflows(visit);
    }

    fn velocities(&self) -> Vec<Vector> {
        self.cell_velocities()
    }
}
