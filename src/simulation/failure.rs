//! The messages for a step that cannot converge, and for a steady state that cannot be found.

use std::path::Path;

use super::Simulation;
use crate::base::error::Error;
use crate::base::text;
use crate::discretization::{DiscretizationKind, Mass};
use crate::physics::{
    BoundaryLaw, FaceMobility, HIGHEST_PRESSURE, MethodName, NONWETTING, PHASE_NAMES, WETTING, WellControl,
};
use crate::solver::Failure;

/// A pressure of this size is far beyond what soils see, and on the way to the solver's bounds [Pa].
const EXTREME_PRESSURE: f64 = 0.01 * HIGHEST_PRESSURE;

impl Simulation {
    /// The error for a search that finds no steady state. `folder` has the results, if any are written.
    pub(super) fn no_steady_state_error(&self, folder: Option<&Path>) -> Error {
        let file = &self.domain.problem.file;
        let mut lines = vec![
            format!("{file}: no steady state: the water content still changes after billions of years"),
            "Try: a supply for soil that only drains, or a pressure boundary for soil that only fills.".into(),
        ];
        if let Some(folder) = folder {
            lines.push(format!("The last state is in {}.", folder.display()));
        }
        Error::run(lines.join("\n  "))
    }

    /// The error for a `step` [s] from this `time` [s] that has not converged: what has failed, where, and what may
    /// help.
    pub(super) fn non_convergence_error(
        &self,
        time: f64,
        step: f64,
        failure: &Failure,
        seeks_steady_state: bool,
        folder: Option<&Path>,
    ) -> Error {
        let units = &self.domain.problem.units;
        let when = if seeks_steady_state {
            "on the way to a steady state".into()
        } else {
            format!("at t = {}", units.time.show(time))
        };
        let was_shortened = seeks_steady_state || step < 0.5 * self.schedule.step;
        let shortened = if was_shortened { ", the last of ever shorter ones," } else { "" };
        let mut lines = vec![format!(
            "{}: no convergence {when}: a step of {}{shortened} failed within {}",
            self.domain.problem.file,
            units.time.show(step),
            text::count(failure.iterations, "iteration")
        )];
        // The flow is the first equation.
        if failure.equation == 0 {
            lines.push(self.describe_largest_residual(failure));
            lines.extend(self.describe_stopping_test(failure));
            lines.extend(self.advice(failure).iter().map(|advice| format!("Try: {advice}.")));
        } else {
            lines.push(
                "The flow converged, but the solute did not. Its `reaction` must have a value for all its concentrations."
                    .into(),
            );
        }
        if let Some(folder) = folder {
            lines.push(format!("The results up to that time are in {}.", folder.display()));
        }
        Error::run(lines.join("\n  "))
    }

    fn describe_largest_residual(&self, failure: &Failure) -> String {
        let problem = &self.domain.problem;
        let settings = &self.domain.settings;
        let models = &self.partition.layout.models;
        let worst = &failure.worst;
        let tolerance = if settings.stop.is_none() {
            format!(" against a tolerance of {:e}", settings.tolerance)
        } else {
            String::new()
        };
        format!(
            "The largest residual, {:.1e}{tolerance}, is in the {} phase at {}, in subdomain {} ({}, rank {}). The pressure there is {}.",
            worst.size,
            PHASE_NAMES[worst.component],
            problem.units.show_point(worst.point, problem.dimension),
            failure.subdomain,
            models[failure.subdomain].name(),
            self.domain.world.block_owner(failure.subdomain, models.len()),
            problem.units.pressure.show(worst.value)
        )
    }

    /// Why the iteration has not stopped, unless the largest residual explains that.
    fn describe_stopping_test(&self, failure: &Failure) -> Option<String> {
        let settings = &self.domain.settings;
        if let Some(rule) = settings.stop {
            Some(format!("The run stops on the increment, which did not fall below {:e}.", rule.below))
        } else if failure.worst.size <= settings.tolerance {
            Some("That is small enough, but the total balance or the pressures did not settle.".into())
        } else {
            None
        }
    }

