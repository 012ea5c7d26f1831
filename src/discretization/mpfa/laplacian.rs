//! The matrix of `−∇·(K ∇φ)` under one scheme, and the conditions on which its inverse has no negative entry.
//!
//! Positive weights off the diagonal are harmless on a nine-point stencil if they are small (Hvidevold 2009). With the
//! diagonals μ, storage included, and a neighbour n in the next row whose neighbour in that row is k, they must obey
//!
//! ```text
//! m(c → n) m(n → k) ≥ m(c → k) μ(n)
//! ```

use super::{Closure, Faces, Stencils, Term};
use crate::base::error::Result;
use crate::base::vector::Vector;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::{DiscretizationKind, Plan};
use crate::mesh::{Shape, Side, Source};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, WETTING};

/// As a share of the diagonal.
const ROUNDING: f64 = 1e-10;

pub(crate) struct Laplacian {
    /// By own cell: the cells of the piece with their weights, itself first. Fixed cells have no row and no column.
    pub rows: Vec<Vec<(usize, f64)>>,
}

/// The flux through the part of a face at one of its corners, from the first cell to the second.
pub(crate) struct Subflux {
    pub corner: Vector,
    pub cells: [usize; 2],
    pub weights: Vec<(usize, f64)>,
    /// Those of boundary pressures.
    pub held: f64,
}

impl Laplacian {
    pub fn new(
        problem: &Problem,
        plan: &Plan,
        submesh: &SubdomainMesh,
        mut visit: impl FnMut(Subflux),
    ) -> Result<Self> {
        let conduction = Conduction::new(problem, submesh)?;
        let faces = Faces::new(&conduction, plan, WETTING)?;
        let cells_of = |terms: &[(Term, f64)]| {
            Vec::from_iter(terms.iter().filter_map(|&(term, weight)| {
                if let Term::Cell(cell) = term { Some((cell as usize, weight)) } else { None }
            }))
        };
        let show = |point, face: usize, terms: &Vec<_>| {
            let held = terms.iter().filter(|(term, _)| matches!(term, Term::Datum(_))).map(|(_, weight)| weight).sum();
            visit(Subflux {
                corner: submesh.mesh.point(point),
                cells: faces.list[face].cells.map(|cell| cell as usize),
                weights: cells_of(terms),
                held,
            });
        };
        let mut stencils =
            (plan.kind != DiscretizationKind::Tpfa).then(|| Stencils::new(&faces, plan.kind, show)).transpose()?;
        let is_fixed = |cell: usize| {
            Ok(problem.fixed_at(submesh.geometry[cell].centre, submesh.mesh.cells[cell].membership)?.is_some())
        };
        let is_fixed = (0..submesh.mesh.cells.len()).map(is_fixed).collect::<Result<Vec<bool>>>()?;

        let mut rows: Vec<_> =
            (0..submesh.owned).map(|cell| Vec::from_iter((!is_fixed[cell]).then_some((cell, 0.0)))).collect();
        for (number, face) in faces.list.iter().enumerate().filter(|(number, _)| faces.is_needed(*number)) {
            let cells = face.cells.map(|cell| cell as usize);
            let ends = match face.closure {
                Closure::Inner => 2,
                Closure::Pressure(_) | Closure::Leak { .. } => 1,
                _ => continue,
            };
            let mut flux =
                stencils.as_mut().map_or(Vec::new(), |stencils| cells_of(&stencils.remainder(&faces, number)));
            flux.extend(cells.into_iter().zip([1.0, -1.0]).take(ends));
            for (cell, outwards) in cells
                .into_iter()
                .zip([1.0, -1.0])
                .take(ends)
                .filter(|&(cell, _)| cell < submesh.owned && !is_fixed[cell])
            {
                for &(column, weight) in flux.iter().filter(|(column, _)| !is_fixed[*column]) {
                    let weight = weight * outwards * faces.transmissibility(number);
                    match rows[cell].iter_mut().find(|entry| entry.0 == column) {
                        Some((_, sum)) => *sum += weight,
                        None => rows[cell].push((column, weight)),
                    }
                }
            }
        }
        Ok(Self { rows })
    }

    pub fn weight(&self, row: usize, column: usize) -> f64 {
        self.rows[row].iter().find(|entry| entry.0 == column).map_or(0.0, |entry| entry.1)
    }

    /// Whether the conditions hold in an own cell, given the `storage` of each in the units of the weights. Beyond
    /// nine-point stencils, they are those of an M-matrix. What would need the row of a halo cell is taken to hold.
    pub fn is_monotone(&self, submesh: &SubdomainMesh, cell: usize, storage: &[f64]) -> bool {
        let Some((&(_, own), others)) = self.rows[cell].split_first() else { return true };
        let (diagonal, slack) = (|cell: usize| self.weight(cell, cell) + storage[cell], ROUNDING * own.abs());
        let beyond = |cell: usize, side: usize| {
            if let Side::Cell(other) = submesh.mesh.cells[cell].sides()[side] { Some(other as usize) } else { None }
        };
        let is_quadrilateral = |cell: usize| submesh.mesh.cells[cell].shape == Shape::Quadrilateral;
        // Each neighbour in the rows before and after, with the two that flank it.
        let mut corners = Vec::new();
        for next in [2, 3]
            .into_iter()
            .filter(|_| is_quadrilateral(cell))
            .filter_map(|side| beyond(cell, side))
            .filter(|&next| is_quadrilateral(next))
        {
            let back = (0..4).find(|&side| beyond(next, side) == Some(cell)).unwrap_or_default();
            corners.extend([back ^ 2, back ^ 3].into_iter().filter_map(|side| Some((next, beyond(next, side)?))));
        }
        let is_harmless = |&(other, weight): &(usize, f64)| {
            let is_outweighed = |&(next, corner): &(usize, usize)| {
                corner == other
                    && (next >= submesh.owned
                        || self.rows[next].is_empty()
                        || self.weight(cell, next) * self.weight(next, corner) >= (weight - slack) * diagonal(next))
            };
            weight <= slack || corners.iter().any(is_outweighed)
        };
        let in_row = [0, 1]
            .into_iter()
            .filter(|_| is_quadrilateral(cell))
            .filter_map(|side| beyond(cell, side))
            .map(|other| self.weight(cell, other));
        diagonal(cell) > 0.0 && diagonal(cell) + in_row.sum::<f64>() >= -slack && others.iter().all(is_harmless)
    }
}
