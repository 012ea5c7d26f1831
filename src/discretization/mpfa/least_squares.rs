//! Two-point fluxes with a least-squares correction for non-orthogonality. They assume nothing of the boundary, and serve
//! the regions at a [`FaceCondition::Unmodelled`] face and those that no other method can solve.
//!
//! A two-point flux is consistent between two points that lie on the conormal `K n` through the face. The potentials there
//! follow from the potentials at the centres and a gradient that is fitted to the cells around, which is exact for a
//! linear field.

use super::interaction_region::InteractionRegion;
use super::{Face, FaceCondition, Faces, StencilTerm, StencilTerms, add};
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::mesh::MeshSource;

/// Along a direction in which the centres spread less than this fraction of the cell's own corners, no gradient is trusted.
const REGULARIZATION: f64 = 0.01;

/// The fit is regularised unless the determinant of its normal matrix exceeds this fraction of the regularised one's.
const MIN_DETERMINANT_RATIO: f64 = 0.2;

/// Fills in the fluxes of the subfaces of own cells. Each gets an equal share of a corrected two-point flux.
pub(super) fn solve(faces: &Faces, region: &mut InteractionRegion) {
    for (subface, flux) in region.subfaces.iter().zip(&mut region.fluxes) {
        if !faces.touches_owned_cell(subface.face) {
            continue;
        }
        let face = &faces.list[subface.face];
        flux.clear();
        let (beyond, face_point) = match (face.condition, subface.boundary_term) {
            (FaceCondition::Interior, _) => (StencilTerm::Cell(face.cells[1]), face.geometry.centre),
            (FaceCondition::Dirichlet(_) | FaceCondition::Robin { .. }, Some(boundary_term)) => {
                // The boundary value may lie off the centre of the face.
                let offset = region.halves[subface.sides[0].half].offset;
                (boundary_term, faces.cell_centre(face.cells[0] as usize) + offset)
            }
            _ => continue,
        };
        *flux = correction_through(faces, face, face_point);
        add(flux, StencilTerm::Cell(face.cells[0]), 1.0);
        add(flux, beyond, -1.0);
        let subface_count = faces.corner_count(subface.face) as f64;
        let transmissibility = faces.transmissibility(subface.face) / (faces.thickness(subface.face) * subface_count);
        for (_, weight) in flux {
            *weight *= transmissibility;
        }
    }
}

/// What the move onto the conormal through the centre of a face adds to the drop in potential across the face.
pub(super) fn correction(faces: &Faces, face: usize) -> StencilTerms {
    let face = &faces.list[face];
    correction_through(faces, face, face.geometry.centre)
}

/// The [`correction`] for the conormal through any point of the face.
fn correction_through(faces: &Faces, face: &Face, face_point: Vector) -> StencilTerms {
    // From the centre of a cell to the conormal, parallel to the face.
    let shift_to_conormal = |cell: usize| {
        let to_face = face_point - faces.cell_centre(cell);
        let normal = face.geometry.normal;
        let conormal = faces.permeability(cell).times(normal);
        to_face - conormal * (normal.dot(to_face) / normal.dot(conormal))
    };
    let [first, second] = face.cells.map(|cell| cell as usize);
    let second_shift = if face.condition == FaceCondition::Interior { shift_to_conormal(second) } else { Vector::ZERO };
    let shift = shift_to_conormal(first) - second_shift;
    let rounding = 1e-14 * (face_point.length() + faces.cell_centre(first).length());
    if shift.length() <= rounding {
        return Vec::new();
    }
    let cells = cells_to_fit(faces, face);
    let mean = Vector::mean(cells.iter().map(|&cell| faces.cell_centre(cell)));
    let direction = normal_matrix(faces, first, &cells, mean).solve(shift);
    cells
        .into_iter()
        .map(|cell| (StencilTerm::Cell(cell as u32), (faces.cell_centre(cell) - mean).dot(direction)))
        .collect()
}

/// The cells to which the gradient is fitted, in the order of the whole mesh. At an interior face they are the cells at
/// its corners, which the subdomains on both sides hold. At a boundary face they are the cells at its cell's corners.
fn cells_to_fit(faces: &Faces, face: &Face) -> Vec<usize> {
    let submesh = faces.conduction.submesh;
    let first = face.cells[0] as usize;
    let corners: Vec<u32> = if face.condition == FaceCondition::Interior {
        submesh.mesh.cells[first].side_nodes(face.side).collect()
    } else {
        submesh.mesh.cells[first].nodes().into()
    };
    let around = corners.into_iter().flat_map(|corner| submesh.mesh.cells_around_node(first, corner));
    let mut cells: Vec<usize> = around.filter(|&cell| faces.has_phase[cell]).collect();
    cells.sort_unstable_by_key(|&cell| submesh.global_cells[cell]);
    cells.dedup();
    cells
}

/// `Σ (x − x̄)(x − x̄)ᵀ` over the centres x of the `cells`, with their `mean` x̄. If they lie nearly in a line or a
/// plane, the matrix is regularised with the corners of the `own_cell`.
fn normal_matrix(faces: &Faces, own_cell: usize, cells: &[usize], mean: Vector) -> Tensor {
    let mesh = &faces.conduction.submesh.mesh;
    let mut matrix = Tensor::default();
    matrix.0[1][1] = f64::from(mesh.dimension == 2);
    for &cell in cells {
        let deviation = faces.cell_centre(cell) - mean;
        matrix.add_outer_product(deviation, deviation);
    }
    let mut regularized = matrix;
    for &node in mesh.cells[own_cell].nodes() {
        let to_corner = mesh.point(node) - faces.cell_centre(own_cell);
        regularized.add_outer_product(to_corner * REGULARIZATION, to_corner);
    }
    if matrix.determinant() > MIN_DETERMINANT_RATIO * regularized.determinant() { matrix } else { regularized }
}
