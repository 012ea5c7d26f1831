//! Multi-point flux approximations (MPFA): the flux through each face, for a mobility of one, as a weighted sum of the
//! potentials `φ = p − ρ g·x` of the cells that share a corner with the face.
//!
//! A face is divided into equal *subfaces*, one at each corner, and a cell likewise into [subcells](subcell). The
//! subcells around a point of the mesh form an [`InteractionRegion`], in which the potential is linear in each subcell
//! and the fluxes are continuous. The [O-method](o_method) or the [L-method](l_method) solves this local problem.
//!
//! Every subdomain that needs a face computes its weights from the same numbers in the same order, and so gets the same
//! bits.

mod diagnostics;
mod faces;
mod interaction_region;
mod l_method;
mod least_squares;
mod meshless;
mod o_method;
mod subcell;

pub(crate) use diagnostics::{CornerGradient, Laplacian, SubfaceFlux, coercivity, corner_gradients};
pub(super) use faces::{Face, FaceCondition, Faces};
pub(crate) use meshless::{ParticleCloud, kernel};

use super::DiscretizationKind;
use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use interaction_region::InteractionRegion;
use o_method::OMethod;

/// A weight below this fraction of the largest on its face is rounding error.
const NEGLIGIBLE_WEIGHT: f64 = 1e-14;

/// A value that a flux depends on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StencilTerm {
    /// The potential in this cell of the subdomain mesh.
    Cell(u32),
    /// The boundary value with this index in [`Stencils::boundary_points`].
    Boundary(u32),
}

/// A linear combination: each value with its weight.
pub(super) type StencilTerms = Vec<(StencilTerm, f64)>;

/// A point at which a boundary condition is evaluated. Its value is a potential or, on a Neumann face, the inflow
/// divided by the mobility.
#[derive(Clone, Copy)]
pub(super) struct BoundaryDatum {
    pub face: usize,
    pub point: Vector,
}

/// The flux stencils of the [`Faces`] of a subdomain.
pub(super) struct Stencils {
    /// For each face, the flux out of its first cell. It is complete only for the faces of own cells.
    fluxes: Vec<StencilTerms>,
    /// The boundary values that the fluxes depend on.
    pub boundary_points: Vec<BoundaryDatum>,
    /// For each face, the index of the boundary value at its centre, which its subfaces share.
    centre_data: Vec<Option<u32>>,
}

impl Stencils {
    /// Solves the interaction region at each corner of an own cell, and sums the subfaces' fluxes by face.
    /// `visit_subface` is given the point, the face and the flux of each subface of an own cell.
    pub fn new(
        faces: &Faces,
        kind: DiscretizationKind,
        mut visit_subface: impl FnMut(u32, usize, &StencilTerms),
    ) -> Result<Self> {
        let mut stencils = Self {
            fluxes: vec![Vec::new(); faces.list.len()],
            boundary_points: Vec::new(),
            centre_data: vec![None; faces.list.len()],
        };
        let mut region = InteractionRegion::new(kind);
        let mut o_method = OMethod::default();
        for (point, cells) in (0..).zip(&faces.cells_by_point()) {
            if !cells.iter().any(|&cell| faces.is_owned(cell as usize)) {
                continue;
            }
            region.gather(faces, point, cells, &mut stencils)?;
            solve_region(faces, &mut region, &mut o_method);
            for (subface, flux) in region.subfaces.iter().zip(&region.fluxes) {
                if !faces.touches_owned_cell(subface.face) {
                    continue;
                }
                visit_subface(point, subface.face, flux);
                let thickness = faces.thickness(subface.face);
                let face_flux = &mut stencils.fluxes[subface.face];
                for &(term, weight) in flux {
                    add(face_flux, term, weight * thickness);
                }
            }
        }
        Ok(stencils)
    }

    /// Registers the boundary value at a point of a face. The value at the centre is registered only once.
    fn boundary_term(&mut self, faces: &Faces, face: usize, point: Vector) -> StencilTerm {
        let mut register = || {
            self.boundary_points.push(BoundaryDatum { face, point });
            self.boundary_points.len() as u32 - 1
        };
        let is_centre = point == faces.list[face].geometry.centre;
        let index = if is_centre { *self.centre_data[face].get_or_insert_with(register) } else { register() };
        StencilTerm::Boundary(index)
    }

    /// The multi-point correction of a face: the terms c for which its flux is `T (φ_first − φ_beyond + c)`, with the
    /// two-point transmissibility T. Empty where the flux is prescribed. Each face can be asked for only once.
    pub fn take_correction(&mut self, faces: &Faces, face: usize) -> StencilTerms {
        let Face { cells: [first, second], condition, geometry, .. } = faces.list[face];
        let transmissibility = faces.transmissibility(face);
        let mut terms = std::mem::take(&mut self.fluxes[face]);
        if transmissibility == 0.0 {
            return Vec::new();
        }
        let beyond = match condition {
            FaceCondition::Interior => StencilTerm::Cell(second),
            FaceCondition::Dirichlet(_) | FaceCondition::Robin { .. } => {
                self.boundary_term(faces, face, geometry.centre)
            }
            FaceCondition::Unmodelled => return least_squares::correction(faces, face),
            FaceCondition::NoFlow | FaceCondition::Neumann(_) => return Vec::new(),
        };
        for (_, weight) in &mut terms {
            *weight /= transmissibility;
        }
        // The weight of an inflow has other units than that of a potential, so the two are not compared.
        let is_inflow = |term: StencilTerm| match term {
            StencilTerm::Boundary(index) => {
                matches!(faces.list[self.boundary_points[index as usize].face].condition, FaceCondition::Neumann(_))
            }
            StencilTerm::Cell(_) => false,
        };
        let potentials = terms.iter().filter(|&&(term, _)| !is_inflow(term));
        let largest = potentials.fold(1.0, |largest, (_, weight)| weight.abs().max(largest));
        add(&mut terms, StencilTerm::Cell(first), -1.0);
        add(&mut terms, beyond, 1.0);
        terms.retain(|&(term, weight)| {
            let threshold = if is_inflow(term) { 0.0 } else { NEGLIGIBLE_WEIGHT * largest };
            weight.abs() > threshold
        });
        terms
    }
}

/// Fills in the fluxes of a region by the first method that applies: the L-method if it was asked for, then the
/// O-method, and last the least-squares fit, which always succeeds.
fn solve_region(faces: &Faces, region: &mut InteractionRegion, o_method: &mut OMethod) {
    if !region.has_unmodelled_boundary(faces) {
        let tries_l_method = region.kind == DiscretizationKind::MpfaL && !region.is_three_cell_junction(faces);
        if tries_l_method && l_method::solve(faces, region) {
            return;
        }
        if o_method.solve(faces, region) {
            return;
        }
    }
    least_squares::solve(faces, region);
}

/// Adds a multiple of a term to a linear combination, in which each term stands once.
pub(super) fn add<T: PartialEq>(terms: &mut Vec<(T, f64)>, term: T, weight: f64) {
    match terms.iter_mut().find(|(known, _)| *known == term) {
        Some((_, sum)) => *sum += weight,
        None => terms.push((term, weight)),
    }
}

/// The mean of a tensor's diagonal over the axes of the mesh: its isotropic part.
fn mean_diagonal(tensor: &Tensor, dimension: usize) -> f64 {
    axes(dimension).iter().map(|&axis| tensor.0[axis][axis]).sum::<f64>() / dimension as f64
}
