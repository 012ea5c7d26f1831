//! A [solute](crate::physics::Solute) in the cells of a subdomain, by finite volumes.
//!
//! Its balances form a [`LocalSystem`] of their own, with a port on each cut face, which the same sweeps solve as those of the flow.

mod assembly;

use std::rc::Rc;

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::common::conduction::Conduction;
use crate::linear::{Block, block_pattern};
use crate::mesh::{FaceGeometry, Side};
use crate::partition::{DofLocation, GlobalDofId, Link, State, SubdomainMesh};
use crate::physics::{FIRST_SOLUTE, Flows, Inlet, InletConcentration, Model, PressureCondition, Problem, Site, Solute};
use crate::solver::{InterfaceData, LocalSystem, Subproblem, UNKNOWNS};

/// The block of the state that has, for the θ-method, the rate at which each cell stores solute.
const RATES: &str = "rates";

/// What a solute needs of the discretisation of the flow.
pub(crate) trait Carrier {
    fn openings(&self) -> Vec<Opening>;

    /// That of the step last assembled.
    fn water(&self, water: &mut Water);

    /// Takes the concentration in each cell, before it is evaluated.
    fn set_concentrations(&mut self, concentrations: &[f64]);

    /// Enters in the right side of its system that the concentrations will change by so much.
    fn expect_concentration_changes(&mut self, changes: &[f64]);
}

/// A place where water enters or leaves a cell with its solute.
#[derive(Clone, Copy)]
pub(crate) struct Opening {
    pub cell: usize,
    pub inlet: Inlet,
    pub face: Option<FaceGeometry>,
}

/// Volumes are those of a whole step.
#[derive(Default)]
pub(crate) struct Water {
    /// By cell: the water content now and at the start of the step, and the flux.
    pub contents: Vec<[f64; 2]>,
    pub fluxes: Vec<Vector>,
    /// From the first of two cells to the second, out through each cut face, and in through each opening.
    pub inner: Vec<([usize; 2], f64)>,
    pub cut: Vec<f64>,
    pub inflows: Vec<f64>,
}

/// From the centre of a cell to a face, whose normal is as long as it is large.
#[derive(Clone, Copy, Default)]
struct Reach {
    normal: Vector,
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
    pub water: Water,
    /// The unit in which the norms and the gains count concentrations.
    pub scale: f64,
    /// If there is one, it stands for the derivative of the reaction over the step.
    pub reaction_l: Option<f64>,
    /// The largest concentration that is there or on offer when the step begins.
    largest: f64,
    sites: Vec<Site>,
    /// By entry of the matrix, and by cut face with its cell.
    reaches: Vec<Reach>,
    cut: Vec<(usize, Reach)>,
    /// Each with its concentration or, for the exact source, its rate.
    openings: Vec<(Opening, f64)>,
    /// By cell, if the exact source needs them.
    faces: Vec<Vec<FaceGeometry>>,
    time_step: TimeStep,
    /// The state when the step began.
    old: Vec<f64>,
    /// As last assembled: what each cell has gained per volume, beyond its old rate; and by account what has entered.
    gains: Vec<f64>,
    inflows: Vec<f64>,
}

