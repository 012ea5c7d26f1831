//! Cell-centred finite volumes with two-point fluxes and backward Euler. For each phase and cell i:
//!
//! ```text
//! V_i (θ_i − θ_i°) + τ Σ_j T_ij m_ij (p_i − p_j + ρ g·(x_j − x_i)) = τ V_i q_i
//! ```
//!
//! T is the harmonic transmissibility, and the mobility m is by default that of the cell which the phase leaves.

mod assembly;
mod grid;
mod interface;

pub(crate) use grid::misalignment;

use std::rc::Rc;

use super::{CellValues, Defect, Discretization, LocalSystem, Port, Scheme, Signal};
use crate::decomposition::{Link, Piece};
use crate::error::Result;
use crate::model::{Imposed, Medium, Model, NONWETTING, OldLevel, Phase, Problem, Transport, WETTING};
use crate::vector::Vector;
use grid::Grid;

/// Discretises one subdomain, at its initial state. `models` has the model of every subdomain.
pub(crate) fn discretize(problem: &Rc<Problem>, piece: &Piece, models: &[Model]) -> Result<Box<dyn Discretization>> {
    Ok(match models[piece.subdomain] {
        Model::Richards => Box::new(Tpfa::<1>::new(problem, piece, models)?),
        Model::TwoPhase => Box::new(Tpfa::<2>::new(problem, piece, models)?),
    })
}

struct Tpfa<const N: usize> {
    problem: Rc<Problem>,
    grid: Grid<N>,
    system: LocalSystem,
    /// The unknowns cell by cell, then the rate of outflow that each port had in the last local solve.
    state: Vec<f64>,

    // The current step.
    step: f64,
    old: Vec<OldLevel<N>>,
    imposed: Vec<[Imposed; N]>,
    source_rates: Vec<f64>,

    // The current iterate.
    phases: Vec<[Phase<N>; N]>,
    transport: Vec<[Transport; N]>,
    incoming: Vec<Signal>,
    inflows: Vec<[f64; 2]>,
}

impl<const N: usize> Tpfa<N> {
    fn new(problem: &Rc<Problem>, piece: &Piece, models: &[Model]) -> Result<Self> {
        let (grid, matrix) = Grid::<N>::new(problem, piece, models)?;
        let mut state = Vec::new();
        for (cell, shape) in grid.cells.iter().zip(&piece.mesh.cells) {
            let entry = problem.initial_at(cell.centre, shape.membership)?;
            state.extend(problem.initial_unknowns::<N>(entry, &cell.medium(problem), cell.centre)?);
        }
        state.resize(state.len() + grid.ports.len(), 0.0);

        let rows = (0..grid.cells.len()).flat_map(|cell| [cell; N]).chain(grid.ports.iter().map(|port| port.cell));
        let volumes: Vec<f64> = rows.map(|cell| grid.cells[cell].volume).collect();
        let ports = vec![Port::default(); grid.ports.len()];
        let system = LocalSystem {
            matrix,
            ports,
            right_side: vec![0.0; volumes.len()],
            volumes,
            block: N,
            pressure_shift: vec![0.0; N * grid.cells.len()],
        };
        Ok(Self {
            problem: problem.clone(),
            system,
            state,
            step: 0.0,
            old: Vec::new(),
            imposed: vec![[Imposed::Closed; N]; grid.boundary_faces.len()],
            source_rates: vec![0.0; grid.sources.len()],
            phases: vec![[Phase::default(); N]; grid.cells.len()],
            transport: vec![[Transport::default(); N]; grid.cells.len()],
            incoming: vec![Signal::default(); grid.ports.len()],
            inflows: vec![[0.0; 2]; problem.accounts.len()],
            grid,
        })
    }

