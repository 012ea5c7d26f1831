//! The transport of a [solute](crate::physics::Solute) in the cells of a subdomain, by finite volumes.
//!
//! Its balances form a [`LocalSystem`] of their own, with a port on each interface face. The Schwarz sweeps that solve the flow
//! solve these systems too.

mod assembly;

use std::rc::Rc;

use super::cell_id;
use super::grid::two_point_pattern;
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::common::points::WaterContents;
use crate::linear::{BlockPosition, Matrix};
use crate::mesh::{FaceGeometry, Side};
use crate::partition::{Link, State, SubdomainMesh};
use crate::physics::{FIRST_SOLUTE, Flows, Inlet, InletConcentration, Model, PressureCondition, Problem, Site, Solute};
use crate::solver::{InterfaceData, LocalSystem, Subproblem, UNKNOWNS};

/// The block of the state that has, for the θ-method, the rate at which each cell stores solute.
const RATES: &str = "rates";

/// Under a reaction of fractional order, an update leaves at least this share of a positive concentration.
const LEAST_REMAINING_SHARE: f64 = 0.01;

/// What a solute needs of the discretisation of the flow.
pub(crate) trait Carrier {
    fn inlets(&self) -> Vec<CellInlet>;

    /// Writes the flow of water in the step last assembled.
    fn write_water_flow(&self, flow: &mut WaterFlow);

    /// Takes the concentration in each cell, before the flow is evaluated.
    fn set_concentrations(&mut self, concentrations: &[f64]);

    /// Enters in the right side of the flow that the concentrations will change by so much.
    fn expect_concentration_changes(&mut self, changes: &[f64]);
}

/// A place where water enters or leaves the domain in one cell, with its solute.
#[derive(Clone, Copy)]
pub(crate) struct CellInlet {
    pub cell: usize,
    pub inlet: Inlet,
    /// The boundary face, if the inlet is one.
    pub face: Option<FaceGeometry>,
}

/// The water in a subdomain during one step. Fluxes are the volumes of that whole step [m³].
#[derive(Default)]
pub(crate) struct WaterFlow {
    /// By cell.
    pub(super) contents: Vec<WaterContents>,
    /// The Darcy velocity in each cell [m/s].
    pub(super) velocities: Vec<Vector>,
    /// For each inner face its two cells, and the flux from the first to the second.
    pub(super) inner_fluxes: Vec<([usize; 2], f64)>,
    /// By interface face.
    pub(super) interface_outflows: Vec<f64>,
    /// By inlet.
    pub(super) inlet_inflows: Vec<f64>,
}

/// A face as seen from the centre of a cell.
#[derive(Clone, Copy, Default)]
struct FaceOffset {
    /// The outward normal, whose length is the area of the face.
    normal: Vector,
    /// The distance from the centre to the plane of the face [m].
    distance: f64,
}

pub(crate) struct ScalarBalances {
    problem: Rc<Problem>,
    /// The number of the solute in the problem.
    solute: usize,
    model: Model,
    system: LocalSystem,
    /// Its blocks are [`UNKNOWNS`], which are the concentrations, and [`RATES`].
    state: State,
    /// The state when the step began.
    old_state: Vec<f64>,
    time_step: TimeStep,
    pub water: WaterFlow,
    /// The unit in which the norms and the gains count concentrations.
    pub scale: f64,
    /// L for the reaction, if the L-scheme is to replace its derivative times the step.
    pub reaction_l: Option<f64>,
    /// The largest concentration in a cell or at an inlet when the step begins.
    largest_concentration: f64,

    sites: Vec<Site>,
    /// By entry of the matrix, the face from the cell of its row to the cell of its column.
    inner_faces: Vec<FaceOffset>,
    /// By port, its cell and its face.
    interface_faces: Vec<(usize, FaceOffset)>,
    /// The faces of each cell. Empty unless the exact source needs them.
    quadrature_faces: Vec<Vec<FaceGeometry>>,
    inlets: Vec<CellInlet>,
    /// By inlet, its concentration during the step or, for the exact source, its rate.
    inlet_values: Vec<f64>,

    /// As last assembled, the amount that each cell has gained per volume, beyond its explicit gain.
    gains: Vec<f64>,
    /// As last assembled, the amount that has entered by each account.
    account_inflows: Vec<f64>,
    /// As last assembled, the sum of the magnitudes of the terms in each balance, which bounds its rounding error.
    term_magnitudes: Vec<f64>,
}

impl FaceOffset {
    fn new(site: &Site, face: &FaceGeometry) -> Self {
        Self { normal: face.normal, distance: face.normal.dot(face.centre - site.point).abs() / face.area() }
    }

    fn of_side(conduction: &Conduction, cell: usize, side: usize) -> Self {
        Self::new(conduction.site(cell), &conduction.with_true_area(&conduction.face(cell, side)))
    }
}

