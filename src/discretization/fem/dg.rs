//! What ties discontinuous elements to each other and to imposed pressures, after Karpinski, Pop and Radu (2017).
//!
//! With the jump `[p]` across a face and the mean `{·}` of its sides, the equation of the basis function v gains
//!
//! ```text
//! τ ∫ (σ [p] − {m K (∇p − ρ g)·n}) [v] + θ {m K ∇v·n} [p]
//! ```
//!
//! θ is −1, 0 or 1. σ is the penalty times `n·K n / (μ h)`, so that it needs no unit. Unless the penalty is given, an inner face has the mean
//! mobility of its nodes for 1/μ: in dry soil anything stiffer would tie the subdomains far more than the flow does.

use super::nodes::{Nodes, SplitCell};
use crate::base::error::Result;
use crate::base::time_step::TimeStep;
use crate::base::vector::Vector;
use crate::discretization::common::balances::Balances;
use crate::discretization::common::connection::FluxContext;
use crate::discretization::common::points::Points;
use crate::discretization::{DiscretizationKind, Plan};
use crate::linear::{Block, Matrix};
use crate::mesh::{Element, MeshSource, QuadratureRule, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{BoundaryCondition, Dual, Problem, Site};

const USUAL_PENALTY: f64 = 10.0;

/// One face.
pub(super) struct Joint<const N: usize> {
    /// Those of its one or two cells. Each is its own point.
    pub nodes: Vec<u32>,
    blocks: Vec<Block<N>>,
    stations: Vec<Station<N>>,
    /// On the boundary: by phase, the entry that imposes its pressure.
    entries: Option<[Option<usize>; N]>,
    /// θ.
    mirror: f64,
    follows_mobility: bool,
}

/// A point of its quadrature.
struct Station<const N: usize> {
    site: Site,
    area: f64,
    /// `σ μ`.
    penalty: f64,
    /// By side: `n·K g`, and by node v and `K ∇v·n`. Conormal parts have their weight in the mean.
    sides: Vec<(f64, Vec<[f64; 2]>)>,
    imposed: [f64; N],
}

pub(super) fn joints<const N: usize>(
    problem: &Problem,
    (plan, submesh): (&Plan, &SubdomainMesh),
    nodes: &Nodes<N>,
    cells: &[SplitCell],
) -> Result<Vec<Joint<N>>> {
    let (DiscretizationKind::Discontinuous(mirror), mut joints) = (plan.kind, Vec::new()) else {
        return Ok(Vec::new());
    };
    for (index, side, beyond) in submesh.sides() {
        let (cell, mut entries) = (&cells[index], [None; N]);
        let other = cell.beyond.iter().find(|beyond| beyond.0 == side).map(|(_, site, part)| (site, part));
        if let Side::Boundary(membership) = beyond {
            let centre = submesh.mesh.face_geometry(&submesh.mesh.cells[index], side).centre;
            for (phase, entry) in entries.iter_mut().enumerate() {
                *entry = problem
                    .boundary_at(phase, centre, membership)?
                    .filter(|&entry| problem.boundaries[entry].value.imposes_pressure(phase));
            }
        }
        if other.is_some() || entries != [None; N] {
            let sides = Vec::from_iter([(&cell.site, &cell.parts[0])].into_iter().chain(other));
            joints.push(Joint {
                nodes: sides.iter().flat_map(|(_, part)| part.nodes()).copied().collect(),
                stations: stations(
                    problem,
                    plan.penalty.unwrap_or(USUAL_PENALTY),
                    nodes,
                    &sides,
                    &cell.facets(nodes, submesh, index, side)[0],
                )?,
                blocks: Vec::new(),
                entries: other.is_none().then_some(entries),
                mirror: mirror.into(),
                follows_mobility: other.is_some() && plan.penalty.is_none(),
            });
        }
    }
    Ok(joints)
}

fn stations<const N: usize>(
    problem: &Problem,
    penalty: f64,
    nodes: &Nodes<N>,
    sides: &[(&Site, &Element)],
    (facet, normal): &(Element, Vector),
) -> Result<Vec<Station<N>>> {
    let conormals = sides
        .iter()
        .map(|(site, _)| Ok(problem.permeability(site)?.times(*normal) / sides.len() as f64))
        .collect::<Result<Vec<_>>>()?;
    let penalty = penalty
        * facet.size()
        * sides.iter().zip(&conormals).map(|((_, part), conormal)| conormal.dot(*normal) / part.size()).sum::<f64>();
    let (mut stations, position) = (Vec::new(), |node| nodes.position(node));
    facet
        .integrate(QuadratureRule::Loads, position, |on_face| {
            let sides_here = sides.iter().zip(&conormals).map(|((_, part), conormal)| {
                let (_, basis) = part.basis_at(on_face.point, &position);
                (
                    conormal.dot(problem.gravity),
                    (0..part.nodes().len())
                        .map(|node| [basis.values[node], conormal.dot(basis.gradients[node])])
                        .collect(),
                )
            });
            stations.push(Station {
                site: sides[0].0.moved_to(on_face.point),
                area: on_face.weight,
                penalty,
                sides: sides_here.collect(),
                imposed: [0.0; N],
            });
            Ok(())
        })
        .map(|()| stations)
}

impl<const N: usize> Joint<N> {
    pub fn find_blocks(&mut self, matrix: &Matrix) {
        self.blocks = self
            .nodes
            .iter()
            .flat_map(|&row| self.nodes.iter().map(move |&column| Block::find(matrix, row as usize, column as usize)))
            .collect();
    }

    pub fn impose(&mut self, problem: &Problem, time_step: TimeStep) -> Result<()> {
        for (phase, entry) in
            self.entries.iter().flatten().enumerate().filter_map(|(phase, entry)| Some((phase, (*entry)?)))
        {
            for station in &mut self.stations {
                if let BoundaryCondition::Dirichlet { value, .. } = problem.boundaries[entry].value.impose::<N>(
                    problem,
                    phase,
                    &station.site,
                    Vector::ZERO,
                    time_step,
                )? {
                    station.imposed[phase] = value;
                }
            }
        }
        Ok(())
    }

    /// What enters through a boundary is added to the `inflows` of its account.
    pub fn assemble(
        &self,
        points: &Points<N>,
        step: &FluxContext,
        balances: &mut Balances<N>,
        inflows: &mut [[f64; 2]],
    ) {
        let (count, mut terms) = (self.nodes.len(), Vec::new());
        for phase in (0..N).filter(|&phase| self.entries.is_none_or(|entries| entries[phase].is_some())) {
            let mut derivatives = vec![Dual::<N>::default(); count * count];
            let mobilities = self.nodes.iter().map(|&node| points.phases[node as usize][phase].mobility.value);
            let mobility = if self.follows_mobility {
                mobilities.sum::<f64>() / count as f64
            } else {
                points.problem.fluids[phase].viscosity.recip()
            };
            for station in &self.stations {
                let (size, penalty) = (step.length * station.area, station.penalty * mobility);
                let (jump, flux) = self.trace(station, (points, step, phase), penalty, &mut terms);
                for ((own, &node), derivatives) in terms.iter().zip(&self.nodes).zip(derivatives.chunks_mut(count)) {
                    let mirrored = self.mirror * own.conormal;
                    balances.system.right_side[N * node as usize + phase] -=
                        size * (flux * own.jump + mirrored * own.mobility * jump);
                    balances.coefficients[node as usize][phase].conductance += size * penalty * own.jump * own.jump;
                    for (sum, other) in derivatives.iter_mut().zip(&terms) {
                        let by_mobility = other.of_mobility * if other.side == own.side { jump } else { 0.0 };
                        *sum = *sum
                            + (other.of_flux * own.jump + (other.of_jump * own.mobility + by_mobility) * mirrored)
                                * size;
                    }
                }
                if let Some(entry) = self.entries.and_then(|entries| entries[phase]) {
                    inflows[points.problem.boundaries[entry].value.account][phase] -= size * flux;
                    balances.system.norms.level_stiffness += size * penalty;
                    balances.system.norms.rounding[phase] +=
                        size * penalty * points.pressure_rounding(self.nodes[0] as usize);
                }
            }
            for (index, (block, sum)) in self.blocks.iter().zip(derivatives).enumerate() {
                block.add(&mut balances.system.matrix, N * self.nodes[index / count] as usize + phase, sum.derivatives);
            }
        }
    }

    /// The jump of the pressure and the flux at a station, with the `terms` of each node.
    fn trace(
        &self,
        station: &Station<N>,
        (points, step, phase): (&Points<N>, &FluxContext, usize),
        penalty: f64,
        terms: &mut Vec<Term<N>>,
    ) -> (f64, f64) {
        let level = points.phases[self.nodes[0] as usize][phase].pressure.value;
        let (mut jump, mut flux) = (if self.entries.is_some() { level - station.imposed[phase] } else { 0.0 }, 0.0);
        terms.clear();
        for (side, ((descent, basis), nodes)) in
            station.sides.iter().zip(self.nodes.chunks(self.nodes.len() / station.sides.len())).enumerate()
        {
            let states =
                || basis.iter().zip(nodes).map(|(basis, &node)| (*basis, &points.phases[node as usize][phase]));
            let [rise, derivative] = [0, 1]
                .map(|part| states().map(|(basis, state)| basis[part] * (state.pressure.value - level)).sum::<f64>());
            let (mobility, sign) = (
                states().map(|([value, _], state)| value * state.mobility.value).sum::<f64>().max(0.0),
                [1.0, -1.0][side],
            );
            let drive = step.density(phase, [level + rise; 2]) * descent - derivative;
            (jump, flux) = (jump + sign * rise, flux + mobility * drive);
            terms.extend(states().map(|([value, conormal], state)| {
                let (of_jump, of_mobility) =
                    (state.pressure * (sign * value), state.mobility * if mobility > 0.0 { value } else { 0.0 });
                Term {
                    side,
                    jump: sign * value,
                    conormal,
                    mobility,
                    of_jump,
                    of_mobility,
                    of_flux: of_jump * penalty + of_mobility * drive - state.pressure * (mobility * conormal),
                }
            }));
        }
        for (term, &node) in terms.iter_mut().zip(&self.nodes).filter(|_| self.follows_mobility) {
            term.of_flux = term.of_flux
                + points.phases[node as usize][phase].mobility * (station.penalty * jump / self.nodes.len() as f64);
        }
        (jump, flux + penalty * jump)
    }
}

/// A node at a station.
struct Term<const N: usize> {
    side: usize,
    /// Of its basis function.
    jump: f64,
    conormal: f64,
    /// On its side.
    mobility: f64,
    /// Slopes by its unknowns.
    of_jump: Dual<N>,
    of_mobility: Dual<N>,
    of_flux: Dual<N>,
}
