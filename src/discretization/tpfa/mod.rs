//! Cell-centred finite volumes with two-point fluxes and backward Euler. For each phase and cell i:
//!
//! ```text
//! V_i (θ_i − θ_i°) + τ Σ_j T_ij m_ij (p_i − p_j + ρ g·(x_j − x_i)) = τ V_i q_i
//! ```
//!
//! T is the harmonic transmissibility, and the mobility m is by default that of the cell which the phase leaves.

mod assembly;
mod fields;
mod grid;
mod interface;

pub(crate) use grid::misalignment;

use std::rc::Rc;

use super::balances::Balances;
use super::connection::Step;
use super::increment::Tally;
use super::points::Points;
use super::{Defect, Detail, Discretization, Increment, LocalSystem, Plan, Sample, Scheme, Signal, Values};
use crate::decomposition::{Link, Piece};
use crate::error::Result;
use crate::mesh::Source;
use crate::model::{Imposed, Problem, narrow};
use crate::vector::Vector;
use grid::Grid;

pub(super) struct Tpfa<const N: usize> {
    problem: Rc<Problem>,
    grid: Grid<N>,
    /// The centres of the cells.
    points: Points<N>,
    balances: Balances<N>,
    /// The unknowns cell by cell, then the rate of outflow that each port had in the last local solve.
    state: Vec<f64>,

    step: Step,
    imposed: Vec<[Imposed; N]>,
    source_rates: Vec<[f64; N]>,
    /// The signals of the current iterate and, if increments are tracked, of the one before.
    incoming: Vec<Signal>,
    incoming_before: Vec<Signal>,
}

impl<const N: usize> Tpfa<N> {
    pub fn new(problem: &Rc<Problem>, plan: &Plan, piece: &Piece) -> Result<Self> {
        let (grid, matrix) = Grid::<N>::new(problem, plan, piece)?;
        let (mut sites, mut volumes, mut state) = (Vec::new(), Vec::new(), Vec::new());
        for cell in &piece.mesh.cells[..piece.owned] {
            let geometry = piece.mesh.cell_geometry(cell);
            let site = problem.site(geometry.centre, cell.membership)?;
            let unknowns = problem.initial_unknowns::<N>(problem.initial_at(site.point, cell.membership)?, &site)?;
            state.extend(problem.medium(&site).admissible(narrow::<N>(unknowns)));
            sites.push(site);
            volumes.push(geometry.volume);
        }
        state.resize(state.len() + grid.ports.len(), 0.0);
        Ok(Self {
            problem: problem.clone(),
            balances: Balances::new(matrix, &volumes, grid.ports.iter().map(|port| port.cell), problem.accounts.len()),
            points: Points::new(problem, sites, volumes),
            state,
            step: Step::new(problem, plan.face_mobility),
            imposed: vec![[Imposed::Closed; N]; grid.boundary_faces.len()],
            source_rates: vec![[0.0; N]; grid.sources.len()],
            incoming: vec![Signal::default(); grid.ports.len()],
            incoming_before: Vec::new(),
            grid,
        })
    }

    /// Hands the unknowns of the state to the points, both put on the retention curve.
    fn spread_state(&mut self) {
        for (cell, unknowns) in self.state.as_chunks_mut::<N>().0[..self.points.sites.len()].iter_mut().enumerate() {
            *unknowns = self.points.medium(cell).admissible(*unknowns);
            self.points.unknowns[cell] = *unknowns;
        }
    }
}

impl<const N: usize> Discretization for Tpfa<N> {
    fn links(&self) -> &[Link] {
        &self.grid.links
    }

    fn state(&self) -> &[f64] {
        &self.state
    }

    fn state_mut(&mut self) -> &mut [f64] {
        &mut self.state
    }

    fn state_weights(&self, weights: &mut Vec<f64>) {
        let per_pascal = |cell| self.points.medium(cell).pressure_scale().recip();
        weights.extend((0..self.points.sites.len()).flat_map(|cell| [per_pascal(cell); N]));
        for port in &self.grid.ports {
            let storage = self.points.volumes[port.cell] * self.points.medium(port.cell).steepest_storage();
            let volume_per_pascal = storage + self.balances.transport[port.cell][port.phase].conductance;
            weights.push(self.step.length * per_pascal(port.cell) / volume_per_pascal);
        }
    }

    fn begin_step(&mut self, time: f64, step: f64) -> Result<()> {
        (self.step.time, self.step.length) = (time, step);
        self.spread_state();
        self.points.begin_step();
        let (problem, points) = (&*self.problem, &self.points);
        for (face, imposed) in self.grid.boundary_faces.iter().zip(&mut self.imposed) {
            let site = points.sites[face.cell].moved_to(face.passage.centre);
            for (phase, boundary) in face.boundaries(problem) {
                imposed[phase] = boundary.impose::<N>(problem, phase, &site, face.passage.normal / face.area, time)?;
            }
        }
        for (&(cell, entry), rates) in self.grid.sources.iter().zip(&mut self.source_rates) {
            *rates = problem.sources[entry].value.rates(problem, &points.sites[cell], points.volumes[cell], time)?;
        }
        Ok(())
    }

    fn evaluate(&mut self, scheme: &Scheme, outgoing: &mut [Signal]) {
        self.step.differentiates = scheme.linearization.mobility_slopes;
        self.spread_state();
        self.points.evaluate(&scheme.linearization, self.step.time, self.step.length);
        self.signal(scheme, outgoing);
    }

    fn assemble(&mut self, scheme: &Scheme, incoming: &[Signal]) -> Defect {
        self.incoming.copy_from_slice(incoming);
        self.assemble_all(scheme);
        self.balances.defect
    }

    fn system(&self) -> &LocalSystem {
        &self.balances.system
    }

    fn update(&mut self, scheme: &Scheme, solution: &[f64]) -> f64 {
        self.points.remember(scheme);
        if scheme.tracks_increments {
            self.incoming_before.clone_from(&self.incoming);
        }
        let corrections = &solution.as_chunks::<N>().0[..self.points.sites.len()];
        for (cell, (unknowns, &correction)) in self.state.as_chunks_mut::<N>().0.iter_mut().zip(corrections).enumerate()
        {
            let (volume, transport) = (self.points.volumes[cell], &self.balances.transport[cell]);
            *unknowns = self.points.advanced(scheme, cell, volume, transport, correction);
        }
        self.carry(solution);
        self.points.largest_change(corrections)
    }

    fn increment(&self, detail: Detail) -> Increment {
        Tally::take(&self.points, detail, |tally| self.tally_connections(tally))
    }

    fn inflows(&self) -> &[[f64; 2]] {
        &self.balances.inflows
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        gains.extend(self.points.gains());
    }

    fn cell_values(&self, cell: usize) -> Values {
        self.points.values(cell)
    }

    fn sample(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()> {
        self.locals()
            .into_iter()
            .zip(&self.points.sites)
            .zip(&self.points.volumes)
            .try_for_each(|((local, &site), &volume)| visit(Sample { site, volume, local }))
    }

    fn velocities(&self) -> Vec<Vector> {
        self.cell_velocities()
    }
}
