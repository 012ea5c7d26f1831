//! The gradient that the O-method has at each corner of each cell.

use std::collections::BTreeMap;

use super::corner::{Arm, dual};
use super::{Faces, Stencils, Term};
use crate::base::error::Result;
use crate::base::tensor::Tensor;
use crate::base::vector::Vector;
use crate::discretization::Plan;
use crate::discretization::common::conduction::Conduction;
use crate::partition::SubdomainMesh;
use crate::physics::{Problem, Site, WETTING};

pub(crate) struct CornerGradient {
    pub cell: usize,
    pub volume: f64,
    pub permeability: Tensor,
    /// Of the solution, and of the given field at the same points.
    pub found: Vector,
    pub expected: Vector,
}

/// For cells with these mobilities and pressures, and a `field` that also holds on the boundary. There is no gravity.
pub(crate) fn corner_gradients(
    (problem, plan, submesh): (&Problem, &Plan, &SubdomainMesh),
    cells: &[[f64; 2]],
    field: impl Fn(&Site) -> Result<f64>,
    mut visit: impl FnMut(CornerGradient),
) -> Result<()> {
    let plain = Conduction::new(problem, submesh)?;
    let scaled = plain
        .cells
        .iter()
        .zip(cells)
        .map(|(&(site, tensor), [mobility, _])| (site, Tensor(tensor.0.map(|row| row * *mobility))));
    let (conduction, mut subfluxes) = (Conduction { cells: scaled.collect(), problem, submesh }, BTreeMap::new());
    let faces = Faces::new(&conduction, plan, WETTING)?;
    let stencils =
        Stencils::new(&faces, plan.kind, |point, face, terms| drop(subfluxes.insert((point, face), terms.clone())))?;
    let site = |cell: usize, point| conduction.cells[cell].0.moved_to(point);
    let data = stencils
        .data
        .iter()
        .map(|datum| field(&site(faces.list[datum.face].cells[0] as usize, datum.point)))
        .collect::<Result<Vec<_>>>()?;
    for (cell, corners) in submesh.mesh.cells[..submesh.owned].iter().enumerate() {
        let centre = field(&conduction.cells[cell].0)?;
        for &point in corners.nodes() {
            let (mut arms, mut outflows, mut rises) = (Vec::new(), Vec::new(), Vec::new());
            for face in corners.sides_at(point).map(|(side, _)| faces.of(cell, side)) {
                let (arm, place) = Arm::new(&faces, (cell, face), point, true);
                let value = |&(term, weight): &(Term, f64)| {
                    weight
                        * match term {
                            Term::Cell(cell) => cells[cell as usize][1],
                            Term::Datum(datum) => data[datum as usize],
                        }
                };
                arms.push(arm);
                outflows.push(
                    subfluxes[&(point, face)].iter().map(value).sum::<f64>()
                        * if faces.list[face].cells[0] as usize == cell { 1.0 } else { -1.0 },
                );
                rises.push(field(&site(cell, place))? - centre);
            }
            let combine = |duals: Option<[Vector; 3]>, values: &[f64]| {
                duals
                    .unwrap_or_default()
                    .into_iter()
                    .zip(values)
                    .fold(Vector::ZERO, |sum, (dual, value)| sum + dual * *value)
            };
            visit(CornerGradient {
                cell,
                volume: submesh.geometry[cell].volume / corners.nodes().len() as f64,
                permeability: plain.cells[cell].1,
                found: -conduction.cells[cell].1.solve(combine(dual(arms.iter().map(|arm| arm.normal)), &outflows)),
                expected: combine(dual(arms.iter().map(|arm| arm.way)), &rises),
            });
        }
    }
    Ok(())
}
