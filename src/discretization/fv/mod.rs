//! Cell-centred finite volumes with backward Euler. For each phase and cell i:
//!
//! ```text
//! V_i (θ_i − θ_i°) + τ Σ_j T_ij m_ij (p_i − p_j + ρ g·(x_j − x_i)) = τ V_i q_i
//! ```
//!
//! V is the volume, θ the content and θ° its old value, τ the step and q the source. T is the harmonic transmissibility, and the
//! mobility m is by default that of the cell which the phase leaves. Multi-point fluxes add a sum over further cells to the
//! bracket; see [`multipoint`].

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

use super::common::balances::LocalBalances;
use super::common::connection::FluxContext;
use super::common::history::HISTORY;
use super::common::increment::IncrementSum;
use super::common::perforation::perforations;
use super::common::points::Points;
use super::common::uptake::RootTerms;
use super::common::well_terms::WellTerms;
use super::{
    Carrier, Detail, DiscreteSolution, Discretization, Increment, Plan, PointValues, Pond, RobinData, Sample, Scheme,
};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::mesh::Membership;
use crate::partition::{DofLocation, GlobalDofId, State, SubdomainMesh};
use crate::physics::{BoundaryCondition, Flows, PerforationState, Problem, Site, WellOperation, unknowns_for_model};
use crate::solver::{INTERFACE_FLUXES, InterfaceData, LocalSystem, Subproblem, UNKNOWNS};
use boundary::PONDS;
use fixed::FixedCells;
use grid::Grid;
use interface::CellInterfaceData;
use multipoint::StencilWorkspace;
use tiles::{RowStatus, Tiles};

/// The flow of `N` phases on one subdomain.
pub(super) struct FiniteVolumes<const N: usize> {
    problem: Rc<Problem>,
    grid: Grid<N>,
    /// The centres of the cells.
    points: Points<N>,
    balances: LocalBalances<N>,
    tiles: Tiles,
    scheme: Scheme,
    /// Its blocks are [`UNKNOWNS`], [`INTERFACE_FLUXES`], [`PONDS`] and [`HISTORY`].
    state: State,

    step: FluxContext,
    /// By boundary face and phase, the condition during the step.
    boundary_conditions: Vec<[BoundaryCondition; N]>,
    /// By source of the grid and phase, the volume that enters per volume and time [1/s].
    source_rates: Vec<[f64; N]>,
    root_terms: RootTerms,
    well_terms: WellTerms,
    fixed: FixedCells,
    /// By port, the interface data of its partner: at the current iterate and, if increments are tracked, at the one before.
    partners: Vec<CellInterfaceData>,
    previous_partners: Vec<CellInterfaceData>,

    /// Room for the longest row of the matrix, block by block.
    row_blocks: Vec<[f64; N]>,
    stencil_workspace: StencilWorkspace,
}

impl<const N: usize> FiniteVolumes<N> {
    pub fn new(problem: &Rc<Problem>, plan: &Plan, submesh: &SubdomainMesh) -> Result<Self> {
        let (grid, matrix, sites) = Grid::<N>::new(problem, plan, submesh)?;
        let volumes: Vec<f64> = submesh.geometry[..submesh.owned].iter().map(|geometry| geometry.volume).collect();
        let mut unknowns = Vec::new();
        let mut root_terms = RootTerms::default();
        for (cell, site) in sites.iter().enumerate() {
            let membership = submesh.mesh.cells[cell].membership;
            root_terms.add_cell(problem, site.point, membership, std::iter::once((cell, volumes[cell])))?;
            unknowns.extend(Self::initial_unknowns(problem, site, membership)?);
        }
        let mut state = State::default();
        let unknown_ids = (0..submesh.owned).flat_map(|cell| cell_id(submesh, cell).unknowns::<N>());
        state.push_block(UNKNOWNS, unknown_ids.zip(unknowns));
        state.push_block(INTERFACE_FLUXES, grid.ports.iter().map(|_| (GlobalDofId::INTERFACE, 0.0)));

        let longest_row = (0..submesh.owned).map(|cell| Grid::<N>::row(&matrix, cell).len()).max().unwrap_or_default();
        let mut fv = Self {
            problem: problem.clone(),
            fixed: FixedCells::new(problem, submesh, N, &grid.ports)?,
            row_blocks: vec![[0.0; N]; longest_row],
            stencil_workspace: StencilWorkspace::new(&grid, longest_row),
            balances: LocalBalances::new(matrix, grid.links.clone(), &volumes, grid.ports.iter().map(|port| port.cell)),
            tiles: Tiles::new(submesh.owned),
            scheme: Scheme::PASSIVE,
            well_terms: WellTerms::new(problem, perforations(problem, plan.kind, submesh)?, &sites, |cell| vec![cell]),
            points: Points::new(problem, sites, volumes),
            state,
            step: FluxContext::new(problem, plan.face_mobility),
            boundary_conditions: vec![[BoundaryCondition::NoFlow; N]; grid.boundary_faces.len()],
            source_rates: vec![[0.0; N]; grid.sources.len()],
            partners: vec![CellInterfaceData::default(); grid.ports.len()],
            previous_partners: Vec::new(),
            root_terms,
            grid,
        };
        if fv.grid.multipoint.is_some() {
            fv.balances.system.has_wide_rows = true;
            fv.balances.largest_stencil_pressures = vec![[0.0; N]; submesh.owned];
        }
        let ponds = fv.initial_ponds(submesh)?;
        fv.state.push_block(PONDS, ponds);
        fv.push_initial_history(submesh)?;
        Ok(fv)
    }

