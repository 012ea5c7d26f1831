//! The MPFA L-method: a subface takes its flux from one of its two cells and that cell's neighbours at the corner.
//!
//! The potential is linear in each of these cells, and both potential and flux are continuous on the whole of the faces
//! between them. So the gradient g in the central cell c obeys, for each neighbour j beyond a face with the normal n and
//! the point v,
//!
//! ```text
//! r·g = φ_j − φ_c,     r = x_j − x_c + n·(x_j − v) / (n·K_j n) (K_c − K_j) n
//! ```

use super::interaction_region::InteractionRegion;
use super::subcell::dual_basis;
use super::{FaceCondition, Faces, StencilTerm, StencilTerms, add};
use crate::base::vector::Vector;

/// Two candidate stencils tie if their weights differ by less than this fraction. The lower-numbered cell then wins.
const TIE_TOLERANCE: f64 = 1e-9;

/// A gradient as a linear combination: each term with the derivative of the gradient by it. The central cell is first.
type GradientStencil = Vec<(StencilTerm, Vector)>;

/// One equation `r·g = value − φ_c`, or `r·g = value`, for the gradient g in the central cell.
struct GradientEquation {
    /// The vector r.
    direction: Vector,
    /// `None` stands for zero.
    value: Option<StencilTerm>,
    subtracts_cell_potential: bool,
}

/// Fills in the fluxes of a region. Returns false if some subface has no candidate stencil.
pub(super) fn solve(faces: &Faces, region: &mut InteractionRegion) -> bool {
    let gradients: Vec<_> =
        (0..region.subcells.len()).map(|subcell| gradient_stencil(faces, region, subcell)).collect();
    for (subface, flux) in region.subfaces.iter().zip(&mut region.fluxes) {
        let candidates = subface.sides.map(|side| {
            let gradient = gradients[side.subcell].as_ref()?;
            let conormal =
                faces.permeability(region.subcells[side.subcell].cell).times(region.halves[side.half].normal);
            let orientation = if side.subcell == subface.sides[0].subcell { 1.0 } else { -1.0 };
            let mut terms = StencilTerms::new();
            for &(term, derivative) in gradient {
                add(&mut terms, term, -orientation * conormal.dot(derivative));
            }
            Some(terms)
        });
        // The smaller the weight of the central cell, the less the other cells must make up for.
        let central_weight = |terms: &StencilTerms| terms[0].1.abs();
        *flux = match candidates {
            [Some(first), Some(second)] if central_weight(&second) < (1.0 - TIE_TOLERANCE) * central_weight(&first) => {
                second
            }
            [Some(chosen), _] | [None, Some(chosen)] => chosen,
            [None, None] => return false,
        };
    }
    true
}

/// The gradient in a subcell. `None` unless the subcell has one independent equation for each dimension.
fn gradient_stencil(faces: &Faces, region: &InteractionRegion, subcell: usize) -> Option<GradientStencil> {
    let subcell = &region.subcells[subcell];
    if subcell.halves.len() != faces.conduction.problem.dimension {
        return None;
    }
    let equations: Vec<_> =
        subcell.halves.clone().map(|half| gradient_equation(faces, region, subcell.cell, half)).collect();
    let derivatives = dual_basis(equations.iter().map(|equation| equation.direction))?;
    let mut stencil = vec![(StencilTerm::Cell(subcell.cell as u32), Vector::ZERO)];
    for (equation, derivative) in equations.into_iter().zip(derivatives) {
        if equation.subtracts_cell_potential {
            stencil[0].1 += -derivative;
        }
        if let Some(term) = equation.value {
            stencil.push((term, derivative));
        }
    }
    Some(stencil)
}

/// The equation that one half-subface of a cell gives for the gradient in that cell.
fn gradient_equation(faces: &Faces, region: &InteractionRegion, cell: usize, half: usize) -> GradientEquation {
    let subface = &region.subfaces[region.subface_of_half[half]];
    let face = &faces.list[subface.face];
    let half = region.halves[half];
    let normal = half.normal / half.normal.length();
    let conormal = faces.permeability(cell).times(normal);
    let difference = |direction, value| GradientEquation { direction, value, subtracts_cell_potential: true };
    match face.condition {
        FaceCondition::Interior => {
            let neighbour = if face.cells[0] as usize == cell { face.cells[1] } else { face.cells[0] };
            let neighbour_centre = faces.cell_centre(neighbour as usize);
            let neighbour_conormal = faces.permeability(neighbour as usize).times(normal);
            let resistance = normal.dot(neighbour_centre - face.geometry.centre) / normal.dot(neighbour_conormal);
            let direction = neighbour_centre - faces.cell_centre(cell) + (conormal - neighbour_conormal) * resistance;
            difference(direction, Some(StencilTerm::Cell(neighbour)))
        }
        FaceCondition::Dirichlet(_) => difference(half.offset, subface.boundary_term),
        FaceCondition::Robin { conductance, .. } => {
            difference(half.offset + conormal / conductance, subface.boundary_term)
        }
        FaceCondition::NoFlow | FaceCondition::Neumann(_) | FaceCondition::Unmodelled => {
            GradientEquation { direction: conormal, value: subface.boundary_term, subtracts_cell_potential: false }
        }
    }
}
