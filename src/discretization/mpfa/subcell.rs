//! The gradient and the fluxes in a subcell, the part of a cell at one of its corners, after Agélas and Masson (2008).
//!
//! Each subface has an outward normal n, an offset r from the centre of the cell to its continuity point, and a
//! difference δ between the potential there and at the centre. The gradient is
//!
//! ```text
//! G = M⁻¹ Σ n δ,     M = Σ n rᵀ
//! ```
//!
//! If there are as many subfaces as dimensions, `G·r = δ` holds for each of them.

use super::{FaceCondition, Faces, mean_diagonal};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::mesh::MeshSource;

/// Vectors count as linearly dependent if the volume that they span is below this fraction of the product of their lengths.
const MIN_RELATIVE_VOLUME: f64 = 1e-9;

/// The direction that a 2D mesh lacks, which completes two of its vectors to a basis.
pub(super) const UNIT_Y: Vector = Vector([0.0, 1.0, 0.0]);

/// A subface as one of its two subcells sees it.
#[derive(Clone, Copy)]
pub(super) struct HalfSubface {
    /// The outward normal. Its length is the area of the subface.
    pub normal: Vector,
    /// From the centre of the cell to the continuity point, where the potentials of the two cells agree.
    pub offset: Vector,
}

impl HalfSubface {
    /// The subface of a `face` at a `point`, seen from a `cell`, and its continuity point. The continuity point is the
    /// centre of the face, unless it `may_shift` towards the corner.
    pub fn new(faces: &Faces, cell: usize, face: usize, point: u32, may_shift: bool) -> (Self, Vector) {
        let subface_count = faces.corner_count(face) as f64;
        let face = &faces.list[face];
        let face_centre = face.geometry.centre;
        // A Robin condition acts at the centre, where the flux through the whole face is computed.
        let shifts = may_shift && face.continuity > 0.0 && !matches!(face.condition, FaceCondition::Robin { .. });
        let continuity_point = if shifts {
            face_centre + (faces.conduction.submesh.mesh.point(point) - face_centre) * face.continuity
        } else {
            face_centre
        };
        let divisor = if face.cells[0] as usize == cell { subface_count } else { -subface_count };
        let half = Self { normal: face.geometry.normal / divisor, offset: continuity_point - faces.cell_centre(cell) };
        (half, continuity_point)
    }
}

/// The dual basis of two or three vectors: each of its members has the product 1 with one of them and 0 with the
/// others. `None` if the vectors are linearly dependent.
pub(super) fn dual_basis(mut vectors: impl Iterator<Item = Vector>) -> Option<[Vector; 3]> {
    let tensor = Tensor(std::array::from_fn(|_| vectors.next().unwrap_or(UNIT_Y)));
    let squared_lengths: f64 = tensor.0.iter().map(|row| row.dot(*row)).product();
    let is_regular = tensor.determinant().powi(2) > MIN_RELATIVE_VOLUME * MIN_RELATIVE_VOLUME * squared_lengths;
    is_regular.then(|| tensor.dual_basis())
}

/// `M = Σ n rᵀ`, with a one for the axis that a 2D mesh lacks.
pub(super) fn moment_matrix(halves: &[HalfSubface], dimension: usize) -> Tensor {
    let mut moments = Tensor::default();
    moments.0[1][1] = f64::from(dimension == 2);
    for half in halves {
        moments.add_outer_product(half.normal, half.offset);
    }
    moments
}

/// Appends, row by row, the transmissibility matrix of a subcell, which gives the flux into the cell through each
/// subface from the differences δ. Returns false if the subcell is degenerate.
pub(super) fn append_transmissibilities(
    halves: &[HalfSubface],
    permeability: &Tensor,
    dimension: usize,
    matrix: &mut Vec<f64>,
) -> bool {
    if halves.len() < dimension {
        return false;
    }
    if halves.len() > dimension {
        append_stabilized_transmissibilities(halves, permeability, dimension, matrix);
        return true;
    }
    let Some(gradients) = dual_basis(halves.iter().map(|half| half.offset)) else { return false };
    for half in halves {
        let conormal = permeability.times(half.normal);
        matrix.extend(gradients[..dimension].iter().map(|&gradient| conormal.dot(gradient)));
    }
    true
}

/// With more subfaces than dimensions, as at the apex of a pyramid, the gradient cannot match every δ. The residuals
/// `δ − G·r` are penalised.
fn append_stabilized_transmissibilities(
    halves: &[HalfSubface],
    permeability: &Tensor,
    dimension: usize,
    matrix: &mut Vec<f64>,
) {
    let moments = moment_matrix(halves, dimension);
    let penalty = mean_diagonal(permeability, dimension);
    // The gradient for δ = 1 on one subface and 0 on the others.
    let gradients: Vec<Vector> = halves.iter().map(|half| moments.solve(half.normal)).collect();
    // The residual on the subface `row` for δ = 1 on the subface `column`, times area over distance.
    let residual = |row: usize, column: usize| {
        let HalfSubface { normal, offset } = halves[row];
        normal.dot(normal) / normal.dot(offset).abs() * (f64::from(row == column) - gradients[column].dot(offset))
    };
    for (row, half) in halves.iter().enumerate() {
        for (column, &gradient) in gradients.iter().enumerate() {
            let residual_moment =
                (0..halves.len()).fold(Vector::ZERO, |sum, other| sum + halves[other].offset * residual(other, column));
            let consistent = permeability.times(half.normal).dot(gradient);
            let stabilization = penalty * (residual(row, column) - gradients[row].dot(residual_moment));
            matrix.push(consistent + stabilization);
        }
    }
}
