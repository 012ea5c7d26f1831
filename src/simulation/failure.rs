//! The message for a step that cannot converge.

use std::path::Path;

use super::Simulation;
use crate::error::Error;
use crate::model::{BoundaryLaw, PHASE_NAMES};
use crate::solver::{Failure, Method};
use crate::text;

impl Simulation {
    pub(super) fn explain(&self, time: f64, step: f64, failure: &Failure, folder: &Path) -> Error {
        let (units, worst) = (&self.problem.units, &failure.worst);
        let cut = if step < 0.5 * self.schedule.step { ", the last of ever shorter ones," } else { "" };
        let mut lines = vec![
            format!(
                "{}: no convergence at t = {}: a step of {}{cut} failed within {}",
                self.problem.file,
                units.time.show(time),
                units.time.show(step),
                text::count(self.settings.max_iterations, "iteration")
            ),
            format!(
                "The largest residual, {:.1e} against a tolerance of {:e}, is in the {} phase at {}, in subdomain {} ({}, rank {}). The pressure there is {}.",
                worst.residual,
                self.settings.tolerance,
                PHASE_NAMES[worst.phase],
                units.show_point(worst.point, self.problem.dimension),
                worst.subdomain,
                self.layout.models[worst.subdomain].name(),
                self.domain.world.block_owner(worst.subdomain, self.layout.models.len()),
                units.pressure.show(worst.pressure)
            ),
        ];
        if worst.residual <= self.settings.tolerance {
            lines.push("That is small enough, but the total balance or the pressures did not settle.".into());
        }
        lines.extend(self.advice(failure).iter().map(|advice| format!("Try: {advice}.")));
        lines.push(format!("The results up to that time are in {}.", folder.display()));
        Error::run(lines.join("\n  "))
    }

    fn advice(&self, failure: &Failure) -> Vec<&'static str> {
        let mut boundaries = self.problem.boundaries.iter().zip(&self.survey.boundaries);
        let has_outlet =
            boundaries.any(|(entry, faces)| matches!(entry.value.law, BoundaryLaw::Pressure(_)) && faces.total() > 0);
        let chosen = self.settings.method != Method::Auto;
        let advice = [
            (
                chosen,
                "a shorter time.step, a larger solver.max_iterations, or the default solver.linearization = \"auto\"",
            ),
            (
                self.settings.l.is_some() || self.settings.robin.is_some(),
                "leaving solver.l and solver.robin to the solver",
            ),
            (!chosen && self.settings.max_iterations < 20, "a larger solver.max_iterations"),
            (self.settings.tolerance < 1e-12, "a larger solver.tolerance"),
            (!has_outlet, "a pressure boundary: the fluids are incompressible, so a full domain can take in no more"),
            (
                !chosen,
                "checking the rates and their units near that place: the soil may be unable to take or give them",
            ),
            (failure.linear_solver_stalled, "another number of solver.subdomains, since the linear solver stalled too"),
        ];
        advice.into_iter().filter_map(|(applies, advice)| applies.then_some(advice)).collect()
    }
}
