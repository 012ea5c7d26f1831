//! The matrix of `−∇·(K ∇φ)` under one scheme, and the conditions for its monotonicity: an inverse with no negative entry.
//!
//! Positive weights off the diagonal are harmless on a nine-point stencil if they are small (Hvidevold 2009). Let m be
//! the weights, μ the diagonals with storage included, n a neighbour of the cell c in the next row of the grid, and k a
//! neighbour of n in that row. Then the weights must obey
//!
//! ```text
//! m(c → n) m(n → k) ≥ m(c → k) μ(n)
//! ```

use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::mpfa::{FaceCondition, Faces, StencilTerm, StencilTerms, Stencils, add};
use crate::discretization::{DiscretizationKind, Plan};
use crate::mesh::{Mesh, MeshSource, Shape, Side};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, WETTING};

/// The rounding error that a weight may have, as a fraction of the diagonal.
const ROUNDING: f64 = 1e-10;

/// The sides of a quadrilateral that lead to its neighbours in the same row of the grid.
const SIDES_IN_ROW: [usize; 2] = [0, 1];
/// The sides of a quadrilateral that lead to the rows before and after.
const SIDES_ACROSS_ROWS: [usize; 2] = [2, 3];

pub(crate) struct Laplacian {
    /// For each own cell, the cells of the subdomain mesh with their weights, the diagonal first. A cell of fixed
    /// pressure has an empty row and no column.
    pub rows: Vec<Vec<(usize, f64)>>,
}

/// The flux through a subface, from the first cell of its face to the second.
pub(crate) struct SubfaceFlux {
    /// The corner of the face at which the subface lies.
    pub corner: Vector,
    pub cells: [usize; 2],
    /// The cells that the flux depends on, with their weights.
    pub weights: Vec<(usize, f64)>,
    /// The sum of the weights of the boundary values.
    pub boundary_weight: f64,
}

impl SubfaceFlux {
    fn new(faces: &Faces, point: u32, face: usize, flux: &StencilTerms) -> Self {
        let boundary_terms = flux.iter().filter(|(term, _)| matches!(term, StencilTerm::Boundary(_)));
        Self {
            corner: faces.conduction.submesh.mesh.point(point),
            cells: faces.list[face].cells.map(|cell| cell as usize),
            weights: cell_weights(flux),
            boundary_weight: boundary_terms.map(|(_, weight)| weight).sum(),
        }
    }
}

/// The terms of a flux without the boundary values.
fn cell_weights(flux: &StencilTerms) -> Vec<(usize, f64)> {
    let cell_weight = |&(term, weight): &(StencilTerm, f64)| match term {
        StencilTerm::Cell(cell) => Some((cell as usize, weight)),
        StencilTerm::Boundary(_) => None,
    };
    flux.iter().filter_map(cell_weight).collect()
}

impl Laplacian {
    /// Assembles the matrix. For a multi-point scheme, also visits the flux through each subface of an own cell.
    pub fn new(
        problem: &Problem,
        plan: &Plan,
        submesh: &SubdomainMesh,
        mut visit: impl FnMut(SubfaceFlux),
    ) -> Result<Self> {
        let conduction = Conduction::new(problem, submesh)?;
        let faces = Faces::new(&conduction, plan, WETTING)?;
        let mut stencils = match plan.kind {
            DiscretizationKind::Tpfa => None,
            kind => Some(Stencils::new(&faces, kind, |point, face, flux| {
                visit(SubfaceFlux::new(&faces, point, face, flux))
            })?),
        };
        let mut is_fixed = Vec::with_capacity(submesh.mesh.cells.len());
        for (cell, geometry) in submesh.mesh.cells.iter().zip(&submesh.geometry) {
            is_fixed.push(problem.fixed_at(geometry.centre, cell.membership)?.is_some());
        }
        let rows = (0..submesh.owned).map(|cell| if is_fixed[cell] { Vec::new() } else { vec![(cell, 0.0)] });
        let mut laplacian = Self { rows: rows.collect() };
        for face in (0..faces.list.len()).filter(|&face| faces.touches_owned_cell(face)) {
            laplacian.add_face(&faces, face, stencils.as_mut(), &is_fixed);
        }
        Ok(laplacian)
    }