    /// What may help the flow to converge.
    fn advice(&self, failure: &Failure) -> Vec<&'static str> {
        if self.domain.settings.stop.is_some() && failure.worst.size == 0.0 {
            return vec!["a larger solver.stop.below: only rounding is left"];
        }
        let mut advice = self.advice_on_solver();
        advice.extend(self.advice_on_problem(failure));
        if failure.linear_solver_stalled {
            advice.push("another number of solver.subdomains, since the linear solver stalled too");
        }
        advice
    }

    fn advice_on_solver(&self) -> Vec<&'static str> {
        let settings = &self.domain.settings;
        let plan = &self.partition.plan;
        let is_soil = self.domain.problem.one_phase_model.drains();
        let is_automatic = settings.method_name == MethodName::Auto;
        let mut advice = Vec::new();
        if !is_automatic {
            advice.push(
                "a shorter time.step, a larger solver.max_iterations, or the default solver.linearization = \"auto\"",
            );
        }
        if plan.gives_l() || plan.gives_robin() {
            advice.push("leaving L (`l`) and the Robin parameter (`robin`) to the solver");
        }
        if !settings.safeguards {
            advice.push("solver.safeguards = true");
        }
        if plan.kind.is_continuous() && plan.mass == Mass::Consistent {
            advice.push("solver.mass = \"lumped\": with a consistent mass, a sharp front oscillates");
        }
        if is_soil && plan.face_mobility != FaceMobility::Upwind && plan.mass == Mass::Lumped {
            advice.push(
                "solver.face_mobility = \"upwind\": a mean of mobilities oscillates in fine soil next to saturation",
            );
        }
        if matches!(plan.kind, DiscretizationKind::Discontinuous(_)) {
            advice.push(
                "another solver.discretization: discontinuous elements have no limiter, and oscillate at sharp fronts",
            );
        }
        if is_automatic && settings.max_iterations < 20 {
            advice.push("a larger solver.max_iterations");
        }
        if settings.tolerance < 1e-12 {
            advice.push("a larger solver.tolerance");
        }
        advice
    }

    /// Advice for a problem that may have no solution.
    fn advice_on_problem(&self, failure: &Failure) -> Vec<&'static str> {
        let is_soil = self.domain.problem.one_phase_model.drains();
        let traps_air = self.survey.cell_counts.one_phase == 0 && !self.has_outlet(NONWETTING);
        // The largest residual need not be in the driest cell.
        let lowest_pressure = self.domain.flow.lowest_unknown().min(failure.worst.value);
        let has_dried_out = lowest_pressure < -EXTREME_PRESSURE && !traps_air;
        let is_overfilled = failure.worst.value > EXTREME_PRESSURE;
        let mut advice = Vec::new();
        if !is_soil {
            advice.push("checking that the storage rises with u, and that the diffusion is positive");
        }
        if is_soil && has_dried_out {
            advice
                .push("a smaller outflow, or a pressure or `atmosphere` boundary in its place: the soil has dried out");
        }
        if is_soil && !has_dried_out && !self.has_outlet(WETTING) && !self.has_outlet(NONWETTING) {
            advice.push(
                "a pressure boundary, or rain of the type `atmosphere`, which can run off: a full domain can take in no more",
            );
        }
        if traps_air {
            advice.push("a pressure boundary with phase = \"nonwetting\": that phase has no way in or out");
        }
        if is_soil && is_overfilled {
            advice.push("a smaller inflow, or a pressure boundary in its place: the soil cannot take this much");
        }
        if self.domain.settings.method_name == MethodName::Auto && !has_dried_out && !is_overfilled {
            advice.push("checking the rates, and their units, near that place");
        }
        advice
    }

    /// Whether some boundary or well lets more of a phase out as its pressure rises.
    fn has_outlet(&self, phase: usize) -> bool {
        let problem = &self.domain.problem;
        let has_open_boundary = problem.boundaries.iter().zip(&self.survey.boundaries).any(|(entry, faces)| {
            let responds_to_pressure = !matches!(entry.value.law, BoundaryLaw::Inflow(_) | BoundaryLaw::FreeDrainage);
            entry.value.governs(phase) && responds_to_pressure && faces.total() > 0
        });
        has_open_boundary || problem.wells.iter().any(|well| matches!(well.control, WellControl::Pressure(_)))
    }
}