/// The index of an entry in the data of a matrix.
fn matrix_position(matrix: &Matrix, row: usize, column: usize) -> usize {
    BlockPosition::<1>::find(matrix, row, column).position(matrix, row)
}

/// See [`ScalarBalances::inner_faces`]. Several faces between two cells are merged into one.
fn inner_faces(conduction: &Conduction, matrix: &Matrix) -> Vec<FaceOffset> {
    let mut faces = vec![FaceOffset::default(); matrix.nnz()];
    for (cell, side, beyond) in conduction.submesh.sides() {
        if let Side::Cell(other) = beyond
            && (other as usize) < conduction.submesh.owned
        {
            let face = FaceOffset::of_side(conduction, cell, side);
            let merged = &mut faces[matrix_position(matrix, cell, other as usize)];
            *merged = FaceOffset { normal: merged.normal + face.normal, ..face };
        }
    }
    faces
}

impl ScalarBalances {
    pub fn new(
        problem: &Rc<Problem>,
        solute: usize,
        model: Model,
        submesh: &SubdomainMesh,
        carrier: &dyn Carrier,
    ) -> Result<Self> {
        let conduction = Conduction::new(problem, submesh)?;
        let cells = submesh.owned;
        let matrix = two_point_pattern(submesh, 1);
        let inner_faces = inner_faces(&conduction, &matrix);

        let ports = submesh.interface_faces();
        let interface_faces =
            ports.iter().map(|face| (face.cell, FaceOffset::of_side(&conduction, face.cell, face.side)));
        let by_neighbour = ports.chunk_by(|a, b| a.neighbour == b.neighbour);
        let links = by_neighbour.map(|faces| Link { neighbour: faces[0].neighbour, ports: faces.len() }).collect();
        let equation_cells = (0..cells).chain(ports.iter().map(|face| face.cell));
        let volumes = equation_cells.map(|cell| submesh.geometry[cell].volume).collect();
        let system = LocalSystem { constant_mode: vec![1.0; cells], ..LocalSystem::new(matrix, 1, links, volumes) };

        let quadrature_faces = if problem.face_points() > 0 {
            (0..cells).map(|cell| conduction.quadrature_faces(cell)).collect()
        } else {
            Vec::new()
        };
        let inlets = carrier.inlets();
        let mut balances = Self {
            problem: problem.clone(),
            solute,
            model,
            system,
            state: State::default(),
            old_state: Vec::new(),
            time_step: TimeStep::default(),
            water: WaterFlow::default(),
            scale: 1.0,
            reaction_l: None,
            largest_concentration: 0.0,
            sites: conduction.own_sites(),
            inner_faces,
            interface_faces: interface_faces.collect(),
            quadrature_faces,
            inlet_values: vec![0.0; inlets.len()],
            inlets,
            gains: vec![0.0; cells],
            account_inflows: vec![0.0; problem.accounts.len()],
            term_magnitudes: vec![0.0; cells],
        };
        balances.state = balances.initial_state(submesh)?;
        Ok(balances)
    }

    fn initial_state(&self, submesh: &SubdomainMesh) -> Result<State> {
        let problem = &*self.problem;
        let mut entries = Vec::new();
        for (site, cell) in self.sites.iter().zip(&submesh.mesh.cells) {
            entries.push(problem.initial_at(site.point, cell.membership)?);
        }
        let mut concentrations = Vec::new();
        for (site, &entry) in self.sites.iter().zip(&entries) {
            concentrations.push(problem.initial_concentration(self.solute(), entry, site)?);
        }
        let mut rates = Vec::new();
        if problem.theta < 1.0 {
            for (cell, &entry) in entries.iter().enumerate() {
                let is_exact = matches!(problem.initials[entry].value.condition, PressureCondition::Exact);
                let [storage_rate, _] = if is_exact { self.exact_rates(cell, problem.start)? } else { [0.0; 2] };
                rates.push(storage_rate);
            }
        }
        let ids = |slot| (0..submesh.owned).map(move |cell| cell_id(submesh, cell).solute(2 * self.solute + slot));
        let mut state = State::default();
        state.push_block(UNKNOWNS, ids(0).zip(concentrations));
        state.push_block(RATES, ids(1).zip(rates));
        Ok(state)
    }

    fn solute(&self) -> &Solute {
        &self.problem.solutes[self.solute]
    }

    /// The rate at which the exact solution stores solute in a cell, and the source that it needs there.
    fn exact_rates(&self, cell: usize, time: f64) -> Result<[f64; 2]> {
        let exact = if self.model.phases() == 1 { Problem::exact_solute::<1> } else { Problem::exact_solute::<2> };
        let faces = self.quadrature_faces.get(cell).map_or(&[][..], Vec::as_slice);
        exact(&self.problem, self.solute(), &self.sites[cell], self.system.volumes[cell], faces, time)
    }

