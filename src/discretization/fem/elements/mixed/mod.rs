//! Mixed elements of lowest order, in hybridised form.
//!
//! Each cell has one pressure p at its centre x, where it stores. Each face has a Lagrange multiplier: the pressure that makes the
//! normal flux continuous. The nodes of an element are its faces, side by side, and then its centre. With the
//! [matrix](cell_matrix()) A of a cell, the outflow through its side i is
//!
//! ```text
//! F_i = m_i Σ_j A_ij (p − p_j + ρ g·(x_j − x))
//! ```
//!
//! The mobility m_i is a mean of the mobilities at the centre and on the side. With Kirchhoff's transformation, `∫ m dp` takes the
//! place of each difference of pressures instead.
//!
//! # Newton's method at a front
//!
//! When a dry cell wets, its mobility grows by orders of magnitude, and its outflow towards a dry neighbour is far more than that
//! takes up. The exact Jacobian would close the gap by drying the cell again, and go in circles. Newton's method on the mixed form
//! `F/m = A (p − p_j + …)` does not: it multiplies the derivative of m by the F of the last linear solve, which is continuous across
//! the faces. So that F is taken here if it is the smaller. The residual is not changed, nor is the Jacobian at a solution.

mod cell_matrix;

pub(crate) use cell_matrix::cell_matrix;

use super::{Elements, blocks_between};
use crate::base::slices::dot;
use crate::discretization::Mixed;
use crate::discretization::common::balances::LocalBalances;
use crate::discretization::common::connection::{Connection, Flux, FluxContext};
use crate::discretization::common::increment::IncrementSum;
use crate::discretization::common::points::Points;
use crate::discretization::fem::nodes::Nodes;
use crate::linear::{BlockPosition, Matrix};
use crate::mesh::FaceGeometry;
use crate::mesh::MeshSource;
use crate::partition::SubdomainMesh;
use crate::physics::{Dual, FaceMobility, FluxCoefficients, Problem, WETTING, richards};

/// A node on a face stores nothing, so its row would be singular where a phase cannot move. The Jacobian, but not the residual,
/// therefore gives it the storage of this fraction of its volume.
const REGULARIZING_STORAGE: f64 = 1e-9;
/// In dry soil and over a short step, even that would outweigh the conduction of water, and the face would creep towards its
/// pressure. So for water that can move at all, the storage is at most this share of the conductance.
const MOST_STORAGE_PER_CONDUCTANCE: f64 = 1e-3;
/// The sides of a hexahedron.
const MOST_SIDES: usize = 6;
/// A cell keeps the exact Jacobian after a correction that changes none of its mobilities by more than this share.
const NEGLIGIBLE_MOBILITY_CHANGE: f64 = 0.01;

pub(in crate::discretization::fem) struct MixedCells<const N: usize>(Vec<MixedCell<N>>);

struct MixedCell<const N: usize> {
    /// A [m³], row by row.
    matrix: Vec<f64>,
    /// The blocks of the Jacobian between all its nodes, row by row.
    blocks: Vec<BlockPosition<N>>,
    sides: Vec<MixedSide>,
    /// Phase after phase, the outflow through each side that the last linear solve has predicted [m³]. Empty if there is none.
    predicted_outflows: Vec<f64>,
}

struct MixedSide {
    face: FaceGeometry,
    /// `g·(x_j − x)` [m²/s²].
    gravity_drop: f64,
}

/// The drop of potential from the centre to a side, or its Kirchhoff transform.
#[derive(Clone, Copy, Default)]
struct PotentialDrop<const N: usize> {
    /// The drop, with its derivatives by the unknowns at the centre.
    by_centre: Dual<N>,
    /// Its derivatives by the unknowns on the side. The value is not used.
    by_side: Dual<N>,
}

/// The outflow through one side during the step.
struct SideOutflow<const N: usize> {
    /// From the centre to the side. At the side, its derivatives are only those through the mobility and the advective flux.
    flux: Flux<N>,
    /// For each side of the cell, the derivatives by the unknowns there through the drop of potential.
    by_sides: [Dual<N>; MOST_SIDES],
}

impl<const N: usize> MixedCells<N> {
    pub(super) fn new(
        problem: &Problem,
        method: Mixed,
        submesh: &SubdomainMesh,
        elements: &Elements<N>,
        nodes: &Nodes<N>,
        jacobian: &Matrix,
    ) -> Self {
        let mesh = &submesh.mesh;
        let cells = mesh.cells.iter().zip(&elements.cells).zip(&elements.list).map(|((mesh_cell, cell), element)| {
            let side_count = mesh_cell.sides().len();
            let position = |local: usize| nodes.position(element.nodes()[local]);
            let centre = position(side_count);
            let sides = (0..side_count).map(|side| {
                let face = mesh.face_geometry(mesh_cell, side);
                MixedSide {
                    face: FaceGeometry { normal: face.normal * mesh.thickness(face.centre), ..face },
                    gravity_drop: problem.gravity.dot(position(side) - centre),
                }
            });
            MixedCell {
                matrix: cell_matrix(method, mesh, mesh_cell, &cell.permeability),
                blocks: blocks_between(element.nodes(), jacobian).collect(),
                sides: sides.collect(),
                predicted_outflows: Vec::new(),
            }
        });
        Self(cells.collect())
    }