    fn initial_unknowns(problem: &Problem, site: &Site, membership: Membership) -> Result<[f64; N]> {
        let entry = problem.initial_at(site.point, membership)?;
        let unknowns = unknowns_for_model(problem.initial_unknowns::<N>(entry, site)?);
        // Soil with memory need not be on its retention curve.
        let has_memory = problem.is_history_dependent(site.material as usize);
        Ok(if has_memory { unknowns } else { problem.medium(site).admissible(unknowns) })
    }

    fn push_initial_history(&mut self, submesh: &SubdomainMesh) -> Result<()> {
        if self.points.history.exists() {
            self.points.unknowns.copy_from_slice(self.state.block(UNKNOWNS).as_chunks().0);
        }
        let history = self.points.initial_history(|cell| {
            let site = self.points.sites[cell];
            let entry = self.problem.initial_at(site.point, submesh.mesh.cells[cell].membership)?;
            Ok((entry, site, cell_id(submesh, cell)))
        })?;
        self.state.push_block(HISTORY, history);
        Ok(())
    }

    /// Makes the unknowns in the state admissible, copies them to the points, and invalidates what depends on those that change.
    fn load_unknowns(&mut self) {
        // A history can change while the unknowns do not, so with one no tile is ever skipped.
        let has_history = self.points.history.exists();
        for cells in self.tiles.ranges() {
            let in_state = &mut self.state.as_chunks_mut::<N>().0[cells.clone()];
            let pairs = in_state.as_flattened().iter().zip(self.points.unknowns[cells.clone()].as_flattened());
            // Without an early exit the comparison is vectorised.
            let is_unchanged = pairs.fold(!has_history, |is_unchanged, (new, old)| is_unchanged & (new == old));
            if is_unchanged {
                continue;
            }
            let status = self.tiles.status_mut(cells.start);
            status.old_level_is_stale = true;
            status.phases_are_stale = true;
            if has_history {
                status.rows = RowStatus::Stale;
            }
            for (cell, unknowns) in cells.zip(in_state) {
                *unknowns = self.points.medium(cell).admissible(*unknowns);
                if std::mem::replace(&mut self.points.unknowns[cell], *unknowns) != *unknowns {
                    for (other, _) in Grid::<N>::row(&self.balances.system.matrix, cell) {
                        self.tiles.status_mut(other).rows = RowStatus::Stale;
                    }
                }
            }
        }
    }

    /// Evaluates sources, fixed pressures and roots for a step, and invalidates the rows that they change.
    fn impose_sources(&mut self, time_step: TimeStep) -> Result<()> {
        let problem = &*self.problem;
        let points = &self.points;
        for (index, (source, rates)) in self.grid.sources.iter().zip(&mut self.source_rates).enumerate() {
            let faces = self.grid.source_faces.get(index).map_or(&[][..], Vec::as_slice);
            let site = &points.sites[source.cell];
            let volume = points.volumes[source.cell];
            let new_rates = problem.sources[source.entry].value.rates(problem, site, volume, faces, time_step)?;
            if std::mem::replace(rates, new_rates) != new_rates {
                self.tiles.invalidate_rows(source.cell);
            }
        }
        self.fixed.begin_step(points, time_step, |cell| self.tiles.invalidate_rows(cell))?;
        self.root_terms.begin_step(problem, time_step, |cell| self.tiles.invalidate_rows(cell))
    }
}

