//! The residual and the matrix of a model on one subdomain. A discretisation knows no MPI and no iteration.
//!
//! One iteration calls [`Discretization::evaluate`], swaps the [`InterfaceData`]s with the neighbours, calls
//! [`Discretization::assemble`], solves the [`LocalSystem`]s and calls [`Discretization::update`].

mod common;
mod fem;
mod fv;
mod kind;
mod mpfa;
mod plan;
mod system;

pub(crate) use common::admittance::smoothest_wave;
pub(crate) use common::conduction::{misalignment, transmissibilities};
pub(crate) use common::increment::{Detail, Increment};
pub(crate) use common::perforation::perforations;
pub(crate) use fem::cell_matrix;
pub(crate) use fv::transport::{Carrier, Opening, SoluteBalances, Water};
pub(crate) use kind::{DiscretizationKind, Meshless, Mixed};
pub(crate) use mpfa::{Cloud, CornerGradient, Laplacian, Subflux, coercivity, corner_gradients, kernel};
pub(crate) use plan::{Interface, Mass, Part, Plan, Role};
pub(crate) use system::{LocalSystem, Port, Tie};

use std::rc::Rc;

use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::partition::{GlobalDofId, Link, SubdomainMesh};
use crate::physics::{
    Flows, Linearization, LocalSolution, Medium, NONWETTING, PerforationState, Phase, Problem, Site, WETTING,
    WellOperation,
};
use fem::FiniteElements;
use fv::FiniteVolumes;

/// Discretises one subdomain, at its initial state.
pub(crate) fn discretize(
    problem: &Rc<Problem>,
    plan: &Plan,
    submesh: &SubdomainMesh,
) -> Result<Box<dyn Discretization>> {
    let has_one_phase = plan.roles[submesh.subdomain].model.phases() == 1;
    Ok(match (plan.kind.is_finite_element(), has_one_phase) {
        (true, true) => Box::new(FiniteElements::<1>::new(problem, plan, submesh)?),
        (true, false) => Box::new(FiniteElements::<2>::new(problem, plan, submesh)?),
        (false, true) => Box::new(FiniteVolumes::<1>::new(problem, plan, submesh)?),
        (false, false) => Box::new(FiniteVolumes::<2>::new(problem, plan, submesh)?),
    })
}

/// `u = Σ F (x_face − x_cell) / V`, which is exact for a uniform flow, in cells with these centres and volumes.
fn velocities_from_outflows(discretization: &dyn Discretization, cells: &[(Vector, f64)]) -> Vec<Vector> {
    let mut velocities = vec![Vector::ZERO; cells.len()];
    discretization
        .outflows(&mut |cell, face, rate| velocities[cell] += (face - cells[cell].0) * (rate / cells[cell].1));
    velocities
}

/// What a port tells its partner about the current iterate. Its meaning is the discretisation's own.
pub(crate) type InterfaceData = [f64; 8];

/// How one iteration is linearised and applied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub linearization: Linearization,
    pub coupling: Coupling,
    /// Whether updates are limited, and boundary values are put in place before the first one.
    pub safeguards: bool,
    /// Whether a coarse level takes the smooth errors off the sweeps.
    pub coarse_level: bool,
    /// Whether [`Discretization::increment`] will be called after the update.
    pub tracks_increments: bool,
}

impl Scheme {
    /// For a look at a state that leaves it as it is.
    pub const PASSIVE: Self = Self {
        linearization: Linearization::NEWTON,
        coupling: Coupling::Ldd,
        safeguards: false,
        coarse_level: false,
        tracks_increments: false,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coupling {
    /// One sweep per linearisation; the Robin data are part of the iterate.
    Ldd,
    /// Sweeps precondition GMRES on each linear system.
    Krylov,
}

impl Coupling {
    pub const ALL: [Self; 2] = [Self::Ldd, Self::Krylov];

    pub fn name(self) -> &'static str {
        ["ldd", "krylov"][self as usize]
    }
}

/// How far an iterate is from balancing its step. Pairs are by phase, and volumes in m³.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ResidualNorms {
    /// The sum of the squared residuals, as water contents.
    pub squares: f64,
    /// The largest residual beyond its rounding error, as a water content, and where it is.
    pub largest: f64,
    pub place: Vector,
    pub phase: usize,
    pub pressure: f64,
    /// The volume that the step creates, and how much of it rounding can explain.
    pub imbalance: [f64; 2],
    pub rounding: [f64; 2],
    pub stored: [f64; 2],
    /// The same, but summed without signs, which the general equation may have.
    pub held: [f64; 2],
    /// The volume that storage and boundaries take up when all pressures rise by one pascal, less what is negligible.
    pub grounding: f64,
}

impl ResidualNorms {
    /// Of this and another part of the domain together.
    pub fn join(self, other: &Self) -> Self {
        let sum = |ours: [f64; 2], theirs: [f64; 2]| [ours[0] + theirs[0], ours[1] + theirs[1]];
        Self {
            squares: self.squares + other.squares,
            imbalance: sum(self.imbalance, other.imbalance),
            rounding: sum(self.rounding, other.rounding),
            stored: sum(self.stored, other.stored),
            held: sum(self.held, other.held),
            grounding: self.grounding + other.grounding,
            ..if other.largest > self.largest || self.squares == 0.0 { *other } else { self }
        }
    }
}