    /// Adds each outflow to the balance of the centre, and takes it off the balance of its face.
    pub fn assemble(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: &FluxContext,
        balances: &mut LocalBalances<N>,
    ) {
        for (index, cell) in self.0.iter().enumerate() {
            let nodes = elements.list[index].nodes();
            let side_count = cell.sides.len();
            let centre = side_count;
            for phase in 0..N {
                cell.visit_outflows(
                    elements.points_of(index),
                    points,
                    step,
                    phase,
                    |side, SideOutflow { flux, by_sides }| {
                        for (end, (local, sign)) in [(centre, 1.0), (side, -1.0)].into_iter().enumerate() {
                            let node = nodes[local] as usize;
                            let row = N * node + phase;
                            let blocks = &cell.blocks[local * nodes.len()..][..nodes.len()];
                            let mut add = |column: usize, derivatives: [f64; N]| {
                                let signed = derivatives.map(|derivative| sign * derivative);
                                blocks[column].add(&mut balances.system.matrix, row, signed);
                            };
                            add(centre, flux.derivatives[0]);
                            add(side, flux.derivatives[1]);
                            for (other, by_side) in by_sides.iter().enumerate().take(side_count) {
                                add(other, by_side.derivatives);
                            }
                            balances.system.right_side[row] -= sign * flux.volume;
                            balances.coefficients[node][phase] += flux.coefficients[end];
                        }
                    },
                );
            }
        }
    }

    /// Notes the outflows of the cell with this index that the linear system expects after the `corrections` of all nodes. The
    /// cell has these `nodes` and `own_points`.
    pub(super) fn predict_outflows(
        &mut self,
        index: usize,
        nodes: &[u32],
        own_points: &[u32],
        points: &Points<N>,
        step: &FluxContext,
        corrections: &[[f64; N]],
    ) {
        let cell = &mut self.0[index];
        let correction = |local: usize| corrections[nodes[local] as usize];
        let changes_mobility = |(local, &point): (usize, &u32)| {
            let mut mobilities = points.phases[point as usize].iter().map(|phase| phase.mobility);
            mobilities
                .any(|mobility| mobility.change(correction(local)).abs() > NEGLIGIBLE_MOBILITY_CHANGE * mobility.value)
        };
        // Only a flux that is a multiple of the mobility has the mixed form.
        let has_mixed_form = step.mean != FaceMobility::Kirchhoff && points.problem.equation.is_none();
        let mut predicted = Vec::new();
        if has_mixed_form && own_points.iter().enumerate().any(changes_mobility) {
            let centre = cell.sides.len();
            for phase in 0..N {
                cell.visit_outflows(own_points, points, step, phase, |side, SideOutflow { flux, by_sides }| {
                    let by_drops: f64 = (0..centre).map(|other| by_sides[other].change(correction(other))).sum();
                    let by_ends =
                        dot(&flux.derivatives[0], &correction(centre)) + dot(&flux.derivatives[1], &correction(side));
                    predicted.push(flux.volume + by_drops + by_ends);
                });
            }
        }
        cell.predicted_outflows = predicted;
    }

    pub(super) fn forget_predicted_outflows(&mut self) {
        for cell in &mut self.0 {
            cell.predicted_outflows.clear();
        }
    }

    /// Visits each cell with each of its faces, and the volume of a phase that leaves there during the step [m³].
    pub fn visit_outflows(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
        mut visit: impl FnMut(usize, &FaceGeometry, f64),
    ) {
        for (index, cell) in self.0.iter().enumerate() {
            cell.visit_outflows(elements.points_of(index), points, step, phase, |side, outflow| {
                visit(index, &cell.sides[side].face, outflow.flux.volume)
            });
        }
    }

    /// Adds a connection from the centre of each cell to each side, as if A were diagonal.
    pub(super) fn add_to_increment(
        &self,
        elements: &Elements<N>,
        step: &FluxContext,
        phase: usize,
        sum: &mut IncrementSum<N>,
    ) {
        for (index, cell) in self.0.iter().enumerate() {
            let count = cell.sides.len();
            let points = elements.points_of(index);
            let centre = points[count] as usize;
            let diagonal = cell.matrix.iter().step_by(count + 1);
            for ((side, &entry), &point) in cell.sides.iter().zip(diagonal).zip(points) {
                sum.add_connection(step, Connection::new(entry, side.gravity_drop), phase, [centre, point as usize]);
            }
        }
    }
}

