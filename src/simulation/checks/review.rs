//! Judges a case by the cells and faces that its entries cover.

use crate::base::error::{Error, Result};
use crate::discretization::Plan;
use crate::observers::survey::{Coverage, Survey};
use crate::physics::{BoundaryLaw, Entry, NONWETTING, PressureCondition, Problem, WETTING};

impl Survey {
    /// Refuses what cannot be meant, and warns of what is doubtful.
    pub fn review(&self, problem: &Problem, plan: &Plan, warnings: &mut Vec<String>) -> Result<()> {
        self.refuse_unmatched_boundaries(problem)?;
        warn_of_idle_entries(&problem.models, &self.models, |_| WETTING, warnings);
        warn_of_idle_entries(&problem.exact, &self.exact, |_| WETTING, warnings);
        warn_of_idle_entries(&plan.parts, &self.parts, |_| WETTING, warnings);
        self.warn_of_idle_interfaces(plan, warnings);
        self.review_exact_solution(problem, warnings);
        warn_of_idle_entries(&problem.materials, &self.materials, |_| WETTING, warnings);
        warn_of_idle_entries(&problem.initials, &self.initials, |_| WETTING, warnings);
        warn_of_idle_entries(&problem.boundaries, &self.boundaries, |boundary| boundary.phase, warnings);
        self.warn_of_misoriented_boundaries(problem, warnings);
        warn_of_idle_entries(&problem.fixed, &self.fixed, |_| WETTING, warnings);
        warn_of_idle_entries(&problem.sources, &self.sources, |source| source.phase, warnings);
        self.warn_of_overdetermined_states(problem, warnings);
        Ok(())
    }

    fn refuse_unmatched_boundaries(&self, problem: &Problem) -> Result<()> {
        for (entry, faces) in problem.boundaries.iter().zip(&self.boundaries) {
            if faces.selected == 0 {
                return Err(Error::input(format!(
                    "{}: this entry matches no face of the boundary; `where` is tested at the centres of the faces that `on` names",
                    entry.place
                )));
            }
        }
        Ok(())
    }

    fn warn_of_idle_interfaces(&self, plan: &Plan, warnings: &mut Vec<String>) {
        for (interface, &faces) in plan.interfaces.iter().zip(&self.interface_faces) {
            if faces == 0 {
                let place = &interface.place;
                warnings.push(format!("{place}: this entry has no effect: no cut runs between these subdomains"));
            }
        }
    }

    fn review_exact_solution(&self, problem: &Problem, warnings: &mut Vec<String>) {
        for (entry, coverage) in problem.exact.iter().zip(&self.exact) {
            if entry.value.nonwetting_pressure.is_some() && coverage.total() > 0 && coverage.in_force.two_phase == 0 {
                let place = &entry.place;
                warnings.push(format!("{place}: only Richards cells lie there, so `nonwetting_pressure` is not used"));
            }
        }
        if let [derived, given, ..] = &problem.sources[..]
            && derived.implied
        {
            warnings.push(format!(
                "{}: this adds to the source that [[exact]] implies; to use it instead, set `derive_source = false` there",
                given.place
            ));
        }
    }

    fn warn_of_misoriented_boundaries(&self, problem: &Problem, warnings: &mut Vec<String>) {
        for (entry, faces) in problem.boundaries.iter().zip(&self.boundaries) {
            if faces.total() > 0 && faces.oriented == 0 {
                let cause = match entry.value.law {
                    BoundaryLaw::FreeDrainage => "downwards, so nothing drains",
                    _ => "upwards, so it has no weather",
                };
                warnings.push(format!("{}: none of its faces points {cause}", entry.place));
            }
        }
    }

    /// A Richards cell has one unknown, so an initial or Dirichlet condition cannot set both a pressure and a
    /// saturation there.
    fn warn_of_overdetermined_states(&self, problem: &Problem, warnings: &mut Vec<String>) {
        let mut review = |place: &str, phase: usize, condition: &PressureCondition, coverage: &Coverage| {
            if condition.saturation().is_some() && coverage.in_force.one_phase > 0 {
                let ignored = if phase == WETTING { "saturation" } else { "pressure" };
                warnings.push(format!(
                    "{place}: in Richards cells the nonwetting phase is atmospheric, so `{ignored}` is not used there"
                ));
            }
        };
        for (entry, coverage) in problem.initials.iter().zip(&self.initials) {
            review(&entry.place, entry.value.phase, &entry.value.condition, coverage);
        }
        for (entry, coverage) in problem.boundaries.iter().zip(&self.boundaries) {
            if let BoundaryLaw::Pressure(condition) = &entry.value.law {
                review(&entry.place, entry.value.phase, condition, coverage);
            }
        }
    }
}

/// Warns of each entry that the case gives but that is in force nowhere.
fn warn_of_idle_entries<T>(
    entries: &[Entry<T>],
    coverage: &[Coverage],
    phase_of: impl Fn(&T) -> usize,
    warnings: &mut Vec<String>,
) {
    for (entry, coverage) in entries.iter().zip(coverage) {
        if entry.implied || coverage.total() > 0 {
            continue;
        }
        let cause = if coverage.selected == 0 {
            "it matches no cell"
        } else if phase_of(&entry.value) == NONWETTING {
            "only Richards cells lie there, or later entries replace it"
        } else {
            "later entries replace it everywhere"
        };
        warnings.push(format!("{}: this entry has no effect: {cause}", entry.place));
    }
}