/// The solution in one cell or at one point, in SI.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointValues {
    pub pressure: f64,
    pub nonwetting_pressure: f64,
    pub saturation: f64,
    pub water_content: f64,
    pub material: usize,
    pub exposure: f64,
    pub concentration: f64,
}

impl PointValues {
    fn of<const N: usize>(medium: &Medium, phases: &[Phase<N>; N]) -> Self {
        // The content of a real gas also says how dense it is.
        let content = if medium.soil.retention.is_saturated() {
            medium.site.pores.capacity
        } else {
            phases[WETTING].content.value
        };
        let water_content = medium.full_content(WETTING, content);
        Self {
            pressure: phases[WETTING].pressure.value,
            nonwetting_pressure: phases.get(NONWETTING).map_or(0.0, |phase| phase.pressure.value),
            saturation: (water_content / medium.site.pores.porosity).min(1.0),
            water_content,
            material: medium.site.material as usize,
            ..Self::default()
        }
    }
}

/// Water that stands on a part of a cell's boundary, which has this area as seen from above.
pub(crate) struct Pond {
    pub cell: usize,
    pub volume: f64,
    pub area: f64,
}

/// The solution at a point of a quadrature rule.
pub(crate) struct Sample {
    pub site: Site,
    pub volume: f64,
    pub local: LocalSolution,
}

pub(crate) trait Discretization {
    fn links(&self) -> &[Link];

    /// Everything that a step or an iteration changes: the unknowns, the Robin data that are carried on, and any history.
    fn state(&self) -> &[f64];
    fn state_mut(&mut self) -> &mut [f64];
    /// Appends that of each entry of the state, by which a checkpoint serves other subdomains too.
    fn anchors(&self, anchors: &mut Vec<GlobalDofId>);

    /// For each entry of the state, a factor that makes its changes comparable with those of the others.
    fn state_weights(&self, weights: &mut Vec<f64>);

    /// Makes the state the old time level of a step.
    fn begin_step(&mut self, time_step: TimeStep) -> Result<()>;

    /// Enters in the state what the step last assembled leaves behind besides the unknowns. False if its rates are of no use to the next.
    fn end_step(&mut self) -> bool;
    /// Goes on from the state as it has come from an `earlier` one, for this multiple of the time between them.
    fn extrapolate(&mut self, earlier: &[f64], ratio: f64);
    /// Where neighbours have copies of the same unknowns and the scheme wants them equal, fills in one signal per port
    /// and returns true. Then, before [`evaluate`](Self::evaluate), those of the neighbours come to `adopt`.
    fn offer(&self, _scheme: &Scheme, _outgoing: &mut [InterfaceData]) -> bool {
        false
    }
    fn adopt(&mut self, _incoming: &[InterfaceData]) {}
    /// Where wells touch the soil in the state, each with its well. How they then run comes to `operate`, before
    /// [`evaluate`](Self::evaluate).
    fn perforation_states(&self) -> Vec<(usize, PerforationState)>;
    fn operate(&mut self, operations: &[WellOperation]);

    /// Evaluates the laws at the state, and fills in one signal per port.
    fn evaluate(&mut self, scheme: &Scheme, outgoing: &mut [InterfaceData]);
    /// Does as much of the assembly as it can while the signals travel.
    fn assemble_interior(&mut self) {}
    /// Builds the local system for the correction of the state.
    fn assemble(&mut self, scheme: &Scheme, incoming: &[InterfaceData]) -> ResidualNorms;
    fn system(&self) -> &LocalSystem;
    /// Applies a solution of the system, and returns the largest relative change of pressure.
    fn update(&mut self, scheme: &Scheme, solution: &[f64]) -> f64;
    /// Appends the water content that the system expects a solution to add at each node.
    fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>);

    /// If it can carry a solute.
    fn carrier(&mut self) -> Option<&mut dyn Carrier> {
        None
    }

    /// Compares the state last assembled with that before the last update.
    fn increment(&self, detail: Detail) -> Increment;

    /// Adds to each account the volumes of the step last assembled, and to one more what the old rates of the θ-method add.
    fn book(&self, accounts: &mut [Flows]);
    /// By point, the water content gained in the step last assembled.
    fn gains(&self, gains: &mut Vec<f64>);
    /// Those of the state.
    fn ponds(&self) -> Vec<Pond>;

    /// The means over a cell.
    fn cell_values(&self, cell: usize) -> PointValues;
    /// Appends that of each of the cells, which are so many.
    fn water_contents(&self, cells: usize, contents: &mut Vec<f64>) {
        contents.extend((0..cells).map(|cell| self.cell_values(cell).water_content));
    }

    /// The values at a point in a cell, as far as that cell alone knows them.
    fn point_values(&self, cell: usize, _point: Vector) -> PointValues {
        self.cell_values(cell)
    }
    /// Where the unknowns lie at the points of the mesh: the number of each in the whole mesh, and both pressures.
    fn node_pressures(&self) -> Vec<(usize, [f64; 2])> {
        Vec::new()
    }
    /// A place where the scheme sees next to no mobility although the solution has much.
    fn blocked_front(&self) -> Option<Vector> {
        None
    }
    /// Visits the points of a rule that integrates errors over the subdomain.
    fn sample(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()>;
    /// Where there are fluxes through faces, visits the rate at which water leaves each cell through each, with the centre of that face.
    fn outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64));

    /// The Darcy velocity of the wetting phase in each cell.
    fn velocities(&self) -> Vec<Vector>;
}
