//! Finite elements on one subdomain. Neighbouring subdomains each have a copy of the nodes that they share.
//!
//! Continuous elements are linear on simplices (P1), or of degree 1 or 2 on bricks (Q1, Q2). For each phase and test function v,
//! a time step τ solves
//!
//! ```text
//! (θ − θ_old, v) + τ (m K (∇p − ρ g), ∇v) = τ (f, v) + τ (q, v)_∂Ω
//! ```
//!
//! with the content θ, the mobility m, the permeability K, the source f and the inflow q. With a *consistent* mass these are
//! Galerkin's integrals: θ and m are evaluated at interior points of a simplex, or interpolated in a brick. With a *lumped* mass
//! θ and m are evaluated at the nodes, and the flux runs from node to node with a mean of their mobilities. Discontinuous Galerkin
//! (DG) elements add integrals over the faces, and mixed elements have fluxes of their own.
//!
//! The first unknown of a node is the *wetness* `p_w − p_n`, which under Richards is p_w. Two-phase flow has p_n as the second.
//!
//! This file sets a subdomain up. The rest is in:
//!
//! | module | subject |
//! |---|---|
//! | [`nodes`], [`elements`] | the degrees of freedom, and the integrals over each kind of element |
//! | [`subproblem`] | the steps of an iteration, as the solver calls them |
//! | [`assembly`], [`update`] | residual and Jacobian; the limited update of the unknowns |
//! | [`interface`], [`ports`] | the Robin condition between subdomains; the data that the copies of a node exchange |
//! | [`dirichlet`], [`outlets`] | prescribed pressures; the boundaries whose flow responds to the soil |
//! | [`discretization`], [`solution`] | what the flow model needs beyond the solver; values and velocities for output |

mod assembly;
mod dirichlet;
mod discretization;
mod elements;
mod interface;
mod nodes;
mod outlets;
mod ports;
mod solution;
mod subproblem;
mod update;

pub(crate) use elements::cell_matrix;

use std::rc::Rc;

use super::common::balances::LocalBalances;
use super::common::connection::FluxContext;
use super::common::history::HISTORY;
use super::common::perforation::perforations;
use super::common::points::Points;
use super::common::uptake::RootTerms;
use super::common::well_terms::WellTerms;
use super::{DiscretizationKind, Plan, Scheme};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::linear::Matrix;
use crate::partition::{State, SubdomainMesh};
use crate::physics::Problem;
use crate::solver::UNKNOWNS;
use dirichlet::DirichletValues;
use elements::{Elements, Loads};
use interface::{RobinCoupling, RobinInterface};
use nodes::{CellElements, Nodes};
use outlets::Outlet;
use ports::NodePorts;

/// The flow of `N` phases on one subdomain.
pub(super) struct FiniteElements<const N: usize> {
    problem: Rc<Problem>,
    nodes: Nodes<N>,
    elements: Elements<N>,
    ports: NodePorts<N>,
    interface: RobinInterface,
    /// Empty unless the Robin term is consistent.
    robin_couplings: Vec<RobinCoupling<N>>,
    /// Where the material laws are evaluated: at the nodes, and then at the further points of the elements.
    points: Points<N>,
    balances: LocalBalances<N>,
    /// Its blocks are [`UNKNOWNS`], the fluxes of the [`RobinInterface`], and [`HISTORY`].
    state: State,
    scheme: Scheme,
    conduction_is_definite: bool,

    step: FluxContext,
    loads: Loads<N>,
    dirichlet: DirichletValues<N>,
    outlets: Vec<Outlet>,
    root_terms: RootTerms,
    well_terms: WellTerms,
    /// By node, the water that this subdomain stores per unit of the wetness [m³/Pa].
    storage: Vec<f64>,
    /// By account and phase, the volume that enters through boundaries and sources during the step [m³].
    inflows: Vec<[f64; 2]>,
}