    fn medium(&self, cell: usize) -> Medium<'_> {
        self.grid.cells[cell].medium(&self.problem)
    }

    fn unknowns(&self, cell: usize) -> [f64; N] {
        self.state.as_chunks().0[cell]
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
        let per_pascal = |cell| self.medium(cell).soil.retention.pressure_scale().recip();
        weights.extend((0..self.grid.cells.len()).flat_map(|cell| [per_pascal(cell); N]));
        for port in &self.grid.ports {
            let storage = self.grid.cells[port.cell].volume * self.medium(port.cell).steepest_storage();
            let volume_per_pascal = storage + self.transport[port.cell][port.phase].conductance;
            weights.push(self.step * per_pascal(port.cell) / volume_per_pascal);
        }
    }

    fn begin_step(&mut self, time: f64, step: f64) -> Result<()> {
        let problem = &*self.problem;
        self.step = step;
        self.old.clear();
        for (cell, &unknowns) in self.grid.cells.iter().zip(self.state.as_chunks::<N>().0) {
            self.old.push(OldLevel::of(&cell.medium(problem), unknowns));
        }
        for (face, imposed) in self.grid.boundary_faces.iter().zip(&mut self.imposed) {
            let medium = self.grid.cells[face.cell].medium(problem);
            for (phase, boundary) in face.boundaries(problem) {
                imposed[phase] = boundary.impose::<N>(problem, &medium, phase, face.centre, time)?;
            }
        }
        for (&(cell, entry), rate) in self.grid.sources.iter().zip(&mut self.source_rates) {
            *rate = problem.value(&problem.sources[entry].value.rate, self.grid.cells[cell].centre, time)?;
        }
        Ok(())
    }

    fn evaluate(&mut self, scheme: &Scheme, outgoing: &mut [Signal]) {
        let unknowns = self.state.as_chunks_mut::<N>().0;
        for (((cell, unknowns), phases), old) in
            self.grid.cells.iter().zip(unknowns).zip(&mut self.phases).zip(&self.old)
        {
            let medium = cell.medium(&self.problem);
            *unknowns = medium.admissible(*unknowns);
            *phases = medium.phases(*unknowns);
            scheme.linearization.apply(&medium, unknowns[0], old, phases);
        }
        self.signal(scheme, outgoing);
    }

    fn assemble(&mut self, scheme: &Scheme, incoming: &[Signal]) -> Defect {
        self.incoming.copy_from_slice(incoming);
        self.assemble_all(scheme)
    }

    fn system(&self) -> &LocalSystem {
        &self.system
    }

    fn update(&mut self, scheme: &Scheme, solution: &[f64]) -> f64 {
        let mut largest_change = 0.0f64;
        let (unknowns, corrections) = (self.state.as_chunks_mut::<N>().0, solution.as_chunks::<N>().0);
        for (index, cell) in self.grid.cells.iter().enumerate() {
            let (medium, phases, correction) = (cell.medium(&self.problem), &self.phases[index], corrections[index]);
            let transport = &self.transport[index];
            unknowns[index] =
                medium.advance(&scheme.linearization, cell.volume, transport, phases, unknowns[index], correction);
            largest_change = largest_change.max(medium.relative_change(&phases[WETTING], correction));
        }
        self.carry(solution);
        largest_change
    }

    fn inflows(&self) -> &[[f64; 2]] {
        &self.inflows
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        gains.extend(
            self.phases.iter().zip(&self.old).map(|(now, old)| now[WETTING].content.value - old.contents[WETTING]),
        );
    }

    fn cell_values(&self, cell: usize) -> CellValues {
        let (medium, phases) = (self.medium(cell), &self.phases[cell]);
        let water_content = medium.full_content(WETTING, phases[WETTING].content.value);
        CellValues {
            pressure: phases[WETTING].pressure.value,
            nonwetting_pressure: phases.get(NONWETTING).map_or(0.0, |phase| phase.pressure.value),
            saturation: (water_content / medium.pores.porosity).min(1.0),
            water_content,
            material: self.grid.cells[cell].material,
        }
    }

    /// `u = Σ F (x_face − x_cell) / V`, which is exact for a uniform flow.
    fn velocities(&self) -> Vec<Vector> {
        let cells = &self.grid.cells;
        let mut velocities = vec![Vector::ZERO; cells.len()];
        let mut add = |cell: usize, centre: Vector, outflow: f64| {
            velocities[cell] += (centre - cells[cell].centre) * (outflow / (self.step * cells[cell].volume));
        };
        for (face, &centre) in self.grid.faces.iter().zip(&self.grid.face_centres) {
            let outflow = self.inner_flux(face, WETTING).volume;
            add(face.cells[0] as usize, centre, outflow);
            add(face.cells[1] as usize, centre, -outflow);
        }
        for (index, port) in self.grid.ports.iter().enumerate().filter(|(_, port)| port.phase == WETTING) {
            add(port.cell, port.centre, self.port_flux(index).volume);
        }
        for (index, face) in self.grid.boundary_faces.iter().enumerate() {
            add(face.cell, face.centre, self.boundary_flux(index, WETTING).volume);
        }
        velocities
    }
}