impl<const N: usize> MixedCell<N> {
    /// The drop of potential of a phase towards each side. `own_points` are the points of the cell's element.
    #[inline(always)]
    fn potential_drops(
        &self,
        own_points: &[u32],
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
    ) -> [PotentialDrop<N>; MOST_SIDES] {
        let centre_point = own_points[self.sides.len()] as usize;
        let centre = points.phases[centre_point][phase];
        let mut drops = [PotentialDrop::default(); MOST_SIDES];
        for ((drop, side), &point) in drops.iter_mut().zip(&self.sides).zip(own_points) {
            let face = &points.phases[point as usize][phase];
            let hydrostatic = step.density(phase, [centre.pressure.value, face.pressure.value]) * side.gravity_drop;
            *drop = if step.mean == FaceMobility::Kirchhoff {
                let medium = points.medium(centre_point);
                let integral = richards::mobility_integral(&medium, face.pressure.value, centre.pressure.value);
                let by_pressure = Dual { value: integral, ..centre.pressure * centre.mobility.value };
                PotentialDrop {
                    by_centre: by_pressure + centre.mobility * hydrostatic,
                    by_side: face.pressure * -face.mobility.value,
                }
            } else {
                let value = centre.pressure.value - face.pressure.value + hydrostatic;
                PotentialDrop { by_centre: Dual { value, ..centre.pressure }, by_side: face.pressure * -1.0 }
            };
        }
        drops
    }

    /// Visits each side with the outflow of a phase through it. `own_points` are the points of the cell's element.
    fn visit_outflows(
        &self,
        own_points: &[u32],
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
        mut visit: impl FnMut(usize, SideOutflow<N>),
    ) {
        let count = self.sides.len();
        let state = |local: usize| points.phases[own_points[local] as usize][phase];
        let centre = state(count);
        // Kirchhoff's transformation has the mobility within the drops.
        let is_kirchhoff = step.mean == FaceMobility::Kirchhoff;
        let drops = self.potential_drops(own_points, points, step, phase);
        for (side, row) in self.matrix.chunks(count).enumerate() {
            let face = state(side);
            let terms = row.iter().zip(&drops).map(|(entry, drop)| drop.by_centre * (step.length * entry));
            let per_mobility = terms.fold(Dual::default(), |sum, term| sum + term);

            let weights = step.mean.weights(per_mobility.value, centre.mobility.value, face.mobility.value);
            let mobility =
                if is_kirchhoff { 1.0 } else { weights[0] * centre.mobility.value + weights[1] * face.mobility.value };
            let by_mobility = match self.predicted_outflows.get(count * phase + side) {
                Some(predicted) if mobility > 0.0 => minmod(per_mobility.value, predicted / mobility),
                _ if is_kirchhoff => 0.0,
                _ => per_mobility.value,
            };
            let [by_centre_mobility, by_face_mobility] = weights.map(|weight| weight * by_mobility);
            // At either end, the factor of A in the derivative by the pressure there.
            let [centre_factor, face_factor] =
                [centre, face].map(|end| step.length * if is_kirchhoff { end.mobility.value } else { mobility });
            let mut flux = Flux {
                volume: mobility * per_mobility.value,
                derivatives: [
                    (per_mobility * mobility + centre.mobility * by_centre_mobility).derivatives,
                    (face.mobility * by_face_mobility).derivatives,
                ],
                coefficients: [
                    FluxCoefficients {
                        conductance: centre_factor * row.iter().sum::<f64>().abs(),
                        outflow: by_centre_mobility.max(0.0),
                    },
                    FluxCoefficients { conductance: face_factor * row[side], outflow: (-by_face_mobility).max(0.0) },
                ],
            };
            if let Some(equation) = &points.problem.equation {
                step.advect(equation, self.sides[side].face, [centre.pressure, face.pressure], &mut flux);
            }
            let by_sides = std::array::from_fn(|other| {
                drops[other].by_side * (step.length * mobility * row.get(other).unwrap_or(&0.0))
            });
            visit(side, SideOutflow { flux, by_sides });
        }
    }
}

/// By phase, the volume whose storage the Jacobian gives to a node on a face [m³]. The node represents this `volume`, and has this
/// moisture `capacity` [1/Pa] and these `coefficients`.
pub(in crate::discretization::fem) fn regularizing_volumes<const N: usize>(
    volume: f64,
    capacity: f64,
    coefficients: &[FluxCoefficients; N],
) -> [f64; N] {
    let mut volumes = [REGULARIZING_STORAGE * volume; N];
    let most_storage = MOST_STORAGE_PER_CONDUCTANCE * coefficients[WETTING].conductance;
    if most_storage.is_normal() && volumes[WETTING] * capacity > most_storage {
        volumes[WETTING] = most_storage / capacity;
    }
    volumes
}

/// The number that is nearer to zero, or zero if their signs differ.
fn minmod(a: f64, b: f64) -> f64 {
    b.max(a.min(0.0)).min(a.max(0.0))
}
