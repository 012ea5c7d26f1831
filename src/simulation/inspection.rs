//! What `check` and `verify` ask of a case beyond a run.

use super::partition::GlobalMesh;
use super::setup::initial_results;
use super::{MeshedCase, Simulation};
use crate::base::error::Result;
use crate::case::{Case, Probe, Setup};
use crate::discretization::{DiscretizationKind, Plan};
use crate::linear::Matrix;
use crate::parallel::World;
use crate::physics::Method;

impl Simulation {
    /// Cuts the mesh of a case so that any fluxes can be tried on it, and hands it to `inspect`.
    pub(crate) fn inspect<T>(
        case: &Case,
        world: &World,
        inspect: impl FnOnce(MeshedCase, &[Probe]) -> Result<T>,
    ) -> Result<T> {
        let Setup { mesh, mut problem, plan, schedule, probes, .. } = Setup::read(case, world)?;
        let (global_mesh, mesh) = GlobalMesh::new(world, mesh, &problem, None);
        // The O-method has the widest halo. Models and parts would cut the mesh further, and do not matter here.
        let mut with_wide_halo = Plan { kind: DiscretizationKind::MpfaO, parts: Vec::new(), ..plan.clone() };
        problem.models.clear();
        let submeshes = global_mesh.cut(world, &mut problem, &mut with_wide_halo)?;
        initial_results::load(world, &mut problem, &submeshes, &mesh, false)?;
        let plan = Plan { kind: plan.kind, ..with_wide_halo };
        inspect(
            MeshedCase { world, problem: &problem, plan: &plan, submeshes: &submeshes, schedule: &schedule },
            &probes,
        )
    }

    /// Lines for the end of the description of a case, on the fluxes that suit its mesh. They can take as long as a short run.
    pub(crate) fn advise(case: &Case, world: &World) -> Result<String> {
        let lines = Self::inspect(case, world, |meshed, _| meshed.flux_verdicts())?;
        Ok(format!("  {:<12} {}", "fluxes", lines.join(&format!("\n  {:<12} ", ""))))
    }

    /// The L of the Hölder L-scheme in the usual step [1/Pa], if the case has that scheme.
    pub(crate) fn holder_l(&self) -> Option<f64> {
        let Method::HolderL(holder) = &self.domain.settings.method else { return None };
        Some(holder.l(self.schedule.step))
    }

    /// The largest difference between the first matrix of this rank and its transpose, over its largest entry.
    pub(crate) fn asymmetry(&self) -> f64 {
        let matrix = &self.domain.flow.subdomains[0].system().matrix;
        let largest = |matrix: &Matrix| matrix.data().iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        largest(&(matrix - &matrix.transpose_view().to_csr())) / largest(matrix)
    }

    /// The largest first and second derivative of the first material's water content, by the pressure head in the case's unit.
    pub(crate) fn storage_bounds(&self) -> [f64; 2] {
        let unit = self.domain.problem.pressure_per_head() * self.domain.problem.units.length.size;
        let soil = &self.domain.problem.materials[0].value.soil;
        let capacity = self.survey.largest_capacities[0];
        [soil.steepest.1 * unit, soil.retention.largest_curvature().unwrap_or(f64::INFINITY) * unit * unit]
            .map(|bound| capacity * bound)
    }
}
