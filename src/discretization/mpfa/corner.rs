//! One cell at one of its corners, after Agélas and Masson (2008).
//!
//! With the outward normals n and the ways r of its arms, and the rises δ of the potential along those, the gradient is
//! `G = M⁻¹ Σ n δ`, where `M = Σ n rᵀ`. If there are as many arms as dimensions, it meets every rise exactly.

use super::{Closure, Faces};
use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::mesh::Source;
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, WETTING};

/// Below this share of the product of their lengths, the volume that some vectors span counts as none.
const FLAT: f64 = 1e-9;

/// From the centre of a cell to one of its subfaces.
#[derive(Clone, Copy)]
pub(super) struct Arm {
    /// As long as the subface is large.
    pub normal: Vector,
    pub way: Vector,
}

impl Arm {
    /// Also gives the point where it ends. That is the centre of the face unless it `may_shift` towards the corner.
    pub fn new(faces: &Faces, (cell, face): (usize, usize), point: u32, may_shift: bool) -> (Self, Vector) {
        let (mesh, face) = (&faces.conduction.submesh.mesh, &faces.list[face]);
        let corners = mesh.cells[face.cells[0] as usize].side_nodes(face.side).len() as f64;
        // A leak acts at the centre, where the flux through the whole face is computed.
        let shifts = may_shift && face.continuity > 0.0 && !matches!(face.closure, Closure::Leak { .. });
        let place = if shifts {
            face.geometry.centre + (mesh.point(point) - face.geometry.centre) * face.continuity
        } else {
            face.geometry.centre
        };
        let normal = face.geometry.normal / if face.cells[0] as usize == cell { corners } else { -corners };
        (Self { normal, way: place - faces.conduction.cells[cell].0.point }, place)
    }
}

/// The vectors that have the product 1 with one of two or three rows and 0 with the others, unless those are dependent.
pub(super) fn dual(mut rows: impl Iterator<Item = Vector>) -> Option<[Vector; 3]> {
    let tensor = Tensor(std::array::from_fn(|_| rows.next().unwrap_or(Vector([0.0, 1.0, 0.0]))));
    let squares: f64 = tensor.0.iter().map(|row| row.dot(*row)).product();
    (tensor.determinant().powi(2) > FLAT * FLAT * squares).then(|| tensor.dual())
}

/// M, with a one for the axis that a 2D mesh lacks.
fn moments(arms: &[Arm], dimension: usize) -> Tensor {
    let mut moments = Tensor::default();
    moments.0[1][1] = f64::from(dimension == 2);
    arms.iter().for_each(|arm| moments.add_product(arm.normal, arm.way));
    moments
}

/// Appends, row by row, the matrix that gives the flux into the cell through each subface from the rises. False if there is none.
pub(super) fn conductances(arms: &[Arm], permeability: &Tensor, dimension: usize, matrix: &mut Vec<f64>) -> bool {
    if arms.len() == dimension {
        let Some(gradients) = dual(arms.iter().map(|arm| arm.way)) else { return false };
        for conormal in arms.iter().map(|arm| permeability.times(arm.normal)) {
            matrix.extend(gradients[..dimension].iter().map(|&gradient| conormal.dot(gradient)));
        }
        return true;
    }
    // What the gradient misses of the rises is penalised.
    let (moments, penalty) = (
        moments(arms, dimension),
        axes(dimension).iter().map(|&axis| permeability.0[axis][axis]).sum::<f64>() / dimension as f64,
    );
    let gradients: Vec<Vector> = arms.iter().map(|arm| moments.solve(arm.normal)).collect();
    let miss = |row: usize, column: usize| {
        let Arm { normal, way } = arms[row];
        normal.dot(normal) / normal.dot(way).abs() * (f64::from(row == column) - gradients[column].dot(way))
    };
    for (row, column) in (0..arms.len()).flat_map(|row| (0..arms.len()).map(move |column| (row, column))) {
        let returned = (0..arms.len()).fold(Vector::ZERO, |sum, other| sum + arms[other].way * miss(other, column));
        matrix.push(
            permeability.times(arms[row].normal).dot(gradients[column])
                + penalty * (miss(row, column) - gradients[row].dot(returned)),
        );
    }
    arms.len() > dimension
}

/// Visits each own cell with its centre, the least eigenvalue of `K B + (K B)ᵀ` at any of its corners over that of K, and the
/// largest entry of `B − I`. B is M over the volume of the corner. The O-method is coercive if the first is positive throughout.
/// A corner that is flat, as at a hanging node, is beyond this test.
pub(crate) fn coercivity(
    problem: &Problem,
    plan: &Plan,
    submesh: &SubdomainMesh,
    mut visit: impl FnMut(Vector, f64, f64),
) -> Result<()> {
    let (conduction, dimension) = (Conduction::new(problem, submesh)?, problem.dimension);
    let (faces, mut arms) = (Faces::new(&conduction, plan, WETTING)?, Vec::new());
    for (index, (cell, (site, permeability))) in
        submesh.mesh.cells[..submesh.owned].iter().zip(&conduction.cells).enumerate()
    {
        let (mut least, mut norms) = (f64::INFINITY, 0.0f64);
        for &point in cell.nodes() {
            arms.clear();
            arms.extend(
                cell.sides_at(point).map(|(side, _)| Arm::new(&faces, (index, faces.of(index, side)), point, true).0),
            );
            if arms.len() > dimension || dual(arms.iter().map(|arm| arm.normal)).is_some() {
                let volume = arms.iter().map(|arm| arm.normal.dot(arm.way)).sum::<f64>() / dimension as f64;
                let rows = moments(&arms, dimension).0.map(|row| row / volume);
                let product = Tensor(
                    permeability.0.map(|row| (0..3).fold(Vector::ZERO, |sum, axis| sum + rows[axis] * row[axis])),
                );
                least = least.min(2.0 * product.least_eigenvalue(dimension));
                let entries =
                    axes(dimension).iter().flat_map(|&row| axes(dimension).iter().map(move |&column| (row, column)));
                norms = entries.fold(norms, |norms, (row, column)| {
                    norms.max((rows[row][column] - f64::from(row == column)).abs())
                });
            }
        }
        visit(site.point, least / permeability.least_eigenvalue(dimension), norms);
    }
    Ok(())
}
