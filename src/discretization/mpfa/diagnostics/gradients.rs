//! The gradient that the O-method has in each subcell, beside the gradient of a known solution, to measure its error.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::discretization::mpfa::subcell::{HalfSubface, dual_basis};
use crate::discretization::mpfa::{BoundaryDatum, Faces, StencilTerm, StencilTerms, Stencils};
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, Site, WETTING};

/// The pressure gradients at one corner of one cell, in Pa/m.
pub(crate) struct CornerGradient {
    pub cell: usize,
    /// An equal share of the volume of the cell, in m³.
    pub volume: f64,
    pub permeability: Tensor,
    /// The gradient of the numerical solution, from the fluxes through the subfaces.
    pub numerical: Vector,
    /// The gradient of the known solution, from its values at the centre and the continuity points.
    pub exact: Vector,
}

/// Visits each corner of each own cell. `cells` has the mobility and the pressure of every cell, and `exact_pressure`
/// is the known solution, which also gives the boundary values. There is no gravity.
pub(crate) fn corner_gradients(
    problem: &Problem,
    plan: &Plan,
    submesh: &SubdomainMesh,
    cells: &[[f64; 2]],
    exact_pressure: impl Fn(&Site) -> Result<f64>,
    mut visit: impl FnMut(CornerGradient),
) -> Result<()> {
    let intrinsic = Conduction::new(problem, submesh)?;
    let conduction = with_mobilities(&intrinsic, cells.iter().map(|&[mobility, _]| mobility));
    let faces = Faces::new(&conduction, plan, WETTING)?;
    let mut subface_fluxes = BTreeMap::new();
    let stencils = Stencils::new(&faces, plan.kind, |point, face, flux| {
        subface_fluxes.insert((point, face), flux.clone());
    })?;

    let exact_at = |cell: usize, point: Vector| exact_pressure(&conduction.cells[cell].0.moved_to(point));
    let boundary_value = |datum: &BoundaryDatum| exact_at(faces.list[datum.face].cells[0] as usize, datum.point);
    let boundary_values = stencils.boundary_points.iter().map(boundary_value).collect::<Result<Vec<_>>>()?;
    let value_of = |term: StencilTerm| match term {
        StencilTerm::Cell(cell) => {
            let [_, pressure] = cells[cell as usize];
            pressure
        }
        StencilTerm::Boundary(index) => boundary_values[index as usize],
    };
    let evaluate = |flux: &StencilTerms| flux.iter().map(|&(term, weight)| weight * value_of(term)).sum::<f64>();

    for (index, cell) in submesh.mesh.cells[..submesh.owned].iter().enumerate() {
        let exact_at_centre = exact_pressure(&conduction.cells[index].0)?;
        for &point in cell.nodes() {
            let mut halves = Vec::new();
            let mut outflows = Vec::new();
            let mut exact_differences = Vec::new();
            for (side, _) in cell.sides_at(point) {
                let face = faces.of(index, side);
                let (half, continuity_point) = HalfSubface::new(&faces, index, face, point, true);
                let orientation = if faces.list[face].cells[0] as usize == index { 1.0 } else { -1.0 };
                halves.push(half);
                outflows.push(evaluate(&subface_fluxes[&(point, face)]) * orientation);
                exact_differences.push(exact_at(index, continuity_point)? - exact_at_centre);
            }
            let velocity = vector_with_products(halves.iter().map(|half| half.normal), &outflows);
            visit(CornerGradient {
                cell: index,
                volume: submesh.geometry[index].volume / cell.nodes().len() as f64,
                permeability: intrinsic.cells[index].1,
                numerical: -faces.permeability(index).solve(velocity),
                exact: vector_with_products(halves.iter().map(|half| half.offset), &exact_differences),
            });
        }
    }
    Ok(())
}

/// Multiplies the permeability of each cell by its mobility.
fn with_mobilities<'a>(intrinsic: &Conduction<'a>, mobilities: impl Iterator<Item = f64>) -> Conduction<'a> {
    let cells = intrinsic.cells.iter().zip(mobilities);
    let scaled =
        cells.map(|(&(site, permeability), mobility)| (site, Tensor(permeability.0.map(|row| row * mobility))));
    Conduction { cells: scaled.collect(), ..*intrinsic }
}

/// The vector that has these scalar `products` with the `directions`. Zero if the directions are linearly dependent.
fn vector_with_products(directions: impl Iterator<Item = Vector>, products: &[f64]) -> Vector {
    let duals = dual_basis(directions).unwrap_or_default();
    duals.into_iter().zip(products).fold(Vector::ZERO, |sum, (dual, &product)| sum + dual * product)
}
