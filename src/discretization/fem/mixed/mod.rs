//! Mixed elements of lowest order in hybridised form. The inside of a cell stores, and a node on each face holds the pressure that
//! makes its two fluxes cancel. With the [matrix](super::cell_matrix) A of a cell, what leaves through the side f is
//!
//! ```text
//! F_f = m_f Σ_g A_fg (p − p_g + ρ g·(x_g − x))
//! ```
//!
//! The mobility m_f is a mean of that inside and that on the side. Kirchhoff's transformation puts `∫ m dp` for each drop instead.

mod cell_matrix;

pub(crate) use cell_matrix::cell_matrix;

use super::elements::Elements;
use super::nodes::Nodes;
use crate::discretization::Mixed;
use crate::discretization::common::balances::Balances;
use crate::discretization::common::connection::{Connection, Flux, FluxContext, Passage};
use crate::discretization::common::points::Points;
use crate::linear::{Block, Matrix};
use crate::mesh::MeshSource;
use crate::partition::SubdomainMesh;
use crate::physics::{Dual, FaceMobility, FluxCoefficients, Problem, richards};

/// Of its volume, the share with whose storage the matrix keeps a node on a face regular where a phase cannot move.
pub(super) const SEEMING_STORAGE: f64 = 1e-9;
const MOST_SIDES: usize = 6;

pub(super) struct MixedCells<const N: usize>(Vec<MixedCell<N>>);

struct MixedCell<const N: usize> {
    matrix: Vec<f64>,
    /// Between all its nodes, row by row.
    blocks: Vec<Block<N>>,
    /// Each with `g·(x_g − x)`.
    sides: Vec<(Passage, f64)>,
}

/// The flux from the inside to a side, and by side its slopes by the unknowns there.
struct Outflow<const N: usize> {
    flux: Flux<N>,
    by_sides: [Dual<N>; MOST_SIDES],
}

impl<const N: usize> MixedCells<N> {
    pub fn new(
        problem: &Problem,
        (method, submesh): (Mixed, &SubdomainMesh),
        elements: &Elements<N>,
        nodes: &Nodes<N>,
        matrix: &Matrix,
    ) -> Self {
        let cells =
            submesh.mesh.cells.iter().zip(&elements.cells).zip(&elements.parts).map(|((cell, element), part)| {
                let (own, count) = (part.nodes(), cell.sides().len());
                let side = |side: usize| {
                    let face = submesh.mesh.face_geometry(cell, side);
                    (
                        Passage { normal: face.normal * submesh.mesh.thickness(face.centre), ..face },
                        problem.gravity.dot(nodes.position(own[side]) - nodes.position(own[count])),
                    )
                };
                MixedCell {
                    matrix: cell_matrix(method, &submesh.mesh, cell, &element.permeability),
                    blocks: own
                        .iter()
                        .flat_map(|&row| {
                            own.iter().map(move |&column| Block::find(matrix, row as usize, column as usize))
                        })
                        .collect(),
                    sides: (0..count).map(side).collect(),
                }
            });
        Self(cells.collect())
    }

    pub fn assemble(&self, elements: &Elements<N>, points: &Points<N>, step: &FluxContext, balances: &mut Balances<N>) {
        for ((index, cell), phase) in self.0.iter().enumerate().flat_map(|cell| (0..N).map(move |phase| (cell, phase)))
        {
            let (nodes, inside) = (elements.parts[index].nodes(), cell.sides.len());
            cell.outflows(elements.points_of(index), points, step, phase, |side, Outflow { flux, by_sides }| {
                for (end, (row, sign)) in [(inside, 1.0), (side, -1.0)].into_iter().enumerate() {
                    let (node, blocks) = (nodes[row] as usize, &cell.blocks[row * nodes.len()..][..nodes.len()]);
                    let mut add = |column: usize, derivatives: [f64; N]| {
                        blocks[column].add(
                            &mut balances.system.matrix,
                            N * node + phase,
                            derivatives.map(|derivative| sign * derivative),
                        )
                    };
                    add(inside, flux.derivatives[0]);
                    add(side, flux.derivatives[1]);
                    (0..inside).for_each(|other| add(other, by_sides[other].derivatives));
                    balances.system.right_side[N * node + phase] -= sign * flux.volume;
                    balances.coefficients[node][phase] += flux.coefficients[end];
                }
            });
        }
    }