    pub fn concentrations(&self) -> &[f64] {
        self.state.block(UNKNOWNS)
    }

    pub fn largest_concentration(&self) -> f64 {
        self.largest_concentration
    }

    /// Enters in the right side that the water contents will change by so much.
    pub fn expect_content_changes(&mut self, changes: &[f64]) {
        for (cell, change) in changes.iter().enumerate() {
            self.system.right_side[cell] -= self.system.volumes[cell] * self.state[cell] * change;
        }
    }

    /// The amount per volume that the old rate of the θ-method adds to a cell during the step.
    fn explicit_gain(&self, cell: usize) -> f64 {
        let old_rate = self.old_state.get(self.sites.len() + cell);
        old_rate.map_or(0.0, |rate| self.time_step.explicit_length * rate)
    }

    /// Adds to each account the amount of the step last assembled, and the explicit gains to a further account, the last.
    pub fn add_flows(&self, accounts: &mut [Flows]) {
        let quantity = FIRST_SOLUTE + self.solute;
        for (flows, inflow) in accounts.iter_mut().zip(&self.account_inflows) {
            flows.inflow[quantity] += inflow;
        }
        let explicit_gains = (0..self.sites.len()).map(|cell| self.system.volumes[cell] * self.explicit_gain(cell));
        accounts[self.problem.accounts.len()].inflow[quantity] += explicit_gains.sum::<f64>();
    }

    /// Whether the derivative of the reaction grows without bound as the concentration goes to zero.
    fn has_fractional_order(&self) -> bool {
        let Some((rate, _)) = &self.solute().reaction else { return false };
        rate.derivative(1e-200) > 2.0 * rate.derivative(1e-100).abs()
    }
}

fn largest_magnitude(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

impl Subproblem for ScalarBalances {
    fn state(&self) -> &State {
        &self.state
    }

    fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    fn state_weights(&self, weights: &mut Vec<f64>) {
        weights.extend(self.state.iter().map(|_| self.scale.recip()));
    }

    fn begin_step(&mut self, time_step: TimeStep) -> Result<()> {
        self.time_step = time_step;
        self.state.clone_into(&mut self.old_state);
        let mut largest = largest_magnitude(self.concentrations());
        for (index, &CellInlet { cell, inlet, face }) in self.inlets.iter().enumerate() {
            let cell_site = self.sites[cell];
            let site = face.map_or(cell_site, |face| cell_site.moved_to(face.centre));
            let condition = self.solute().inlet_concentration(inlet);
            let is_exact_source = matches!(condition, InletConcentration::Exact) && matches!(inlet, Inlet::Source(_));
            let source_rate = if is_exact_source { Some(self.exact_rates(cell, time_step.end)?[1]) } else { None };
            let concentration = match condition {
                InletConcentration::Carried(None) => 0.0,
                InletConcentration::Carried(Some(given)) | InletConcentration::Held(given) => {
                    self.problem.value_during(given, site.point, time_step)?
                }
                InletConcentration::Exact => self.problem.exact_concentration(&site, time_step.end)?,
            };
            self.inlet_values[index] = source_rate.unwrap_or(concentration);
            largest = largest.max(concentration.abs());
        }
        self.largest_concentration = largest;
        Ok(())
    }

    fn evaluate(&mut self, outgoing: &mut [InterfaceData]) {
        self.fill_interface_data(outgoing);
    }

    fn assemble(&mut self, incoming: &[InterfaceData]) -> &mut LocalSystem {
        self.system.norms = self.assemble_balances(incoming);
        &mut self.system
    }

    fn system(&self) -> &LocalSystem {
        &self.system
    }

    /// The change that this returns is not relative, but in the units of the concentration.
    fn update(&mut self, solution: &[f64]) -> f64 {
        let changes = &solution[..self.sites.len()];
        // With a reaction of fractional order, Newton's method would cycle to below zero and back.
        let stays_positive = self.has_fractional_order();
        for (concentration, change) in self.state.iter_mut().zip(changes) {
            let least =
                if stays_positive && *concentration > 0.0 { LEAST_REMAINING_SHARE * *concentration } else { f64::MIN };
            *concentration = (*concentration + change).max(least);
        }
        largest_magnitude(changes)
    }

    fn gains(&self, gains: &mut Vec<f64>) {
        gains.extend(self.gains.iter().enumerate().map(|(cell, gain)| (gain + self.explicit_gain(cell)) / self.scale));
    }

    fn end_step(&mut self) -> bool {
        for (rate, gain) in self.state.block_mut(RATES).iter_mut().zip(&self.gains) {
            *rate = gain / self.time_step.length;
        }
        true
    }
}
