//! The local test of Agélas and Masson (2008) for the coercivity of the O-method.
//!
//! Each subcell has the matrix `B = M / V`, with its [moment matrix](moment_matrix) M and its volume V. The O-method is
//! coercive if `K B + (K B)ᵀ` is positive definite in all subcells.

use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::mpfa::Faces;
use crate::discretization::mpfa::subcell::{HalfSubface, dual_basis, moment_matrix};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, WETTING};

/// Visits each own cell with
///
/// 1. its centre,
/// 2. the least eigenvalue of `K B + (K B)ᵀ` in any of its subcells, divided by the least eigenvalue of K,
/// 3. the largest magnitude of an entry of `B − I` in any of its subcells.
///
/// A subcell that is flat, as at a hanging node, is beyond this test.
pub(crate) fn coercivity(
    problem: &Problem,
    plan: &Plan,
    submesh: &SubdomainMesh,
    mut visit: impl FnMut(Vector, f64, f64),
) -> Result<()> {
    let dimension = problem.dimension;
    let conduction = Conduction::new(problem, submesh)?;
    let faces = Faces::new(&conduction, plan, WETTING)?;
    let mut halves = Vec::new();
    for (index, cell) in submesh.mesh.cells[..submesh.owned].iter().enumerate() {
        let permeability = faces.permeability(index);
        let mut least_eigenvalue = f64::INFINITY;
        let mut largest_deviation = 0.0f64;
        for &point in cell.nodes() {
            halves.clear();
            for (side, _) in cell.sides_at(point) {
                let (half, _) = HalfSubface::new(&faces, index, faces.of(index, side), point, true);
                halves.push(half);
            }
            let Some(matrix) = normalized_moment_matrix(&halves, dimension) else { continue };
            least_eigenvalue = least_eigenvalue.min(2.0 * product(permeability, &matrix).least_eigenvalue(dimension));
            for &row in axes(dimension) {
                for &column in axes(dimension) {
                    let deviation = (matrix.0[row][column] - f64::from(row == column)).abs();
                    largest_deviation = largest_deviation.max(deviation);
                }
            }
        }
        visit(faces.cell_centre(index), least_eigenvalue / permeability.least_eigenvalue(dimension), largest_deviation);
    }
    Ok(())
}

/// The matrix B of a subcell, unless the subcell is flat.
fn normalized_moment_matrix(halves: &[HalfSubface], dimension: usize) -> Option<Tensor> {
    if halves.len() <= dimension && dual_basis(halves.iter().map(|half| half.normal)).is_none() {
        return None;
    }
    let volume = halves.iter().map(|half| half.normal.dot(half.offset)).sum::<f64>() / dimension as f64;
    Some(Tensor(moment_matrix(halves, dimension).0.map(|row| row / volume)))
}

fn product(left: &Tensor, right: &Tensor) -> Tensor {
    Tensor(left.0.map(|row| (0..3).fold(Vector::ZERO, |sum, axis| sum + right.0[axis] * row[axis])))
}