fn cell_id(submesh: &SubdomainMesh, cell: usize) -> GlobalDofId {
    GlobalDofId::new(submesh.global_cells[cell], DofLocation::Centre, 0)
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
        // An interface flux counts as the change of pressure that it would cause in its cell.
        for port in &self.grid.ports {
            let storage = self.points.volumes[port.cell] * self.points.medium(port.cell).max_moisture_capacity();
            let volume_per_pascal = storage + self.balances.coefficients[port.cell][port.phase].conductance;
            weights.push(self.step.length * per_pascal(port.cell) / volume_per_pascal);
        }
        weights.extend(self.state.block(PONDS).iter().map(|_| 0.0));
        self.points.history_weights(weights);
    }

    fn begin_step(&mut self, time_step: TimeStep) -> Result<()> {
        // The terms of the general equation can depend on the time.
        if time_step.length != self.step.length || self.problem.equation.is_some() {
            self.tiles.invalidate_all();
        }
        self.step.time = time_step.end;
        self.step.length = time_step.length;
        self.well_terms.step = time_step.length;
        self.points.load_history(&self.state, time_step);
        self.load_unknowns();
        for cells in self.tiles.ranges() {
            let status = self.tiles.status_mut(cells.start);
            if status.old_level_is_stale {
                status.old_level_is_stale = false;
                status.phases_are_stale = true;
                status.rows = RowStatus::Stale;
                self.points.begin_step(cells);
            }
        }
        self.points.apply_explicit_part();
        self.points.keep_saturations(self.points.sites.len(), &mut self.state);
        self.impose_boundaries(time_step)?;
        self.impose_sources(time_step)
    }

    fn extrapolate(&mut self, earlier: &[f64], ratio: f64) {
        self.points.extrapolate(self.points.sites.len(), &mut self.state, earlier, ratio);
    }

    fn evaluate(&mut self, outgoing: &mut [InterfaceData]) {
        self.points.load_iterated_positions(&self.state);
        self.load_unknowns();
        for cells in self.tiles.ranges() {
            let status = self.tiles.status_mut(cells.start);
            if status.phases_are_stale {
                status.phases_are_stale = false;
                self.points.evaluate(cells, &self.scheme.linearization, self.step.time, self.step.length);
            }
        }
        self.fill_interface_data(outgoing);
    }

    fn assemble_interior(&mut self) {
        // Multi-point fluxes through inner faces need the interface data too.
        if self.grid.multipoint.is_none() {
            self.assemble_inner_fluxes();
        }
    }

    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem {
        self.receive_interface_data(incoming);
        self.update_local_mobility_stencils();
        self.balances.system.norms = self.assemble_all();
        &mut self.balances.system
    }

    fn system(&self) -> &LocalSystem {
        &self.balances.system
    }

    fn update(&mut self, solution: &[f64]) -> f64 {
        let scheme = self.scheme;
        let corrections = &solution.as_chunks::<N>().0[..self.points.sites.len()];
        let mut largest_change = 0.0f64;
        for (cell, (unknowns, &correction)) in self.state.as_chunks_mut::<N>().0.iter_mut().zip(corrections).enumerate()
        {
            if correction == [0.0; N] {
                continue;
            }
            let volume = self.points.volumes[cell];
            let coefficients = &self.balances.coefficients[cell];
            *unknowns = if self.fixed.contains(cell) {
                scheme.linearization.plain_step(*unknowns, correction)
            } else {
                self.points.updated_unknowns(&scheme, cell, volume, coefficients, correction)
            };
            largest_change = largest_change.max(self.points.relative_change(cell, correction));
        }
        self.points.update_iterated_positions(&mut self.state, &scheme.linearization, || corrections.to_vec());
        if scheme.robin_data == RobinData::Carried {
            self.store_interface_fluxes(solution);
        }
        largest_change
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        let first = gains.len();
        gains.extend(self.points.gains());
        // No step is short enough to follow a jump of a fixed pressure.
        for fixed in self.fixed.cells() {
            gains[first + fixed.cell] = 0.0;
        }
    }

    fn end_step(&mut self) -> bool {
        self.store_ponds();
        self.points.store_history(&mut self.state);
        !self.points.has_filled()
    }
}

impl<const N: usize> Discretization for FiniteVolumes<N> {
    fn set_scheme(&mut self, scheme: Scheme) {
        if std::mem::replace(&mut self.scheme, scheme) != scheme {
            self.tiles.invalidate_all();
        }
        self.step.differentiates = scheme.linearization.differentiates_mobility;
        let conduction_is_definite = self.grid.multipoint.is_none() && self.problem.fixed.is_empty();
        self.balances.system.structure = scheme.structure(N, conduction_is_definite);
    }

    fn perforation_states(&self) -> Vec<(usize, PerforationState)> {
        self.well_terms.perforation_states(&self.points, &self.state)
    }

    fn operate(&mut self, operations: &[WellOperation]) {
        self.well_terms.operate(operations);
        for cell in self.well_terms.nodes() {
            self.tiles.invalidate_rows(cell);
        }
    }

    fn carrier(&mut self) -> Option<&mut dyn Carrier> {
        Some(self)
    }

    fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>) {
        self.points.content_changes(&solution[..self.balances.system.unknowns()], changes);
    }

    fn increment(&self, detail: Detail) -> Increment {
        IncrementSum::compute(&self.points, detail, |sum| self.add_connections_to_increment(sum))
    }

    fn count_increments_from_here(&mut self) {
        self.points.remember_iterate(self.scheme.linearization);
        self.previous_partners.clone_from(&self.partners);
    }

    fn add_flows(&self, accounts: &mut [Flows]) {
        self.points.add_flows(accounts);
        self.add_boundary_flows(accounts);
        self.add_source_flows(accounts);
        self.fixed.add_flows(&self.problem, accounts);
        self.root_terms.add_flows(&self.points, accounts);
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
        for (cell, local) in self.local_solutions().into_iter().enumerate() {
            if !self.fixed.contains(cell) {
                visit(Sample { site: self.points.sites[cell], volume: self.points.volumes[cell], local })?;
            }
        }
        Ok(())
    }

    fn outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64)) {
        self.visit_outflows(visit);
    }

    fn velocities(&self) -> Vec<Vector> {
        self.cell_velocities()
    }
}