    /// Visits each side of each cell, with the volume of a phase that leaves there.
    pub fn visit(
        &self,
        elements: &Elements<N>,
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
        mut visit: impl FnMut(usize, &Passage, f64),
    ) {
        for (index, cell) in self.0.iter().enumerate() {
            cell.outflows(elements.points_of(index), points, step, phase, |side, outflow| {
                visit(index, &cell.sides[side].0, outflow.flux.volume)
            });
        }
    }

    /// From the inside of each cell to each side, between two points, as if the other sides did not matter.
    pub fn connections(&self, elements: &Elements<N>) -> impl Iterator<Item = (Connection, [usize; 2])> {
        self.0.iter().enumerate().flat_map(move |(index, cell)| {
            let count = cell.sides.len();
            (0..count).map(move |side| {
                (
                    Connection::new(cell.matrix[side * (count + 1)], cell.sides[side].1),
                    [count, side].map(|end| elements.points_of(index)[end] as usize),
                )
            })
        })
    }
}

impl<const N: usize> MixedCell<N> {
    /// The cell has the points `own`.
    fn outflows(
        &self,
        own: &[u32],
        points: &Points<N>,
        step: &FluxContext,
        phase: usize,
        mut visit: impl FnMut(usize, Outflow<N>),
    ) {
        let (count, state) = (self.sides.len(), |index: usize| points.phases[own[index] as usize][phase]);
        let (inside, is_transformed) = (state(count), step.mean == FaceMobility::Kirchhoff);
        // Each with its slopes by the unknowns inside, and then those by the unknowns on its side.
        let mut drops = [[Dual::<N>::default(); 2]; MOST_SIDES];
        for (side, drop) in drops.iter_mut().enumerate().take(count) {
            let (there, pressures) = (state(side), [inside.pressure.value, state(side).pressure.value]);
            let lift = step.density(phase, pressures) * self.sides[side].1;
            *drop = if is_transformed {
                let integral =
                    richards::mobility_integral(&points.medium(own[count] as usize), pressures[1], pressures[0]);
                [
                    Dual { value: integral, ..inside.pressure * inside.mobility.value } + inside.mobility * lift,
                    there.pressure * -there.mobility.value,
                ]
            } else {
                [Dual { value: pressures[0] - pressures[1] + lift, ..inside.pressure }, there.pressure * -1.0]
            };
        }
        for (side, row) in self.matrix.chunks(count).enumerate() {
            let (there, drive) = (
                state(side),
                row.iter()
                    .zip(&drops)
                    .fold(Dual::default(), |sum, (entry, drop)| sum + drop[0] * (step.length * entry)),
            );
            let weights = step.mean.weights(drive.value, inside.mobility.value, there.mobility.value);
            let mobility = if is_transformed {
                1.0
            } else {
                weights[0] * inside.mobility.value + weights[1] * there.mobility.value
            };
            let [out, back] = weights.map(|weight| if is_transformed { 0.0 } else { weight * drive.value });
            let [near, far] =
                [inside, there].map(|end| step.length * if is_transformed { end.mobility.value } else { mobility });
            let mut flux = Flux {
                volume: mobility * drive.value,
                derivatives: [
                    (drive * mobility + inside.mobility * out).derivatives,
                    (there.mobility * back).derivatives,
                ],
                coefficients: [
                    FluxCoefficients { conductance: near * row.iter().sum::<f64>().abs(), outflow: out.max(0.0) },
                    FluxCoefficients { conductance: far * row[side], outflow: (-back).max(0.0) },
                ],
            };
            if let Some(equation) = &points.problem.equation {
                step.advect(equation, self.sides[side].0, [inside.pressure, there.pressure], &mut flux);
            }
            visit(
                side,
                Outflow {
                    flux,
                    by_sides: std::array::from_fn(|other| {
                        drops[other][1] * (step.length * mobility * row.get(other).unwrap_or(&0.0))
                    }),
                },
            );
        }
    }
}
