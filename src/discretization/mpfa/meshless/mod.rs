//! Meshless approximations of `∇·(K ∇φ)` by smoothed particle hydrodynamics (SPH), after Lukyanov and Vuik. The centres
//! of the cells are the particles. None of these operators conserves mass.

mod cloud;
mod operators;

pub(crate) use cloud::{ParticleCloud, kernel};

use super::{Face, FaceCondition, Faces, StencilTerm, StencilTerms, Stencils};
use crate::base::error::{Error, Result};
use crate::base::vector::Vector;
use crate::discretization::{Meshless, Plan};
use crate::mesh::FaceGeometry;

impl Stencils {
    /// The stencils of a meshless `operator`, in the form of fluxes. All `faces` get a transmissibility of zero. Each own
    /// cell gets one more face, from the cell to itself, which carries the whole outflow that the operator gives.
    pub fn meshless(faces: &mut Faces, plan: &Plan, operator: Meshless) -> Result<Self> {
        let problem = faces.conduction.problem;
        let submesh = faces.conduction.submesh;
        let cloud = ParticleCloud::new(problem, plan, submesh)?;
        let mut fluxes = vec![Vec::new(); faces.list.len()];
        faces.meshless_transmissibilities = vec![0.0; faces.list.len()];
        for (index, (cell, geometry)) in submesh.mesh.cells[..submesh.owned].iter().zip(&submesh.geometry).enumerate() {
            if cloud.is_outermost(index) && problem.fixed_at(geometry.centre, cell.membership)?.is_none() {
                let point = problem.units.show_point(geometry.centre, problem.dimension);
                return Err(Error::input(format!(
                    "{}: `{}` needs the pressure of every outermost particle, but no [[fixed]] applies to that at {point}",
                    problem.file,
                    plan.kind.name()
                )));
            }
            let row = cloud.row(operator, index)?;
            let outflow: StencilTerms = row
                .into_iter()
                .map(|(other, weight)| (StencilTerm::Cell(other as u32), -geometry.volume * weight))
                .collect();
            // The face has no two-point drop, so its transmissibility only sets the scale of the weights.
            faces.meshless_transmissibilities.push(outflow.iter().map(|(_, weight)| 0.25 * weight.abs()).sum());
            faces.list.push(Face {
                cells: [index as u32; 2],
                side: 0,
                geometry: FaceGeometry { centre: geometry.centre, normal: Vector::ZERO },
                condition: FaceCondition::Interior,
                continuity: 0.0,
            });
            fluxes.push(outflow);
        }
        Ok(Self { fluxes, boundary_points: Vec::new(), centre_data: Vec::new() })
    }
}