impl<const N: usize> FiniteElements<N> {
    pub fn new(problem: &Rc<Problem>, plan: &Plan, submesh: &SubdomainMesh) -> Result<Self> {
        let (nodes, cells) = Nodes::<N>::new(problem, plan, submesh)?;
        let (elements, points, matrix) = Elements::new(problem, plan, submesh, &nodes, &cells)?;
        let ports = NodePorts::new(plan, submesh.subdomain, &nodes);
        let interface = RobinInterface::new(problem, plan, submesh.subdomain, &nodes);
        let robin_couplings = RobinCoupling::find_all(plan, submesh.subdomain, &nodes, &ports.list, &matrix);
        let root_terms = root_uptakes(problem, submesh, &cells)?;
        let storing_nodes = |cell: usize| {
            let cell_nodes = cells[cell].nodes().map(|node| node as usize);
            cell_nodes.filter(|&node| nodes.list[node].has_storage).collect()
        };
        let perforations = perforations(problem, plan.kind, submesh)?;

        let mut state = State::default();
        let initial_unknowns = nodes.list.iter().flat_map(|node| node.id.unknowns::<N>().into_iter().zip(node.initial));
        state.push_block(UNKNOWNS, initial_unknowns);
        interface.push_initial_fluxes(ports.list.len(), &mut state);

        let mut subdomain = Self {
            problem: problem.clone(),
            balances: empty_balances(plan.kind, problem.dimension, &nodes, &ports, matrix),
            state,
            scheme: Scheme::PASSIVE,
            conduction_is_definite: elements.conduction_is_definite(),
            step: FluxContext::new(problem, plan.face_mobility),
            well_terms: WellTerms::new(problem, perforations, &points.sites, storing_nodes),
            loads: Loads::new(problem, submesh, &nodes, &cells)?,
            dirichlet: DirichletValues::new(nodes.list.len()),
            outlets: outlets::find(problem, submesh, &nodes, &cells, &elements)?,
            storage: vec![0.0; nodes.list.len()],
            inflows: Vec::new(),
            root_terms,
            nodes,
            elements,
            ports,
            interface,
            robin_couplings,
            points,
        };
        subdomain.push_initial_history(submesh)?;
        subdomain.interpolate_state();
        Ok(subdomain)
    }

    /// Appends the block [`HISTORY`] to the state. It is empty unless the points carry something from step to step.
    fn push_initial_history(&mut self, submesh: &SubdomainMesh) -> Result<()> {
        if !self.points.history.exists() {
            self.state.push_block(HISTORY, []);
            return Ok(());
        }
        let origins = self.elements.history_origins(&self.problem, submesh, &self.nodes, &self.points.sites)?;
        self.points.unknowns = self.values_at_points(&self.state);
        let history = self.points.initial_history(|point| {
            let origin = origins[point];
            Ok((origin.initial_entry, origin.site, origin.id))
        })?;
        self.state.push_block(HISTORY, history);
        self.points.load_history(&self.state, TimeStep::frozen(self.problem.start, 1.0));
        Ok(())
    }
}

/// Balances around a zero `matrix`, with a row for each phase at each node and one for each port.
fn empty_balances<const N: usize>(
    kind: DiscretizationKind,
    dimension: usize,
    nodes: &Nodes<N>,
    ports: &NodePorts<N>,
    matrix: Matrix,
) -> LocalBalances<N> {
    let volumes: Vec<f64> = nodes.list.iter().map(|node| node.own_volume).collect();
    let port_nodes = ports.list.iter().map(|port| port.node);
    let mut balances = LocalBalances::new(matrix, ports.links.clone(), &volumes, port_nodes);
    // On a line, Q1 is P1.
    let is_p1 = kind == DiscretizationKind::P1 || (kind == DiscretizationKind::Q1 && dimension == 1);
    balances.system.has_copies = true;
    balances.system.has_wide_rows = !is_p1;
    balances
}

/// The uptake by roots, lumped: each node of a cell takes the share `∫ φ` of the cell's volume.
fn root_uptakes(problem: &Problem, submesh: &SubdomainMesh, cells: &[CellElements]) -> Result<RootTerms> {
    let mut root_terms = RootTerms::default();
    for (cell, mesh_cell) in cells.iter().zip(&submesh.mesh.cells) {
        let volume_of = |node: u32| cell.elements.iter().map(|element| element.basis_integral_of(node)).sum();
        let shares = cell.nodes().map(|node| (node as usize, volume_of(node)));
        root_terms.add_cell(problem, cell.site.point, mesh_cell.membership, shares)?;
    }
    Ok(root_terms)
}
