//! The face terms of the interior penalty discontinuous Galerkin (DG) methods, after Karpinski, Pop and Radu (2017).
//!
//! They couple the elements to each other, and to Dirichlet values. With the jump `[p]` across a face and the mean `{·}` of its
//! sides, the equation of the test function v gains
//!
//! ```text
//! τ ∫ (σ [p] − {m K (∇p − ρ g)·n}) [v] + θ {m K ∇v·n} [p]
//! ```
//!
//! θ is −1 for the symmetric method (SIPG), 0 for the incomplete (IIPG) and 1 for the nonsymmetric one (NIPG). σ is the penalty
//! factor times `n·K n / (μ h)`, so that the factor needs no unit. Unless the case gives the factor, an interior face has the mean
//! mobility of its nodes for 1/μ: in dry soil anything stiffer would tie the subdomains far more than the flow does.

use super::{add_local_jacobian, blocks_between};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::common::balances::LocalBalances;
use crate::discretization::common::connection::FluxContext;
use crate::discretization::common::points::Points;
use crate::discretization::fem::nodes::{CellElements, Nodes};
use crate::discretization::{DiscretizationKind, Plan};
use crate::linear::{BlockPosition, Matrix};
use crate::mesh::{Element, Membership, MeshSource, QuadratureRule, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{BoundaryCondition, Dual, Problem, Site};

const DEFAULT_PENALTY_FACTOR: f64 = 10.0;
/// The sign of each side in a jump. The normal points from the first side to the second.
const JUMP_SIGNS: [f64; 2] = [1.0, -1.0];

/// A face between two elements, or on a Dirichlet boundary.
pub(in crate::discretization::fem) struct DgFace<const N: usize> {
    /// The nodes of its one or two elements. A DG node has one soil, so it is also the point at which the laws are evaluated.
    nodes: Vec<u32>,
    /// The blocks of the Jacobian between all its nodes, row by row.
    blocks: Vec<BlockPosition<N>>,
    quadrature: Vec<FaceQuadraturePoint<N>>,
    /// By phase, the entry of the boundaries that prescribes its pressure. `None` on an interior face.
    dirichlet_entries: Option<[Option<usize>; N]>,
    /// θ.
    symmetry_sign: f64,
    penalty_follows_mobility: bool,
}

struct FaceQuadraturePoint<const N: usize> {
    site: Site,
    /// The quadrature weight [m²].
    area: f64,
    /// `σ μ` [m].
    penalty_per_mobility: f64,
    sides: Vec<SideBasis>,
    /// On the boundary, the Dirichlet value of each phase in the current step [Pa].
    dirichlet_values: [f64; N],
}

/// The basis of one side at a quadrature point. Whatever has K in it includes the side's weight in the mean `{·}`.
struct SideBasis {
    /// `n·K g`.
    conormal_gravity: f64,
    /// By node of the side.
    functions: Vec<BasisTrace>,
}

#[derive(Clone, Copy)]
struct BasisTrace {
    /// φ.
    value: f64,
    /// `K ∇φ·n`.
    conormal_derivative: f64,
}

/// One phase at a quadrature point.
struct FaceValues {
    /// `[p]`.
    pressure_jump: f64,
    /// The numerical flux `σ [p] − {m K (∇p − ρ g)·n}` [m/s].
    flux: f64,
}

/// The part of one node in one phase at a quadrature point.
struct NodeTrace<const N: usize> {
    side: usize,
    /// `[φ]`.
    basis_jump: f64,
    /// `{K ∇φ·n}`.
    conormal_derivative: f64,
    /// m on the node's side.
    side_mobility: f64,
    /// The derivatives of `[p]`, of m on the node's side and of the flux by the node's unknowns. Their values are not used.
    d_pressure_jump: Dual<N>,
    d_mobility: Dual<N>,
    d_flux: Dual<N>,
}

/// The faces that a subdomain assembles. There are none unless its elements are discontinuous.
pub(super) fn faces<const N: usize>(
    problem: &Problem,
    plan: &Plan,
    submesh: &SubdomainMesh,
    nodes: &Nodes<N>,
    cells: &[CellElements],
) -> Result<Vec<DgFace<N>>> {
    let DiscretizationKind::Discontinuous(symmetry_sign) = plan.kind else { return Ok(Vec::new()) };
    let penalty_factor = plan.penalty.unwrap_or(DEFAULT_PENALTY_FACTOR);
    let mut faces = Vec::new();
    for (index, side, beyond) in submesh.sides() {
        let cell = &cells[index];
        let neighbour = cell.dg_neighbours.iter().find(|neighbour| neighbour.side == side);
        let entries = if let Side::Boundary(membership) = beyond {
            let centre = submesh.mesh.face_geometry(&submesh.mesh.cells[index], side).centre;
            dirichlet_entries(problem, centre, membership)?
        } else {
            [None; N]
        };
        if neighbour.is_none() && entries == [None; N] {
            continue;
        }
        let mut sides = vec![(&cell.site, &cell.elements[0])];
        sides.extend(neighbour.map(|neighbour| (&neighbour.site, &neighbour.element)));
        let (facet, normal) = &cell.facets(nodes, submesh, index, side)[0];
        faces.push(DgFace {
            nodes: sides.iter().flat_map(|(_, element)| element.nodes()).copied().collect(),
            blocks: Vec::new(),
            quadrature: quadrature_points(problem, penalty_factor, nodes, &sides, facet, *normal)?,
            dirichlet_entries: neighbour.is_none().then_some(entries),
            symmetry_sign: symmetry_sign.into(),
            penalty_follows_mobility: neighbour.is_some() && plan.penalty.is_none(),
        });
    }
    Ok(faces)
}

/// By phase, the entry of the boundaries that prescribes its pressure on the face with this `centre`.
fn dirichlet_entries<const N: usize>(
    problem: &Problem,
    centre: Vector,
    membership: Membership,
) -> Result<[Option<usize>; N]> {
    let mut entries = [None; N];
    for (phase, entry) in entries.iter_mut().enumerate() {
        let is_dirichlet = |&entry: &usize| problem.boundaries[entry].value.imposes_pressure(phase);
        *entry = problem.boundary_at(phase, centre, membership)?.filter(is_dirichlet);
    }
    Ok(entries)
}

/// The quadrature points of a `facet` with this unit `normal`, between one or two `sides`.
fn quadrature_points<const N: usize>(
    problem: &Problem,
    penalty_factor: f64,
    nodes: &Nodes<N>,
    sides: &[(&Site, &Element)],
    facet: &Element,
    normal: Vector,
) -> Result<Vec<FaceQuadraturePoint<N>>> {
    // Each element with its `K n`, weighted for the mean.
    let mut conormals = Vec::new();
    for &(site, element) in sides {
        conormals.push((element, problem.permeability(site)?.times(normal) / sides.len() as f64));
    }
    // h is the volume of an element over the area of the face.
    let per_volume: f64 = conormals.iter().map(|(element, conormal)| conormal.dot(normal) / element.size()).sum();
    let penalty_per_mobility = penalty_factor * facet.size() * per_volume;

    let position = |node| nodes.position(node);
    let side_basis = |element: &Element, conormal: Vector, point: Vector| {
        let (_, basis) = element.basis_at(point, &position);
        let trace = |node: usize| BasisTrace {
            value: basis.values[node],
            conormal_derivative: conormal.dot(basis.gradients[node]),
        };
        SideBasis {
            conormal_gravity: conormal.dot(problem.gravity),
            functions: (0..element.nodes().len()).map(trace).collect(),
        }
    };
    let (first_site, _) = sides[0];
    let mut quadrature = Vec::new();
    facet.integrate(QuadratureRule::Loads, position, |on_face| {
        quadrature.push(FaceQuadraturePoint {
            site: first_site.moved_to(on_face.point),
            area: on_face.weight,
            penalty_per_mobility,
            sides: conormals.iter().map(|&(element, conormal)| side_basis(element, conormal, on_face.point)).collect(),
            dirichlet_values: [0.0; N],
        });
        Result::Ok(())
    })?;
    Ok(quadrature)
}

impl<const N: usize> DgFace<N> {
    pub(super) fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    pub(super) fn find_blocks(&mut self, matrix: &Matrix) {
        self.blocks = blocks_between(&self.nodes, matrix).collect();
    }

    pub fn evaluate_dirichlet_values(&mut self, problem: &Problem, time_step: TimeStep) -> Result<()> {
        let Some(entries) = self.dirichlet_entries else { return Ok(()) };
        for (phase, entry) in entries.into_iter().enumerate() {
            let Some(entry) = entry else { continue };
            let boundary = &problem.boundaries[entry].value;
            for point in &mut self.quadrature {
                let condition = boundary.evaluate::<N>(problem, phase, &point.site, Vector::ZERO, time_step)?;
                if let BoundaryCondition::Dirichlet { value, .. } = condition {
                    point.dirichlet_values[phase] = value;
                }
            }
        }
        Ok(())
    }

    /// Adds the terms of the face to the balances, and what enters through a boundary to the `inflows` of its account.
    pub fn assemble(
        &self,
        points: &Points<N>,
        step: &FluxContext,
        balances: &mut LocalBalances<N>,
        inflows: &mut [[f64; 2]],
    ) {
        let count = self.nodes.len();
        let mut traces = Vec::new();
        for phase in 0..N {
            let dirichlet_entry = self.dirichlet_entries.and_then(|entries| entries[phase]);
            if self.is_on_boundary() && dirichlet_entry.is_none() {
                continue;
            }
            let mut jacobian = vec![Dual::<N>::default(); count * count];
            let penalty_mobility = self.penalty_mobility(points, phase);
            for point in &self.quadrature {
                let weight = step.length * point.area;
                let penalty = point.penalty_per_mobility * penalty_mobility;
                let FaceValues { pressure_jump, flux } =
                    self.evaluate(point, points, step, phase, penalty, &mut traces);
                for ((test, &node), row) in traces.iter().zip(&self.nodes).zip(jacobian.chunks_mut(count)) {
                    let node = node as usize;
                    // `θ {K ∇v·n}`, the factor of `m [p]` in the symmetry term.
                    let symmetry = self.symmetry_sign * test.conormal_derivative;
                    balances.system.right_side[N * node + phase] -=
                        weight * (flux * test.basis_jump + symmetry * test.side_mobility * pressure_jump);
                    balances.coefficients[node][phase].conductance +=
                        weight * penalty * test.basis_jump * test.basis_jump;
                    for (entry, trial) in row.iter_mut().zip(&traces) {
                        let by_jump = trial.d_pressure_jump * test.side_mobility;
                        let by_mobility = trial.d_mobility * if trial.side == test.side { pressure_jump } else { 0.0 };
                        *entry =
                            *entry + (trial.d_flux * test.basis_jump + (by_jump + by_mobility) * symmetry) * weight;
                    }
                }
                if let Some(entry) = dirichlet_entry {
                    inflows[points.problem.boundaries[entry].value.account][phase] -= weight * flux;
                    let norms = &mut balances.system.norms;
                    norms.level_stiffness += weight * penalty;
                    norms.rounding[phase] += weight * penalty * points.pressure_rounding(self.nodes[0] as usize);
                }
            }
            add_local_jacobian(&self.nodes, &self.blocks, &jacobian, phase, &mut balances.system.matrix);
        }
    }

    fn is_on_boundary(&self) -> bool {
        self.dirichlet_entries.is_some()
    }

    /// What stands for 1/μ in the penalty σ.
    fn penalty_mobility(&self, points: &Points<N>, phase: usize) -> f64 {
        if self.penalty_follows_mobility {
            let mobilities = self.nodes.iter().map(|&node| points.phases[node as usize][phase].mobility.value);
            mobilities.sum::<f64>() / self.nodes.len() as f64
        } else {
            points.problem.fluids[phase].viscosity.recip()
        }
    }

    /// Evaluates a phase at a quadrature point with this `penalty` σ, and fills `traces` with the part of each node.
    fn evaluate(
        &self,
        point: &FaceQuadraturePoint<N>,
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
        penalty: f64,
        traces: &mut Vec<NodeTrace<N>>,
    ) -> FaceValues {
        // Pressures are taken relative to that of the first node, so that their differences keep their digits.
        let reference = points.phases[self.nodes[0] as usize][phase].pressure.value;
        let mut pressure_jump = if self.is_on_boundary() { reference - point.dirichlet_values[phase] } else { 0.0 };
        let mut darcy_flux = 0.0;
        traces.clear();
        let nodes_by_side = self.nodes.chunks(self.nodes.len() / point.sides.len());
        for (side, (basis, nodes)) in point.sides.iter().zip(nodes_by_side).enumerate() {
            let states = nodes.iter().map(|&node| &points.phases[node as usize][phase]);
            let terms = || basis.functions.iter().zip(states.clone());
            let relative_pressure: f64 =
                terms().map(|(phi, state)| phi.value * (state.pressure.value - reference)).sum();
            let conormal_derivative: f64 =
                terms().map(|(phi, state)| phi.conormal_derivative * (state.pressure.value - reference)).sum();
            let mobility = terms().map(|(phi, state)| phi.value * state.mobility.value).sum::<f64>().max(0.0);
            let density = step.density(phase, [reference + relative_pressure; 2]);
            let flux_per_mobility = density * basis.conormal_gravity - conormal_derivative;

            let sign = JUMP_SIGNS[side];
            pressure_jump += sign * relative_pressure;
            darcy_flux += mobility * flux_per_mobility;
            traces.extend(terms().map(|(phi, state)| {
                let d_pressure_jump = state.pressure * (sign * phi.value);
                let d_mobility = state.mobility * if mobility > 0.0 { phi.value } else { 0.0 };
                let by_gradient = state.pressure * (mobility * phi.conormal_derivative);
                NodeTrace {
                    side,
                    basis_jump: sign * phi.value,
                    conormal_derivative: phi.conormal_derivative,
                    side_mobility: mobility,
                    d_pressure_jump,
                    d_mobility,
                    d_flux: d_pressure_jump * penalty + d_mobility * flux_per_mobility - by_gradient,
                }
            }));
        }
        if self.penalty_follows_mobility {
            let by_nodal_mobility = point.penalty_per_mobility * pressure_jump / self.nodes.len() as f64;
            for (trace, &node) in traces.iter_mut().zip(&self.nodes) {
                trace.d_flux = trace.d_flux + points.phases[node as usize][phase].mobility * by_nodal_mobility;
            }
        }
        FaceValues { pressure_jump, flux: darcy_flux + penalty * pressure_jump }
    }
}