    /// Adds the flux through a face to the rows of its cells. Without `stencils` it is the two-point flux.
    fn add_face(&mut self, faces: &Faces, face: usize, stencils: Option<&mut Stencils>, is_fixed: &[bool]) {
        let [first, second] = faces.list[face].cells.map(|cell| cell as usize);
        // The cells of the face, each with its sign in the two-point drop and in the balance of the flux.
        let signed_cells: &[(usize, f64)] = match faces.list[face].condition {
            FaceCondition::Interior => &[(first, 1.0), (second, -1.0)],
            FaceCondition::Dirichlet(_) | FaceCondition::Robin { .. } => &[(first, 1.0)],
            FaceCondition::NoFlow | FaceCondition::Neumann(_) | FaceCondition::Unmodelled => return,
        };
        let mut potential_drop = match stencils {
            Some(stencils) => cell_weights(&stencils.take_correction(faces, face)),
            None => Vec::new(),
        };
        potential_drop.extend(signed_cells);
        let transmissibility = faces.transmissibility(face);
        for &(cell, sign) in signed_cells {
            if !faces.is_owned(cell) || is_fixed[cell] {
                continue;
            }
            for &(column, weight) in &potential_drop {
                if !is_fixed[column] {
                    add(&mut self.rows[cell], column, weight * sign * transmissibility);
                }
            }
        }
    }

    /// One entry of the matrix.
    pub fn weight(&self, row: usize, column: usize) -> f64 {
        self.rows[row].iter().find(|&&(known, _)| known == column).map_or(0.0, |&(_, weight)| weight)
    }

    /// Whether the conditions for monotonicity hold in an own cell, given the `storage` of each cell in the units of the
    /// weights. Beyond nine-point stencils, they are the conditions for an M-matrix. A condition that would need the row
    /// of a halo cell is taken to hold.
    pub fn is_monotone(&self, submesh: &SubdomainMesh, cell: usize, storage: &[f64]) -> bool {
        let Some((&(_, own_weight), off_diagonal)) = self.rows[cell].split_first() else { return true };
        let tolerance = ROUNDING * own_weight.abs();
        let diagonal = |cell: usize| self.weight(cell, cell) + storage[cell];

        let paths = paths_to_diagonal_neighbours(&submesh.mesh, cell);
        let is_harmless = |&(other, weight): &(usize, f64)| {
            let is_outweighed_via = |next: usize| {
                let has_row = next < submesh.owned && !self.rows[next].is_empty();
                !has_row || self.weight(cell, next) * self.weight(next, other) >= (weight - tolerance) * diagonal(next)
            };
            weight <= tolerance || paths.iter().any(|&(next, end)| end == other && is_outweighed_via(next))
        };
        let row_neighbours = quadrilateral_neighbours(&submesh.mesh, cell, SIDES_IN_ROW);
        let weights_in_row: f64 = row_neighbours.map(|other| self.weight(cell, other)).sum();
        diagonal(cell) > 0.0 && diagonal(cell) + weights_in_row >= -tolerance && off_diagonal.iter().all(is_harmless)
    }
}

/// The neighbours beyond two sides of a quadrilateral. A cell of another shape has none.
fn quadrilateral_neighbours(mesh: &Mesh, cell: usize, sides: [usize; 2]) -> impl Iterator<Item = usize> {
    let cell = &mesh.cells[cell];
    sides.into_iter().filter_map(move |side| match (cell.shape, cell.sides().get(side)) {
        (Shape::Quadrilateral, Some(&Side::Cell(neighbour))) => Some(neighbour as usize),
        _ => None,
    })
}

/// The pairs (n, k) of a cell: each neighbour n in the rows before and after, with each of the two cells k that flank n.
fn paths_to_diagonal_neighbours(mesh: &Mesh, cell: usize) -> Vec<(usize, usize)> {
    let mut paths = Vec::new();
    for next in quadrilateral_neighbours(mesh, cell, SIDES_ACROSS_ROWS) {
        // The neighbour may be turned, so its flanks are the two sides across the axis that leads back.
        let back = mesh.cells[next].sides().iter().position(|&side| side == Side::Cell(cell as u32)).unwrap_or(0);
        paths.extend(quadrilateral_neighbours(mesh, next, [back ^ 2, back ^ 3]).map(|flank| (next, flank)));
    }
    paths
}
