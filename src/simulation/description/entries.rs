//! Lists the entries of a case, each with the number of cells or faces in which it is in force.

use super::LabelledLines;
use super::conditions::{
    describe_boundary, describe_exact_solution, describe_pressure_condition, describe_roots, describe_well, show_rate,
};
use super::materials::{describe_equation, describe_material};
use super::solute::describe_solute;
use crate::base::text::count;
use crate::observers::survey::Coverage;
use crate::physics::{Entry, FIRST_SOLUTE, PHASE_NAMES, WETTING};
use crate::simulation::Simulation;

impl Simulation {
    pub(super) fn describe_entries(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        if let Some(equation) = describe_equation(problem) {
            lines.add("equation", equation);
        }
        if problem.one_phase_model.is_porous_medium() {
            for (label, entry, coverage) in labelled("material", &problem.materials, &self.survey.materials) {
                let name = entry.value.name.as_ref().map_or(String::new(), |name| format!("{name}, "));
                let lead = format!("{name}{}: ", cells(coverage));
                lines.add_paragraph(&label, &lead, &describe_material(problem, &entry.value));
            }
        }
        for (label, entry, coverage) in labelled("exact", &problem.exact, &self.survey.exact) {
            lines.add(&label, format!("{}: {}", cells(coverage), describe_exact_solution(&entry.value)));
        }
        self.describe_initial_state(lines);
        self.describe_boundaries(lines);
        self.describe_sources(lines);
        if let Some(solute) = problem.solute() {
            let initial_stock = self.recorder.initial_stock[FIRST_SOLUTE];
            lines.add_paragraph("solute", "", &describe_solute(problem, solute, initial_stock));
        }
    }

    fn describe_initial_state(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        for (label, entry, coverage) in labelled("initial", &problem.initials, &self.survey.initials) {
            let condition = describe_pressure_condition(problem, &entry.value.condition, entry.value.phase);
            lines.add(&label, format!("{}: {condition}", cells(coverage)));
        }
        if !problem.one_phase_model.is_porous_medium() {
            return;
        }
        for (phase, pore_volume) in self.survey.pore_volumes.into_iter().enumerate() {
            if pore_volume > 0.0 {
                let volume = self.recorder.initial_stock[phase];
                lines.continue_with(format!(
                    "{} fluid: {}, {:.1} % of the pores where it is modelled",
                    PHASE_NAMES[phase],
                    problem.volume_unit().show(volume),
                    100.0 * volume / pore_volume
                ));
            }
        }
    }

    /// The boundary conditions, and the cells with a fixed pressure.
    fn describe_boundaries(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        for (label, entry, coverage) in labelled("boundary", &problem.boundaries, &self.survey.boundaries) {
            let lead = format!("{}, {}: ", problem.accounts[entry.value.account], count(coverage.total(), "face"));
            lines.add_paragraph(&label, &lead, &describe_boundary(problem, &entry.value));
        }
        for (label, entry, coverage) in labelled("fixed", &problem.fixed, &self.survey.fixed) {
            let condition = describe_pressure_condition(problem, &entry.value.condition, WETTING);
            lines.add(&label, format!("{}, {}: {condition}", problem.accounts[entry.value.account], cells(coverage)));
        }
    }

    /// The wells, the roots and the distributed sources.
    fn describe_sources(&self, lines: &mut LabelledLines) {
        let problem = &*self.domain.problem;
        for (index, well) in problem.wells.iter().enumerate() {
            let perforations = self.domain.flow.wells.perforation_count(index);
            lines.add(&format!("well {index}"), describe_well(problem, well, perforations));
        }
        for (index, roots) in problem.roots.iter().enumerate() {
            lines.add_paragraph(&format!("roots {index}"), "", &describe_roots(problem, &roots.value));
        }
        let time = &problem.units.time;
        for (label, entry, coverage) in labelled("source", &problem.sources, &self.survey.sources) {
            let source = &entry.value;
            let rate = show_rate(&source.rate, time.size.recip(), &format!("1/{}", time.name));
            let phase = if entry.implied { "each phase" } else { PHASE_NAMES[source.phase] };
            lines.add(&label, format!("{}, {}: {phase} {rate}", problem.accounts[source.account], cells(coverage)));
        }
    }
}

fn cells(coverage: &Coverage) -> String {
    count(coverage.total(), "cell")
}

/// The entries of a list, each after a label that has the list's name and the entry's number in the case.
///
/// Implied entries come first and have no number. They are left out if they are in force nowhere.
fn labelled<'a, T>(
    list: &str,
    entries: &'a [Entry<T>],
    coverage: &'a [Coverage],
) -> Vec<(String, &'a Entry<T>, &'a Coverage)> {
    let implied_count = entries.iter().filter(|entry| entry.implied).count();
    let mut labelled = Vec::new();
    for (index, (entry, coverage)) in entries.iter().zip(coverage).enumerate() {
        if !entry.implied || coverage.total() > 0 {
            let label = index.checked_sub(implied_count).map_or(list.into(), |number| format!("{list} {number}"));
            labelled.push((label, entry, coverage));
        }
    }
    labelled
}