impl Reach {
    fn new(site: &Site, face: &FaceGeometry) -> Self {
        Self { normal: face.normal, distance: face.normal.dot(face.centre - site.point).abs() / face.area() }
    }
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
        let (sites, passage) =
            (Vec::from_iter(conduction.cells[..submesh.owned].iter().map(|(site, _)| *site)), |cell, side| {
                conduction.passage(&conduction.face(cell, side))
            });
        let matrix = block_pattern(submesh.owned, 1, |cell| {
            submesh.mesh.cells[cell].neighbours().filter(|&other| other < submesh.owned)
        });
        let mut reaches = vec![Reach::default(); matrix.nnz()];
        for (cell, side, beyond) in submesh.sides() {
            if let Side::Cell(other) = beyond
                && (other as usize) < submesh.owned
            {
                let (reach, sum) = (
                    Reach::new(&sites[cell], &passage(cell, side)),
                    &mut reaches[Block::<1>::find(&matrix, cell, other as usize).position(&matrix, cell)],
                );
                *sum = Reach { normal: sum.normal + reach.normal, ..reach };
            }
        }
        let interface_faces = submesh.interface_faces();
        let cut: Vec<_> = interface_faces
            .iter()
            .map(|face| (face.cell, Reach::new(&sites[face.cell], &passage(face.cell, face.side))))
            .collect();
        let volumes: Vec<f64> =
            (0..submesh.owned).chain(cut.iter().map(|face| face.0)).map(|cell| submesh.geometry[cell].volume).collect();
        let needs_faces = problem.face_points() > 0;
        let faces = (0..submesh.owned).filter(|_| needs_faces).map(|cell| conduction.outline(cell));
        let links = interface_faces
            .chunk_by(|a, b| a.neighbour == b.neighbour)
            .map(|faces| Link { neighbour: faces[0].neighbour, ports: faces.len() })
            .collect();
        let mut made = Self {
            system: LocalSystem {
                constant_mode: vec![1.0; submesh.owned],
                ..LocalSystem::new(matrix, 1, links, volumes)
            },
            openings: carrier.openings().into_iter().map(|opening| (opening, 0.0)).collect(),
            faces: faces.collect(),
            gains: vec![0.0; submesh.owned],
            inflows: vec![0.0; problem.accounts.len()],
            problem: problem.clone(),
            solute,
            state: State::default(),
            scale: 1.0,
            reaction_l: None,
            largest: 0.0,
            old: Vec::new(),
            water: Water::default(),
            time_step: TimeStep::default(),
            model,
            sites,
            reaches,
            cut,
        };
        let entries = made
            .sites
            .iter()
            .zip(&submesh.mesh.cells)
            .map(|(site, cell)| problem.initial_at(site.point, cell.membership))
            .collect::<Result<Vec<_>>>()?;
        let concentrations = entries
            .iter()
            .zip(&made.sites)
            .map(|(&entry, site)| problem.initial_concentration(made.solute(), entry, site));
        let rate = |(cell, &entry): (usize, &usize)| match problem.initials[entry].value.level {
            PressureCondition::Exact => made.exact(cell, problem.start).map(|[rate, _]| rate),
            _ => Ok(0.0),
        };
        let concentrations: Vec<f64> = concentrations.collect::<Result<_>>()?;
        let rates: Vec<f64> =
            if problem.theta < 1.0 { entries.iter().enumerate().map(rate).collect::<Result<_>>()? } else { Vec::new() };
        let ids = |slot| {
            submesh
                .global_cells
                .iter()
                .map(move |&cell| GlobalDofId::new(cell, DofLocation::Centre, 0).solute(2 * solute + slot))
        };
        made.state.push_block(UNKNOWNS, ids(0).zip(concentrations));
        made.state.push_block(RATES, ids(1).zip(rates));
        Ok(made)
    }

    fn solute(&self) -> &Solute {
        &self.problem.solutes[self.solute]
    }

    fn exact(&self, cell: usize, time: f64) -> Result<[f64; 2]> {
        let exact = if self.model.phases() == 1 { Problem::exact_solute::<1> } else { Problem::exact_solute::<2> };
        exact(
            &self.problem,
            self.solute(),
            &self.sites[cell],
            (self.system.volumes[cell], self.faces.get(cell).map_or(&[], Vec::as_slice)),
            time,
        )
    }

    pub fn concentrations(&self) -> &[f64] {
        self.state.block(UNKNOWNS)
    }

    pub fn largest_concentration(&self) -> f64 {
        self.largest
    }

    /// Enters in the right side that the water contents will change by so much.
    pub fn expect_content_changes(&mut self, changes: &[f64]) {
        for (cell, change) in changes.iter().enumerate() {
            self.system.right_side[cell] -= self.system.volumes[cell] * self.state[cell] * change;
        }
    }

    fn lead(&self, cell: usize) -> f64 {
        self.old.get(self.sites.len() + cell).map_or(0.0, |rate| self.time_step.lag * rate)
    }

    pub fn add_flows(&self, accounts: &mut [Flows]) {
        let quantity = FIRST_SOLUTE + self.solute;
        accounts.iter_mut().zip(&self.inflows).for_each(|(flows, inflow)| flows.inflow[quantity] += inflow);
        accounts[self.problem.accounts.len()].inflow[quantity] +=
            (0..self.sites.len()).map(|cell| self.system.volumes[cell] * self.lead(cell)).sum::<f64>();
    }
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
        self.state.clone_into(&mut self.old);
        let mut largest = self.concentrations().iter().fold(0.0, |largest, value| value.abs().max(largest));
        for index in 0..self.openings.len() {
            let Opening { cell, inlet, face } = self.openings[index].0;
            let site = self.sites[cell].moved_to(face.map_or(self.sites[cell].point, |face| face.centre));
            let value = match self.solute().inlet_concentration(inlet) {
                InletConcentration::Carried(None) => 0.0,
                InletConcentration::Carried(Some(given)) | InletConcentration::Held(given) => {
                    self.problem.value_during(given, site.point, time_step)?
                }
                InletConcentration::Exact if matches!(inlet, Inlet::Source(_)) => {
                    self.openings[index].1 = self.exact(cell, time_step.end)?[1];
                    largest = largest.max(self.problem.exact_concentration(&site, time_step.end)?.abs());
                    continue;
                }
                InletConcentration::Exact => self.problem.exact_concentration(&site, time_step.end)?,
            };
            (self.openings[index].1, largest) = (value, largest.max(value.abs()));
        }
        self.largest = largest;
        Ok(())
    }

    fn end_step(&mut self) -> bool {
        let rates = self.state.block_mut(RATES).iter_mut();
        rates.zip(&self.gains).for_each(|(rate, gain)| *rate = gain / self.time_step.length);
        true
    }

    /// The change that it returns is in the units of the concentration.
    fn update(&mut self, solution: &[f64]) -> f64 {
        let changes = &solution[..self.sites.len()];
        // From a reaction of fractional order, the tangent leads below zero and back again.
        let is_upright = self
            .solute()
            .reaction
            .as_ref()
            .is_some_and(|(curve, _)| curve.derivative(1e-200) > 2.0 * curve.derivative(1e-100).abs());
        for (concentration, change) in self.state.iter_mut().zip(changes) {
            *concentration = (*concentration + change).max(if is_upright && *concentration > 0.0 {
                0.01 * *concentration
            } else {
                f64::MIN
            });
        }
        changes.iter().fold(0.0, |largest, change| change.abs().max(largest))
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

    fn gains(&self, gains: &mut Vec<f64>) {
        gains.extend(self.gains.iter().enumerate().map(|(cell, gain)| (gain + self.lead(cell)) / self.scale));
    }
}
