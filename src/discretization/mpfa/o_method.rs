//! The MPFA O-method. Each subface has an unknown potential at its continuity point, and an equation: continuity of the
//! flux, or its boundary condition. One small dense system eliminates these potentials from the fluxes.

use super::interaction_region::{InteractionRegion, Subface, SubfaceSide};
use super::subcell::append_transmissibilities;
use super::{FaceCondition, Faces, StencilTerm, StencilTerms};
use crate::base::slices::add_multiple;

/// The local system is singular if a pivot is below this. Its rows are scaled so that their largest entry is one.
const MIN_PIVOT: f64 = 1e-13;

/// A flux is taken from the second side of its subface if that side's transmissibility is below this fraction of the
/// first side's. On the more conductive side, the flux is a difference of large numbers.
const CONTRAST: f64 = 0.1;

/// Work arrays, which serve all regions in turn.
#[derive(Default)]
pub(super) struct OMethod {
    /// The transmissibility matrices of the subcells, one after the other.
    transmissibilities: Vec<f64>,
    /// For each half-subface, where its row begins in `transmissibilities`.
    row_starts: Vec<usize>,
    /// The values that the fluxes depend on: the potential of each subcell, and then the boundary values.
    terms: Vec<StencilTerm>,
    /// The matrix `[A B]` of the equations `A u + B v = 0`, with a row for each subface. u are the potentials of the
    /// subfaces, and v the `terms`. Elimination turns B into `A⁻¹ B`, the weights of the terms in −u.
    system: Vec<f64>,
}

impl OMethod {
    /// Fills in the fluxes of a region. Returns false if a subcell is degenerate or the system is singular.
    pub fn solve(&mut self, faces: &Faces, region: &mut InteractionRegion) -> bool {
        if !self.compute_transmissibilities(faces, region) {
            return false;
        }
        self.terms.clear();
        self.terms.extend(region.subcells.iter().map(|subcell| StencilTerm::Cell(subcell.cell as u32)));
        self.terms.extend(region.subfaces.iter().filter_map(|subface| subface.boundary_term));
        let unknowns = region.subfaces.len();
        let width = unknowns + self.terms.len();
        self.assemble(faces, region, width);
        if !gauss_jordan(&mut self.system, unknowns, width) {
            return false;
        }
        let mut fluxes = std::mem::take(&mut region.fluxes);
        for (subface, flux) in region.subfaces.iter().zip(&mut fluxes) {
            self.compute_flux(faces, region, subface, flux);
        }
        region.fluxes = fluxes;
        true
    }

    /// Returns false if a subcell is degenerate.
    fn compute_transmissibilities(&mut self, faces: &Faces, region: &InteractionRegion) -> bool {
        let dimension = faces.conduction.problem.dimension;
        self.transmissibilities.clear();
        self.row_starts.clear();
        for subcell in &region.subcells {
            let halves = &region.halves[subcell.halves.clone()];
            let start = self.transmissibilities.len();
            self.row_starts.extend((0..halves.len()).map(|row| start + row * halves.len()));
            let permeability = faces.permeability(subcell.cell);
            if !append_transmissibilities(halves, permeability, dimension, &mut self.transmissibilities) {
                return false;
            }
        }
        true
    }

