//! A continuous saturation with the laws at Gauss points, as in the LDD-I scheme of Lunowa, Pop and Koren (2020).
//!
//! The saturation S is a finite element function of its own, continuous within each soil of the subdomain. The mobilities and
//! the capillary law `d = f(S)` for the pressure difference d are evaluated at Gauss points, and that law holds weakly:
//!
//! ```text
//! ∫ (d − f(S)) φ_i = 0    for the basis function φ_i of each point
//! ```
//!
//! So the L² projection of f(S) takes the place of its values at the points.

use std::array;

use super::Elements;
use crate::base::error::Result;
use crate::discretization::common::points::{PointBasis, Points};
use crate::discretization::fem::nodes::Nodes;
use crate::linear::{DirectSolver, Matrix, MatrixStructure, block_pattern};
use crate::mesh::QuadratureRule;
use crate::physics::{CapillaryHistory, Medium, Site};

pub(in crate::discretization::fem) struct SaturationProjection<const N: usize> {
    /// Element after element, in the order of [`QuadratureRule::Laws`].
    gauss_points: Vec<GaussPoint<N>>,
    /// The factors of the mass matrix `∫ φ_i φ_j` of the points.
    mass: DirectSolver,
}

struct GaussPoint<const N: usize> {
    site: Site,
    /// The quadrature weight [m³].
    weight: f64,
    basis: PointBasis,
    /// Absent in soil without memory, whose saturation follows from the pressures at the nodes.
    memory: Option<CapillaryHistory>,
    /// By phase, at the iterate last evaluated [1/(Pa s)].
    mobilities: [f64; N],
}

impl<const N: usize> SaturationProjection<N> {
    pub(super) fn new(elements: &Elements<N>, nodes: &Nodes<N>) -> Result<Self> {
        let mut gauss_points = Vec::new();
        // Each cell is one element.
        for (index, (element, cell)) in elements.list.iter().zip(&elements.cells).enumerate() {
            let points = elements.points_of(index);
            element.for_each_point_of(
                QuadratureRule::Laws,
                |node| nodes.position(node),
                |basis| {
                    gauss_points.push(GaussPoint {
                        site: cell.site.moved_to(basis.point),
                        weight: basis.weight,
                        basis: PointBasis(points.iter().map(|&point| point as usize).zip(basis.values).collect()),
                        memory: None,
                        mobilities: [0.0; N],
                    });
                },
            );
        }
        let matrix = mass_matrix(elements, &gauss_points);
        let mut mass = DirectSolver::new(&matrix, MatrixStructure::Definite { interleaved: 1 })?;
        mass.factorize(&matrix)?;
        Ok(Self { gauss_points, mass })
    }

    /// Gives each Gauss point its memory. The `points` must have theirs for the step, and still the old unknowns.
    pub fn begin_step(&mut self, points: &Points<N>) {
        for gauss_point in &mut self.gauss_points {
            gauss_point.memory = points.interpolated_memory(&gauss_point.site, &gauss_point.basis);
        }
    }

    /// Evaluates the laws at the Gauss points, and hands the projection of the capillary law to the `points`.
    pub fn evaluate(&mut self, points: &mut Points<N>) {
        let saturations = points.iterated_saturations();
        let mut projection = vec![0.0; points.sites.len()];
        let mut is_projected = vec![false; points.sites.len()];
        for gauss_point in &mut self.gauss_points {
            let Some(memory) = &gauss_point.memory else { continue };
            let medium = Medium { memory: Some(memory), ..points.problem.medium(&gauss_point.site) };
            let basis = &gauss_point.basis;
            let position = medium.soil.retention.wetness(basis.interpolate(|point| saturations[point]));
            let unknowns = array::from_fn(|unknown| basis.interpolate(|point| points.unknowns[point][unknown]));
            gauss_point.mobilities = medium.phases_at_position(unknowns, position).map(|phase| phase.mobility.value);

            let required = medium.difference_at_position::<N>(memory, position);
            for &(point, value) in &basis.0 {
                projection[point] += gauss_point.weight * value * required;
                is_projected[point] = true;
            }
        }
        self.mass.solve(&mut projection);
        let laws = projection.into_iter().zip(is_projected).map(|(value, is_projected)| is_projected.then_some(value));
        points.history.projected_laws = laws.collect();
    }

    /// The mobility of a phase at a Gauss point. `None` in soil without memory.
    pub(super) fn mobility(&self, gauss_point: usize, phase: usize) -> Option<f64> {
        let gauss_point = &self.gauss_points[gauss_point];
        gauss_point.memory.is_some().then_some(gauss_point.mobilities[phase])
    }
}

fn mass_matrix<const N: usize>(elements: &Elements<N>, gauss_points: &[GaussPoint<N>]) -> Matrix {
    let mut coupled = vec![Vec::new(); elements.point_nodes.len()];
    for points in (0..elements.list.len()).map(|element| elements.points_of(element)) {
        for &point in points {
            coupled[point as usize].extend(points.iter().map(|&other| other as usize));
        }
    }
    let mut matrix = block_pattern(coupled.len(), 1, |point| coupled[point].iter().copied());
    for GaussPoint { weight, basis, .. } in gauss_points {
        for &(row, test) in &basis.0 {
            for &(column, trial) in &basis.0 {
                matrix[[row, column]] += weight * test * trial;
            }
        }
    }
    // A node on an interface can have its first point in the soil of the other side, and so in no element here.
    for point in (0..coupled.len()).filter(|&point| coupled[point].is_empty()) {
        matrix[[point, point]] = 1.0;
    }
    matrix
}
