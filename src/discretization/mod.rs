//! The flow and a transported scalar on one subdomain, as [`Subproblem`]s of the solver: by finite volumes ([`fv`], with the stencils
//! of [`mpfa`]) or finite elements ([`fem`]). A discretisation knows no MPI and no iteration.

mod common;
mod fem;
mod fv;
mod kind;
mod mpfa;
mod plan;

pub(crate) use common::conduction::{misalignment, transmissibilities};
pub(crate) use common::increment::{Detail, Increment};
pub(crate) use common::perforation::perforations;
pub(crate) use fem::cell_matrix;
pub(crate) use fv::transport::{Carrier, ScalarBalances};
pub(crate) use kind::{DiscretizationKind, Meshless, Mixed};
pub(crate) use mpfa::{CornerGradient, Laplacian, ParticleCloud, SubfaceFlux, coercivity, corner_gradients, kernel};
pub(crate) use plan::{Interface, Mass, NamedSubdomain, Plan, RobinStart, Role};

use std::rc::Rc;

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::linear::MatrixStructure;
use crate::partition::SubdomainMesh;
use crate::physics::{
    Flows, Linearization, LocalSolution, Medium, NONWETTING, PerforationState, Phase, Problem, Site, WETTING,
    WellOperation,
};
use crate::solver::{InterfaceData, Subproblem};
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

/// The Darcy velocity `u = Σ F (x_face − x_cell) / V` in each cell, which is exact for a uniform flow. `cells` has the centre and
/// the volume of each.
fn velocities_from_outflows(discretization: &dyn DiscreteSolution, cells: &[(Vector, f64)]) -> Vec<Vector> {
    let mut velocities = vec![Vector::ZERO; cells.len()];
    discretization.outflows(&mut |cell, face_centre, rate| {
        let (cell_centre, volume) = cells[cell];
        velocities[cell] += (face_centre - cell_centre) * (rate / volume);
    });
    velocities
}

/// Where the Robin data of an iteration come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RobinData {
    /// They are part of the iterate, as in the published LDD scheme: each side keeps the flux of its last local solve.
    Carried,
    /// The two sides agree on one pressure and one flux before each iteration.
    Equilibrated,
}

/// How one iteration is linearised and applied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub linearization: Linearization,
    pub robin_data: RobinData,
    /// Whether updates are limited, and boundary values are put in place before the first update.
    pub safeguards: bool,
    /// Whether a coarse level removes the smooth errors, which the sweeps then need not damp.
    pub coarse_level: bool,
}

impl Scheme {
    /// The scheme for an evaluation outside an iteration, which leaves the state as it is.
    pub const PASSIVE: Self = Self {
        linearization: Linearization::NEWTON,
        robin_data: RobinData::Carried,
        safeguards: false,
        coarse_level: false,
    };

    /// The structure of a matrix with so many `phases`, given whether the conduction alone is positive definite.
    fn structure(&self, phases: usize, conduction_is_definite: bool) -> MatrixStructure {
        if self.linearization.two_pressures && conduction_is_definite {
            let interleaved = if self.linearization.decouples_phases() { phases } else { 1 };
            MatrixStructure::Definite { interleaved }
        } else {
            MatrixStructure::General
        }
    }
}

/// The solution in one cell or at one point, in SI.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointValues {
    /// The pressure of the wetting phase.
    pub pressure: f64,
    pub nonwetting_pressure: f64,
    pub saturation: f64,
    pub water_content: f64,
    pub material: usize,
    /// How far the nonwetting phase has altered the wettability.
    pub exposure: f64,
    pub concentration: f64,
}

impl PointValues {
    fn of<const N: usize>(medium: &Medium, phases: &[Phase<N>; N]) -> Self {
        // The content of a real gas also says how dense it is, so pores that are always full count by their capacity.
        let content = if medium.soil.retention.is_single_phase() {
            medium.site.pores.mobile_content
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

/// Water that stands on a part of a cell's boundary.
pub(crate) struct Pond {
    pub cell: usize,
    /// The volume of the water [m³].
    pub volume: f64,
    /// The area of that part, as seen from above [m²].
    pub area: f64,
}

/// The solution at a point of a quadrature rule.
pub(crate) struct Sample {
    pub site: Site,
    /// The weight of the point [m³].
    pub volume: f64,
    pub local: LocalSolution,
}

/// What the flow needs of a subdomain beyond the solver's [`Subproblem`].
pub(crate) trait Discretization: Subproblem + DiscreteSolution {
    /// Sets how the subproblem linearises and updates from here on.
    fn set_scheme(&mut self, scheme: Scheme);

    /// Where neighbours have copies of the same nodes, fills in for each port the unknowns of its copy.
    fn send_copies(&self, _outgoing: &mut [InterfaceData]) {}
    /// Overwrites each copy with the unknowns of the one copy that counts for the node.
    fn receive_copies(&mut self, _incoming: &[InterfaceData]) {}

    /// The soil at each perforation in the present state, with the number of its well.
    fn perforation_states(&self) -> Vec<(usize, PerforationState)>;
    /// Sets how the wells run, before the subproblem is evaluated.
    fn operate(&mut self, operations: &[WellOperation]);

    /// The subdomain as the carrier of a scalar, if it can be one.
    fn carrier(&mut self) -> Option<&mut dyn Carrier> {
        None
    }
    /// Appends for each node the water content that a solution adds according to the local system.
    fn content_changes(&self, solution: &[f64], changes: &mut Vec<f64>);

    /// Compares the state last assembled with the one from which increments count.
    fn increment(&self, detail: Detail) -> Increment;
    /// Makes increments count from the state last assembled.
    fn count_increments_from_here(&mut self);

    /// Adds to each account the volumes of the step last assembled. A further account, the last, takes what the old rates of the
    /// θ-method add.
    fn add_flows(&self, accounts: &mut [Flows]);
}

/// The solution on a subdomain as last evaluated, for output and for estimates.
pub(crate) trait DiscreteSolution {
    /// The water that stands on the boundary.
    fn ponds(&self) -> Vec<Pond>;

    /// The means over a cell.
    fn cell_values(&self, cell: usize) -> PointValues;
    /// Appends the mean water content of each cell. `cells` is their number.
    fn water_contents(&self, cells: usize, contents: &mut Vec<f64>) {
        contents.extend((0..cells).map(|cell| self.cell_values(cell).water_content));
    }

    /// The values at a point in a cell, as far as that cell alone knows them.
    fn point_values(&self, cell: usize, _point: Vector) -> PointValues {
        self.cell_values(cell)
    }
    /// If the unknowns lie at the points of the mesh: for each point its number in the whole mesh, and the pressures of both phases.
    fn node_pressures(&self) -> Vec<(usize, [f64; 2])> {
        Vec::new()
    }
    /// A place where the scheme sees next to no mobility although the solution has much.
    fn blocked_front(&self) -> Option<Vector> {
        None
    }
    /// Visits the points of a rule that integrates errors over the subdomain.
    fn sample(&self, visit: &mut dyn FnMut(Sample) -> Result<()>) -> Result<()>;
    /// If the discretisation has fluxes through faces, visits each face of each cell: the cell, the centre of the face, and the rate
    /// at which water leaves through it [m³/s].
    fn outflows(&self, visit: &mut dyn FnMut(usize, Vector, f64));

    /// The Darcy velocity of the wetting phase in each cell [m/s].
    fn velocities(&self) -> Vec<Vector>;
}