    fn assemble(&mut self, faces: &Faces, region: &InteractionRegion, width: usize) {
        let unknowns = region.subfaces.len();
        self.system.clear();
        self.system.resize(unknowns * width, 0.0);
        let mut boundary_column = unknowns + region.subcells.len();
        for ((index, subface), row) in region.subfaces.iter().enumerate().zip(self.system.chunks_mut(width)) {
            let [first, second] = subface.sides;
            if let Some([first_fraction, second_fraction]) = region.distance_fractions(faces, subface) {
                // The potential of the subface is interpolated linearly between its two cells.
                row[index] = 1.0;
                row[unknowns + first.subcell] = -second_fraction;
                row[unknowns + second.subcell] = -first_fraction;
                continue;
            }
            let condition = faces.list[subface.face].condition;
            let sides_with_flux = match condition {
                FaceCondition::Interior => 2,
                FaceCondition::Dirichlet(_) => 0,
                FaceCondition::NoFlow
                | FaceCondition::Neumann(_)
                | FaceCondition::Robin { .. }
                | FaceCondition::Unmodelled => 1,
            };
            for side in &subface.sides[..sides_with_flux] {
                let transmissibilities = &self.transmissibilities[self.row_starts[side.half]..];
                for (&transmissibility, half) in
                    transmissibilities.iter().zip(region.subcells[side.subcell].halves.clone())
                {
                    row[region.subface_of_half[half]] += transmissibility;
                    row[unknowns + side.subcell] -= transmissibility;
                }
            }
            let area = region.halves[first.half].normal.length();
            let (potential_weight, boundary_weight) = match condition {
                FaceCondition::Dirichlet(_) => (1.0, -1.0),
                FaceCondition::Neumann(_) => (0.0, -area),
                FaceCondition::Robin { conductance, .. } => (conductance * area, -conductance * area),
                FaceCondition::Interior | FaceCondition::NoFlow | FaceCondition::Unmodelled => (0.0, 0.0),
            };
            row[index] += potential_weight;
            if subface.boundary_term.is_some() {
                row[boundary_column] = boundary_weight;
                boundary_column += 1;
            }
            let scale = row[..unknowns].iter().fold(0.0, |largest, entry| entry.abs().max(largest)).recip();
            for entry in row {
                *entry *= scale;
            }
        }
    }

    /// Substitutes the eliminated potentials into the flux out of the first cell of a subface.
    #[inline]
    fn compute_flux(&self, faces: &Faces, region: &InteractionRegion, subface: &Subface, flux: &mut StencilTerms) {
        let unknowns = region.subfaces.len();
        let width = unknowns + self.terms.len();
        let [first_share, second_share] =
            region.distance_fractions(faces, subface).unwrap_or_else(|| self.one_sided_shares(region, subface));
        flux.clear();
        flux.extend(self.terms.iter().map(|&term| (term, 0.0)));
        for (side, signed_share) in subface.sides.into_iter().zip([first_share, -second_share]) {
            if signed_share == 0.0 {
                continue;
            }
            let transmissibilities = &self.transmissibilities[self.row_starts[side.half]..];
            for (&transmissibility, half) in transmissibilities.iter().zip(region.subcells[side.subcell].halves.clone())
            {
                // Adds `share · T · (φ_cell − φ_subface)`.
                let factor = signed_share * transmissibility;
                let negated_potential = &self.system[region.subface_of_half[half] * width + unknowns..];
                for ((_, sum), weight) in flux.iter_mut().zip(negated_potential) {
                    *sum += factor * weight;
                }
                flux[side.subcell].1 += factor;
            }
        }
    }

    /// One for the side of a subface from which its flux is computed, and zero for the other side.
    fn one_sided_shares(&self, region: &InteractionRegion, subface: &Subface) -> [f64; 2] {
        let diagonal = |side: SubfaceSide| {
            let column = side.half - region.subcells[side.subcell].halves.start;
            self.transmissibilities[self.row_starts[side.half] + column].abs()
        };
        let [first, second] = subface.sides;
        if diagonal(second) < CONTRAST * diagonal(first) { [0.0, 1.0] } else { [1.0, 0.0] }
    }
}

/// Gauss-Jordan elimination, with partial pivoting, of the first `unknowns` columns of a matrix that is stored by rows.
/// Returns false if they are singular. These systems are too small for a library to pay.
fn gauss_jordan(system: &mut [f64], unknowns: usize, width: usize) -> bool {
    for column in 0..unknowns {
        let magnitude = |row: usize| system[row * width + column].abs();
        let best = (column..unknowns).max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
        if magnitude(best).is_nan() || magnitude(best) < MIN_PIVOT {
            return false;
        }
        for entry in column..width {
            system.swap(column * width + entry, best * width + entry);
        }
        let (rows_above, rest) = system.split_at_mut(column * width);
        let (pivot_row, rows_below) = rest.split_at_mut(width);
        let scale = pivot_row[column].recip();
        let pivot_row = &mut pivot_row[column..];
        for entry in pivot_row.iter_mut() {
            *entry *= scale;
        }
        for row in rows_above.chunks_mut(width).chain(rows_below.chunks_mut(width)) {
            let factor = row[column];
            if factor != 0.0 {
                add_multiple(&mut row[column..], -factor, pivot_row);
            }
        }
    }
    true
}
