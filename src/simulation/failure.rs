//! The messages for a step that cannot converge, and for a steady state that cannot be found.

use std::path::Path;

use super::Simulation;
use crate::base::error::Error;
use crate::base::text;
use crate::discretization::{DiscretizationKind, Mass};
use crate::physics::{
    BoundaryLaw, Control, FaceMobility, HIGHEST_PRESSURE, MethodName, NONWETTING, PHASE_NAMES, WETTING,
};
use crate::solver::Failure;

impl Simulation {
    pub(super) fn explain_unrest(&self, folder: Option<&Path>) -> Error {
        let mut lines = vec![
            format!(
                "{}: no steady state: the water content still changes after billions of years",
                self.domain.problem.file
            ),
            "Try: a supply for soil that only drains, or a pressure boundary for soil that only fills.".into(),
        ];
        lines.extend(folder.map(|folder| format!("The last state is in {}.", folder.display())));
        Error::run(lines.join("\n  "))
    }

    pub(super) fn explain(
        &self,
        time: f64,
        step: f64,
        failure: &Failure,
        was_search: bool,
        folder: Option<&Path>,
    ) -> Error {
        let (units, worst) = (&self.domain.problem.units, &failure.worst);
        let when = if was_search {
            "on the way to a steady state".into()
        } else {
            format!("at t = {}", units.time.show(time))
        };
        let cut = if was_search || step < 0.5 * self.schedule.step { ", the last of ever shorter ones," } else { "" };
        let tolerance = self
            .domain
            .settings
            .stop
            .map_or(format!(" against a tolerance of {:e}", self.domain.settings.tolerance), |_| String::new());
        let mut lines = vec![
            format!(
                "{}: no convergence {when}: a step of {}{cut} failed within {}",
                self.domain.problem.file,
                units.time.show(step),
                text::count(failure.iterations, "iteration")
            ),
            format!(
                "The largest residual, {:.1e}{tolerance}, is in the {} phase at {}, in subdomain {} ({}, rank {}). The pressure there is {}.",
                worst.size,
                PHASE_NAMES[worst.component],
                units.show_point(worst.point, self.domain.problem.dimension),
                failure.subdomain,
                self.partition.layout.models[failure.subdomain].name(),
                self.domain.world.block_owner(failure.subdomain, self.partition.layout.models.len()),
                units.pressure.show(worst.value)
            ),
        ];
        if failure.equation > 0 {
            lines[1] = "The flow converged, but the solute did not. Its `reaction` must have a value for all its concentrations.".into();
        } else if let Some(rule) = self.domain.settings.stop {
            lines.push(format!("The run stops on the increment, which did not fall below {:e}.", rule.below));
        } else if worst.size <= self.domain.settings.tolerance {
            lines.push("That is small enough, but the total balance or the pressures did not settle.".into());
        }
        lines.extend(self.advice(failure).iter().map(|advice| format!("Try: {advice}.")));
        lines.extend(folder.map(|folder| format!("The results up to that time are in {}.", folder.display())));
        Error::run(lines.join("\n  "))
    }

    fn advice(&self, failure: &Failure) -> Vec<&'static str> {
        if failure.equation > 0 {
            return Vec::new();
        }
        if self.domain.settings.stop.is_some() && failure.worst.size == 0.0 {
            return vec!["a larger solver.stop.below: only rounding is left"];
        }
        let has_outlet = |phases: &[usize]| {
            self.domain.problem.boundaries.iter().zip(&self.survey.boundaries).any(|(entry, faces)| {
                let governs = phases.iter().any(|&phase| entry.value.governs(phase));
                governs
                    && !matches!(entry.value.law, BoundaryLaw::Inflow(_) | BoundaryLaw::FreeDrainage)
                    && faces.total() > 0
            }) || self.domain.problem.wells.iter().any(|well| matches!(well.control, Control::Pressure(_)))
        };
        let is_soil = self.domain.problem.one_phase_model.drains();
        let traps_air = self.survey.cells_by_phases[0] == 0 && !has_outlet(&[NONWETTING]);
        // Far beyond what soils see, and on the way to the solver's bounds.
        let extreme = 0.01 * HIGHEST_PRESSURE;
        // The largest residual need not be in the driest cell.
        let lowest = self.domain.flow.lowest_unknown().min(failure.worst.value);
        let (dried, forced) = (lowest < -extreme && !traps_air, failure.worst.value > extreme);
        let chosen = self.domain.settings.method_name != MethodName::Auto;
        let advice = [
            (
                chosen,
                "a shorter time.step, a larger solver.max_iterations, or the default solver.linearization = \"auto\"",
            ),
            (
                self.partition.plan.gives_l() || self.partition.plan.gives_robin(),
                "leaving L (`l`) and the Robin parameter (`robin`) to the solver",
            ),
            (!self.domain.settings.safeguards, "solver.safeguards = true"),
            (
                self.partition.plan.kind.is_continuous() && self.partition.plan.mass == Mass::Consistent,
                "solver.mass = \"lumped\": with a consistent mass, a sharp front oscillates",
            ),
            (
                is_soil
                    && self.partition.plan.face_mobility != FaceMobility::Upwind
                    && self.partition.plan.mass == Mass::Lumped,
                "solver.face_mobility = \"upwind\": a mean of mobilities oscillates in fine soil next to saturation",
            ),
            (
                matches!(self.partition.plan.kind, DiscretizationKind::Discontinuous(_)),
                "another solver.discretization: discontinuous elements have no limiter, and oscillate at sharp fronts",
            ),
            (!chosen && self.domain.settings.max_iterations < 20, "a larger solver.max_iterations"),
            (self.domain.settings.tolerance < 1e-12, "a larger solver.tolerance"),
            (!is_soil, "checking that the storage rises with u, and that the diffusion is positive"),
            (
                is_soil && dried,
                "a smaller outflow, or a pressure or `atmosphere` boundary in its place: the soil has dried out",
            ),
            (
                is_soil && !dried && !has_outlet(&[WETTING, NONWETTING]),
                "a pressure boundary, or rain of the type `atmosphere`, which can run off: a full domain can take in no more",
            ),
            (!dried && traps_air, "a pressure boundary with phase = \"nonwetting\": that phase has no way in or out"),
            (
                is_soil && forced,
                "a smaller inflow, or a pressure boundary in its place: the soil cannot take this much",
            ),
            (!chosen && !dried && !forced, "checking the rates, and their units, near that place"),
            (failure.linear_solver_stalled, "another number of solver.subdomains, since the linear solver stalled too"),
        ];
        advice.into_iter().filter_map(|(applies, advice)| applies.then_some(advice)).collect()
    }
}
